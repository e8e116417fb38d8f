"""Turning planes of modes until the sum of their entropies is least."""

import math
from itertools import combinations

import numpy as np

from .._support.messages import progress_bar, warn
from .._support.types import Array
from ._density import Grid, cell_moments, entropies, entropy, line_grid

_SCAN_STEP = math.pi / 40
_SCAN = _SCAN_STEP * np.arange(-10, 10)  # the cost repeats every quarter turn
_BATCHES = 7  # of the scan, each of which stays in the cache and on one thread
_ANGLE_TOLERANCE = 1e-3  # rad
_LEAST_GAIN = 1e-4  # nats
_LEAST_TURN = 0.01  # rad: a plane is searched again once its modes have turned by more
_SMALL_TURN = 0.2  # rad: until they have turned this far, its minimum is sought where it was
_CELLS = 64  # along each mode: a cell is half as wide as the narrowest kernel's sigma


def _cell_numbers(samples: Array) -> Array:
    low = samples.min()
    return ((samples - low) * ((_CELLS - 1e-6) / (samples.max() - low))).astype(np.intp)


def _condense(first: Array, second: Array, cells: Array) -> tuple[Array, Array]:
    """The centroid ``(2, cells)`` of the samples in each occupied cell of a plane, and their share."""
    moments = cell_moments(cells, first, second, _CELLS**2)
    moments = moments[:, np.flatnonzero(moments[0])]
    return moments[1:3] / moments[0], moments[0] / len(cells)


def _rotations(angles: Array) -> Array:
    """Matrices of shape ``(angles, 2, 2)``."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1)


def best_angle(points: Array, shares: Array | None, grid: Grid, nearby: bool) -> float:
    """The angle in [-pi/4, pi/4] that gives points ``(2, n)`` the least entropy; 0 if little is gained.

    With `nearby`, a minimum about 0 is taken without a look at the rest of the quarter turn.
    """
    from scipy.optimize import minimize_scalar

    def costs(angles: Array) -> Array:
        return entropies(_rotations(angles).reshape(-1, 2) @ points, grid, shares).reshape(-1, 2).sum(axis=1)

    if nearby and (scan := costs(_SCAN_STEP * np.arange(-1, 2))).argmin() == 1:
        start = 0.0
    else:
        scan = np.concatenate([costs(angles) for angles in np.array_split(_SCAN, _BATCHES)])
        start = _SCAN[scan.argmin()]
    found = minimize_scalar(
        lambda angle: costs(np.array([angle]))[0],
        bounds=(start - _SCAN_STEP, start + _SCAN_STEP),
        method="bounded",
        options={"xatol": _ANGLE_TOLERANCE},
    )
    cost, angle = min((found.fun, found.x), (scan.min(), start))
    return math.remainder(angle, math.pi / 2) if scan[len(scan) // 2] - cost > _LEAST_GAIN / 2 else 0.0


def untangle(rows: Array, max_sweeps: int, verbose: bool) -> tuple[Array, Array, bool]:
    """The rotation for projections ``(modes, frames)``, the entropy sum by sweep, and whether it settled.

    The angle is sought on the centroids of a plane's cells, at a cost that does not grow with the frames.
    A turn is made only if it lowers the entropies of the samples themselves, so their sum never rises.
    """
    rows, count, grid = rows.copy(), len(rows), line_grid(rows.shape[1])
    rotation, turned = np.eye(count), np.triu(np.ones((count, count)), 1)
    own, cells = np.array([entropy(row) for row in rows]), [_cell_numbers(row) for row in rows]
    history, pairs = [own.sum()], list(combinations(range(count), 2))

    def search(a: int, b: int) -> None:
        angle = best_angle(
            *_condense(rows[a], rows[b], cells[a] * _CELLS + cells[b]), grid, turned[a, b] < _SMALL_TURN
        )
        if angle:
            turn, plane = _rotations(np.array([angle]))[0], [a, b]
            trial = turn @ rows[plane]
            after = [entropy(row) for row in trial]
            if own[plane].sum() - sum(after) > _LEAST_GAIN:
                rows[plane], own[plane], rotation[plane] = trial, after, turn @ rotation[plane]
                cells[a], cells[b] = map(_cell_numbers, trial)
                turned[plane] += abs(angle)
                turned[:, plane] += abs(angle)
        turned[a, b] = 0

    def unsettled() -> int:
        return int(np.count_nonzero(np.triu(turned, 1) > _LEAST_TURN))

    with progress_bar(len(pairs), verbose=verbose, desc="FCA", unit="plane") as bar:
        while unsettled() and len(history) <= max_sweeps:
            bar.total = bar.n + len(pairs)
            for a, b in pairs:
                if turned[a, b] > _LEAST_TURN:
                    search(a, b)
                bar.update()
            history.append(own.sum())
            bar.set_postfix(sweep=len(history) - 1, gain=f"{history[0] - history[-1]:.4f} nats")
    if left := unsettled():
        warn(
            f"FCA stopped at max_sweeps={max_sweeps} with {left} planes still to search; the last sweep "
            f"gained {history[-2] - history[-1]:.2g} nats. Raise max_sweeps, or lower n_modes."
        )
    return rotation, np.array(history), not left
