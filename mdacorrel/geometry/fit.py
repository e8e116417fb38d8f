"""Least-squares superposition."""

import numpy as np

from .._support.types import Array
from .vectors import center, transform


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


def deviations(points: Array, reference: Array, weights: Array | None = None) -> Array:
    """The (frames, atoms, 3) differences from the reference, after each frame's best superposition on it."""
    points, reference = points - center(points, weights), reference - center(reference[None], weights)[0]
    turned = transform(points, best_rotation(points, reference, weights))
    turned -= reference
    return turned
