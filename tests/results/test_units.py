"""Plots and estimates in the units that people use."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import constants

import mdacorrel as mc
from mdacorrel._support.conversion import factor


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("Å^2/ps", "µm²/s", 1e4),
        ("Å^2/ps", "um^2 s^-1", 1e4),
        ("Å^2/ps", "μm²·s⁻¹", 1e4),
        ("mPa s", "cP", 1),
        ("S/m", "mS/cm", 10),
        ("1/s", "kHz", 1e-3),
        ("kcal/mol", "eV", constants.calorie * 1e3 / constants.N_A / constants.eV),
        ("J/(mol K)", "cal/(mol K)", 1 / constants.calorie),
        ("u/Å^3", "g/cm^3", constants.atomic_mass * 1e27),
        ("atm", "bar", constants.atm / constants.bar),
        ("e Å", "D", 4.803204713),
        ("deg", "rad", constants.degree),
        ("σ^2/τ", "σ²/τ", 1),
    ],
)
def test_factors(old, new, expected):
    assert factor(old, new) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("old", "new"), [("ps", "nm"), ("τ", "ps"), ("", "ns"), ("K", "mK?"), ("m σ", "nm σ")]
)
def test_units_that_do_not_convert(old, new):
    with pytest.raises(ValueError, match="Cannot convert"):
        factor(old, new)


def test_a_series_in_other_units(results):
    series = results["series"][:, 0, 0]
    ax = series.plot(time_unit="ns", unit="nm")
    assert_allclose(ax.lines[0].get_xydata(), np.c_[series.times / 1000, np.asarray(series) / 10])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (ns)", "bond (nm)")


def test_a_spectrum_in_gigahertz(results):
    function = results["correlation"][:, 0]
    direct = mc.spectrum(function, unit="GHz")
    assert direct.frequencies[-1] == pytest.approx(1000 / (2 * function.dt))
    assert np.asarray(direct.integrate())[-1] == pytest.approx(1)
    ax = mc.spectrum(function).plot(frequency_unit="GHz")
    assert_allclose(ax.lines[0].get_xdata(), direct.frequencies)
    assert ax.get_xlabel() == "frequency (GHz)"


def test_an_estimate_in_other_units(results):
    tau = results["times"][0]
    ax = tau.plot(time_unit="ns", unit="ns")
    curve = ax.lines[0].get_xydata()
    assert_allclose(curve, np.c_[tau.curve.times, tau.curve][: len(curve)] / 1000)
    assert (ax.get_xlabel(), ax.get_title()[-3:]) == ("lag (ns)", " ns")


def test_notes_of_several_results_on_one_plot_stand_once(results):
    s2 = results["s2"]
    assert s2.warnings
    (text,) = s2.plot(s2.plot()).texts
    assert (text.get_text().count("warning: "), text.get_text().count("assumed: ")) == (len(s2.warnings), 1)
    text.figure.canvas.draw()
    assert text.figure.bbox.contains(*text.get_window_extent().min)
    assert text.figure.bbox.contains(*text.get_window_extent().max)
