"""A Z-section with a web that may lean: the stiffest purlin, clamped at both ends, under a sloping roof's load.

    c ─── d
    │
a ─ b
"""

import math
from itertools import pairwise

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Section, Traction, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    length: float = 250.0,
    load: float = 0.3,
    roof_degrees: float = 15.0,
    max_area: float = 240.0,
    max_height: float = 50.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("z_section")
    m.height = pyo.Var(bounds=(20, None), initialize=40)
    m.lean = pyo.Var(bounds=(-15, 15), initialize=0)
    m.flange = pyo.Var(bounds=(10, 40), initialize=20)
    m.t = pyo.Var(bounds=(1.5, 5), initialize=2.5)
    seat = 20  # the upper flange's width, on which the roof rests
    m.section = section = Section(
        nodes={"a": (-m.flange, 0), "b": (0, 0), "c": (m.lean, m.height), "d": (m.lean + seat, m.height)},
        walls=dict.fromkeys(pairwise("abcd"), m.t),
    )

    m.area = pyo.Constraint(expr=section.area <= max_area)
    m.depth = pyo.Constraint(expr=m.height + m.t <= max_height)
    m.web = limits.wall_length(section, ("b", "c"), at_least=30)

    slope = math.radians(roof_degrees)
    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[Clamp("back"), Clamp("front")],
        loads=[Traction(section.face("c", "d", "left"), (-load * math.sin(slope), -load * math.cos(slope), 0))],
    )
    m.compliance = pyo.Objective(expr=m.beam.outputs["compliance"])
    return m
