import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.coordinates.memory import MemoryReader
from scipy import constants
from scipy.integrate import trapezoid

import mdacorrel as mc
from mdacorrel.analysis import VelocityACF
from mdacorrel.vibrations import density_of_states, infrared_spectrum

DT = 0.002
T = DT * np.arange(4096)
DEBYE = 1e-21 / constants.c


def oscillator(wavenumber):
    """Three components of mean square 1/2 each."""
    omega = 2 * np.pi * wavenumber * 100 * constants.c * 1e-12
    return np.cos(omega * T[:, None] + np.array([0, 1, 2]) * np.pi / 3)


def area(spectrum, low=0, high=np.inf):
    inside = (spectrum.frequencies >= low) & (spectrum.frequencies <= high)
    return trapezoid(np.asarray(spectrum)[inside], spectrum.frequencies[inside])


@pytest.mark.parametrize("wavenumber", [200, 1650, 3400])
@pytest.mark.parametrize("function", [density_of_states, infrared_spectrum])
def test_harmonic_oscillator_peaks_at_its_frequency(function, wavenumber):
    spectrum = function(oscillator(wavenumber), dt=DT, size=1 << 16)
    assert spectrum.frequencies[np.argmax(np.asarray(spectrum))] == pytest.approx(wavenumber, abs=0.3)


def test_equipartition_gives_each_mode_the_same_area():
    velocities = np.stack([4 * oscillator(3000), oscillator(500)], axis=1)
    density = density_of_states(velocities, masses=[1, 16], degrees_of_freedom=6, dt=DT)
    assert (area(density), area(density, high=1500)) == pytest.approx((6, 3), rel=1e-6)
    assert np.isfinite(density.stderr).all()
    for normalize in (True, False):
        vacf = mc.correlate(velocities, weights=[1, 16], normalize=normalize, dt=DT)
        for given in (vacf, 3 * np.asarray(vacf)):
            np.testing.assert_allclose(
                density_of_states(given, degrees_of_freedom=6, dt=DT), density, atol=1e-12
            )


@pytest.mark.parametrize(("unit", "per_wavenumber"), [("cm^-1", 1), ("THz", constants.c * 1e-10)])
def test_charged_oscillator_obeys_the_sum_rule(unit, per_wavenumber):
    mass, omega = 16 * constants.atomic_mass, 2 * np.pi * constants.c * 1000e2
    amplitude = np.sqrt(2 * constants.k * 300 / mass) / omega
    dipole = constants.e * amplitude / DEBYE * oscillator(1000) + 5
    spectrum = infrared_spectrum(dipole, volume=100, temperature=300, unit=unit, dt=DT)
    over_omega = np.pi * constants.e**2 / (2 * constants.epsilon_0 * constants.c * mass * 100e-30)  # 1/(m s)
    expected = over_omega / 100 / (2 * np.pi * constants.c * 100)
    assert area(spectrum) / per_wavenumber == pytest.approx(expected, rel=1e-3)


def test_infrared_from_any_form_of_the_dipole():
    dipole, state = mc.TimeSeries(oscillator(700), DT, unit="D"), {"volume": 100, "temperature": 300}
    expected = np.asarray(infrared_spectrum(dipole, **state))
    assert np.isfinite(infrared_spectrum(dipole, **state).stderr).all()
    charge_length = (dipole * DEBYE / (constants.e * 1e-10)).rename(unit="e Å")
    for given, count in (
        (mc.correlate(dipole, subtract_mean=True), 1),
        (charge_length, 1),
        (dipole.stack_members(dipole), 2),
    ):
        np.testing.assert_allclose(
            infrared_spectrum(given, **state), count * expected, atol=1e-9 * expected.max()
        )


def test_frames_too_far_apart_warn():
    with pytest.warns(mc.CorrelWarning, match="folded"):
        density_of_states(np.random.default_rng(0).normal(size=(2000, 3)), dt=1)


def test_wrong_input():
    vectors = mc.TimeSeries(oscillator(700), DT, unit="Å")
    with pytest.raises(ValueError, match="both or neither"):
        infrared_spectrum(vectors, volume=100)
    with pytest.raises(ValueError, match="in D or e Å"):
        infrared_spectrum(vectors, volume=100, temperature=300)
    with pytest.raises(ValueError, match="plain autocorrelation"):
        infrared_spectrum(mc.correlate(vectors, legendre=1))
    with pytest.raises(ValueError, match="masses="):
        density_of_states(mc.correlate(vectors), masses=[1])


def test_slow_relaxation_leaves_no_false_band():
    spectrum = infrared_spectrum(np.exp(-T[:128] / 10), dt=DT)
    # For Debye relaxation, w^2 S levels off at 4 / tau per THz.
    np.testing.assert_allclose(spectrum[2:20], 4 / 10 * constants.c * 1e-10, rtol=0.03)


@pytest.mark.parametrize("function", [density_of_states, infrared_spectrum])
def test_a_folded_band_warns(function):
    with pytest.warns(mc.CorrelWarning, match="folded"):
        function(oscillator(1750)[::5], dt=5 * DT)


def test_velocities_from_positions_keep_equipartition():
    positions = (
        np.stack([oscillator(wavenumber) / wavenumber for wavenumber in (500, 3400)], axis=1)[::2] * 500
    )
    u = mda.Universe.empty(2, trajectory=True)
    u.load_new(positions, format=MemoryReader, dt=2 * DT)
    series = mc.TimeSeries(positions, 2 * DT)
    for source in (VelocityACF(u, from_positions=True).run(), series.derivative()):
        density = density_of_states(source, degrees_of_freedom=6)
        assert (area(density), area(density, high=2000)) == pytest.approx((6, 3), rel=0.005)
    with pytest.warns(mc.CorrelWarning, match="Central differences"):
        density_of_states(mc.TimeSeries(oscillator(1500), DT).derivative(rule="central"))


def test_damping_is_undone_after_slicing_and_scaling_but_not_after_skipping():
    velocities = mc.TimeSeries(sum(oscillator(at) / at for at in (500, 3400)), DT).derivative()
    damped = np.sinc(3400 * 0.0299792458 * DT) ** 2
    for series, expected in ((10 * velocities[16:], 1), (-velocities / 2, 1), (velocities[::2], damped)):
        density = density_of_states(series)
        assert area(density, 2000) / area(density, 0, 2000) == pytest.approx(expected, abs=0.01)


def test_a_plain_spectrum_of_velocities_from_positions_warns():
    u = mda.Universe.empty(1, trajectory=True)
    u.load_new(np.asarray(oscillator(3400)).reshape(-1, 1, 3), format=MemoryReader, dt=DT)
    with pytest.warns(mc.CorrelWarning, match="Use density_of_states"):
        mc.spectrum(VelocityACF(u, from_positions=True).run(), "hann")
