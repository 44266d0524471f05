"""Gmsh files as scikit-fem meshes, with physical groups as boundaries and regions."""

import warnings
from os import PathLike
from pathlib import Path

import meshio
import numpy as np
from skfem import Mesh, MeshHex1, MeshQuad1, MeshTet1, MeshTri1

from pyomo_inexact.forms.gmsh_file import read_groups
from pyomo_inexact.forms.mesh import bare_mesh

_KINDS = {"triangle": MeshTri1, "quad": MeshQuad1, "tetra": MeshTet1, "hexahedron": MeshHex1}
_CORNERS = {"line": 2, "triangle": 3, "quad": 4, "tetra": 4, "hexahedron": 8}
_GMSH_CUBE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
_ONLY_GROUPS = "Once there are physical groups Gmsh saves only their cells, so the domain needs one too."

Groups = list[dict[str, np.ndarray]]


def read_gmsh(path: str | PathLike[str]) -> Mesh:
    try:
        source, groups = read_groups(Path(path))
        mesh = _convert(source, groups)
    except ValueError as error:
        raise ValueError(f"Cannot use the mesh file '{path}': {error}") from error
    if any(block.data.shape[1] > mesh.t.shape[0] for block in source.cells):
        message = f"'{path}' has cells of higher order. Only their corners are used, so curved sides become straight."
        warnings.warn(message, stacklevel=3)
    return mesh


def _shape(block: meshio.CellBlock) -> str:
    return block.type.rstrip("0123456789")


def _convert(source: meshio.Mesh, groups: Groups) -> Mesh:
    dimension = max((block.dim for block in source.cells), default=0)
    shapes = sorted({_shape(block) for block in source.cells if block.dim == dimension})
    if dimension < 2:
        raise ValueError(f"it has no cells of two or three dimensions. {_ONLY_GROUPS}")
    if len(shapes) > 1 or shapes[0] not in _KINDS:
        raise ValueError(f"its cells are {' and '.join(shapes)}, and must be all of one of {', '.join(_KINDS)}.")
    if any(block.data.min(initial=0) < 0 for block in source.cells):
        raise ValueError("a cell refers to a node that the file does not list.")
    kind, (cells, regions) = _KINDS[shapes[0]], _gather(source, groups, dimension)
    # Format 2.2 lists a cell once for each group that it is in.
    _, first, number = np.unique(np.sort(cells, axis=1), axis=0, return_index=True, return_inverse=True)
    cells, number = cells[np.sort(first)], np.argsort(np.argsort(first))[number]
    extent = np.ptp(source.points[np.unique(cells)], axis=0)
    if dimension == 2 and extent[2] > 1e-9 * extent.max():
        raise ValueError(f"it is a surface that does not lie in a plane z = constant. {_ONLY_GROUPS}")
    if kind is MeshHex1:
        cells = cells[:, [_GMSH_CUBE.index(tuple(corner)) for corner in kind.elem.refdom.p.T]]
    mesh = bare_mesh(kind, source.points[:, :dimension].T, cells.T)
    mesh = mesh.with_subdomains({name: np.unique(number[members]) for name, members in regions.items()})
    return mesh.with_boundaries(_boundaries(mesh, *_gather(source, groups, dimension - 1)))


def _gather(source: meshio.Mesh, groups: Groups, dimension: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The corners of all cells of one dimension, and the rows that are in each group."""
    corners, rows, count = [], dict[str, list[np.ndarray]](), 0
    for block, members in zip(source.cells, groups, strict=True):
        if block.dim == dimension:
            corners.append(block.data[:, : _CORNERS[_shape(block)]])
            for name, mask in members.items():
                rows.setdefault(name, []).append(count + np.flatnonzero(mask))
            count += len(block)
    if len({each.shape[1] for each in corners}) > 1:
        raise ValueError("its surfaces mix triangles and quadrilaterals.")
    return np.concatenate(corners or [np.empty((0, 0), int)]), {name: np.concatenate(r) for name, r in rows.items()}


def _boundaries(mesh: Mesh, corners: np.ndarray, rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    facets = np.full(len(corners), -1)
    if corners.shape[1] == len(mesh.facets):
        keys = np.unique(np.sort(np.vstack([mesh.facets.T, corners]), axis=1), axis=0, return_inverse=True)[1]
        facet_of_key = np.full(len(keys), -1)
        facet_of_key[keys[: mesh.nfacets]] = np.arange(mesh.nfacets)
        facets = facet_of_key[keys[mesh.nfacets :]]
    for name, members in rows.items():
        if facets[members].min() < 0:
            raise ValueError(f"part of the group {name!r} does not lie on the sides of its cells. {_ONLY_GROUPS}")
    return {name: np.unique(facets[members]) for name, members in rows.items()}
