"""Step 1: a start that can be evaluated, and the sizes that its values and gradients reveal."""

from dataclasses import replace

import numpy as np

from pyomo_inexact.sqp.correction import moved
from pyomo_inexact.sqp.endings import Ending, Stop
from pyomo_inexact.sqp.problem import Accuracy, EvaluationError
from pyomo_inexact.sqp.qp import solve_strict
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.scaling import row_sizes, violations, with_objective
from pyomo_inexact.sqp.subproblem import Subproblem

ROUNDS = 4
FAR = 30  # times the size of the variables


def initialize(run: Run) -> None:
    state = run.state
    _check_bounds(run)
    _probe_nearby(run)
    if run.method.adaptive and (better := _on_linear_rows(run)) is not None:
        before = state.x, state.values, state.derivatives, state.scaling
        state.x, state.scaling = better, state.scaling.at(better)
        try:
            _probe(run)
        except EvaluationError:
            state.x, state.values, state.derivatives, state.scaling = before
    scaling = with_objective(state.scaling, run.structure, run.values, run.derivatives, run.discretized)
    state.scaling = replace(scaling, rows=row_sizes(scaling, run.structure, run.values, run.derivatives))
    state.penalty = scaling.objective


def _probe_nearby(run: Run) -> None:
    """log x has no value on the bound x ≥ 0, and √(x² + y²) no slope at 0, yet both are fine close by."""
    state, lower, upper = run.state, run.structure.lower, run.structure.upper
    try:
        _probe(run)
    except EvaluationError:
        movable = (state.x == lower) | (state.x == upper) | (state.values is not None)
        margin = 0.01 * movable * np.minimum(state.scaling.variables, upper - lower)
        if not margin.any():
            raise
        state.x = np.where(state.x + margin <= upper, state.x + margin, state.x - margin)
        _probe(run)


def _on_linear_rows(run: Run) -> np.ndarray | None:
    """The nearest point that meets the linear rows, if it is so far off that the start says nothing of sizes."""
    structure, x, rows, d = run.structure, run.state.x, run.values.rows, run.state.scaling.variables
    jacobian = run.derivatives.jacobian * d
    sizes = np.abs(jacobian).max(axis=1, initial=0)
    far = violations(structure, rows) > FAR * sizes
    if not far.any():
        return None
    probe = moved(run, np.sin(1.0 + np.arange(len(x))))
    try:
        bends = run.problem.estimate(probe, run.values.outputs).rows - rows - jacobian @ ((probe - x) / d)
    except EvaluationError:
        return None
    linear = (np.abs(bends) < 1e-9 * sizes) & ~run.derivatives.row_weights.any(axis=1)
    if not np.any(far & linear):
        return None
    limits = [(limit - rows)[linear] / sizes[linear] for limit in (structure.row_lower, structure.row_upper)]
    box = (structure.lower - x) / d, (structure.upper - x) / d
    matrix = jacobian[linear] / sizes[linear, None]
    nearest = solve_strict(Subproblem(np.zeros(len(x)), np.eye(len(x)), matrix, limits[0], limits[1], *box))
    return None if nearest is None else moved(run, nearest.s)


def _check_bounds(run: Run) -> None:
    s = run.structure
    for names, lower, upper in ((s.variable_names, s.lower, s.upper), (s.row_names, s.row_lower, s.row_upper)):
        for i in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)).tolist():
            raise Stop(Ending.infeasible, f"No value of {names[i]} lies between its bounds {lower[i]} and {upper[i]}.")


def _probe(run: Run) -> None:
    """No tolerance can be chosen before the sizes are known: ask loosely, and again while errors drown the answer."""
    state = run.state
    request = np.full(1 + len(state.multipliers), np.inf)
    for _ in range(ROUNDS):
        state.values = values = run.evaluate(state.x, _split(request))
        sizes, errors = np.abs(np.append(values.objective, values.rows)), _joined(values.errors)
        if np.all(errors <= 0.2 * sizes):
            break
        request = _part(1e-3, np.maximum(sizes, errors))

    request = _part(0.5 * state.epsilon, np.where(sizes > 2 * errors, sizes, 1.0))
    for _ in range(ROUNDS):
        state.derivatives = derivatives = run.differentiate(state.x, values, _split(request))
        gradients = np.vstack([derivatives.gradient, derivatives.jacobian]) * state.scaling.variables
        slopes, errors = np.linalg.norm(gradients, axis=1), _joined(derivatives.errors)
        if np.all(errors <= 0.2 * slopes):
            break
        request = _part(1e-3, np.maximum(slopes, errors))


def _part(fraction: float, sizes: np.ndarray) -> np.ndarray:
    return np.where(sizes > 0, fraction * sizes, np.inf)


def _joined(accuracy: Accuracy) -> np.ndarray:
    return np.append(accuracy.objective, accuracy.rows)


def _split(numbers: np.ndarray) -> Accuracy:
    return Accuracy(float(numbers[0]), numbers[1:])
