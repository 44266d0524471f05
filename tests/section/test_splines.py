"""Curved walls against circles, SciPy's B-splines and shapely's buffers."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
import shapely
from pytest import approx
from scipy.integrate import quad
from scipy.interpolate import BSpline

from pyomo_inexact import Section, Spline


def test_a_ring_of_four_arcs():
    m = pyo.ConcreteModel()
    m.radius, m.t = pyo.Var(initialize=15), pyo.Var(initialize=2)

    def at(z):
        return 3 + m.radius * z.real, m.radius * z.imag

    m.ring = Section(
        {k: at(1j**k) for k in range(4)},
        {(k, (k + 1) % 4): Spline([at(1j**k * (1 + 1j))], m.t, weights=[math.sqrt(0.5)]) for k in range(4)},
    )
    other = pickle.loads(pickle.dumps(m.clone()))
    other.radius.value, other.t.value = 20, 8
    ring = other.ring
    assert not ring.layout.joints
    assert pyo.value(ring.area) == approx(math.pi * (24**2 - 16**2), rel=1e-9)
    assert pyo.value(ring.chamber_area(0, 1, 2, 3)) == approx(math.pi * 16**2, rel=1e-9)
    assert pyo.value(ring.wall_length(0, 1)) == approx(10 * math.pi, rel=1e-9)
    assert [pyo.value(x) for x in ring.centroid] == approx([3, 0], abs=1e-9)
    moment = math.pi / 4 * (24**4 - 16**4)
    assert [pyo.value(x) / moment for x in ring.second_moments] == approx([1, 1, 0], abs=1e-9)
    assert np.hypot(*(np.array(ring.polygon().exterior.coords) - (3, 0)).T) == approx(24, rel=1e-8)


@pytest.mark.parametrize(("degree", "seed"), [(2, 0), (3, 1), (3, 2), (5, 3)])
def test_a_wall_that_starts_straight_follows_scipys_spline_once_bent(degree, seed):
    m = pyo.ConcreteModel()
    m.y = pyo.Var(range(1, 6), initialize=0)
    wall = Spline([(10 * k, m.y[k]) for k in m.y], 2, degree=degree)
    section = Section({"a": (0, 0), "b": (60, 0)}, {("a", "b"): wall})
    heights = np.random.default_rng(seed).uniform(-4, 4, 5)
    m.y.set_values(dict(enumerate(heights, start=1)))
    section.check()

    knots = np.r_[[0] * degree, np.linspace(0, 1, 8 - degree), [1] * degree]
    midline = BSpline(knots, np.c_[10 * np.arange(7), np.pad(heights, 1)], degree)
    length = quad(lambda s: np.hypot(*midline(s, nu=1)), 0, 1, points=knots)[0]
    assert pyo.value(section.wall_length("a", "b")) == approx(length, rel=1e-8)
    assert pyo.value(section.area) == approx(2 * length, rel=1e-7)
    band = shapely.LineString(midline(np.linspace(0, 1, 400))).buffer(1, cap_style="flat")
    assert section.polygon().symmetric_difference(band).area < 5e-4 * band.area


def test_a_curved_wall_between_mitres_keeps_its_thickness_and_its_integrals():
    nodes = {"a": (0, 0), "b": (40, 0), "c": (10, -20)}
    section = Section(nodes, {("a", "b"): Spline([(10, 12), (35, 9)], 2), ("b", "c"): 3, ("c", "a"): 1.5})
    polygon = section.polygon()
    assert section.area == approx(polygon.area, rel=2e-5)
    assert section.centroid == approx(polygon.centroid.coords[0], abs=1e-3)
    assert section.chamber_area(*"abc") == approx(shapely.Polygon(polygon.interiors[0]).area, rel=2e-5)
    strip = section.strip("a", "b")
    inner = shapely.points(section.corner_values()[list(strip.curve.right[3:-3])])
    assert shapely.distance(inner, polygon.exterior) == approx(
        2, rel=0.03
    )  # the mitres shift corners along the tangents
