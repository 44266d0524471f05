"""The sizes of variables, objective and rows, which free the method's constants from the model's units."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_inexact.sqp.problem import Derivatives, Structure, Values

ROW_DRIFT = 10.0


@dataclass(frozen=True)
class Scaling:
    """Only `rows` enters the merit function. The others shape steps and tolerances, and follow the iterates freely."""

    typical: np.ndarray  # the least size of each variable
    variables: np.ndarray
    rows: np.ndarray
    objective: float = 1.0  # what the objective changes by when a variable changes by its size, or `value` if larger
    value: float = 1.0  # what a decrease of the objective is compared with
    first_slope: float = 0.0  # `objective` at the start; 0 until that is known

    def at(self, x: np.ndarray) -> "Scaling":
        return replace(self, variables=np.maximum(np.abs(x), self.typical))


def initial_scaling(structure: Structure, x: np.ndarray) -> Scaling:
    size = np.abs(x)
    given = size[size > 0]
    span = np.where(structure.upper > structure.lower, structure.upper - structure.lower, np.inf)
    usual = float(np.median(given)) if given.size else 1.0
    # A start at or near zero says nothing of a variable's size; the other variables and the bounds do.
    least = np.minimum(span, np.where(size > 0, 0.1 * min(1.0, size.max(initial=0)), usual))
    typical = np.maximum(size, least)
    one_sided = (structure.lower > 0) | (structure.upper < 0)
    typical = np.where(one_sided, 0.1 * typical, typical)
    typical = np.where(np.isnan(structure.variable_factors), typical, 1 / np.abs(structure.variable_factors))
    return Scaling(typical, typical, np.ones(len(structure.row_lower))).at(x)


def with_objective(
    scaling: Scaling, structure: Structure, values: Values, derivatives: Derivatives, discretized: bool
) -> Scaling:
    slope = float(np.abs(scaling.variables * derivatives.gradient).max(initial=0))
    size = abs(values.objective)
    if scaling.first_slope == 0:
        known = slope if slope > 2 * derivatives.errors.objective else size if size > 2 * values.errors.objective else 1
        scaling = replace(scaling, first_slope=float(known))
    # The floor serves an optimal value of 0. The first slope keeps a constant term from loosening the tolerances.
    floor = min(1.0, 0.01 * scaling.first_slope)
    if not np.isnan(structure.objective_factor):
        floor = min(floor, 1 / abs(structure.objective_factor))
    value = max(size if discretized else min(size, scaling.first_slope), 1e-6 * size, floor)
    return replace(scaling, objective=max(slope, value), value=value)


def row_slopes(scaling: Scaling, derivatives: Derivatives) -> np.ndarray:
    return np.abs(derivatives.jacobian * scaling.variables).max(axis=1, initial=0)


def row_sizes(scaling: Scaling, structure: Structure, values: Values, derivatives: Derivatives) -> np.ndarray:
    sizes = np.maximum(row_slopes(scaling, derivatives), 0.01 * violations(structure, values.rows))
    sizes = np.where(sizes > 0, np.maximum(sizes, 1e-3 * np.abs(values.rows)), scaling.rows)
    return np.where(np.isnan(structure.row_factors), sizes, 1 / np.abs(structure.row_factors))


def have_drifted(old: np.ndarray, new: np.ndarray) -> bool:
    return bool(np.any((new > ROW_DRIFT * old) | (old > ROW_DRIFT * new)))


def violations(structure: Structure, rows: np.ndarray) -> np.ndarray:
    return np.maximum(-slacks(structure, rows), 0)


def slacks(structure: Structure, rows: np.ndarray) -> np.ndarray:
    """The distance of each row from its nearer bound; negative where it is violated."""
    return np.minimum(rows - structure.row_lower, structure.row_upper - rows)
