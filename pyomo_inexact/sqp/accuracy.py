"""Accuracy control: what ε asks of values (6) and gradients (3), and how a failed step tightens it.

An error is that of the merit function, in the objective's units: a row's counts by the penalty parameter.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_inexact.sqp.problem import Accuracy, Values
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.scaling import slacks
from pyomo_inexact.sqp.subproblem import Step

LEAST_EPSILON = 1e-13
MOST_DISTRUST = 1e4
NEAR = 0.1  # a row with less scaled slack than this may well become active


@dataclass(frozen=True)
class Errors:
    """Errors of the merit function's value and gradient, relative to the objective's scale."""

    value: float
    gradient: float

    def within(self, other: "Errors") -> bool:
        return self.value <= other.value and self.gradient <= other.gradient


def value_tolerance(run: Run) -> float:
    state = run.state
    tolerance = min(state.scaling.objective * state.epsilon**run.method.alpha, state.value_tolerance)
    return max(tolerance, 1e-16 * state.scaling.value * state.distrust)


def gradient_tolerance(run: Run) -> float:
    return run.state.scaling.objective * run.state.epsilon


def value_request(run: Run) -> Accuracy:
    return _shared_out(run, value_tolerance(run) / run.state.distrust)


def gradient_request(run: Run, values: Values) -> Accuracy:
    request, slack = _shared_out(run, gradient_tolerance(run)), slacks(run.structure, values.rows)
    far = slack > NEAR * run.state.scaling.rows
    return replace(request, rows=np.where(far, np.maximum(request.rows, 10 * run.state.epsilon * slack), request.rows))


def value_error(run: Run, values: Values) -> float:
    matters = slacks(run.structure, values.rows) <= values.errors.rows
    claimed = values.errors.objective + _row_weights(run)[matters] @ values.errors.rows[matters]
    return float(run.state.distrust * claimed)


def check_claims(run: Run, earlier: Values) -> None:
    """Learn the constant c of (6) from two values at one point. Many simulations take tol for a residual's norm."""
    state, claimed = run.state, value_error(run, earlier) + value_error(run, run.values)
    seen = abs(run.merit(earlier) - run.merit(run.values)) - 1e-13 * max(
        abs(earlier.objective), state.scaling.objective
    )
    if run.method.adaptive and 0 < 3 * claimed < seen:
        state.distrust = min(2 * state.distrust * seen / claimed, MOST_DISTRUST)
        state.value_asked = max(state.value_asked, value_error(run, run.values))


def gradient_error(run: Run) -> float:
    errors = run.derivatives.errors
    matters = slacks(run.structure, run.values.rows) <= NEAR * run.state.scaling.rows
    return float(errors.objective + _row_weights(run)[matters] @ errors.rows[matters])


def delivered(run: Run) -> Errors:
    unit = run.state.scaling.objective
    return Errors(value_error(run, run.values) / unit, gradient_error(run) / unit)


def fell_short(run: Run, needed: Errors) -> bool:
    """Whether an error is too large although less was asked for, so that asking again is pointless."""
    have, unit = delivered(run), run.state.scaling.objective
    value = have.value > max(needed.value, 2 * run.state.value_asked / unit)
    return value or have.gradient > max(needed.gradient, 2 * run.state.gradient_asked / unit)


def bearable(run: Run, step: Step, finest: Errors) -> Errors:
    """The errors under which a step still descends. No gradient has to be better than the stopping test needs."""
    if not run.method.adaptive:
        return Errors(np.inf, np.inf)
    decrease = max(step.decrease, step.curvature)
    slope = decrease / max(float(np.linalg.norm(step.s)), 1e-300)
    return Errors(max(0.1 * decrease, 1e-15), max(0.5 * slope, finest.gradient))


def tighten(run: Run, needed: Errors) -> None:
    """Steps 4 and 6: ε falls by γ, and in an adaptive method at once to what is seen to be needed."""
    state, have = run.state, delivered(run)
    state.epsilon = max(run.method.gamma * state.epsilon, LEAST_EPSILON)
    if run.method.adaptive:
        if have.gradient > needed.gradient:
            state.epsilon = max(min(state.epsilon, 0.5 * needed.gradient, 0.5 * have.gradient), LEAST_EPSILON)
        if have.value > needed.value:
            margin = 0.8 if run.discretized else 0.1  # CG can resume, so a second request loses nothing
            state.value_tolerance = margin * needed.value * state.scaling.objective


def anticipate(run: Run, needed: Errors, finest: Errors) -> None:
    """Ask now for what the next, shorter step will need: a digit more is cheaper than a failed step."""
    state = run.state
    if not run.method.adaptive:
        return
    state.epsilon = max(min(state.epsilon, max(0.02 * needed.gradient, 0.8 * finest.gradient)), LEAST_EPSILON)
    ahead = max(1e-2 * needed.value, 0.5 * finest.value) if run.discretized else 1e-3 * needed.value
    state.value_tolerance = min(ahead, needed.value) * state.scaling.objective


def _row_weights(run: Run) -> np.ndarray:
    """Never less than the objective's scale, so that feasibility can be judged while ρ is small."""
    return max(run.state.penalty, run.state.scaling.objective) / run.state.scaling.rows


def _shared_out(run: Run, tolerance: float) -> Accuracy:
    derivatives = run.state.derivatives
    if derivatives is None:
        return Accuracy(tolerance, tolerance / _row_weights(run))
    shares = max(1, int(derivatives.objective_weights.any()) + int(derivatives.row_weights.any(axis=1).sum()))
    return Accuracy(tolerance / shares, tolerance / shares / _row_weights(run))
