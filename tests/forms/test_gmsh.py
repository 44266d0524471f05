import re
from contextlib import nullcontext
from pathlib import Path

import meshio
import numpy as np
import pytest
from skfem.helpers import dot, grad

from pyomo_inexact import analyze, pde_block
from pyomo_inexact.forms.gmsh import read_gmsh

MESHES = Path(__file__).with_name("meshes")
TEXTS = ["triangles-2.2-text.msh", "triangles-4.1-text.msh"]


@pytest.mark.parametrize("path", sorted(MESHES.glob("*.msh")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("error")
def test_two_materials_in_series(path):
    def warned():
        return pytest.warns(UserWarning, match="higher order") if "second-order" in path.name else nullcontext()

    with warned():
        element = read_gmsh(path).elem()
    with warned():
        block = pde_block(
            path,
            element,
            bilinear={"Körper": lambda u, v, w: dot(grad(u), grad(v)), "hard": lambda u, v, w: dot(grad(u), grad(v))},
            linear={"hot": lambda v, w: 4 * v},
            dirichlet={"cold end": 1},
            outputs={name: {name: lambda w: w.u} for name in ("joint", "77", "soft")},
        )
    assert analyze(block, levels=2).outputs == pytest.approx({"joint": 5, "77": 1 + 7, "soft": 3})


def contents(path):
    mesh = read_gmsh(path)
    return [mesh.p.tolist(), mesh.t.tolist(), {k: list(v) for k, v in (mesh.boundaries | mesh.subdomains).items()}]


RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows lines": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines and indents": lambda text: text.replace("\n", " \n\n  ").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "comments": lambda text: f"$Comments\nmade by hand\n$EndComments\n{text}".encode(),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("change", RESAVED)
def test_a_resaved_file_gives_the_same_mesh(tmp_path, name, change):
    (tmp_path / "mesh").write_bytes(RESAVED[change]((MESHES / name).read_text("utf-8")))
    assert contents(tmp_path / "mesh") == contents(MESHES / name)


def test_a_boundary_and_a_region_may_share_a_name(tmp_path):
    (tmp_path / "a.msh").write_bytes((MESHES / TEXTS[1]).read_bytes().replace(b'"hot"', b'"hard"'))
    mesh = read_gmsh(tmp_path / "a.msh")
    assert (mesh.p[0, mesh.facets[:, mesh.boundaries["hard"]]] == 2).all() and len(mesh.subdomains["hard"])


DAMAGED = [
    ("not a Gmsh mesh", lambda data: b""),
    ("not a Gmsh mesh", lambda data: b"Point(1) = {0, 0, 0};\n"),
    ("cut short", lambda data: data[:-40]),
    ("format 4.0", lambda data: re.sub(rb"\n\d\.\d 0 8", b"\n4.0 0 8", data, count=1)),
    ("not UTF-8", lambda data: data.decode().encode("cp1252")),
    ("damaged", lambda data: data.replace(b"0.5", b"0,5")),
    ("damaged", lambda data: re.sub(rb"\n.*\n\$EndElements", b"\n$EndElements", data)),
]


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(("reason", "change"), DAMAGED)
def test_a_damaged_file_is_refused_by_name(tmp_path, name, reason, change):
    (tmp_path / "bad.msh").write_bytes(change((MESHES / name).read_bytes()))
    with pytest.raises(ValueError, match=rf"bad\.msh.*{reason}"):
        read_gmsh(tmp_path / "bad.msh")


@pytest.mark.parametrize(
    ("reason", "cells"),
    [
        ("the domain needs one too", [("line", [[0, 1]])]),
        ("quad and triangle", [("triangle", [[0, 1, 2]]), ("quad", [[0, 1, 2, 3]])]),
        ("pyramid", [("pyramid", [[0, 1, 2, 3, 4]])]),
        ("plane", [("triangle", [[0, 1, 2], [0, 1, 4]])]),
        ("'1' does not lie on the sides", [("triangle", [[0, 1, 2]]), ("line", [[2, 3]])]),
    ],
)
def test_an_unsuitable_mesh_is_refused(tmp_path, reason, cells):
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]], float)
    tags = {key: [np.ones(len(block), int) for _, block in cells] for key in ("gmsh:physical", "gmsh:geometrical")}
    meshio.write(tmp_path / "a.msh", meshio.Mesh(points, cells, cell_data=tags), "gmsh22")
    with pytest.raises(ValueError, match=reason):
        read_gmsh(tmp_path / "a.msh")


def test_a_missing_file_is_named():
    with pytest.raises(FileNotFoundError, match="nowhere"):
        read_gmsh("nowhere.msh")
