"""Matrices and vectors from forms.

A form is linear in each field's jet, so its values on the unit jets determine it. That takes 81 calls for quadratic
elasticity in 3D, where the shape functions would take 900, and one matrix product does the rest.
"""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_inexact.forms.quadrature import Batch, Frame
from pyomo_inexact.forms.space import Space
from pyomo_inexact.forms.terms import Term, require_real

Pieces = Iterable[tuple[Term, Frame]]

_ROUNDING = 1e-9


def matrix(space: Space, pieces: Pieces, named: Mapping[str, Any]) -> sparse.csr_array:
    parts = [_batch_matrix(space, frame.batch, _coefficients(space, term, frame, named)) for term, frame in pieces]
    values, rows, columns = (np.concatenate([getattr(part, key) for part in parts]) for key in ("data", "row", "col"))
    return sparse.csr_array((values, (rows, columns)), shape=(space.size, space.size))


def _coefficients(space: Space, term: Term, frame: Frame, named: Mapping[str, Any]) -> np.ndarray:
    """The form on pairs of unit jets: (test component, its entry, trial component, its entry, cell, point)."""
    units, (trial, test) = _unit_fields(space, frame), arbitrary_jets(space, frame)
    slopes_only = np.arange(trial.shape[1])[:, None, None] > 0
    whole = require_real(term(frame, named, frame.field(trial), frame.field(test)), term.label)
    if np.array_equal(whole, term(frame, named, frame.field(trial * slopes_only), frame.field(test * slopes_only))):
        units = {entry: field for entry, field in units.items() if entry[1]}
    coefficients = np.zeros(2 * trial.shape[:2] + frame.dx.shape)
    for (row, v), (column, u) in product(units.items(), repeat=2):
        coefficients[row + column] = term(frame, named, u, v)
    _require_linear(np.multiply.outer(test[..., 0, 0], trial[..., 0, 0]), coefficients, whole, term, "u and in v")
    return coefficients


def _batch_matrix(space: Space, batch: Batch, coefficients: np.ndarray) -> sparse.coo_array:
    pairs = np.einsum("amq,bnq->abqmn", batch.shapes, batch.shapes)
    blocks = np.tensordot(coefficients, pairs, ([1, 3, 5], [0, 1, 2]))  # (component, component, cell, node, node)
    unknowns = np.add.outer(np.arange(space.components), space.components * batch.nodes).astype(np.int32)
    rows, columns = np.broadcast_arrays(unknowns[:, None, :, :, None], unknowns[None, :, :, None, :])
    return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel()))).tocoo()


def vector(space: Space, pieces: Pieces, named: Mapping[str, Any]) -> np.ndarray:
    total = np.zeros(space.size)
    for term, frame in pieces:
        test = arbitrary_jets(space, frame)[0]
        whole = require_real(term(frame, named, frame.field(test)), term.label)
        shares = np.array([term(frame, named, v) for v in _unit_fields(space, frame).values()])
        shares = shares.reshape(test.shape[:2] + frame.dx.shape)
        _require_linear(test[..., 0, 0], shares, whole, term, "v")
        scatter(space, frame.batch, shares, total)
    return total


def scatter(space: Space, batch: Batch, by_jet: np.ndarray, total: np.ndarray) -> None:
    """The transpose of `Batch.jet`, added to `total`."""
    by_node = np.tensordot(by_jet, batch.shapes, ([1, 3], [0, 2]))
    np.add.at(total, np.add.outer(np.arange(space.components), space.components * batch.nodes), by_node)


def _unit_fields(space: Space, frame: Frame) -> dict[tuple[int, ...], Any]:
    shape = space.components, 1 + len(frame.place)
    units = np.eye(np.prod(shape)).reshape(-1, *shape, 1, 1)
    return {entry: frame.field(unit) for entry, unit in zip(np.ndindex(shape), units, strict=True)}


def arbitrary_jets(space: Space, frame: Frame) -> np.ndarray:
    """Two, always the same, with entries of both signs and no pattern."""
    shape = 2, space.components, 1 + len(frame.place), 1, 1
    return 2 * np.cos(2 + 2.4 * np.arange(np.prod(shape))).reshape(shape)


def _require_linear(jets: np.ndarray, coefficients: np.ndarray, whole: np.ndarray, term: Term, fields: str) -> None:
    defect = np.abs(np.tensordot(jets, coefficients, jets.ndim) - whole).max()
    if not defect <= _ROUNDING * np.abs(coefficients).max():
        raise ValueError(f"{term.label} is not linear in {fields}. Only outputs may be nonlinear in the state.")
