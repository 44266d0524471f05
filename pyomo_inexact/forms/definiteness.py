"""Telling whether a matrix is symmetric positive definite, and if not, why."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

Inverse = Callable[[np.ndarray], np.ndarray]

SINGULAR = (
    "The problem is singular: some field has no energy, so the solution is not unique. Hold every part of the mesh "
    "with Dirichlet values or a Robin term, a solid against rotation too, and keep the coefficients positive."
)
INDEFINITE = (
    "The problem is not positive definite: some field has negative energy. Check the signs of the bilinear forms and "
    "of their coefficients, and bound the variables that they depend on."
)
_ASYMMETRY = 1e-11
_NO_ENERGY = 1e-14  # a field's energy, over its energy in the matrix's diagonal


def require_symmetric(matrix: sparse.csr_array) -> None:
    gaps, scales = abs(matrix - matrix.T).sum(axis=1), abs(matrix).sum(axis=1) + abs(matrix).sum(axis=0)
    if (gaps > _ASYMMETRY * scales).any():
        raise ValueError(
            "The bilinear form is not symmetric: a(u, v) and a(v, u) differ by up to "
            f"{np.max(gaps[scales > 0] / scales[scales > 0]):.2g} of their size. Conjugate gradients need symmetry, "
            "which rules out terms such as convection."
        )


def decoupled(matrix: sparse.csr_array, held: np.ndarray) -> sparse.csr_array:
    """With the identity's rows and columns at the held unknowns."""
    free = np.ones(matrix.shape[0])
    free[held] = 0
    result = sparse.diags_array(free) @ matrix @ sparse.diags_array(free) + sparse.diags_array(1 - free)
    if (least := result.diagonal().min()) <= 0:
        raise ValueError(INDEFINITE if least < 0 else SINGULAR)
    return sparse.csr_array(result)


def require_energy(matrix: sparse.csr_array, fields: np.ndarray) -> None:
    """Of every combination of the columns of `fields`."""
    root = np.sqrt(matrix.diagonal())[:, None]
    basis = linalg.orth(root * fields) / root
    least = np.linalg.eigvalsh(basis.T @ (matrix @ basis)).min(initial=1.0)
    if least < _NO_ENERGY:
        raise ValueError(INDEFINITE if least < -_NO_ENERGY else SINGULAR)


def factorized(matrix: sparse.csr_array) -> Inverse:
    """Without row exchanges the pivots have the signs of the eigenvalues."""
    try:
        factor = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        raise ValueError(SINGULAR) from None
    # Rounding hides a zero pivot, but one step of inverse iteration brings out its mode.
    require_energy(matrix, factor.solve(arbitrary_load(matrix))[:, None])
    if factor.U.diagonal().min() <= 0 or not np.array_equal(factor.perm_r, factor.perm_c):
        raise ValueError(INDEFINITE)
    return factor.solve


def arbitrary_load(matrix: sparse.csr_array) -> np.ndarray:
    """It has a share of every mode."""
    return np.sqrt(matrix.diagonal()) * np.random.default_rng(0).standard_normal(matrix.shape[0])
