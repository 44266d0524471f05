"""What is known of the discretization error on the current level, and whether another level follows."""

import numpy as np

from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.scaling import slacks


def estimate_once(run: Run) -> None:
    """Ask the boxes once a level, near its optimum. Where they do not know, the last level's change stands in."""
    state = run.state
    if state.output_errors is None:
        errors = np.abs(run.problem.discretization_errors(state.x))
        state.output_errors = (
            errors if state.level_change is None else np.where(np.isnan(errors), state.level_change, errors)
        )


def merit_error(run: Run) -> float:
    """The error of the optimal value, through the objective and the active rows; 0 while it is unknown."""
    derivatives = run.derivatives
    weights = np.abs(derivatives.objective_weights) + np.abs(run.state.multipliers) @ np.abs(derivatives.row_weights)
    return 0.0 if run.state.output_errors is None else float(weights @ np.nan_to_num(run.state.output_errors))


def relative_error(run: Run) -> float | None:
    """The largest relative error of the objective and of the rows that it may bring to a bound."""
    state, errors = run.state, run.state.output_errors
    if errors is None or np.isnan(errors).any() or state.values is None or state.derivatives is None:
        return None
    objective = (
        np.abs(state.derivatives.objective_weights) @ errors / max(abs(state.values.objective), state.scaling.value)
    )
    weights = np.abs(state.derivatives.row_weights)
    rows, sizes = weights @ errors, weights @ np.abs(state.values.outputs)
    matters = (rows > 0) & (slacks(run.structure, state.values.rows) <= rows)
    sizes = np.maximum(sizes, 0.01 * state.scaling.rows)
    return float(np.max(rows[matters] / sizes[matters], initial=objective))


def is_accurate(run: Run) -> bool:
    error = relative_error(run)
    return run.goal.accuracy is not None and error is not None and error <= run.goal.accuracy


def is_last_level(run: Run) -> bool:
    return not run.problem.refinable or run.state.level >= run.goal.levels or is_accurate(run)
