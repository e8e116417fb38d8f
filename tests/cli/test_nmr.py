"""The commands for tumbling and relaxation give what the library gives."""

from pathlib import Path

import MDAnalysis as mda
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mdacorrel as mc
from mdacorrel import data
from mdacorrel.analysis import IRED, NMRRelaxation, RotationalACF, RotationalDiffusion, find_bonds

pytestmark = pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")


@pytest.fixture(scope="module")
def u():
    return mda.Universe(data.PSF, data.DCD)


def table(path):
    return pd.read_csv(path, comment="#")


def test_nmr(command, u):
    printed = command("nmr PEPTIDE --tumbling 500 --n-exponentials 1 --plot").out
    expected = NMRRelaxation(u, proton_frequency=600, tumbling=500, n_exponentials=1).run().results.rates
    assert "600 MHz" in printed
    assert table("nmr.csv").resid.tolist() == [26, 27, 28, 29, 30]
    for name in ("s2", "r1", "r2", "noe"):
        assert_allclose(table("nmr.csv")[name], getattr(expected, name).value)
    assert Path("nmr.png").exists()
    assert "--bonds" in command("nmr PEPTIDE --nucleus 13C", 1).err


def test_ired(command, u):
    command("ired PEPTIDE --bonds 'N CA' H --window 100")
    expected = IRED(find_bonds(u, "N CA", "H"), window=100).run().results.s2
    assert_allclose(table("ired.csv").value, expected.value)


def test_tumbling(command, u):
    assert "anisotropy" in command("tumbling PEPTIDE --tensor d.csv --cutoff 4 --plot").out
    expected = RotationalDiffusion(u.select_atoms("name CA"), cutoff=4).run().results
    assert_allclose(table("d.csv").tau_c, expected.tau_c)
    assert_allclose(mc.read_series("tumbling.xvg"), expected.correlation, atol=1e-5)
    assert "--select" in command("tumbling PEPTIDE --orient 'name CA'", 1).err


def test_the_dipolar_function(command, u):
    command("rotacf PEPTIDE -g 'name HN' 'name CA' --dipolar -nonormalize -o c.csv")
    pairs = u.select_atoms("name HN"), u.select_atoms("name CA")
    expected = RotationalACF(*pairs, dipolar=True, normalize=False).run().results.correlation
    assert_allclose(mc.read_series("c.csv"), expected, atol=1e-12)
