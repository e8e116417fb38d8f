"""Integrals and slopes with an automatic range."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz

import mdacorrel as mc
from mdacorrel.relaxation._continuation import _zero_frequency, continued
from mdacorrel.relaxation._curves import curves_of

from .processes import ornstein_uhlenbeck

TAU = 0.5 / np.tanh(0.05)  # of exp(-t / 10), as whole steps define it


def relaxing(*shape, tau=10, seed=0):
    return ornstein_uhlenbeck(np.random.default_rng(seed), tau, *shape, dt=1)


def exact(function):
    """A curve that holds these values, as if from a long run."""
    (curve,) = curves_of(mc.correlate(relaxing(4096), n_lags=len(function), errors=None))
    return replace(curve, rows=function[None])


@given(st.integers(1, 8), st.integers(0, 99))
def test_continuation_solves_the_yule_walker_equations(order, seed):
    x = relaxing(200, tau=3, seed=seed)
    function = np.correlate(x, x, "full")[199:208]
    weights = solve_toeplitz(function[:order], function[1 : order + 1])
    expected = (function[0] - weights @ function[1 : order + 1]) / (1 - weights.sum()) ** 2
    assert _zero_frequency(function, np.array(order)) == pytest.approx(expected)


def test_an_exponential_is_continued_from_less_than_its_time():
    trend = continued(exact(np.exp(-np.arange(600) / 10)), difference=False)
    np.testing.assert_allclose(trend.rows[0, trend.cutoffs >= 6], TAU, rtol=0.002)


def test_a_path_and_its_steps_have_one_trend():
    steps = np.exp(-np.arange(200) / 7) * np.cos(np.arange(200) / 5)
    lags = np.arange(200)
    path = np.array([steps[np.abs(lags[:t, None] - lags[:t])].sum() for t in lags])
    np.testing.assert_allclose(
        continued(exact(path), difference=True).rows, continued(exact(steps), difference=False).rows
    )


@settings(max_examples=5)
@given(st.floats(1e-6, 1e6), st.floats(0.001, 100))
def test_units_of_size_and_time_do_not_matter(size, dt):
    v = relaxing(1024, 8, 3, tau=4)
    plain, scaled = mc.green_kubo_diffusion(v, dt=1), mc.green_kubo_diffusion(size * v, dt=dt)
    np.testing.assert_allclose(
        [scaled, scaled.stderr, *scaled.interval],
        size**2 * dt * np.array([plain, plain.stderr, *plain.interval]),
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    "route",
    [
        lambda x: mc.correlate(x, subtract_mean=True).correlation_time(),
        lambda x: mc.correlate(x, subtract_mean=True).correlation_time("exponential"),
        lambda x: mc.correlate(x, subtract_mean=True).correlation_time("exponential", plateau=True),
        lambda x: mc.correlate(x, subtract_mean=True, errors=None).correlation_time(),
        lambda x: mc.correlate(x, long_tail=True).correlation_time(),
        lambda x: mc.correlate(x - x.mean(0)).correlation_time(),
        lambda x: mc.combine_replicas(
            mc.correlate(run, subtract_mean=True) for run in np.split(x, 16, axis=1)
        ).correlation_time(),
    ],
    ids=["integral", "fit", "plateau", "no errors", "long tail", "by hand", "replicas"],
)
def test_a_removed_mean_is_corrected_for(route):
    # In runs of 40 correlation times, the plain integral to 5 of them is 20% low.
    assert route(relaxing(400, 2048, 1)) == pytest.approx(TAU, rel=0.03)


def test_a_removed_mean_is_corrected_for_in_a_cross_correlation():
    x = relaxing(400, 2048, 1)
    low, high = mc.correlate(x, 2 * x + 1, subtract_mean=True).correlation_time().interval
    assert 0.85 * TAU < low < TAU < high < 1.15 * TAU


def test_a_given_cutoff_keeps_its_number_and_says_what_the_mean_took():
    c = mc.correlate(relaxing(400, 256, 1), subtract_mean=True)
    with pytest.warns(mc.CorrelWarning, match="Leave cutoff out"):
        assert c.correlation_time(cutoff=60) == pytest.approx(np.asarray(c.integrate())[60])


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"method": "exponential", "fit_range": (0, 60)}, "fit_range"),
        ({"method": "correl"}, 'method="correl"'),
    ],
)
def test_a_fit_that_is_not_corrected_blames_the_mean_alone(options, advice):
    c = mc.correlate(relaxing(600, 256, 1), subtract_mean=True)
    with pytest.warns(mc.CorrelWarning, match=f"Leave {advice} out"):
        tau = c.correlation_time(**options)
    assert tau < 0.95 * TAU and len(tau.warnings) == 1


def test_a_function_that_ends_below_0_is_not_told_to_remove_a_mean():
    with pytest.warns(mc.CorrelWarning, match="give the result of correlate") as caught:
        mc.correlation_time(np.exp(-np.arange(500) / 10) - 0.02, dt=1)
    assert len(caught) == 1 and "remove it" not in str(caught[0].message)
    assert "plateau" not in str(caught[0].message)


@pytest.mark.parametrize("centered", [False, True])
def test_advice_fits_the_function(centered):
    x = relaxing(4000, 8, 1, tau=100)
    with pytest.warns(mc.CorrelWarning, match="not decayed") as caught:
        mc.correlate(x, n_lags=60, subtract_mean=centered).correlation_time()
    text = str(caught[0].message)
    assert "more lags" in text and ("remove it" in text) != centered
    with pytest.warns(mc.CorrelWarning, match="Use a longer run") as caught:
        mc.green_kubo_diffusion(mc.correlate(x[:200], n_lags=200))
    assert "plateau" not in str(caught[0].message)


@pytest.mark.parametrize("options", [{}, {"cutoff": 12}])
def test_a_coarse_step_is_warned_of(options):
    with pytest.warns(mc.CorrelWarning, match="too far apart"):
        d = mc.green_kubo_diffusion(relaxing(2048, 32, 3, tau=1.1), dt=1, **options)
    assert options or d.interval[0] < 1.1 < d.interval[1]  # the trapezoid rule gives 1.17


def test_a_resolved_oscillation_is_not_coarse():
    lags = np.arange(400)
    mc.correlation_time(np.exp(-((lags / 20) ** 2)) * (0.95 * np.cos(lags) + 0.05), dt=1)


def test_precise_data_that_still_creep_get_a_narrow_interval():
    rattle = 0.3 * relaxing(513, 512, 3, tau=30, seed=1)
    d = mc.einstein_diffusion(np.cumsum(relaxing(513, 512, 3, tau=0.01), axis=0) * 0.3 + rattle, dt=1)
    assert 0.8 * 0.045 < d.interval[0] < 0.045 < d.interval[1] < 1.2 * 0.045


def test_a_solid_does_not_diffuse():
    positions = mc.TimeSeries(relaxing(2048, 16, 3, tau=5), unit="Å")
    d = mc.green_kubo_diffusion(positions.derivative())
    assert abs(d) < 3 * d.stderr < 0.01


def test_logarithmic_lags():
    v = relaxing(4096, 16, 1)
    for d in (
        mc.green_kubo_diffusion(mc.correlate(v, lags="log")),
        mc.einstein_diffusion(mc.correlate(v.cumsum(0), kind="difference", lags="log")),
    ):
        assert d.interval[0] < TAU < d.interval[1] and d == pytest.approx(TAU, rel=0.12)
    even, uneven = (mc.correlate(v, lags=lags).correlation_time(cutoff=60) for lags in (None, "log"))
    assert uneven == pytest.approx(even, rel=0.005)


def test_a_saved_function_gives_the_same(tmp_path):
    c = mc.combine_replicas(mc.correlate(relaxing(1000, seed=seed), subtract_mean=True) for seed in range(3))
    mc.write_series(c, tmp_path / "c.npz")
    saved, direct = mc.read_series(tmp_path / "c.npz").correlation_time(), c.correlation_time()
    assert (saved, *saved.interval) == pytest.approx((direct, *direct.interval), rel=1e-12)


def test_a_kick_at_the_start_does_not_make_velocities_a_table_of_functions():
    v = relaxing(4096, 3, tau=4)
    v[:, 0] += 8 * 0.8 ** np.arange(4096)
    assert mc.green_kubo_diffusion(v, dt=1) == pytest.approx(4, rel=0.25)
    with pytest.raises(ValueError, match="3 components"):
        mc.green_kubo_diffusion(np.asarray(mc.correlate(v[:, :, None], average=False)), dt=1)


def test_the_plot_shows_the_trend_and_the_interval():
    v = relaxing(2048, 8, 3)
    d = mc.green_kubo_diffusion(v, dt=1).to("cm^2/s")
    ax = d.plot()
    points = ax.collections[-1].get_offsets()
    assert points[np.abs(points[:, 0] - d.range[1]).argmin(), 1] == pytest.approx(d, rel=0.05)
    line = mc.einstein_diffusion(v.cumsum(0), dt=1)
    assert np.diff(np.asarray(line.fitted)) == pytest.approx(6 * line)
    beside = line.plot()
    assert beside.child_axes[0].lines[0].get_ydata()[0] == line
    for each, axes in ((d, ax), (line, beside)):
        labels = [text.get_text() for text in axes.get_legend().get_texts()]
        assert "95% interval: {:.4g} to {:.4g}".format(*each.interval) in labels
