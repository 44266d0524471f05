"""A vault under pressure finds its shape. Only a circular arc carries pressure without bending, and it comes close."""

import pyomo.environ as pyo

from pyomo_inexact import STEEL, Clamp, Pressure, Section, Spline, elasticity_block


def build() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("curved_wall")
    m.shoulder_x = pyo.Var(bounds=(12, 28), initialize=26)
    m.shoulder_y = pyo.Var(bounds=(2, 25), initialize=6)
    m.crown_y = pyo.Var(bounds=(2, 40), initialize=6)
    m.t = pyo.Var(bounds=(1, 4), initialize=2)

    control_points = [(-m.shoulder_x, m.shoulder_y), (0, m.crown_y), (m.shoulder_x, m.shoulder_y)]
    m.section = vault = Section(
        nodes={"a": (-30, 0), "b": (30, 0)},
        walls={("a", "b"): Spline(control_points, m.t, degree=4)},
    )
    m.steel = pyo.Constraint(expr=vault.area <= 140)

    m.shell = elasticity_block(
        vault,
        length=40,
        material=STEEL,
        supports=[Clamp(vault.end_face("a") + vault.end_face("b"))],
        loads=[Pressure(vault.face("a", "b", "left"), 2.0)],
    )
    m.compliance = pyo.Objective(expr=m.shell.outputs["compliance"])
    return m


if __name__ == "__main__":
    model = build()
    results = pyo.SolverFactory("inexact_l1sqp").solve(model, options={"levels": 2}, tee=True)
    pyo.assert_optimal_termination(results)
    print(f"Compliance: {pyo.value(model.compliance):.2f} N mm. Height: {model.section.polygon().bounds[3]:.2f} mm.")
    for variable in (model.shoulder_x, model.shoulder_y, model.crown_y, model.t):
        print(f"{variable.name} = {variable.value:.2f} mm")
