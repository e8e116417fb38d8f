"""No writer replaces an input, or leaves a cut file."""

import shutil
from contextlib import contextmanager

import MDAnalysis as mda
import numpy as np
import pytest

import mdacorrel as mc
from mdacorrel import data
from mdacorrel.analysis import FCA, RMSD


@pytest.fixture(scope="module")
def modes():
    return FCA(mda.Universe(data.PSF, data.DCD).select_atoms("name CA C N"), n_modes=2).run(stop=300)


@contextmanager
def room_for(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("missing", [1, 100, 1500])
@pytest.mark.parametrize("suffix", ["pdb", "dcd", "xtc", "trr", "ncdf", "csv", "xvg.gz", "npz"])
def test_a_full_disk_leaves_the_old_file(modes, tmp_path, suffix, missing):
    def write(path):
        if suffix in ("csv", "xvg.gz", "npz"):
            mc.write_series(modes, path)
        else:
            modes.write_mode(0, path)

    write(path := tmp_path / f"mode.{suffix}")
    size = path.stat().st_size
    path.write_text("old")
    with pytest.raises(OSError), room_for(size - missing):
        write(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_the_files_of_a_run_are_never_replaced(modes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    u = mda.Universe(shutil.copy(data.PSF, "top.psf"), shutil.copy(data.DCD, "run.dcd"))
    with pytest.warns(UserWarning):
        u.atoms.write("reference.pdb")
    (tmp_path / "link.dcd").symlink_to("run.dcd")
    series = RMSD(u.atoms).run(stop=5, reference=mda.Universe("reference.pdb")).results.series
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.chdir(tmp_path.parent)
    for path in before:
        with pytest.raises(ValueError, match="is an input"):
            mc.write_series(series, path, format="dat")
    for name in ("run.dcd", "link.dcd", "reference.pdb"):
        with pytest.raises(ValueError, match="is an input"):
            modes.write_mode(0, tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")
def test_an_output_can_be_written_again_but_not_by_what_has_read_it(modes, tmp_path):
    modes.write_mode(0, path := tmp_path / "mode.dcd", n_frames=200)
    movie = modes.animate(0).load_new(str(path))
    with pytest.raises(ValueError, match="is an input"):
        FCA(movie.atoms, n_modes=2).run().write_mode(0, path)
    modes.write_mode(1, path, n_frames=7)
    assert len(movie.load_new(str(path)).trajectory) == 7


def test_a_table_that_was_read_is_backed_up(tmp_path):
    (path := tmp_path / "a.csv").write_text(text := "time (ps),x\n0,1\n1,2\n2,4\n")
    doubled = 2 * mc.read_series(path)
    with pytest.warns(mc.CorrelWarning, match=r"kept as .*#a\.csv\.1#"):
        mc.write_series(doubled, path)
    assert (tmp_path / "#a.csv.1#").read_text() == text
    assert np.ravel(mc.read_series(path)).tolist() == [2, 4, 8]
    mc.write_series(doubled, path)  # it is an output now
    assert len(list(tmp_path.iterdir())) == 2
