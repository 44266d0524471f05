"""How a PDE block discretizes and solves."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

Refinement = Literal["bisection", "red-green"]
Solves = Literal["estimated", "residual", "fixed", "direct"]


@dataclass(frozen=True, kw_only=True)
class Numerics:
    """The defaults need no tuning; the variants are the paper's, and those it compares with. See docs/numerics.md."""

    first_elements: int = 7000
    growth: float = 2.2
    refinement: Refinement = "bisection"
    solves: Solves = "estimated"
    fixed_tolerance: float = 1e-8
    c_y: float | None = None
    c_p: float | None = None
    max_cg_iterations: int = 1000
    memory_gib: float | None = None

    def __post_init__(self) -> None:
        for name, choices in (("refinement", get_args(Refinement)), ("solves", get_args(Solves))):
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {getattr(self, name)!r}")
        limits = {"first_elements": (0, 100_000), "growth": (1.1, 8), "fixed_tolerance": (0, 1)}
        for name in (*limits, "c_y", "c_p", "max_cg_iterations", "memory_gib"):
            value, (low, high) = getattr(self, name), limits.get(name, (0, float("inf")))
            if value is None and name in ("c_y", "c_p", "memory_gib"):
                continue
            if not (isinstance(value, Real) and low < float(value) <= high):
                raise ValueError(f"{name} must be a number above {low} and at most {high}, not {value!r}")
