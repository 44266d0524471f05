"""Writes the Gmsh files in this folder. It needs `pip install gmsh`, which the tests do not."""

from pathlib import Path

import gmsh


def save(name, dimension, *, version=4.1, binary=False, order=1, everything=False, boxes=False):
    """A 2 by 1 (by 1) block, "soft" for x < 1 and "hard" beyond, and a point that belongs to no cell."""
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    model, shapes = gmsh.model, gmsh.model.occ
    halves = [shapes.addRectangle(x, 0, 0, 1, 1) if dimension == 2 else shapes.addBox(x, 0, 0, 1, 1, 1) for x in (0, 1)]
    shapes.fragment([(dimension, halves[0])], [(dimension, halves[1])])
    stray = shapes.addPoint(5, 5, 5)
    shapes.synchronize()

    def between(low, high, dimension):
        return [tag for _, tag in model.getEntitiesInBoundingBox(low - 0.1, -1, -1, high + 0.1, 2, 2, dimension)]

    for label, low, high in (("soft", 0, 1), ("hard", 1, 2), ("Körper", 0, 2)):
        model.addPhysicalGroup(dimension, between(low, high, dimension), name=label)
    for label, x in (("cold end", 0), ("joint", 1), ("hot", 2)):
        model.addPhysicalGroup(dimension - 1, between(x, x, dimension - 1), name=label)
    model.addPhysicalGroup(dimension - 1, between(0, 0, dimension - 1) + between(2, 2, dimension - 1), tag=77)
    model.addPhysicalGroup(0, [stray], name="probe")
    if boxes:
        model.mesh.setTransfiniteAutomatic()
    options = {"MshFileVersion": version, "Binary": binary, "SaveAll": everything, "ElementOrder": order}
    for option, value in (options | {"MeshSizeMin": 0.6 if dimension == 2 or boxes else 2}).items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    model.mesh.generate(dimension)
    gmsh.write(str(Path(__file__).with_name(f"{name}.msh")))
    gmsh.finalize()


if __name__ == "__main__":
    for version in (2.2, 4.1):
        for binary in (False, True):
            save(f"triangles-{version}-{'binary' if binary else 'text'}", 2, version=version, binary=binary)
    save("triangles-all-saved", 2, everything=True)
    save("triangles-second-order", 2, order=2)
    save("quadrilaterals", 2, boxes=True)
    save("tetrahedra-2.2-text", 3, version=2.2)
    save("tetrahedra-4.1-binary", 3, binary=True)
    save("hexahedra", 3, boxes=True)
