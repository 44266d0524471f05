"""Making the Hessian of a subproblem positive definite."""

import numpy as np
from scipy import linalg

from pyomo_inexact.sqp.subproblem import Subproblem


def raise_eigenvalues(qp: Subproblem, active: np.ndarray) -> np.ndarray:
    """Section 3.2.3: no eigenvalue below 1e-10."""
    eigenvalues, vectors = np.linalg.eigh(qp.hessian)
    return (vectors * np.maximum(eigenvalues, 1e-10)) @ vectors.T


def mirror_eigenvalues(qp: Subproblem, active: np.ndarray) -> np.ndarray:
    """Turn negative curvature into positive, separately along and across the active limits.

    Curvature across them does not change a step that keeps them active. So near a regular solution, where the
    curvature along them is positive, the step stays Newton's even though the whole Hessian is indefinite.
    """
    across, along = split_space(qp, active)
    tiny = 1e-13 * max(np.abs(qp.hessian).max(initial=0), 1e-1)
    eigenvalues, vectors = np.linalg.eigh(along.T @ qp.hessian @ along)
    along = along @ vectors
    # A flat direction gets the curvature that ends its step not far outside the trust region.
    flat = np.abs(qp.gradient @ along) / (10 * qp.radius)
    curvatures = np.maximum(np.abs(eigenvalues), np.maximum(flat, tiny if across.size == 0 else max(tiny, 1e-9)))

    coupling = across.T @ qp.hessian @ along
    block = across.T @ qp.hessian @ across
    # Coupling to a nearly flat direction could be kept only at the price of a huge curvature across.
    coupling[:, np.sum(coupling**2, axis=0) > 100 * curvatures * max(1.0, np.abs(block).max(initial=0))] = 0
    explained = (coupling / curvatures) @ coupling.T
    eigenvalues, vectors = np.linalg.eigh(block - explained)
    block = explained + (vectors * np.maximum(np.abs(eigenvalues), max(1e-4, tiny))) @ vectors.T

    mixed = across @ coupling @ along.T
    hessian = (along * curvatures) @ along.T + mixed + mixed.T + across @ block @ across.T
    return (hessian + hessian.T) / 2


def split_space(qp: Subproblem, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal bases, as columns, of the directions across and along the active bounds and rows."""
    n = len(qp.gradient)
    normals = np.vstack([np.eye(n)[active[:n]], qp.jacobian[active[n:]]])
    if normals.size == 0:
        return np.zeros((n, 0)), np.eye(n)
    basis, triangle, _ = linalg.qr(normals.T, pivoting=True)
    rank = int(np.sum(np.abs(np.diag(triangle)) > 1e-9))
    return basis[:, :rank], basis[:, rank:]
