"""The commands for lifetimes give what the library gives."""

from pathlib import Path

import MDAnalysis as mda
import pytest
from numpy.testing import assert_allclose

import mdacorrel as mc
from mdacorrel.analysis import ContactACF, HydrogenBondACF

pytestmark = pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")


@pytest.fixture
def u(water_files):
    return mda.Universe(water_files / "water.pqr", water_files / "water.trr")


def test_hbond(command, u):
    out = command("hbond WATER -r 6 -a 40 -nomerge --survival s.csv -num n.csv -o c.csv --plot").out
    expected = HydrogenBondACF(u, distance=6, angle=40, merge=False).run().results
    for path, name in (("c", "correlation"), ("s", "survival"), ("n", "count")):
        assert_allclose(mc.read_series(f"{path}.csv"), expected[name], atol=1e-9)
    assert "forward rate" in out
    assert Path("c.png").exists()


def test_contacts(command, u):
    command(
        "contacts WATER -g 'resid 1 2' all -r 7 --compound group residues --intermittency 1 --survival s.csv"
    )
    expected = ContactACF(u.atoms[:6], u, 7, compound=("group", "residues"), intermittency=1).run().results
    assert_allclose(mc.read_series("s.csv"), expected.survival, atol=1e-9)


def test_states(command):
    assert "state 2" in command("states in.csv --edges -1 1 -o s.csv --plot").out
    expected = mc.state_kinetics(mc.read_series("in.csv"), edges=[-1, 1])
    assert_allclose(mc.read_series("s.csv"), expected.survival, atol=1e-9)
