"""Recognizing that a run cannot go on, and why."""

from dataclasses import replace

import numpy as np

from . import accuracy
from .endings import Ending, Stop
from .feasibility import infeasibility, violated_rows
from .line_search import Search
from .qp import best_progress
from .run import Run
from .stopping import Verdict
from .subproblem import Step

HUGE = 1e20


def check_limits(run: Run, step: Step) -> None:
    state = run.state
    feasible = infeasibility(run, run.values) <= 1
    diverged = np.any(np.abs(state.x) > HUGE * state.scaling.typical)
    if diverged or (feasible and run.values.objective < -HUGE * max(state.scaling.first_slope, 1.0)):
        raise Stop(Ending.unbounded) if feasible else Stop(Ending.infeasible, violated_rows(run))
    if len(state.history) > run.goal.max_iter:
        raise Stop(Ending.iteration_limit)
    run.check_time()


def is_stuck_infeasible(run: Run, step: Step, tolerance: float = 1e-6) -> bool:
    """Whether the iterate is a stationary point of the violation, and the objective leads nowhere either."""
    qp = step.subproblem
    violation = qp.violation()
    if infeasibility(run, run.values) <= 1 or step.progress > tolerance * violation:
        return False
    if step.decrease > tolerance * max(1.0, step.penalty * violation):
        return False
    errors = accuracy.delivered(run)
    sure = max(errors.value, errors.gradient) <= 1e-2 * violation * max(step.penalty, 1.0)
    return sure and best_progress(replace(qp, radius=1.0)) <= tolerance * violation


def is_optimal_to_rounding(run: Run, step: Step, verdict: Verdict) -> bool:
    """Whether all that keeps the stopping test from passing is a decrease too small for floating point to show."""
    unit = max(1.0, abs(run.values.objective) / run.state.scaling.objective)
    small = np.abs(step.residual).max(initial=0) <= 1e-4 * unit and step.curvature <= 1e-12 * unit
    tight = step.slackness <= 1e-9 * unit
    feasible = infeasibility(run, run.values) <= 5
    # A quasi-Newton step may also vanish because its curvature is far too large; not so at a value of 0.
    at_zero = step.length <= 1e-10 and abs(run.values.objective) <= 1e-12 * run.state.scaling.value
    vanished = at_zero or (step.length <= 1e-13 and not run.has_boxes)
    errors = accuracy.delivered(run)
    sure = errors.value <= verdict.errors.value and errors.gradient <= (1e-2 if vanished else 1e-5)
    return bool(feasible and tight and (small or vanished) and sure)


def why_stalled(run: Run, step: Step, search: Search, verdict: Verdict) -> Stop:
    if is_stuck_infeasible(run, step, tolerance=1e-3):
        return Stop(Ending.infeasible, violated_rows(run))
    detail = violated_rows(run) if infeasibility(run, run.values) > 1 else ""
    if search.failure:
        return Stop(Ending.evaluation_failed, f"{search.failure} {detail}")
    if not run.has_boxes or (detail and not run.derivatives.row_weights.any()):
        return Stop(Ending.stalled, detail)
    # As the step shrinks, a wrong slope stays wrong by the same factor, whereas noise grows beside the step.
    last = np.array(search.ratios[-3:]) + 1
    steady = len(last) >= 2 and last.max() <= 1.3 * last.min()
    return Stop(
        Ending.wrong_gradient if steady and not accuracy.fell_short(run, verdict.errors) else Ending.inaccurate, detail
    )
