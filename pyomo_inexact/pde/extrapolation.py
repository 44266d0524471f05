"""The discretization error of an output, from the error estimator and the changes between levels."""

from dataclasses import dataclass, field

import numpy as np

_SLOWEST_DECAY = 0.85


@dataclass
class Extrapolation:
    """The error is taken to be θ η_y η_p. The change from one level to the next, at one design, measures θ."""

    effectivity: float = 1.0  # θ as the coarser levels measured it
    measured: bool = False
    # Where the last level was left.
    coarse_design: list[float] = field(default_factory=list)
    coarse_value: float = 0.0
    coarse_gradient: list[float] = field(default_factory=list)
    coarse_estimate: float = 0.0
    # This level's first design, which is that one or a short step from it.
    first_design: list[float] | None = None
    change: float = 0.0

    def error(self, estimate: float) -> float:
        return self._effectivity(estimate) * estimate

    def note(self, u: np.ndarray, value: float) -> None:
        if self.coarse_estimate and self.first_design in (None, u.tolist()):
            expected = self.coarse_value + np.dot(self.coarse_gradient, u - self.coarse_design)
            self.first_design, self.change = u.tolist(), abs(float(value - expected))

    def next_level(self, u: np.ndarray, value: float, gradient: np.ndarray, estimate: float) -> "Extrapolation":
        measured = self.measured or self.first_design is not None
        return Extrapolation(self._effectivity(estimate), measured, u.tolist(), value, gradient.tolist(), estimate)

    def _effectivity(self, estimate: float) -> float:
        if self.first_design is None:
            return self.effectivity
        gained = max(self.coarse_estimate - estimate, (1 - _SLOWEST_DECAY) * self.coarse_estimate)
        # An output that does not converge monotonically can change little by accident.
        return max(self.change / gained, self.effectivity * (0.7 if self.measured else 0.3))
