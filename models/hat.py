r"""A hat section with sloping webs: the stiffest under a load on its crown, with one brim fixed and one sliding.

        c ─── d
       /       \
a ─── b         e ─── f
"""

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Displacement, Force, Section, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    length: float = 100.0,
    force: float = 2000.0,
    height: float = 25.0,
    max_area: float = 280.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("hat")
    m.crown = pyo.Var(bounds=(20, 40), initialize=24)
    m.base = pyo.Var(bounds=(20, 60), initialize=40)
    m.t = pyo.Var(["brim", "web", "crown"], bounds=(1.5, 5), initialize=2.5)
    crown, base, brim = m.crown / 2, m.base / 2, 14
    m.section = section = Section(
        nodes={
            "a": (-base - brim, 0),
            "b": (-base, 0),
            "c": (-crown, height),
            "d": (crown, height),
            "e": (base, 0),
            "f": (base + brim, 0),
        },
        walls={
            ("a", "b"): m.t["brim"],
            ("b", "c"): m.t["web"],
            ("c", "d"): m.t["crown"],
            ("d", "e"): m.t["web"],
            ("e", "f"): m.t["brim"],
        },
    )

    m.area = pyo.Constraint(expr=section.area <= max_area)
    m.draft = pyo.Constraint(expr=m.base - m.crown >= 6)  # so that the part leaves its die
    m.space = limits.available_space(section, x=(-40, 40))

    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[
            Clamp(section.face("a", "b", "right")),
            Displacement(section.face("e", "f", "right"), (None, 0, None)),
        ],
        loads=[Force(section.face("c", "d", "left"), (0, -force, 0))],
    )
    m.compliance = pyo.Objective(expr=m.beam.outputs["compliance"])
    return m
