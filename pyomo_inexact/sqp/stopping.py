"""The stopping criteria of the nested iterations: the paper's three, and the one that its outlook asks for."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from . import discretization
from .accuracy import Errors
from .convexify import split_space
from .feasibility import DEGENERATE, infeasibility
from .run import Run
from .subproblem import Step, Subproblem

TOLERANCE = 1e-6  # on the scaled KKT residual; the paper's ε″
MESH_TOLERANCE = 1e-5  # on the relative distance of a discretized objective from its level's optimum
OUTLOOK = 1e-3  # a level is left when the decrease still to be had is this part of its discretization error


@dataclass(frozen=True)
class Verdict:
    passed: bool
    errors: Errors  # the largest under which passing means something


def outlook(run: Run, step: Step) -> Verdict:
    """Leave a level when little is left to gain beside what the next will change. Solve the last one to `tol`."""
    scaling = run.state.scaling
    final = (run.goal.tol or (MESH_TOLERANCE if run.discretized else TOLERANCE)) * scaling.value / scaling.objective
    gain = max(step.decrease - step.curvature / 2, 0.0)
    if run.problem.refinable and gain < OUTLOOK * 0.3:
        discretization.estimate_once(run)
    if not discretization.is_last_level(run):
        change = discretization.merit_error(run) / scaling.objective
        if OUTLOOK * change > final:
            return _little_to_gain(run, step, OUTLOOK * min(change, 0.3), feasible=True)
    if run.discretized:
        return _little_to_gain(run, step, final, feasible=infeasibility(run, run.values) <= 1)
    return _first_order(run, step, run.goal.tol or TOLERANCE)


def _first_order(run: Run, step: Step, tolerance: float) -> Verdict:
    """The KKT conditions, or where the active rows are so dependent that no multipliers exist, Fritz John's."""
    scaling = run.state.scaling
    residual, largest = np.abs(step.residual).max(initial=0), np.abs(step.multipliers).max(initial=0)
    unit = scaling.value / scaling.objective
    # Users judge the gradient in the model's own units, in which a large objective would leave a large residual.
    plain = 30 * max(1.0, np.linalg.norm(run.derivatives.gradient)) / scaling.objective
    allowed = tolerance * float(np.clip(plain * scaling.variables.min(initial=np.inf), 0.01, 1))
    small = residual <= allowed or np.linalg.norm(step.residual / scaling.variables) <= tolerance * plain
    if small and residual <= tolerance and step.curvature + step.slackness <= 0.01 * tolerance * unit:
        return Verdict(infeasibility(run, run.values) <= 1, Errors(0.01 * tolerance, allowed))

    # Without multipliers, those of the subproblems grow without end and the steps only chase the rows' last digits.
    chasing = step.curvature <= 3 * (step.slackness + step.price)
    settled = step.slackness + step.price / 10 <= 10 * tolerance * unit and step.length <= 1000 * tolerance
    if largest >= DEGENERATE and chasing and settled and infeasibility(run, run.values) <= 1:
        along = split_space(step.subproblem, step.active)[1]
        if np.linalg.norm(step.subproblem.gradient @ along) <= allowed:
            return Verdict(True, Errors(tolerance, allowed))
    return Verdict(False, Errors(0.01 * tolerance, allowed))


def _little_to_gain(run: Run, step: Step, tolerance: float, feasible: bool) -> Verdict:
    """The quadratic model's decrease, with a margin for its Hessian being a guess."""
    qp = step.subproblem
    gain = step.curvature / 2 + step.slackness + step.price
    along = split_space(qp, step.active)[1]
    # A gradient error e in no particular direction hides a decrease of e²·compliance/2.
    compliance = np.sum(1 / np.linalg.eigvalsh(along.T @ qp.hessian @ along).clip(1e-2)) / max(len(step.s), 1)
    errors = Errors(0.5 * tolerance, float(np.sqrt(tolerance / max(compliance, 1.0))))
    flat = np.abs(step.residual).max(initial=0) <= np.sqrt(tolerance)
    near = qp.violation() <= np.sqrt(tolerance) and qp.violation(step.s) <= tolerance
    return Verdict(bool(feasible and near and flat and gain <= 0.5 * tolerance), errors)


def criterion_a(run: Run, step: Step) -> Verdict:
    """(35): the linear model of the merit function falls along no secant of length ε′."""
    qp, length = step.subproblem, 1e-3 * _slack_factor(run)
    secant = replace(qp, row_lower=qp.row_lower / length, row_upper=qp.row_upper / length)
    secant = replace(secant, lower=qp.lower / length, upper=qp.upper / length)
    return _paper_verdict(run, _steepest_descent(secant, step.penalty))


def criterion_b(run: Run, step: Step) -> Verdict:
    """(36): its directional derivative, with the limits within ε′ counted as active, is nowhere negative."""
    qp, width = step.subproblem, 1e-5 * _slack_factor(run)

    def snapped(limits: np.ndarray) -> np.ndarray:
        out_of_reach = 1 + np.abs(qp.jacobian).sum(axis=1).max(initial=1)
        return np.where(
            np.abs(limits) <= width, 0.0, np.where(np.isfinite(limits), np.sign(limits) * out_of_reach, limits)
        )

    cone = replace(qp, row_lower=snapped(qp.row_lower), row_upper=snapped(qp.row_upper))
    cone = replace(cone, lower=snapped(qp.lower), upper=snapped(qp.upper))
    return _paper_verdict(run, _steepest_descent(cone, step.penalty))


def kkt_residual(run: Run, step: Step) -> Verdict:
    """(37), with the multipliers of the subproblem."""
    qp = step.subproblem
    violations = np.maximum(np.maximum(qp.row_lower, -qp.row_upper), 0)
    parts = np.concatenate([step.residual, violations, step.complementarity.min(axis=0)])
    return _paper_verdict(run, float(np.linalg.norm(parts)))


def _slack_factor(run: Run) -> float:
    """Section 4.1: the tolerances tighten by a constant factor from level to level."""
    return run.goal.tightening ** (run.goal.levels - run.state.level)


def _paper_verdict(run: Run, measure: float) -> Verdict:
    tolerance = (run.goal.tol or TOLERANCE) * _slack_factor(run)
    if measure <= tolerance and run.problem.refinable:
        discretization.estimate_once(run)
    feasible = not discretization.is_last_level(run) or infeasibility(run, run.values) <= 1
    return Verdict(measure <= tolerance and feasible, Errors(tolerance, tolerance))


def _steepest_descent(qp: Subproblem, penalty: float) -> float:
    """The most that the linear model of the merit function falls within ‖d‖∞ ≤ 1."""
    n, m = len(qp.gradient), len(qp.row_lower)
    if n == 0:
        return 0.0
    matrix = np.block([[qp.jacobian, -np.eye(m)], [-qp.jacobian, -np.eye(m)]])
    limits = np.concatenate([qp.row_upper, -qp.row_lower])
    finite = np.isfinite(limits)
    bounds = [*zip(np.maximum(qp.lower, -1), np.minimum(qp.upper, 1), strict=True), *[(0, None)] * m]
    costs = np.concatenate([qp.gradient, np.full(m, penalty)])
    tolerances = {"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10}
    result = linprog(costs, matrix[finite], limits[finite], bounds=bounds, options=tolerances)
    return float(penalty * qp.violation() - result.fun) if result.success else np.inf


CRITERIA = {"outlook": outlook, "A": criterion_a, "B": criterion_b, "kkt": kkt_residual}
