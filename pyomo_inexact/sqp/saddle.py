"""Leaving a stationary point that exact second derivatives show to be no minimum, such as the start 0 of xy = 1."""

import numpy as np

from .convexify import split_space
from .correction import corrected, estimate
from .iterate import multipliers_of
from .line_search import Trial, attempt, rounding
from .problem import EvaluationError
from .run import Run
from .subproblem import Step


def escape(run: Run, step: Step) -> Trial | None:
    """A point of lower merit along the direction of most negative curvature, if there is one."""
    state, d = run.state, run.state.scaling.variables
    # The curvature of a grey box is only a guess, but it cannot outweigh the penalty of rows that stay violated.
    if not run.method.adaptive or (run.has_boxes and step.subproblem.violation(step.s) <= 1e-4):
        return None
    along = split_space(step.subproblem, step.active)[1]
    hessian = run.problem.hessian(state.x, run.values, run.derivatives, multipliers_of(run, step)[0]) * np.outer(d, d)
    curvatures, directions = np.linalg.eigh(along.T @ hessian @ along)
    if not curvatures.size or curvatures[0] > -1e-6 * max(state.scaling.objective, curvatures[-1]):
        return None
    direction = along @ directions[:, 0]
    for size in (0.5, -0.5, 0.03, -0.03, 1e-3, -1e-3):
        target = run.merit(run.values) + 0.01 * size**2 * curvatures[0] - 100 * rounding(run)
        try:
            s = corrected(run, step, size * direction)
            if run.merit(estimate(run, s)) <= target and isinstance(trial := attempt(run, s, 1.0, target), Trial):
                return trial
        except EvaluationError:
            continue
    return None
