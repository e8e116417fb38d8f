"""Order parameters against a plain loop, and leaflets across the faces of the box."""

import MDAnalysis as mda
import numpy as np
import pytest
from matplotlib.figure import Figure
from MDAnalysis.lib.distances import minimize_vectors
from MDAnalysisTests.datafiles import GRO_MEMPROT, XTC_MEMPROT, Martini_membrane_gro
from numpy.testing import assert_allclose

from mdacorrel import CorrelWarning, load, save
from mdacorrel.analysis import LipidOrder, find_bonds, find_leaflets

from ..systems import each_frame


@pytest.fixture(scope="module")
def membrane():
    return mda.Universe(GRO_MEMPROT, XTC_MEMPROT)


def test_order_parameters_match_a_loop(membrane):
    lipids = membrane.select_atoms("resname POPE")
    results = LipidOrder(find_bonds(lipids, "C2?*", "H")).run(n_parts=3).results
    assert results.order.members == tuple(f"POPE:C2{number}" for number in range(2, 19))
    for carbon, hydrogens in {
        "C25": ["H5R", "H5S"],
        "C29": ["H91"],
        "C218": ["H18R", "H18S", "H18T"],
    }.items():
        c, *others = (lipids.select_atoms(f"name {name}") for name in (carbon, *hydrogens))

        def measure(c=c, others=others):
            bonds = np.array(
                [minimize_vectors(h.positions - c.positions, membrane.dimensions) for h in others]
            )
            return (1.5 * bonds[..., 2] ** 2 / (bonds**2).sum(2) - 0.5).mean(0)

        each, ours = each_frame(membrane, measure), results.order[f"POPE:{carbon}"]
        assert_allclose(
            [ours, ours.stderr], [each.mean(), each.mean(0).std(ddof=1) / len(c) ** 0.5], atol=1e-5
        )
        column = results.order.members.index(f"POPE:{carbon}")
        assert_allclose(results.timeseries[:, column], each.mean(1), atol=1e-5)


def test_carbons_are_listed_by_lipid_and_chain(membrane, tmp_path):
    both = find_bonds(membrane.select_atoms("resname POPE POPG"), "C2?* C3?*", "H")
    save(LipidOrder(both).run().results.order, tmp_path / "order.npz")
    order = load(tmp_path / "order.npz")
    carbons = [f"C2{number}" for number in range(2, 19)] + [f"C3{number}" for number in range(2, 17)]
    table = order.to_dataframe()
    assert list(table.columns[:3]) == ["resname", "name", "value"]
    assert list(table["name"]) == 2 * carbons
    assert list(order.resname) == ["POPE"] * 32 + ["POPG"] * 32
    alone = LipidOrder(find_bonds(membrane.select_atoms("resname POPG"), "C32", "H")).run().results.order
    assert_allclose(order["POPG:C32"], alone[0])
    ax = order.plot(Figure().subplots())
    assert [label.get_text() for label in ax.get_xticklabels()] == carbons
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["POPE", "POPG"]
    assert_allclose(ax.containers[1].lines[0].get_ydata().astype(float), order.value[32:])


def test_each_hydrogen_and_each_normal(membrane):
    bonds = find_bonds(membrane.select_atoms("resname POPE POPG"), "C22", "H")
    orders = [LipidOrder(bonds, normal=axis, hydrogens=True).run().results.order for axis in "xyz"]
    assert orders[0].members == ("POPE:C22-H2R", "POPE:C22-H2S", "POPG:C22-H2R", "POPG:C22-H2S")
    assert_allclose(sum(order.value for order in orders), 0, atol=1e-12)


@pytest.mark.parametrize("shift", [0, 30, 55])
def test_leaflets_are_found_wherever_the_box_cuts_them(shift):
    u = mda.Universe(Martini_membrane_gro)
    heads = u.select_atoms("name PO4")
    above = heads.positions[:, 2] > u.atoms.centroid()[2]  # the file has the bilayer in the middle
    expected = heads[above], heads[~above]
    u.atoms.translate([7, 0, shift]).wrap()
    assert list(find_leaflets(heads)) == [group.residues.atoms for group in expected]
    with pytest.warns(CorrelWarning, match="not seem to be one flat bilayer across x"):
        find_leaflets(heads, "x")
