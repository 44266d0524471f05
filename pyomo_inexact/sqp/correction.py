"""The second-order correction, which bends a step back onto curved constraints. It calls no grey box."""

import numpy as np

from pyomo_inexact.sqp.problem import EvaluationError, Values
from pyomo_inexact.sqp.qp import solve_strict
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.subproblem import Step, Subproblem

ROUNDS = 5


def moved(run: Run, s: np.ndarray) -> np.ndarray:
    """The iterate after a scaled step. Rounding neither crosses a bound nor stops just short of one."""
    lower, upper, d = run.structure.lower, run.structure.upper, run.state.scaling.variables
    x, near = run.state.x + d * s, 1e-14 * d * np.minimum(1.0, 1e4 * np.abs(s))
    return np.where(x <= lower + near, lower, np.where(x >= upper - near, upper, x))


def estimate(run: Run, s: np.ndarray, offset: np.ndarray | float = 0.0) -> Values:
    """Objective and rows after a scaled step, with the outputs on their tangents, moved by `offset`."""
    x = moved(run, s)
    return run.problem.estimate(x, run.values.outputs + run.derivatives.output_gradients @ (x - run.state.x) + offset)


def corrected(run: Run, step: Step, s: np.ndarray, offset: np.ndarray | float = 0.0) -> np.ndarray:
    """The step near `s` at whose end the rows are what their linearization promised, unless its merit is worse."""
    qp, n, plain = step.subproblem, len(s), s
    promised, held = qp.jacobian @ s, step.active
    lower = np.where(held[n:], promised, np.minimum(qp.row_lower, promised))
    upper = np.where(held[n:], promised, np.maximum(qp.row_upper, promised))
    negligible = np.clip(1e-3 * step.decrease / step.penalty, 1e-15, 1e-10)
    values = estimate(run, s, offset)
    best, merit, last_miss = s, run.merit(values), np.inf
    for _ in range(ROUNDS):
        rows = (values.rows - run.values.rows) / run.state.scaling.rows
        miss = np.maximum(lower - rows, rows - upper).max(initial=0)
        if miss <= negligible or miss > 0.7 * last_miss:
            break
        box = np.where(held[:n], 0, qp.lower - s), np.where(held[:n], 0, qp.upper - s)
        limits = [limit / miss for limit in (lower - rows, upper - rows, *box)]
        nearest = solve_strict(Subproblem(np.zeros(n), np.eye(n), qp.jacobian, *limits))
        if nearest is None or np.linalg.norm(s + miss * nearest.s - plain) > np.linalg.norm(plain):
            break
        s, last_miss = s + miss * nearest.s, miss
        try:
            values = estimate(run, s, offset)
        except EvaluationError:
            break
        # A row that ends inside its bound has lost nothing, so only a clearly higher merit counts as worse.
        if run.merit(values) <= merit + 1e-3 * step.decrease * run.state.scaling.objective:
            best, merit = s, min(merit, run.merit(values))
    return best
