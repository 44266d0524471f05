"""Algorithm 1 of Hess and Ulbrich, on one level."""

from pyomo_inexact.sqp import accuracy, diagnosis
from pyomo_inexact.sqp.iterate import evaluate_iterate, solve_subproblem
from pyomo_inexact.sqp.line_search import Search, line_search
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.saddle import escape
from pyomo_inexact.sqp.start import initialize
from pyomo_inexact.sqp.subproblem import Step
from pyomo_inexact.sqp.transitions import accept, fail, keep_if_best, set_back


def solve_level(run: Run) -> Step:
    """Iterate until the stopping criterion holds, and return the last subproblem's solution. Other endings raise."""
    # 1. Initialization. Later levels carry the design, the multipliers and the Hessian over instead.
    if not run.state.history:
        initialize(run)

    while True:
        # 2. Inexact objective gradient
        evaluate_iterate(run)

        # 3. Quadratic subproblem
        step = solve_subproblem(run)
        keep_if_best(run, step)
        run.record()

        # 4. Vanishing search direction: stop, unless the errors are too large to mean it or the point is a saddle
        verdict = run.method.criterion(run, step)
        needed = verdict.errors if verdict.passed else accuracy.bearable(run, step, verdict.errors)
        accurate = accuracy.delivered(run).within(needed)
        stationary = accurate if verdict.passed else diagnosis.is_stuck_infeasible(run, step)
        trial = escape(run, step, feasible=verdict.passed) if stationary else None
        if stationary and trial is None:
            if verdict.passed:
                return step
            raise diagnosis.infeasible(run)
        diagnosis.check_limits(run)
        if trial is None and not accurate and not accuracy.fell_short(run, needed):
            fail(run, needed)
            continue

        # 5. Inexact line search
        accuracy.anticipate(run, needed, verdict.errors)
        search = Search(trial) if trial or verdict.passed else line_search(run, step)

        # 6. Failed step
        if search.accepted is None:
            if diagnosis.is_optimal_to_rounding(run, step, verdict):
                return step
            set_back(run, step, search, needed)
            if diagnosis.is_out_of_patience(run):
                raise diagnosis.why_stalled(run, step, search, verdict)
            continue

        # 7. Successful step
        accept(run, step, search.accepted)
