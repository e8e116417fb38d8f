"""Text frames are read as MDAnalysis and Python read them, with the compiled parser and without."""

import bz2
import gzip

import MDAnalysis as mda
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from MDAnalysis.coordinates.LAMMPS import DumpReader
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel.analysis import Position
from mdacorrel.frames.lammps_dump import DumpSource
from mdacorrel.frames.opening import open_source
from mdacorrel.frames.xyz import XyzSource

DECIMALS = st.from_regex(
    r"[-+]?([0-9]{1,25}\.?[0-9]{0,25}|\.[0-9]{1,9})([eE][-+]?[0-9]{1,3})?", fullmatch=True
)
PRINTED = st.builds(str.__mod__, st.sampled_from(["%g", "%.15g", "%.17g", "%.20e"]), st.floats(-1e300, 1e300))


@given(st.lists(DECIMALS | PRINTED, min_size=1, max_size=30))
def test_numbers_are_rounded_as_python_rounds_them(kernels, words):
    letters, out = np.frombuffer("\n".join([*words, ""]).encode(), np.uint8), np.empty((1, 1, len(words)))
    assert kernels.parse_tables(letters[None], np.array([len(letters)], np.int64), np.zeros(1, np.int64), out)
    assert out.tobytes() == np.array([float(word) for word in words]).tobytes()


def dump(ids, n_frames=7):
    """Its lines, with the atoms of each frame in another order."""
    random, lines = np.random.default_rng(0), []
    for frame in range(n_frames):
        lines += ["ITEM: TIMESTEP", str(10 * frame), "ITEM: NUMBER OF ATOMS", str(len(ids))]
        lines += ["ITEM: BOX BOUNDS pp pp pp", *[f"-1.5 {50 + frame}"] * 3, "ITEM: ATOMS z element id x y q"]
        for atom in random.permutation(ids):
            x, y, z = random.uniform(0, 40, 3)
            lines.append(f"{z:g} Ar {atom} {x:12.4e}\t{y:.17g} 0 ")
    return lines


def every_position(source):
    blocks = source.blocks(np.arange(source.n_frames), 3)
    return np.concatenate([block.fields["positions"].take(np.arange(source.n_atoms)) for block in blocks])


@pytest.mark.parametrize("ids", [range(1, 31), range(5, 300, 7), [4]], ids=["all", "a group", "one"])
@pytest.mark.parametrize(
    ("suffix", "opener", "end"),
    [("", open, "\n"), ("", open, "\r\n"), (".gz", gzip.open, "\n"), (".bz2", bz2.open, "\n")],
)
def test_dumps(either_way, tmp_path, monkeypatch, ids, suffix, opener, end):
    monkeypatch.setattr("mdacorrel.frames.text._PARSED", 3000)
    with opener(path := str(tmp_path / f"run.lammpsdump{suffix}"), "wb") as file:
        file.write(end.join([*dump(ids), ""]).encode())
    with DumpReader(path, dt=0.001) as reader:
        source, expected = open_source(reader), [ts.positions.copy() for ts in reader]
    assert type(source) is DumpSource
    assert_array_equal(every_position(source), expected)


def test_frames_longer_than_what_is_scanned_at_a_time(either_way, tmp_path):
    values = np.random.default_rng(0).normal(size=(2, 9000, 3)).round(5)
    frames = ["9000\n\n" + "C %12.5f %12.5f %12.5f\n" * 9000 % tuple(frame.ravel()) for frame in values]
    (path := tmp_path / "run.xyz").write_text("".join(frames).rstrip())
    assert_array_equal(every_position(XyzSource(str(path))), values.astype(np.float32))


def test_a_packed_file_that_is_cut_gives_its_whole_frames(either_way, tmp_path):
    content = "\n".join([*dump(range(1, 31), 40), ""]).encode()
    (path := tmp_path / "run.lammpsdump.gz").write_bytes(gzip.compress(content)[:-200])
    (whole := tmp_path / "run.lammpsdump").write_bytes(content)
    assert_array_equal(every_position(DumpSource(str(path))), every_position(DumpSource(str(whole)))[:39])


@pytest.mark.parametrize(("suffix", "pack"), [("gz", gzip.compress), ("bz2", lambda x: bz2.compress(x, 1))])
def test_a_damaged_packed_file_is_named(tmp_path, suffix, pack):
    packed = pack("\n".join([*dump(range(1, 31), 100), ""]).encode())
    (path := tmp_path / f"run.lammpsdump.{suffix}").write_bytes(packed[:-900] + b"\xff" * 300 + packed[-600:])
    with pytest.raises(ValueError, match=r"Frame \d+ of .*run\.lammpsdump.* cannot be read"):
        DumpSource(str(path))


def test_what_is_no_plain_number_is_left_to_numpy(either_way, tmp_path):
    (path := tmp_path / "run.xyz").write_text("1\n\nC 1 2 3\n1\n\nC -nan inf 3\n1\n\nC 4 5 6\n")
    assert_allclose(every_position(XyzSource(str(path)))[:, 0], [[1, 2, 3], [np.nan, np.inf, 3], [4, 5, 6]])


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("1.0 Ar 3 2.0", "is damaged"),
        ("1.0 Ar 3 2.0-1.0 4.0 0", "is damaged"),
        ("1.0 Ar 3 2,5 4.0 0", "is damaged"),
        ("1.0 Ar 3 1e 4.0 0", "is damaged"),
        ("\0" * 20, "is damaged"),
        ("", "is damaged"),
        ("1.0 Ar 77 2.0 4.0 0", "holds other atoms"),
    ],
)
def test_a_damaged_frame_is_named(either_way, tmp_path, line, error):
    lines = dump(range(1, 6))
    lines[3 * 14 + 11] = line
    (path := tmp_path / "run.lammpsdump").write_text("\n".join([*lines, ""]))
    with pytest.raises((OSError, ValueError), match=rf"Frame 3 of .*run\.lammpsdump {error}"):
        Position(mda.Universe.empty(5).load_new(path, dt=0.001)).run(units="metal")
