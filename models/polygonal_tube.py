"""A regular polygonal tube: the stiffest shaft for its area under a torque and pressure from inside."""

import math

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Moment, Pressure, Section, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    sides: int = 6,
    length: float = 150.0,
    torque: float = 2e5,
    pressure: float = 5.0,
    max_area: float = 360.0,
    min_bore_area: float = 600.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    if not 3 <= sides <= 48:
        raise ValueError(f"A polygonal tube has 3 to 48 sides, not {sides}.")
    m = pyo.ConcreteModel("polygonal_tube")
    m.radius = pyo.Var(bounds=(12, 40), initialize=20)
    m.t = pyo.Var(bounds=(1.5, 6), initialize=3)
    angles = [math.tau * k / sides for k in range(sides)]
    m.section = section = Section(
        nodes={k: (m.radius * math.cos(angle), m.radius * math.sin(angle)) for k, angle in enumerate(angles)},
        walls={(k, (k + 1) % sides): m.t for k in range(sides)},
    )

    m.area = pyo.Constraint(expr=section.area <= max_area)
    m.bore = limits.chamber_area(section, at_least=min_bore_area)

    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[Clamp("back")],
        loads=[Moment("front", (0, 0, torque)), Pressure(section.chamber_face(*range(sides)), pressure)],
    )
    m.compliance = pyo.Objective(expr=m.beam.outputs["compliance"])
    return m
