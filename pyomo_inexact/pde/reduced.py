"""A PDE's outputs as functions of the design variables alone, to any accuracy, on ever finer levels."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from math import sqrt
from typing import Any

import numpy as np

from pyomo_inexact.pde.cg import Solve
from pyomo_inexact.pde.control import Control, EstimatedErrors, FixedTolerance
from pyomo_inexact.pde.design import Design
from pyomo_inexact.pde.discretization import Discretization, Problem, System
from pyomo_inexact.pde.extrapolation import Extrapolation
from pyomo_inexact.pde.numerics import Numerics
from pyomo_inexact.pde.residual_bounds import ResidualBounds

_GOOD_FOR_MARKING = 0.1  # relative energy error of a field whose indicators are to be trusted


class ReducedModel:
    """The oracle inside every PDE block; see `plugin.oracle.Oracle` for what the methods owe."""

    refinable = True

    def __init__(self, problem: Problem, numerics: Numerics | None = None) -> None:
        if not isinstance(numerics, Numerics | None):
            raise TypeError(f"numerics must be a Numerics, not {numerics!r}")
        self.problem, self.numerics = problem, numerics or Numerics()
        self._clear()

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts on the first level."""
        return {"problem": self.problem, "numerics": self.numerics}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._clear()

    def _clear(self) -> None:
        self.discretization: Discretization | None = None
        self._design: Design | None = None
        self._solves: dict[str, Solve] = {}
        self._counts: Counter[str] = Counter()
        self._estimates: dict[str, float] = {}
        self._extrapolations: dict[str, Extrapolation] = defaultdict(Extrapolation)
        self._started_at = np.empty(0)
        self._control = self._choose_control()

    def _choose_control(self) -> Control:
        if self.numerics.solves == "fixed":
            return FixedTolerance(self.numerics.fixed_tolerance)
        if self.numerics.solves == "residual":
            return ResidualBounds(self.numerics.c_y, self.numerics.c_p, self._system)
        return EstimatedErrors()

    @property
    def outputs(self) -> list[str]:
        return list(self.problem.outputs)

    def reset(self) -> None:
        self.problem.prepare()
        self._clear()

    def fingerprint(self) -> str:
        """Tells a checkpoint of this problem from any other's. A memory limit changes no result."""
        numerics = {name: value for name, value in asdict(self.numerics).items() if name != "memory_gib"}
        return self.problem.fingerprint() + json.dumps(numerics)

    def _system(self, parameters: np.ndarray) -> System:
        if self.discretization is None:
            self.discretization, self._started_at = self.problem.discretize(parameters, self.numerics), parameters
        return self.discretization.system(parameters)

    def design(self, u: np.ndarray) -> Design:
        parameters, jacobian = self.problem.parameters(u := np.array(u, float))
        last = self._design
        if last is None or not (np.array_equal(last.u, u) and np.array_equal(last.parameters, parameters)):
            system = self._system(parameters)
            self._solves = {key: solve.moved(solve.solution) for key, solve in self._solves.items()}
            limit = self.numerics.max_cg_iterations
            last = Design(u, parameters, jacobian, system, self.problem.outputs, self._solves, self._counts, limit)
        self._design = last
        return last

    def values(self, u: np.ndarray, tolerances: Mapping[str, float]) -> dict[str, tuple[float, float]]:
        design = self.design(u)
        values = {name: self._control.value(design, name, tolerance) for name, tolerance in tolerances.items()}
        for name, (value, _) in values.items():
            self._extrapolations[name].note(design.u, value)
        return values

    def gradients(
        self, u: np.ndarray, tolerances: Mapping[str, float], scale: np.ndarray
    ) -> dict[str, tuple[np.ndarray, float]]:
        design = self.design(u)
        return {name: self._control.gradient(design, name, tolerance, scale) for name, tolerance in tolerances.items()}

    def _estimate(self, design: Design, name: str) -> tuple[float, list[np.ndarray]]:
        """η_y η_p, and the indicators of state and adjoint."""
        design.tighten(design.state(name), _GOOD_FOR_MARKING)
        design.tighten(design.adjoint(name), _GOOD_FOR_MARKING)
        indicators = [design.indicators(design.state(name)), design.indicators(design.adjoint(name))]
        state, adjoint = (sqrt(each.sum()) for each in indicators)
        self._estimates = {"state_estimate": state, "adjoint_estimate": adjoint}
        self._extrapolations[name].note(design.u, design.corrected_value(name))
        return state * adjoint, indicators

    def discretization_errors(self, u: np.ndarray, outputs: Sequence[str]) -> dict[str, float]:
        estimates = {name: self._estimate(self.design(u), name)[0] for name in outputs}
        return {name: self._extrapolations[name].error(estimate) for name, estimate in estimates.items()}

    def refine(self, u: np.ndarray, outputs: Sequence[str]) -> None:
        design = self.design(u)
        fields: list[np.ndarray] = []
        extrapolations: dict[str, Extrapolation] = defaultdict(Extrapolation)
        for name in outputs:
            estimate, indicators = self._estimate(design, name)
            fields += indicators
            left = design.u, design.corrected_value(name), design.gradient(name), estimate
            extrapolations[name] = self._extrapolations[name].next_level(*left)
        # Each field's indicators relative to their sum: the fastest way to lower the products η_y η_p.
        shares = np.sum(
            [each / each.sum() if each.any() else np.ones_like(each) / len(each) for each in fields], axis=0
        )
        assert self.discretization is not None
        prolong = self.discretization.refine(design.parameters, shares)
        self._solves = {key: solve.moved(prolong(solve.solution)) for key, solve in self._solves.items()}
        self._design, self._extrapolations, self._estimates = None, extrapolations, {}

    def statistics(self) -> dict[str, float]:
        level = self.discretization.statistics() if self.discretization else {}
        return level | self._estimates | {key: self._counts[key] for key in ("cg_iterations", "cg_solves", "cg_work")}

    def snapshot(self) -> dict[str, np.ndarray]:
        if self.discretization is None:
            return {}
        notes = {
            "solves": list(self._solves),
            "learned": {key: value.tolist() for key, value in self._control.learned.items()},
            "counts": self._counts,
            "estimates": self._estimates,
            "extrapolations": {name: asdict(each) for name, each in self._extrapolations.items()},
            "started_at": self._started_at.tolist(),
            "design": self._design and {"u": self._design.u.tolist(), "linearized_at": self._design.linearized_at},
        }
        arrays = {f"mesh.{key}": array for key, array in self.discretization.snapshot().items()}
        for number, solve in enumerate(self._solves.values()):
            arrays |= {f"solve{number}.{key}": np.asarray(value) for key, value in vars(solve).items()}
        return arrays | {"notes": np.array(json.dumps(notes))}

    def restore(self, snapshot: Mapping[str, np.ndarray]) -> None:
        def part(prefix: str) -> dict[str, Any]:
            arrays = {key.removeprefix(prefix): snapshot[key] for key in snapshot if key.startswith(prefix)}
            return {key: array.copy() if array.ndim else array.item() for key, array in arrays.items()}

        if not snapshot:
            return
        notes = json.loads(snapshot["notes"].item())
        self._started_at = np.array(notes["started_at"])
        self.discretization = self.problem.discretize(self._started_at, self.numerics)
        self.discretization.restore(part("mesh."))
        self._counts, self._estimates = Counter(notes["counts"]), notes["estimates"]
        self._control.learned = {key: np.array(value) for key, value in notes["learned"].items()}
        self._extrapolations |= {name: Extrapolation(**each) for name, each in notes["extrapolations"].items()}
        if notes["design"]:
            self.design(notes["design"]["u"]).linearized_at = notes["design"]["linearized_at"]
        self._solves.update({key: Solve(**part(f"solve{number}.")) for number, key in enumerate(notes["solves"])})
