"""The objective against the work spent, for several solvers."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from pyomo_inexact.sqp.records import Iteration


def check_path(path: str | os.PathLike[str]) -> None:
    """Refuse before the solves what would fail after them."""
    path = Path(path)
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write the plot '{path}': there is no folder '{path.parent}'.")
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"Cannot write the plot '{path}': give it an ending such as .png, .svg or .pdf.")


def plot_comparison(histories: Mapping[str, Sequence[Iteration]], path: str | os.PathLike[str]) -> None:
    """On the left work is counted in requests to the model; on the right it is CG's, or time if there is none."""
    histories = {name: history for name, history in histories.items() if history}
    by_cg = any(history[-1].cg_work for history in histories.values())
    figure = Figure(figsize=(10, 4), layout="constrained")
    plain, close = figure.subplots(1, 2)
    for name, history in histories.items():
        requests = np.array([record.evaluations + record.gradients for record in history])
        effort = np.array([record.cg_work if by_cg else record.seconds for record in history])
        objective = np.array([record.objective for record in history])
        distance = abs(objective - objective[-1])
        firsts = 1 + np.flatnonzero(np.diff([record.level for record in history]))
        distance = np.where(distance > 0, distance, np.nan)
        for axes, work, heights in ((plain, requests, objective), (close, effort, distance)):
            (line,) = axes.plot(work, heights, ".-", label=name, markersize=4, linewidth=1.2)
            axes.plot(work[firsts], heights[firsts], "o", color=line.get_color(), markerfacecolor="white")
            axes.axvline(work[-1], color=line.get_color(), linestyle=":", linewidth=1)
    if any(history[-1].level > 1 for history in histories.values()):
        plain.plot([], [], "o", color="grey", markerfacecolor="white", label="start of a level")
    plain.plot([], [], ":", color="grey", label="end of the run")
    plain.set_ylabel("objective")
    figure.legend(*plain.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    close.set_ylabel("distance from the run's final objective")
    if any(record.objective != history[-1].objective for history in histories.values() for record in history):
        close.set_yscale("log")
    plain.set_xlabel("evaluations and gradients")
    close.set_xlabel("CG work (iterations × unknowns)" if by_cg else "seconds")
    for axes in (plain, close):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=150)
