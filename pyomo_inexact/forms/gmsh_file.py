"""A Gmsh file's nodes and cells, through meshio, and its physical groups.

The groups are read here. meshio merges groups that share a name, keeps one group of an entity that is in several, and
fails on a file in which only some entities have one, as Gmsh saves with Mesh.SaveAll.
"""

import codecs
import io
import re
import struct
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import meshio
import numpy as np

Key = tuple[int, int]  # a dimension and a number

_SAVE = "Save it from Gmsh in format 4.1 or 2.2."


def read_groups(path: Path) -> tuple[meshio.Mesh, list[dict[str, np.ndarray]]]:
    """The mesh, and for each of its blocks of cells the members of each group, by name or else by number."""
    data = _as_gmsh_writes(path.read_bytes())
    header = (_section(data, "MeshFormat") or b"").split()
    if len(header) < 3:
        raise ValueError(f"it has no $MeshFormat section, so it is not a Gmsh mesh. {_SAVE}")
    if header[0] not in (b"2", b"2.0", b"2.1", b"2.2", b"4.1"):
        raise ValueError(f"it has format {header[0].decode(errors='replace')}. {_SAVE}")
    if _section(data, "PartitionedEntities"):
        raise ValueError("it is partitioned. Save it in one piece.")
    parts = {name: _section(data, name) for name in ("MeshFormat", "Nodes", "Elements")}
    if missing := [name for name, part in parts.items() if part is None]:
        raise ValueError(f"it has no complete ${missing[0]} section. Was it cut short, or saved before meshing?")
    names = _names(_section(data, "PhysicalNames") or b"0")
    try:
        mesh = _through_meshio(b"".join(b"$%s\n%s\n$End%s\n" % (n.encode(), p, n.encode()) for n, p in parts.items()))
        entities = _entities(_section(data, "Entities"), header) if header[0] == b"4.1" else None
        return mesh, [_members(mesh, index, entities, names) for index in range(len(mesh.cells))]
    except Exception as error:  # meshio lets through whatever its parsing runs into
        raise ValueError(f"its contents are damaged or unusual ({type(error).__name__}: {error}). {_SAVE}") from error


def _as_gmsh_writes(data: bytes) -> bytes:
    """Undoes what editors do to a text file."""
    for mark, encoding in ((codecs.BOM_UTF32_LE, "utf-32"), (b"\xff\xfe", "utf-16"), (b"\xfe\xff", "utf-16")):
        if data.startswith(mark):
            data = data.decode(encoding).encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if not re.search(rb"\$MeshFormat\s+\S+\s+0\s", data[:4096]):
        return data
    return b"\n".join(filter(None, (line.strip() for line in data.splitlines())))


def _section(data: bytes, name: str) -> bytes | None:
    start = re.search(rb"(?m)^\$%s\r?\n" % name.encode(), data)
    end = data.find(b"\n$End" + name.encode(), start.end() - 1) if start else -1
    return data[start.end() : end] if start and end >= 0 else None


def _through_meshio(data: bytes) -> meshio.Mesh:
    """It needs a real file, and prints about tags that we have no use for."""
    with TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        Path(folder, "plain.msh").write_bytes(data)
        return meshio.gmsh.read(Path(folder, "plain.msh"))


def _names(section: bytes) -> dict[Key, str]:
    names = {}
    for line in section.splitlines()[1:]:
        try:
            entry = re.fullmatch(r'(\d)\s+(\d+)\s+"(.*)"\s*', line.decode())
        except UnicodeDecodeError:
            raise ValueError(f"the name in {line!r} is not UTF-8, and its code page is unknown. Use UTF-8.") from None
        if not entry:
            raise ValueError(f'{line.decode()!r} in $PhysicalNames is not of the form: dimension number "name".')
        names[int(entry[1]), int(entry[2])] = entry[3]
    return names


def _entities(section: bytes | None, header: list[bytes]) -> dict[Key, list[int]]:
    """The numbers of each entity's groups."""
    if section is None:
        return {}
    take, size, groups = _reader(section, header[1] == b"1"), "Q" if header[2] == b"8" else "I", {}
    for dimension, count in enumerate(take(size, 4)):
        for _ in range(count):
            (number,), _box = take("i", 1), take("d", 6 if dimension else 3)
            groups[dimension, number] = [abs(group) for group in take("i", *take(size, 1))]  # a sign is an orientation
            if dimension:
                take("i", *take(size, 1))
    return groups


def _reader(section: bytes, binary: bool) -> Callable[[str, int], Any]:
    stream, words = io.BytesIO(section), iter(section.split())
    if binary:
        return lambda code, count: struct.unpack(f"={count}{code}", stream.read(count * struct.calcsize(code)))
    return lambda code, count: [(float if code == "d" else int)(next(words)) for _ in range(count)]


def _members(
    mesh: meshio.Mesh, index: int, entities: dict[Key, list[int]] | None, names: dict[Key, str]
) -> dict[str, np.ndarray]:
    block, key = mesh.cells[index], "gmsh:physical" if entities is None else "gmsh:geometrical"
    tags = mesh.cell_data[key][index] if key in mesh.cell_data else np.zeros(len(block), int)
    members: dict[str, np.ndarray] = {}
    for tag in np.unique(tags).tolist():
        for group in filter(None, [abs(tag)] if entities is None else entities.get((block.dim, tag), [])):
            name = names.get((block.dim, group)) or str(group)
            members[name] = members.get(name, False) | (tags == tag)
    return members
