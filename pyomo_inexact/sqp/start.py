"""Step 1: a start that can be evaluated, and the sizes that its values and gradients reveal."""

from dataclasses import replace

import numpy as np

from .endings import Ending, Stop
from .problem import Accuracy, EvaluationError
from .run import Run
from .scaling import row_sizes, with_objective

ROUNDS = 4


def initialize(run: Run) -> None:
    state, structure = run.state, run.structure
    _check_bounds(run)
    try:
        _probe(run)
    except EvaluationError:  # √x and log x are defined, with their slopes, only inside the bound x ≥ 0
        margin = 0.01 * np.minimum(state.scaling.variables, structure.upper - structure.lower)
        inside = state.x + margin * (state.x == structure.lower) - margin * (state.x == structure.upper)
        if np.array_equal(inside, state.x):
            raise
        state.x = inside
        _probe(run)
    scaling = with_objective(state.scaling, structure, run.values, run.derivatives, run.discretized)
    state.scaling = replace(scaling, rows=row_sizes(scaling, structure, run.values, run.derivatives))
    state.penalty = scaling.objective


def _check_bounds(run: Run) -> None:
    s = run.structure
    for names, lower, upper in ((s.variable_names, s.lower, s.upper), (s.row_names, s.row_lower, s.row_upper)):
        for i in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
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
