"""What the library's models share."""

from pyomo_inexact import ALUMINIUM, STEEL, Material

MATERIALS = {"steel": STEEL, "aluminium": ALUMINIUM}


def material_named(name: str) -> Material:
    if name not in MATERIALS:
        raise ValueError(f"Unknown material {name!r}. Choose {' or '.join(MATERIALS)}.")
    return MATERIALS[name]
