"""A profile's checkpoint holds meshes and solutions, which later releases must still continue from."""

from pathlib import Path

import pyomo.environ as pyo
import pytest
from profile_cases import cantilever

FORMAT_1 = Path(__file__).with_name("checkpoint_format_1.npz")


def model():
    m = cantilever(first_elements=200)
    m.steel = pyo.Constraint(expr=m.t * (m.width + 15) <= 70)
    m.sag = pyo.Objective(expr=m.beam.outputs["mean_square_displacement"])
    return m


def test_format_1_still_opens():
    """The file was written at the end of level 2. It must never be written anew."""
    solver, reported = pyo.SolverFactory("inexact_l1sqp"), []
    resumed = solver.solve(model(), levels=3, resume=FORMAT_1, callback=reported.append)
    assert (resumed.ending, {record.level for record in reported}) == ("optimal", {3})
    assert resumed.levels[2].objective == pytest.approx(solver.solve(model(), levels=3).levels[2].objective, rel=0.01)
