import pyomo.environ as pyo
import pytest

from pyomo_inexact import Clamp, Force, Material, Numerics, Section, elasticity_block


@pytest.fixture
def bar():
    """A tube pulled along its axis without lateral contraction: stress 1000 / 280 everywhere, u = stress z / E."""
    m = pyo.ConcreteModel("bar")
    m.width, m.t = pyo.Var(bounds=(20, 60), initialize=40), pyo.Var(bounds=(1, 4), initialize=2)
    m.section = Section(
        nodes={"a": (0, 0), "b": (m.width, 0), "c": (m.width, 30), "d": (0, 30)},
        walls=dict.fromkeys([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")], m.t),
    )
    m.beam = elasticity_block(
        m.section,
        length=50,
        material=Material(young=1000, poisson=0),
        supports=[Clamp("back")],
        loads=[Force("front", (0, 0, 1000))],
        numerics=Numerics(first_elements=600),
    )
    return m


@pytest.fixture
def plain():
    """Each limit's gain is known: 2 (3 − 1) = 4 for `cap`, 2 for y's bound, and 6 for lowering `tie`."""
    m = pyo.ConcreteModel("plain")
    m.x, m.y, m.z = pyo.Var(initialize=0.5), pyo.Var(bounds=(2, 9), initialize=5), pyo.Var(initialize=3)
    m.cap = pyo.Constraint(expr=m.x <= 1)
    m.tie = pyo.Constraint(expr=m.z == 3)
    m.loose = pyo.Constraint(expr=1e-9 * (m.x + m.y) <= 4e-9)
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y - 1) ** 2 + m.z**2)
    return m
