"""Yeh and Hummer's correction against its formula and the Madelung constants of the cubic lattices."""

import numpy as np
import pytest
from scipy import constants

import mdacorrel as mc
from mdacorrel.relaxation._coefficients import from_samples

STATE = {"viscosity": 0.7, "temperature": 300}
STOKES = constants.k * 300 / (6 * np.pi * 0.7e-3) * 1e18  # Å³/ps


def estimate(value, error, unit, seed, **facts):
    parts = np.random.default_rng(seed).normal(size=16)
    samples = value + np.append(0, parts * error / (parts.std() * np.sqrt(15)))
    return from_samples(samples, "x", unit, **facts)


@pytest.mark.parametrize(
    ("box", "constant"),
    [
        (30, 2.837297),
        ([30, 30, 30, 90, 90, 90], 2.837297),
        ([30, 30, 30, 60, 60, 90], 4.584862 / np.sqrt(2)),  # rhombic dodecahedron: fcc
        ([30, 30, 30, 70.52878, 109.47122, 70.52878], 3.639233 * np.sqrt(3) / 2),  # truncated octahedron: bcc
    ],
)
def test_cells_of_cubic_symmetry(box, constant):
    for axes in ("xyz", "z"):
        found = mc.yeh_hummer(0.25, box=box, axes=axes, **STATE)
        assert found - 0.25 == pytest.approx(constant * STOKES / 30, rel=1e-6)


def test_a_long_box_speeds_up_the_motion_across_it():
    """Each period adds a sheet of momentum, whose mobility is L / (12 A η) across the box and 0 along it."""

    def gain(axes):
        short, long = (mc.yeh_hummer(0.25, box=[20, 20, z], axes=axes, **STATE) for z in (100, 160))
        return short - long

    assert gain("xy") == pytest.approx(6 * np.pi * STOKES * 60 / (12 * 400))
    assert gain("z") == pytest.approx(0, abs=1e-9)


def test_errors_add_and_units_and_members_stay():
    d, eta = estimate(2.5e-5, 1e-7, "cm^2/s", 0, member="A"), estimate(7e-4, 3e-5, "Pa s", 1)
    found = mc.yeh_hummer((d, d), viscosity=eta, temperature=300, box=30)[0]
    correction = 2.837297e-4 * STOKES / 30
    assert (found.unit, found.member) == ("cm^2/s", "A")
    assert found == pytest.approx(d + correction)
    assert found.stderr == pytest.approx(np.hypot(1e-7, correction * 3 / 70), rel=0.01)
    assert mc.yeh_hummer(d, box=30, **STATE).stderr == pytest.approx(d.stderr)
    stated = mc.yeh_hummer(d, viscosity=(0.7, 0.03), temperature=300, box=30)
    assert stated.stderr == pytest.approx(found.stderr, rel=0.01)


def test_reduced_units():
    found = mc.yeh_hummer(estimate(0.03, 1e-3, "σ^2/τ", 0), viscosity=3.2, temperature=0.72, box=10)
    assert found == pytest.approx(0.03 + 2.837297 * 0.72 / (6 * np.pi * 32))


def test_bad_input():
    with pytest.warns(mc.CorrelWarning, match="mPa s"):
        mc.yeh_hummer(0.25, viscosity=7e-4, temperature=300, box=30)
    for box in (None, 0, [30, 30], [30, 30, 30, 10, 10, 90]):
        with pytest.raises(ValueError, match="edge of a cube"):
            mc.yeh_hummer(0.25, box=box, **STATE)
    with pytest.raises(ValueError, match="Cannot convert"):
        mc.yeh_hummer(estimate(1, 0.1, "ps", 0), box=30, **STATE)
