"""Derivatives of users' functions, which may be anything that NumPy can evaluate.

A complex step is exact and cheap, but `abs`, `norm` or `real` spoil it without a sign. So it is only believed where
real differences confirm it, and elsewhere extrapolated differences take its place.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

Curve = Callable[[Any], np.ndarray]

_IMAGINARY_STEP = 1e-60
_CHECKING_STEP = 4e-6
_AGREEMENT = 1e-9
_FIRST_STEP, _LAST_STEP = 1e-9, 0.1
_NOISE = 8 * np.finfo(float).eps


def derivative(curve: Curve, size: float) -> np.ndarray:
    """Of each entry of `curve(t)` at t = 0. `size` is the magnitude of the numbers that t is added to."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        centre = curve(0.0)
        exact = _attempt(curve, 1j * _IMAGINARY_STEP, centre).imag / _IMAGINARY_STEP
        if _confirmed(curve, centre, exact, size):
            return exact
        slope, error = _extrapolated(curve, centre, size)
        return np.where(np.abs(exact - slope) <= error, exact, slope)


def _attempt(curve: Curve, step: complex, centre: np.ndarray) -> np.ndarray:
    try:
        return curve(step)
    except Exception:  # whatever a function raises for a complex number, or outside its domain
        return np.full(centre.shape, np.nan * step)


def _power_of_two(step: float) -> float:
    """Such a step is added without rounding."""
    return 2.0 ** round(np.log2(step))


def _confirmed(curve: Curve, centre: np.ndarray, exact: np.ndarray, size: float) -> bool:
    # A small number may be one in small units, or one of order 1 that happens to be near zero.
    for scale in (size, 1.0) if 0 < size < 1 else (max(size, 1.0),):
        step = _power_of_two(_CHECKING_STEP * scale)
        ahead, behind = _attempt(curve, step, centre), _attempt(curve, -step, centre)
        if exact.any():
            if np.abs((ahead - behind) / (2 * step) - exact).max() <= _AGREEMENT * np.abs(exact).max():
                return True
        elif scale >= 1:
            return np.array_equal(ahead, centre) and np.array_equal(behind, centre)
    return False


def _difference(curve: Curve, centre: np.ndarray, step: float) -> np.ndarray:
    """Central, or one-sided at the edge of the function's domain."""
    ahead, behind = _attempt(curve, step, centre), _attempt(curve, -step, centre)
    one_sided = np.where(np.isfinite(ahead), ahead - centre, centre - behind) / step
    return np.where(np.isfinite(ahead - behind), (ahead - behind) / (2 * step), one_sided)


def _extrapolated(curve: Curve, centre: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Sixth-order differences and their errors.

    Each entry takes ever longer steps while the change is no more than rounding explains (Lepski's rule). So an
    entry near a kink stops short of it, and the others go on to where rounding no longer matters.
    """
    step = _power_of_two(_FIRST_STEP * (max(size, 1e-30) if size else 1e-6))
    short, middle = _difference(curve, centre, step), _difference(curve, centre, 4 * step)
    slope, error, going = short, np.full(centre.shape, np.inf), np.isfinite(short)
    while going.any() and 16 * step <= _LAST_STEP * max(size, 1.0):
        long = _difference(curve, centre, 16 * step)
        candidate = (4096 * short - 272 * middle + long) / 3825
        going &= np.abs(candidate - slope) <= error
        noise = _NOISE * (np.abs(centre).max() / step + np.abs(slope).max() * (1 + size / step))
        slope, error = np.where(going, candidate, slope), np.where(going, noise, error)
        short, middle, step = middle, long, 4 * step
    return slope, error
