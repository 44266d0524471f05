"""The quasi-Newton matrix for the curvature of the grey boxes, built from the gradients seen so far.

It is built anew at each iterate, which costs little beside a simulation. So all pairs are weighted by the current
multipliers, and the matrix that they correct is the one that suits the current point.
"""

from dataclasses import dataclass
from itertools import pairwise
import os
import numpy as np

from .run import Run
from .state import Sample

Pair = tuple[np.ndarray, np.ndarray, float]  # a step, the change of the gradient over it, and the error of that change
MEMORY = int(os.environ.get("MEM", 30))


def remember(run: Run, error: float) -> None:
    """Keep the outputs' gradients at the iterate, in place of less accurate ones at the same point."""
    state = run.state
    if not run.has_boxes:
        return
    if state.samples and state.samples[-1].level == state.level and np.array_equal(state.samples[-1].x, state.x):
        state.samples.pop()
    state.samples.append(Sample(state.x, run.values.outputs, run.derivatives.output_gradients, error, state.level))
    del state.samples[: -run.method.memory]


def symmetric_rank_one(run: Run, exact: np.ndarray) -> np.ndarray:
    """Section 3.2.3: SR1 updates of the identity."""
    matrix = np.diag(_opaque(run).astype(float))
    for s, y, _ in _pairs(run):
        _update_sr1(matrix, s, y)
    return matrix


def self_scaled(run: Run, exact: np.ndarray) -> np.ndarray:
    opaque = _opaque(run)
    pairs = _pairs(run)
    size = 1.0
    rule = os.environ.get("RULE", "sr1")
    for s, y, error in pairs:
        if np.linalg.norm(y) > 3 * error or error < 0.3 * size * np.linalg.norm(s):
            size = max(np.linalg.norm(y), error) / np.linalg.norm(s)
    matrix = np.diag(size * opaque)
    for s, y, error in pairs:
        if np.linalg.norm(y - matrix @ s) > error:
            (_update_sr1 if rule == "sr1" else _update_bfgs)(matrix, s, y)
    return matrix


def _update_sr1(matrix: np.ndarray, s: np.ndarray, y: np.ndarray) -> None:
    miss = y - matrix @ s
    if abs(miss @ s) > 1e-6 * np.linalg.norm(miss) * np.linalg.norm(s):
        matrix += np.outer(miss, miss / (miss @ s))


def _update_bfgs(matrix: np.ndarray, s: np.ndarray, y: np.ndarray) -> None:
    image = matrix @ s
    expected = s @ image
    if expected <= 0:
        return
    if s @ y < 0.2 * expected:
        y = image + 0.8 * expected / (expected - s @ y) * (y - image)
    matrix += np.outer(y, y / (s @ y)) - np.outer(image, image / expected)


def _opaque(run: Run) -> np.ndarray:
    return np.asarray(run.structure.output_inputs.any(axis=0))


def _pairs(run: Run) -> list[Pair]:
    state, scaling = run.state, run.state.scaling
    weights = run.derivatives.objective_weights + state.multipliers @ run.derivatives.row_weights
    opaque, pairs = _opaque(run), []
    for old, new in pairwise(state.samples):
        s = opaque * (new.x - old.x) / scaling.variables
        if old.level == new.level and s.any():
            y = weights @ (new.gradients - old.gradients) * scaling.variables
            pairs.append((s, y / scaling.objective, (old.error + new.error) / scaling.objective))
    return pairs
