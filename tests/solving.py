"""Small models and simulations for the solver's tests."""

import numpy as np
import pyomo.environ as pyo

from pyomo_inexact import inexact_block


def solve(model, **options):
    return pyo.SolverFactory("inexact_l1sqp").solve(model, **options)


class Function:
    """A simulation made of two functions of `u`. It keeps each point and tolerance that it was asked for."""

    def __init__(self, value, gradient):
        self._value, self._gradient, self.points, self.tolerances = value, gradient, [], []

    def value(self, u, tol):
        self.points.append(np.array(u))
        self.tolerances.append(tol)
        return self._value(np.array(u))

    def gradient(self, u, tol):
        self.points.append(np.array(u))
        return np.atleast_1d(self._gradient(np.array(u)))


def parabola(centre):
    return Function(lambda u: (u[0] - centre) ** 2, lambda u: 2 * (u - centre))


def boxed(simulation, start, bounds=None):
    """Minimize a simulation of the variables `x`."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(start)), bounds=bounds)
    for variable, value in zip(m.x.values(), start, strict=True):
        variable.set_value(value, skip_validation=True)
    m.box = inexact_block(simulation, inputs=list(m.x.values()))
    m.objective = pyo.Objective(expr=m.box.outputs["value"])
    return m


def algebraic(objective, start, rows=lambda *x: [], bounds=None, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(start)), initialize=dict(enumerate(start)), bounds=bounds)
    m.objective = pyo.Objective(expr=objective(*m.x.values()), sense=sense)
    m.rows = pyo.Constraint(pyo.Any)
    for number, row in enumerate(rows(*m.x.values())):
        m.rows[number] = row
    return m


def point(m):
    return [variable.value for variable in m.x.values()]


class Cantilever:
    """The deflection Σ cᵢ/xᵢ³ of a stepped beam, as a discretization would give it.

    Level l is off by terms in h = 2⁻ˡ, and each answer is wrong by as much as its tolerance allows.
    """

    SHARES = np.array([61.0, 37, 19, 7, 1])

    def __init__(self, unit=1.0, fits=99):
        self.level, self.unit, self.fits, self.calls = 1, unit, fits, 0

    def shares(self):
        return self.SHARES * (1 - 0.2 * 2.0**-self.level * np.linspace(0.5, 1.5, 5))

    def optimum(self, volume=20):
        """The least deflection on this level under Σ xᵢ ≤ volume, where xᵢ is proportional to cᵢ^¼."""
        return self.unit * np.sum(self.shares() ** 0.25) ** 4 / volume**3

    def value(self, u, tol):
        self.calls += 1
        return self.unit * np.sum(self.shares() / u**3) + tol * np.sin(1e6 * u.sum())

    def gradient(self, u, tol):
        self.calls += 1
        error = np.sin(1e6 * u + np.arange(5))
        return -3 * self.unit * self.shares() / u**4 + tol * error / np.linalg.norm(error)

    def refine(self, u):
        if self.level >= self.fits:
            raise MemoryError("It would need 99 GiB.")
        self.level += 1


def cantilever(simulation, volume=20):
    m = boxed(simulation, [4.0] * 5, bounds=(1, 10))
    m.volume = pyo.Param(initialize=volume, mutable=True)
    m.steel = pyo.Constraint(expr=sum(m.x.values()) <= m.volume)
    return m
