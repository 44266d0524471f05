"""The stiffest rectangular tube for a given amount of steel. Units are mm, N and tonnes."""

import pyomo.environ as pyo

from pyomo_inexact import STEEL, Clamp, Force, Gravity, Section, analyze, elasticity_block


def build() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("tube")
    m.width = pyo.Var(bounds=(20, 60), initialize=40)
    m.height = pyo.Var(bounds=(20, 60), initialize=40)
    m.t = pyo.Var(["floor", "sides", "roof"], bounds=(1, 4), initialize=2)

    corners = {"a": (0, 0), "b": (m.width, 0), "c": (m.width, m.height), "d": (0, m.height)}
    gauges = {("a", "b"): m.t["floor"], ("b", "c"): m.t["sides"], ("c", "d"): m.t["roof"], ("d", "a"): m.t["sides"]}
    m.section = Section(corners, gauges)
    m.steel = pyo.Constraint(expr=m.section.area <= 320)
    m.duct = pyo.Constraint(expr=m.section.chamber_area(*corners) >= 1200)

    roof = m.section.face("d", "c", "left")
    loads = [Force(roof, (0, -1000, 0)), Gravity((0, -9810, 0))]
    m.beam = elasticity_block(m.section, length=200, material=STEEL, supports=[Clamp("back")], loads=loads)
    m.sag = pyo.Objective(expr=m.beam.outputs["mean_square_displacement"])
    return m


if __name__ == "__main__":
    model = build()
    before = analyze(model.beam, levels=3).outputs["mean_square_displacement"]
    results = pyo.SolverFactory("inexact_l1sqp").solve(model, options={"levels": 3}, tee=True)
    pyo.assert_optimal_termination(results)
    print(f"Mean square displacement: {before:.3e} before, {pyo.value(model.sag):.3e} after")
    for variable in (model.width, model.height, *model.t.values()):
        print(f"{variable.name} = {variable.value:.2f} mm")
