"""Accuracy control: how far CG must go for the tolerance that the optimizer asks."""

from dataclasses import dataclass, field
from math import sqrt
from typing import Protocol

import numpy as np

from pyomo_inexact.pde.cg import ROUNDING
from pyomo_inexact.pde.design import Design

_SAFETY = 2.0
_ROUNDS = 4  # the size settles in two; only rounding or the iteration limit uses them up
_TINY = 1e-300


class Control(Protocol):
    """Both methods return a result and its error."""

    learned: dict[str, np.ndarray]  # what it carries from one design to the next

    def value(self, design: Design, name: str, tolerance: float) -> tuple[float, float]: ...

    def gradient(self, design: Design, name: str, tolerance: float, scale: np.ndarray) -> tuple[np.ndarray, float]: ...


@dataclass
class EstimatedErrors:
    """With relative energy errors δ_y and δ_p from CG, and size = ‖y‖ ‖p‖:

    the corrected value is wrong by size · δ_y (δ_p + curvature · δ_y), and the gradient by size · k (δ_y + δ_p),
    where k is learned from how much the gradient moves while CG converges.
    """

    learned: dict[str, np.ndarray] = field(default_factory=dict)

    def value(self, design: Design, name: str, tolerance: float) -> tuple[float, float]:
        state, curvature = design.state(name), design.outputs[name].curvature
        design.tighten(state, 1.0)
        if design.system.direct:
            value = design.output(name)[0]
            return value, ROUNDING * abs(value)
        size = abs(design.output(name)[0])  # a first guess, since the adjoint must wait for the state
        for _ in range(_ROUNDS):
            allowed = tolerance / max(_SAFETY * size, _TINY)
            design.tighten(state, sqrt(allowed / (1 + curvature)))
            adjoint = design.adjoint(name)
            design.tighten(adjoint, max(allowed / state.error - curvature * state.error, state.error))
            size = state.norm * adjoint.norm
            error = size * max(_SAFETY * state.error * (adjoint.error + curvature * state.error), ROUNDING)
            if error <= tolerance:
                break
        return design.corrected_value(name), error

    def gradient(self, design: Design, name: str, tolerance: float, scale: np.ndarray) -> tuple[np.ndarray, float]:
        self._tighten(design, name, 1.0)
        while True:
            state, adjoint, gradient = design.state(name), design.adjoint(name), design.gradient(name)
            size, spread = state.norm * adjoint.norm, state.error + adjoint.error
            if spread <= 2 * ROUNDING:
                return gradient, ROUNDING * float(np.linalg.norm(scale * gradient))
            known = self.learned.get(name)
            error = np.inf if known is None else size * spread * float(np.linalg.norm(scale * known))
            if error <= tolerance:
                return gradient, error
            if not self._tighten(design, name, spread / 2 * (0.25 if known is None else tolerance / error)):
                return gradient, error
            gained = max(spread - state.error - adjoint.error, spread / 2)
            seen = _SAFETY * np.abs(design.gradient(name) - gradient) / max(size * gained, _TINY)
            self.learned[name] = seen if known is None else np.maximum(seen, (seen + known) / 2)

    @staticmethod
    def _tighten(design: Design, name: str, error: float) -> bool:
        advanced = design.tighten(design.state(name), error)
        return design.tighten(design.adjoint(name), max(2 * error - design.state(name).error, error)) or advanced


@dataclass
class FixedTolerance:
    """What an optimizer that knows nothing of inexactness gets: one relative tolerance, taken for exact."""

    tolerance: float
    learned: dict[str, np.ndarray] = field(default_factory=dict)

    def value(self, design: Design, name: str, tolerance: float) -> tuple[float, float]:
        design.tighten(state := design.state(name), self.tolerance)
        return design.output(name)[0], self._claim(state.error)

    def gradient(self, design: Design, name: str, tolerance: float, scale: np.ndarray) -> tuple[np.ndarray, float]:
        design.tighten(state := design.state(name), self.tolerance)
        design.tighten(adjoint := design.adjoint(name), self.tolerance)
        return design.gradient(name), self._claim(max(state.error, adjoint.error))

    def _claim(self, reached: float) -> float:
        return 0.0 if reached <= max(self.tolerance, ROUNDING) else np.inf
