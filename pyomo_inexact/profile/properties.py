"""Integrals over a section as Pyomo expressions, by Green's theorem along its boundary."""

from collections.abc import Iterable

from pyomo_inexact.profile.algebra import collect, combine, is_number
from pyomo_inexact.profile.layout import Edge, Expression, Layout, Point


class Integrals:
    """Over the region on the left of some closed loops, with x and y measured from `origin`."""

    def __init__(self, layout: Layout, edges: Iterable[Edge], origin: Point) -> None:
        corners = layout.corners
        self._chords = [
            (combine((0.5, corners[a]), (0.5, corners[b]), (-1, origin)), combine((1, corners[b]), (-1, corners[a])))
            for a, b in edges
        ]

    def power(self, axis: int, exponent: int) -> Expression:
        """The integral of x (axis 0) or y (axis 1) to the power 0, 1 or 2."""
        total = sum(
            _mean_antiderivative(middle[axis], step[axis], exponent) * step[1 - axis]
            for middle, step in self._chords
            if not _vanishes(step[1 - axis])
        )
        return -total if axis else total

    def product(self) -> Expression:
        """The integral of x y."""
        return sum(
            collect(_mean_antiderivative(x, dx, 1) * y + x * dx * dy / 12) * dy
            for (x, y), (dx, dy) in self._chords
            if not _vanishes(dy)
        )


def _vanishes(expression: Expression) -> bool:
    return is_number(expression) and expression == 0


def _mean_antiderivative(middle: Expression, step: Expression, exponent: int) -> Expression:
    """The mean of x^(exponent + 1) / (exponent + 1) over middle ± step / 2."""
    if exponent == 0:
        return middle
    at_middle = middle ** (exponent + 1) / (exponent + 1)
    if _vanishes(step):
        return at_middle
    return at_middle + (step**2 / 24 if exponent == 1 else middle * step**2 / 12)
