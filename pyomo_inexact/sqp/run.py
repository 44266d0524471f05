"""A run: a problem, a method and their state, with the counting and reporting that surround each evaluation."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pyomo_inexact.sqp.endings import Ending, Stop
from pyomo_inexact.sqp.problem import Accuracy, Derivatives, Problem, Structure, Values
from pyomo_inexact.sqp.records import Iteration
from pyomo_inexact.sqp.scaling import violations
from pyomo_inexact.sqp.state import State

if TYPE_CHECKING:
    from pyomo_inexact.sqp.presets import Method


@dataclass(frozen=True)
class Goal:
    """When to stop. The solver's options of the same names say more."""

    tol: float | None = None
    levels: int = 1
    accuracy: float | None = None
    tightening: float = 1.1
    max_iter: int = 3000
    time_limit: float | None = None


@dataclass
class Run:
    problem: Problem
    method: "Method"
    goal: Goal
    state: State
    sense: float = 1.0  # −1 reports the objective of a maximization
    on_iteration: Callable[[Iteration], object] = lambda record: None
    on_progress: Callable[[State], object] = lambda state: None  # called wherever a run can be resumed from
    _began: float = field(init=False, default_factory=time.perf_counter)
    _earlier_seconds: float = field(init=False)

    def __post_init__(self) -> None:
        self._earlier_seconds = self.state.seconds

    @cached_property
    def structure(self) -> Structure:
        return self.problem.structure

    @cached_property
    def has_boxes(self) -> bool:
        return len(self.structure.output_inputs) > 0

    @property
    def discretized(self) -> bool:
        """Whether the outputs come from meshes, so that digits far beyond the discretization error are wasted."""
        return self.problem.refinable and "unknowns" in self.problem.statistics()

    @property
    def values(self) -> Values:
        assert self.state.values is not None
        return self.state.values

    @property
    def derivatives(self) -> Derivatives:
        assert self.state.derivatives is not None
        return self.state.derivatives

    def evaluate(self, x: np.ndarray, accuracy: Accuracy) -> Values:
        self.check_time()
        self.state.evaluations += 1
        return self.problem.values(x, accuracy)

    def differentiate(self, x: np.ndarray, values: Values, accuracy: Accuracy) -> Derivatives:
        self.check_time()
        self.state.gradients += 1
        return self.problem.derivatives(x, values, accuracy, self.state.scaling.at(x).variables)

    def merit(self, values: Values) -> float:
        """The ℓ1 penalty function (2), over scaled rows."""
        return values.objective + self.state.penalty * self.violation(values.rows)

    def violation(self, rows: np.ndarray) -> float:
        return float(np.sum(violations(self.structure, rows) / self.state.scaling.rows))

    def check_time(self) -> None:
        limit = self.goal.time_limit
        if limit is not None and self.state.best is not None and time.perf_counter() - self._began >= limit:
            raise Stop(Ending.time_limit)

    def clock(self) -> float:
        self.state.seconds = self._earlier_seconds + time.perf_counter() - self._began
        return self.state.seconds

    def save(self) -> None:
        self.clock()
        self.on_progress(self.state)

    def record(self) -> None:
        state, statistics = self.state, self.problem.statistics()
        record = Iteration(
            iteration=len(state.history),
            level=state.level,
            objective=self.sense * float(self.values.objective),
            violation=float(violations(self.structure, self.values.rows).max(initial=0)),
            epsilon=float(state.epsilon) if self.has_boxes else 0.0,
            step=float(state.step_size),
            accepted=state.accepted,
            cg_iterations=int(statistics.get("cg_iterations", 0)),
            cg_work=float(statistics.get("cg_work", 0)),
            evaluations=state.evaluations,
            gradients=state.gradients,
            seconds=self.clock(),
        )
        state.history.append(record)
        try:
            self.on_iteration(record)
        except StopIteration:
            raise Stop(Ending.interrupted, "The callback asked for it.") from None
