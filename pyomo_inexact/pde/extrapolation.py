"""The discretization error of an output, from the error estimator and the changes between levels."""

from dataclasses import dataclass

_SLOWEST_DECAY = 0.85


@dataclass
class Extrapolation:
    """The error is taken to be θ η_y η_p. The change from one level to the next, at one design, measures θ."""

    effectivity: float = 1.0  # θ as the coarser levels measured it
    measured: bool = False
    coarse_value: float | None = None
    coarse_estimate: float = 0.0
    fine_value: float | None = None  # on this level, at the design where the last one was left

    def error(self, estimate: float) -> float:
        return self._effectivity(estimate) * estimate

    def leave_level(self, value: float, estimate: float) -> None:
        self.effectivity, self.measured = self._effectivity(estimate), self.measured or self.fine_value is not None
        self.coarse_value, self.coarse_estimate, self.fine_value = value, estimate, None

    def _effectivity(self, estimate: float) -> float:
        gained = max(self.coarse_estimate - estimate, (1 - _SLOWEST_DECAY) * self.coarse_estimate)
        if self.coarse_value is None or self.fine_value is None or not gained:
            return self.effectivity
        # An output that does not converge monotonically can change little by accident.
        return max(
            abs(self.fine_value - self.coarse_value) / gained, self.effectivity * (0.7 if self.measured else 0.3)
        )
