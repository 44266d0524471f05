"""Prescribed values on named boundaries."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core.base.component import Component
from pyomo.core.expr.numvalue import NumericValue

from pyomo_inexact.forms.parameters import Parameters
from pyomo_inexact.forms.space import Space
from pyomo_inexact.forms.terms import call, require_arguments


@dataclass(frozen=True)
class Condition:
    boundary: str
    components: tuple[int, ...]
    value: int | Callable[..., Any]  # a place in q, or a function of w

    @property
    def label(self) -> str:
        return f"The Dirichlet value on {self.boundary!r}"

    def values(self, x: np.ndarray, q: np.ndarray, named: Mapping[str, Any]) -> np.ndarray:
        """At the nodes `x`: (component, node)."""
        shape = len(self.components), x.shape[1]
        values = q[self.value] if isinstance(self.value, int) else call(self.value, self.label, (), {"x": x, **named})
        if values.shape not in ((), shape, shape[1:] if shape[0] == 1 else ()):
            raise ValueError(
                f"{self.label} must give {shape[0]} number(s) at each of the {shape[1]} points in w.x, "
                f"not an array of shape {values.shape}."
            )
        return np.broadcast_to(values, shape)


def conditions_of(dirichlet: Any, space: Space, parameters: Parameters) -> list[Condition]:
    if not isinstance(dirichlet, Mapping):
        raise TypeError(f"dirichlet must map names of boundaries to values, not {dirichlet!r}.")
    conditions, count = [], space.components
    for boundary, value in dirichlet.items():
        space.mesh.require(boundary, "dirichlet", boundary=True)
        owner, parts = f"The Dirichlet value on {boundary!r}", [(tuple(range(count)), value)]
        if isinstance(value, list | tuple | np.ndarray):
            if len(value) != count:
                raise ValueError(f"{owner} has {len(value)} components, and the element has {count}.")
            parts = [((component,), each) for component, each in enumerate(value) if each is not None]
        for components, each in parts:
            if callable(each) and not isinstance(each, NumericValue | Component):
                require_arguments(each, "w", owner)
                conditions.append(Condition(boundary, components, each))
            else:
                conditions.append(Condition(boundary, components, parameters.append(each, owner)))
    return conditions


class Prescription:
    """The conditions on one level. Where two share an unknown, the later one holds."""

    def __init__(self, conditions: list[Condition], space: Space) -> None:
        self._space = space
        self._parts = [(condition, space.nodes_on(condition.boundary)) for condition in conditions]
        unknowns = [np.add.outer(each.components, space.components * nodes).ravel() for each, nodes in self._parts]
        self.held, self._from_end = np.unique(np.concatenate([np.empty(0, int), *unknowns])[::-1], return_index=True)

    def values(self, points: np.ndarray, q: np.ndarray, named: Mapping[str, Any]) -> np.ndarray:
        values = [each.values(self._space.positions(points, nodes), q, named).ravel() for each, nodes in self._parts]
        return np.concatenate([np.empty(0), *values])[::-1][self._from_end]
