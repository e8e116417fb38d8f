"""A dump's positions count from the corner of its box, which moves with a barostat or with the atoms."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._support.types import Array
from .field import AnyField, Field


def corners_as_shown(
    corners: Array | None, shown: Callable[[int], Array], own: Callable[[int], Array]
) -> Array | None:
    """What a reader has subtracted from the (atoms, 3) positions that it has `shown` for each frame.

    The file's `own` count from `corners`. MDAnalysis subtracts those twice from scaled coordinates; and
    after a fit, or any other move that differs from frame to frame, there is nothing to put back.
    """
    if corners is None or not (moves := corners - corners[0]).any():
        return corners
    frame, axis = np.unravel_index(np.abs(moves).argmax(), moves.shape)
    first, later = (np.mean((own(at) - shown(at))[:, axis], dtype=np.float64) for at in (0, int(frame)))
    more = (later - first) / moves[frame, axis]
    return next((corners * times for times in (1, 2) if abs(1 + more - times) < 0.01), None)


def moved(positions: AnyField, n_atoms: int, shifts: Array) -> Field:
    """With a vector added to all atoms of each frame."""
    return Field.of(positions.take(np.arange(n_atoms)) + shifts[:, None])
