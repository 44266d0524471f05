"""Recognizing that a run cannot go on, and why."""

from dataclasses import replace

import numpy as np

from pyomo_inexact.sqp import accuracy
from pyomo_inexact.sqp.endings import Ending, Stop
from pyomo_inexact.sqp.feasibility import infeasibility, violated_rows
from pyomo_inexact.sqp.line_search import Search
from pyomo_inexact.sqp.qp import best_progress
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.stopping import Verdict
from pyomo_inexact.sqp.subproblem import Step

HUGE = 1e20


def check_limits(run: Run) -> None:
    state = run.state
    feasible = infeasibility(run, run.values) <= 1
    if feasible and run.values.objective < -HUGE * max(state.scaling.first_slope, 1.0):
        raise Stop(Ending.unbounded)
    if np.any(np.abs(state.x) > HUGE * state.scaling.typical):
        raise Stop(Ending.unbounded) if feasible else infeasible(run)
    if len(state.history) > run.goal.max_iter:
        raise Stop(Ending.iteration_limit)
    run.check_time()


def infeasible(run: Run) -> Stop:
    return Stop(Ending.infeasible, f"No small move reduces the violation. {violated_rows(run)}")


def is_stuck_infeasible(run: Run, step: Step) -> bool:
    """Whether the violation is stationary, and the objective leads nowhere or has led nowhere better for a while."""
    state = run.state
    state.stuck = state.stuck + 1 if _violation_is_stationary(run, step, 1e-6) else 0
    settled = step.decrease <= 1e-6 * max(1.0, step.penalty * step.subproblem.violation())
    return state.stuck >= (1 if settled else 3)


def _violation_is_stationary(run: Run, step: Step, tolerance: float) -> bool:
    violation = step.subproblem.violation()
    if infeasibility(run, run.values) <= 1 or step.progress > tolerance * violation + 1e-10:
        return False
    errors = accuracy.delivered(run)
    if run.derivatives.row_weights.any() and max(errors.value, errors.gradient) > 0.1 * violation * max(
        step.penalty, 1
    ):
        return False
    return violation > 1e-9 and best_progress(replace(step.subproblem, radius=1.0)) <= tolerance * violation + 1e-10


def is_optimal_to_rounding(run: Run, step: Step, verdict: Verdict) -> bool:
    """Whether all that keeps the stopping test from passing is a decrease too small for floating point to show."""
    scaling, errors = run.state.scaling, accuracy.delivered(run)
    unit = max(1.0, abs(run.values.objective) / scaling.objective)
    small = np.abs(step.residual).max(initial=0) <= 1e-4 * unit and step.curvature <= 1e-12 * unit
    # A quasi-Newton step may also vanish because its curvature is far too large; not so at a value of 0.
    at_zero = step.length <= 1e-10 and abs(run.values.objective) <= 1e-12 * scaling.value
    vanished = at_zero or (step.length <= 1e-13 and not run.has_boxes)
    sure = errors.value <= verdict.errors.value and errors.gradient <= (1e-2 if vanished else 1e-5)
    feasible = infeasibility(run, run.values) <= 5
    return bool(feasible and step.slackness <= 1e-9 * unit and (small or vanished) and sure)


def is_out_of_patience(run: Run) -> bool:
    """Simulations on meshes are too dear to try for long."""
    return run.state.setbacks >= (2 if run.discretized and run.method.adaptive else run.method.patience)


def why_stalled(run: Run, step: Step, search: Search, verdict: Verdict) -> Stop:
    if _violation_is_stationary(run, step, 1e-3):
        return infeasible(run)
    detail = violated_rows(run) if infeasibility(run, run.values) > 1 else ""
    if search.failure:
        return Stop(Ending.evaluation_failed, f"{search.failure} {detail}")
    if accuracy.fell_short(run, verdict.errors):
        return Stop(Ending.inaccurate, detail)
    if not run.has_boxes or search.was_closing_in or (detail and not run.derivatives.row_weights.any()):
        return Stop(Ending.stalled, detail)
    # As the step shrinks, a wrong slope stays wrong by the same factor, whereas noise grows beside the step.
    last = np.array(search.ratios[-3:]) + 1
    if len(last) >= 2 and last.max() <= 1.3 * last.min():
        return Stop(Ending.wrong_gradient, detail)
    return Stop(Ending.stalled if detail else Ending.inaccurate, detail)
