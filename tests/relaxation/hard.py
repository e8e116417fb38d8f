"""Processes that are hard to estimate, with exactly known answers, for the tests and the coverage benchmark.

The step is 1 ps and the data have the shape (frames, members, 3). The truth is C(0)/2 + C(1) + C(2) + ... for
one component, which is D if the data are velocities.
"""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import lfilter
from scipy.special import zeta

import mdacorrel as mc


@dataclass(frozen=True)
class Process:
    draw: Callable
    """(rng, frames, members) -> data"""
    truth: float


def normal(function, truth=None):
    """The stationary normal process with this autocorrelation, drawn by embedding it in a circulant one."""

    @cache
    def amplitudes(period):
        lags = np.arange(period)
        return np.sqrt(np.maximum(np.fft.rfft(function(np.minimum(lags, period - lags))).real, 0))

    def draw(rng, frames, members):
        period = 2 * max(frames, 1024)
        white = np.fft.rfft(rng.normal(size=(members, 3, period)))
        return np.moveaxis(np.fft.irfft(white * amplitudes(period))[..., :frames], 2, 0)

    values = function(np.arange(1 << 15))
    return Process(draw, values.sum() - values[0] / 2 if truth is None else truth)


def exponentials(*terms):
    """From (amplitude, time constant) or (amplitude, time constant, angular frequency)."""
    terms = [(*term, 0)[:3] for term in terms]
    return normal(lambda t: sum(size * np.exp(-t / tau) * np.cos(omega * t) for size, tau, omega in terms))


def _lobe(rng, frames, members):
    return lfilter([1], [1, -1.6, 0.75], rng.normal(size=(frames + 200, members, 3)), axis=0)[200:]


def _two_states(rng, frames, members):
    """Every 10 steps on average, the state is drawn anew: the rare one with a chance of 1 in 10."""
    shape = (frames, members, 3)
    rare, spell = rng.random((frames + 1, *shape[1:])) < 0.1, np.cumsum(rng.random(shape) < 0.1, axis=0)
    return (np.take_along_axis(rare, spell, axis=0) - 0.1) / 0.3


def _in_a_cage(cage, moves, truth):
    """The steps of a particle that rattles in a cage, which itself `moves`."""

    def draw(rng, frames, members):
        return np.diff(cage.draw(rng, frames + 1, members), axis=0) + moves(rng, (frames, members, 3))

    return Process(draw, truth)


def _hops(rng, shape):
    return rng.choice([-3.0, 0.0, 3.0], shape, p=[1 / 2400, 1 - 1 / 1200, 1 / 2400])


_PLAIN, _OWN, _SHARED = exponentials((1, 5)), exponentials((1, 3)), exponentials((0.03, 25))
PROCESSES = {
    "exponential": _PLAIN,
    "two exponentials": exponentials((0.7, 2), (0.3, 15)),
    "three exponentials": exponentials((0.6, 1.5), (0.3, 8), (0.1, 40)),
    "weak slow tail": exponentials((1, 2), (0.02, 60)),
    "damped oscillator": exponentials((1, 20, 0.5)),
    "slow oscillator": normal(lambda t: np.exp(-t / 80) * (np.cos(t / 20) + np.sin(t / 20) / 4)),
    "oscillator and exponential": exponentials((0.8, 15, 0.8), (0.2, 10)),
    "negative lobe": Process(_lobe, 0.5 / 0.15**2),
    "stretched": normal(lambda t: np.exp(-np.sqrt(t / 3))),
    "t^-3/2 tail": normal(
        lambda t: 0.9 * np.exp(-t / 3) + 0.1 * (1 + t / 5) ** -1.5,
        0.9 * _OWN.truth + 0.1 * (5**1.5 * zeta(1.5, 5) - 0.5),
    ),
    "negative tail": exponentials((1, 3), (-0.04, 30)),
    "two states": Process(_two_states, 9.5),
    "shared motion": Process(
        lambda rng, frames, members: _OWN.draw(rng, frames, members) + _SHARED.draw(rng, frames, 1),
        _OWN.truth + _SHARED.truth,
    ),
    "caged": _in_a_cage(
        exponentials((0.3, 2), (0.3, 40)), lambda rng, shape: rng.normal(0, 0.1, shape), 0.005
    ),
    "rare hops": _in_a_cage(exponentials((0.1, 1)), _hops, 9 / 2400),
    "short run": exponentials((1, 20)),
    "unsettled start": Process(
        lambda rng, n, members: _PLAIN.draw(rng, n, members) + 2 * np.exp(-np.arange(n) / 80)[:, None, None],
        _PLAIN.truth,
    ),
}
ROUTES = {
    "Green-Kubo": lambda data: mc.green_kubo_diffusion(data, dt=1),
    "Einstein": lambda data: mc.einstein_diffusion(data.cumsum(0), dt=1),
    # Of one component, and only for processes of variance 1.
    "time": lambda data: mc.correlate(data[:, :, :1], dt=1, subtract_mean=True).correlation_time(),
}


def runs(name, size, count):
    for seed in range(count):
        yield PROCESSES[name].draw(np.random.default_rng([seed, *size, zlib.crc32(name.encode())]), *size)


def score(name, size, route, count):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.CorrelWarning)
        found = [ROUTES[route](data) for data in runs(name, size, count)]
    return rows_of(found, PROCESSES[name].truth)


def rows_of(found, truth):
    """A row for each estimate: the value and its interval over the truth, and whether there was a warning."""
    return np.array([[*np.divide([each, *each.interval], truth), bool(each.warnings)] for each in found])


def figures(rows):
    value, low, high, warned = rows.T
    missed = (low > 1) | (high < 1)
    return {
        "bias": value.mean() - 1,
        "error": np.sqrt(np.mean((value - 1) ** 2)),
        "width": np.median(high - low) / 2,
        "warned": warned.mean(),
        "silent": np.mean(missed & (warned == 0)),
    }
