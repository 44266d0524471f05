"""What a PDE must offer to become a reduced objective: A(q) y = b(q) with A symmetric positive definite."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pyomo_inexact.pde.numerics import Numerics


@dataclass(frozen=True)
class Output:
    """A functional J(y, q) of one load case's state."""

    case: str
    curvature: float = 1.0  # bounds its second-order change, relative to the first-order one, at relative energy 1


class System(Protocol):
    """One level at one value of the parameters q. Vectors hold all unknowns, the prescribed ones too."""

    @property
    def held(self) -> np.ndarray:
        """Indices of the prescribed unknowns."""

    @property
    def direct(self) -> bool:
        """Whether `precondition` is the exact inverse."""

    def prescribed(self) -> np.ndarray:
        """The state's values at `held`."""

    def load(self, case: str) -> np.ndarray: ...

    def apply(self, field: np.ndarray) -> np.ndarray:
        """A new vector A · field, over all rows and columns."""

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        """A new vector; both are zero at `held`. Costly set-up should wait for the first call."""

    def output(self, name: str, state: np.ndarray) -> tuple[float, np.ndarray]:
        """J and ∂J/∂y."""

    def bend(self, name: str, state: np.ndarray, step: np.ndarray) -> float:
        """J's second-order change for an error as large as the state, of which CG's last `step` is a sample.

        Zero where `Output.curvature` covers it. It cannot for a misfit, whose adjoint vanishes at the optimum.
        """

    def self_adjoint(self, name: str) -> bool:
        """Whether the adjoint is the state itself."""

    def gradient(self, name: str, state: np.ndarray, adjoint: np.ndarray, reaction: np.ndarray) -> np.ndarray:
        """∂/∂q of J(y, q) + p · (b − A y) + reaction · prescribed, with y, p and the reaction held."""

    def indicators(self, field: np.ndarray) -> np.ndarray:
        """Each element's share of the field's squared discretization error in the energy norm."""

    def lumped_mass(self) -> np.ndarray:
        """A positive diagonal that stands in for the mass matrix."""


class Discretization(Protocol):
    """A sequence of nested levels, of which the last is current. It starts on the first."""

    def system(self, parameters: np.ndarray) -> System:
        """Raises if the parameters give no valid problem."""

    def refine(self, parameters: np.ndarray, indicators: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Add a level, and return the interpolation of fields onto it. See `memory.require_memory`."""

    def statistics(self) -> dict[str, float]:
        """At least `elements` and `unknowns`."""

    def snapshot(self) -> dict[str, np.ndarray]: ...

    def restore(self, snapshot: Mapping[str, np.ndarray]) -> None: ...


class Problem(Protocol):
    """The lasting description of a PDE, from which discretizations are made. It must clone and pickle."""

    @property
    def outputs(self) -> Mapping[str, Output]: ...

    def prepare(self) -> None:
        """Read the model's mutable parameters again."""

    def parameters(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """q and ∂q/∂u at the design variables u."""

    def current_design(self) -> np.ndarray:
        """u at the model's current values."""

    def fingerprint(self) -> str:
        """Changes with anything that changes the outputs, other than u."""

    def discretize(self, parameters: np.ndarray, numerics: Numerics) -> Discretization: ...
