"""A channel clamped at both ends: the stiffest trough for its area under pressure from inside.

a       d
│       │
b ───── c
"""

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Pressure, Section, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    length: float = 200.0,
    pressure: float = 0.2,
    max_area: float = 300.0,
    min_flow_area: float = 900.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("channel")
    m.width = pyo.Var(bounds=(20, 80), initialize=40)
    m.height = pyo.Var(bounds=(10, 50), initialize=27)
    m.t = pyo.Var(["web", "flange"], bounds=(1.5, 6), initialize=3)
    m.section = section = Section(
        nodes={"a": (0, m.height), "b": (0, 0), "c": (m.width, 0), "d": (m.width, m.height)},
        walls={("a", "b"): m.t["flange"], ("b", "c"): m.t["web"], ("c", "d"): m.t["flange"]},
    )

    m.area = pyo.Constraint(expr=section.area <= max_area)
    m.flow = pyo.Constraint(expr=(m.width - m.t["flange"]) * (m.height - m.t["web"] / 2) >= min_flow_area)
    m.opening = limits.wall_distance(section, ("a", "b"), ("c", "d"), at_least=25)

    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[Clamp("back"), Clamp("front")],
        loads=[Pressure(section.face_along("abcd", "left"), pressure)],
    )
    m.compliance = pyo.Objective(expr=m.beam.outputs["compliance"])
    return m
