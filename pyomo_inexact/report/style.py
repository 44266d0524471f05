"""The look that all pictures share. Figures are made without pyplot, so they need no display and no closing."""

from io import BytesIO
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

INK, MUTED, FAINT = "#1c2733", "#647383", "#dde3ea"
BLUE, PALE_BLUE, GREY, ORANGE = "#1d5fa8", "#9cc3ec", "#ccd3db", "#c8570f"

AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # a user's $ starts no formula


class Picture(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a plain figure only once pyplot has been used."""
        self.savefig(buffer := BytesIO(), format="png")
        return buffer.getvalue()


def new_figure(width: float, height: float, layout: Any = "none") -> Figure:
    figure = Picture(figsize=(width, height), dpi=150, facecolor="white", layout=layout)
    FigureCanvasAgg(figure)
    return figure


def number(value: float | None, digits: int = 4) -> str:
    """Significant digits, and an exponent only where the plain form would be hard to read."""
    if value is None:
        return "–"
    text = f"{value:,.0f}" if 10**digits <= abs(value) + 0.5 < 1e7 else f"{value + 0.0:.{digits}g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")
