r"""A flow-split sheet, each edge split into two flanges of half its thickness: the stiffest for loads from two sides.

c   d
 \ /
  b
  │
  a
 / \
e   f
"""

import math

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Force, Section, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    length: float = 150.0,
    force: float = 1000.0,
    side_force: float = 300.0,
    max_area: float = 300.0,
    max_height: float = 60.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("branched_sheet")
    m.web = pyo.Var(bounds=(15, 60), initialize=35)
    m.flange = pyo.Var(bounds=(10, 25), initialize=15)
    m.spread = pyo.Var(bounds=(math.radians(30), math.radians(80)), initialize=math.radians(60))  # from the web's line
    m.t = pyo.Var(bounds=(3, 6), initialize=4)
    x, y = m.flange * pyo.sin(m.spread), m.web / 2 + m.flange * pyo.cos(m.spread)
    flanges = [("b", "c"), ("b", "d"), ("a", "e"), ("a", "f")]
    m.section = section = Section(
        nodes={"a": (0, -m.web / 2), "b": (0, m.web / 2), "c": (-x, y), "d": (x, y), "e": (-x, -y), "f": (x, -y)},
        walls={("a", "b"): m.t} | dict.fromkeys(flanges, m.t / 2),
    )

    m.area = pyo.Constraint(expr=section.area <= max_area)
    m.space = limits.available_space(section, y=(-max_height / 2, max_height / 2))

    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[Clamp("back")],
        loads={"down": [Force("front", (0, -force, 0))], "side": [Force("front", (side_force, 0, 0))]},
    )
    m.compliance = pyo.Objective(expr=m.beam.outputs["down.compliance"] + m.beam.outputs["side.compliance"])
    return m
