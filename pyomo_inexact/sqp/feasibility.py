"""Whether a point counts as feasible, and which rows are to blame if not."""

import numpy as np

from pyomo_inexact.sqp.problem import Values
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.scaling import row_slopes, violations

DEGENERATE = 1e4  # a scaled multiplier this large shows that the active rows are nearly dependent


def tolerances(run: Run) -> np.ndarray:
    """1e-8 of each row's size, and for a large row at most 1e-7 of its bound or its steepest coefficient."""
    structure, scaling, derivatives = run.structure, run.state.scaling, run.derivatives
    bounds = np.abs(np.nan_to_num([structure.row_lower, structure.row_upper], posinf=0, neginf=0)).max(axis=0)
    size = np.maximum(np.maximum(row_slopes(scaling, derivatives), bounds), 1e-3 * scaling.rows)
    plain = np.maximum(np.abs(derivatives.jacobian).max(axis=1, initial=1), bounds)
    exact = np.minimum(1e-8 * size, np.maximum(1e-7 * plain, 1e-13 * size))
    if not run.discretized:
        return exact
    return np.where(derivatives.row_weights.any(axis=1), max(run.goal.tol or 1e-5, 1e-8) * size, 10 * exact)


def infeasibility(run: Run, values: Values) -> float:
    """The worst violation in units of its tolerance: at most 1 at a feasible point."""
    return float((violations(run.structure, values.rows) / tolerances(run)).max(initial=0))


def violated_rows(run: Run, shown: int = 10) -> str:
    amounts = violations(run.structure, run.values.rows)
    excess = amounts / tolerances(run)
    worst = [i for i in np.argsort(-excess, kind="stable") if excess[i] > 1]
    listed = ", ".join(f"{run.structure.row_names[i]} (by {amounts[i]:.3g})" for i in worst[:shown])
    return f"Violated: {listed}{f' and {len(worst) - shown} more' if len(worst) > shown else ''}."
