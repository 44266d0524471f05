"""The library's heat sink, made to bear a knock on a fin: a thermal and an elastic block share one section."""

import pyomo.environ as pyo

from pyomo_inexact import ALUMINIUM, Clamp, Force, MeanDeflection, elasticity_block
from pyomo_inexact_models import heat_sink


def build(*, max_deflection: float = 0.25) -> pyo.ConcreteModel:
    length = 60
    m = heat_sink.build(fins=5, length=length)
    underside = m.section.face_along(["b0", "b1", "b2", "b3", "b4"], "right")
    tip = m.section.end_face("f0")
    m.knock = elasticity_block(
        m.section,
        length=length,
        material=ALUMINIUM,
        supports=[Clamp(underside)],
        loads=[Force(tip, (20, 0, 0))],
        outputs={"tip": MeanDeflection(tip, (1, 0, 0))},
    )
    m.sturdy = pyo.Constraint(expr=m.knock.outputs["tip"] <= max_deflection)
    return m


if __name__ == "__main__":
    model = build()
    results = pyo.SolverFactory("inexact_l1sqp").solve(model, options={"levels": 2}, tee=True)
    pyo.assert_optimal_termination(results)
    print(f"Underside: {pyo.value(model.temperature):.1f} °C. The fin gives way {pyo.value(model.sturdy.body):.3f} mm.")
    for variable in (model.height, *model.t.values()):
        print(f"{variable.name} = {variable.value:.2f} mm")
