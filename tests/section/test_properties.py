"""Areas and moments against closed forms and shapely."""

import pickle
from itertools import pairwise

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
import shapely
from pytest import approx
from scipy.spatial import Delaunay

from pyomo_inexact import Section


def value(expressions):
    return [pyo.value(expression) for expression in expressions]


def second_moments(polygon):
    """By the edge-midpoint rule on shapely's triangles, which is exact for quadratics."""
    triangles = shapely.constrained_delaunay_triangles(polygon).geoms
    rings = np.array([triangle.exterior.coords for triangle in triangles]) - polygon.centroid.coords[0]
    x, y = ((rings[:, 1:] + rings[:, :-1]) / 2).T
    return [np.mean(f, axis=0) @ shapely.area(triangles) for f in (y * y, x * x, x * y)]


def random_model(seed):
    """A spanning tree of a jittered triangular lattice, and some more of its edges. Everything is a variable."""
    random = np.random.default_rng(seed)
    points = np.array([(20 * i + 10 * (j % 2), 17 * j) for i in range(3) for j in range(3)]) + random.uniform(
        -2, 2, (9, 2)
    )
    lattice = nx.Graph()
    for triangle in Delaunay(points).simplices.tolist():
        for p, q in pairwise(triangle + triangle[:1]):
            if np.hypot(*(points[p] - points[q])) < 27:
                lattice.add_edge(p, q, weight=random.random())
    tree = nx.minimum_spanning_tree(lattice)
    walls = [wall for wall in lattice.edges if tree.has_edge(*wall) or random.random() < 0.5]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(9), range(2), initialize=dict(np.ndenumerate(points)))
    m.t = pyo.Var(walls, initialize=dict(zip(walls, random.uniform(1, 1.2, len(walls)), strict=True)))
    m.section = Section({k: (m.x[k, 0], m.x[k, 1]) for k in range(9)}, dict(m.t.items()))
    for variable in m.component_data_objects(pyo.Var):
        variable.value += random.uniform(-0.01, 0.01)
    return m


@pytest.mark.parametrize("seed", range(6))
def test_random_sections_agree_with_shapely(seed):
    section = (m := random_model(seed)).section
    polygon, corners = section.polygon(), section.corner_values()
    section.check(corners)
    assert pyo.value(section.area) == approx(polygon.area, rel=1e-11)
    assert value(section.centroid) == approx(polygon.centroid.coords[0], rel=1e-11)
    assert value(section.second_moments) == approx(second_moments(polygon), rel=1e-8)
    assert len(section.chambers) == len(m.t) - 9 + 1
    holes = sorted(shapely.Polygon(ring).area for ring in polygon.interiors)
    assert sorted(value(section.chamber_area(*nodes) for nodes in section.chambers)) == approx(holes)

    pieces = [shapely.Polygon(corners[list(piece.corners)]) for piece in section.layout.strips + section.layout.joints]
    assert all(piece.exterior.is_ccw for piece in pieces)
    assert sum(shapely.area(pieces)) == approx(polygon.area)
    assert shapely.union_all(pieces).symmetric_difference(polygon).area < 1e-9
    for strip in section.layout.strips:
        p, q = (complex(*value(section.nodes[node])) for node in strip.wall)
        to_the_left = ((corners[list(strip.corners)] @ [1, 1j] - p) * abs(q - p) / (q - p)).imag
        assert to_the_left == approx(np.array([-0.5, -0.5, 0.5, 0.5]) * strip.thickness.value)


@pytest.mark.parametrize("seed", range(5))
def test_a_folded_sheet_is_the_mitred_buffer_of_its_midline(seed):
    random = np.random.default_rng(seed)
    points = np.c_[10 * np.arange(7), random.uniform(-8, 8, 7)]
    section = Section(dict(enumerate(points)), dict.fromkeys(pairwise(range(7)), 2))
    sheet = shapely.LineString(points).buffer(1, cap_style="flat", join_style="mitre", mitre_limit=99)
    assert section.polygon().symmetric_difference(sheet).area < 1e-9
    assert not section.layout.joints


def test_tube_with_four_thicknesses(tube):
    assert pyo.value(tube.section.area) == approx(43 * 32 - 37 * 28)
    assert pyo.value(tube.section.chamber_area("c", "b", "a", "d")) == approx(37 * 28)
    assert tube.section.chambers == [("a", "b", "c", "d")]
    assert pyo.value(tube.section.wall_length("c", "b")) == approx(30)


def test_walls_that_never_turn_give_polynomials(tube):
    assert tube.section.area.polynomial_degree() == 2
    directions = [(np.cos(angle), np.sin(angle)) for angle in np.arange(5) * 0.4 * np.pi]
    nodes = {k: (tube.width * x, tube.width * y) for k, (x, y) in enumerate(directions)}
    pentagon = Section(nodes, {(k, (k + 1) % 5): tube.t["ab"] for k in range(5)})
    assert pentagon.area.polynomial_degree() == 2
    assert pyo.value(pentagon.area) == approx(5 * 80 * np.sin(np.pi / 5))


def test_walls_in_line_keep_their_own_corners():
    nodes = {"a": (-10, 0), "b": (0, 0), "c": (10, 0), "d": (0, -10)}
    tee = Section(nodes, {("a", "b"): 2, ("b", "c"): 4, ("b", "d"): 3})
    (joint,) = tee.layout.joints
    assert set(map(tuple, tee.corner_values()[list(joint.corners)])) == {(-1.5, -1), (-1.5, 1), (1.5, -2), (1.5, 2)}


def test_two_thicknesses_in_line_taper_and_one_does_not():
    m = pyo.ConcreteModel()
    m.t = pyo.Var([0, 1], initialize=2)
    nodes = {"a": (0, 0), "b": (10, 0), "c": (30, 0)}
    assert not Section(nodes, {("a", "b"): 2 * m.t[0], ("b", "c"): m.t[0] * 2}).layout.joints
    stepped = Section(nodes, {("a", "b"): m.t[0], ("b", "c"): m.t[1]})
    for m.t[1].value in (0.5, 2, 7):
        stepped.check()
        assert pyo.value(stepped.area) == approx(20 + 20 * m.t[1].value)


def test_a_mitre_of_one_thickness_passes_through_a_straight_angle():
    m = pyo.ConcreteModel()
    m.rise = pyo.Var(initialize=0)
    roof = Section({"a": (-10, 0), "b": (0, m.rise), "c": (10, 0)}, {("a", "b"): 2, ("b", "c"): 2})
    for m.rise.value in (-5, -1e-9, 0, 1e-9, 5):
        roof.check()
        assert pyo.value(roof.area) == approx(4 * np.hypot(10, m.rise.value), rel=1e-13)


def test_parameters_fixed_variables_and_named_expressions_stay_live():
    m = pyo.ConcreteModel()
    m.x, m.y, m.t = pyo.Var(initialize=3), pyo.Param(initialize=0, mutable=True), pyo.Expression(expr=1)
    m.x.fix()
    section = Section({"a": (0, 0), "b": (m.x, m.y)}, {("a", "b"): m.t})
    m.x.fix(6), m.y.set_value(8), m.t.set_value(2)
    assert pyo.value(section.area) == approx(20)


@pytest.mark.parametrize(("unit", "offset"), [(1e-6, 0), (1e-3, 0), (1e6, 0), (1, 1e6)])
def test_any_units_and_any_place(unit, offset):
    nodes = {name: (offset + unit * x, offset + unit * y) for name, x, y in [("a", 0, 0), ("b", 40, 0), ("c", 0, 30)]}
    section = Section(nodes, dict.fromkeys([("a", "b"), ("b", "c"), ("c", "a")], 2 * unit))
    assert section.area == approx(240 * unit**2, rel=1e-9, abs=0)
    assert section.chamber_area("a", "b", "c") == approx(600 * 0.9**2 * unit**2, rel=1e-9, abs=0)


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_follows_its_own_variables(tube, copy):
    tube.plain = Section({1: (0, 0), 2: (5, 0)}, {(1, 2): 2})
    before = pyo.value(tube.section.area)
    tube.top = tube.section.face("c", "d", "right")
    other = copy(tube)
    other.width.value += 10
    assert pyo.value(other.section.area) == approx(other.section.polygon().area) == before + 40
    assert pyo.value(tube.section.area) == before
    assert other.plain.area == 10
    assert other.top.layout is other.section.layout
