"""An angle: the lightest cantilever whose tip sinks no further than allowed.

a
│
b ─── c
"""

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Force, MeanDeflection, Section, elasticity_block
from pyomo_inexact_models import material_named


def build(
    *,
    length: float = 150.0,
    force: float = 500.0,
    max_deflection: float = 0.15,
    max_leg: float = 50.0,
    material: str = "steel",
) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("angle")
    m.leg = pyo.Var(["upright", "flat"], bounds=(15, max_leg), initialize=0.8 * max_leg)
    m.t = pyo.Var(["upright", "flat"], bounds=(2, 10), initialize=4)
    m.section = section = Section(
        nodes={"a": (0, m.leg["upright"]), "b": (0, 0), "c": (m.leg["flat"], 0)},
        walls={("a", "b"): m.t["upright"], ("b", "c"): m.t["flat"]},
    )
    metal = material_named(material)

    m.beam = elasticity_block(
        section,
        length=length,
        material=metal,
        supports=[Clamp("back")],
        loads=[Force("front", (0, -force, 0))],
        outputs={"tip": MeanDeflection("front", (0, -1, 0))},
    )
    m.deflection = pyo.Constraint(expr=m.beam.outputs["tip"] <= max_deflection)
    m.mass = pyo.Objective(expr=metal.density * length * section.area)
    return m
