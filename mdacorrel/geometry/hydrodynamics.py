"""How a particle's periodic images slow it down."""

import numpy as np

from .._support.types import Array

_REACH = 5.5  # the Ewald sums end where their terms have fallen to exp(-_REACH²)


def _lattice(basis: Array, radius: float) -> tuple[Array, Array]:
    """The lengths and directions of the lattice's vectors within a radius, without 0."""
    most = np.ceil(radius * np.linalg.norm(np.linalg.inv(basis), axis=0)).astype(int)
    points = (np.indices(tuple(2 * most + 1)).reshape(3, -1).T - most) @ basis
    lengths = np.linalg.norm(points, axis=1)
    kept = (lengths > 0) & (lengths <= radius)
    return lengths[kept], points[kept] / lengths[kept, None]


def image_drag(cell: Array) -> Array:
    """For x, y and z: the mobility that a small particle loses in this cell, times 6 pi and the viscosity.

    It is the Ewald sum of the Oseen tensor over the images, and 2.837297 / L in a cube of edge L.
    """
    from scipy.special import erfc

    volume = abs(np.linalg.det(cell))
    alpha = np.sqrt(np.pi) / volume ** (1 / 3)
    r, along = _lattice(cell, _REACH / alpha)
    gauss = 2 * alpha / np.sqrt(np.pi) * np.exp(-((alpha * r) ** 2))
    near = (erfc(alpha * r) / r @ (1 + along**2) - gauss @ (1 - along**2)) / (8 * np.pi)
    k, along = _lattice(2 * np.pi * np.linalg.inv(cell).T, 2 * _REACH * alpha)
    damping = (k / (2 * alpha)) ** 2
    far = (1 + damping) * np.exp(-damping) / k**2 @ (1 - along**2) / volume
    return np.asarray(6 * np.pi * (alpha / (2 * np.pi**1.5) - near - far))
