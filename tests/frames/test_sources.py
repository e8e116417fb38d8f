"""The fast sources give what MDAnalysis' readers give, on the files of MDAnalysisTests."""

import shutil
import struct
from pathlib import Path

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from MDAnalysis.coordinates.core import reader as open_reader
from MDAnalysis.transformations import translate
from MDAnalysisTests import datafiles
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel.analysis import Distance, Position, Velocity
from mdacorrel.frames.block import FIELDS
from mdacorrel.frames.chain import ChainSource
from mdacorrel.frames.dcd import DcdSource
from mdacorrel.frames.generic import GenericSource
from mdacorrel.frames.opening import open_source
from mdacorrel.frames.trr import TrrSource
from mdacorrel.frames.xtc import XtcSource
from mdacorrel.geometry.periodic import cell_dimensions

from ..systems import each_frame, on_disk, water, write

FAST = {".dcd": DcdSource, ".trr": TrrSource, ".xtc": XtcSource}
PATHS = {getattr(datafiles, name) for name in datafiles.__all__ if isinstance(getattr(datafiles, name), str)}
FILES = sorted(path for path in PATHS if Path(path).suffix.lower() in FAST and "empty" not in Path(path).name)


def assert_like_reader(source, reader, frames):
    atoms = np.arange(reader.n_atoms)[:: 1 + reader.n_atoms // 300]
    for block in source.blocks(np.array(frames), 3):
        for row, frame in enumerate(block.frames):
            ts = reader[int(frame)]
            for name, present in zip(FIELDS, block.stamps.present[row], strict=True):
                assert present == getattr(ts, f"has_{name}")
                if present:
                    assert_array_equal(block[[row]].fields[name].take(atoms)[0], getattr(ts, name)[atoms])
            if not isinstance(source, ChainSource):
                assert block.stamps.times[row] == pytest.approx(ts.time, rel=1e-9)
            if ts.dimensions is not None and ts.dimensions[:3].all():
                assert_allclose(cell_dimensions(block.cells)[row], ts.dimensions, rtol=1e-5)


@pytest.mark.parametrize("path", FILES, ids=lambda path: Path(path).name)
def test_fast_sources_are_used_and_agree(path):
    with open_reader(path) as reader:
        source = open_source(reader)
        assert type(source) is FAST[Path(path).suffix.lower()]
        count = len(reader)
        assert_like_reader(source, reader, [*range(min(count, 12)), *range(count - 1, -1, -1 - count // 4)])


def test_a_chain_of_formats():
    reader = mda.Universe(datafiles.GRO, [datafiles.XTC, datafiles.TRR, datafiles.XTC]).trajectory
    assert_like_reader(open_source(reader), reader, range(0, 30, 3))


def test_transformations_go_through_mdanalysis():
    u = mda.Universe(datafiles.PSF, datafiles.DCD)
    plain = Position(u.atoms[:5]).run().results.timeseries
    u.trajectory.add_transformations(translate([1, 2, 3]))
    assert type(open_source(u.trajectory)) is GenericSource
    assert_allclose(Position(u.atoms[:5]).run().results.timeseries, plain + [1, 2, 3], atol=1e-5)  # noqa: RUF005


@pytest.mark.parametrize(
    "names",
    [("PRM_NCBOX", "TRJ_NCBOX"), ("PRM", "TRJ"), ("PDB_multiframe",), ("XYZ_psf", "XYZ"), ("GRO_velocity",)],
)
def test_other_formats(names):
    u = mda.Universe(*(getattr(datafiles, name) for name in names))
    expected = each_frame(u, lambda: u.atoms[:6].positions)
    assert_array_equal(Position(u.atoms[:6]).run(dt=2).results.timeseries, expected)


def test_a_format_without_times_says_so():
    with pytest.warns(UserWarning, match=r"1 ps is assumed.*dt="):
        assert Position(mda.Universe(datafiles.PDB_multiframe)).run().results.series.dt == 1


def dcd_bytes(frames, *, order="<", magic=b"CORD", free=None):
    """A CHARMM-style DCD, written record by record: 2 fs steps, every 50th from step 100."""

    def record(payload):
        return struct.pack(f"{order}i", len(payload)) + payload + struct.pack(f"{order}i", len(payload))

    count = frames.shape[1]
    slots = [len(frames), 100, 50, 0, 0, 0, 0, 0, 0 if free is None else count - len(free)]
    parts = [
        record(magic + struct.pack(f"{order}9if10i", *slots, 0.002 / 0.0488882129, *[0] * 9, 36)),
        record(struct.pack(f"{order}i", 1) + b"* TITLE".ljust(80)),
        record(struct.pack(f"{order}i", count)),
    ]
    if free is not None:
        parts.append(record((np.array(free) + 1).astype(f"{order}i4").tobytes()))
    for number, frame in enumerate(frames):
        frame = frame[free] if free is not None and number else frame
        parts += [record(axis.astype(f"{order}f4").tobytes()) for axis in frame.T]
    return b"".join(parts)


FRAMES = np.random.default_rng(0).normal(size=(6, 6, 3)).astype(np.float32)


def from_bytes(path, content, **options):
    path.write_bytes(content)
    return water(2, 2).load_new(str(path), **options)


def test_big_endian_dcd(tmp_path):
    u = from_bytes(tmp_path / "big.dcd", dcd_bytes(FRAMES, order=">"))
    series = Position(u).run().results.series
    assert type(open_source(u.trajectory)) is DcdSource
    assert_array_equal(series.values, FRAMES)
    assert (series.t0, series.dt) == (0.2, 0.1)


def test_fixed_atoms_take_the_generic_source(tmp_path):
    u = from_bytes(tmp_path / "fixed.dcd", dcd_bytes(FRAMES, order=">", free=[1, 4]))
    expected = np.tile(FRAMES[0], (6, 1, 1))
    expected[:, [1, 4]] = FRAMES[:, [1, 4]]
    assert type(open_source(u.trajectory)) is GenericSource
    series = Position(u).run().results.series
    assert_array_equal(series.values, expected)
    assert series.dt == 0.1


@pytest.mark.parametrize("magic", [b"VELD", b"CORD"])
def test_charmm_velocities_are_converted_from_akma(tmp_path, magic):
    u = from_bytes(tmp_path / "v.dcd", dcd_bytes(FRAMES, magic=magic), format="VELDCD")
    assert_allclose(Velocity(u).run().results.timeseries, FRAMES * 20.454828, rtol=3e-7)
    with pytest.raises(ValueError, match="no positions"):
        Position(u).run()


def test_amber_velocities_are_in_angstrom_per_ps():
    u = mda.Universe(datafiles.PRM_NCBOX, datafiles.TRJ_NCBOX)
    v = Velocity(u).run().results.timeseries
    temperature = (u.atoms.masses[:, None] * v**2).mean() * 0.01 / 0.0083144626
    assert 150 < temperature < 320  # rigid water has two thirds of the degrees of freedom


def test_lammps_velocity_units_must_be_stated():
    u = mda.Universe(datafiles.LAMMPS_image_vf, datafiles.LAMMPSDUMP_image_vf, format="LAMMPSDUMP", dt=0.001)
    with pytest.warns(UserWarning, match="does not state its units"):
        Velocity(u).run()
    expected = 1000 * each_frame(u, lambda: u.atoms.velocities)
    assert_allclose(Velocity(u).run(velocity_unit="A/fs").results.timeseries, expected)


@pytest.mark.parametrize("suffix", ["xtc", "trr", "dcd"])
def test_a_last_frame_that_is_still_being_written_is_left_out(tmp_path, suffix, recwarn):
    whole = on_disk(water(20, 10), tmp_path / f"whole.{suffix}")
    cut = tmp_path / f"cut.{suffix}"
    cut.write_bytes((tmp_path / f"whole.{suffix}").read_bytes()[:-40])
    ours = Distance(water(20, 2).load_new(str(cut)).bonds).run().results.timeseries
    assert_array_equal(ours, Distance(whole.bonds).run(stop=9).results.timeseries)


@pytest.mark.parametrize("suffix", ["xtc", "trr", "dcd"])
def test_a_damaged_frame_is_named(tmp_path, suffix):
    path = tmp_path / f"run.{suffix}"
    u = on_disk(water(20, 10), path)
    source = open_source(u.trajectory)
    offset = source._layout.offsets(np.array([4]))[0] + 56 if suffix == "dcd" else source.offsets[4]
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 4)
    with pytest.raises(OSError, match=r"Frame 4 of .* is damaged"):
        Position(u).run()


def test_no_file_is_changed(tmp_path):
    path = write(water(4, 10), tmp_path / "run.trr")
    shutil.copy(path, tmp_path / "copy")
    Position(water(4, 2).load_new(path), unwrap=True).run(orient=True)
    assert Path(path).read_bytes() == (tmp_path / "copy").read_bytes()


def test_xtc_without_the_compiled_decoder(monkeypatch):
    monkeypatch.setattr("mdacorrel._compiled.enabled", False)
    with open_reader(datafiles.XTC) as reader:
        source = open_source(reader)
        assert type(source) is XtcSource
        assert_like_reader(source, reader, [0, 1, 2, 9, 4, 5])


def test_a_step_that_the_user_set_on_a_dcd_is_not_taken_for_a_misread_one():
    u = mda.Universe(datafiles.PSF, datafiles.DCD)
    u.trajectory.ts.dt = 5.0
    assert Position(u.atoms[:1]).run().results.series.dt == 5


def test_the_placeholder_step_of_a_dcd_is_not_believed(tmp_path):
    with mdtraj.formats.DCDTrajectoryFile(path := str(tmp_path / "converted.dcd"), "w") as file:
        file.write(FRAMES)
    with pytest.warns(UserWarning, match=r"0.04889 ps is assumed.*dt="):
        Position(water(2, 2).load_new(path)).run()
    assert Position(water(2, 2).load_new(path, dt=2)).run().results.series.dt == 2
