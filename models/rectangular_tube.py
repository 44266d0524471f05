"""A rectangular tube: the stiffest cantilever for two load cases, bending and torsion, around a clear duct."""

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Force, Moment, Section, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    length: float = 200.0,
    force: float = 1000.0,
    torque: float = 1e5,
    max_area: float = 360.0,
    max_width: float = 50.0,
    max_height: float = 50.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("rectangular_tube")
    m.width = pyo.Var(bounds=(15, None), initialize=40)
    m.height = pyo.Var(bounds=(15, None), initialize=40)
    m.t = pyo.Var(["flange", "web"], bounds=(1.5, 6), initialize=2)
    flange, web = m.t["flange"], m.t["web"]
    m.section = section = Section(
        nodes={"a": (0, 0), "b": (m.width, 0), "c": (m.width, m.height), "d": (0, m.height)},
        walls={("a", "b"): flange, ("b", "c"): web, ("c", "d"): flange, ("d", "a"): web},
    )

    m.area = pyo.Constraint(expr=section.area <= max_area)
    m.space = limits.available_space(section, width=max_width, height=max_height)
    m.duct = limits.clear_rectangle(section, "abcd", width=30, height=20)

    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[Clamp("back")],
        loads={"bending": [Force("front", (0, -force, 0))], "torsion": [Moment("front", (0, 0, torque))]},
    )
    m.compliance = pyo.Objective(expr=m.beam.outputs["bending.compliance"] + m.beam.outputs["torsion.compliance"])
    return m
