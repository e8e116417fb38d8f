import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import trapezoid
from scipy.optimize import curve_fit

import mdacorrel as mc
from mdacorrel.relaxation import Estimate, correlation_time

from .processes import DT, ornstein_uhlenbeck

T = DT * np.arange(2000)
METHODS = ["integral", "correl", "exponential", "biexponential", "stretched"]


@pytest.fixture(scope="module")
def values():
    return ornstein_uhlenbeck(np.random.default_rng(0), 1.0, 4000, 10, 1)


@pytest.fixture(scope="module")
def c(values):
    return mc.correlate(values, dt=DT)


@pytest.mark.parametrize("method", METHODS)
def test_exact_exponential(method):
    tau = correlation_time(7 * np.exp(-T / 3), method, dt=DT)
    assert tau == pytest.approx(3, rel=2e-4)
    assert np.isnan(tau.stderr) and tau.error_source is None and tau.unit == "ps"


@pytest.mark.parametrize("method", METHODS)
def test_noisy_exponential(c, method):
    tau = c.correlation_time(method)
    assert tau.interval[0] < 1 < tau.interval[1]
    assert tau.stderr < 0.1 or method == "biexponential"  # whose second term has only noise to fit
    assert tau.error_source == "members"


def test_noisy_values_without_errors_are_cut_before_the_noise_adds_up(c):
    tau = correlation_time(np.asarray(c), dt=DT)
    assert tau == pytest.approx(1, abs=0.15) and tau.range[1] < 30


@settings(max_examples=10)
@given(st.floats(0.2, 0.8), st.floats(0.3, 1), st.floats(4, 12))
def test_two_exponentials_are_recovered(share, fast, slow):
    tau = correlation_time(
        share * np.exp(-T / fast) + (1 - share) * np.exp(-T / slow), "biexponential", dt=DT
    )
    expected = {"amplitude1": share, "tau1": fast, "amplitude2": 1 - share, "tau2": slow}
    assert tau.parameters == pytest.approx(expected, rel=1e-4)
    assert tau == pytest.approx(share * fast + (1 - share) * slow, rel=1e-4)


def test_stretched_exponential():
    tau = correlation_time(np.exp(-np.sqrt(T / 0.8)), "stretched", dt=DT)
    assert tau.parameters == pytest.approx({"amplitude": 1, "tau": 0.8, "beta": 0.5}, rel=1e-5)
    assert tau == pytest.approx(1.6, rel=1e-5)


def test_plateau_given_or_fitted():
    values = 0.6 + 0.4 * np.exp(-T / 2)
    assert correlation_time(values, plateau=0.6, dt=DT) == pytest.approx(2, rel=1e-3)
    fit = correlation_time(values, "exponential", plateau=True, dt=DT)
    assert fit.parameters == pytest.approx({"amplitude": 0.4, "tau": 2, "plateau": 0.6}, rel=1e-5)


def test_damped_oscillation_is_followed_past_its_zero_crossings():
    assert correlation_time(np.exp(-T / 4) * np.cos(T), dt=DT) == pytest.approx(4 / 17, rel=2e-3)


def test_errors_are_those_of_leaving_out_each_member(values, c):
    rest = [np.asarray(mc.correlate(np.delete(values, member, axis=1)))[:51] for member in range(10)]
    integrals = [trapezoid(curve, dx=DT) for curve in rest]
    tau = c.correlation_time(cutoff=5)
    assert tau.range == (0, 5) and tau == pytest.approx(trapezoid(np.asarray(c)[:51], dx=DT))
    np.testing.assert_allclose(tau.jackknife(), integrals)
    assert tau.stderr == pytest.approx(3 * np.std(integrals))
    assert tau.interval[0] == pytest.approx(stats.t.interval(0.95, 9, tau.value, tau.stderr)[0])
    fits = [curve_fit(lambda t, a, tau: a * np.exp(-t / tau), T[5:51], curve[5:])[0][1] for curve in rest]
    fit = c.correlation_time("exponential", fit_range=(0.5, 5))
    np.testing.assert_allclose(fit.jackknife(), fits, rtol=1e-5)
    np.testing.assert_allclose(fit.fitted.times, T[5:51])


def test_correl_fits_to_the_first_crossing_or_an_eighth_of_the_frames(c):
    crossing = np.flatnonzero(np.asarray(c) <= 0)[0]
    (expected,), _ = curve_fit(lambda t, tau: np.exp(-t / tau), T[:crossing], np.asarray(c)[:crossing])
    tau = c.correlation_time("correl")
    assert tau == pytest.approx(expected, rel=1e-5) and tau.range == pytest.approx((0, T[crossing - 1]))
    short = mc.correlate(ornstein_uhlenbeck(np.random.default_rng(1), 1.0, 160, 300, 1), dt=DT, n_lags=120)
    assert short.correlation_time("correl").range == pytest.approx((0, T[19]))


def test_members_give_a_tuple_and_one_warning(values):
    series = mc.TimeSeries(values[:, :3] + np.array([0, 3, 3])[:, None], DT, members=["a", "b", "c"])
    with pytest.warns(mc.CorrelWarning, match="not decayed.*concerns b, c") as caught:
        found = mc.correlate(series, average=False).correlation_time()
    assert len(caught) == 1 and [each.member for each in found] == ["a", "b", "c"]
    assert [bool(each.warnings) for each in found] == [False, True, True]
    assert found[0] == pytest.approx(mc.correlate(series[:, "a"]).correlation_time())


@pytest.mark.parametrize("function", [np.exp(-T / 150), 0.05 + np.exp(-T), np.cos(T), np.ones(100)])
def test_undecayed_values_warn(function):
    with pytest.warns(mc.CorrelWarning, match="not decayed"):
        correlation_time(function, dt=DT)


def test_doubtful_results_warn(values, c):
    with pytest.warns(mc.CorrelWarning, match="not decayed"):
        c.correlation_time(cutoff=1.5)
    with pytest.warns(mc.CorrelWarning, match="not decayed"):
        c[:15].correlation_time("exponential")
    with pytest.warns(mc.CorrelWarning, match="decayed"):
        mc.correlate(values[:200, 0], dt=DT).correlation_time()
    with pytest.warns(mc.CorrelWarning, match="too far apart"):
        mc.correlate(values[::30], dt=30 * DT).correlation_time()
    with pytest.warns(mc.CorrelWarning, match="does not describe"):
        correlation_time(np.exp(-T / 4) * np.cos(2 * T), "exponential", dt=DT)


def test_every_lag_and_replicas_and_no_errors(values):
    assert np.isfinite(mc.correlate(values[:, 0], dt=DT, n_lags=4000).correlation_time().stderr)
    pooled = mc.combine_replicas([mc.correlate(values[:, run], dt=DT) for run in range(5)]).correlation_time()
    assert pooled.error_source == "replicas" and pooled.interval[0] < 1 < pooled.interval[1]
    assert np.isnan(mc.correlate(values, dt=DT, errors=None).correlation_time().interval).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "not known"),
        ({"cutoff": 1e4}, "raise n_lags"),
        ({"cutoff": 0}, "at least one step"),
        ({"cutoff": "auto"}, "finite number"),
        ({"fit_range": (0, 1)}, "for the fits"),
        ({"method": "stretched", "fit_range": (1, 1.1)}, "needs 4 lags"),
        ({"method": "exponential", "fit_range": 3}, "start, stop"),
        ({"plateau": True}, "cannot fit a plateau"),
        ({"plateau": 1}, "below 1"),
    ],
)
def test_bad_options(c, options, message):
    with pytest.raises(ValueError, match=message):
        correlation_time(c, **options)


def test_wrong_functions(values, c):
    for function, message in [
        (mc.TimeSeries(values[:, 0]), "not a correlation function"),
        (mc.correlate(values, kind="difference"), "not a correlation function"),
        (mc.TimeSeries(values[:, :, 0]), "10 components"),
        (mc.TimeSeries(np.zeros(9)), "0 at lag 0"),
        (c[5:], "starts at 0.5"),
        (c[:3], "at least 4 lags"),
        (np.asarray(c), "dt="),
    ]:
        with pytest.raises(ValueError, match=message):
            correlation_time(function)


def test_estimate_is_a_frozen_float(c):
    tau = c.correlation_time("exponential")
    assert isinstance(tau, Estimate) and type(2 * tau) is float and f"{tau:.1f}" == "1.0"
    for twin in (pickle.loads(pickle.dumps(tau)), copy.deepcopy(tau)):
        assert repr(twin) == repr(tau) and twin.parameters == tau.parameters
    assert tau.to("ns").stderr == pytest.approx(tau.stderr / 1000)
    with pytest.raises(AttributeError):
        tau.stderr = 0
    with pytest.raises(ValueError, match="Cannot convert"):
        tau.to("cm^2/s")


@pytest.mark.parametrize("method", ["integral", "exponential"])
def test_plot_shows_the_range(c, method):
    tau = c.correlation_time(method)
    ax = tau.plot(color="red")
    assert ax.get_legend().get_texts()[0].get_text() == f"range used: 0 to {tau.range[1]:.4g}"
    assert len(ax.lines) == 2


@pytest.mark.parametrize("slow", [1000, 20000])
def test_plain_values_that_still_fall_have_no_plateau(slow):
    lags = np.arange(1000)
    quick = 0.2 * np.exp(-lags / 5)
    with pytest.warns(mc.CorrelWarning, match="plateau"):
        mc.order_parameter(quick + 0.8 * np.exp(-lags / slow), dt=1)
    ripple = 0.02 * np.sin(lags / 20)
    assert mc.order_parameter(quick + 0.8 + ripple, dt=1) == pytest.approx(0.8, abs=0.02)
