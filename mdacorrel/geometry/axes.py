"""The axes of a group: of inertia, and of the cylinder that fits it best."""

import numpy as np

from .._support.types import Array
from .vectors import center, cross, dot, norm, transform, unit

_MOST_STEPS = 500
_SETTLED = 1e-11  # Å or radians


def principal_axes(points: Array, weights: Array) -> tuple[Array, Array]:
    """The rising moments (frames, 3) and their axes as rows (frames, 3, 3), of points about their centre."""
    second = (points * weights[:, None]).swapaxes(1, 2) @ points
    tensor = np.trace(second, axis1=1, axis2=2)[:, None, None] * np.eye(3) - second
    broken = ~np.isfinite(tensor).all((1, 2))
    tensor[broken] = 0
    moments, axes = np.linalg.eigh(tensor)
    moments[broken], axes[broken] = np.nan, np.nan
    return np.maximum(moments, 0), axes.swapaxes(1, 2)


def keep_signs(axes: Array) -> Array:
    """Reverse axes (frames, members, 3) so that none points away from its predecessor.

    In the first frame the largest element of each is positive.
    """
    first = np.take_along_axis(axes[0], np.abs(axes[0]).argmax(1)[:, None], 1).T
    agreement = np.concatenate([first, dot(axes[1:], axes[:-1])])
    return np.asarray(axes * np.cumprod(np.where(agreement < 0, -1, 1), axis=0)[:, :, None])


def exchange(pairs: Array) -> Array:
    """For two axes (frames, 2, 3), how much better each follows the other's predecessor than its own.

    It runs from -1, for axes that stay, to 1, for axes that trade places. The first frame has -1.
    """
    overlap = (pairs[1:] @ pairs[:-1].swapaxes(1, 2)) ** 2
    return np.append(-1, (overlap[:, 0, 1] + overlap[:, 1, 0] - overlap[:, 0, 0] - overlap[:, 1, 1]) / 2)


def _misfit(points: Array, axis: Array, through: Array) -> tuple[Array, Array, Array]:
    """Each point's distance from a line less the mean one, and the derivatives (frames, atoms, 4) of that.

    They are for a shift and a tilt of the line along the two directions (frames, 2, 3) that come last.
    """
    side = unit(cross(axis, np.eye(3)[np.abs(axis).argmin(1)]))
    basis = np.stack([side, cross(axis, side), axis], axis=1)
    local = transform(points - through[:, None], basis.swapaxes(1, 2))
    distance = np.hypot(local[:, :, 0], local[:, :, 1])
    outward = local[:, :, :2] / np.where(distance > 0, distance, 1)[:, :, None]
    slopes = -np.concatenate([outward, outward * local[:, :, 2:]], axis=2)
    return distance - distance.mean(1, keepdims=True), slopes - slopes.mean(1, keepdims=True), basis[:, :2]


def _refine(points: Array, axis: Array) -> Array:
    """The nearest best axis by Levenberg and Marquardt's method, each frame on its own."""
    axis, through, damping = axis.copy(), np.zeros_like(axis), np.full(len(axis), 1e-3)
    residuals, slopes, sides = _misfit(points, axis, through)
    cost = dot(residuals, residuals)
    rows = np.flatnonzero(np.isfinite(cost))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        normal = slopes[rows].swapaxes(1, 2) @ slopes[rows]
        normal += np.eye(4) * (damping[rows, None, None] * (normal + 1e-6))
        step = -np.linalg.solve(normal, slopes[rows].swapaxes(1, 2) @ residuals[rows, :, None])[:, :, 0]
        shift, tilt = (step.reshape(-1, 2, 2) @ sides[rows]).swapaxes(0, 1)
        line = unit(axis[rows] + tilt), through[rows] + shift
        trial = _misfit(points[rows], *line)
        # Near the minimum the misfit changes by less than its rounding, and the steps must still be taken.
        better = (new := dot(trial[0], trial[0])) <= cost[rows] * (1 + 1e-13)
        for old, values in zip(
            (axis, through, cost, residuals, slopes, sides), (*line, new, *trial), strict=True
        ):
            old[rows[better]] = values[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.3, 10), 1e-9)
        rows = rows[np.abs(step).max(1) > _SETTLED]
    return axis


def cylinder_axis(points: Array) -> Array:
    """The unit vector (frames, 3) of the line from which the points' distances vary least (Åqvist).

    It points from the first point towards the last. The search starts from that direction, or from the one
    about which the chain of points winds if that fits better: a short helix lies on other cylinders too, and
    the first guess may lead to one of those.
    """
    points = points - center(points)
    span = points[:, -1] - points[:, 0]
    inward = np.diff(points, 2, axis=1)
    guesses = unit(span), unit(cross(inward[:, :-1], inward[:, 1:]).sum(1))
    straight, wound = (norm(_misfit(points, guess, np.zeros_like(guess))[0]) for guess in guesses)
    wins = guesses[1].any(1) & ((wound < straight) | ~span.any(1))
    axis = _refine(points, np.where(wins[:, None], guesses[1], guesses[0]))
    return np.asarray(axis * np.where(dot(axis, span) < 0, -1, 1)[:, None])
