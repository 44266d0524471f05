"""Nested iterations (section 3.3): Algorithm 1 on one level after another."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_inexact.sqp import discretization
from pyomo_inexact.sqp.algorithm import solve_level
from pyomo_inexact.sqp.correction import corrected, moved
from pyomo_inexact.sqp.endings import Ending, Stop
from pyomo_inexact.sqp.iterate import evaluate_iterate
from pyomo_inexact.sqp.problem import EvaluationError
from pyomo_inexact.sqp.records import Level
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.scaling import violations
from pyomo_inexact.sqp.subproblem import Step
from pyomo_inexact.sqp.transitions import keep_if_best

# A level on which progress stalls is as solved as it can be, and the next one may do better.
PASSABLE = (Ending.stalled, Ending.inaccurate)


def solve(run: Run) -> Stop:
    """Run to an ending. The result is `run.state.best`. A start that cannot be evaluated raises EvaluationError."""
    state = run.state
    try:
        while True:
            if not state.level_solved:
                _solve_level(run)
            if discretization.is_last_level(run):
                break
            _refine(run)
        run.save()
        missed = run.problem.refinable and run.goal.accuracy is not None and not discretization.is_accurate(run)
        return Stop(Ending.level_limit if missed else Ending.optimal)
    except Stop as stop:
        ending = stop
    except KeyboardInterrupt:
        if state.best is None:
            raise
        ending = Stop(Ending.interrupted)
    except EvaluationError as error:
        if state.best is None:
            raise
        ending = Stop(Ending.evaluation_failed, str(error))
    if state.best is not None and state.best.level > len(state.levels):
        state.levels.append(_summary(run))
    return ending


def _solve_level(run: Run) -> None:
    state = run.state
    if state.level > 1 and state.values is None:
        _enter_level(run)
    try:
        step = solve_level(run)
        keep_if_best(run, step, regardless=True)
        if run.problem.refinable:
            _plan_next_level(run, step)
    except Stop as stop:
        if stop.ending not in PASSABLE or discretization.is_last_level(run):
            raise
        state.next_start, state.next_epsilon = state.x, run.method.epsilon
    if run.problem.refinable:
        discretization.estimate_once(run)
    state.levels.append(_summary(run))
    state.level_solved = True


def _plan_next_level(run: Run, step: Step) -> None:
    """It starts one step further on, which costs no evaluation, and at the ε that its stopping test will need."""
    state, method = run.state, run.method
    state.next_start, state.next_epsilon = state.x, state.epsilon
    if method.adaptive:
        with suppress(EvaluationError):
            state.next_start = moved(run, corrected(run, step, step.s))
        discretization.estimate_once(run)
        needed = method.criterion(replace(run, state=replace(state, level=state.level + 1)), step).errors
        state.next_epsilon = max(0.8 * needed.gradient, 1e-4) if run.discretized else method.epsilon
        state.next_value_tolerance = 0.8 * needed.value * state.scaling.objective


def _refine(run: Run) -> None:
    state = run.state
    assert state.next_start is not None
    run.check_time()
    try:
        run.problem.refine(state.x)
    except MemoryError as error:
        run.save()
        raise Stop(Ending.out_of_memory, str(error)) from None
    state.expected_outputs = run.values.outputs + run.derivatives.output_gradients @ (state.next_start - state.x)
    state.x, state.values, state.derivatives, state.output_errors = state.next_start, None, None, None
    state.level, state.level_solved, state.setbacks = state.level + 1, False, 0
    state.step_size, state.accepted, state.idle = 0.0, True, 0
    state.radius = max(state.radius, 0.1 * run.method.radius)
    state.epsilon, state.value_tolerance = state.next_epsilon, state.next_value_tolerance
    run.save()


def _enter_level(run: Run) -> None:
    state = run.state
    assert state.best is not None and state.expected_outputs is not None
    try:
        evaluate_iterate(run)
    except EvaluationError:
        state.x, state.values, state.expected_outputs = state.best.x, None, state.best.values.outputs
        evaluate_iterate(run)
    state.level_change = np.abs(run.values.outputs - state.expected_outputs)


def _summary(run: Run) -> Level:
    state, statistics = run.state, dict(run.problem.statistics())
    assert state.best is not None
    records = [record for record in state.history if record.level == state.level]

    def own(name: str, total: float) -> float:
        return total - sum(getattr(level, name) for level in state.levels)

    def count(name: str) -> int | None:
        return int(statistics.pop(name)) if name in statistics else None

    return Level(
        level=state.level,
        elements=count("elements"),
        unknowns=count("unknowns"),
        iterations=len(records),
        failed_steps=sum(not record.accepted for record in records),
        evaluations=int(own("evaluations", state.evaluations)),
        gradients=int(own("gradients", state.gradients)),
        objective=run.sense * float(state.best.values.objective),
        violation=float(violations(run.structure, state.best.values.rows).max(initial=0)),
        seconds=own("seconds", run.clock()),
        cg_iterations=int(own("cg_iterations", statistics.pop("cg_iterations", 0))),
        cg_solves=int(own("cg_solves", statistics.pop("cg_solves", 0))),
        cg_work=float(own("cg_work", statistics.pop("cg_work", 0))),
        discretization_error=discretization.relative_error(run),
        vertices=count("vertices"),
        edges=count("edges"),
        state_estimate=statistics.pop("state_estimate", None),
        adjoint_estimate=statistics.pop("adjoint_estimate", None),
        statistics={name: float(value) for name, value in statistics.items()},
    )
