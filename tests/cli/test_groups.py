"""Groups by name, and several selections in one pass."""

import json
import shutil
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from benchmarks.harness import ONE_THREAD, process
from mdacorrel import data
from mdacorrel.analysis import MSD, ContactACF, _runnable
from mdacorrel.cli._groups import default_groups
from mdacorrel.cli._index import read_index
from mdacorrel.cli._selections import Selector

pytestmark = pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")


@pytest.fixture
def u(water_files):
    return mda.Universe(water_files / "water.pqr", water_files / "water.trr")


@pytest.mark.skipif(not shutil.which("gmx"), reason="needs GROMACS")
@pytest.mark.parametrize("ligand", [False, True])
def test_the_groups_are_those_of_make_ndx(tmp_path, ligand):
    """A protein in water with ions. Versions of gmx differ in whether they list each ion."""
    whole = mda.Universe(pytest.importorskip("MDAnalysisTests.datafiles").GRO, to_guess=())
    if ligand:
        whole.residues[214].resname = "LIG"
    (whole.residues[:230] + whole.residues[-4:]).atoms.write(tmp_path / "a.gro")
    process(["gmx", "make_ndx", "-f", "a.gro"], stdin="q\n", cwd=tmp_path, **ONE_THREAD)
    u = mda.Universe(tmp_path / "a.gro", to_guess=())
    theirs, ours = dict(read_index(tmp_path / "index.ndx", len(u.atoms))), dict(default_groups(u))
    assert {*theirs, "NA+"} == set(ours)
    assert list(ours)[:14] == list(theirs)[:14]
    for name, indices in theirs.items():
        assert_array_equal(ours[name], indices, name)


def test_names_in_a_charmm_topology():
    u = mda.Universe(data.PSF)
    atoms = Selector(u, None).atoms
    for name, text in {
        "Protein-H": "mass 2 to 40",
        "c-alpha": "name CA",
        "Backbone": "name N CA C",
        "backbone": "name N CA C O",
        "4": "name N CA C",
        "MainChain+H": "name N CA C O HN",
        '(group "Protein-H") and resid 28': "resid 28 and not name H*",
    }.items():
        assert atoms(name) == u.select_atoms(text), name


def test_an_index_file_comes_first(u, tmp_path):
    (tmp_path / "a.ndx").write_text("[ SOL ]\n1 2 3\n")
    atoms = Selector(u, str(tmp_path / "a.ndx")).atoms
    assert [len(atoms(name)) for name in ("SOL", "0", "Water", "group SOL and name H*")] == [3, 3, 60, 2]
    with pytest.raises(ValueError, match="are: 0 SOL"):
        atoms("1")


def test_the_list_of_groups(command):
    assert command("groups -s BOX").out.splitlines()[1].split() == ["1", "Water", "60", "atoms"]
    assert "0 System, 1 Water, 2 SOL" in command("msd WATER -g Protein", 1).err


def test_several_selections_share_a_pass_and_a_file(command, u, monkeypatch):
    runs, run_all = [], _runnable.run_all
    monkeypatch.setattr(_runnable, "run_all", lambda *args, **more: runs.append(run_all(*args, **more)))
    found = json.loads(command("msd WATER -g SOL 'name OW' -o a.csv --numbers d.csv --json --plot").out)
    assert len(runs) == 1 and found["files"] == ["a.csv", "a.png", "d.csv"]
    table, numbers = (pd.read_csv(name, comment="#") for name in ("a.csv", "d.csv"))
    for at, (label, atoms) in enumerate({"SOL": u.atoms, "name OW": u.atoms[::3]}.items()):
        msd = MSD(atoms).run().results.correlation
        d = mc.einstein_diffusion(msd)
        columns = [f"{label}: MSD (Å^2)", f"stderr {label}: MSD (Å^2)"]
        assert_allclose(table[columns], np.c_[msd, msd.stderr], atol=1e-9)
        record, row = found["results"][at], numbers.iloc[at]
        assert record["selection"] == row.selection == label
        assert_allclose([record["value"], record["stderr"], *record["interval"]], [d, d.stderr, *d.interval])
        assert_allclose([row.value, row.stderr, row.low, row.high], [d, d.stderr, *d.interval])


def test_further_pairs_of_groups(command, u):
    command("contacts WATER -g 'name OW' 'name HW1' --also 'name HW2' -r 7 -o a.npz")
    expected = ContactACF(u.atoms[2::3], u.atoms[2::3], 7).run().results.correlation
    assert list(mc.load("a.npz")) == ["name OW with name HW1", "name HW2"]
    assert_allclose(mc.load("a.npz")["name HW2"].stderr, expected.stderr)


def test_tables_by_member_get_a_file_each(command):
    command("order WATER -g 'resid 1:5' 'resid 1-5' --bonds OW H --hydrogens -o s.xvg")
    assert {path.name for path in Path().glob("s_*")} == {"s_resid_1_5.xvg", "s_resid_1-5.xvg"}
    assert np.loadtxt("s_resid_1_5.xvg", comments=list("#@"))[:, 0].tolist() == [1, 2]
    Path("s_SOL.csv").write_text("[ SOL ]\n1 2 3\n")
    assert "an input" in command("order WATER -n s_SOL.csv -g SOL all --bonds OW H -o s.csv", 1).err


def test_order_and_diffusion_by_leaflet(command):
    """Rods along z above and along x below, in the same places in every frame but for a walk in x."""
    rod = {1: [[0, 0, 18], [0, 0, 10], [0, 0, 11.1]], -1: [[0, 0, -18], [0, 0, -10], [1.1, 0, -10]]}
    start = np.concatenate([np.add(rod[side], [8 * at, 0, 50]) for side in rod for at in range(4)])
    u = mda.Universe.empty(24, 8, atom_resindex=np.arange(24) // 3, trajectory=True)
    for name, values in {"names": ["P", "C1", "H1"] * 8, "resnames": ["LIP"] * 8, "resids": range(8)}.items():
        u.add_TopologyAttr(name, values)
    u.add_TopologyAttr("bonds", [(at + i, at + i + 1) for at in range(0, 24, 3) for i in (0, 1)])
    u.dimensions, u.atoms.positions = [32, 32, 100, 90, 90, 90], start
    u.atoms.write("a.pdb", bonds="all")
    with mda.Writer("a.trr", 24) as writer:
        for frame in range(16):
            u.atoms.positions = start + np.outer(start[:, 2] > 50, [0.5 * frame, 0, 0])
            u.trajectory.ts.time, u.trajectory.ts.data["step"] = frame, 500 * frame
            writer.write(u.atoms)
    line = "-s a.pdb -f a.trr -g LIP --leaflets 'name P'"
    found = json.loads(command(f"order {line} --json").out)["results"]
    assert [each["selection"] for each in found] == ["LIP, upper leaflet", "LIP, lower leaflet"]
    assert [each["value"] for each in found] == pytest.approx([1, -0.5])
    command(f"msd {line} -mol -lateral z -o a.csv")
    assert_allclose(mc.read_series("a.csv")[2], [1, 0], atol=1e-5)
