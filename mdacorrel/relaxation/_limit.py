"""The limit of an integral at long times, and its interval.

The logarithm of the continued integral moves from one cut-off to the next by steps that are nearly
independent and normal. The value is a mean over the cut-offs, weighted by how well "nothing moves from here
on" explains those steps. The interval asks in addition which slow tails the later steps cannot rule out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from ._continuation import Trend, continued
from ._curves import Curve
from ._estimate import spread, student

_PENALTY = 1.5  # the log-likelihood that each further cut-off must gain
_NEIGHBOURS = 1.5  # the cut-offs over which the noise of a step is smoothed
_NEGLIGIBLE = 1e-4  # as a step
_DECAY_TIMES = 2.5  # the shortest range in which a function can be said to have decayed
_CREEP = 0.05  # a change over the last doubling of the cut-off that the interval alone may stand for
# What is believed of a slow tail before the data are seen.
_NO_TAIL, _POSITIVE, _POWER_LAW = 0.25, 0.9, 0.5
_TAIL_SIZE = 0.4  # the root mean square of its effect on the logarithm
_LOOK_BACK = 2
_SLOWEST = 16  # its time constant is at most this fraction of the run, and a third of the longest cut-off


@dataclass(frozen=True, eq=False)
class Limit:
    """The integral to infinity, with times in steps."""

    samples: Array
    """For each row of the curve."""
    interval: tuple[float, float]
    cutoff: int
    """The weighted geometric mean of the cut-offs."""
    decayed: int
    """A lag by which the function has done nearly all that it is seen to do."""
    settled: bool
    """Whether the lags go on far enough to show that it stays."""
    trend: Trend


def limit_of(curve: Curve, *, difference: bool = False) -> Limit | None:
    """The integral of a correlation function, or half the final slope of a mean square difference.

    None if this method does not apply: to plain values, cross-correlations, very few lags, and integrals that
    sink towards 0 for as long as they can be followed.
    """
    if curve.sampling is None or not curve.sampling.auto:
        return None
    whole = continued(curve, difference=difference)
    measured = whole.cutoffs >= whole.rows[0] / whole.variance  # at least one correlation time
    if len(whole.cutoffs) < 3:
        return None
    trend = whole.take(slice(min(np.argmax(np.append(measured, True)), len(measured) - 2), None))
    logs = np.log(trend.rows)
    noise = _noise(curve, trend.cutoffs, logs)
    weights = _weights(np.diff(logs), noise)
    samples = np.exp(np.sum(weights * logs, axis=1))
    cutoff = float(np.exp(weights[0] @ np.log(trend.cutoffs)))
    decay, reach = _DECAY_TIMES * samples[0] / trend.variance, trend.cutoffs[-1] / 1.5
    creeps = abs(np.log(whole.rows[0, -1] / whole.rows[0, -3])) < _CREEP
    needed, settled = max(cutoff, decay), bool(decay <= reach and (cutoff <= reach or creeps))
    if not settled and 2 * samples[0] < whole.rows[0, len(measured) // 2]:
        return None
    interval = (np.nan, np.nan)
    if curve.has_errors:
        slowest = min(curve.sampling.run_frames / _SLOWEST, trend.cutoffs[-1] / 3)
        widening = curve.widening((0, round(cutoff)))
        wide, result = (each[0] + (each - each[0]) * widening for each in (logs, np.log(samples)))
        interval = _interval(trend.cutoffs, wide, noise * widening**2, weights[0], result, slowest)
    decayed = min(round(2 * needed), int(trend.cutoffs[-1]))
    return Limit(samples, interval, round(cutoff), decayed, settled, whole)


def _noise(curve: Curve, cutoffs: Array, logs: Array) -> Array:
    """The variance of each step."""
    assert curve.sampling is not None
    widths = np.diff(cutoffs)
    if not curve.has_errors:  # as for independent normal series
        return np.asarray(4 * widths / (curve.sampling.n_frames * curve.sampling.n_columns))
    rungs = np.arange(len(widths))
    near = np.exp(-0.5 * ((rungs[:, None] - rungs) / _NEIGHBOURS) ** 2)
    rates = np.log((spread(np.diff(logs)) ** 2 + _NEGLIGIBLE**2) / widths)
    # The logarithm of a variance is low by one over its degrees of freedom.
    return np.asarray(widths * np.exp(near @ rates / near.sum(1) + 1 / (len(logs) - 2)))


def _weights(steps: Array, noise: Array) -> Array:
    """Penalised likelihood weights of the cut-offs, for each row."""
    gains = steps**2 / (2 * noise)
    # Steps are judged in overlapping pairs, which sees a steady drift better.
    gains[:, 1:] = (steps[:, 1:] + steps[:, :-1]) ** 2 / (4 * (noise[1:] + noise[:-1]))
    scores = np.column_stack([np.zeros(len(steps)), np.cumsum(gains - _PENALTY, axis=1)])
    return _shares(scores)


def _shares(logarithms: Array) -> Array:
    shares = np.exp(logarithms - logarithms.max(-1, keepdims=True))
    return np.asarray(shares / shares.sum(-1, keepdims=True))


def _tails(
    cutoffs: Array, steps: Array, noise: Array, first: int, slowest: float
) -> tuple[Array, Array, Array]:
    """For each kind of tail beyond the `first` cut-off: its chance, and the mean and variance of its size."""
    from scipy.special import log_ndtr

    # A tail moves the steps just before that cut-off too, amid other motion as large as those steps are.
    start, end = max(first - _LOOK_BACK, 0), cutoffs[first]
    noise = np.where(np.arange(len(steps)) < first, noise + steps**2, noise)[start:]
    cutoffs, steps = cutoffs[start:], steps[start:]
    times = cutoffs[(cutoffs >= end) & (cutoffs <= max(slowest, end))]
    remaining = np.vstack([np.exp((end - cutoffs) / times[:, None]), np.sqrt(end / cutoffs)])
    prior = np.append(np.full(len(times), (1 - _POWER_LAW) / len(times)), _POWER_LAW)
    shapes = -np.diff(remaining)
    width = (shapes**2 @ (1 / noise) + _TAIL_SIZE**-2) ** -0.5
    # The size is half-normal, on either side of 0; so is what the steps leave of it, about another centre.
    sign = np.array([[1.0], [-1.0]])
    z = sign * (shapes @ (steps / noise)) * width
    evidence = z**2 / 2 + log_ndtr(z)
    mills = np.exp(-evidence) / np.sqrt(2 * np.pi)
    prior = (1 - _NO_TAIL) * prior * np.array([[_POSITIVE], [1 - _POSITIVE]])
    return (
        _shares(np.append(evidence + np.log(2 * prior * width / _TAIL_SIZE), np.log(_NO_TAIL))),
        np.append(sign * width * (z + mills), 0),
        np.append(width**2 * np.clip(1 - mills * (z + mills), 0, 1), 0),
    )


def _interval(
    cutoffs: Array, logs: Array, noise: Array, weights: Array, result: Array, slowest: float
) -> tuple[float, float]:
    """The central 95% over cut-offs and tails, and at least Student's interval of the `result`."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    halves = student(len(logs) - 2) * np.maximum(spread(logs), spread(result))
    parts = []
    for first in np.flatnonzero(weights > 1e-4).tolist():
        chance, size, variance = _tails(cutoffs, np.diff(logs[0]), noise, first, slowest)
        error = np.sqrt(variance + (halves[first] / 1.96) ** 2 + _NEGLIGIBLE**2)
        parts.append([weights[first] * chance, logs[0, first] + size, error])
    chance, middle, error = np.hstack(parts)

    def quantile(share: float) -> float:
        ends = (middle - 4 * error).min(), (middle + 4 * error).max()
        return float(brentq(lambda x: chance @ ndtr((x - middle) / error) - share * chance.sum(), *ends))

    half = student(len(logs) - 2) * spread(result)
    low, high = min(quantile(0.025), result[0] - half), max(quantile(0.975), result[0] + half)
    return float(np.exp(low)), float(np.exp(min(high, result[0] + 50)))
