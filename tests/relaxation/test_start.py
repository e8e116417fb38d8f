"""A start that has not settled."""

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.coordinates.memory import MemoryReader

import mdacorrel as mc
from mdacorrel.analysis import MSD, VelocityACF

from .processes import ornstein_uhlenbeck

FADING = np.exp(-np.arange(4096) / 80)


def relaxing(*shape, seed=0):
    return ornstein_uhlenbeck(np.random.default_rng(seed), 5, 4096, *shape, dt=1)


def hot(*shape, seed=0):
    return (relaxing(*shape, seed=seed).T * (1 + 1.5 * FADING)).T


@pytest.mark.filterwarnings("ignore")  # pymbar's, on import
def test_equilibration_time_agrees_with_pymbar():
    theirs = pytest.importorskip("pymbar.timeseries").detect_equilibration
    runs = [relaxing(seed=seed) + 5 * FADING for seed in range(7)]
    ratios = [mc.equilibration_time(x, dt=2) / (2 * theirs(x, nskip=32)[0]) for x in runs]
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_equilibration_time_of_settled_hot_and_drifting_series():
    assert np.median([mc.equilibration_time(relaxing(seed=seed)) for seed in range(9)]) < 40
    assert mc.equilibration_time(np.full(50, 0.1)) == 0
    assert 100 < mc.equilibration_time(hot(16, 3)) < 600
    with pytest.warns(mc.CorrelWarning, match="still settling"):
        mc.equilibration_time(relaxing() + 50 * np.exp(-np.arange(4096) / 1000))
    with pytest.raises(ValueError, match="at least 16 frames"):
        mc.equilibration_time(np.arange(5.0))


@pytest.mark.parametrize(
    ("data", "route"),
    [
        (relaxing(3) + 3 * FADING[:, None], lambda v: mc.green_kubo_diffusion(v, dt=1)),
        (relaxing(3) + 3 * FADING[:, None], lambda v: mc.einstein_diffusion(v.cumsum(0), dt=1)),
        (relaxing() + 4 * FADING, mc.block_error),
        (hot(16, 3), lambda v: mc.green_kubo_diffusion(v, dt=1, cutoff=40)),
        (hot(16, 3), lambda v: mc.correlate(v).correlation_time("exponential")),
        (hot(5, 3), lambda v: mc.combine_replicas(map(mc.correlate, v.swapaxes(0, 1))).correlation_time()),
    ],
    ids=["Green-Kubo", "Einstein", "mean", "members", "fit", "replicas"],
)
def test_the_warning_goes_with_the_advised_frames(data, route):
    with pytest.warns(mc.CorrelWarning, match="start of the run"):
        route(data)
    assert not route(data[round(mc.equilibration_time(data)) :]).warnings


@pytest.mark.parametrize("max_memory", [None, "3MB"])
def test_one_call_analyses_see_it_too(max_memory):
    u = mda.Universe.empty(16, 16, atom_resindex=range(16), trajectory=True)
    u.load_new(0.1 * hot(16, 3).cumsum(0) + 10 * np.arange(16)[:, None], format=MemoryReader, dt=1)
    options = {"errors": "members", "n_lags": 256, "max_memory": max_memory, "pbc": False}
    for route, analysis in (
        (mc.einstein_diffusion, MSD(u, **options)),
        (mc.green_kubo_diffusion, VelocityACF(u, from_positions=True, **options)),
    ):
        with pytest.warns(mc.CorrelWarning, match="start of the run"):
            route(analysis.run())
        assert not route(analysis.run(start=400)).warnings
