"""Partial derivatives of the forms, taken at each quadrature point, so that a kink at one point spoils no other."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_inexact.forms.derivative import derivative
from pyomo_inexact.forms.quadrature import Frame
from pyomo_inexact.forms.terms import Term, require_real

if TYPE_CHECKING:
    from pyomo_inexact.forms.system import FormSystem

_SECOND_ORDER_STEP = 1e-3


def output_shares(term: Term, frame: Frame, named: Mapping[str, Any], jet: np.ndarray) -> np.ndarray:
    return term(frame, {**named, "u": frame.field(jet)})


def by_jet(term: Term, frame: Frame, named: Mapping[str, Any], jet: np.ndarray) -> np.ndarray:
    """An output's derivative by each entry of the state's jet."""

    def shares(in_space: np.ndarray) -> np.ndarray:
        return term(frame, {**named, "u": frame.field_of(in_space[:, 0], in_space[:, 1:])})

    in_space, slopes = np.concatenate([jet[:, :1], frame.slopes(jet)], axis=1), np.empty_like(jet)
    for entry in np.ndindex(jet.shape[:2]):
        slopes[entry] = _partial(shares, in_space, entry)
    slopes[:, 1:] = np.sum(frame.inverse * slopes[:, None, 1:], axis=2)
    return require_real(slopes, term.label)


def second_order(term: Term, frame: Frame, named: Mapping[str, Any], jet: np.ndarray, change: np.ndarray) -> float:
    """The size of an output's second-order Taylor term, without cancellation between points."""
    with np.errstate(all="ignore"):
        less, same, more = (
            output_shares(term, frame, named, jet + n * _SECOND_ORDER_STEP * change) for n in (-1, 0, 1)
        )
    return float(np.nansum(np.abs(less - 2 * same + more))) / (2 * _SECOND_ORDER_STEP**2)


def _partial(function: Callable[[np.ndarray], np.ndarray], argument: np.ndarray, entry: Any) -> np.ndarray:
    return derivative(lambda t: function(_shifted(argument, entry, t)), float(np.abs(argument[entry]).max()))


def _shifted(array: np.ndarray, entry: Any, t: complex) -> np.ndarray:
    shifted = array.astype(type(t))
    shifted[entry] += t
    return shifted


def by_parameters(
    system: "FormSystem", name: str, state: np.ndarray, adjoint: np.ndarray, reaction: np.ndarray
) -> np.ndarray:
    """Of J(y) + l(p) − a(y, p) + reaction · prescribed. Entries of q that no variable reaches are left at zero."""
    problem, space, gradient = system.problem, system.space, np.zeros(len(system.q))
    y, p = space.by_component(state), space.by_component(adjoint)
    motions = {index: _Motion(system, index) for index in problem.varying}
    for sign, terms, fields, in_w in (
        (1, problem.functionals[name], [], {"u": y}),
        (1, problem.linear, [p], {}),
        (-1, problem.bilinear, [y, p], {}),
    ):
        for term, frame in system.pieces(terms):
            jets = [frame.batch.jet(field) for field in fields]
            named_jets = {key: frame.batch.jet(field) for key, field in in_w.items()}
            for index, motion in motions.items():
                gradient[index] += sign * motion.of_term(term, frame, jets, named_jets)
    if len(reaction):
        for index, motion in motions.items():
            gradient[index] += reaction @ motion.of_prescribed()
    return gradient


class _Motion:
    """The change of one parameter, and the vertices' velocity with it. Fields keep their nodal values."""

    def __init__(self, system: "FormSystem", index: int) -> None:
        self._system, self._index = system, index
        self._velocity = None
        if system.problem.move is not None:
            velocity = _partial(partial(system.problem.moved, system.space.mesh.bare.p), system.q, index)
            self._velocity = require_real(velocity, "move") if velocity.any() else None

    def _slope(self, function: Callable[[Any, np.ndarray, dict[str, Any]], np.ndarray], label: str) -> np.ndarray:
        q, names = self._system.q, self._system.problem.names

        def curve(t: complex) -> np.ndarray:
            shifted = _shifted(q, self._index, t)
            return function(t, shifted, names.named(shifted))

        return require_real(derivative(curve, abs(q[self._index])), label)

    def of_term(self, term: Term, frame: Frame, jets: list[np.ndarray], named_jets: dict[str, np.ndarray]) -> float:
        velocity = None if self._velocity is None else frame.batch.place(self._velocity)

        def shares(t: complex, q: np.ndarray, named: dict[str, Any]) -> np.ndarray:
            moved = frame if velocity is None else Frame(frame.batch, frame.place + t * velocity)
            fields = {key: moved.field(jet) for key, jet in named_jets.items()}
            return term(moved, named | fields, *map(moved.field, jets))

        return float(self._slope(shares, term.label).sum())

    def of_prescribed(self) -> np.ndarray:
        points, velocity = self._system.points, self._velocity

        def values(t: complex, q: np.ndarray, named: dict[str, Any]) -> np.ndarray:
            return self._system.dirichlet.values(points if velocity is None else points + t * velocity, q, named)

        return self._slope(values, "A Dirichlet value")
