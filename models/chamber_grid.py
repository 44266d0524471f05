"""A grid of chambers in a fixed envelope: the stiffest cantilever for its area, loaded on top of the last column."""

from itertools import accumulate

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Force, Gravity, Section, elasticity_block, limits
from pyomo_inexact_models import material_named


def build(
    *,
    columns: int = 3,
    rows: int = 2,
    length: float = 80.0,
    force: float = 1000.0,
    pitch: float = 20.0,
    mean_thickness: float = 2.0,
    material: str = "aluminium",
) -> pyo.ConcreteModel:
    if not (1 <= columns <= 12 and 1 <= rows <= 12):
        raise ValueError(f"A chamber grid has 1 to 12 columns and rows, not {columns} by {rows}.")
    m = pyo.ConcreteModel("chamber_grid")
    m.width = pyo.Var(range(columns), bounds=(pitch / 2, 2 * pitch), initialize=pitch)
    m.height = pyo.Var(range(rows), bounds=(pitch / 2, 2 * pitch), initialize=pitch)
    gauges = 0.75 * mean_thickness, 2 * mean_thickness
    m.web = pyo.Var(range(columns + 1), bounds=gauges, initialize=mean_thickness)
    m.deck = pyo.Var(range(rows + 1), bounds=gauges, initialize=mean_thickness)

    x, y = [0, *accumulate(m.width.values())], [0, *accumulate(m.height.values())]
    node = {(i, j): f"{i}.{j}" for i in m.web for j in m.deck}
    decks = {(node[i, j], node[i + 1, j]): m.deck[j] for i in m.width for j in m.deck}
    webs = {(node[i, j], node[i, j + 1]): m.web[i] for i in m.web for j in m.height}
    m.section = section = Section(nodes={name: (x[i], y[j]) for (i, j), name in node.items()}, walls=decks | webs)

    m.area = pyo.Constraint(expr=section.area <= pyo.value(section.area))
    m.chamber = limits.chamber_area(section, at_least=pitch**2 / 2)
    m.total_width = pyo.Constraint(expr=x[-1] == columns * pitch)
    m.total_height = pyo.Constraint(expr=y[-1] == rows * pitch)

    top = section.face(node[columns - 1, rows], node[columns, rows], "left")
    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[Clamp("back")],
        loads=[Force(top, (0, -force, 0)), Gravity((0, -9810, 0))],
    )
    m.sag = pyo.Objective(expr=m.beam.outputs["mean_square_displacement"])
    return m
