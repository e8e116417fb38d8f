"""What frames that are correlated in time do to the numbers taken from a covariance.

A motion is taken to decay exponentially, by the factor rho in each step. The product of two of them then
needs (1 + rho rho') / (1 - rho rho') frames for each independent sample.
"""

import numpy as np

from .._support.types import Array

_BY_CHANCE = 0.15  # the generalized correlation that may be due to chance without a warning
_CLASSES = 64  # of similar motions, whose pairs stand for all pairs


def memory(variances: Array, steps: Array) -> Array:
    """rho, from the variance of a motion and the mean square of its steps."""
    lost = np.divide(steps, 2 * variances, out=np.ones(len(variances)), where=variances > 0)
    return np.asarray(np.clip(1 - lost, 0, 1))


def memory_of_modes(eigenvalues: Array, steps: float) -> Array:
    """rho for each mode, from the sum of their mean square steps.

    They share that sum equally, as in diffusion, but none gets more than a mode without memory would have.
    """
    most = np.sort(2 * eigenvalues)
    shares = (steps - (np.cumsum(most) - most)) / np.arange(len(most), 0, -1)
    return memory(eigenvalues, np.full(len(most), shares.max()))


def chance_overlap(rho: Array, weights: Array, n_frames: int) -> float:
    """The squared correlation that independent motions have by chance, weighted and summed over pairs."""
    order = np.array_split(np.argsort(rho), min(len(rho), _CLASSES))
    typical = np.array([rho[part].mean() for part in order])
    both = np.minimum(np.outer(typical, typical), 1 - 1 / n_frames)
    squares = np.minimum((1 + both) / (1 - both) / n_frames, 1)
    total, own = (np.array([np.sum(weights[part] ** power) for part in order]) for power in (1, 2))
    return float(total @ squares @ total - own @ np.diag(squares)) / 2


def own_loss(rho: Array, weights: Array, n_frames: int) -> float:
    """How far the logarithm of each motion's own variance is too low, weighted and summed.

    The mean takes a share of the variance with it, and the logarithm of what is noisy is low on average.
    """
    rho = np.minimum(rho, 1 - 1 / n_frames)
    shares = (1 + rho) / (1 - rho) + weights * (1 + rho**2) / (1 - rho**2)
    return float(weights @ np.minimum(shares / n_frames, 1))


def chance_warning(variances: Array, steps: Array, size: int, n_frames: int) -> tuple[str, ...]:
    """Of the generalized correlation that correlated frames give to independent members."""
    rho = memory(variances.reshape(-1, size).sum(1), steps.reshape(-1, size).sum(1))
    square = chance_overlap(rho, np.ones(len(rho)), n_frames) / max(len(rho) * (len(rho) - 1) / 2, 1)
    if square * n_frames < 2 or size * square < _BY_CHANCE**2:
        return ()
    return (
        f"The frames are correlated in time, and worth about {1 / square:.0f} independent ones, so members "
        f"that move independently score about {np.sqrt(-np.expm1(-size * square)):.2f}. Use a longer run.",
    )


def decorrelation_lags(points: Array, longest: int) -> Array:
    """The lag at which each member of standardised (members, frames, components) has forgotten itself.

    That is where the autocorrelation is small, at this lag and at its double; at most `longest`.
    """
    count, lags = points.shape[1], np.arange(1, longest + 1)
    found = []
    for member in points:
        function = np.fft.irfft(np.abs(np.fft.rfft(member, 2 * count, axis=0)) ** 2, axis=0) / count
        small = np.mean(function[: 2 * longest + 1] ** 2, axis=1) < 0.25**2 + 4 / count
        found.append(lags[np.argmax((small[lags] & small[2 * lags]) | (lags == longest))])
    return np.array(found)
