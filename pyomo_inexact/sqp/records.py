"""What a run tells about its iterations and levels. Objectives and violations are in the model's units and sense."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Iteration:
    """An iterate, and how it was reached. The counts and the seconds are cumulative."""

    iteration: int
    level: int
    objective: float
    violation: float  # the largest of any row
    epsilon: float
    step: float  # the step size δ; 0 at the start of a level and after a failed step
    accepted: bool  # False after a failed step, which leaves the point where it was
    cg_iterations: int
    cg_work: float
    evaluations: int
    gradients: int
    seconds: float


@dataclass(frozen=True)
class Level:
    """The work on one level alone, and where it ended."""

    level: int
    elements: int | None
    unknowns: int | None
    iterations: int
    failed_steps: int
    evaluations: int
    gradients: int
    objective: float
    violation: float
    seconds: float
    cg_iterations: int
    cg_solves: int
    cg_work: float
    discretization_error: float | None  # relative
    vertices: int | None = None
    edges: int | None = None
    state_estimate: float | None = None
    adjoint_estimate: float | None = None
    statistics: dict[str, float] = field(default_factory=dict)  # whatever else the boxes report
