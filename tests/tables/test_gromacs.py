"""Files exchanged with GROMACS itself."""

import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from MDAnalysisTests.datafiles import AUX_EDR

import mdacorrel as mc

needs_gmx = pytest.mark.skipif(not shutil.which("gmx"), reason="GROMACS is not installed")


def gmx(folder, *words, stdin=""):
    subprocess.run(["gmx", *words], cwd=folder, input=stdin, text=True, check=True, capture_output=True)


@needs_gmx
def test_edr_terms_have_gmx_energys_names_numbers_and_values(tmp_path):
    pytest.importorskip("pyedr")
    gmx(tmp_path, "energy", "-f", AUX_EDR, "-o", "e.xvg", stdin="2\nTemperature\nPres-XY\n\n")
    theirs = mc.read_series(tmp_path / "e.xvg")
    ours = mc.read_series(AUX_EDR, columns=[2, "temperature", "Pres-XY"])
    np.testing.assert_allclose(ours, theirs, atol=5e-7, rtol=0)
    assert (ours.components, ours.dt) == (theirs.components, theirs.dt)
    assert mc.read_series(tmp_path / "e.xvg", columns="Pres-XY").unit == "bar"
    assert mc.read_series(AUX_EDR, columns="Pres-XY").unit == "bar"


@needs_gmx
def test_gmx_analyze_reads_ours_and_we_read_its_sets(tmp_path):
    series = mc.TimeSeries(np.random.default_rng(0).normal(size=(200, 2)), dt=0.5, name="d", unit="Å")
    mc.write_series(series, tmp_path / "in.xvg")
    gmx(tmp_path, "analyze", "-f", "in.xvg", "-ac", "ac.xvg", "-nosubav", "-acflen", "20")
    theirs = mc.read_series(tmp_path / "ac.xvg", n_components=1)
    ours = mc.correlate(series.split_components()[1], n_lags=20)
    assert (theirs.shape, theirs.dt) == ((20, 2), 0.5)
    np.testing.assert_allclose(theirs[:, 1], ours, atol=1e-5)


def test_cut_packed_and_foreign_edr(tmp_path, capsys):
    pytest.importorskip("pyedr")
    data, path, whole = Path(AUX_EDR).read_bytes(), tmp_path / "a.edr", mc.read_series(AUX_EDR)
    path.write_bytes(gzip.compress(data))
    np.testing.assert_array_equal(mc.read_series(path), whole)
    path.write_bytes(data[:-10])
    with pytest.warns(mc.CorrelWarning, match="frame 3: the last frame is cut"):
        np.testing.assert_array_equal(mc.read_series(path), whole[:3])
    magic = (-7777777).to_bytes(4, "big", signed=True)
    damaged = [
        data[: data.index(magic) + at] + b"\x7f" + data[data.index(magic) + at + 1 :] for at in (0, 44, 52)
    ]
    for content in (b"", b"time,x\n0,1\n", data[:100], *damaged):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=r"frame \d: this is no GROMACS energy file"):
            mc.read_series(path)
    assert capsys.readouterr().out == ""


def test_missing_extra_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyedr.pyedr", None)
    with pytest.raises(ImportError, match=r"mdacorrel\[edr\]"):
        mc.read_series(AUX_EDR)
