"""A multifrontal Cholesky factorization for the first level.

It is factorized at every design. SuperLU takes twenty times as long for this, and the fast libraries are either under
the GPL or tied to one processor family.
"""

from functools import cache

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import ThreadpoolController

from pyomo_inexact.fem.compiled import Components, kernel
from pyomo_inexact.fem.dissection import dissect
from pyomo_inexact.fem.space import Space
from pyomo_inexact.fem.stiffness import Stiffness

_blas_threads = cache(ThreadpoolController)


class Cholesky:
    """Each front stores its triangle and the rectangle below it, both column by column."""

    def __init__(self, space: Space, components: Components) -> None:
        self._space, self._size = space, len(components)
        self._fronts = dissect(*space.couplings)
        self._children = [[(child, self._spread(at)) for child, at in front.children] for front in self._fronts]
        heights = self._size * np.array([len(front.nodes) for front in self._fronts])
        self._pivots = self._size * np.array([front.pivots for front in self._fronts])
        self._unknowns = self._spread(np.concatenate([front.nodes for front in self._fronts]))
        self._starts = np.concatenate([[0], np.cumsum(heights)])
        self._offsets = np.concatenate([[0], np.cumsum(heights * self._pivots)])
        self._factor = np.empty(self._offsets[-1])

    def _spread(self, nodes: np.ndarray) -> np.ndarray:
        return (self._size * nodes[:, None] + np.arange(self._size)).ravel().astype(np.uint32)

    def update(self, stiffness: Stiffness, fixed: np.ndarray) -> None:
        blocks = np.empty(len(self._space.couplings[1]) * self._size**2)
        stiffness.assemble(fixed, blocks)
        place = np.full(self._space.size, -1)
        updates: dict[int, np.ndarray] = {}
        with _blas_threads().limit(limits=1, user_api="blas"):  # the fronts are too small to share
            for index, front in enumerate(self._fronts):
                pivots, rest = self._pivots[index], self._size * (len(front.nodes) - front.pivots)
                panel = self._factor[self._offsets[index] : self._offsets[index + 1]]
                schur = np.zeros(rest * rest)
                _enter(front.nodes, front.pivots, *self._space.couplings, blocks, self._size, place, panel)
                for child, at in self._children[index]:
                    _extend_add(updates.pop(child), at, pivots, rest, panel, schur)
                triangle = panel[: pivots * pivots].reshape(pivots, pivots).T
                if lapack.dpotrf(triangle, lower=1, clean=0, overwrite_a=1)[1]:
                    raise np.linalg.LinAlgError("the stiffness matrix is singular to working precision at this design")
                if rest:
                    below = panel[pivots * pivots :].reshape(pivots, rest).T
                    blas.dtrsm(1.0, triangle, below, side=1, lower=1, trans_a=1, overwrite_b=1)
                    blas.dsyrk(-1.0, below, beta=1.0, c=schur.reshape(rest, rest).T, lower=1, overwrite_c=1)
                    updates[index] = schur

    def solve(self, right_side: np.ndarray) -> np.ndarray:
        solution = right_side.astype(np.float64)
        _substitute(self._starts, self._unknowns, self._pivots, self._offsets, self._factor, solution)
        return solution


@kernel
def _enter(
    nodes: np.ndarray,
    pivot_nodes: int,
    starts: np.ndarray,
    columns: np.ndarray,
    blocks: np.ndarray,
    size: int,
    place: np.ndarray,
    panel: np.ndarray,
) -> None:
    """Start a front's panel from the matrix."""
    pivots, rest = size * pivot_nodes, size * (len(nodes) - pivot_nodes)
    for at in range(len(panel)):
        panel[at] = 0.0
    for n in range(len(nodes)):
        place[nodes[n]] = n
    for m in range(pivot_nodes):
        for k in range(starts[nodes[m]], starts[nodes[m] + 1]):
            n = place[columns[k]]
            if n >= m:
                first, height = (size * n, pivots) if n < pivot_nodes else (pivots * (pivots - 1) + size * n, rest)
                for i in range(size):
                    for j in range(size):
                        panel[first + (size * m + i) * height + j] = blocks[(size * k + j) * size + i]
    for n in range(len(nodes)):
        place[nodes[n]] = -1


@kernel
def _extend_add(
    update: np.ndarray, at: np.ndarray, pivots: int, rest: int, panel: np.ndarray, schur: np.ndarray
) -> None:
    """Add the lower triangle of a child's Schur complement to its parent."""
    count, split = len(at), 0
    while split < count and at[split] < pivots:
        split += 1
    for j in range(count):
        for i in range(j, split):
            panel[at[j] * pivots + at[i]] += update[j * count + i]
        target = panel[pivots * pivots + at[j] * rest :] if j < split else schur[(at[j] - pivots) * rest :]
        first = max(j, split)
        rows, source = at[first:], update[j * count + first :]
        for i in range(len(rows)):
            target[np.uint64(rows[i] - pivots)] += source[i]


@kernel
def _substitute(
    starts: np.ndarray,
    unknowns: np.ndarray,
    pivot_counts: np.ndarray,
    offsets: np.ndarray,
    factor: np.ndarray,
    x: np.ndarray,
) -> None:
    """Solve L Lᵀ x = b in place: up the tree, then down."""
    local, fronts = np.empty(len(x)), len(pivot_counts)
    for visit in range(2 * fronts):
        upward = visit < fronts
        front = visit if upward else 2 * fronts - 1 - visit
        own, pivots = unknowns[starts[front] : starts[front + 1]], pivot_counts[front]
        for i in range(len(own)):
            local[i] = x[own[i]]
        tail = local[pivots : len(own)]
        for turn in range(pivots):
            j = turn if upward else pivots - 1 - turn
            diagonal = offsets[front] + j * pivots + j
            head, upper = local[j + 1 : pivots], factor[diagonal + 1 :]
            lower = factor[offsets[front] + pivots * pivots + j * len(tail) :]
            value = local[j]
            if upward:
                value /= factor[diagonal]
                for i in range(len(head)):
                    head[i] -= upper[i] * value
                for i in range(len(tail)):
                    tail[i] -= lower[i] * value
            else:
                for i in range(len(head)):
                    value -= upper[i] * head[i]
                for i in range(len(tail)):
                    value -= lower[i] * tail[i]
                value /= factor[diagonal]
            local[j] = value
        for i in range(len(own)):
            x[own[i]] = local[i]
