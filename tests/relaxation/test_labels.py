"""Reduced units and assumptions reach the result."""

import numpy as np
import pytest
from scipy.signal import lfilter

import mdacorrel as mc
from mdacorrel._support.assumptions import as_history

VALUES = lfilter([0.6], [1, -0.8], np.random.default_rng(0).normal(size=(2048, 8, 3)), axis=0)
GUESS = "The frames are taken to be 0.5 apart."


def results(length, time):
    labels = {"dt": 0.5, "time_unit": time, "history": as_history([GUESS])}
    v = mc.TimeSeries(VALUES, unit=f"{length}/{time}", **labels)
    x = mc.TimeSeries(VALUES.cumsum(0) / 2, unit=length, **labels)
    c = mc.correlate(v)
    return (
        mc.green_kubo_diffusion(v),
        mc.einstein_diffusion(x),
        c.correlation_time(),
        c.correlation_time("exponential"),
    )


def test_reduced_units_are_labelled_and_not_converted():
    reduced = results("σ", "τ")
    assert reduced == results("Å", "ps")
    assert [each.unit for each in reduced] == ["σ^2/τ", "σ^2/τ", "τ", "τ"]
    for each in reduced:
        assert not any(word in repr([each, each.parameters]) for word in ("ps", "Å", "cm"))
        assert each.curve.time_unit == "τ"
    with pytest.raises(ValueError, match="Cannot convert"):
        reduced[0].to("cm^2/s")
    with pytest.raises(ValueError, match=r"in σ\^2/τ\^2"):
        results("Å", "τ")


@pytest.mark.parametrize("transform", [mc.spectrum, mc.density_of_states, mc.infrared_spectrum])
@pytest.mark.filterwarnings("ignore:The spectrum has not decayed")
def test_spectra_in_reduced_time(transform):
    reduced, real = (mc.correlate(mc.TimeSeries(VALUES, 0.5, time_unit=time)) for time in ("τ", "ps"))
    found, expected = transform(reduced), transform(real, unit="THz")
    assert (found.frequency_unit, transform(reduced, unit="rad/ps").frequency_unit) == ("1/τ", "rad/τ")
    assert "ps" not in found.unit
    np.testing.assert_array_equal(found.frequencies, expected.frequencies)
    np.testing.assert_array_equal(found.values, expected.values)


def test_assumptions_are_printed_with_the_number():
    for each in results("Å", "ps"):
        assert each.assumptions == each.to(each.unit).assumptions == (GUESS,)
        assert str(each).endswith(f"assumed: {GUESS}")
