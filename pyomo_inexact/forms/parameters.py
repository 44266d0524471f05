"""Users' named parameters, and their places in the vector q."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericValue

_TAKEN = ("x", "h", "n", "u")


class Parameters:
    def __init__(self, named: Any) -> None:
        if not isinstance(named, Mapping):
            raise TypeError(f"parameters must map names to numbers or Pyomo expressions, not {named!r}.")
        self.expressions: list[Any] = []
        self._places = {name: self._enter(name, value) for name, value in named.items()}

    def _enter(self, name: Any, value: Any) -> Any:
        if not (isinstance(name, str) and name.isidentifier()) or name in _TAKEN or hasattr(dict, name):
            raise ValueError(f"{name!r} cannot name a parameter: w.{name} is taken, or is not Python.")
        owner = f"The parameter {name!r}"
        if isinstance(value, list | tuple) or np.ndim(value if isinstance(value, np.ndarray) else 0):
            entries = np.array(value, object)
            return np.array([self.append(each, owner) for each in entries.flat], int).reshape(entries.shape)
        if isinstance(value, Mapping) or (hasattr(value, "is_indexed") and value.is_indexed()):
            places = {key: self.append(each, owner) for key, each in value.items()}
            return np.array(list(places.values()), int) if list(places) == list(range(len(places))) else places
        return self.append(value, owner)

    def append(self, expression: Any, owner: str) -> int:
        value = pyo.value(expression, exception=False) if isinstance(expression, Real | NumericValue) else None
        if not (isinstance(value, Real) and np.isfinite(float(value))):
            raise ValueError(f"{owner} needs a finite number or an expression with a value, not {expression}.")
        self.expressions.append(expression)
        return len(self.expressions) - 1

    def named(self, q: np.ndarray) -> dict[str, Any]:
        """What the forms find in `w`."""
        return {
            name: {key: q[each] for key, each in place.items()} if isinstance(place, dict) else q[place]
            for name, place in self._places.items()
        }
