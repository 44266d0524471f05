"""Step 5: the Armijo-like search (5) on inexact values of the merit function."""

from dataclasses import dataclass, field

import numpy as np

from . import accuracy
from .correction import corrected, estimate, moved
from .problem import Derivatives, EvaluationError, Values
from .run import Run
from .subproblem import Step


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
    least = max(epsilon * length**run.method.nu, 1e-15 / length)
    if not run.method.adaptive:
        return least
    return max(least, min(1.0, errors.value / max(step.decrease, 1e-300)), 1e-3 if run.discretized else 1e-8)


def line_search(run: Run, step: Step) -> Search:
    """Backtrack along x + δs + δ²·correction. Without a correction that is the paper's straight line."""
    method, state, search = run.method, run.state, Search()
    if not step.s.any():
        return search
    slope = state.scaling.objective * (max(step.decrease, step.curvature) if method.adaptive else step.curvature)
    merit, noise, least = run.merit(run.values), rounding(run), least_size(run, step)
    bend = corrected(run, step) - step.s if method.adaptive else 0.0
    size, may_correct = 1.0, method.adaptive and run.derivatives.row_weights.any()
    while size >= least:
        s, target = size * step.s + size**2 * bend, merit - method.sigma * size * slope + noise
        x = moved(run, s)
        try:
            # A trial that fails even with the outputs at their tangents is not worth a simulation.
            values = estimate(run, s) if method.adaptive and run.has_boxes else None
            screened_out = (
                values is not None and run.merit(values) > target + state.scaling.objective * size**2 * step.curvature
            )
            if values is None or not screened_out:
                values = run.evaluate(x, accuracy.value_request(run))
            if run.merit(values) <= target:
                derivatives = run.differentiate(x, values, accuracy.gradient_request(run, values))
                search.accepted = Trial(size, x, values, derivatives)
                return search
        except EvaluationError as error:
            search.failure, size = str(error), size * method.beta
            continue
        search.failure, ratio = "", (run.merit(values) - merit) / (size * slope)
        if not screened_out and size * slope > 10 * (noise + accuracy.value_error(run, values)):
            search.ratios.append(ratio)
        if may_correct and not screened_out and size == 1:
            may_correct, offset = False, values.outputs - estimate(run, s).outputs
            better = corrected(run, step, offset)
            if run.merit(estimate(run, better, offset)) <= target:
                bend = better - step.s
                continue
        size *= float(np.clip(0.5 / max(1 + ratio, 1e-3), 0.1, method.beta)) if method.adaptive else method.beta
    return search
