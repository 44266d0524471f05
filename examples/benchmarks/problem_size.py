"""How the solver's time and memory grow, from 50 variables and 200 rows to 500 and 2,000.

The model packs discs: each is drawn to a place in a grid that is too tight for them, and keeps clear of its
neighbours. The rows are nonconvex, and many end active. Each size runs in a process of its own.
"""

import json
import subprocess
import sys
import time

import numpy as np
import pyomo.environ as pyo

import pyomo_inexact  # noqa: F401  registers the solver

SIZES = (50, 100, 250, 500)
ROWS_PER_VARIABLE = 4


def build(variables: int) -> pyo.ConcreteModel:
    count, random = variables // 2, np.random.default_rng(0)
    side = int(np.ceil(np.sqrt(count)))
    start = 1.5 * np.stack(np.divmod(np.arange(count), side), axis=1) + 1 + random.uniform(-0.2, 0.2, (count, 2))
    first, second = np.triu_indices(count, 1)
    nearest = np.argsort(np.linalg.norm(start[first] - start[second], axis=1))[: ROWS_PER_VARIABLE * variables]

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), range(2), bounds=(0, 2 * side + 2), initialize=lambda _, i, k: start[i, k])
    m.apart = pyo.ConstraintList()
    for i, j in zip(first[nearest].tolist(), second[nearest].tolist(), strict=True):
        m.apart.add(sum((m.x[i, k] - m.x[j, k]) ** 2 for k in range(2)) >= 1)
    goal = 0.5 * (start + start.mean(axis=0))
    m.pull = pyo.Objective(expr=sum((m.x[i, k] - goal[i, k]) ** 2 for i, k in m.x))
    return m


def measure(variables: int) -> dict[str, object]:
    import resource

    m = build(variables)
    began = time.perf_counter()
    results = pyo.SolverFactory("inexact_l1sqp").solve(m)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {
        "variables": variables,
        "rows": len(m.apart),
        "active rows": sum(multiplier != 0 for multiplier in results.multipliers.values()),
        "ending": results.ending,
        "iterations": len(results.history),
        "seconds": round(seconds, 2),
        "peak MiB": round(peak),
    }


def main() -> None:
    for size in SIZES:
        child = subprocess.run([sys.executable, __file__, str(size)], capture_output=True, text=True, check=True)
        row = json.loads(child.stdout.splitlines()[-1])
        if size == SIZES[0]:
            print("".join(f"{name:>13}" for name in row))
        print("".join(f"{value:>13}" for value in row.values()), flush=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(int(sys.argv[1]))))
    else:
        main()
