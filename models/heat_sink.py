"""A finned heat sink in forced air: the coolest underside for its mass.

f0   f1   f2   f3   f4
│    │    │    │    │
b0 ─ b1 ─ b2 ─ b3 ─ b4
"""

from itertools import pairwise

import pyomo.environ as pyo

from pyomo_inexact import Convection, HeatFlow, MeanTemperature, Section, heat_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    fins: int = 5,
    pitch: float = 12.0,
    length: float = 60.0,
    power: float = 60.0,
    film_coefficient: float = 1e-4,
    ambient: float = 25.0,
    max_mass: float = 7e-5,
    material: str = "aluminium",
) -> pyo.ConcreteModel:
    """The power is in W, the film coefficient in W/(mm² K), and the air's temperature in °C."""
    if not 2 <= fins <= 40:
        raise ValueError(f"A heat sink has 2 to 40 fins, not {fins}.")
    m = pyo.ConcreteModel("heat_sink")
    m.height = pyo.Var(bounds=(10, 80), initialize=25)
    m.t = pyo.Var(["base", "fin"], bounds={"base": (2, 8), "fin": (1, 6)}, initialize={"base": 3, "fin": 2})

    roots = {f"b{k}": (k * pitch, 0) for k in range(fins)}
    tips = {f"f{k}": (k * pitch, m.height) for k in range(fins)}
    m.section = section = Section(
        nodes=roots | tips,
        walls=dict.fromkeys(pairwise(roots), m.t["base"]) | dict.fromkeys(zip(roots, tips, strict=True), m.t["fin"]),
    )
    metal = material_named(material)

    m.mass = limits.mass(section, length=length, material=metal, at_most=max_mass)
    m.air_gap = limits.wall_distance(section, ("b0", "f0"), ("b1", "f1"), at_least=pitch / 2)

    underside = section.face_along(list(roots), "right")
    m.heat = heat_block(
        section,
        length=length,
        material=metal,
        conditions=[
            HeatFlow(underside, power),
            Convection(section.outer_face() - underside, film_coefficient, ambient),
        ],
        outputs={"underside": MeanTemperature(underside)},
    )
    m.temperature = pyo.Objective(expr=m.heat.outputs["underside"])
    return m
