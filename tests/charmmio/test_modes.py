"""Normal-mode files that gfortran wrote."""

import io

import numpy as np
import pytest

from mdacorrel.charmmio import read_modes

from .cases import SAMPLES, TITLE


@pytest.mark.parametrize("name", ["modes.bin", "big-wide-modes.bin", "modes.card"])
def test_modes(name):
    modes = read_modes(SAMPLES / name)
    np.testing.assert_array_equal(modes.vectors.ravel(), [(-1) ** i * i / 32 for i in range(1, 19)])
    assert modes.vectors.shape == (2, 3, 3)
    assert modes.masses.tolist() == [15.9994, 1.008, 1.008]
    assert modes.frequencies == pytest.approx([-0.5 * 108.592, 34 * 108.592], rel=1e-5)
    assert list(modes.title[:2]) == TITLE
    assert repr(modes) == "<NormalModes: 2 modes of 3 atoms>"


@pytest.mark.parametrize("name", ["modes.bin", "modes.card"])
def test_cut_files(name):
    data = (SAMPLES / name).read_bytes()
    for size in range(len(data) - 1):
        with pytest.raises(ValueError, match=r"(line|record) \d+"):
            read_modes(io.BytesIO(data[:size]))


def test_foreign_files_and_false_counts():
    with pytest.raises(ValueError, match="record 1: this is no NMDS header"):
        read_modes(SAMPLES / "fortran.file")
    text = (SAMPLES / "modes.card").read_text()
    with pytest.raises(ValueError, match="line 5: the header gives 2 modes of 9 coordinates for 4 atoms"):
        read_modes(io.StringIO(text.replace("    2    9    3", "    2    9    4")))
    assert len(read_modes(io.StringIO(text.replace("    2    9    3", "    2*****    3"))).vectors) == 2
