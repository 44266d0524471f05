import numpy as np
import pytest
from pytest import approx

from pyomo_inexact import Section


def segments(section, face):
    return section.corner_values()[np.array(face.edges)]


def width(section, face):
    return np.linalg.norm(np.diff(segments(section, face), axis=1), axis=2).sum()


@pytest.fixture
def tee():
    nodes = {"a": (-10, 0), "b": (0, 0), "c": (10, 0), "d": (0, -10)}
    return Section(nodes, {("a", "b"): 2, ("c", "b"): 2, ("b", "d"): 3})


def test_a_side_is_seen_from_its_first_node_and_has_the_solid_on_its_left(tube):
    section = tube.section
    assert segments(section, section.face("c", "d", "right")).tolist() == [[[41, 31.5], [-2, 31.5]]]
    assert segments(section, section.face("c", "d", "left")).tolist() == [[[2, 28.5], [39, 28.5]]]
    assert section.face("d", "c", "left").edges == section.face("c", "d", "right").edges


def test_faces_all_around(tube):
    assert width(tube.section, tube.section.outer_face()) == approx(2 * (43 + 32))
    assert width(tube.section, tube.section.chamber_face(*"abcd")) == approx(2 * (37 + 28))


def test_a_path_includes_the_edges_over_its_joints(tee):
    assert width(tee, tee.face_along("abc", "left")) == width(tee, tee.face_along("cba", "right")) == 20
    assert width(tee, tee.face_along("abc", "right")) == 17


def test_free_ends(tee):
    assert segments(tee, tee.end_face("d")).tolist() == [[[-1.5, -10], [1.5, -10]]]
    assert segments(tee, tee.end_face("c")).tolist() == [[[10, -1], [10, 1]]]


def test_joining_and_removing(tee):
    ends = sum(tee.end_face(node) for node in "acd")
    assert width(tee, ends) == width(tee, ends + tee.end_face("a")) == 7
    assert width(tee, tee.outer_face() - ends) == approx(tee.polygon().length - 7)
    assert (tee.end_face("a").between(1, 2) + tee.end_face("c").between(1, 2)).span == (1, 2)


def test_a_chamber_with_a_fin_goes_by_its_enclosing_nodes():
    nodes = {"a": (0, 0), "b": (10, 0), "c": (20, 0), "d": (20, 20), "e": (0, 20), "f": (10, 8)}
    section = Section(nodes, dict.fromkeys(map(tuple, ["ab", "bc", "cd", "de", "ea", "bf"]), 2))
    assert section.chambers == [tuple("abcde")]
    assert section.chamber_area(*"abcde") == approx(18 * 18 - 2 * 7)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda s, _: s.face("a", "c", "left"), "no wall a-c. Walls: a-b, c-b, b-d"),
        (lambda s, _: s.face("a", "b", "top"), "'left' or 'right'"),
        (lambda s, _: s.face_along("a", "left"), "at least two nodes"),
        (lambda s, _: s.end_face("b"), "not a free end. Free ends: a, c, d"),
        (lambda _, tube: tube.chamber_area("a", "b", "c"), "do not enclose one chamber. Chambers: a-b-c-d"),
        (lambda s, _: s.end_face("a") - s.end_face("c"), "nothing in common"),
        (lambda s, _: s.end_face("a") - s.outer_face(), "Nothing is left"),
        (lambda s, _: s.end_face("a").between(0, 1) + s.end_face("c"), "different parts of the length"),
        (lambda s, tube: s.outer_face() + tube.outer_face(), "different sections"),
    ],
)
def test_mistakes(tee, tube, mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake(tee, tube.section)
