"""Error indicators in the user's energy: by averaging the gradient, and for straight sides on a curved shape."""

from typing import TYPE_CHECKING

import numpy as np

from pyomo_inexact.forms.quadrature import Frame
from pyomo_inexact.forms.space import Space

if TYPE_CHECKING:
    from pyomo_inexact.forms.system import FormSystem


def error_indicators(system: "FormSystem", values: np.ndarray) -> np.ndarray:
    space, materials = system.space, _materials(system.space)
    # A node between regions counts once for each, since the true gradient may jump there.
    nodes = np.unique(materials[:, None] * space.node_count + space.nodes, return_inverse=True)[1]
    averages, slivers = _averaged_slopes(space, system.points, values, nodes), _slivers(system, materials)
    indicators = np.zeros(len(nodes))
    for term, frame in system.pieces(system.problem.bilinear):
        batch = frame.batch
        if batch.normal is None:
            slopes = frame.slopes(batch.jet(values))
            gap = averages[:, :, nodes[batch.cells]] @ batch.shapes[0] - slopes
            for share, each in ((1.0, gap), (slivers[batch.cells] / frame.dx.sum(axis=1), slopes)):
                field = frame.field_of(np.zeros_like(each[:, 0]), each)
                indicators[batch.cells] += share * term(frame, system.named, field, field).sum(axis=1)
    return np.abs(indicators)


def _materials(space: Space) -> np.ndarray:
    """A number for each cell, the same for cells in the same regions."""
    materials = np.zeros(len(space.nodes), int)
    for cells in space.mesh.regions.values():
        materials = np.unique(2 * materials + cells, return_inverse=True)[1]
    return materials


def _slivers(system: "FormSystem", materials: np.ndarray) -> np.ndarray:
    """The volume between each cell's straight sides and the boundaries or interfaces as `move` bends them."""
    bare, volumes = system.space.mesh.bare, np.zeros(len(materials))
    if system.problem.move is not None:
        first, second = bare.f2t
        outer = (second < 0) | (materials[first] != materials[second])
        for batch in system.space.on_sides(outer[bare.t2f]):
            frame, unmoved = Frame(batch, batch.place(system.points)), batch.place(bare.p)[:, 0]
            curved = system.problem.moved(unmoved.reshape(len(unmoved), -1), system.q).reshape(unmoved.shape)
            gaps = np.sum((curved - frame.geometry["x"]) * frame.geometry["n"], axis=0)
            volumes[batch.cells] += np.sum(np.abs(gaps) * frame.dx, axis=1)
    return volumes


def _averaged_slopes(space: Space, points: np.ndarray, values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """(component, axis, node)"""
    sums = np.zeros((nodes.max() + 1, space.components, len(points)))
    for batch in space.split(np.ones(len(nodes), bool), space.element.doflocs.T, np.ones(nodes.shape[1])):
        slopes = Frame(batch, batch.place(points)).slopes(batch.jet(values))
        np.add.at(sums, nodes[batch.cells], slopes.transpose(2, 3, 0, 1))
    return sums.transpose(1, 2, 0) / np.bincount(nodes.ravel())
