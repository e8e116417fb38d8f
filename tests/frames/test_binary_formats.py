"""The sources of NetCDF, H5MD and double-precision TRR files give what the generic one gives."""

import struct
from pathlib import Path

import h5py
import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from MDAnalysis.coordinates.core import reader as open_reader
from MDAnalysisTests import datafiles
from numpy.testing import assert_array_equal
from scipy.io import netcdf_file

from mdacorrel.analysis import Position
from mdacorrel.frames.field import Field, LazyField
from mdacorrel.frames.opening import open_source

from .alike import assert_like_generic

RANDOM = np.random.default_rng(0)
VECTORS = RANDOM.normal(size=(3, 12, 40, 3))


@pytest.mark.parametrize(
    "name", ["NCDF", "TRJ_NCBOX", "PFncdf_Trj", "CPPTRAJ_TRAJ", "H5MD_xvf", "H5MD_energy", "COORDINATES_H5MD"]
)
def test_files_of_other_programs(name):
    with open_reader(getattr(datafiles, name)) as reader:
        assert_like_generic(reader)


def moving_atoms():
    u = mda.Universe.empty(40, trajectory=True)
    boxes = np.linspace([20, 21, 22, 80, 70, 60], [21, 23, 24, 90, 90, 90], 12)
    positions, velocities, forces = VECTORS.astype(np.float32)
    u.load_new(positions, velocities=velocities, forces=forces, dimensions=boxes, dt=0.25)
    u.trajectory.units = {"time": "ps", "length": "nm", "velocity": "Angstrom/ps", "force": "kJ/(mol*nm)"}
    return u


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("ncdf", {"velocities": True, "forces": True}),
        ("ncdf", {"scale_coordinates": 0.3, "scale_time": 2.0, "scale_cell_lengths": 7.0}),
        ("ncdf", {"forces": True, "scale_forces": 0.3}),
        ("h5md", {"lengthunit": "nm", "timeunit": "fs", "velocityunit": "nm/ps"}),
        ("h5md", {"compression": "gzip", "chunks": (5, 7, 3), "forces": False}),
        ("h5md", {"chunks": False, "n_frames": 12}),
    ],
)
def test_units_scales_and_layouts(tmp_path, suffix, options):
    u, path = moving_atoms(), str(tmp_path / f"run.{suffix}")
    with mda.Writer(path, 40, **options) as writer:
        for _ in u.trajectory:
            writer.write(u.atoms)
    with open_reader(Path(path)) as reader:
        assert_like_generic(reader)


@pytest.mark.filterwarnings("ignore:.*netCDF4")
def test_netcdf_from_mdtraj(tmp_path):
    with mdtraj.formats.NetCDFTrajectoryFile(path := str(tmp_path / "run.nc"), "w") as file:
        file.write(VECTORS[0], time=np.arange(12.0) / 2)
    with open_reader(path, time_offset=3) as reader:
        assert_like_generic(reader)


@pytest.mark.parametrize("n_frames", [None, 12], ids=["growing", "fixed"])
def test_netcdf_in_double_precision(tmp_path, n_frames):
    with netcdf_file(path := str(tmp_path / "run.nc"), "w", version=2) as file:
        file.Conventions, file.ConventionVersion, file.program, file.programVersion = "AMBER", "1.0", "a", "1"
        for name, length in (("frame", n_frames), ("atom", 40), ("spatial", 3)):
            file.createDimension(name, length)
        file.createVariable("flag", "h", ("frame",))[:] = np.arange(12)
        for name, unit, values in (
            ("time", "picosecond", np.arange(12) / 3),
            ("coordinates", "angstrom", VECTORS[0]),
        ):
            variable = file.createVariable(name, "d", ("frame", "atom", "spatial")[: values.ndim])
            variable[:], variable.units = values, unit
    with open_reader(path) as reader:
        assert_like_generic(reader)


@pytest.mark.parametrize("box", [np.diag([2.0, 2.1, 2.2]).ravel(), np.zeros(0)], ids=["box", "no box"])
def test_trr_in_double_precision(tmp_path, box):
    with open(path := tmp_path / "double.trr", "wb") as file:
        for frame in range(12):
            fields = [
                values if frame % (k + 1) == 0 else values[:0] for k, values in enumerate(VECTORS[:, frame])
            ]
            sizes = [0, 0, box.nbytes, 0, 0, 0, 0, *(values.nbytes for values in fields)]
            file.write(
                struct.pack(
                    ">3i12s13i2d", 1993, 13, 12, b"GMX_trn_file", *sizes, 40, 5 * frame, 0, frame / 100, 0
                )
            )
            file.writelines(values.astype(">f8").tobytes() for values in (box, *fields))
    with open_reader(str(path)) as reader:
        assert_like_generic(reader)


def test_a_damaged_chunk_of_h5md_is_named(tmp_path):
    u, path = moving_atoms(), str(tmp_path / "run.h5md")
    with mda.Writer(path, 40, compression="gzip") as writer:
        for _ in u.trajectory:
            writer.write(u.atoms)
    writer.h5md_file.close()  # MDAnalysis leaves it open, with its chunks in a cache
    with h5py.File(path) as file:
        offset = file["particles/trajectory/position/value"].id.get_chunk_info(7).byte_offset
    with open(path, "r+b") as file:
        file.seek(offset + 20)
        file.write(bytes(50))
    with pytest.raises(OSError, match=r"Frame 7 of .*run\.h5md is damaged"):
        Position(u.load_new(path)).run()


@pytest.mark.parametrize("path", [datafiles.XTC, datafiles.TRR, datafiles.DCD], ids=["xtc", "trr", "dcd"])
def test_scattered_atoms(path):
    with open_reader(path) as reader:
        positions = open_source(reader).frame(3).fields["positions"]
        for atoms in ([3000, 5], [[1700, 6], [3001, 1]], [reader.n_atoms - 1], [2]):
            assert_array_equal(positions.take(np.array(atoms))[0], reader[3].positions[atoms])


@given(st.lists(st.lists(st.integers(0, 19_999), min_size=1, max_size=5), min_size=1, max_size=20))
def test_a_lazy_field_gives_any_atoms_from_few_loads(requests):
    everything, loads = np.arange(120_000.0).reshape(2, -1, 3), []

    def load(runs):
        loads.append(runs)
        return runs, Field.of(np.concatenate([everything[:, start:stop] for start, stop in runs], axis=1))

    field = LazyField.of(load, 2, 20_000)
    for atoms in requests:
        assert_array_equal(field[::-1].scaled(2).take(np.array(atoms)), 2 * everything[::-1, atoms])
    assert len(loads) <= 6
    assert np.diff(loads[0]).sum() < 1200 * len(requests[0])
