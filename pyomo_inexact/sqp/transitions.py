"""Steps 6 and 7: how the state changes after a failed step and after a successful one."""

from dataclasses import replace

import numpy as np

from pyomo_inexact.sqp import accuracy
from pyomo_inexact.sqp.accuracy import Errors
from pyomo_inexact.sqp.feasibility import infeasibility
from pyomo_inexact.sqp.iterate import multipliers_of
from pyomo_inexact.sqp.line_search import Search, Trial, rounding
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.state import Point
from pyomo_inexact.sqp.subproblem import Step

LEAST_RADIUS = 1e-3
GREATEST_RADIUS = 1e4
NEARLY_FEASIBLE = 100.0  # times the feasibility tolerance


def fail(run: Run, needed: Errors) -> None:
    accuracy.tighten(run, needed)
    run.state.step_size, run.state.accepted = 0.0, False


def set_back(run: Run, step: Step, search: Search, needed: Errors) -> None:
    """After a line search in vain, trust the subproblem less: first its reach, then its quasi-Newton matrix."""
    state = run.state
    fail(run, Errors(needed.value / 100, needed.gradient / 10))
    state.setbacks += not (search.was_closing_in and accuracy.delivered(run).value > 1e-14)
    if run.method.adaptive:
        state.radius = max(min(state.radius, step.length) / 10, LEAST_RADIUS)
        state.multipliers = _next_multipliers(run, step, 1.0)
        if state.setbacks == 2 and not run.discretized:
            del state.samples[:-1]


def accept(run: Run, step: Step, trial: Trial) -> None:
    state = run.state
    gain = run.merit(run.values) - run.merit(trial.values)
    if gain <= 10 * rounding(run) or trial.size * max(step.length, 1.0) < 1e-3:
        state.idle += 1
    else:
        state.idle, state.setbacks = 0, state.setbacks * (trial.size < 0.01)
    state.value_asked, state.gradient_asked = accuracy.value_tolerance(run), accuracy.gradient_tolerance(run)
    state.x, state.values, state.derivatives = trial.x, trial.values, trial.derivatives
    if run.method.adaptive:
        state.multipliers = _next_multipliers(run, step, trial.size)
        reach = trial.size * step.length
        radius = max(state.radius, 4 * reach) if trial.size == 1 else max(2 * reach, state.radius / 10)
        state.radius = float(np.clip(radius, LEAST_RADIUS, GREATEST_RADIUS))
    else:
        state.multipliers = multipliers_of(run, step)[0]
    state.step_size, state.accepted = trial.size, True
    run.save()


def _next_multipliers(run: Run, step: Step, size: float) -> np.ndarray:
    """Far from feasibility the subproblem's multipliers reflect its Hessian, which in turn reflects the multipliers.

    Left alone, the two blow each other up. Least-squares multipliers depend on first derivatives only.
    """
    qp, old, n = step.subproblem, run.state.multipliers, len(step.s)
    if np.abs(step.residual).max(initial=0) <= 10 or qp.violation(step.s) > 1e-6 * qp.violation():
        return old + size * (multipliers_of(run, step)[0] - old)
    free, rows, fitted = ~step.active[:n], step.active[n:], np.zeros(len(old))
    fitted[rows] = np.linalg.lstsq(qp.jacobian[rows][:, free].T, -qp.gradient[free])[0]
    return multipliers_of(run, replace(step, multipliers=fitted))[0]


def keep_if_best(run: Run, step: Step, *, regardless: bool = False) -> None:
    """The best point of a level is the lowest among the nearly feasible ones, or else the least infeasible."""
    state = run.state
    point = Point(state.x, run.values, *multipliers_of(run, step), infeasibility(run, run.values), state.level)
    best = state.best
    if (
        regardless
        or best is None
        or best.level < point.level
        or np.array_equal(best.x, point.x)
        or _rank(point) <= _rank(best)
    ):
        state.best = point


def _rank(point: Point) -> tuple[float, float]:
    return max(point.infeasibility, NEARLY_FEASIBLE), point.values.objective
