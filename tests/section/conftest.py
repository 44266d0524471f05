import pyomo.environ as pyo
import pytest

from pyomo_inexact import Section


@pytest.fixture
def tube():
    """A 40 by 30 tube between midlines, with a thickness variable for each wall."""
    m = pyo.ConcreteModel()
    m.width, m.height = pyo.Var(initialize=40), pyo.Var(initialize=30)
    m.t = pyo.Var(["ab", "bc", "cd", "da"], initialize={"ab": 1, "bc": 2, "cd": 3, "da": 4})
    m.section = Section(
        nodes={"a": (0, 0), "b": (m.width, 0), "c": (m.width, m.height), "d": (0, m.height)},
        walls={tuple(wall): thickness for wall, thickness in m.t.items()},
    )
    return m
