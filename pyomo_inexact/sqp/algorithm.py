"""Algorithm 1 of Hess and Ulbrich, on one level."""

from . import accuracy, diagnosis
from .endings import Ending, Stop
from .feasibility import violated_rows
from .iterate import evaluate_iterate, solve_subproblem
from .line_search import Search, line_search
from .run import Run
from .saddle import escape
from .start import initialize
from .subproblem import Step
from .transitions import accept, fail, keep_if_best, set_back


def solve_level(run: Run) -> Step:
    """Iterate until the stopping criterion holds, and return the last subproblem's solution. Other endings raise."""
    state, method = run.state, run.method

    # 1. Initialization. Later levels carry the design, the multipliers and the Hessian over.
    if not state.history:
        initialize(run)

    while True:
        # 2. Inexact objective gradient
        evaluate_iterate(run)

        # 3. Quadratic subproblem
        step = solve_subproblem(run)
        keep_if_best(run, step)
        run.record()

        # 4. Vanishing search direction: stop if the errors are small enough to mean it, or else fail the step
        verdict = method.criterion(run, step)
        needed = verdict.errors if verdict.passed else accuracy.bearable(step, verdict.errors)
        accurate = accuracy.delivered(run).within(needed)
        stationary = (verdict.passed and accurate) or diagnosis.is_stuck_infeasible(run, step)
        if stationary and (way_out := escape(run, step)) is None:
            if verdict.passed:
                return step
            raise Stop(Ending.infeasible, violated_rows(run))
        diagnosis.check_limits(run, step)
        if stationary:
            accept(run, step, way_out)
            continue
        if not accurate and (verdict.passed or method.adaptive) and not accuracy.fell_short(run, needed):
            fail(run, needed)
            continue

        # 5. Inexact line search
        accuracy.anticipate(run, needed, verdict.errors)
        search = Search() if verdict.passed else line_search(run, step)

        if search.accepted is None:
            # 6. Failed step
            fail(run, accuracy.Errors(needed.value / 100, needed.gradient / 10))
            set_back(run, step, search)
        if state.setbacks and diagnosis.is_optimal_to_rounding(run, step, verdict):
            return step
        if state.setbacks >= (2 if run.discretized and method.adaptive else method.patience):
            if search.accepted is None or state.setbacks >= 3 * method.patience:
                raise diagnosis.why_stalled(run, step, search, verdict)
        if search.accepted is not None:
            # 7. Successful step
            accept(run, step, search.accepted)
