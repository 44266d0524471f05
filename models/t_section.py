"""A T-section: the stiffest cantilever for its area under an end moment about both axes.

a ── b ── c
     │
     d
"""

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Moment, Section, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    length: float = 150.0,
    moment_x: float = 1e5,
    moment_y: float = 4e4,
    max_area: float = 240.0,
    max_size: float = 50.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("t_section")
    m.width = pyo.Var(bounds=(16, None), initialize=36)
    m.height = pyo.Var(bounds=(16, None), initialize=36)
    m.t = pyo.Var(["flange", "stem"], bounds=(2, 8), initialize=3)
    m.section = section = Section(
        nodes={"a": (-m.width / 2, 0), "b": (0, 0), "c": (m.width / 2, 0), "d": (0, -m.height)},
        walls={("a", "b"): m.t["flange"], ("b", "c"): m.t["flange"], ("b", "d"): m.t["stem"]},
    )

    m.area = pyo.Constraint(expr=section.area <= max_area)
    m.space = limits.available_space(section, width=max_size, height=max_size)

    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[Clamp("back")],
        loads=[Moment("front", (moment_x, moment_y, 0))],
    )
    m.compliance = pyo.Objective(expr=m.beam.outputs["compliance"])
    return m
