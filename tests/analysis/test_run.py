"""`run`: frames, back ends, options, and the traps of MDAnalysis' own."""

import copy
import io
import pickle

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.analysis.backends import BackendBase, BackendMultiprocessing
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.rms import RMSD as TheirRMSD
from MDAnalysis.transformations import NoJump
from MDAnalysisTests.datafiles import DCD, GRO, PSF
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel._engine import backends
from mdacorrel.analysis import (
    MSD,
    Collection,
    Dihedral,
    Dipole,
    Distance,
    Position,
    RotationalACF,
    Vector,
    Velocity,
)
from mdacorrel.frames.dcd import DcdSource

from ..systems import each_frame, on_disk, water


class Listed(BackendBase):
    def apply(self, func, computations):
        return [pickle.loads(pickle.dumps(func))(task) for task in computations]


@pytest.fixture(scope="module")
def protein():
    return mda.Universe(PSF, DCD)


def shift(ts):
    ts.positions += 1
    return ts


@pytest.mark.parametrize(
    "frames",
    [
        {"start": 5, "stop": -3, "step": 7},
        {"step": -9},
        {"frames": [3, 90, 3, -1]},
        {"frames": np.arange(98) % 5 == 0},
        {"frames": range(4, 30, 2)},
        {"start": 97},
    ],
)
def test_frames_are_chosen_as_by_mdanalysis(adk, frames):
    chosen = frames.get("frames", slice(frames.get("start"), frames.get("stop"), frames.get("step")))
    numbers = np.arange(98)[chosen]
    ours = Position(adk.atoms[:4]).run(n_parts=3, **frames)
    assert_array_equal(ours.frames, numbers)
    assert_allclose(ours.times, numbers + 1)
    assert_array_equal(ours.results.timeseries, each_frame(adk, lambda: adk.atoms[:4].positions)[numbers])
    assert ours.n_frames == len(numbers)


def test_a_second_run_replaces_the_first(adk, backend):
    distance = Distance(adk.bonds[:9])
    first = distance.run(**backend).results.timeseries
    assert distance.run(step=2, select="not name HT1", **backend).results.timeseries.shape == (49, 8)
    assert_array_equal(distance.run(**backend).results.timeseries, first)


@pytest.mark.parametrize(
    "chosen", [Listed(2), BackendMultiprocessing(2), "dask"], ids=["own", "instance", "dask"]
)
def test_other_back_ends(adk, chosen):
    make = lambda: Collection(Position(adk.atoms[:4], unwrap=True), MSD(adk.atoms[:4]))  # noqa: E731
    for ours, expected in zip(make().run(backend=chosen, n_workers=2), make().run(), strict=True):
        assert_allclose(mc.as_series(ours), mc.as_series(expected), atol=1e-10)


@pytest.mark.parametrize("kind", [Position, MSD])
def test_the_bar_reaches_its_end_on_every_back_end(adk, backend, kind):
    shown = io.StringIO()
    kind(adk.atoms[:4], verbose=True).run(progressbar_kwargs={"file": shown}, **backend)
    assert "100%" in shown.getvalue()


def test_a_plain_function_transforms_in_parallel(adk, backend):
    expected = Position(adk.atoms[:4]).run().results.timeseries + 1
    adk.trajectory.add_transformations(shift)
    assert_allclose(Position(adk.atoms[:4]).run(**backend).results.timeseries, expected, atol=1e-5)


def test_a_transformation_that_depends_on_order_is_not_split(tmp_path):
    u = on_disk(water(4, 10), tmp_path / "run.trr")
    u.trajectory.add_transformations(NoJump())
    with pytest.raises(ValueError, match=r'NoJump depends on the order.*backend="serial"'):
        Position(u).run(backend="multiprocessing", n_workers=2)


def test_the_reader_is_taken_when_the_run_starts(adk):
    early = Position(adk.atoms[:4])
    expected = each_frame(adk, lambda: adk.atoms[:4].positions)
    adk.transfer_to_memory(step=2)
    assert_array_equal(early.run().results.timeseries, expected[::2])


@pytest.mark.parametrize("suffix", ["dcd", "xtc", "ncdf", None])
def test_the_universe_is_left_as_it_was(tmp_path, suffix):
    u = water(4, 10) if suffix is None else on_disk(water(4, 10), tmp_path / f"run.{suffix}")
    everything = each_frame(u, lambda: u.atoms.positions)
    u.trajectory[6]
    Collection(Position(u), MSD(u, compound="residues")).run(orient=True, reference=2)
    assert u.trajectory.frame == 6
    assert_array_equal(u.atoms.positions, everything[6])
    assert_array_equal(next(u.trajectory).positions, everything[7])
    assert_array_equal(each_frame(u, lambda: u.atoms.positions), everything)


def test_select_keeps_whole_tuples(adk):
    ours = Dihedral(adk.dihedrals).run(select="resid 7 and not name H*", stop=3)
    expected = adk.dihedrals.atomgroup_intersection(adk.select_atoms("resid 7 and not name H*"), strict=True)
    assert_array_equal(ours.results.timeseries, Dihedral(expected).run(stop=3).results.timeseries)
    assert "select='resid 7 and not name H*'" in ours.results.series.history[0]


def test_a_collection_reads_each_frame_once(adk, monkeypatch):
    read, blocks = [], DcdSource.blocks
    monkeypatch.setattr(DcdSource, "blocks", lambda *given: read.append(len(given[1])) or blocks(*given))
    analyses = [Distance(adk.bonds[:3]), Dipole(adk), MSD(adk.atoms[:9])]
    assert list(Collection(analyses[0], Collection(analyses[1:])).run()) == analyses
    assert sum(count for count in read if count > 1) == 98
    assert_array_equal(analyses[1].results.timeseries, Dipole(adk).run().results.timeseries)


def test_mdanalysis_own_driver_works_frame_by_frame():
    u = water()
    for make in (lambda: Position(u, unwrap=True), lambda: MSD(u), lambda: Vector(u.bonds)):
        assert isinstance(make(), AnalysisBase)
        ours, expected = AnalysisBase.run(make(), step=2), make().run(step=2)
        assert_allclose(mc.as_series(ours), mc.as_series(expected), atol=1e-10)
        assert mc.as_series(ours).dt == 0.2


def test_a_series_that_cannot_fit_is_refused_before_reading(adk, monkeypatch):
    read, blocks = [], DcdSource.blocks
    monkeypatch.setattr(DcdSource, "blocks", lambda *given: read.append(len(given[1])) or blocks(*given))
    with pytest.raises(MemoryError, match=r"98 frames would take 7.9 MB.*max_memory is 1 MB.*one-call"):
        Position(adk).run(max_memory="1MB")
    monkeypatch.setattr("mdacorrel._engine.driver.free_memory", lambda: 5_000_000)
    with pytest.raises(MemoryError, match="only 5 MB is free"):
        Position(adk).run()
    assert max(read) == 1


def test_guessed_masses_are_recorded_and_missing_ones_named():
    u = mda.Universe(GRO)
    assert (
        "masses guessed from atom names" in Position(u, average=True, mass=True).run().results.series.history
    )
    u.atoms[4].mass = 0  # what MDAnalysis guesses for a name that it does not know
    with pytest.raises(ValueError, match="no masses for MET1:CA"):
        Position(u, average=True, mass=True).run()
    with pytest.raises(ValueError, match="no charges for MET1:N"):
        Dipole(u).run()


def test_reprs(adk):
    distance = Distance(adk.atoms[:2])
    assert repr(distance) == "<Distance: not run yet>"
    assert repr(distance.run()) == "<Distance: TimeSeries distance (Å): 98 frames 1 ps apart from 1>"


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda u: Position(u.select_atoms("name XX")), ValueError, "selection is empty"),
        (lambda u: Position(u).run(select="name XX"), ValueError, "matches no atoms"),
        (lambda u: Distance(u.atoms[:2]).run(select="resid 9"), ValueError, "leaves none"),
        (lambda u: Position("protein"), TypeError, "select_atoms"),
        (lambda u: Position(u.select_atoms("prop x > 0", updating=True)), TypeError, "updating"),
        (lambda u: Position(mda.Universe(PSF)), ValueError, "no coordinates"),
        (lambda u: Position(u, avrage=True), TypeError, "avrage"),
        (lambda u: Position(u, component="w"), ValueError, "component='w'"),
        (lambda u: Position(u, mass=True), ValueError, "average=True"),
        (lambda u: Distance(u.atoms[:2], u.atoms[:3]), ValueError, "unequal lengths: 2, 3"),
        (lambda u: Distance(u.atoms[:3]), ValueError, "3 atoms cannot be cut"),
        (lambda u: Distance(u.angles), ValueError, "has 3 atoms, but each needs 2"),
        (lambda u: Distance(u.atoms[0], mda.Universe(PSF, DCD).atoms[1]), ValueError, "different Universes"),
        (lambda u: Dihedral(u.atoms[:4], u.atoms[:4]), TypeError, "not 2 arguments"),
        (lambda u: Dihedral([r.phi_selection() for r in u.residues[:3]]), TypeError, "is not None"),
        (lambda u: Velocity(u).run(), ValueError, "no velocities.*VELDCD"),
        (lambda u: Position(u).run(start=98), ValueError, "no frames"),
        (lambda u: Position(u).run(frames=[98]), IndexError, "no frame 98"),
        (lambda u: Position(u).run(frames=[1.5]), ValueError, "whole numbers"),
        (lambda u: Position(u).run(start=1, frames=[1]), ValueError, "cannot be combined"),
        (lambda u: Position(u).run(dt=0), ValueError, "positive"),
        (lambda u: Position(u).run(backend="mpi"), ValueError, "not known"),
        (lambda u: Position(u).run(backend=Listed(2), n_workers=3), ValueError, "differs"),
        (lambda u: Position(u).run(orient="bynum 1 2"), ValueError, "at least 3"),
        (lambda u: Position(u).run(orient_mass=True), ValueError, "orient="),
        (lambda u: Position(u).run(orient=True, reference=98), ValueError, "not a frame"),
        (lambda u: Position(u).run(orient=True, reference="ref.pdb"), ValueError, r"Universe\(path\)"),
        (lambda u: Collection(), ValueError, "at least one"),
        (lambda u: Collection(TheirRMSD(u)), TypeError, "UserSeries"),
        (lambda u: Collection(Position(u), Position(water())), ValueError, "different Universes"),
    ],
)
def test_mistakes_are_named(protein, attempt, error, message):
    with pytest.raises(error, match=message):
        attempt(protein)


class Counting(BackendBase):
    """Runs the tasks here, so that what they read can be counted."""

    def apply(self, func, computations):
        return [func(task) for task in computations]


@pytest.mark.parametrize("max_memory", [None, "1MB"])
def test_one_call_analyses_share_a_pass_on_workers_if_the_budget_allows(adk, monkeypatch, max_memory):
    make = lambda: Collection(MSD(adk.atoms[:900]), RotationalACF(adk.bonds[:900]))  # noqa: E731
    expected, read, blocks = make().run(), [], DcdSource.blocks
    monkeypatch.setattr(DcdSource, "blocks", lambda *given: read.append(len(given[1])) or blocks(*given))
    for ours, theirs in zip(make().run(backend=Counting(2), max_memory=max_memory), expected, strict=True):
        assert_allclose(ours.results.correlation, theirs.results.correlation, atol=1e-10)
    assert (sum(count for count in read if count > 1) == 98) == (max_memory is None)


def test_an_analysis_that_has_run_can_be_copied_and_sends_only_its_settings(adk, monkeypatch):
    sent, dumps = [], backends.dumps
    monkeypatch.setattr(backends, "dumps", lambda *given: sent.append(dumps(*given)) or sent[-1])
    first = Position(adk.atoms[:100]).run()
    again = copy.copy(first).run(backend=Listed(2))
    assert_array_equal(again.results.timeseries, first.results.timeseries)
    assert b"Universe" not in sent[0]
    assert len(sent[0]) < first.results.timeseries.nbytes / 4
