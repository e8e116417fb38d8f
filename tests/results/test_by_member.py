"""Results by member know their residues, and print, plot and write as a table."""

import copy
import pickle

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel._support.members import site_of
from mdacorrel.analysis import Dihedral, Vector

pytestmark = pytest.mark.filterwarnings("ignore:The P2 function has not decayed")


def bonds_of(resids, segments, names):
    """S² of random bonds, for each of which a residue number, a segment and an atom's name are given."""
    residues = list(dict.fromkeys(zip(segments, resids, strict=True)))
    chains = list(dict.fromkeys(segments))
    u = mda.Universe.empty(
        2 * len(resids),
        len(residues),
        len(chains),
        atom_resindex=np.repeat([residues.index(key) for key in zip(segments, resids, strict=True)], 2),
        residue_segindex=[chains.index(segment) for segment, _ in residues],
    )
    u.add_TopologyAttr("names", [atom for name in names for atom in (name, "H")])
    u.add_TopologyAttr("resids", [resid for _, resid in residues])
    u.add_TopologyAttr("resnames", ["TIP3"] * len(residues))
    u.add_TopologyAttr("segids", chains)
    u.load_new(np.random.default_rng(0).normal(size=(32, len(u.atoms), 3)), dt=1)
    return mc.order_parameter(Vector(u.atoms[::2], u.atoms[1::2]).run(dt=1))


@pytest.mark.parametrize("kind", ["s2", "times", "rates"])
def test_they_are_tuples_that_know_their_residues(results, universe, kind):
    found, atoms = results[kind], universe.select_atoms("name N")[: len(results[kind])]
    assert isinstance(found, tuple)
    for each in (found, pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        for table in (each, each.to_dataframe()):
            assert_array_equal(table.resid, atoms.resids)
            assert list(table.resname) == list(atoms.resnames)
            assert list(table.segid) == list(atoms.segids)


def test_a_tuple_of_atoms_belongs_to_the_residue_with_most_of_them(universe):
    residue = universe.residues[2]
    torsions = Dihedral([residue.phi_selection(), residue.psi_selection()]).run(stop=2).results.series
    assert [site_of(label)[1:] for label in torsions.members] == [
        (28, "TRP", "C-N-CA-C"),
        (28, "TRP", "N-CA-C-N"),
    ]


@pytest.mark.parametrize("suffix", ["npz", "csv", "xvg"])
def test_residues_survive_a_file_of_the_series(results, tmp_path, suffix):
    mc.write_series(results["series"], tmp_path / f"bonds.{suffix}")
    assert (
        mc.order_parameter(mc.read_series(tmp_path / f"bonds.{suffix}"))
        .to_dataframe()
        .equals(results["s2"].to_dataframe())
    )


def test_a_name_that_ends_in_a_digit_and_a_negative_number():
    table = bonds_of([-1, 12], "AB", "NN").to_dataframe()
    assert table[["segid", "resname", "resid"]].to_numpy().tolist() == [["A", "TIP3", -1], ["B", "TIP3", 12]]


def test_gathering_and_picking(results):
    s2, rates, times = results["s2"], results["rates"], results["times"]
    assert_array_equal(np.asarray(s2), s2.value)
    assert_array_equal(s2.stderr, [each.stderr for each in s2])
    assert_array_equal(rates.r1.value, [each.r1 for each in rates])
    assert_allclose(times.to("ns").stderr, times.stderr / 1000)
    assert (rates.r1.unit, s2[s2.resid > 28].members, s2[s2.members[1]]) == ("1/s", s2[3:].members, s2[1])
    with pytest.raises(AttributeError, match="each member"):
        s2.jackknife()


def test_members_without_a_topology_keep_their_labels(tmp_path):
    vectors = mc.TimeSeries(np.random.default_rng(1).normal(size=(64, 2, 3)), members=["=a,b", "c"])
    s2 = mc.order_parameter(vectors)
    assert [label.get_text() for label in s2.plot().get_xticklabels()] == ["=a,b", "c"]
    mc.write_series(s2, tmp_path / "s2.csv")
    assert list(pd.read_csv(tmp_path / "s2.csv", comment="#").member) == ["'=a,b", "c"]
    assert not hasattr(s2, "resid")


def test_printing(results):
    s2 = results["s2"]
    heading, *rows = str(s2).splitlines()
    assert heading.split() == ["resid", "resname", "name", "S²"]
    for row, each in zip(rows, s2, strict=False):
        assert row.split()[0] == str(site_of(each.member).resid)
        assert f"= {row.split('N-HN')[1].strip(' *')} (" in str(each)
        assert row.endswith("*") == bool(each.warnings)
    assert rows[-1].startswith("assumed: ")


@pytest.mark.parametrize(("suffix", "separator"), [("csv", ","), ("tsv", "\t")])
@pytest.mark.parametrize("container", [mc.ByMember, tuple, list])
def test_tables_hold_every_digit_and_no_time(results, tmp_path, suffix, separator, container):
    s2, path = results["s2"], tmp_path / f"s2.{suffix}"
    mc.write_series(container(s2), path)
    table = pd.read_csv(path, sep=separator, comment="#")
    assert list(table.columns[:6]) == ["resid", "resname", "segid", "name", "value", "stderr"]
    assert_allclose(
        table[["value", "stderr", "low", "high"]], np.c_[s2.value, s2.stderr, s2.interval], rtol=1e-12
    )
    assert "# assumed: " in path.read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="rows are no frames"):
        mc.read_series(path)


def test_other_formats(results, tmp_path):
    s2 = results["s2"]
    mc.write_series(s2, tmp_path / "s2.xvg")
    assert_array_equal(
        np.loadtxt(tmp_path / "s2.xvg", comments=list("#@")), np.c_[s2.resid, s2.value, s2.stderr]
    )
    mc.write_series(s2, tmp_path / "s2.dat", errors=False, precision=3)
    found = np.loadtxt(tmp_path / "s2.dat", usecols=(4, 5), quotechar='"')
    assert_allclose(found, np.c_[s2.value, s2.interval[:, 0]], rtol=5e-3)
    with pytest.raises(ValueError, match="holds series only"):
        mc.write_series(s2, tmp_path / "s2.card")
    assert not (tmp_path / "s2.card").exists()


def test_the_plot_has_the_values_and_their_errors(results):
    times = results["times"]
    ax = times.plot(unit="ns", ms=3)
    line, _, (bars,) = ax.containers[0]
    assert_allclose(line.get_xydata(), np.c_[times.resid, times.value / 1000])
    assert_allclose(np.ptp(np.array(bars.get_segments())[:, :, 1], axis=1), 2 * times.stderr / 1000)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("residue", "correlation time (ns)")
    assert [axes.get_ylabel() for axes in results["rates"].plot()] == ["R1 (1/s)", "R2 (1/s)", "NOE"]


def test_chains_gaps_and_several_bonds_in_a_residue():
    chains = bonds_of([1, 2, 4, 1, 2], "AAABB", "NNNNN").plot()
    assert [bars.get_label() for bars in chains.containers] == ["A", "B"]
    assert_array_equal(chains.containers[0].lines[0].get_xdata().astype(float), [1, 2, np.nan, 4])
    kinds = bonds_of([1, 1, 2, 2], "AAAA", "NCNC").plot()
    assert [bars.get_label() for bars in kinds.containers] == ["N-H", "C-H"]
    lipid = bonds_of([1, 1], "AA", ["C2", "C3"]).plot()
    assert [label.get_text() for label in lipid.get_xticklabels()] == ["C2-H", "C3-H"]
