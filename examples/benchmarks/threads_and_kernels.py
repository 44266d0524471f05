"""One evaluation of multi_chamber with one thread and with two, the split of its time, and the operator's speed."""

import argparse
import os
from collections import Counter
from functools import partial, wraps
from typing import Any

import numpy as np
from common import OUTPUT, at_optimum, cold_evaluation, compile_kernels, nearby, table, timed
from threadpoolctl import threadpool_limits

from pyomo_inexact.fem.cholesky import Cholesky
from pyomo_inexact.fem.smoother import Smoother
from pyomo_inexact.fem.stiffness import Stiffness
from pyomo_inexact.fem.transfer import Transfer
from pyomo_inexact.fem.vectors import combine
from pyomo_inexact.pde.body_system import BodySystem

PARTS = {
    "smoothing": (Smoother, "sweep"),
    "assembly and patch inverses": (Smoother, "update"),
    "operator": (Stiffness, "apply"),
    "residuals in the V-cycle": (Smoother, "residual"),
    "transfers": (Transfer, "_multiply"),
    "coarse factorization": (Cholesky, "update"),
    "coarse solves": (Cholesky, "solve"),
    "shape gradient": (BodySystem, "gradient"),
}
# Counted in fem/element.py: hats 60, gradients 324, fluxes 100, integrals 100, forces 360, scatter 30.
FLOPS_PER_CELL = 974
spent: Counter[str] = Counter()


def clock(name: str, owner: type, method: str) -> None:
    @wraps(original := getattr(owner, method))
    def clocked(*arguments: Any, **keywords: Any) -> Any:
        seconds, result = timed(partial(original, *arguments, **keywords))
        spent.update({name: seconds})
        return result

    setattr(owner, method, clocked)


def fastest(work: Any) -> float:
    return min(timed(work)[0] for _ in range(5))


def against_the_machine(system: BodySystem) -> None:
    x, y, square = np.ones(50_000_000), np.ones(50_000_000), np.ones((3000, 3000))
    bandwidth = 3 * x.nbytes / fastest(lambda: combine(1, x, 0, y, out=x))
    with threadpool_limits(2):
        peak = 2 * len(square) ** 3 / fastest(lambda: square @ square)
    field, space, smoother = np.ones(system.size), system.space, system._levels.levels[-1].solver
    apply = fastest(lambda: system.apply(field))
    moved = 4 * field.nbytes + space.nodes.nbytes + space.mesh.cells.nbytes + system.points.nbytes
    single = field.astype(np.float32)
    sweep = fastest(partial(smoother.sweep, single, np.zeros_like(single), False))
    stored = sum(array.nbytes for array in (*smoother._matrix, *smoother._patches))
    rows = [
        ["machine: vector update, matrix product", "", f"{bandwidth / 1e9:.1f}", f"{peak / 1e9:.0f}"],
        [
            "operator",
            f"{1e9 * apply / len(field):.1f}",
            f"{moved / apply / 1e9:.1f}",
            f"{FLOPS_PER_CELL * len(space.nodes) / apply / 1e9:.0f}",
        ],
        ["one sweep of the smoother", f"{1e9 * sweep / len(field):.1f}", f"{stored / sweep / 1e9:.1f}", ""],
    ]
    table(["two threads", "ns per unknown", "GB/s", "GFlop/s"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--level", type=int, default=6)
    compile_kernels()
    oracle, u = at_optimum("multi_chamber", parser.parse_args().level)
    snapshot, splits = oracle.snapshot(), []
    for name, (owner, method) in PARTS.items():
        clock(name, owner, method)
    for threads in (1, 2):
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
        oracle.reset()
        oracle.restore(snapshot)
        oracle.values(u, {OUTPUT: float("inf")})
        spent.clear()
        seconds, _ = timed(partial(cold_evaluation, oracle, nearby(u)))
        splits.append({**{name: spent[name] for name in PARTS}, "the rest": seconds - spent.total(), "all": seconds})
    one, two = splits
    rows = [[name, f"{one[name]:.2f}", f"{two[name]:.2f}", f"{one[name] / two[name]:.2f}"] for name in one]
    table(["part", "one thread (s)", "two threads (s)", "ratio"], rows)
    against_the_machine(oracle.design(nearby(u)).system)


if __name__ == "__main__":
    main()
