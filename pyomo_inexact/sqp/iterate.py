"""The iterate: evaluating it as accurately as ε demands, and the subproblem that it gives."""

from dataclasses import replace

import numpy as np

from pyomo_inexact.sqp import accuracy
from pyomo_inexact.sqp.feasibility import DEGENERATE, infeasibility
from pyomo_inexact.sqp.problem import EvaluationError
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.scaling import have_drifted, row_sizes, with_objective
from pyomo_inexact.sqp.secant import remember
from pyomo_inexact.sqp.subproblem import Step, Subproblem

MERIT_RESETS = 60  # finitely many, so that in the end the merit function stays the same, as the proof needs


def evaluate_iterate(run: Run) -> None:
    """Step 2. The value that the line search accepted is kept unless a failed step has asked for a better one."""
    state = run.state
    kept = state.accepted and bool(state.history)
    tolerance = accuracy.value_tolerance(run)
    if state.values is None or (
        not kept and tolerance < min(state.value_asked, accuracy.value_error(run, state.values))
    ):
        earlier = state.values
        state.values, state.value_asked = run.evaluate(state.x, accuracy.value_request(run)), tolerance
        if earlier is not None and state.history:
            accuracy.check_claims(run, earlier)
    tolerance = accuracy.gradient_tolerance(run)
    if state.derivatives is None or (not kept and tolerance < min(state.gradient_asked, accuracy.gradient_error(run))):
        request = accuracy.gradient_request(run, state.values)
        state.derivatives, state.gradient_asked = run.differentiate(state.x, state.values, request), tolerance
    if run.method.adaptive:
        _follow_sizes(run)
    remember(run, accuracy.gradient_error(run))


def _follow_sizes(run: Run) -> None:
    state = run.state
    scaling = with_objective(state.scaling.at(state.x), run.structure, run.values, run.derivatives, run.discretized)
    rows = row_sizes(scaling, run.structure, run.values, run.derivatives)
    if state.merit_resets < MERIT_RESETS and have_drifted(scaling.rows, rows):
        scaling = replace(scaling, rows=rows)
        state.merit_resets += 1
    state.scaling = scaling


def linearize(run: Run) -> Subproblem:
    """The subproblem at the iterate, its Hessian not yet positive definite."""
    state, structure, scaling = run.state, run.structure, run.state.scaling
    d, rows = scaling.variables, run.values.rows
    try:
        hessian = run.problem.hessian(state.x, run.values, run.derivatives, state.multipliers)
        hessian = hessian * np.outer(d, d) / scaling.objective
    except EvaluationError:  # x**1.5 at 0 has a slope but no curvature
        hessian = np.eye(len(d))
    qp = Subproblem(
        gradient=run.derivatives.gradient * d / scaling.objective,
        hessian=hessian,
        jacobian=run.derivatives.jacobian * d / scaling.rows[:, None],
        row_lower=(structure.row_lower - rows) / scaling.rows,
        row_upper=(structure.row_upper - rows) / scaling.rows,
        lower=(structure.lower - state.x) / d,
        upper=(structure.upper - state.x) / d,
        radius=state.radius,
    )
    degenerate = state.penalty >= DEGENERATE * scaling.objective
    if degenerate and infeasibility(run, run.values) <= 1:  # more digits of such rows would wreck the subproblem
        qp = replace(qp, row_lower=np.minimum(qp.row_lower, 0), row_upper=np.maximum(qp.row_upper, 0))
    return replace(qp, hessian=hessian + run.method.quasi_newton(run, qp)) if run.has_boxes else qp


def solve_subproblem(run: Run) -> Step:
    """Step 3, which also settles the penalty parameter."""
    state, method, unit = run.state, run.method, run.state.scaling.objective
    qp, penalty = linearize(run), state.penalty / unit

    def solved(active: np.ndarray) -> Step:
        convex = replace(qp, hessian=method.convexify(qp, active), likely_active=active)
        return method.penalty_rule(convex, penalty, state.merit_resets < MERIT_RESETS)

    step = solved(state.active)
    if method.adaptive and not np.array_equal(step.active, state.active):  # the Hessian was fitted to other limits
        step = solved(step.active)
    if step.penalty != penalty:
        state.merit_resets += step.penalty < penalty
        state.penalty = step.penalty * unit
    state.active = step.active
    return step


def multipliers_of(run: Run, step: Step) -> tuple[np.ndarray, np.ndarray]:
    """The multipliers of the rows and of the bounds, in the problem's own units."""
    scaling = run.state.scaling
    return (
        step.multipliers * scaling.objective / scaling.rows,
        step.bound_multipliers * scaling.objective / scaling.variables,
    )
