"""Functions at chosen lags, on even and uneven clocks."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc

OPTIONS = [
    {},
    {"kind": "difference"},
    {"kind": "dihedral"},
    {"legendre": 2},
    {"legendre": 2, "unit_vectors": False},
    {"long_tail": True},
    {"subtract_mean": True, "average": False},
    {"weights": np.arange(1, 10), "errors": "members"},
]


@given(st.sampled_from(OPTIONS), st.integers(40, 300), st.booleans(), st.integers(0, 99))
def test_chosen_lags_are_those_of_the_full_function(options, n_frames, cross, seed):
    a, b = np.random.default_rng(seed).normal(6, 3, size=(2, n_frames, 9, 3))
    operands, options = (a, b) if cross else (a,), {"errors": "blocks", "dt": 0.5} | options
    some = mc.correlate(*operands, lags="log", **options)
    lags = np.rint(some.times / 0.5).astype(int)
    full = mc.correlate(*operands, n_lags=int(lags[-1]) + 1, **options)
    assert_allclose(some.values, full.values[lags], atol=1e-9)
    assert_allclose(some.stderr, full.stderr[lags], atol=1e-9)
    assert_array_equal(some.counts, n_frames - lags)


def test_a_million_frames_give_six_decades():
    walk = np.cumsum(np.random.default_rng(0).normal(size=1_000_000))
    msd = mc.correlate(walk, kind="difference", lags="log")
    assert len(msd) < 100
    assert msd.times[-1] > 8e5
    assert (np.abs(np.asarray(msd) - msd.times)[1:60] < 4 * msd.stderr[1:60]).all()


@pytest.mark.parametrize("start", [0, 250])
def test_frames_saved_at_logarithmic_intervals(start):
    ticks = np.unique([256 * block + 2**power for block in range(300) for power in range(9)]) - 1
    walk = np.cumsum(np.random.default_rng(1).normal(size=(ticks[-1] + 1, 2)), axis=0)
    series = mc.TimeSeries(walk[ticks], times=np.float32(start + 0.002 * ticks))
    with pytest.raises(ValueError, match=r'first gap.*lags="log"'):
        mc.correlate(series, kind="difference")
    msd = mc.correlate(series, kind="difference", lags="log")
    lags = np.rint(msd.times / 0.002).astype(int)
    assert_allclose(msd.times, 0.002 * lags, rtol=1e-5)
    assert lags[1] == 1
    assert lags[-1] > 50_000
    origins = [ticks[np.isin(ticks + lag, ticks)] for lag in lags]
    expected = [((walk[t + lag] - walk[t]) ** 2).sum(1).mean() for t, lag in zip(origins, lags, strict=True)]
    assert_allclose(msd, expected, rtol=1e-10)
    assert_array_equal(msd.counts, list(map(len, origins)))
    short = slice(1, np.searchsorted(lags, 2000))
    scores = (np.asarray(msd) - 2 * lags)[short] / msd.stderr[short]
    assert 0.4 < np.sqrt(np.mean(scores**2)) < 2


def test_chosen_lags_are_saved_and_pooled(tmp_path):
    runs = np.random.default_rng(2).normal(size=(2, 500))
    pooled = mc.combine_replicas([mc.correlate(run, lags=[1, 7, 90]) for run in runs])
    full = mc.combine_replicas([mc.correlate(run, n_lags=91) for run in runs])
    mc.write_series(pooled, tmp_path / "c.npz")
    again = mc.read_series(tmp_path / "c.npz")
    assert_array_equal(again.times, [0, 1, 7, 90])
    assert_allclose(again.stderr, full.stderr[[0, 1, 7, 90]], atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": "ln"}, 'must be "log"'),
        ({"lags": [0.5]}, "whole numbers"),
        ({"lags": [50]}, "No two of the 50 frames"),
        ({"lags": [5], "n_lags": 9}, "Leave out n_lags"),
        ({"lags": "log", "n_lags": 51}, "at most 50"),
        ({"lags": "log", "origins": "equal"}, "every time origin"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        mc.correlate(np.arange(50.0), **options)


def at_log_lags(kind, formula, n_frames=50_000_000):
    """A function of far more steps than could be held."""
    lags = np.append(0, np.unique(np.rint(10 ** np.arange(0, np.log10(n_frames), 1 / 16))))
    return mc.TimeSeries(formula(lags), times=lags, name=kind)


def test_estimates_reach_the_longest_lags():
    caged = at_log_lags("MSD", lambda t: 6e-4 * t + 9 * (1 - np.exp(-t / 20)))
    for fit_range in (None, (1e7, 4e7)):
        assert mc.einstein_diffusion(caged, fit_range=fit_range) == pytest.approx(1e-4, rel=1e-4)
    glass = at_log_lags("C", lambda t: 0.3 * np.exp(-t / 5) + 0.7 * np.exp(-t / 1e6))
    assert mc.correlation_time(glass) == pytest.approx(0.7e6, rel=0.002)
    quick = at_log_lags("C", lambda t: np.exp(-t / 10))
    assert mc.correlation_time(quick, cutoff=2e5) == pytest.approx(10, rel=0.002)


def test_an_estimate_from_few_lags_of_a_long_run_takes_little_memory():
    walk = mc.TimeSeries(np.cumsum(np.random.default_rng(0).normal(size=1_000_000)), dt=1)
    msd = mc.correlate(walk, kind="difference", lags="log")
    assert msd.error_source == "blocks" and mc.einstein_diffusion(msd[:20])  # which imports what it needs
    tracemalloc.start()
    try:
        found = mc.einstein_diffusion(msd)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert abs(found - 0.5) < 3 * found.stderr < 0.02
    assert peak < 30e6  # every step of every jackknife curve is 120 MB


def test_times_without_a_common_step_are_refused():
    times = np.cumsum(1 + np.random.default_rng(3).random(200))
    with pytest.raises(ValueError, match="not whole multiples of one step"):
        mc.correlate(mc.TimeSeries(times, times=times), lags="log")
