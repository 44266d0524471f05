"""Parts of a profile's surface, on which supports and loads act."""

from dataclasses import dataclass, replace

from pyomo_inexact.profile.layout import Expression


@dataclass(frozen=True)
class Face:
    """Boundary edges of a section, swept along the length."""

    name: str  # for messages
    edges: tuple[tuple[int, int], ...]  # pairs of layout corners, with the solid on their left
    span: tuple[Expression, Expression] | None = None  # from z to z; None is the whole length

    def between(self, start: Expression, stop: Expression) -> "Face":
        """The patch of this face from z = start to z = stop."""
        return replace(self, span=(start, stop))


Surface = Face | str  # the strings are "back" and "front"
