"""A section cut into simple pieces: what the mesher and the drawings start from."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

Expression = Any  # a number or a smooth Pyomo expression
Point = tuple[Expression, Expression]


@dataclass(frozen=True)
class Strip:
    """A wall from node p to node q."""

    wall: tuple[Hashable, Hashable]
    thickness: Expression
    corners: tuple[int, int, int, int]  # counter-clockwise: right at p, right at q, left at q, left at p


@dataclass(frozen=True)
class Joint:
    """The polygon between the walls at a node. Walls that share both corners there leave none."""

    node: Hashable
    corners: tuple[int, ...]  # counter-clockwise; every wall's end is one of its edges


@dataclass(frozen=True)
class Layout:
    """Strips and joints tile the section, and neighbours share corners by index."""

    corners: tuple[Point, ...]
    strips: tuple[Strip, ...]
    joints: tuple[Joint, ...]
