"""Internal coordinates from the vectors between atoms, in degrees."""

import numpy as np

from .. import _compiled
from .._support.types import Array
from .vectors import cross, dot, norm, planes


def angle(u: Array, v: Array) -> Array:
    """The angle between two vectors; as exact near 0 and 180 as elsewhere."""
    return np.degrees(np.arctan2(norm(cross(u, v)), dot(u, v)))


def torsion(first: Array, middle: Array, last: Array) -> Array:
    """The IUPAC torsion of three successive bond vectors, in [-180, 180]."""
    if _compiled.enabled and first.ndim == 3 and first.shape == middle.shape == last.shape:
        sine, cosine = sides = np.empty((2, *first.shape[:2]))
        _compiled.kernels.torsion_sides(planes(first), planes(middle), planes(last), sides)
    else:
        far = cross(middle, last)
        sine, cosine = norm(middle) * dot(first, far), dot(cross(first, middle), far)
    return np.asarray(np.arctan2(sine, cosine) * (180 / np.pi))


def mean_angle(angles: Array, weights: Array) -> Array:
    """The weighted mean over axis 1 of (frames, members) angles, each taken within 180 of the circular mean.

    For angles that do not straddle ±180 this is their arithmetic mean.
    """
    radians = np.radians(angles)
    middle = np.degrees(np.arctan2(np.sin(radians) @ weights, np.cos(radians) @ weights))
    mean = (angles - 360 * np.rint((angles - middle[:, None]) / 360)) @ weights / weights.sum()
    return np.asarray(mean - 360 * np.rint(mean / 360))
