"""What a run can be told about its trajectory: the box, the units, and the times to take."""

import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel import analysis as an

from ..systems import SKEWED, load, on_disk, particles, water, water_topology, write


@pytest.fixture(scope="module")
def u():
    return water(8, 40)


@pytest.mark.parametrize("box", [SKEWED, triclinic_vectors(SKEWED), triclinic_vectors(SKEWED).ravel()])
def test_a_box_for_a_file_without_one(u, box):
    bare = load(water_topology(8), u.trajectory.coordinate_array, dt=0.1)
    found = an.MSD(bare).run(box=box).results.correlation
    assert_allclose(found.values, an.MSD(u).run().results.correlation.values, rtol=1e-6)


@pytest.mark.parametrize(("box", "square"), [(20, 12), ([20, 20, 0], 332), ([20, 19, 21], 14), (0, 972)])
def test_a_length_of_zero_is_not_periodic(box, square):
    ends = particles([[[1, 1, 1], [19, 19, 19]]])
    assert_allclose(an.Distance(ends.atoms).run(box=box).results.timeseries ** 2, square)


def wrapped_walk(cell, step):
    steps = np.random.default_rng(3).normal(0, step, (30, 200, 3))
    path = np.random.default_rng(4).random((200, 3)) @ cell + steps.cumsum(0)
    return particles(path @ np.linalg.inv(cell) % 1 @ cell), path


@pytest.mark.parametrize("step", [0.02, 0.2, 1.0])
@pytest.mark.parametrize("cell", [np.diag([20.0, 20, 60]), triclinic_vectors(SKEWED)])
def test_the_box_of_a_wrapped_file_gets_no_warning(cell, step):
    wrapped, path = wrapped_walk(cell, step)
    found = an.MSD(wrapped).run(box=cell).results.correlation
    assert_allclose(found[1], (np.diff(path, axis=0) ** 2).sum(2).mean(), rtol=1e-4)


@pytest.mark.parametrize(
    ("box", "message"),
    [
        (21, r"jump by about (19\.9|20) Å along x, and 1\.?\d? Å"),
        (19, "were not wrapped into"),
        ([20, 20, 200], "along z"),
        (2, "not in nm"),
    ],
)
def test_a_wrong_box_gets_a_warning(box, message):
    wrapped, _ = wrapped_walk(20 * np.eye(3), 0.05)
    with pytest.warns(mc.CorrelWarning, match=message):
        an.MSD(wrapped).run(box=box)


def test_a_box_that_replaces_another_gets_a_warning(u):
    with pytest.warns(mc.CorrelWarning, match="cell of its own"):
        assert an.Cell(u, "a").run(box=30).results.timeseries[0] == 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"box": [20, 20]}, "is no cell"),
        ({"box": -1}, "is no cell"),
        ({"box": [20, 20, 20, 10, 10, 170]}, "is no cell"),
        ({"box": np.ones((3, 3))}, "is no cell"),
        ({"units": "reel"}, "use one of 'real'"),
        ({"timestep": 0.002}, "no step numbers"),
        ({"timestep": 0.002, "dt": 1}, "Give one of them"),
        ({"units": "lj", "velocity_unit": "A/fs"}, "not converted"),
        ({"begin": 1, "stop": 5}, "cannot be combined"),
        ({"begin": 100}, "No frame lies between"),
    ],
)
def test_mistakes_are_named(u, options, message):
    with pytest.raises(ValueError, match=message):
        an.Position(u).run(**options)


def test_units_that_change_nothing_get_a_warning(u, tmp_path):
    with pytest.warns(mc.CorrelWarning, match="states its own units"):
        an.Position(on_disk(u, tmp_path / "run.trr")).run(units="real")


def test_begin_and_end_are_times_on_the_clock_of_the_run(u, tmp_path):
    parts = [write(u, tmp_path / f"{n}.xtc", range(20 * n, 20 * n + 20), 0.1 * np.arange(20)) for n in (0, 1)]
    with pytest.warns(mc.CorrelWarning, match="starts again"):
        found = an.Time(water_topology(8).load_new(parts)).run(begin=2.1, end=3, step=3)
    assert_array_equal(found.frames, [21, 24, 27, 30])
    assert_allclose(found.results.timeseries, [2.1, 2.4, 2.7, 3])
    assert_array_equal(an.Time(u).run(end=4, dt=2).frames, [0, 1, 2])


DEBYE, KELVIN = 4.80320471, 0.01 / 0.00831446262


@pytest.mark.parametrize(
    ("make", "unit", "factor"),
    [
        (lambda u: an.Distance(u.bonds), "σ", 1),
        (lambda u: an.Angle(u.atoms), "deg", 1),
        (an.Velocity, "σ/τ", 1),
        (an.Time, "τ", 1),
        (lambda u: an.Cell(u, "volume"), "σ^3", 1),
        (lambda u: an.Density(u, mass=True), "m/σ^3", 1),
        (lambda u: an.Inertia(u.atoms[:3], "moments"), "m σ^2", 1),
        (lambda u: an.Temperature(u, degrees_of_freedom="atoms"), "ε/k", KELVIN),
        (an.Dipole, "q σ", DEBYE),
        (an.GroupDipole, "q σ", DEBYE),
        (lambda u: an.ShellDipole(u.atoms[:3], u.atoms[3:]), "q σ", DEBYE),
        (an.MSD, "σ^2", 1),
        (lambda u: an.VelocityACF(u, from_positions=True, normalize=False), "σ^2/τ^2", 1),
        (lambda u: an.DipoleACF(u, normalize=False), "q^2 σ^2", DEBYE**2),
    ],
)
def test_reduced_units_are_labelled_and_not_converted(u, make, unit, factor):
    reduced, plain = (
        next(iter(make(u).run(**options).results.values())) for options in ({"units": "lj"}, {})
    )
    assert (reduced.unit, reduced.time_unit) == (unit, "τ")
    assert_allclose(reduced.values * factor, plain.values, rtol=1e-7, atol=1e-9)


def test_what_follows_from_reduced_units(u):
    vacf = an.VelocityACF(u).run(units="lj")
    assert mc.green_kubo_diffusion(vacf, cutoff=0.5).unit == "σ^2/τ"
    assert mc.spectrum(vacf).frequency_unit == "1/τ"
    assert an.Cell(u).run(units="lj").results.series.units == ("σ",) * 3 + ("deg",) * 3
    assert an.Covariance(u.atoms[:3]).run(units="lj").results.covariance.unit == "σ^2"
    with pytest.raises(ValueError, match="needs physical units"):
        an.Time(u, akma=True).run(units="lj")


def test_a_step_in_the_wrong_unit_gets_a_warning(tmp_path):
    path = tmp_path / "walk.lammpstrj"
    with path.open("w") as dump:
        for at, frame in enumerate(wrapped_walk(20 * np.eye(3), 0.7)[1][:8] % 20):
            dump.write(f"ITEM: TIMESTEP\n{100 * at}\nITEM: NUMBER OF ATOMS\n200\nITEM: BOX BOUNDS pp pp pp\n")
            dump.write("0 20\n" * 3 + "ITEM: ATOMS id type x y z\n")
            np.savetxt(dump, np.c_[1:201, np.ones(200), frame], "%g")
    msd = an.MSD(an.load_universe(path))
    assert msd.run(units="real", timestep=10).results.correlation.dt == pytest.approx(1)
    with pytest.warns(mc.CorrelWarning, match="over 1.. km/s.* time unit of units real"):
        msd.run(units="real", timestep=0.01)
