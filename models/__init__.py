"""The profile library. Each module has a `build(**parameters)` that returns a Pyomo model, in mm, N and tonnes."""

import pkgutil
from importlib import import_module
from types import ModuleType

from pyomo_inexact import ALUMINIUM, STEEL, Material


def names() -> list[str]:
    """The library's models, in alphabetical order."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def load(name: str) -> ModuleType:
    """The module of one model."""
    if name not in names():
        raise ValueError(f"There is no library model {name!r}. Models: {', '.join(names())}.")
    return import_module(f"{__name__}.{name}")


def material_named(name: str) -> Material:
    """What a model's `material` parameter stands for."""
    materials = {"steel": STEEL, "aluminium": ALUMINIUM, "aluminum": ALUMINIUM}
    if name.lower() not in materials:
        raise ValueError(f"Unknown material {name!r}. Choose steel or aluminium.")
    return materials[name.lower()]
