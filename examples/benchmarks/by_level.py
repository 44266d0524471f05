"""Time, memory and CG iterations of one evaluation on each level, at the optimum's thin walls."""

import argparse
import resource
from functools import partial

from common import OUTPUT, PROFILES, at_optimum, cold_evaluation, compile_kernels, nearby, table, timed


def peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("profile", choices=PROFILES)
    parser.add_argument("--levels", type=int, default=8)
    arguments = parser.parse_args()
    compile_kernels()
    (oracle, u), rows = at_optimum(arguments.profile, 1), []
    for level in range(2, arguments.levels + 1):
        oracle.refine(u, [OUTPUT])
        oracle.values(u, {OUTPUT: float("inf")})  # builds the level's lasting structures
        u = nearby(u, seed=level)
        seconds, _ = timed(partial(cold_evaluation, oracle, u))
        counts, statistics = [solve.iterations for solve in oracle.design(u).solves.values()], oracle.statistics()
        unknowns = statistics["unknowns"]
        sizes = [level, f"{statistics['elements']:,}", f"{unknowns:,}", *counts, f"{seconds:.2f}"]
        rows.append([*sizes, f"{1e6 * seconds / unknowns:.1f}", f"{peak_bytes() / unknowns:.0f}"])
    header = ["level", "elements", "unknowns", "CG, state", "CG, adjoint", "seconds", "µs per unknown"]
    table([*header, "peak bytes per unknown"], rows)


if __name__ == "__main__":
    main()
