"""The commands for chosen lags, regions, van Hove and scattering give what the library gives."""

from pathlib import Path

import MDAnalysis as mda
import pytest
from numpy.testing import assert_allclose

import mdacorrel as mc
from mdacorrel.analysis import MSD, IntermediateScattering, RotationalACF, Shell, Slab, VanHove

pytestmark = pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")


@pytest.fixture
def u(water_files):
    return mda.Universe(water_files / "water.pqr", water_files / "water.trr")


def test_lags_and_regions(command, u):
    oxygens, first = u.atoms[::3], u.atoms[1:2]
    command("msd WATER -g 'name OW' --lags log --shell 'index 1' 9 --throughout -o a.csv")
    expected = MSD(oxygens, lags="log", within=Shell(first, 9), throughout=True).run().results.correlation
    assert_allclose(mc.read_series("a.csv"), expected, atol=1e-9)
    command("rotacf WATER -g 'name OW' 'name HW1' --lags 1 5 --slab z -4 4 --slab-center 'index 1' -o b.csv")
    expected = RotationalACF(oxygens, u.atoms[1::3], lags=[1, 5], within=Slab("z", -4, 4, center=first)).run()
    assert_allclose(mc.read_series("b.csv"), expected.results.correlation, atol=1e-9)
    assert "--shell or --slab" in command("msd WATER --throughout", 1).err


def test_van_hove(command, u):
    assert "non-Gaussian" in command("vanhove WATER --lags 2 20 --non-gaussian a.csv -o g.csv --plot").out
    expected = VanHove(u, lags=[2, 20]).run().results
    assert_allclose(mc.read_series("g.csv"), expected.distribution, atol=1e-9)
    assert_allclose(mc.read_series("a.csv"), expected.non_gaussian, atol=1e-9)
    assert Path("g.png").exists()


def test_scattering(command, u):
    command("scattering WATER --q 1 2 --max-vectors 3 --coherent f.csv --spectrum s.csv -o fs.csv --plot")
    expected = IntermediateScattering(u, [1, 2], max_vectors=3).run().results
    for path, name in (("fs", "incoherent"), ("f", "coherent"), ("s", "incoherent_spectrum")):
        assert_allclose(mc.read_series(f"{path}.csv"), expected[name], atol=1e-9)
    assert "--self-only" in command("scattering WATER --q-vector 0.1 0 0", 1).err
