"""A lipped channel folded from one sheet: the stiffest joist on simple supports, with half the span modelled.

d ─── e
│     f
│     a
c ─── b
"""

from itertools import pairwise

import pyomo.environ as pyo

from pyomo_inexact import Force, Section, SimpleSupport, Symmetry, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    span: float = 400.0,
    force: float = 2000.0,
    max_area: float = 240.0,
    max_height: float = 60.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("lipped_channel")
    m.width = pyo.Var(bounds=(20, 50), initialize=25)
    m.height = pyo.Var(bounds=(30, None), initialize=50)
    m.lip = pyo.Var(bounds=(6, 20), initialize=10)
    m.t = pyo.Var(bounds=(1.5, 4), initialize=2)
    w, h = m.width, m.height
    m.section = section = Section(
        nodes={"a": (w, m.lip), "b": (w, 0), "c": (0, 0), "d": (0, h), "e": (w, h), "f": (w, h - m.lip)},
        walls=dict.fromkeys(pairwise("abcdef"), m.t),
    )

    m.area = pyo.Constraint(expr=section.area <= max_area)
    m.space = limits.available_space(section, height=max_height)
    m.opening = limits.wall_distance(section, ("a", "b"), ("e", "f"), at_least=20)

    m.beam = elasticity_block(
        section,
        length=span / 2,
        material=material_named(material),
        supports=[SimpleSupport("back"), Symmetry("front")],
        loads=[Force(section.face("d", "e", "left"), (0, -force / 2, 0))],
    )
    m.sag = pyo.Objective(expr=m.beam.outputs["mean_square_displacement"])
    return m
