"""The averaging estimator: how far a field's gradient lies from its continuous average, in the user's energy."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyomo_inexact.forms.assembly import Pieces
from pyomo_inexact.forms.quadrature import Frame
from pyomo_inexact.forms.space import Space


def error_indicators(
    space: Space, points: np.ndarray, energy: Pieces, named: Mapping[str, Any], field: np.ndarray
) -> np.ndarray:
    values, indicators = space.by_component(field), np.zeros(len(space.nodes))
    nodes = _nodes_by_material(space)
    averages = _averaged_slopes(space, points, values, nodes)
    for term, frame in energy:
        batch = frame.batch
        if batch.normal is None:
            gap = averages[:, :, nodes[batch.cells]] @ batch.shapes[0] - frame.slopes(batch.jet(values))
            error = frame.field_of(np.zeros_like(gap[:, 0]), gap)
            indicators[batch.cells] += term(frame, named, error, error).sum(axis=1)
    return np.abs(indicators)


def _nodes_by_material(space: Space) -> np.ndarray:
    """A node between regions counts once for each, since the true gradient may jump there."""
    material = np.zeros(len(space.nodes), int)
    for cells in space.mesh.regions.values():
        material = np.unique(2 * material + cells, return_inverse=True)[1]
    return np.unique(material[:, None] * space.node_count + space.nodes, return_inverse=True)[1]


def _averaged_slopes(space: Space, points: np.ndarray, values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """(component, axis, node)"""
    sums = np.zeros((nodes.max() + 1, space.components, len(points)))
    for batch in space.split(np.ones(len(nodes), bool), space.element.doflocs.T, np.ones(nodes.shape[1])):
        slopes = Frame(batch, batch.place(points)).slopes(batch.jet(values))
        np.add.at(sums, nodes[batch.cells], slopes.transpose(2, 3, 0, 1))
    return sums.transpose(1, 2, 0) / np.bincount(nodes.ravel())
