"""The discretization error of an output, from the error estimator and the changes between levels."""

from dataclasses import dataclass

_FIRST_EFFECTIVITY = 1.0
_SLOWEST_DECAY = 0.85


@dataclass
class Extrapolation:
    """The error is taken to be θ η_y η_p. The change from one level to the next, at one design, measures θ."""

    effectivity: float = _FIRST_EFFECTIVITY
    earlier_effectivity: float = 0.0
    coarse_value: float | None = None
    coarse_estimate: float = 0.0

    def error(self, estimate: float) -> float:
        # An output that does not converge monotonically can change little by accident.
        return max(self.effectivity, self.earlier_effectivity / 2) * estimate

    def leave_level(self, value: float, estimate: float) -> None:
        if self.coarse_value is not None:
            self.earlier_effectivity = self.effectivity
        self.coarse_value, self.coarse_estimate = value, estimate

    def compare(self, value: float, estimate: float) -> None:
        """Take this level's value and estimate at the design where the last level was left."""
        gained = max(self.coarse_estimate - estimate, (1 - _SLOWEST_DECAY) * self.coarse_estimate)
        if self.coarse_value is not None and gained > 0:
            self.effectivity = abs(value - self.coarse_value) / gained
