"""A PDE of your own: the cooling fin that sheds the most heat with a given amount of metal.

Heat enters the fin at its hot root and leaves to the air through its flanks. The design is the fin's length and three
control values of its thickness. Lengths are in mm, and temperatures in K above the air's. Schmidt's theory of thin
fins gives a concave parabola that ends in an edge: 84.3 mm long, 3.56 mm thick at the root, and shedding 0.506 W/mm.
"""

import numpy as np
import pyomo.environ as pyo
from skfem import BilinearForm, ElementTriP2, Functional, MeshTri
from skfem.helpers import dot, grad

from pyomo_inexact import pde_block, pde_solution


@BilinearForm
def conduction(u, v, w):
    return w.conductivity * dot(grad(u), grad(v))


@BilinearForm
def convection(u, v, w):
    return w.film * u * v


@Functional
def heat_shed(w):
    return w.film * w.u


def fin_shape(x, w):
    """Maps the unit square onto the fin, whose thickness is a parabola along its length."""
    s, (root, middle, tip) = x[0], w.thickness
    thickness = root * (1 - s) ** 2 + 2 * middle * s * (1 - s) + tip * s**2
    return w.length * s, thickness * (x[1] - 0.5)


square = MeshTri.init_tensor(np.linspace(0, 1, 41), np.linspace(0, 1, 3))
square = square.with_boundaries({"root": lambda x: x[0] == 0, "air": lambda x: x[0] > 0})

m = pyo.ConcreteModel()
m.length = pyo.Var(bounds=(10, 200), initialize=40)
m.thickness = pyo.Var(range(3), bounds=(0.01, 10), initialize=2.5)
m.fin = pde_block(
    square,
    ElementTriP2(),
    bilinear=[conduction, {"air": convection}],
    dirichlet={"root": 60},
    outputs={"heat": {"air": heat_shed}},
    parameters={"conductivity": 0.2, "film": 1e-4, "length": m.length, "thickness": m.thickness},
    move=fin_shape,
)
m.metal = pyo.Constraint(expr=m.length * sum(m.thickness.values()) / 3 <= 100)
m.heat = pyo.Objective(expr=m.fin.outputs["heat"], sense=pyo.maximize)

results = pyo.SolverFactory("inexact_l1sqp").solve(m, options={"levels": 4}, tee=True)
pyo.assert_optimal_termination(results)

basis, temperature = pde_solution(m.fin)  # for skfem.visuals, or basis.mesh.save
print(f"length {m.length.value:.1f} mm, thickness", *(f"{t.value:.2f}" for t in m.thickness.values()), "mm")
print(f"coolest point {temperature.min():.1f} K, on {basis.mesh.nelements} elements")
print(f"heat shed {pyo.value(m.heat):.5f} W per mm of depth")
