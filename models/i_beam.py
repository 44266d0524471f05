"""An I-beam on simple supports: the stiffest for its area under a load on the middle fifth of its span.

d ── e ── f
     │
a ── b ── c
"""

import pyomo.environ as pyo

from pyomo_inexact import Force, Section, SimpleSupport, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    length: float = 300.0,
    force: float = 5000.0,
    max_area: float = 360.0,
    max_height: float = 50.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("i_beam")
    m.height = pyo.Var(bounds=(20, None), initialize=40)
    m.width = pyo.Var(["bottom", "top"], bounds=(24, 60), initialize=36)
    m.t = pyo.Var(["bottom", "web", "top"], bounds=(2, 8), initialize=3)
    bottom, top = m.width["bottom"] / 2, m.width["top"] / 2
    m.section = section = Section(
        nodes={
            "a": (-bottom, 0),
            "b": (0, 0),
            "c": (bottom, 0),
            "d": (-top, m.height),
            "e": (0, m.height),
            "f": (top, m.height),
        },
        walls={
            ("a", "b"): m.t["bottom"],
            ("b", "c"): m.t["bottom"],
            ("b", "e"): m.t["web"],
            ("d", "e"): m.t["top"],
            ("e", "f"): m.t["top"],
        },
    )

    m.area = pyo.Constraint(expr=section.area <= max_area)
    m.space = limits.available_space(section, height=max_height)
    m.sideways = limits.second_moment(section, "y", at_least=12e3)

    patch = section.face_along("def", "left").between(0.4 * length, 0.6 * length)
    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[SimpleSupport("back"), SimpleSupport("front")],
        loads=[Force(patch, (0, -force, 0))],
    )
    m.compliance = pyo.Objective(expr=m.beam.outputs["compliance"])
    return m
