"""Pictures of the three-dimensional body: coloured by a field, or covered by its mesh."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pyomo_inexact.profile.fields import Fields
from pyomo_inexact.report.raster import Raster, rasterize
from pyomo_inexact.report.sources import fields_from
from pyomo_inexact.report.style import AS_TYPED, INK, MUTED, new_figure, number

_PIXELS = 1560, 1120  # twice the figure's own, which smooths the edges
_QUARTERS = [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]  # of a six-node triangle
_TITLES = {"displacement": "Displacement", "von_mises": "Von Mises stress", "temperature": "Temperature"}
_COLOURS = {  # without their darkest ends, on which no edge would show
    kind: ListedColormap(colormaps[name](np.linspace(darkest, 1, 256)))
    for kind, name, darkest in [
        ("displacement", "viridis", 0.25),
        ("von_mises", "turbo", 0.1),
        ("temperature", "plasma", 0.2),
    ]
}
_VISIBLE_DEFORMATION = 0.05  # of the body's size
_STRESS_COVERAGE = 0.995  # of the surface: peaks at corners grow with every level and would take the whole scale


def plot_field(source: Any, name: str | None = None, *, scale: float | None = None, view: str = "front") -> Figure:
    """The deformed body of a block or an analysis, coloured by "displacement", "von_mises" or "temperature".

    With load cases the names are "case.displacement" and so on; the default is the first. `scale` magnifies the
    displacements, by default until they show. `view` is the end that faces the viewer, "front" or "back".
    """
    camera, fields = _camera(view), fields_from(source)
    name = next(iter(fields.values)) if name is None else name
    if name not in fields.values:
        raise ValueError(f"There is no field {name!r}. Fields: {', '.join(fields.values)}.")
    if scale is not None and not 0 <= scale < np.inf:
        raise ValueError(f"scale must be a finite number from 0, not {scale!r}.")
    case, dot, kind = name.rpartition(".")
    used, triangles = _surface(fields, fields.boundary[:, _QUARTERS].reshape(-1, 3))
    points, values = fields.points[used], fields.values[name][used]
    values = np.linalg.norm(values, axis=1) if values.ndim > 1 else values
    top = _stress_limit(points, triangles, values) if kind == "von_mises" else values.max()
    colours = ScalarMappable(_range(values.min() if kind == "temperature" else 0.0, top), _COLOURS[kind])
    note = f"largest {number(values.max())}"
    if (displacement := fields.values.get(f"{case}{dot}displacement")) is not None:
        scale = _magnification(points, displacement[used]) if scale is None else scale
        points, note = points + scale * displacement[used], f"{note}, deformation × {number(scale)}"

    raster = rasterize(points @ camera.T, triangles, *_PIXELS)
    paint = colours.to_rgba(raster.interpolate(values), bytes=True)[:, :3] / np.float32(255)
    figure = _figure(raster, paint, camera, _TITLES[kind] + (f": {case}" if case else ""), note)
    bar = figure.colorbar(
        colours,
        cax=figure.add_axes((0.27, 0.065, 0.62, 0.025)),
        orientation="horizontal",
        extend="max" if top < values.max() else "neither",
        ticks=MaxNLocator(5),
        format=FuncFormatter(lambda value, _: number(value, 5)),
    )
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(labelsize=9, colors=MUTED)
    return figure


def plot_mesh(source: Any, *, view: str = "front") -> Figure:
    """The surface of the mesh of a block or an analysis, seen from the "front" or the "back"."""
    camera, fields = _camera(view), fields_from(source)
    used, triangles = _surface(fields, fields.boundary[:, :3])
    raster = rasterize(fields.points[used] @ camera.T, triangles, *_PIXELS)
    line = 0.8 * np.clip(1.1 - raster.edge_distance, 0, 1)[:, None]
    paint = (1 - line) * to_rgb("#e6eff9") + line * to_rgb("#173f6d")
    return _figure(raster, paint, camera, "Mesh", f"{len(fields.cells):,} elements, from the {view}")


def _camera(view: str) -> np.ndarray:
    """Its rows point right, up and at the viewer, who stands above the body and to one side."""
    if view not in ("front", "back"):
        raise ValueError(f"view must be 'front' or 'back', not {view!r}.")
    turn, tilt = np.radians(36 if view == "front" else 144), np.radians(24)
    towards = np.array([np.sin(turn) * np.cos(tilt), np.sin(tilt), np.cos(turn) * np.cos(tilt)])
    right = np.array([np.cos(turn), 0, -np.sin(turn)])
    return np.array([right, np.cross(towards, right), towards])


def _surface(fields: Fields, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which points the triangles use, and the triangles numbered among those."""
    used = np.zeros(len(fields.points), bool)
    used[triangles] = True
    return used, (np.cumsum(used, dtype=np.int32) - 1)[triangles]


def _stress_limit(points: np.ndarray, triangles: np.ndarray, stress: np.ndarray) -> float:
    sample = triangles[3::4]  # the middle quarter stands for its triangle
    a, b, c = points[sample.T]
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    limit = np.quantile(stress[sample].max(axis=1), _STRESS_COVERAGE, weights=areas, method="inverted_cdf")
    return float(limit if 0 < limit < 0.9 * stress.max() else stress.max())


def _range(low: float, high: float) -> Normalize:
    """A uniform field gets a range of its own size, so that rounding errors make no pattern."""
    if high - low > 1e-4 * abs(high):
        return Normalize(low, high)
    return Normalize(low - 0.01 * abs(low), high + (0.01 * abs(high) or 1.0))


def _magnification(points: np.ndarray, displacement: np.ndarray) -> float:
    """A round factor. Slender bodies may bend by much, but their section must stay recognizable."""
    extent, largest = np.ptp(points, axis=0), np.linalg.norm(displacement, axis=1).max()
    visible = min(_VISIBLE_DEFORMATION * np.linalg.norm(extent), 0.15 * extent[:2].max())
    return max(1.0, float(f"{visible / largest:.0e}")) if largest > 0 else 1.0


def _figure(raster: Raster, paint: np.ndarray, camera: np.ndarray, title: str, note: str) -> Figure:
    image = np.full((*raster.covered.shape, 3), 255, np.uint8)
    image[raster.covered] = 255 * paint * (0.7 + 0.3 * raster.light[:, None])
    image[raster.contour] //= 4
    halved = sum(image[i::2, j::2].astype(np.uint16) for i in (0, 1) for j in (0, 1)) // 4

    figure = new_figure(5.6, 4.8)
    figure.text(0.035, 0.965, title, size=11, weight="bold", color=INK, va="center", **AS_TYPED)
    figure.text(0.035, 0.922, note, size=9, color=MUTED, va="center", **AS_TYPED)
    axes = figure.add_axes((30 / 840, 80 / 720, 780 / 840, 560 / 720))
    axes.imshow(np.asarray(halved, np.uint8), origin="lower", interpolation="lanczos")
    axes.set_axis_off()
    _draw_triad(figure, camera)
    return figure


def _draw_triad(figure: Figure, camera: np.ndarray) -> None:
    axes = figure.add_axes((0.02, 0.0, 0.12, 0.14), xlim=(-1.6, 1.6), ylim=(-1.3, 1.9))
    axes.set_axis_off()
    for name, (x, y) in zip("xyz", camera[:2].T, strict=True):
        axes.plot([0, x], [0, y], color=MUTED, linewidth=0.9)
        reach = 1 + 0.4 / np.hypot(x, y)
        axes.text(reach * x, reach * y, name, size=8, color=MUTED, ha="center", va="center")
