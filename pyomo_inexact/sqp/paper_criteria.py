"""The paper's three stopping criteria (section 3.3), applied to the scaled problem."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from pyomo_inexact.sqp import discretization
from pyomo_inexact.sqp.accuracy import Errors
from pyomo_inexact.sqp.feasibility import infeasibility
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.stopping import TOLERANCE, Verdict
from pyomo_inexact.sqp.subproblem import Step, Subproblem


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
