"""The lightest cantilever tube that neither sinks too far nor is stressed too much. Units are mm, N and tonnes."""

import pyomo.environ as pyo

from pyomo_inexact import STEEL, Clamp, Force, MeanDeflection, Section, VonMisesNorm, elasticity_block, limits


def build(*, max_deflection: float = 0.5, max_stress: float = 90.0) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("least_mass")
    m.width = pyo.Var(bounds=(15, 60), initialize=35)
    m.height = pyo.Var(bounds=(15, 60), initialize=35)
    m.flange = pyo.Var(bounds=(1.5, 6), initialize=4)
    m.web = pyo.Var(bounds=(1.5, 6), initialize=4)
    m.section = Section(
        nodes={"a": (0, 0), "b": (m.width, 0), "c": (m.width, m.height), "d": (0, m.height)},
        walls={("a", "b"): m.flange, ("b", "c"): m.web, ("c", "d"): m.flange, ("d", "a"): m.web},
    )
    m.space = limits.available_space(m.section, height=45)

    length = 200
    m.beam = elasticity_block(
        m.section,
        length=length,
        material=STEEL,
        supports=[Clamp("back")],
        loads={"working": [Force("front", (0, -4000, 0))], "knock": [Force("front", (3000, 0, 0))]},
        outputs={"tip": MeanDeflection("front", (0, -1, 0)), "stress": VonMisesNorm(power=8)},
    )
    m.deflection = pyo.Constraint(expr=m.beam.outputs["working.tip"] <= max_deflection)
    m.stress = pyo.Constraint(expr=m.beam.outputs["knock.stress"] <= max_stress)
    m.grams = pyo.Objective(expr=1e6 * STEEL.density * length * m.section.area)
    return m


if __name__ == "__main__":
    model = build()
    before = pyo.value(model.grams)
    results = pyo.SolverFactory("inexact_l1sqp").solve(model, options={"levels": 2}, tee=True)
    pyo.assert_optimal_termination(results)
    print(f"Mass: {before:.0f} g before, {pyo.value(model.grams):.0f} g after")
    print(f"Deflection under the working load: {pyo.value(model.deflection.body):.3f} mm")
    print(f"Stress norm under the knock: {pyo.value(model.stress.body):.1f} MPa")
    for variable in (model.width, model.height, model.flange, model.web):
        print(f"{variable.name} = {variable.value:.2f} mm")
