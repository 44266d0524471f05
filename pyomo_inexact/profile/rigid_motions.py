"""Whether supports hold a body."""

from collections.abc import Sequence

import numpy as np

_MOTIONS = [f"{verb} {axis}" for verb in ("slide along", "turn about") for axis in "xyz"]


def free_motions(held: Sequence[tuple[np.ndarray, int]]) -> list[str]:
    """The rigid motions left open by holding these points, each set in one component."""
    if not held:
        return _MOTIONS
    everywhere = np.vstack([points for points, _ in held])
    centre, size = everywhere.mean(axis=0), np.ptp(everywhere, axis=0).max()
    rows = []
    for points, component in held:
        direction = np.broadcast_to(np.eye(3)[component], points.shape)
        rows.append(np.hstack([direction, np.cross((points - centre) / size, direction)]))
    matrix = np.vstack(rows)
    # A motion is free if those before it in the list can undo its effect on every support.
    ranks = [0] + [np.linalg.matrix_rank(matrix[:, : k + 1], tol=1e-8) for k in range(6)]
    return [motion for motion, gain in zip(_MOTIONS, np.diff(ranks), strict=True) if not gain]
