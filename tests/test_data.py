import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.analysis.dihedrals import Dihedral

from mdacorrel import TimeSeries
from mdacorrel.data import DCD, PSF


def test_the_demo_peptide_is_as_described():
    u = mda.Universe(PSF, DCD)
    assert u.select_atoms("segid MAIN and resid 28").residues.resnames.tolist() == ["TRP"]
    assert u.atoms.total_charge() == pytest.approx(0, abs=1e-6)
    assert (len(u.atoms), len(u.bonds), len(u.impropers), len(u.trajectory)) == (73, 74, 12, 2500)
    assert (u.trajectory[0].time, u.trajectory.dt) == pytest.approx((0.4, 0.4))
    assert np.fromfile(DCD, "<i4", 10)[9] == 3 * 73 - len(u.select_atoms("name H*"))
    chi1 = Dihedral([u.residues[2].chi1_selection()]).run(step=5).results.angles
    assert {-60, 60, 180} <= set(TimeSeries(chi1).transitions().wells)
