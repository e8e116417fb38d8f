"""Least-squares superposition."""

import numpy as np

from .. import _compiled
from .._support.types import Array
from .vectors import center, central_moments, cross, dot, transform

_NEWTON_STEPS = 8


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


def _greatest_overlap(overlap: Array, above: Array) -> Array:
    """The largest trace of (frames, 3, 3) times a rotation; NaN where it cannot be found to full precision.

    It is the largest root of a quartic, which Newton's method approaches from `above` (Theobald).
    """
    if _compiled.enabled:
        _compiled.kernels.greatest_overlaps(overlap, _NEWTON_STEPS, root := above.copy())
        return root
    size = (overlap**2).sum((1, 2))
    linear = -8 * dot(overlap[:, 0], cross(overlap[:, 1], overlap[:, 2]))
    constant = 2 * ((overlap @ overlap.swapaxes(1, 2)) ** 2).sum((1, 2)) - size**2
    root = np.minimum(above, np.sqrt(3 * size))
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(_NEWTON_STEPS):
            slope = 4 * root * (root**2 - size) + linear
            step = (((root**2 - 2 * size) * root + linear) * root + constant) / slope
            root = root - step
    return np.where((np.abs(step) < 1e-10 * root) & (slope > 0.01 * root**3), root, np.nan)


def fitted_rmsd(points: Array, reference: Array, weights: Array) -> Array:
    """The weighted RMS of the `deviations`, from sums over the atoms where those keep enough digits."""
    weights = weights / weights.sum()
    reference = np.array(reference.T, np.float64, order="C").T  # NumPy is slow along an axis of 3
    reference -= weights @ reference
    spread, overlap = central_moments(points, weights, reference)
    spread += dot(reference, reference) @ weights
    result = spread - 2 * _greatest_overlap(overlap, spread / 2)
    if (doubtful := ~(result > 1e-6 * spread)).any():
        moves = deviations(points[doubtful], reference, weights)
        result[doubtful] = dot(moves, moves) @ weights
    return np.asarray(np.sqrt(result))
