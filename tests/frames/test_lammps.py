"""LAMMPS' dumps and data files: from LAMMPS itself where it is installed, and else written line by line."""

import gzip
import shutil
import subprocess
import warnings

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.transformations import center_in_box, translate
from MDAnalysisTests import datafiles
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel import analysis
from mdacorrel.analysis import MSD, Cell, Density, Distance, Position, Time, Velocity, load_universe
from mdacorrel.cli import main

from ..systems import each_frame
from .text_files import write_dump

needs_lammps = pytest.mark.skipif(shutil.which("lmp") is None, reason="needs LAMMPS")
CUBE = 20 * np.eye(3)

# Argon's σ, ε, mass and temperature, the step and a charge; then the units of length and time in Å and ps.
ARGON = {
    "real": ((3.405, 0.238, 39.948, 150, 5, 1), (1, 1e-3)),
    "metal": ((3.405, 0.01032, 39.948, 150, 0.005, 1), (1, 1)),
    "lj": ((1, 1, 1, 1.25, 0.002, 1), (1, 1)),
    "si": ((3.405e-10, 1.654e-21, 6.6335e-26, 150, 5e-15, 1.602177e-19), (1e10, 1e12)),
    "nano": ((0.3405, 1.654, 6.6335e-5, 150, 5e-6, 1), (10, 1e3)),
    "electron": ((6.4345, 3.793e-4, 39.948, 150, 5, 1), (0.529177211, 1e-3)),
}


def lammps(folder, script):
    subprocess.run(["lmp", "-screen", "none"], input=script, cwd=folder, text=True, check=True)


def argon(folder, units, *, dimension=3, move="nve"):
    """Run 108 atoms (or 72 in a plane), and return LAMMPS' own times, MSD and temperature of 16 frames."""
    sigma, epsilon, mass, temperature, step, charge = ARGON[units][0]
    flat, spacing = dimension == 2, 0.8 if units == "lj" else 1.71 * sigma
    script = f"""
        units {units}
        dimension {dimension}
        atom_style charge
        lattice {"sq2" if flat else "fcc"} {spacing}
        region box block {"-3 3 -3 3 -0.25 0.25" if flat else "-1 2 -1 2 -1 2"}
        create_box 1 box
        create_atoms 1 box
        mass 1 {mass}
        set atom 1 charge {charge}
        set atom 2 charge {-charge}
        pair_style lj/cut {2.2 * sigma}
        pair_coeff 1 1 {epsilon} {sigma}
        neighbor {0.3 * sigma} bin
        neigh_modify delay 0
        velocity all create {temperature} 7
        timestep {step}
        fix move all {move}
        {"fix plane all enforce2d" if flat else ""}
        compute msd all msd
        fix log all print 20 "$(time) $(c_msd[4]) $(temp)" file own.txt screen no
        dump plain all custom 20 run.lammpstrj id type x y z vx vy vz
        dump scaled all atom 20 dump.melt
        dump_modify scaled time yes units yes
        dump fast all custom 20 v.lammpstrj id vx vy vz
        dump far all custom 20 far.lammpstrj id xu yu zu
        write_data argon.data
        run 300
    """
    lammps(folder, script)
    return np.loadtxt(folder / "own.txt").T


@needs_lammps
@pytest.mark.parametrize("units", ARGON)
def test_one_command_gives_the_msd_of_lammps(tmp_path, monkeypatch, capsys, units):
    times, own, _ = argon(tmp_path, units)
    (*_, step, _), (length, time) = ARGON[units]
    monkeypatch.chdir(tmp_path)
    # LAMMPS has one origin, the first frame.
    for files in (f"-s argon.data -f run.lammpstrj --units {units} --timestep {step}", "-f dump.melt"):
        assert main(f"msd {files} --strict --n-lags 16 --origins blocks -o msd.npz --overwrite".split()) == 0
        msd = mc.read_series("msd.npz")
        assert_allclose(msd.values.ravel(), own * length**2, rtol=1e-4, atol=1e-9)
        assert_allclose(msd.times, times * time, rtol=1e-9)
        assert (msd.unit, msd.time_unit, msd.assumptions) == (
            *(("σ^2", "τ") if units == "lj" else ("Å^2", "ps")),
            (),
        )
    assert "velocities" not in capsys.readouterr().err


@needs_lammps
@pytest.mark.parametrize("units", ARGON)
def test_masses_charges_and_velocities_are_converted(tmp_path, units):
    *_, own = argon(tmp_path, units)
    options = {"units": units, "timestep": ARGON[units][0][4], "strict": True}
    for name in ("run.lammpstrj", "v.lammpstrj"):
        u = mda.Universe(tmp_path / "argon.data", tmp_path / name)
        found = analysis.Temperature(u, degrees_of_freedom=3 * 108 - 3).run(**options).results.series
        assert_allclose(found.values.ravel(), own, rtol=2e-5)
        assert found.unit == ("ε/k" if units == "lj" else "K")
    pair = load_universe(tmp_path / "argon.data", tmp_path / "run.lammpstrj").atoms[:2]
    pair.universe.add_TopologyAttr("bonds", [(0, 1)])
    dipole, distance = (
        kind(pair).run(stop=1, **options).results.series for kind in (analysis.Dipole, Distance)
    )
    assert_allclose(
        np.linalg.norm(dipole.values), distance.values * (1 if units == "lj" else 4.803205), rtol=1e-5
    )


@needs_lammps
def test_unwrapped_positions_at_constant_pressure_give_the_msd_of_lammps(tmp_path):
    _, own, _ = argon(tmp_path, "lj", move="nph iso 5 5 1")
    for way in ({}, {"in_memory": True}):
        msd = MSD(load_universe(tmp_path / "far.lammpstrj", **way), n_lags=16, origins="blocks", pbc=False)
        assert_allclose(msd.run(units="lj", dt=0.04).results.correlation.values.ravel(), own, atol=1e-5)


@needs_lammps
def test_a_wrong_step_shows_in_the_velocities(tmp_path):
    argon(tmp_path, "real")
    u = load_universe(tmp_path / "run.lammpstrj")
    with pytest.warns(mc.CorrelWarning, match=r"move 2\.\d times as far as their velocities"):
        Position(u).run(units="real", timestep=2)
    with pytest.warns(mc.CorrelWarning, match="times as far as their velocities"):
        Velocity(u).run(units="metal", dt=0.1)
    with pytest.warns(mc.CorrelWarning, match="a step lasts 0.005 ps, and not 0.002"):
        Position(load_universe(tmp_path / "dump.melt")).run(timestep=2)
    with pytest.raises(ValueError, match="states that its units are real"):
        Position(load_universe(tmp_path / "dump.melt")).run(units="metal")


@needs_lammps
@pytest.mark.filterwarnings("ignore:The mean square displacement is not yet")
def test_two_dimensions(tmp_path):
    _, own, temperature = argon(tmp_path, "lj", dimension=2)
    u, options = (
        load_universe(tmp_path / "argon.data", tmp_path / "run.lammpstrj"),
        {"units": "lj", "dt": 0.04},
    )
    assert_allclose(
        MSD(u, n_lags=16, origins="blocks").run(**options).results.correlation.values.ravel(), own, atol=1e-5
    )
    assert_array_equal(
        *(MSD(u, axes=axes).run(**options).results.correlation.values for axes in ("xyz", "xy"))
    )
    default, plane = (
        mc.einstein_diffusion(MSD(u, axes=axes).run(**options), fit_range=(0.1, 0.28))
        for axes in ("xyz", "xy")
    )
    assert (default.value, default.unit) == (plane.value, "σ^2/τ")
    found = analysis.Temperature(u, degrees_of_freedom="atoms").run(**options).results.timeseries
    assert_allclose(found.ravel(), temperature * 71 / 72, rtol=1e-5)
    density = Density(u).run(**options).results.series
    assert (density.values[0], density.unit) == (pytest.approx(0.8), "1/σ^2")


@needs_lammps
@pytest.mark.parametrize("style", ["atomic", "charge", "bond", "molecular", "full", "sphere", "dipole"])
def test_data_files_of_every_style(tmp_path, style):
    mass = "set atom * diameter 2\nset atom * density 3" if style == "sphere" else "mass * 7"
    charge = "set atom 3 charge -1" if style in ("charge", "full", "dipole") else ""
    script = f"atom_style {style}\nlattice sc 0.125\nregion b block 0 2 0 2 0 2\n"
    script += "create_box 2 b\ncreate_atoms 2 box"
    lammps(tmp_path, f"{script}\n{mass}\n{charge}\nwrite_data a.data\nwrite_data data.b")
    (tmp_path / "unnamed.data").write_text((tmp_path / "a.data").read_text().replace(f" # {style}", ""))
    for name in ("a.data", "data.b", *["unnamed.data"] * (style not in ("sphere", "dipole"))):
        for u in (mda.Universe(tmp_path / name), load_universe(tmp_path / name)):
            assert_allclose(u.atoms.positions, 2 * np.array(list(np.ndindex(2, 2, 2)))[:, ::-1], atol=1e-6)
            assert_allclose(u.atoms.masses, 4 * np.pi if style == "sphere" else 7)
            assert set(u.atoms.types) == {"2"}
            assert not charge or u.atoms.charges.tolist() == [0, 0, -1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("LAMMPSDUMP", {}),
        ("LAMMPSDUMP_allcoords", {"lammps_coordinate_convention": "unwrapped"}),
        ("LAMMPSDUMP_triclinic", {"lammps_coordinate_convention": "scaled"}),
        ("LAMMPSDUMP_image_vf", {"unwrap_images": True}),
    ],
)
def test_dumps_are_read_as_mdanalysis_reads_them(name, options):
    path = getattr(datafiles, name)
    ours, theirs = load_universe(path, **options), mda.Universe(path, format="LAMMPSDUMP", **options)
    assert_array_equal(ours.atoms.ids, theirs.atoms.ids)
    assert_allclose(*(each_frame(u, lambda u=u: u.dimensions.copy()) for u in (ours, theirs)), rtol=1e-6)
    # MDAnalysis subtracts the corner of the box from scaled coordinates too, which count from there already.
    found = (each_frame(u, lambda u=u: u.atoms.positions - u.atoms.positions[0]) for u in (ours, theirs))
    assert_allclose(*found, atol=1e-4)


@pytest.fixture
def walk():
    return 10 + np.cumsum(np.random.default_rng(0).normal(0, 0.3, (40, 10, 3)), axis=0)


@pytest.mark.filterwarnings("ignore:Guessed all Masses")
def test_steps_are_no_times(tmp_path, walk):
    u = mda.Universe(write_dump(tmp_path / "run.lammpstrj", 500 * np.arange(40), CUBE, x=walk))
    with pytest.warns(mc.CorrelWarning, match=r"step numbers.*units= and timestep=.*dt=") as caught:
        msd = MSD(u).run().results.correlation
    assert (len(caught), msd.dt) == (1, 500)
    assert mc.einstein_diffusion(msd, fit_range=(500, 3000)).assumptions == msd.assumptions != ()
    with pytest.warns(mc.CorrelWarning, match="default step of 0.001 ps"):
        assert Time(u).run(units="real").results.series.dt == 0.5
    with pytest.warns(mc.CorrelWarning, match="time step is taken as ps"):
        assert Time(u).run(timestep=0.002).results.series.dt == 1
    with pytest.warns(mc.CorrelWarning, match="taken for one step of the integrator"):
        Time(mda.Universe(u.filename, format="LAMMPSDUMP", dt=1.0)).run()
    with pytest.warns(mc.CorrelWarning, match="every atom's is taken as 1"):
        analysis.Gyration(u, mass=True, pbc=False).run(dt=1)


def test_the_step_of_a_dcd_from_lammps_is_in_its_units():
    for options in ({}, {"format": "LAMMPS"}, {"in_memory": True}, {"format": "LAMMPS", "in_memory": True}):
        u = mda.Universe.empty(12421).load_new(datafiles.LAMMPSdcd2, **options)
        with pytest.warns(mc.CorrelWarning, match="taken as fs"):
            assert Time(u).run().results.series.dt == 0.5
        assert Time(u).run(units="metal").results.series.dt == 500


def test_a_gap_in_the_steps_is_named_despite_dt(tmp_path, walk):
    u = load_universe(write_dump(tmp_path / "run.dump", [0, 10, 20, 40, 80], CUBE, x=walk))
    with pytest.warns(mc.CorrelWarning, match="frame 3 comes 20 steps after"):
        Position(u).run(dt=1)


def test_reduced_lengths_are_noticed(tmp_path, walk):
    u = load_universe(write_dump(tmp_path / "run.dump", range(40), CUBE / 9, x=walk / 9))
    with pytest.warns(mc.CorrelWarning, match='no matter is as dense.*units="lj"'):
        Position(u).run(dt=1)


def write_data(path, count):
    atoms = "".join(f"{atom} 1 0 0 0\n" for atom in range(1, count + 1))
    bounds = "".join(f"0 20 {axis}lo {axis}hi\n" for axis in "xyz")
    title = "LAMMPS data file via write_data, version 2 Aug 2023, timestep = 0, units = lj"
    path.write_text(
        f"{title}\n\n{count} atoms\n1 atom types\n\n{bounds}\nMasses\n\n1 2\n\nAtoms # atomic\n\n{atoms}"
    )


def test_the_units_in_a_data_file_hold_for_its_dump(tmp_path, walk):
    write_data(data := tmp_path / "in.lmp", 12)
    u = load_universe(data, write_dump(tmp_path / "some.dump", range(40), CUBE, x=walk))
    series = Position(u).run(timestep=0.005, strict=True).results.series
    assert (series.unit, series.time_unit, u.atoms.masses.tolist()) == ("σ", "τ", [2] * 10)


@pytest.mark.parametrize(("flags", "expected"), [("pp pp pp", 12), ("pp pp fs", 332), ("ss ff mm", 972)])
@pytest.mark.parametrize("options", [{}, {"format": "LAMMPSDUMP"}, {"in_memory": True}])
def test_only_periodic_axes_have_images(tmp_path, flags, expected, options):
    ends = np.tile([[1.0, 1, 1], [19, 19, 19]], (2, 1, 1))
    u = mda.Universe(write_dump(tmp_path / "run.lammpstrj", [0, 1], CUBE, flags=flags, x=ends), **options)
    assert_allclose(Distance(u.atoms).run(dt=1).results.timeseries ** 2, expected)
    assert_allclose(Cell(u, "volume").run(dt=1).results.timeseries, 8000)


def test_image_flags_in_a_tilted_box(tmp_path, walk):
    cell, path = np.array([[20.0, 0, 0], [-4, 18, 0], [3, 5, 16]]), 12 * walk
    images = np.floor(path @ np.linalg.inv(cell))
    name = write_dump(tmp_path / "run.dump", range(40), cell, x=path - images @ cell, ix=images)
    assert_allclose(
        Position(load_universe(name, unwrapped=True)).run(dt=1).results.timeseries, path, atol=1e-4
    )


def test_packed_cut_and_broken_dumps(tmp_path, walk):
    write_dump(plain := tmp_path / "run.dump", range(40), CUBE, x=walk)
    text = plain.read_bytes()
    (packed := tmp_path / "run.dump.gz").write_bytes(gzip.compress(text))
    found = Position(mda.Universe(packed)).run(
        frames=[7, 2, 30], dt=1, backend="multiprocessing", n_workers=2
    )
    assert_allclose(found.results.timeseries, walk[[7, 2, 30]], atol=1e-5)
    last = text.rindex(b"ITEM: TIMESTEP")
    for end in (last + 5, last + 17, last + 80, len(text) - 100, len(text) - 20):
        (cut := tmp_path / f"{end}.dump").write_bytes(text[:end])
        assert len(load_universe(cut).trajectory) == 39
    (grown := tmp_path / "grown.dump").write_bytes(
        text[:last] + text[last:].replace(b"ATOMS\n10", b"ATOMS\n9")
    )
    with pytest.raises(ValueError, match=r"Frame 39 .* has 9 atoms, and the first has 10"):
        load_universe(grown)
    (other := tmp_path / "other.dump").write_bytes(text[:last] + text[last:].replace(b"\n7 1 ", b"\n77 1 "))
    with pytest.raises(ValueError, match=r"Frame 39 .* holds other atoms"):
        Position(load_universe(other)).run(dt=1)


@needs_lammps
@pytest.mark.filterwarnings("ignore:Guessed all Masses")
def test_a_shrink_wrapped_box_follows_the_atoms_and_does_not_move_them(tmp_path):
    script = """
        boundary p s m
        lattice fcc 0.8
        region box block 0 2 0 2 0 2
        create_box 1 box
        create_atoms 1 box
        mass 1 1
        pair_style lj/cut 1.5
        pair_coeff 1 1 1 1
        neigh_modify delay 0
        velocity all create 3 7
        fix move all nve
        compute msd all msd
        fix log all print 20 "$(c_msd[4])" file own.txt screen no
        dump plain all custom 20 run.lammpsdump id type x y z
        dump scaled all atom 20 scaled.lammpsdump
        dump each all custom 20 one.*.dump id type x y z
        run 200
    """
    lammps(tmp_path, script)
    plain, scaled = (str(tmp_path / f"{name}.lammpsdump") for name in ("run", "scaled"))
    snapshots = sorted(tmp_path.glob("one.*.dump"))  # 0, 100, 120, ..., 20
    ways = ({}, {"in_memory": True}, {"transformations": [translate([1, 2, 3])]})
    universes = [
        load(name, **way)
        for load in (mda.Universe, load_universe)
        for name in (plain, scaled)
        for way in ways
    ]
    for u in (*universes, load_universe(plain, snapshots)):
        found = MSD(u, n_lags=11, origins="blocks").run(units="lj", timestep=0.005).results.correlation
        assert_allclose(found.values.ravel(), np.loadtxt(tmp_path / "own.txt"), atol=1e-4)
    centred = load_universe(plain)
    centred.trajectory.add_transformations(center_in_box(centred.atoms, point=[0, 0, 0]))
    assert_allclose(Position(centred).run(units="lj", dt=1).results.timeseries.mean(1), 0, atol=1e-5)


@needs_lammps
def test_everything_in_reduced_units_says_so(tmp_path):
    argon(tmp_path, "lj")
    u, options = load_universe(tmp_path / "run.lammpstrj"), {"units": "lj", "timestep": 0.002}
    with warnings.catch_warnings(action="ignore"):  # the run is far too short
        contacts = analysis.ContactACF(u, u, 1.1).run(**options).results
    assert (contacts.lifetime.unit, contacts.lifetime.time_unit) == ("τ", "τ")
    inside = MSD(u, within=analysis.Shell(u.atoms[:2], 2)).run(**options).results.correlation
    assert "within 1.1 σ" in str(contacts.count.history)
    assert "from 0 to 2 σ" in str(inside.history)
    assert analysis.VanHove(u).run(**options).results.distribution.unit == "1/σ"
    with pytest.raises(ValueError, match="needs physical units"):
        analysis.HydrogenBondACF(u).run(**options)


def test_a_data_file_is_found_after_a_change_of_folder(tmp_path, monkeypatch, walk):
    (tmp_path / "run").mkdir()
    monkeypatch.chdir(tmp_path)
    write_data(tmp_path / "run" / "in.data", 10)
    write_dump(tmp_path / "run" / "in.dump", range(40), CUBE, x=walk)
    universes = [load("run/in.data", "run/in.dump") for load in (mda.Universe, load_universe)]
    monkeypatch.chdir(tmp_path / "run")
    for u in universes:
        assert Position(u).run(timestep=0.005, strict=True).results.series.unit == "σ"
