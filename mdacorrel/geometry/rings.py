"""Puckering coordinates of rings. Angles are in degrees, and phases from 0 to 360."""

import numpy as np

from .._support.types import Array
from .internal import torsion
from .vectors import cross, dot, unit


def _wave(values: list[Array]) -> tuple[Array, Array]:
    """The modulus and the phase of the sum of ``values[j] * exp(-4 pi i j / n)``."""
    total = np.stack(values, axis=-1) @ np.exp(-4j * np.pi * np.arange(len(values)) / len(values))
    return np.abs(total), np.degrees(np.angle(total)) % 360


def _heights(bonds: list[Array]) -> list[Array]:
    """Each atom's height over Cremer and Pople's mean plane, from the bonds that lead from first to last."""
    points = np.cumsum([np.zeros_like(bonds[0]), *bonds], axis=0)
    points -= points.mean(0)
    turns = 2 * np.pi * np.arange(len(points)) / len(points)
    normal = unit(cross(np.tensordot(np.sin(turns), points, 1), np.tensordot(np.cos(turns), points, 1)))
    return list(dot(points, normal))


def five_ring(bonds: list[Array]) -> tuple[Array, Array]:
    """Cremer and Pople's q2 and phi2."""
    size, phase = _wave(_heights(bonds))
    return size * np.sqrt(2 / 5), phase


def six_ring(bonds: list[Array]) -> tuple[Array, Array, Array]:
    """Cremer and Pople's Q, theta and phi."""
    heights = _heights(bonds)
    size, phase = _wave(heights)
    boat, chair = size / np.sqrt(3), (sum(heights[::2]) - sum(heights[1::2])) / np.sqrt(6)
    return np.hypot(boat, chair), np.degrees(np.arctan2(boat, chair)), phase


def pseudorotation(bonds: list[Array]) -> tuple[Array, Array]:
    """Altona and Sundaralingam's amplitude and phase, from the torsions, that about the third bond first."""
    ring = [*bonds, -np.sum(bonds, axis=0)]
    size, phase = _wave([torsion(*(ring[(first + k) % 5] for k in range(3))) for first in range(1, 6)])
    return 0.4 * size, phase
