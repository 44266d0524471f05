"""The profile library. Each module has a `build(**parameters)` that returns a Pyomo model, in mm, N and tonnes."""

import pkgutil
from importlib import import_module
from types import ModuleType

import pyomo_inexact


def names() -> list[str]:
    """The library's models, in alphabetical order."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def load(name: str) -> ModuleType:
    """The module of one model."""
    if name not in names():
        raise ValueError(f"There is no library model {name!r}. Models: {', '.join(names())}.")
    return import_module(f"{__name__}.{name}")


def material_named(name: str) -> "pyomo_inexact.Material":
    """What a model's `material` parameter stands for."""
    materials = {
        "steel": pyomo_inexact.STEEL,
        "aluminium": pyomo_inexact.ALUMINIUM,
        "aluminum": pyomo_inexact.ALUMINIUM,
    }
    if name.lower() not in materials:
        raise ValueError(f"Unknown material {name!r}. Choose steel or aluminium.")
    return materials[name.lower()]
