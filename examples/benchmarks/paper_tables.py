"""Hess and Ulbrich's Tables 2 to 10 on our geometries, with Algorithm 1 as printed and red-green refinement."""

import argparse
from functools import cache
from itertools import accumulate
from typing import Any

from common import PROFILES, build, compile_kernels, optimize, table

CHAMBERS, CONVEYOR = PROFILES
TIGHTENINGS = (1.0, 1.1, 1.2, 1.4)


@cache
def run(profile: str, levels: int, criterion: str, tightening: float, solves: str) -> Any:
    model = build(profile, refinement="red-green", solves=solves, fixed_tolerance=1e-4)[0]
    return optimize(model, levels, preset="paper", criterion=criterion, tightening=tightening)


def show(number: int, title: str, levels: int, header: list[str], columns: list[list[str]], runs: list[Any]) -> None:
    endings = sorted({results.ending for results in runs})
    print(f"Table {number}. {title}; {levels} levels; ended {' or '.join(endings)}\n")
    padded = [column + ["-"] * (levels - len(column)) for column in columns]
    table(["level", *header], [[level, *row] for level, row in enumerate(zip(*padded, strict=True), start=1)])


def iterations(number: int, profile: str, criterion: str, levels: int) -> None:
    runs = [run(profile, levels, criterion, tightening, "residual") for tightening in TIGHTENINGS]
    columns = [[f"{each.iterations} ({each.failed_steps})" for each in results.levels] for results in runs]
    title = f"{profile}: iterations (failed steps) with criterion {criterion}"
    show(number, title, levels, [f"ε_el = {tightening}" for tightening in TIGHTENINGS], columns, runs)


def by_level(number: int, title: str, profile: str, levels: int, formats: dict[str, Any]) -> None:
    results = run(profile, levels, "B", 1.1, "residual")
    columns = [[format_level(level) for level in results.levels] for format_level in formats.values()]
    show(number, f"{profile}: {title} with criterion B and ε_el = 1.1", levels, list(formats), columns, [results])


def solvers(number: int, levels: int) -> None:
    kinds = {
        "direct": "direct",
        "fixed, 1e-4": "fixed",
        "Algorithm 1": "residual",
        "with estimated errors": "estimated",
    }
    runs, columns = [run(CHAMBERS, levels, "B", 1.1, solves) for solves in kinds.values()], []
    for results in runs:
        seconds = accumulate(level.seconds for level in results.levels)
        columns.append([f"{s:.1f} ({level.iterations})" for s, level in zip(seconds, results.levels, strict=True)])
    show(number, f"{CHAMBERS}: cumulative seconds (iterations) by linear solver", levels, list(kinds), columns, runs)


MESHES = {
    "elements": lambda level: f"{level.elements:,}",
    "vertices": lambda level: f"{level.vertices:,}",
    "edges": lambda level: f"{level.edges:,}",
    "η state": lambda level: f"{level.state_estimate:.3e}",
    "η adjoint": lambda level: f"{level.adjoint_estimate:.3e}",
}
PROGRESS = {
    "iterations": lambda level: level.iterations,
    "objective": lambda level: f"{level.objective:.4e}",
    "violation": lambda level: f"{level.violation:.1e}",
    "CG per solve": lambda level: f"{level.cg_iterations / level.cg_solves:.1f}" if level.cg_solves else "direct",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--levels", type=int, default=4, help="the paper has 8")
    parser.add_argument(
        "--direct-levels", type=int, default=4, help="for Table 7, whose direct solves need much memory"
    )
    parser.add_argument("--tables", type=int, nargs="+", choices=range(2, 11), default=range(2, 11))
    arguments = parser.parse_args()
    levels = arguments.levels
    tables = {
        2: lambda: iterations(2, CHAMBERS, "A", levels),
        3: lambda: iterations(3, CHAMBERS, "B", levels),
        4: lambda: iterations(4, CHAMBERS, "kkt", levels),
        5: lambda: by_level(5, "meshes", CHAMBERS, levels, MESHES),
        6: lambda: by_level(6, "progress", CHAMBERS, levels, PROGRESS),
        7: lambda: solvers(7, min(levels, arguments.direct_levels)),
        8: lambda: iterations(8, CONVEYOR, "B", levels),
        9: lambda: iterations(9, CONVEYOR, "kkt", levels),
        10: lambda: by_level(10, "progress", CONVEYOR, levels, PROGRESS),
    }
    compile_kernels()
    for number in arguments.tables:
        tables[number]()


if __name__ == "__main__":
    main()
