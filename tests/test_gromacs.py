"""Our functions are those of the gmx tools, to the five decimals that they print."""

import re
import shutil
import subprocess

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdacorrel as mc
from benchmarks.harness import ONE_THREAD, process
from benchmarks.systems import simulate_water
from mdacorrel import data
from mdacorrel.analysis import (
    MSD,
    Conductivity,
    Dielectric,
    DihedralACF,
    DipoleACF,
    HydrogenBondACF,
    RotationalACF,
    VanHove,
    VelocityACF,
)

from .systems import write

pytestmark = pytest.mark.skipif(not shutil.which("gmx"), reason="needs GROMACS")
FIVE_DECIMALS = {"rtol": 0, "atol": 1e-5}  # half a unit of rounding, and gmx's single precision


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gmx")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")
        simulate_water(folder, edge=1.9, intervals=200, settling=100)
    return folder


@pytest.fixture(scope="module")
def u(folder):
    return mda.Universe(folder / "md.tpr", folder / "md.trr")


def gmx(folder, *words, atoms=None):
    """The first function in the file that the last word asks for."""
    if atoms is not None:
        (folder / "index.ndx").write_text("[ group ]\n" + "\n".join(map(str, np.ravel(atoms) + 1)) + "\n")
        words = (words[0], "-n", "index.ndx", *words[1:])
    process(["gmx", *words, "out.xvg"], stdin="0\n", cwd=folder, **ONE_THREAD)
    return np.loadtxt(folder / "out.xvg", comments=["#", "@", "&"])[:100, 1]


def ours(analysis):
    return analysis.run().results.correlation


FILES = ("-s", "md.tpr", "-f", "md.trr")


@pytest.mark.parametrize("order", [1, 2, 3])
def test_rotacf(folder, u, order):
    pairs = u.atoms.indices.reshape(-1, 3)[:, :2]
    expected = gmx(folder, "rotacf", *FILES, "-d", "-P", order, "-o", atoms=pairs)
    assert_allclose(
        ours(RotationalACF(u.atoms[pairs.ravel()], legendre=order, n_lags=100)), expected, **FIVE_DECIMALS
    )


def test_rotacf_of_planes(folder, u):
    expected = gmx(folder, "rotacf", *FILES, "-P", 2, "-o", atoms=u.atoms.indices)
    assert_allclose(ours(RotationalACF(u, normal=True, n_lags=100)), expected, **FIVE_DECIMALS)


def test_velacc(folder, u):
    oxygens = u.select_atoms("name OW")
    expected = gmx(folder, "velacc", *FILES, "-o", atoms=oxygens.indices)
    assert_allclose(ours(VelocityACF(oxygens, n_lags=100)), expected, **FIVE_DECIMALS)


def test_dipoles(folder, u):
    expected = gmx(folder, "dipoles", *FILES, "-corr", "mol", "-c")
    assert_allclose(ours(DipoleACF(u, n_lags=100)), expected, **FIVE_DECIMALS)
    expected = gmx(folder, "dipoles", *FILES, "-corr", "total", "-c")
    assert_allclose(ours(DipoleACF(u, compound=None, n_lags=100)), expected, **FIVE_DECIMALS)


def test_msd(folder, u):
    write(u, folder / "slow.trr", times=range(201))  # gmx msd 2022 fails on times that are not whole ps
    expected = gmx(folder, "msd", "-s", "md.tpr", "-f", "slow.trr", "-sel", "name OW", "-trestart", 1, "-o")
    assert_allclose(ours(MSD(u.select_atoms("name OW"), n_lags=100)), 100 * expected, rtol=1e-5)


def test_angle(tmp_path):
    peptide = mda.Universe(data.PSF, data.DCD)
    peptide.load_new(write(peptide, tmp_path / "run.trr", range(400)))
    angles = [group for group in peptide.residues.psi_selections() if group is not None]
    words = ("angle", "-f", "run.trr", "-type", "dihedral", "-avercorr", "-oc")
    expected = gmx(tmp_path, *words, atoms=[group.indices for group in angles])
    assert_allclose(ours(DihedralACF(angles, n_lags=100)), expected, **FIVE_DECIMALS)


def test_analyze(folder):
    process(["gmx", "energy", "-f", "md.edr", "-o", "p.xvg"], stdin="Pres-XY\n", cwd=folder, **ONE_THREAD)
    expected = gmx(folder, "analyze", "-f", "p.xvg", "-ac")
    pressure = mc.read_series(folder / "p.xvg")
    assert_allclose(mc.correlate(pressure, subtract_mean=True, n_lags=100), expected, **FIVE_DECIMALS)


def test_vanhove(folder, u):
    oxygens = u.select_atoms("name OW")
    gmx(folder, "vanhove", *FILES, "-fr", 50, "-nr", 2, "-or", atoms=oxygens.indices)
    expected = np.loadtxt(folder / "out.xvg", comments=["#", "@", "&"])[:, 1:] / 10  # from 1/nm
    found = np.asarray(VanHove(oxygens, lags=[50, 100]).run().results.distribution)
    assert_allclose(found[:30], expected[:30], rtol=0, atol=0.01 * expected.max())


@pytest.mark.parametrize("topology", ["md.tpr", "md.gro"])
def test_hbond(folder, topology):
    u = mda.Universe(folder / topology, folder / "md.trr")
    # gmx takes one frame too few, from each pair's first approach on. So it gets one more, without bonds.
    with mda.Writer(str(folder / "longer.trr"), len(u.atoms)) as writer:
        for _ in u.trajectory:
            writer.write(u.atoms)
        last = u.trajectory[-1]
        last.time, last.positions, last.dimensions[:3] = 1.608, 2 * last.positions, 2 * last.dimensions[:3]
        writer.write(u.atoms)
    words = ("hbond", "-s", "md.tpr", "-f", "longer.trr", "-nthreads", 1, "-num", "n.xvg", "-ac", "ac.xvg")
    process(["gmx", *words], stdin="SOL SOL\n", cwd=folder, **ONE_THREAD)
    count, function = (np.loadtxt(folder / name, comments=["#", "@"]) for name in ("n.xvg", "ac.xvg"))
    with pytest.warns(mc.CorrelWarning):  # the run is far too short for the times
        found = HydrogenBondACF(u, n_lags=100).run().results
    borderline = np.abs(np.asarray(found.count) - count[:-1, 1]).sum()  # gmx decides in single precision
    assert borderline <= 2 and count[-1, 1] == 0
    assert_allclose(found.correlation, function[:100, 2], rtol=0, atol=1e-5 + 6e-5 * borderline)


@pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")  # the run is far too short
def test_current_and_permittivity_of_a_salt_solution(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    simulate_water(tmp_path, edge=1.9, intervals=150, settling=100, salt=6)
    u = mda.Universe(tmp_path / "md.tpr", tmp_path / "md.trr")

    def printed(name, *words, group="0"):
        command = [str(word) for word in ("gmx", *words, *FILES, "-temp", 300)]
        done = subprocess.run(command, input=f"{group}\n", cwd=tmp_path, capture_output=True, text=True)
        return float(re.search(rf"{name} ?= ?(\S+)", done.stdout + done.stderr)[1])

    found = Conductivity(u, 300, fit_range=(0.2, 0.4 - 0.008)).run().results  # gmx leaves out the last lag
    expected = printed("sigma", "current", "-sh", 1, "-bfit", 0.201, "-efit", 0.401)
    assert found.conductivity == pytest.approx(expected, rel=1e-4, abs=1e-4)
    assert Dielectric(u, 300).run().results.permittivity == pytest.approx(printed("Epsilon", "dipoles"), 1e-5)
    water = Dielectric(u.select_atoms("resname SOL"), 300).run().results
    assert water.kirkwood == pytest.approx(printed("G_k", "dipoles", group="SOL"), 1e-4)
    assert water.kirkwood_infinite == pytest.approx(printed("g_k", "dipoles", group="SOL"), 1e-4)
    field = Dielectric(u.select_atoms("resname SOL"), 300, reaction_field=60).run().results
    for name, value in ("Epsilon", field.permittivity), ("g_k", field.kirkwood_infinite):
        assert value == pytest.approx(printed(name, "dipoles", "-epsilonRF", 60, group="SOL"), 1e-4)
