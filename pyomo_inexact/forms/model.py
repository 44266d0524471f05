"""The oracle inside a user's PDE block."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from pyomo_inexact.pde.reduced import ReducedModel

T = TypeVar("T")

_MARGIN = 30


class FormModel(ReducedModel):
    """Takes every estimated error to be larger by a margin.

    Users' outputs and meshes are rougher than the profiles', and true errors reach several times the estimates. The
    margin costs a few CG steps, which are cheap beside evaluating forms.
    """

    def values(self, u: np.ndarray, tolerances: Mapping[str, float]) -> dict[str, tuple[float, float]]:
        return _widened(super().values(u, _narrowed(tolerances)))

    def gradients(
        self, u: np.ndarray, tolerances: Mapping[str, float], scale: np.ndarray
    ) -> dict[str, tuple[np.ndarray, float]]:
        return _widened(super().gradients(u, _narrowed(tolerances), scale))


def _narrowed(tolerances: Mapping[str, float]) -> dict[str, float]:
    return {name: tolerance / _MARGIN for name, tolerance in tolerances.items()}


def _widened(answers: dict[str, tuple[T, float]]) -> dict[str, tuple[T, float]]:
    return {name: (answer, _MARGIN * error) for name, (answer, error) in answers.items()}
