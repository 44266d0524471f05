"""Leaving a stationary point that is no minimum, such as the start 0 of xy = 1 or of min −x²."""

import numpy as np

from pyomo_inexact.sqp.convexify import split_space
from pyomo_inexact.sqp.correction import corrected, estimate
from pyomo_inexact.sqp.iterate import MERIT_RESETS, multipliers_of
from pyomo_inexact.sqp.line_search import Trial, attempt, rounding
from pyomo_inexact.sqp.problem import EvaluationError
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.subproblem import Step

SIZES = (0.5, -0.5, 0.03, -0.03, 1e-3, -1e-3)


def escape(run: Run, step: Step, feasible: bool) -> Trial | None:
    """A better point nearby, if one is found."""
    if not run.method.adaptive:
        return None
    if feasible:  # the curvature of a grey box is only a guess
        return None if run.has_boxes else _along_negative_curvature(run, step)
    return _along_negative_curvature(run, step) or _off_the_plateau(run, step)


def _along_negative_curvature(run: Run, step: Step) -> Trial | None:
    state, d = run.state, run.state.scaling.variables
    along = split_space(step.subproblem, step.active)[1]
    hessian = run.problem.hessian(state.x, run.values, run.derivatives, multipliers_of(run, step)[0]) * np.outer(d, d)
    curvatures, directions = np.linalg.eigh(along.T @ hessian @ along)
    if not curvatures.size or curvatures[0] > -1e-6 * max(state.scaling.objective, curvatures[-1]):
        return None
    for size in SIZES:
        target = run.merit(run.values) + 0.01 * size**2 * curvatures[0] - 100 * rounding(run)
        try:
            s = corrected(run, step, size * along @ directions[:, 0])
            if run.merit(estimate(run, s)) <= target and isinstance(trial := attempt(run, s, 1.0, target), Trial):
                return trial
        except EvaluationError:
            continue
    return None


def _off_the_plateau(run: Run, step: Step) -> Trial | None:
    """For a row such as xyz = 1 at 0, where second derivatives vanish too. Only the violation has to fall."""
    state = run.state
    if state.merit_resets >= MERIT_RESETS:
        return None
    along = split_space(step.subproblem, step.active)[1]
    askew = np.linspace(1.0, 1.5, len(state.x))
    for direction in (along @ (along.T @ askew), askew):
        for size in SIZES[:4]:
            try:
                falls = run.violation(estimate(run, size * direction).rows) < (1 - 1e-6) * run.violation(
                    run.values.rows
                )
                if falls and isinstance(trial := attempt(run, size * direction, 1.0, np.inf), Trial):
                    state.merit_resets += MERIT_RESETS // 5
                    return trial
            except EvaluationError:
                continue
    return None
