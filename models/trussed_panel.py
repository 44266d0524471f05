r"""A floor panel with a truss core: the stiffest for its area under pressure, held along its two long edges.

left ── t0 ──── t1 ──── t2 ── right
  │   /    \  /    \  /    \   │
  b0 ────── b1 ──── b2 ────── b3
"""

from itertools import pairwise

import pyomo.environ as pyo

from pyomo_inexact import Clamp, Pressure, Section, elasticity_block
from pyomo_inexact_models import material_named


def build(
    *,
    bays: int = 3,
    pitch: float = 30.0,
    length: float = 60.0,
    pressure: float = 0.5,
    area_per_bay: float = 240.0,
    material: str = "aluminium",
) -> pyo.ConcreteModel:
    if not 1 <= bays <= 24:
        raise ValueError(f"A trussed panel has 1 to 24 bays, not {bays}.")
    m = pyo.ConcreteModel("trussed_panel")
    m.height = pyo.Var(bounds=(0.4 * pitch, pitch), initialize=0.6 * pitch)
    m.t = pyo.Var(["top", "core", "bottom"], bounds=(1.5, 3), initialize=2)

    bottom = {f"b{k}": (k * pitch, 0) for k in range(bays + 1)}
    ridges = {f"t{k}": ((k + 0.5) * pitch, m.height) for k in range(bays)}
    top = {"left": (0, m.height), **ridges, "right": (bays * pitch, m.height)}
    core = [(f"t{k}", f"b{k + step}") for k in range(bays) for step in (0, 1)]
    edges = [("left", "b0"), (f"b{bays}", "right")]
    m.section = section = Section(
        nodes=bottom | top,
        walls=dict.fromkeys(pairwise(top), m.t["top"])
        | dict.fromkeys(core + edges, m.t["core"])
        | dict.fromkeys(pairwise(bottom), m.t["bottom"]),
    )

    m.area = pyo.Constraint(expr=section.area <= bays * area_per_bay)

    m.beam = elasticity_block(
        section,
        length=length,
        material=material_named(material),
        supports=[Clamp(section.face(*edge, "right")) for edge in edges],
        loads=[Pressure(section.face_along(list(top), "left"), pressure)],
    )
    m.compliance = pyo.Objective(expr=m.beam.outputs["compliance"])
    return m
