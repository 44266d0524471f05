"""Optimize an iterative simulation, which gets cheaper when it is asked for less.

Four heaters warm a rod whose ends are kept cold. Which powers bring it nearest to 1 degree, within a budget?
"""

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import diags_array
from scipy.sparse.linalg import cg

from pyomo_inexact import check_gradient, inexact_block

HEATERS = np.array([0.1, 0.35, 0.6, 0.9])
COOLING = 40.0  # to the air; it also bounds the operator's eigenvalues from below


class Rod:
    """Half the mean square of T − 1, where −T″ + COOLING T is the heat put in."""

    def __init__(self, points=99):
        self.iterations = 0
        self.discretize(points)

    def discretize(self, points):
        x, h = np.linspace(0, 1, points + 2)[1:-1], 1 / (points + 1)
        self.operator = diags_array([-1 / h**2, 2 / h**2 + COOLING, -1 / h**2], offsets=[-1, 0, 1], shape=(points,) * 2)
        self.sources = np.exp(-(((x[:, None] - HEATERS) / 0.08) ** 2))
        self.state, self.adjoint, self.root_h = np.zeros(points), np.zeros(points), np.sqrt(h)

    def solve(self, load, start, error):
        """To this root mean square error, which is at most the residual's divided by COOLING."""

        def count(_):
            self.iterations += 1

        return cg(self.operator, load, start, rtol=1e-14, atol=COOLING * error / self.root_h, callback=count)[0]

    def value(self, u, tol):
        largest_miss = 1 + self.root_h * np.linalg.norm(self.sources @ u) / COOLING
        self.state = self.solve(self.sources @ u, self.state, min(tol / (2 * largest_miss), np.sqrt(tol)))
        return self.root_h**2 * (np.sum((self.state - 1) ** 2) + 1) / 2  # the trapezoidal rule, with T = 0 at the ends

    def gradient(self, u, tol):
        error = tol / (2 * self.root_h * np.linalg.norm(self.sources))  # half from the state, half from the adjoint
        self.state = self.solve(self.sources @ u, self.state, COOLING * error)
        self.adjoint = self.solve(self.state - 1, self.adjoint, error)
        return self.root_h**2 * self.sources.T @ self.adjoint

    def refine(self, u):
        self.discretize(2 * len(self.state) + 1)


def build(rod=None):
    m = pyo.ConcreteModel()
    m.power = pyo.Var(range(len(HEATERS)), bounds=(0, 250), initialize=50)
    m.budget = pyo.Constraint(expr=sum(m.power.values()) <= 400)
    m.rod = inexact_block(rod or Rod(), inputs=m.power)
    m.miss = pyo.Objective(expr=m.rod.outputs["value"])
    return m


if __name__ == "__main__":
    print(check_gradient(build().rod), end="\n\n")
    model = build(rod := Rod())
    pyo.assert_optimal_termination(pyo.SolverFactory("inexact_l1sqp").solve(model, options={"levels": 3}, tee=True))
    print("powers:", *(f"{power.value:.1f}" for power in model.power.values()))
    print("CG iterations:", rod.iterations)
