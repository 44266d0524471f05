"""Step 5: the Armijo-like search (5) on inexact values of the merit function."""

from dataclasses import dataclass, field

import numpy as np

from pyomo_inexact.sqp import accuracy
from pyomo_inexact.sqp.correction import corrected, estimate, moved
from pyomo_inexact.sqp.problem import Derivatives, EvaluationError, Values
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.subproblem import Step

IDLE_STEPS = 4


@dataclass(frozen=True)
class Trial:
    size: float  # δ
    x: np.ndarray
    values: Values
    derivatives: Derivatives


@dataclass
class Search:
    """The accepted trial, if there is one, and what the rejected ones showed."""

    accepted: Trial | None = None
    ratios: list[float] = field(default_factory=list)  # of the merit's change to the predicted decrease
    failure: str = ""  # why the last trial could not be evaluated

    @property
    def was_closing_in(self) -> bool:
        """Whether the step was merely too long, so that smaller errors will let a shorter one pass."""
        return len(self.ratios) >= 2 and self.ratios[-1] + 1 < 0.3 * (self.ratios[-2] + 1)


def rounding(run: Run) -> float:
    """The change of the merit function that rounding alone can cause."""
    return 2e-15 * (
        abs(run.values.objective)
        + run.state.scaling.objective * 1e-3
        + run.state.penalty * run.state.active[len(run.state.x) :].sum()
    )


def least_size(run: Run, step: Step) -> float:
    """The paper's bound δ ≥ ε‖s‖^ν. Answers better than ε asked for count as a smaller ε."""
    errors, length = accuracy.delivered(run), float(np.linalg.norm(step.s))
    epsilon = min(run.state.epsilon, max(errors.gradient, errors.value ** (1 / run.method.alpha)))
    least = epsilon * length**run.method.nu
    if run.method.adaptive:  # a decrease that the errors could fake is not worth looking for
        least = max(
            1e-3 * least, min(1.0, errors.value / max(step.decrease, 1e-300)), 1e-3 if run.discretized else 1e-10
        )
    return max(least, 1e-15 / length)


def line_search(run: Run, step: Step) -> Search:
    """Backtrack from δ = 1 until (5) holds. An adaptive method corrects each trial, and interpolates."""
    method, search = run.method, Search()
    # A step too small for floating point to show its gain is taken on trust, but only a few times in a row.
    if not step.s.any() or run.state.idle >= IDLE_STEPS + run.state.setbacks:
        return search
    slope = run.state.scaling.objective * (max(step.decrease, step.curvature) if method.adaptive else step.curvature)
    merit, noise, least = run.merit(run.values), rounding(run), least_size(run, step)
    size = 1.0
    while size >= least:
        target = merit - method.sigma * size * slope + noise
        try:
            outcome = (
                _corrected_attempt(run, step, size, target)
                if method.adaptive
                else attempt(run, size * step.s, size, target)
            )
        except EvaluationError as error:
            search.failure, size = str(error), size * method.beta
            continue
        if isinstance(outcome, Trial):
            search.accepted = outcome
            break
        search.failure, ratio = "", (run.merit(outcome) - merit) / (size * slope)
        if size * slope > 10 * (noise + accuracy.value_error(run, outcome)):
            search.ratios.append(ratio)
        size *= float(np.clip(0.5 / max(1 + ratio, 1e-3), 0.1, method.beta)) if method.adaptive else method.beta
    return search


def attempt(run: Run, s: np.ndarray, size: float, target: float) -> Trial | Values:
    """The trial if its merit meets the target, or else the values that fell short.

    The next step's gradient is taken here already, so that a point without one is never accepted.
    """
    x = moved(run, s)
    for _ in range(2):  # a box that fell short of the accuracy may deliver it at a second request
        values = run.evaluate(x, accuracy.value_request(run))
        shortfall = max(accuracy.value_error(run, values) - 2 * accuracy.value_tolerance(run), 0.0)
        if run.merit(values) > target:
            return values
        if run.merit(values) + shortfall <= target + rounding(run):
            break
    else:
        return values
    return Trial(size, x, values, run.differentiate(x, values, accuracy.gradient_request(run, values)))


def _corrected_attempt(run: Run, step: Step, size: float, target: float) -> Trial | Values:
    s = corrected(run, step, size * step.s)
    if not run.has_boxes:
        return attempt(run, s, size, target)
    # A trial that fails clearly with the outputs on their tangents is not worth a simulation.
    tangent = estimate(run, s)
    if run.merit(tangent) > target + run.state.scaling.objective * size**2 * step.curvature:
        return tangent
    outcome = attempt(run, s, size, target)
    if isinstance(outcome, Trial) or size < 1 or not run.derivatives.row_weights.any():
        return outcome
    # Now the curvature of the outputs in the rows is known as well.
    offset = outcome.outputs - tangent.outputs
    s = corrected(run, step, step.s, offset)
    if run.merit(estimate(run, s, offset)) > target:
        return outcome
    second = attempt(run, s, size, target)
    return second if isinstance(second, Trial) else outcome
