"""Everything that changes during a run. It holds plain data only, so that a checkpoint is a copy of it."""

from dataclasses import dataclass, field

import numpy as np

from pyomo_inexact.sqp.problem import Derivatives, Structure, Values
from pyomo_inexact.sqp.records import Iteration, Level
from pyomo_inexact.sqp.scaling import Scaling, initial_scaling


@dataclass(frozen=True)
class Point:
    """A point that can be handed back. The multipliers satisfy ∇f + Jᵀ·multipliers + bound_multipliers = 0."""

    x: np.ndarray
    values: Values
    multipliers: np.ndarray
    bound_multipliers: np.ndarray
    infeasibility: float  # in units of the feasibility tolerance
    level: int


@dataclass(frozen=True)
class Sample:
    """The outputs' gradients at an iterate, for the quasi-Newton matrix."""

    x: np.ndarray
    gradients: np.ndarray
    error: float
    level: int


@dataclass
class State:
    start: np.ndarray
    x: np.ndarray
    scaling: Scaling
    multipliers: np.ndarray
    active: np.ndarray  # which bounds, then which rows, the last subproblem held at a limit
    epsilon: float
    radius: float  # of the trust region, in scaled variables
    penalty: float = 0.0  # ρ, in the objective's units for each scaled unit of violation
    value_tolerance: float = np.inf  # what the steps need beyond (6), in the objective's units
    distrust: float = 1.0  # the factor by which values were seen to be worse than their boxes claim
    values: Values | None = None
    derivatives: Derivatives | None = None
    value_asked: float = np.inf  # the tolerances that `values` and `derivatives` answer
    gradient_asked: float = np.inf
    samples: list[Sample] = field(default_factory=list)
    merit_resets: int = 0  # how often the rows were weighted anew or ρ was lowered
    setbacks: int = 0  # line searches in vain since the last real progress
    idle: int = 0  # accepted steps in a row that were tiny, or gained no more than rounding
    stuck: int = 0  # iterates in a row at which the violation is stationary
    step_size: float = 0.0
    accepted: bool = True
    best: Point | None = None

    level: int = 1
    level_solved: bool = False
    next_start: np.ndarray | None = None  # where the last subproblem of a solved level points
    next_epsilon: float = 0.0
    next_value_tolerance: float = np.inf
    expected_outputs: np.ndarray | None = None  # what the previous level predicts at this level's start
    level_change: np.ndarray | None = None  # how far off that was
    output_errors: np.ndarray | None = None  # the discretization errors on this level, once estimated

    evaluations: int = 0
    gradients: int = 0
    seconds: float = 0.0
    history: list[Iteration] = field(default_factory=list)
    levels: list[Level] = field(default_factory=list)


def initial_state(structure: Structure, epsilon: float, radius: float) -> State:
    x = np.clip(structure.start, structure.lower, structure.upper).astype(float)
    equalities = np.concatenate([structure.lower == structure.upper, structure.row_lower == structure.row_upper])
    return State(x, x, initial_scaling(structure, x), np.zeros(len(structure.row_lower)), equalities, epsilon, radius)
