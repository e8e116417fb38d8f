"""Least-squares superposition."""

import numpy as np

from .._support.types import Array


def best_rotation(points: Array, reference: Array, weights: Array | None = None) -> Array:
    """The proper rotation R of each frame for which ``points @ R`` is nearest the reference (Kabsch).

    `points` is (frames, atoms, 3) and `reference` (atoms, 3), both about their weighted centres.
    """
    weighted = reference if weights is None else reference * weights[:, None]
    overlap = points.swapaxes(1, 2) @ weighted
    broken = ~np.isfinite(overlap).all((1, 2))
    overlap[broken] = np.eye(3)
    left, _, right = np.linalg.svd(overlap)
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    rotation = left @ right
    rotation[broken] = np.nan
    return np.asarray(rotation)
