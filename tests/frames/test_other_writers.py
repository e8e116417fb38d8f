"""What ASE, CP2K, i-PI, cpptraj, OpenMM, MDTraj and GROMACS put into their files, or leave out."""

import shutil
import struct
import subprocess

import ase
import ase.io
import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from MDAnalysis.transformations import translate
from MDAnalysisTests import datafiles
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel.analysis import Cell, Distance, Position, Time, UserSeries, Velocity, load_universe

from ..systems import SKEWED, load, particles, water, water_topology, write
from .text_files import write_xyz

X = np.random.default_rng(0).uniform(0, 20, (4, 12, 3))


def values(analysis, **options):
    return analysis.run(**options).results.timeseries


@pytest.mark.parametrize("pbc", [(1, 1, 1), (1, 0, 1), (0, 0, 0)])
def test_extended_xyz_from_ase(tmp_path, pbc):
    cell = [[14, 3, 1], [-2, 15, 4], [3, 0, 16]]
    frames = [ase.Atoms("Ar6Cu6", x, cell=cell, pbc=pbc, velocities=x / 100, charges=range(12)) for x in X]
    for frame in frames:
        frame.new_array("forces", frame.positions / 10)
    ase.io.write(path := tmp_path / "run.xyz", frames)
    expected = [[frame.get_distance(i, i + 1, mic=True) for i in range(0, 12, 2)] for frame in frames]
    for u in (mda.Universe(path), mda.Universe(path, in_memory=True), load_universe(path)):
        assert_allclose(values(Distance(u.atoms), dt=1), expected, atol=1e-5)
        assert_allclose(values(Cell(u, "volume"), dt=1), frames[0].get_volume())
    assert_allclose(
        values(Velocity(u), dt=1e3, strict=True), X / 100 * ase.units.fs * 1000, rtol=1e-4, atol=1e-6
    )
    forces = values(UserSeries(u, lambda f: f, needs="forces"), dt=1e3, strict=True)
    assert_allclose(forces, X / 10 * ase.units.mol / ase.units.kJ, rtol=1e-5, atol=1e-5)
    assert u.atoms.charges.tolist() == list(range(12))


def test_the_times_of_extended_xyz_have_no_unit(tmp_path):
    u = mda.Universe(write_xyz(tmp_path / "run.extxyz", X, [f"energy=-3 time={5 * n}" for n in range(4)]))
    with pytest.warns(mc.CorrelWarning, match="taken as fs"):
        assert Time(u).run().results.series.dt == 0.005
    assert Time(u).run(units="metal", strict=True).results.series.dt == 5


def test_cp2k(tmp_path):
    comments = [f" i = {n:8d}, time = {0.4837769 * n:12.3f}, E =     -1434.8904304340" for n in range(40)]
    x = np.tile(X, (10, 1, 1))
    series = Position(mda.Universe(write_xyz(tmp_path / "w-pos-1.xyz", x, comments))).run(strict=True)
    assert series.results.series.dt == pytest.approx(0.4837769e-3, rel=1e-4)
    name = write_xyz(tmp_path / "w-vel-1.xyz", x * 1e-5, comments)
    assert_allclose(values(Velocity(load_universe(name)), strict=True), x * 0.218769126, rtol=1e-6)
    with pytest.raises(ValueError, match="holds velocities, but MDAnalysis has read them as positions"):
        Position(mda.Universe(name)).run(strict=True)


def test_ipi(tmp_path):
    line = "# CELL(abcABC):   30.0  31.0  32.0  90.0  90.0  90.0  Step:  {}  Bead:  0 positions{{atomic_unit}}  cell{{atomic_unit}}"  # noqa: E501
    path = write_xyz(tmp_path / "run.pos_0.xyz", X, [line.format(4 * n) for n in range(4)])
    for u in (mda.Universe(path), load_universe(path), mda.Universe(path, in_memory=True)):
        series = Position(u).run(timestep=0.0005, strict=True).results.series
        assert_allclose(series.values, X * 0.529177211, rtol=1e-6)
        assert series.dt == 0.002
        assert_allclose(values(Cell(u, "c"), dt=1), 32 * 0.529177211, rtol=1e-6)


def test_a_box_that_the_user_set_on_the_reader_holds(tmp_path):
    u = mda.Universe(write_xyz(tmp_path / "run.xyz", X, [""] * 4))
    u.dimensions = SKEWED
    assert_allclose(values(Cell(u), dt=1), [SKEWED] * 4, rtol=1e-6)


@pytest.mark.skipif(shutil.which("cpptraj") is None, reason="needs cpptraj")
@pytest.mark.parametrize("output", ["out.dcd", "out.dcd ucell", "out.xyz"])
@pytest.mark.parametrize("box", [SKEWED, (30, 30, 30, *[109.4712] * 3)])
def test_cpptraj_keeps_the_cell_but_not_the_clock(tmp_path, output, box):
    u = particles(X, box=box, dt=0.5)
    u.atoms.write(tmp_path / "top.pdb")
    script = f"parm top.pdb\ntrajin {write(u, tmp_path / 'in.ncdf')}\ntrajout {output}\nrun\n"
    subprocess.run(["cpptraj"], input=script, cwd=tmp_path, text=True, check=True, capture_output=True)
    for options in ({}, {"in_memory": True}, {"transformations": [translate([0, 0, 0])]}):
        converted = mda.Universe(str(tmp_path / output.split()[0]), **options)
        with pytest.warns(mc.CorrelWarning, match="does not state the time between frames"):
            assert_allclose(values(Distance(converted.atoms)), values(Distance(u.atoms)), atol=2e-3)


def dcd(path, frames, *, title=b"*", flags=(0, 0, 0), order="<", cell=()):
    def record(data):
        return struct.pack(f"{order}i", len(data)) + data + struct.pack(f"{order}i", len(data))

    head = struct.pack(f"{order}9if10i", len(frames), 50, 50, *[0] * 6, 0.04, *flags, *[0] * 6, 35)
    parts = [b"CORD" + head, struct.pack(f"{order}i", 1) + title.ljust(80), struct.pack(f"{order}i", 12)]
    for frame in frames:
        parts += [struct.pack(f"{order}6d", *cell)] if cell else []
        parts += [row.astype(f"{order}f4").tobytes() for row in frame.T]
    path.write_bytes(b"".join(map(record, parts)))
    return mda.Universe.empty(12).load_new(str(path))


def test_cosines_from_cpptraj_are_no_matrix(tmp_path):
    cell = (40, -1 / 3, 40, -1 / 3, -1 / 3, 40)
    u = dcd(tmp_path / "run.dcd", X, title=b"Cpptraj generated dcd file.", flags=(1, 0, 0), cell=cell)
    assert_allclose(values(Cell(u), dt=1), [[40, 40, 40, 109.47122, 109.47122, 109.47122]] * 4)


@pytest.mark.parametrize(("order", "flags"), [("<", (0, 0, 1)), (">", (0, 1, 0))])
def test_a_fourth_record_is_passed_over(tmp_path, order, flags):
    u = dcd(tmp_path / "run.dcd", np.pad(X, [(0, 0), (0, 0), (0, 1)]), order=order, flags=flags)
    assert_array_equal(values(Position(u)), np.float32(X))
    if flags[2]:
        u.trajectory.add_transformations(translate([0, 0, 0]))
        with pytest.raises(ValueError, match="fourth record"):
            Position(u).run()


def test_the_cell_that_mdtraj_writes_for_a_system_without_one(tmp_path):
    with mdtraj.formats.DCDTrajectoryFile(path := str(tmp_path / "run.dcd"), "w") as file:
        file.write(np.float32(X), np.full((4, 3), 20, "f4"), np.full((4, 3), 90, "f4"))
    u = mda.Universe(path)
    with pytest.warns(mc.CorrelWarning, match=r"cube of 20 Å.*box=0"):
        periodic = values(Distance(u.atoms), dt=1)
    assert_array_equal(values(Distance(u.atoms), dt=1, box=20), periodic)
    assert_allclose(
        values(Distance(u.atoms), dt=1, box=0), np.linalg.norm(X[:, ::2] - X[:, 1::2], axis=2), 1e-6
    )


def pdb(path, head, titles):
    with open(path, "w") as file:
        file.write(head)
        for number, (frame, title) in enumerate(zip(X, titles, strict=True)):
            file.write(f"{title}MODEL     {number + 1:4d}\n")
            for atom, (x, y, z) in enumerate(frame, 1):
                file.write(f"ATOM  {atom:5d} AR    AR A{atom:4d}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00\n")
            file.write("ENDMDL\n")
    return path


def test_a_pdb_file_with_one_cell_or_with_times(tmp_path):
    cell = "CRYST1   22.000   24.000   26.000  70.00  80.00  65.00 P 1           1\n"
    once = pdb(tmp_path / "openmm.pdb", cell, [""] * 4)
    titles = [f"TITLE     Argon t= {10 + n / 2:9.5f} step= {5000 + 250 * n}\n{cell}" for n in range(4)]
    timed = pdb(tmp_path / "gromacs.pdb", "", titles)
    for options in ({}, {"in_memory": True}, {"transformations": [translate([0, 0, 0])]}):
        assert_allclose(values(Cell(mda.Universe(once, **options)), dt=1), [SKEWED] * 4)
        assert_allclose(values(Time(mda.Universe(timed, **options)), strict=True), [10, 10.5, 11, 11.5])
    with pytest.raises(ValueError, match="no periodic box"):
        Cell(mda.Universe(pdb(tmp_path / "nmr.pdb", f"EXPDTA    SOLUTION NMR\n{cell}", [""] * 4))).run(dt=1)


@pytest.mark.skipif(shutil.which("cpptraj") is None, reason="needs cpptraj")
def test_charmms_cell_keeps_its_axes_through_cpptraj(tmp_path):
    script = f"parm {datafiles.PSF_TRICLINIC}\ntrajin {datafiles.DCD_TRICLINIC}\ntrajout out.trr\nrun\n"
    subprocess.run(["cpptraj"], input=script, cwd=tmp_path, text=True, check=True, capture_output=True)

    def distances(path, **options):
        oxygens = mda.Universe(datafiles.PSF_TRICLINIC, path, **options).select_atoms("name OH2")
        return values(Distance(oxygens[:60], oxygens[60:120]), dt=1)

    for options in ({}, {"in_memory": True}, {"transformations": [translate([0, 0, 0])]}):
        found = distances(str(tmp_path / "out.trr"), **options)
        assert_allclose(found, distances(datafiles.DCD_TRICLINIC), atol=1e-4)


def test_the_angles_of_an_amber_text_trajectory_are_in_its_topology(tmp_path):
    own = mda.Universe(datafiles.PRM7, datafiles.NCDFtruncoct)  # a truncated octahedron
    with open(path := str(tmp_path / "run.mdcrd"), "w") as file:
        file.write("title\n")
        for ts in own.trajectory[:2]:
            rows = [*np.split(ts.positions.ravel(), range(10, ts.positions.size, 10)), ts.dimensions[:3]]
            file.writelines("".join(f"{number:8.3f}" for number in row) + "\n" for row in rows)
    found = values(Cell(mda.Universe(datafiles.PRM7, path)), dt=1, strict=True)
    assert_allclose(found, values(Cell(own), stop=2, dt=1), atol=1e-3)
    with pytest.warns(mc.CorrelWarning, match="only the lengths of its cell"):
        Cell(mda.Universe.empty(len(own.atoms)).load_new(path)).run(dt=1)


def test_further_frames_of_a_gro_file_are_named(tmp_path):
    particles(X, box=SKEWED).atoms.write(path := tmp_path / "run.gro")
    Position(mda.Universe(path, to_guess=())).run()
    path.write_text(path.read_text() * 2)
    with pytest.warns(mc.CorrelWarning, match="several frames"):
        Position(mda.Universe(path, to_guess=())).run()


@pytest.mark.parametrize("kind", ["DCD", "XTC"])
def test_the_reporters_of_openmm_state_everything(tmp_path, kind):
    from openmm import Platform, System, Vec3, VerletIntegrator, app

    topology, system = app.Topology(), System()
    for _ in range(12):
        topology.addAtom("AR", app.element.argon, topology.addResidue("AR", topology.addChain()))
        system.addParticle(40)
    cell = [Vec3(*row) for row in triclinic_vectors(SKEWED, float) / 10]
    topology.setPeriodicBoxVectors(cell)
    system.setDefaultPeriodicBoxVectors(*cell)
    simulation = app.Simulation(
        topology, system, VerletIntegrator(0.002), Platform.getPlatformByName("Reference")
    )
    simulation.reporters.append(getattr(app, f"{kind}Reporter")(path := str(tmp_path / f"run.{kind}"), 50))
    for frame in X:
        simulation.context.setPositions(frame / 10)
        simulation.step(50)
    simulation.reporters.clear()
    found = Distance(mda.Universe.empty(12).load_new(path).atoms).run(strict=True).results.series
    assert found.dt == pytest.approx(0.1)
    assert_allclose(found, values(Distance(particles(X, box=SKEWED).atoms)), atol=0.02)


def test_parts_without_a_clock_lose_their_repeated_frames(tmp_path):
    parts = [
        write_xyz(tmp_path / f"{n}.xyz", X[rows], [""] * len(X[rows]))
        for n, rows in enumerate((slice(3), slice(2, 4)))
    ]
    with pytest.warns(mc.CorrelWarning, match="Frame 3 is repeated"):
        assert_allclose(values(Position(load_universe(parts[0], parts)), dt=1), X, atol=1e-5)


def test_molecules_that_an_unstated_box_splits_are_noticed():
    u = water(20, 20)
    bare = load(water_topology(20, bonds=False), u.trajectory.coordinate_array)
    with pytest.warns(mc.CorrelWarning, match="across the whole system.*box="):
        Distance(bare.atoms[::3], bare.atoms[1::3]).run()
    assert_allclose(values(Distance(bare.atoms[::3], bare.atoms[1::3]), box=SKEWED), 1, atol=1e-3)
