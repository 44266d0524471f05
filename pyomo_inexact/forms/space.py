"""Lagrange elements on one mesh. Unknown `components * node + component` is numbered as scikit-fem's bases do."""

from functools import cached_property
from typing import Any

import numpy as np
from skfem import ElementH1, ElementVector
from skfem.assembly import Dofs
from skfem.helpers import det
from skfem.quadrature import get_quadrature

from pyomo_inexact.forms.mesh import NamedMesh, near
from pyomo_inexact.forms.quadrature import Batch, Frame, shape_table

_POINTS_PER_BATCH = 16_000
_FLAT = 1e-12  # a cell's volume, over that of a cube with its longest extent


def lagrange_part(element: Any, mesh: NamedMesh) -> Any:
    """The scalar element that each component uses."""
    scalar = element.elem if isinstance(element, ElementVector) else element
    nodal = isinstance(scalar, ElementH1) and scalar.nodal_dofs == 1 and np.isfinite(scalar.doflocs).all()
    if not (nodal and np.allclose(shape_table(scalar, scalar.doflocs.T)[0], np.eye(len(scalar.doflocs)))):
        raise TypeError(
            f"The element must be a continuous Lagrange element, such as ElementTriP2(), or an ElementVector of one, "
            f"not {element if isinstance(element, type) else type(scalar).__name__}."
        )
    if scalar.refdom is not mesh.bare.refdom:
        raise ValueError(f"{type(scalar).__name__} does not fit the cells of a {type(mesh.bare).__name__}.")
    return scalar


class Space:
    def __init__(self, mesh: NamedMesh, element: Any) -> None:
        self.mesh, self.element = mesh, lagrange_part(element, mesh)
        self.scalar = not isinstance(element, ElementVector)
        self.components = 1 if self.scalar else element.dim
        self.nodes = np.ascontiguousarray(Dofs(mesh.bare, self.element).element_dofs.T)
        self.node_count = int(self.nodes.max()) + 1
        self.size = self.components * self.node_count
        self._order = 2 * self.element.maxdeg  # of the quadrature, as in scikit-fem
        self._signs = np.sign(self._corner_volumes(mesh.bare.p).sum(axis=1))
        self._batches: dict[str | None, list[Batch]] = {}

    def by_component(self, field: np.ndarray) -> np.ndarray:
        return field.reshape(-1, self.components).T

    def hats(self, points: np.ndarray) -> np.ndarray:
        return shape_table(self.mesh.bare.elem(), points)

    @cached_property
    def homes(self) -> tuple[np.ndarray, np.ndarray]:
        """For each node one cell that has it, and the weights of that cell's corners in the node's position."""
        cells, local = np.divmod(np.unique(self.nodes, return_index=True)[1], self.nodes.shape[1])
        return cells, self.hats(self.element.doflocs.T)[0][:, local]

    def positions(self, points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        cells, weights = self.homes
        return np.sum(points[:, self.mesh.bare.t[:, cells[nodes]]] * weights[:, nodes], axis=1)

    def nodes_on(self, boundary: str) -> np.ndarray:
        local, cells = np.nonzero(self.mesh.boundaries[boundary])
        return np.unique(self.nodes[cells][on_facets(self.element.refdom, self.element.doflocs.T)[local]])

    def batches(self, name: str | None) -> list[Batch]:
        """Of a boundary, of a region, or for None of the whole mesh."""
        if name not in self._batches:
            if name in self.mesh.boundaries:
                self._batches[name] = self.on_sides(self.mesh.boundaries[name])
            else:
                members = np.ones(len(self.nodes), bool) if name is None else self.mesh.regions[name]
                self._batches[name] = self.split(members, *get_quadrature(self.element.refdom, self._order))
        return self._batches[name]

    def on_sides(self, sides: np.ndarray) -> list[Batch]:
        """For a mask over (local facet, cell)."""
        cell = self.element.refdom
        points, weights = get_quadrature(cell.brefdom, self._order)
        return [
            batch
            for members, corners, normal in zip(sides, cell.facets, cell.normals, strict=True)
            for batch in self.split(members, _onto(cell.p[:, corners], points), weights, normal)
        ]

    def split(self, members: np.ndarray, points: np.ndarray, weights: np.ndarray, normal: Any = None) -> list[Batch]:
        chosen, length = np.flatnonzero(members), _POINTS_PER_BATCH // len(weights)
        common = self.hats(points), shape_table(self.element, points), weights, normal, self.scalar
        parts = (chosen[start : start + length] for start in range(0, len(chosen), length))
        return [Batch(part, self.mesh.bare.t.T[part], self.nodes[part], self._signs[part], *common) for part in parts]

    def _corner_volumes(self, points: np.ndarray) -> np.ndarray:
        cell = self.element.refdom
        corners = cell.p[:, :1] if self.mesh.bare.affine else cell.p
        return det(points[:, None, self.mesh.bare.t.T] @ self.hats(corners)[1:])

    def inverted_at(self, points: np.ndarray) -> str | None:
        """Where a cell is flat or inside out with its vertices at `points`."""
        corners = points[:, self.mesh.bare.t]
        least = _FLAT * np.ptp(corners, axis=1).max(axis=0) ** len(points)
        bad = ~((self._corner_volumes(points) * self._signs[:, None]).min(axis=1) > least)
        return near(corners[:, :, bad.argmax()].mean(axis=1)) if bad.any() else None

    def folded_at(self) -> str | None:
        """Where two cells lie on the same side of their facet. Signs cannot tell: meshes mix orientations freely."""
        bare, cell = self.mesh.bare, self.element.refdom
        total = np.zeros((bare.nfacets, bare.dim()))
        for facets, corners, normal in zip(bare.t2f, cell.facets, cell.normals, strict=True):
            centre = cell.p[:, corners].mean(axis=1, keepdims=True)
            for batch in self.split(np.ones(len(facets), bool), centre, np.ones(1), normal):
                np.add.at(total, facets[batch.cells], Frame(batch, batch.place(bare.p)).geometry["n"][:, :, 0].T)
        bad = (np.linalg.norm(total, axis=1) > 1.5) | (np.bincount(bare.t2f.ravel()) > 2)
        return near(bare.p[:, bare.facets[:, bad.argmax()]].mean(axis=1)) if bad.any() else None


def on_facets(cell: Any, points: np.ndarray) -> np.ndarray:
    """Whether reference points lie on each facet of the reference cell: (facet, *points)."""
    offsets = [normal @ cell.p[:, corners[0]] for normal, corners in zip(cell.normals, cell.facets, strict=True)]
    return np.abs(np.tensordot(cell.normals, points, 1).T - offsets).T < 1e-6


def _onto(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """From the reference facet to the facet with these corners, which go round it."""
    edges = corners[:, [1, -1][: len(points)]] - corners[:, :1]
    return corners[:, :1] + edges @ points
