"""Random processes with known answers."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import constants
from scipy.signal import lfilter

import mdacorrel as mc
from mdacorrel import shear_viscosity

DT = 0.1  # ps
VOLUME, TEMPERATURE = 30000.0, 300.0
VISCOSITY_PER_BAR2_PS = VOLUME * 1e-30 / (constants.k * TEMPERATURE) * constants.bar**2 * 1e-12 * 1e3


def ornstein_uhlenbeck(rng, tau, *shape, dt=DT):
    """Exact samples of the stationary process with the autocorrelation exp(-t / tau)."""
    memory = np.exp(-dt / tau)
    kicks = rng.normal(size=shape)
    kicks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], kicks, axis=0)


def sampled(tau):
    """The integral of exp(-t / tau) as samples DT apart define it: 2% above tau at 0.2 ps, 0.1% at 1 ps."""
    return DT / 2 / np.tanh(DT / (2 * tau))


@dataclass(frozen=True)
class Case:
    """A process, a way to estimate something from it, and the answer."""

    name: str
    draw: Callable
    """(rng, frames, members) -> data"""
    estimate: Callable
    truth: float


def _einstein(velocities):
    return mc.einstein_diffusion(DT * velocities.cumsum(0), dt=DT)


def _green_kubo(velocities):
    return mc.green_kubo_diffusion(mc.correlate(velocities, dt=DT))


def _viscosity(stresses):
    series = mc.TimeSeries(stresses, DT, components=["xy", "xz", "yz"])
    return shear_viscosity(series, volume=VOLUME, temperature=TEMPERATURE)


def _time(method):
    return lambda x: mc.correlate(x, dt=DT, subtract_mean=x.shape[1] == 1).correlation_time(method)


def _relaxing(components, size=1.0):
    return lambda rng, *shape: size * ornstein_uhlenbeck(rng, 1.0, *shape, components)


CASES = [
    Case("Green-Kubo, Langevin", _relaxing(3), _green_kubo, sampled(1)),
    Case("Einstein, Langevin", _relaxing(3), _einstein, sampled(1)),
    Case("Einstein, random walk", lambda rng, *shape: rng.normal(size=(*shape, 3)), _einstein, DT / 2),
    Case(
        "viscosity",
        _relaxing(3, 300),
        _viscosity,
        VISCOSITY_PER_BAR2_PS * 300**2 * sampled(1),
    ),
    Case("correlation time, integral", _relaxing(1), _time("integral"), sampled(1)),
]


def runs(case, count, frames, members):
    for seed in range(count):
        yield case.draw(np.random.default_rng([frames, members, seed, *case.name.encode()]), frames, members)


def estimates(case, count, frames, members):
    """An estimate from each run. Those with a warning count like any other."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.CorrelWarning)
        return [case.estimate(data) for data in runs(case, count, frames, members)]


def coverage(intervals, truth):
    return float(np.mean([low <= truth <= high for low, high in intervals]))
