"""A user's equations on one level at one design."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pyomo_inexact.forms import assembly, definiteness, sensitivity
from pyomo_inexact.forms.dirichlet import Prescription
from pyomo_inexact.forms.estimator import error_indicators
from pyomo_inexact.forms.multigrid import multigrid
from pyomo_inexact.forms.quadrature import Frame
from pyomo_inexact.forms.space import Space
from pyomo_inexact.forms.terms import Term, require_real
from pyomo_inexact.pde.cg import Solve

if TYPE_CHECKING:
    from pyomo_inexact.forms.problem import FormProblem

_CERTAIN_RESIDUAL, _MOST_CHECKING_STEPS = 1e-5, 300


class FormSystem:
    """A `System`."""

    def __init__(self, problem: "FormProblem", space: Space, dirichlet: Prescription, q: np.ndarray, direct: bool):
        self.problem, self.space, self.dirichlet, self.q, self.direct = problem, space, dirichlet, q, direct
        self.held, self.named = dirichlet.held, problem.names.named(q)
        self.points = require_real(problem.moved(space.mesh.bare.p, q), "move")
        if where := space.inverted_at(self.points):
            raise ValueError(f"At this design `move` turns an element inside out, {where}.")

    def pieces(self, terms: list[Term]) -> Iterator[tuple[Term, Frame]]:
        for term in terms:
            for batch in self.space.batches(term.place):
                yield term, Frame(batch, batch.place(self.points))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        matrix = assembly.matrix(self.space, self.pieces(self.problem.bilinear), self.named)
        definiteness.require_symmetric(matrix)
        return matrix

    @cached_property
    def _inverse(self) -> definiteness.Inverse:
        matrix = definiteness.decoupled(self.matrix, self.held)
        return definiteness.factorized(matrix) if self.direct else multigrid(matrix, self.space, self.points, self.held)

    def require_definite(self) -> None:
        """CG cannot reduce a load's share of a mode without positive energy, so its convergence rules those out."""
        matrix, solve = definiteness.decoupled(self.matrix, self.held), Solve(np.zeros(self.space.size))
        solve.begin(self, definiteness.arbitrary_load(matrix), 0.0)
        weights = matrix.diagonal() ** -0.5
        while np.linalg.norm(weights * solve.residual) > _CERTAIN_RESIDUAL and solve.iterations < _MOST_CHECKING_STEPS:
            try:
                solve.step(self)
            except np.linalg.LinAlgError:
                definiteness.require_energy(matrix, solve.direction[:, None])
                raise
            definiteness.require_energy(matrix, solve.solution[:, None])
            if self.direct:
                break

    def prescribed(self) -> np.ndarray:
        return require_real(self.dirichlet.values(self.points, self.q, self.named), "A Dirichlet value")

    def load(self, case: str) -> np.ndarray:
        return assembly.vector(self.space, self.pieces(self.problem.linear), self.named)

    def apply(self, field: np.ndarray) -> np.ndarray:
        return self.matrix @ field

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        result = self._inverse(residual)
        result[self.held] = 0
        return result

    def output(self, name: str, state: np.ndarray) -> tuple[float, np.ndarray]:
        value, by_state = 0.0, np.zeros(self.space.size)
        for term, frame in self.pieces(self.problem.functionals[name]):
            jet = frame.batch.jet(self.space.by_component(state))
            value += require_real(sensitivity.output_shares(term, frame, self.named, jet), term.label).sum()
            assembly.scatter(self.space, frame.batch, sensitivity.by_jet(term, frame, self.named, jet), by_state)
        return float(value), by_state

    def bend(self, name: str, state: np.ndarray, step: np.ndarray) -> float:
        """The state stands for smooth errors, and CG's last step for those that it has left."""
        energy, step_energy = state @ self.apply(state), step @ self.apply(step)
        changes = [state, step * np.sqrt(abs(energy) / step_energy)] if step_energy > 0 else [state]
        totals = np.zeros(len(changes))
        for term, frame in self.pieces(self.problem.functionals[name]):
            jet, *others = (frame.batch.jet(self.space.by_component(field)) for field in (state, *changes))
            totals += [sensitivity.second_order(term, frame, self.named, jet, change) for change in others]
        return float(totals.max())

    def self_adjoint(self, name: str) -> bool:
        return False

    def gradient(self, name: str, state: np.ndarray, adjoint: np.ndarray, reaction: np.ndarray) -> np.ndarray:
        return sensitivity.by_parameters(self, name, state, adjoint, reaction)

    def indicators(self, field: np.ndarray) -> np.ndarray:
        return error_indicators(self, self.space.by_component(field))

    def lumped_mass(self) -> np.ndarray:
        """Each cell's volume, in equal parts to its nodes."""
        mass = np.zeros(self.space.node_count)
        for batch in self.space.batches(None):
            volumes = Frame(batch, batch.place(self.points)).dx.sum(axis=1, keepdims=True)
            np.add.at(mass, batch.nodes, volumes / batch.nodes.shape[1])
        return mass.repeat(self.space.components)
