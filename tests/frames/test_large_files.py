"""Frames beyond 4 GB, in sparse files, also where NumPy's own integers have 32 bits (NumPy 1 on Windows)."""

import os
import struct
import sys

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mdacorrel import _compiled
from mdacorrel._engine.scratch import Scratch
from mdacorrel.analysis import Position
from mdacorrel.frames.dcd import DcdLayout
from mdacorrel.frames.generic import GenericSource
from mdacorrel.frames.opening import open_source

from ..systems import write

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="files are not sparse by default")
N_ATOMS, FAR = 1000, 5 << 30


@pytest.fixture(params=["compiled", "NumPy"], autouse=True)
def narrow_integers(request, monkeypatch):
    arange = np.arange

    def narrow(*given, **options):
        made = arange(*given, **options)
        return made.astype(np.int32) if made.dtype.kind == "i" and "dtype" not in options else made

    monkeypatch.setattr(np, "arange", narrow)
    monkeypatch.setattr(_compiled, "enabled", _compiled.enabled and request.param == "compiled")


@pytest.fixture
def three():
    positions = np.random.default_rng(0).uniform(0, 30, (3, N_ATOMS, 3)).astype("f4")
    return mda.Universe.empty(N_ATOMS).load_new(positions, dimensions=np.array([30.0] * 3 + [90] * 3))


def stretch(three, path):
    """Write the frames with a hole of whole frames after the first, and return how many fit in that."""
    shorter = os.path.getsize(write(three, path, range(2)))
    content = open(write(three, path), "rb").read()  # noqa: SIM115
    size = len(content) - shorter
    with open(path, "wb") as file:
        file.write(content[: -2 * size])
        file.seek(FAR // size * size, os.SEEK_CUR)
        file.write(content[-2 * size :])
    return FAR // size


def test_dcd(three, tmp_path):
    hole = stretch(three, path := tmp_path / "long.dcd")
    u = mda.Universe.empty(N_ATOMS).load_new(str(path))
    frames = np.array([hole + 1, hole + 2], np.int32)
    assert DcdLayout(str(path)).offsets(frames).min() > FAR
    found = Position(u, pbc=False).run(frames=frames).results.timeseries
    assert_allclose(found, three.trajectory.coordinate_array[1:])
    (block,) = open_source(u.trajectory).blocks(frames, 2)
    assert_allclose(block.fields["positions"].take(np.arange(N_ATOMS)), found)


def test_netcdf(three, tmp_path):
    hole = stretch(three, path := tmp_path / "long.ncdf")
    with open(path, "r+b") as file:
        file.seek(4)
        file.write(struct.pack(">i", hole + 3))
    source = open_source(reader := mda.Universe.empty(N_ATOMS).load_new(str(path)).trajectory)
    assert not isinstance(source, GenericSource)
    (block,) = source.blocks(np.array([hole + 1, hole + 2], np.int32), 2)
    reader.close()
    assert_allclose(block.fields["positions"].take(np.arange(N_ATOMS)), three.trajectory.coordinate_array[1:])


@pytest.mark.parametrize("suffix", ["xtc", "trr"])
def test_gromacs(three, tmp_path, suffix):
    reader = (
        mda.Universe.empty(N_ATOMS).load_new(write(three, path := tmp_path / f"long.{suffix}")).trajectory
    )
    offsets, content = reader._xdr.offsets.copy(), path.read_bytes()
    with open(path, "r+b") as file:
        file.truncate(offsets[1])
        file.seek(FAR + offsets[1])
        file.write(content[offsets[1] :])
    offsets[1:] += FAR
    reader._xdr.set_offsets(offsets)
    source = open_source(reader)
    assert not isinstance(source, GenericSource)
    (block,) = source.blocks(np.arange(1, 3), 2)
    found = block.fields["positions"].take(np.arange(N_ATOMS))
    assert_allclose(found, three.trajectory.coordinate_array[1:], atol=0.006)


def test_scratch_files(tmp_path):
    values, member = np.random.default_rng(0).normal(size=(100, 3)), FAR // 2400
    with open(tmp_path / "0", "wb") as file:
        file.seek(member * 2400)
        file.write(values.tobytes())
    assert_allclose(Scratch(tmp_path, 100, 100, 3).read(range(100), range(member, member + 1))[:, 0], values)
