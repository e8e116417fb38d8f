import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid

import mdacorrel as mc

WINDOWS = [None, "ramp", "switch", "hann", "blackman", ("kaiser", 8), ["ramp", "switch"]]


@given(
    n=st.integers(2, 60),
    extra=st.integers(0, 20),
    window=st.sampled_from(WINDOWS),
    unit=st.sampled_from(["cm^-1", "THz", "rad/ps"]),
    fold=st.booleans(),
)
def test_integrates_to_the_first_value(n, extra, window, unit, fold):
    c = mc.TimeSeries(np.random.default_rng(n).normal(size=n), dt=0.02)
    s = mc.spectrum(c, window, 2 * (n + extra), fold, unit)
    assert trapezoid(np.asarray(s), s.frequencies) == pytest.approx(c[0], abs=1e-12)


def test_an_exponential_gives_a_lorentzian():
    s = mc.spectrum(np.exp(-np.arange(8000) * 0.005 / 2), dt=0.005, unit="rad/ps")
    low = s.frequencies < 5
    np.testing.assert_allclose(np.asarray(s)[low], 4 / np.pi / (1 + 4 * s.frequencies[low] ** 2), rtol=1e-4)


@pytest.mark.parametrize(("unit", "peak"), [("THz", 30), ("cm^-1", 1000.692), ("rad/ps", 60 * np.pi)])
def test_an_oscillator_peaks_at_its_frequency(unit, peak):
    wave = mc.TimeSeries(np.cos(2 * np.pi * 30 * 0.002 * np.arange(4000)), dt=0.002)
    s = mc.spectrum(mc.correlate(wave), "hann", unit=unit)
    assert abs(s.frequencies[np.argmax(np.asarray(s))] - peak) < s.frequencies[1] / 2


@pytest.mark.parametrize(("fold", "size"), [(False, 16), (False, 21), (False, None), (True, 31), (True, 100)])
@pytest.mark.parametrize("window", [None, "ramp", "switch", ["ramp", "switch"]])
def test_unscaled_is_correls_sum(window, fold, size):
    c, k = np.random.default_rng(0).normal(size=16), np.arange(16)
    f = c * (2 * (16 - k) / 16 if "ramp" in (window or "") else 1)
    f = f * (1 + np.cos(np.pi * k / 16) if "switch" in (window or "") else 1)
    terms = f * np.cos(2 * np.pi * np.outer(k, k) / (size or 32))
    s = mc.spectrum(c, window, size, fold, scaled=False, dt=0.1)
    np.testing.assert_allclose(s, terms.sum(1) + fold * terms[:, 1:].sum(1), atol=1e-12)
    assert s.frequencies[1] == pytest.approx(1 / ((size or 32) * 0.1 * 0.0299792458))


def test_errors_are_the_scatter_of_the_members_spectra():
    series = mc.TimeSeries(np.random.default_rng(1).normal(size=(64, 10, 3)), dt=0.1, unit="Å/ps")
    each = np.asarray(mc.spectrum(mc.correlate(series, normalize=False, average=False), "hann"))
    s = mc.spectrum(mc.correlate(series, normalize=False), "hann")
    np.testing.assert_allclose(s.stderr, each.std(1, ddof=1) / np.sqrt(10))
    ax = s.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("wavenumber (cm⁻¹)", "spectral density (Å² cm/ps²)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 10}, "at least 19"),
        ({"unit": "Hz"}, "THz"),
        ({"window": "nope"}, "hann"),
        ({"window": [1, 2]}, "10"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        mc.spectrum(np.ones(10), **options)


def test_needs_lag_zero():
    with pytest.raises(ValueError, match="from lag 0"):
        mc.spectrum(mc.correlate(np.arange(20.0))[2:])
