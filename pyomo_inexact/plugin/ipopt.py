"""IPOPT on the same reduced problem, derivatives and levels that our solver sees, through cyipopt."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_inexact.plugin.ipopt_callbacks import Callbacks
from pyomo_inexact.plugin.problem import ModelProblem

STATUSES = {0: "optimal", 1: "acceptable", 2: "infeasible", 3: "minStepLength", 4: "unbounded"}
STATUSES |= {5: "maxTimeLimit", -1: "maxIterations", -4: "maxTimeLimit"}

ALWAYS = {"sb": "yes", "nlp_scaling_method": "user-scaling", "max_iter": 3000}
WITH_BOXES = {
    "hessian_approximation": "limited-memory",
    "limited_memory_max_history": 50,
    "bound_relax_factor": 0.0,  # a box must not be called outside the bounds
    "tol": 1e-6,
}
WARM_START = {"warm_start_init_point": "yes", "mu_init": 1e-6} | {
    f"warm_start_{name}": 1e-6
    for name in ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
}


@dataclass(frozen=True)
class IpoptResult:
    status: str  # Pyomo's word, where there is one
    message: str
    objective: float
    levels: int
    iterations: int
    seconds: float
    history: list[tuple[int, float]]  # level and objective of each iterate


def require_cyipopt() -> Any:
    try:
        import cyipopt
    except ImportError as error:
        raise ImportError(
            "Comparing with IPOPT needs cyipopt. With conda: `conda install -c conda-forge cyipopt`. On Debian or "
            "Ubuntu: `apt-get install g++ pkg-config coinor-libipopt-dev liblapack-dev libblas-dev`, then "
            "`pip install 'pyomo-inexact[ipopt]'`."
        ) from error
    return cyipopt


def solve_with_ipopt(
    model: Any,
    *,
    levels: int = 1,
    accuracy: float = 1e-10,
    timelimit: float | None = None,
    options: Mapping[str, Any] | None = None,
    callback: Any = None,
) -> IpoptResult:
    """Solve on each level in turn, from the last one's point and multipliers, and load the final point.

    Boxes are evaluated to the fixed relative `accuracy`. `options` are IPOPT's own. `callback(level, objective)` is
    called at each iterate.
    """
    cyipopt, started = require_cyipopt(), time.perf_counter()
    problem, history = ModelProblem(model), []
    s = problem.structure
    if not problem.variables:
        raise ValueError("IPOPT needs at least one free variable, and the model has none.")

    def report(objective: float) -> bool:
        history.append((level, int(problem.sense) * objective))
        if callback is not None:
            callback(*history[-1])
        return timelimit is None or time.perf_counter() - started < timelimit

    callbacks = Callbacks(problem, accuracy, report)
    x = callbacks.start
    multipliers: dict[str, np.ndarray] = {}
    for level in range(1, (levels if problem.refinable else 1) + 1):
        if level > 1:
            callbacks.refine(x)
        solver = cyipopt.Problem(len(x), len(s.row_lower), callbacks, s.lower, s.upper, s.row_lower, s.row_upper)
        solver.set_problem_scaling(*callbacks.scaling)
        settings = {"print_level": 0, **ALWAYS, **(WITH_BOXES if problem.output_variables else {})}
        for name, value in {**settings, **(WARM_START if multipliers else {}), **(options or {})}.items():
            solver.add_option(name, value)
        x, info = solver.solve(x, **multipliers)
        multipliers = {"lagrange": info["mult_g"], "zl": info["mult_x_L"], "zu": info["mult_x_U"]}
        if info["status"] in (2, 4, 5):  # any other ending leaves a point from which the next level may succeed
            break
    x = np.clip(x, s.lower, s.upper)
    values = callbacks.values_at(x)
    problem.load(x, values.outputs)
    return IpoptResult(
        status=STATUSES.get(info["status"], "error"),
        message=info["status_msg"].decode(),
        objective=int(problem.sense) * values.objective,
        levels=level,
        iterations=max(len(history) - level, 0),
        seconds=time.perf_counter() - started,
        history=history,
    )
