"""The XTC decoder gives MDAnalysis' numbers bit for bit, however early it stops."""

import MDAnalysis as mda
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from MDAnalysis.coordinates.XTC import XTCReader
from MDAnalysis.lib.formats.libmdaxdr import XTCFile
from MDAnalysisTests import datafiles
from numpy.testing import assert_array_equal

from mdacorrel.analysis import Position

from .samples import chain_of_atoms, write_xtc


def decoded(kernels, path, count=None):
    """Our first atoms of each frame, and MDAnalysis'."""
    with XTCFile(str(path)) as file:
        offsets, theirs = np.array(file.offsets, np.int64), np.array([frame.x.copy() for frame in file])
    ours = np.empty_like(theirs[:, :count])
    with open(path, "rb") as file:
        assert kernels.decode_xtc(file.fileno(), offsets, theirs.shape[1], ours) == len(offsets)
    return ours.view(np.uint32), theirs[:, :count].view(np.uint32)


@pytest.mark.parametrize("count", [1, 2, 3341, 3343, 47680, None])
def test_a_protein_in_water(kernels, count):
    assert_array_equal(*decoded(kernels, datafiles.XTC, count))


@pytest.mark.parametrize("width", [0, 1e-3, 3, 300, 3e3, 1.6e4, 2e4, 5e5])
@pytest.mark.parametrize("bond", [0.002, 0.1, 30, 1000])
def test_numbers_of_every_length(kernels, tmp_path, width, bond):
    """Full atoms take from 1 bit to three separate fields, and near ones from 9 bits to over 64."""
    path = write_xtc(
        tmp_path / "a.xtc", chain_of_atoms(np.random.default_rng(0), 3, 200, width, min(bond, width))
    )
    assert_array_equal(*decoded(kernels, path))


@given(st.integers(1, 80), st.integers(1, 80), st.sampled_from([10, 1000, 12345.6, 1e6]), st.integers(0, 99))
def test_any_atoms_of_any_frame(kernels, tmp_path_factory, n_atoms, count, precision, seed):
    frames = chain_of_atoms(np.random.default_rng(seed), 2, n_atoms, 4, 0.1)
    frames[..., : seed % 3] = 1  # a plane or a line
    path = write_xtc(tmp_path_factory.getbasetemp() / "any.xtc", frames, precision)
    assert_array_equal(*decoded(kernels, path, count))


def damaged(path, at, content):
    """A Universe of 300 atoms, with bytes of frame 2 overwritten after it was opened."""
    write_xtc(path, chain_of_atoms(np.random.default_rng(0), 5, 300, 4, 0.1))
    u = mda.Universe.empty(300).load_new(str(path))
    with open(path, "r+b") as file:
        file.seek(u.trajectory._xdr.offsets[2] + at)
        file.write(content)
    return u


@pytest.mark.parametrize(
    ("word", "value"), [(1, 301), (13, 299), (14, 0), (15, 10**6), (21, 8), (21, 99), (22, 0), (22, -4)]
)
def test_a_damaged_header_is_named(either_way, tmp_path, word, value):
    u = damaged(tmp_path / "run.xtc", 4 * word, value.to_bytes(4, "big", signed=True))
    with pytest.raises(OSError, match=r"Frame 2 of .*run\.xtc is damaged"):
        Position(u).run()


@pytest.mark.parametrize("content", [bytes(300), b"\xff" * 300, np.random.default_rng(0).bytes(300)], ids=len)
def test_a_damaged_stream_is_named_if_it_is_read(kernels, tmp_path, content):
    u = damaged(tmp_path / "run.xtc", 800, content)
    with pytest.raises(OSError, match=r"Frame 2 of .*run\.xtc is damaged"):
        Position(u).run()
    sound = write_xtc(tmp_path / "sound.xtc", chain_of_atoms(np.random.default_rng(0), 5, 300, 4, 0.1))
    with XTCReader(str(sound)) as reader:
        expected = [ts.positions[:20].copy() for ts in reader]
    assert_array_equal(Position(u.atoms[:20]).run().results.timeseries, expected)
