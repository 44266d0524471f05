"""The parameters of a `build` function, and their values as people type them."""

import ast
import inspect
import math
from collections.abc import Iterable, Mapping
from typing import Any

from pyomo_inexact.runs.names import suggestion
from pyomo_inexact.runs.source import Build

_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "on", "1", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0", "falsch", "faux"), False),
}
_KINDS = {kind.__name__: kind for kind in (bool, int, float, str)}


class Parameters:
    def __init__(self, build: Build) -> None:
        every = inspect.signature(build).parameters.values()
        self._named = {p.name: p for p in every if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
        self.open_ended = any(p.kind is p.VAR_KEYWORD for p in every)
        self.names = list(self._named)
        self.defaults = {name: p.default for name, p in self._named.items() if p.default is not p.empty}

    def check_name(self, name: str) -> None:
        if name not in self._named and not self.open_ended:
            raise ValueError(f"The model has no parameter '{name}'. {suggestion(name, self.names, 'parameters')}")

    def check_complete(self, given: Iterable[str]) -> None:
        if missing := [name for name in self.names if name not in {*self.defaults, *given}]:
            raise ValueError(f"The parameter '{missing[0]}' has no default. Give it a value: --set {missing[0]}=VALUE.")

    def kind(self, name: str) -> type | None:
        """bool, int, float or str, by the annotation or else the default. None if neither tells."""
        if name not in self._named:
            return None
        annotation = self._named[name].annotation
        declared = getattr(annotation, "__name__", str(annotation)).removesuffix(" | None")
        return _KINDS.get(declared) or _KINDS.get(type(self.defaults.get(name)).__name__)

    def value(self, name: str, text: str) -> Any:
        self.check_name(name)
        kind, text = self.kind(name), text.strip()
        if text.lower() == "none" and self._may_be_none(name):
            return None
        if kind is None:
            return guess(text)
        if kind is str:
            return text
        if kind is bool:
            if text.lower() not in _TRUTHS:
                raise ValueError(f"'{name}' must be true or false, not '{text}'.")
            return _TRUTHS[text.lower()]
        value = number(name, text)
        if kind is int and value.is_integer():
            return int(value)
        # `length=200` without an annotation is seldom meant to exclude 200.5.
        if kind is int and self._named[name].annotation is not inspect.Parameter.empty:
            raise ValueError(f"'{name}' must be a whole number, not '{text}'.")
        return value

    def values(self, texts: Mapping[str, str]) -> dict[str, Any]:
        return {name: self.value(name, text) for name, text in texts.items()}

    def _may_be_none(self, name: str) -> bool:
        parameter = self._named.get(name)
        return parameter is None or parameter.default is None or "None" in str(parameter.annotation)


def number(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        advice = " Write it with a decimal point and no commas." if "," in text else ""
        raise ValueError(f"'{name}' must be a finite number, not '{text}'.{advice}")
    return value


def guess(text: str) -> Any:
    """A number, a truth value or another Python literal, or else the text."""
    try:
        return ast.literal_eval(text.title() if text.lower() in ("true", "false", "none") else text)
    except (ValueError, SyntaxError, TypeError):
        return int(text) if text.isdecimal() else text
