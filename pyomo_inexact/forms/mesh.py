"""A scikit-fem mesh with names that refinement can pass on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from skfem import Mesh, MeshHex1, MeshQuad1, MeshTet1, MeshTri1
from skfem.generic_utils import OrientedBoundary

KINDS = (MeshTri1, MeshQuad1, MeshTet1, MeshHex1)


@dataclass(frozen=True, eq=False)
class NamedMesh:
    bare: Mesh  # without names, which scikit-fem's refinement would drop or leave stale
    boundaries: dict[str, np.ndarray]  # masks over (local facet, cell): one side of each facet
    regions: dict[str, np.ndarray]  # masks over the cells

    @classmethod
    def of(cls, mesh: Any) -> "NamedMesh":
        if type(mesh) not in KINDS:
            raise TypeError(
                "The mesh must be the path of a Gmsh file, or a MeshTri, MeshQuad, MeshTet or MeshHex with straight "
                f"cells, not a {type(mesh).__name__}. A curved shape comes from `move`."
            )
        if not (mesh.t.size and np.isfinite(mesh.p).all() and len(mesh.p) == mesh.dim()):
            raise ValueError(f"The mesh needs cells, and {mesh.dim()} finite coordinates for each vertex.")
        used, cells = np.unique(mesh.t, return_inverse=True)  # keeps the order, and so the facets' numbers
        bare = bare_mesh(type(mesh), mesh.p[:, used], cells.reshape(mesh.t.shape))
        boundaries, regions = {}, {}
        for name, facets in _in_range(mesh.boundaries, mesh.nfacets):
            owners = mesh.f2t[getattr(mesh.boundaries[name], "ori", 0), facets]
            local, which = np.nonzero(bare.t2f[:, owners] == facets)
            boundaries[name] = np.zeros(bare.t2f.shape, bool)
            boundaries[name][local, owners[which]] = True
        for name, members in _in_range(mesh.subdomains, mesh.nelements):
            regions[name] = np.isin(np.arange(mesh.nelements), members)
        return cls(bare, boundaries, regions)

    def require(self, name: Any, owner: str, *, boundary: bool = False) -> None:
        known = self.boundaries if boundary else self.regions | self.boundaries
        if name not in known:
            raise ValueError(
                f"{owner} names {name!r}, which is no boundary {'' if boundary else 'or region '}of the mesh. "
                f"Its boundaries are {sorted(self.boundaries)}, and its regions {sorted(self.regions)}."
            )
        if not boundary and name in self.boundaries and name in self.regions:
            raise ValueError(f"{owner} names {name!r}, which is both a boundary and a region. Rename one of them.")
        if not known[name].any():
            raise ValueError(f"{owner} names {name!r}, which is empty in this mesh.")

    def at(self, points: np.ndarray) -> Mesh:
        """As scikit-fem's users know it, with its names, and its vertices at `points`."""
        boundaries = {}
        for name, sides in self.boundaries.items():
            facets, cells = self.bare.t2f[sides], np.nonzero(sides)[1]
            flipped = self.bare.f2t[0, facets] != cells
            boundaries[name] = OrientedBoundary(facets, flipped.astype(int)) if flipped.any() else np.sort(facets)
        regions = {name: np.flatnonzero(cells) for name, cells in self.regions.items()}
        mesh = bare_mesh(type(self.bare), points.copy(), self.bare.t.copy())
        return mesh.with_boundaries(boundaries).with_subdomains(regions)

    def arrays(self) -> dict[str, np.ndarray]:
        masks = [*self.boundaries.values(), *self.regions.values()]
        return {"points": self.bare.p, "cells": self.bare.t} | {f"mask{n}": mask for n, mask in enumerate(masks)}

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> "NamedMesh":
        """The mesh with these names that gave the `arrays`."""
        boundaries = {name: arrays[f"mask{n}"] for n, name in enumerate(self.boundaries)}
        regions = {name: arrays[f"mask{n}"] for n, name in enumerate(self.regions, len(boundaries))}
        return NamedMesh(bare_mesh(type(self.bare), arrays["points"], arrays["cells"]), boundaries, regions)


def bare_mesh(kind: type[Mesh], points: np.ndarray, cells: np.ndarray) -> Mesh:
    """scikit-fem logs a warning for arrays in any other order."""
    return kind(np.ascontiguousarray(points, float), np.ascontiguousarray(cells, np.int32))


def _in_range(sets: Mapping[str, Any] | None, count: int) -> Iterable[tuple[str, np.ndarray]]:
    for name, members in (sets or {}).items():
        members = np.asarray(members)
        members = np.flatnonzero(members) if members.dtype == bool else members.astype(int)
        if ((members < 0) | (members >= count)).any():
            raise ValueError(f"The mesh's {name!r} lists facets or cells that the mesh does not have.")
        yield name, members


def near(point: np.ndarray) -> str:
    return f"near ({', '.join(f'{x:.4g}' for x in point)})"
