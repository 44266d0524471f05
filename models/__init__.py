"""The profile library. Each module has a `build(**parameters)` that returns a Pyomo model, in mm, N and tonnes."""

import pkgutil
from importlib import import_module
from types import ModuleType


def names() -> list[str]:
    """The library's models, in alphabetical order."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def load(name: str) -> ModuleType:
    """The module of one model."""
    if name not in names():
        raise ValueError(f"There is no library model {name!r}. Models: {', '.join(names())}.")
    return import_module(f"{__name__}.{name}")
