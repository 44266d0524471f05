"""Variants of the method: the same ingredients, with other choices and constants."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .convexify import mirror_eigenvalues, raise_eigenvalues
from .penalty import follow_multipliers, steer
from .run import Run
from .secant import self_scaled, symmetric_rank_one
from .stopping import Verdict, criterion_b, outlook
from .subproblem import Step, Subproblem


@dataclass(frozen=True)
class Method:
    epsilon: float  # ε₀, and the constants of Algorithm 1 under the paper's names
    alpha: float
    beta: float
    gamma: float
    sigma: float
    nu: float
    radius: float
    memory: int
    patience: int
    adaptive: bool
    quasi_newton: Callable[[Run, np.ndarray], np.ndarray]
    convexify: Callable[[Subproblem, np.ndarray], np.ndarray]
    penalty_rule: Callable[[Subproblem, float, bool], Step]
    criterion: Callable[[Run, Step], Verdict]


import os

PRESETS = {
    "default": Method(
        1e-2,
        1.5,
        0.5,
        0.5,
        1e-4,
        -0.5,
        float(os.environ.get("RAD", 2)),
        int(os.environ.get("MEM", 30)),
        4,
        True,
        self_scaled,
        mirror_eigenvalues,
        steer,
        outlook,
    ),
    "paper": Method(
        1e-3,
        1.5,
        0.5,
        0.5,
        0.1,
        -1.5,
        np.inf,
        1000,
        40,
        False,
        symmetric_rank_one,
        raise_eigenvalues,
        follow_multipliers,
        criterion_b,
    ),
}
