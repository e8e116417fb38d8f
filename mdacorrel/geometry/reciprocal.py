"""Wave vectors q in rad/Å, and those that fit a periodic cell, whose rows may be zero for open directions."""

import numpy as np

from .. import _compiled
from .._support.types import Array
from .vectors import norm

_SCRAMBLING = 1e4 * np.sqrt([2, 3, 5])


def phasors(phases: Array) -> Array:
    """exp(i phases), in C order."""
    waves = np.empty(phases.shape, np.complex128)
    if _compiled.enabled:
        _compiled.kernels.phasors(np.ravel(np.asarray(phases, np.float64)), waves.ravel().view(np.float64))
    else:
        waves.real, waves.imag = np.cos(phases), np.sin(phases)
    return waves


def reciprocal(cells: Array) -> Array:
    """The rows b with a_i . b_j = 2π δ_ij, for cells (..., 3, 3)."""
    return np.asarray(2 * np.pi * np.linalg.pinv(cells).swapaxes(-1, -2))


def indices(vectors: Array, cell: Array) -> Array:
    """How many periods each wave has along each cell vector: whole numbers if it fits."""
    return np.asarray(vectors @ cell.T / (2 * np.pi))


def nearest_shell(length: float, cell: Array, most: int) -> Array:
    """The `most` vectors that fit the cell and are nearest to this length, one of each pair q and -q."""
    basis, found = reciprocal(cell), np.zeros((0, 3))
    reach = (norm(cell) > 0) * (np.ceil(1.2 * length * norm(cell) / (2 * np.pi)).astype(int) + 1)
    plane = np.mgrid[-reach[1] : reach[1] + 1, -reach[2] : reach[2] + 1].reshape(2, -1).T
    for h in range(reach[0] + 1):
        some = plane if h else plane[len(plane) // 2 + 1 :]
        found = np.concatenate([found, h * basis[0] + some @ basis[1:]])
        chance = np.sin(found @ _SCRAMBLING)  # among those of equal length, no direction goes first
        found = found[np.lexsort((chance, np.abs(norm(found) - length).round(9)))[:most]]
    return found


def directions(count: int) -> Array:
    """Unit vectors spread evenly over a hemisphere, on a spiral."""
    z, turn = (np.arange(count) + 0.5) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])
