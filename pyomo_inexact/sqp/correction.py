"""The second-order correction, which bends a step back onto curved constraints. It calls no grey box."""

from dataclasses import replace

import numpy as np

from .problem import EvaluationError, Values
from .qp import solve_strict
from .run import Run
from .subproblem import Step

ROUNDS = 4


def moved(run: Run, s: np.ndarray) -> np.ndarray:
    """The iterate after a scaled step. Rounding neither crosses a bound nor stops just short of one."""
    structure, d = run.structure, run.state.scaling.variables
    x = run.state.x + d * s
    near = 1e-14 * d * np.minimum(1.0, 1e4 * np.abs(s))
    return np.where(
        x <= structure.lower + near, structure.lower, np.where(x >= structure.upper - near, structure.upper, x)
    )


def estimate(run: Run, s: np.ndarray, offset: np.ndarray | float = 0.0) -> Values:
    """Objective and rows after a scaled step, with the outputs extrapolated along their gradients."""
    x = moved(run, s)
    return run.problem.estimate(x, run.values.outputs + run.derivatives.output_gradients @ (x - run.state.x) + offset)


def corrected(run: Run, step: Step, offset: np.ndarray | float = 0.0) -> np.ndarray:
    """The step solved again for the rows as they really are at its end, for as long as their violation falls.

    `offset` is what the outputs were seen to differ by from their tangents.
    """
    qp, s = step.subproblem, step.s
    try:
        rows = estimate(run, s, offset).rows
        for _ in range(ROUNDS):
            violation = run.violation(rows)
            if violation <= 1e-10:
                break
            bend = (rows - run.values.rows) / run.state.scaling.rows - qp.jacobian @ s
            again = solve_strict(
                replace(qp, row_lower=qp.row_lower - bend, row_upper=qp.row_upper - bend, radius=2 * qp.radius)
            )
            if again is None or np.linalg.norm(again.s - step.s) > np.linalg.norm(step.s):
                break
            rows = estimate(run, again.s, offset).rows
            if run.violation(rows) > 0.7 * violation:
                break
            s = again.s
    except EvaluationError:
        pass  # the line search meets the same failure, and shortens the step
    return s
