"""Variants of the method: the same ingredients, with other choices and constants."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyomo_inexact.sqp.convexify import mirror_eigenvalues, raise_eigenvalues
from pyomo_inexact.sqp.paper_criteria import criterion_a, criterion_b, kkt_residual
from pyomo_inexact.sqp.penalty import follow_multipliers, steer
from pyomo_inexact.sqp.run import Run
from pyomo_inexact.sqp.secant import sr1_or_bfgs, symmetric_rank_one
from pyomo_inexact.sqp.stopping import Verdict, outlook
from pyomo_inexact.sqp.subproblem import Step, Subproblem


@dataclass(frozen=True)
class Method:
    # ε₀ and the constants of Algorithm 1, under the paper's names
    epsilon: float
    alpha: float
    beta: float
    gamma: float
    sigma: float
    nu: float

    quasi_newton: Callable[[Run, Subproblem], np.ndarray]
    convexify: Callable[[Subproblem, np.ndarray], np.ndarray]
    penalty_rule: Callable[[Subproblem, float, bool], Step]
    criterion: Callable[[Run, Step], Verdict]

    radius: float  # of the first trust region
    memory: int  # how many gradients the quasi-Newton matrix is built from
    patience: int  # how many line searches in a row may be in vain
    adaptive: bool  # whether scaling, accuracy, trust region and trial points follow what the iterates show


CRITERIA = {"outlook": outlook, "A": criterion_a, "B": criterion_b, "kkt": kkt_residual}

PRESETS = {
    "default": Method(
        epsilon=1e-2,
        alpha=1.5,
        beta=0.5,
        gamma=0.5,
        sigma=1e-4,
        nu=-0.5,
        quasi_newton=sr1_or_bfgs,
        convexify=mirror_eigenvalues,
        penalty_rule=steer,
        criterion=outlook,
        radius=2.0,
        memory=40,
        patience=4,
        adaptive=True,
    ),
    "paper": Method(
        epsilon=1e-3,
        alpha=1.5,
        beta=0.5,
        gamma=0.5,
        sigma=0.1,
        nu=-1.5,
        quasi_newton=symmetric_rank_one,
        convexify=raise_eigenvalues,
        penalty_rule=follow_multipliers,
        criterion=criterion_b,
        radius=np.inf,
        memory=1000,
        patience=40,
        adaptive=False,
    ),
}
