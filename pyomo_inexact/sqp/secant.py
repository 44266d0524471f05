"""The quasi-Newton matrix for the curvature of the grey boxes, built from the gradients seen so far.

It is built anew at each iterate, which costs little beside a simulation. So all pairs are weighted by the current
multipliers, and the matrix that they correct suits the current point.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from pyomo_inexact.sqp.convexify import split_space
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.state import Sample
from pyomo_inexact.sqp.subproblem import Subproblem


class Pair(NamedTuple):
    s: np.ndarray  # a scaled step
    y: np.ndarray  # the change of the boxes' part of the Lagrangian's gradient over it
    error: float  # of y


def remember(run: Run, error: float) -> None:
    """Keep the outputs' gradients at the iterate, in place of less accurate ones at the same point."""
    state = run.state
    if not run.has_boxes:
        return
    if state.samples and state.samples[-1].level == state.level and np.array_equal(state.samples[-1].x, state.x):
        state.samples.pop()
    state.samples.append(Sample(state.x, run.derivatives.output_gradients, error, state.level))
    del state.samples[: -run.method.memory]


def symmetric_rank_one(run: Run, exact: Subproblem) -> np.ndarray:
    """Section 3.2.3: SR1 updates of the identity."""
    matrix = np.diag(_opaque(run).astype(float))
    for pair in _pairs(run):
        _update_sr1(matrix, pair)
    return matrix


def sr1_or_bfgs(run: Run, exact: Subproblem) -> np.ndarray:
    """SR1, which is the closer guess, if it leaves the curvature along the active limits positive. Otherwise BFGS."""
    pairs, opaque = _pairs(run), _opaque(run)
    matrix = _fitted(pairs, opaque, _update_sr1)
    along = split_space(exact, run.state.active)[1]
    if np.all(np.linalg.eigvalsh(along.T @ (exact.hessian + matrix) @ along) > 0):
        return matrix
    return _fitted(pairs, opaque, _update_bfgs)


def _fitted(pairs: list[Pair], opaque: np.ndarray, update: Callable[[np.ndarray, Pair], None]) -> np.ndarray:
    """Updates of a multiple of the identity, sized by the latest pair that stands out from its error.

    Variables are scaled by their current sizes, so this first guess is a curvature of 1/x², as of a power of x.
    """
    size = 1.0
    for s, y, error in pairs:
        if norm(y) > 3 * error or error < 0.3 * size * norm(s):
            size = max(float(norm(y)), error) / float(norm(s))
    matrix = np.diag(size * opaque)
    for pair in pairs:
        if norm(pair.y - matrix @ pair.s) > pair.error:  # or else the update would learn only noise
            update(matrix, pair)
    return matrix


def _update_sr1(matrix: np.ndarray, pair: Pair) -> None:
    miss = pair.y - matrix @ pair.s
    if abs(miss @ pair.s) > 1e-6 * norm(miss) * norm(pair.s):
        matrix += np.outer(miss, miss / (miss @ pair.s))


def _update_bfgs(matrix: np.ndarray, pair: Pair) -> None:
    """With Powell's damping."""
    s, y, image = pair.s, pair.y, matrix @ pair.s
    expected = s @ image
    if expected <= 0:
        return
    if s @ y < 0.2 * expected:
        y = image + 0.8 * expected / (expected - s @ y) * (y - image)
    matrix += np.outer(y, y / (s @ y)) - np.outer(image, image / expected)


def _opaque(run: Run) -> np.ndarray:
    """The variables that some grey box depends on."""
    return np.asarray(run.structure.output_inputs.any(axis=0))


def _pairs(run: Run) -> list[Pair]:
    state, scaling = run.state, run.state.scaling
    weights = run.derivatives.objective_weights + state.multipliers @ run.derivatives.row_weights
    opaque, pairs = _opaque(run), []
    for old, new in pairwise(state.samples):
        s = opaque * (new.x - old.x) / scaling.variables
        if old.level == new.level and s.any():
            y = weights @ (new.gradients - old.gradients) * scaling.variables
            pairs.append(Pair(s, y / scaling.objective, (old.error + new.error) / scaling.objective))
    return pairs
