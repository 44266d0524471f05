"""A section that is no solid is refused in the designer's terms."""

import math

import pyomo.environ as pyo
import pytest

from pyomo_inexact import Section, Spline

POINTS = {"a": (0, 0), "b": (10, 0), "c": (10, 10), "d": (0, 10), "m": (5, 0), "o": (0, 0), "n": (5, 1.5)}


@pytest.mark.parametrize(
    ("walls", "message"),
    [
        ({"ab": 1, "cd": 1}, "disconnected.*wall c-d to wall a-b"),
        ({"ac": 1, "cb": 1, "bd": 1}, "crosses itself: wall a-c runs into wall b-d"),
        ({"ab": 1, "bc": 1, "cm": 1}, "crosses itself: wall a-b runs into wall c-m"),
        ({"ab": 1, "am": 1}, "crosses itself: wall a-b runs into wall a-m"),
        ({"ab": 3, "bc": 1, "cd": 1, "dn": 1}, "crosses itself.*(a-b.*d-n|d-n.*a-b)"),
        ({"ab": 1, "ao": 1}, "Wall a-o has no length"),
        ({"aa": 1}, "Wall a-a has no length"),
        ({"ab": 1, "bc": 0}, "Wall b-c has no thickness"),
        ({"ab": -1}, "Wall a-b has no thickness"),
        ({"ab": math.nan}, "thickness of wall a-b is not a finite"),
        ({"ab": 1, "bz": 1}, "Wall b-z ends at the unknown node 'z'"),
        ({"ab": 1, "ba": 2}, "Wall b-a is given twice"),
        ({"abc": 1}, "must be a pair of nodes"),
        ({"ab": 1, "bc": 25}, "Wall a-b has no length on its left side"),
        ({"ab": 10, "bc": 10, "cd": 10, "da": 10}, "Chamber a-b-c-d has closed"),
        ({}, "at least one wall"),
        ({"ab": Spline([], 1)}, "wall a-b needs a control point"),
        ({"ab": Spline([(5, 5)], 1, degree=1)}, "wall a-b needs a whole degree"),
        ({"ab": Spline([(5, 5)], 1, weights=[0])}, "wall a-b needs one positive number"),
        ({"ab": Spline([(0, 0), (5, 5)], 1)}, "wall a-b has a cusp, or a control point on a node"),
        ({"ab": Spline([(5, 20)], 4)}, "Wall a-b .*bends too tightly"),
        ({"ab": Spline([(5, 30)], 0.1), "bc": 1, "cd": 1}, "wall a-b runs into wall c-d"),
        ({"ab": Spline([(30, 20), (-20, 20)], 0.1)}, "crosses itself: wall a-b runs into wall a-b"),
    ],
)
def test_bad_walls(walls, message):
    nodes = {node: point for node, point in POINTS.items() if node in "".join(walls)}
    with pytest.raises(ValueError, match=message):
        Section(nodes, {tuple(wall): thickness for wall, thickness in walls.items()})


def test_bad_nodes_and_expressions():
    m = pyo.ConcreteModel()
    m.unset, m.many = pyo.Var(), pyo.Var([1, 2], initialize=1)
    with pytest.raises(ValueError, match="thickness of wall a-b depends on unset, which has no value"):
        Section({"a": (0, 0), "b": (9, 0)}, {("a", "b"): 2 * m.unset})
    with pytest.raises(ValueError, match="y of node b of wall a-b depends on unset"):
        Section({"a": (0, 0), "b": (9, m.unset)}, {("a", "b"): 1})
    with pytest.raises(ValueError, match="node b of wall a-b must be a pair"):
        Section({"a": (0, 0), "b": (9, 0, 0)}, {("a", "b"): 1})
    with pytest.raises(ValueError, match="no wall meets node c"):
        Section({"a": (0, 0), "b": (9, 0), "c": (5, 5)}, {("a", "b"): 1})
    for thickness in (m.many, "2", None):
        with pytest.raises(TypeError, match="thickness of wall a-b must be a number or a scalar"):
            Section({"a": (0, 0), "b": (9, 0)}, {("a", "b"): thickness})


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("width", 2.9, "Chamber a-b-c-d has closed"),
        ("height", -30, "Chamber a-b-c-d has closed"),
        ("t[bc]", 0, "Wall b-c has no thickness"),
        ("t[cd]", -1, "Wall c-d has no thickness"),
        ("width", math.nan, "Wall a-b has a corner that is not a finite"),
    ],
)
def test_bad_trial_designs(tube, variable, value, message):
    tube.find_component(variable).value = value
    with pytest.raises(ValueError, match=message):
        tube.section.check(tube.section.corner_values())


def test_an_inverted_joint_names_its_walls():
    m = pyo.ConcreteModel()
    m.t = pyo.Var(initialize=1)
    nodes = {"a": (-50, 0), "b": (0, 0), "c": (50, 0), "d": (50, 20)}
    section = Section(nodes, {("a", "b"): m.t, ("b", "c"): 1, ("b", "d"): 1})
    m.t.value = 6
    with pytest.raises(ValueError, match="joint of walls a-b, b-c, b-d at node b is inverted"):
        section.check()
