"""One motion in every format, loaded in every way, gives the same results and the same warnings."""

import os
import warnings

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from MDAnalysis.lib.mdamath import triclinic_vectors
from MDAnalysis.transformations import translate
from MDAnalysisTests import datafiles
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel.analysis import MSD, Collection, Distance, Position, Time, load_universe

from ..systems import CUBE, SKEWED, particles, wrapped, write
from .text_files import lattice, write_dump, write_xyz

N_ATOMS, N_FRAMES, DT, STEPS = 12, 13, 0.25, 125
WAYS = ("plain", "chained", "transformed", "in memory")


def _binary(suffix):
    return lambda path, x, box, frames: write(particles(x, box=box, dt=DT), path.with_suffix(suffix), frames)


def _dcd(path, x, box, frames):
    u, options = particles(x, box=box), {"dt": DT, "nsavc": STEPS, "istart": STEPS * frames[0]}
    with mda.Writer(path := str(path.with_suffix(".dcd")), N_ATOMS, **options) as writer:
        for _ in u.trajectory[list(frames)]:
            writer.write(u.atoms)
    return path


def _dump(suffix, *, timed=False, length=1.0, **options):
    def written(path, x, box, frames):
        frames, cell = np.array(frames), triclinic_vectors(box, float) / length
        more = {"times": frames * DT * 1000, "units": "real"} if timed else {}
        numbers = x[frames] / length
        return write_dump(path.with_suffix(suffix), frames * STEPS, cell, x=numbers, **options, **more)

    return written


def _xyz(comment):
    return lambda path, x, box, frames: write_xyz(
        path.with_suffix(".xyz"), x[list(frames)], [comment(frame, box) for frame in frames]
    )


def _cp2k(frame, box):
    return f" i = {frame * STEPS:8d}, time = {1000 * DT * frame:12.3f}, E =     -1434.8904304340"


def _extended(frame, box):
    return f"{lattice(triclinic_vectors(box, float))} Time={1000 * DT * frame}"


# How a format is written, and what it leaves for the user to state.
FORMATS = {
    "DCD": (_dcd, {}),
    "TRR": (_binary(".trr"), {}),
    "XTC": (_binary(".xtc"), {}),
    "NetCDF": (_binary(".ncdf"), {}),
    "dump": (_dump(".lammpsdump"), {"units": "real", "timestep": 2}),
    "dump by dt": (_dump(".lammpstrj", corner=(-3, 1, 2)), {"dt": DT}),
    "dump in nm": (_dump(".lammpstrj", length=10), {"units": "nano", "timestep": 2e-6}),
    "dump with times": (_dump(".lammpstrj", timed=True), {}),
    "extended XYZ": (_xyz(_extended), {"units": "real"}),
    "CP2K": (_xyz(_cp2k), {"box": None}),
}


def loaded(paths, way):
    u = particles(np.zeros((1, N_ATOMS, 3))).load_new(paths, in_memory="memory" in way)
    if "transformed" in way:
        u.trajectory.add_transformations(translate([1, -2, 0.5]))
    return u


def outcome(u, **options):
    """The MSD, some distances and the times; and all that was said of them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        parts = Collection(MSD(u, n_lags=3), Distance(u.atoms), Time(u)).run(**options)
    msd = parts[0].results.correlation
    said = [str(warning.message) for warning in caught if warning.category is mc.CorrelWarning]
    return (
        (msd.values.ravel(), parts[1].results.timeseries, parts[2].results.timeseries),
        said,
        msd.assumptions,
    )


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=3, phases=[Phase.generate])
@given(
    seed=st.integers(0, 99), box=st.sampled_from([SKEWED, CUBE]), step=st.integers(1, 2), told=st.booleans()
)
def test_results_and_warnings_are_those_of_the_motion(tmp_path_factory, name, seed, box, step, told):
    folder, rng = tmp_path_factory.mktemp("ways"), np.random.default_rng(seed)
    path = rng.uniform(0, 20, (N_ATOMS, 3)) + np.cumsum(rng.normal(0, 0.5, (N_FRAMES, N_ATOMS, 3)), axis=0)
    x, cut = wrapped(path, box).astype(float), int(rng.integers(4, 9))
    writer, stated = FORMATS[name]
    stated = {"box": box} if "box" in stated else stated
    whole = writer(folder / "whole", x, box, range(N_FRAMES))
    parts = [writer(folder / "a", x, box, range(cut)), writer(folder / "b", x, box, range(cut, N_FRAMES))]

    moves = path[::step]
    msd = [((moves[lag:] - moves[: len(moves) - lag]) ** 2).sum(2).mean() for lag in range(3)]
    distances = [mda.lib.distances.calc_bonds(frame[::2], frame[1::2], box) for frame in x[::step]]
    expected = (msd, distances, DT * np.arange(N_FRAMES)[::step]), [], ()
    if stated and not told:  # whatever is assumed then, it is the same in every way
        stated, expected = {}, outcome(loaded(whole, "plain"), step=step)
        assert expected[1]
    for way in (*WAYS, "chained and transformed", "chained in memory", "transformed in memory"):
        found = outcome(loaded(parts if "chained" in way else whole, way), step=step, **stated)
        assert found[1:] == expected[1:], way
        for ours, theirs in zip(found[0], expected[0], strict=True):
            assert_allclose(ours, theirs, rtol=1e-5, atol=0.03 if name == "XTC" else 1e-4, err_msg=way)


@pytest.mark.parametrize("name", ["XTC", "DCD", "NetCDF", "dump", "dump by dt", "CP2K"])
@pytest.mark.parametrize("way", ["chained", "chained and transformed", "chained in memory"])
def test_repeats_at_restarts_are_found_in_every_way(tmp_path, name, way):
    x = 10 + np.cumsum(np.random.default_rng(0).normal(0, 0.3, (N_FRAMES, N_ATOMS, 3)), axis=0)
    writer, stated = FORMATS[name]
    pieces = (range(5), range(4, 10), range(8, N_FRAMES))
    parts = [writer(tmp_path / f"part{n}", x, CUBE, frames) for n, frames in enumerate(pieces)]
    for options in (stated, {"dt": DT, "step": 2}):
        expected = outcome(loaded(writer(tmp_path / "whole", x, CUBE, range(N_FRAMES)), "plain"), **options)
        found = outcome(loaded(parts, way), **options)
        assert ["repeated at a restart" in line for line in found[1]] == [True]
        for ours, theirs in zip(found[0], expected[0], strict=True):
            assert_allclose(ours, theirs, atol=1e-4)


def test_part_of_a_dump_in_memory_keeps_its_steps(tmp_path):
    x = np.random.default_rng(0).uniform(0, 20, (N_FRAMES, N_ATOMS, 3))
    u = load_universe(FORMATS["dump"][0](tmp_path / "run", x, CUBE, range(N_FRAMES)))
    u.transfer_to_memory(start=2, step=3)
    assert_allclose(Time(u).run(units="real", timestep=2).results.timeseries, DT * np.array([2, 5, 8, 11]))


@pytest.mark.parametrize("way", WAYS)
def test_charmm_cells_keep_their_own_axes(way):
    def distances(files, **options):
        oxygens = mda.Universe(datafiles.PSF_TRICLINIC, files, **options).select_atoms("name OH2")
        return Distance(oxygens[:60], oxygens[60:120]).run(frames=range(10), dt=1).results.timeseries

    options = {"transformed": {"transformations": [translate([0, 0, 0])]}, "in memory": {"in_memory": True}}
    found = distances([datafiles.DCD_TRICLINIC] * (1 + (way == "chained")), **options.get(way, {}))
    assert_allclose(found, distances(datafiles.DCD_TRICLINIC), atol=1e-5)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("suffix", ["dcd", "pdb", "nc", "xtc", "trr"])
@pytest.mark.filterwarnings("ignore:.*netCDF4")
def test_a_missing_clock_is_an_assumption_in_every_way(tmp_path, suffix, way):
    topology = mdtraj.Topology()
    for _ in range(N_ATOMS):
        topology.add_atom("AR", mdtraj.element.argon, topology.add_residue("AR", topology.add_chain()))
    paths = [str(tmp_path / f"{n}.{suffix}") for n in range(1 + (way == "chained"))]
    for seed, path in enumerate(paths):
        mdtraj.Trajectory(np.random.default_rng(seed).random((4, N_ATOMS, 3)), topology).save(path)
    u = loaded(paths, way)
    with pytest.warns(mc.CorrelWarning, match=r"does not state the time between frames.*dt="):
        assert len(Position(u).run().results.series.assumptions) == 1
    with pytest.raises(ValueError, match="refused with strict=True"):
        Position(u).run(strict=True)
    assert Position(u).run(dt=2, strict=True).assumptions == ()


@pytest.mark.parametrize("suffix", ["xtc", "trr", "pdb"])
def test_a_cut_last_frame_is_left_out_under_a_transformation(tmp_path, suffix):
    x = np.random.default_rng(0).uniform(0, 20, (6, N_ATOMS, 3))
    with mda.Writer(str(path := tmp_path / f"run.{suffix}"), N_ATOMS, multiframe=True) as writer:
        for _ in (u := particles(x, box=CUBE)).trajectory:
            writer.write(u.atoms)
    path.write_bytes(path.read_bytes()[: -300 if suffix == "pdb" else -20])
    with pytest.warns(mc.CorrelWarning, match="Frame 5 is cut short"):
        found = Position(loaded(str(path), "transformed")).run(dt=1).results.timeseries
    assert_allclose(found, x[:5] + np.array([1, -2, 0.5]), atol=0.01)


def test_a_transformation_may_set_the_clock(tmp_path):
    def slower(ts):
        ts.time *= 4
        return ts

    u = loaded(write(particles(np.zeros((5, N_ATOMS, 3)), dt=0.5), tmp_path / "run.trr"), "plain")
    u.trajectory.add_transformations(slower)
    assert Position(u).run().results.series.dt == 2


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="open files cannot be listed")
@pytest.mark.parametrize("name", ["DCD", "XTC", "NetCDF", "dump", "CP2K"])
@pytest.mark.parametrize("way", ["plain", "transformed"])
def test_a_relative_path_means_the_file_that_was_opened(tmp_path, monkeypatch, name, way):
    replicas = []
    for seed in range(2):
        (folder := tmp_path / str(seed)).mkdir()
        x = np.random.default_rng(seed).uniform(0, 20, (4, N_ATOMS, 3))
        x[0] = 1  # replicas start alike
        monkeypatch.chdir(folder)
        u = loaded(os.path.basename(FORMATS[name][0](folder / "run", x, CUBE, range(4))), way)
        replicas.append((u, Position(u).run(dt=1).results.timeseries))
    for folder in (tmp_path / "1", tmp_path):
        monkeypatch.chdir(folder)
        for u, expected in replicas:
            assert_array_equal(Position(u).run(dt=1).results.timeseries, expected)
    u, expected = replicas[0]
    assert_array_equal(
        Position(u).run(dt=1, backend="multiprocessing", n_workers=2).results.timeseries, expected
    )


def test_a_run_leaves_a_chain_at_its_time_and_step(tmp_path):
    x = np.random.default_rng(0).uniform(0, 20, (N_FRAMES, N_ATOMS, 3))
    parts = [FORMATS["XTC"][0](tmp_path / f"{n}", x, CUBE, range(6 * n, 6 * n + 6)) for n in (0, 1)]
    u = loaded(parts, "plain")
    before = dict(u.trajectory[9].data)
    Position(u).run()
    assert u.trajectory.ts.data == before
