"""The default stopping criterion: the one that the paper's outlook asks for, and a test for the last level."""

from dataclasses import dataclass

import numpy as np

from pyomo_inexact.sqp import discretization
from pyomo_inexact.sqp.accuracy import Errors
from pyomo_inexact.sqp.convexify import split_space
from pyomo_inexact.sqp.feasibility import DEGENERATE, infeasibility
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.subproblem import Step

TOLERANCE = 1e-6  # on the scaled KKT residual; the paper's ε″
MESH_TOLERANCE = 1e-5  # on the relative distance of a discretized objective from its level's optimum
OUTLOOK = 1e-2  # a level is left when the decrease still to be had is this part of its discretization error
VALUE_ON_THE_WAY = 0.05  # the error of a value that ends such a level, as a part of the same
LARGEST_CHANGE = 0.3  # an estimate beyond this says only that the level is far from converged


@dataclass(frozen=True)
class Verdict:
    passed: bool
    errors: Errors  # the largest under which passing means something


def outlook(run: Run, step: Step) -> Verdict:
    """Leave a level when little is left to gain beside what the next will change. Solve the last one to `tol`."""
    scaling = run.state.scaling
    final = (run.goal.tol or (MESH_TOLERANCE if run.discretized else TOLERANCE)) * scaling.value / scaling.objective
    if run.problem.refinable and step.gap < OUTLOOK * LARGEST_CHANGE:
        discretization.estimate_once(run)
    if not discretization.is_last_level(run):
        if run.state.level == 1 and run.discretized:
            # Gradients will never be cheaper, and the curvature learned from them saves steps on every later level.
            return _little_to_gain(run, step, final / 100, feasible=True)
        change = discretization.merit_error(run) / scaling.objective
        if OUTLOOK * change > final:
            return _on_the_way(run, step, min(change, LARGEST_CHANGE))
    feasible = infeasibility(run, run.values) <= 1
    if run.discretized:
        return _little_to_gain(run, step, final, feasible)
    return _first_order(run, step, run.goal.tol or TOLERANCE, feasible)


def _on_the_way(run: Run, step: Step, change: float) -> Verdict:
    """The test reads gradients. A mesh's value serves only to measure the change from level to level."""
    verdict = _little_to_gain(run, step, OUTLOOK * change, feasible=True)
    if run.discretized:
        return Verdict(verdict.passed, Errors(VALUE_ON_THE_WAY * change, verdict.errors.gradient))
    return verdict


def _first_order(run: Run, step: Step, tolerance: float, feasible: bool) -> Verdict:
    """The KKT conditions, or where the active rows are so dependent that no multipliers exist, Fritz John's."""
    scaling = run.state.scaling
    # Users judge the gradient in the model's own units, in which a large objective would leave a large residual.
    plain = 30 * tolerance * max(1.0, float(np.linalg.norm(run.derivatives.gradient))) / scaling.objective
    allowed = float(np.clip(plain * scaling.variables.min(initial=np.inf), 0.01 * tolerance, tolerance))
    residual = np.abs(step.residual).max(initial=0)
    flat = residual <= allowed or (residual <= tolerance and np.linalg.norm(step.residual / scaling.variables) <= plain)
    gain = tolerance * scaling.value / scaling.objective
    regular = flat and step.curvature + step.slackness <= 0.01 * gain
    passed = feasible and (regular or _is_degenerate_minimum(step, gain, allowed))
    return Verdict(bool(passed), Errors(0.01 * tolerance, allowed))


def _is_degenerate_minimum(step: Step, gain: float, slope: float) -> bool:
    """There the subproblems' multipliers grow without end, and the steps only chase the last digits of the rows."""
    if np.abs(step.multipliers).max(initial=0) < DEGENERATE or step.length > 1e-3:
        return False
    chasing = step.curvature <= 3 * (step.slackness + step.price) and step.slackness + step.price / 10 <= 10 * gain
    along = split_space(step.subproblem, step.active)[1]
    return bool(chasing and np.linalg.norm(step.subproblem.gradient @ along) <= slope)


def _little_to_gain(run: Run, step: Step, tolerance: float, feasible: bool) -> Verdict:
    """The quadratic model's decrease, with a margin for its Hessian being a guess."""
    qp = step.subproblem
    along = split_space(qp, step.active)[1]
    # A gradient error e in no particular direction hides a decrease of e²·compliance/2.
    compliance = np.sum(1 / np.linalg.eigvalsh(along.T @ qp.hessian @ along).clip(1e-2)) / max(len(step.s), 1)
    errors = Errors(0.5 * tolerance, float(np.sqrt(tolerance / max(compliance, 1.0))))
    flat = np.abs(step.residual).max(initial=0) <= np.sqrt(tolerance)
    near = qp.violation() <= np.sqrt(tolerance) and qp.violation(step.s) <= tolerance
    return Verdict(bool(feasible and near and flat and step.gap <= 0.5 * tolerance), errors)
