"""Whole scripts, against plain loops."""

from pathlib import Path

import numpy as np
import pytest
from MDAnalysis.analysis.align import rotation_matrix
from MDAnalysis.lib.distances import calc_dihedrals
from numpy.testing import assert_allclose

import mdacorrel as mc
from mdacorrel import charmmio
from mdacorrel.cli import main
from mdacorrel.data import DCD, PSF

from .conftest import write_dcd

EXAMPLES = Path(__file__).with_name("examples")


@pytest.fixture(scope="module")
def parts(tmp_path_factory, all_frames):
    """Five files, of steps 25010 to 32500."""
    folder = tmp_path_factory.mktemp("parts")
    return {
        51 + at: write_dcd(
            folder / f"{at}.trj", all_frames[150 * at : 150 * at + 150], first=25010 + 1500 * at
        )
        for at in range(5)
    }


@pytest.fixture
def atom(peptide, all_frames):
    return lambda resid, name: all_frames[
        99:600, peptide.select_atoms(f"resid {resid} and name {name}")[0].ix
    ]


def centred_torsion(*points):
    angles = np.degrees(calc_dihedrals(*points))
    return angles - angles.mean()


def lagged(a, b, term=np.multiply):
    return np.array([term(a[: len(a) - k], b[k:]).mean() for k in range(128)])


def test_autocorrelation(run, parts, atom):
    result = run(EXAMPLES / "torsion.inp", units=parts)
    psi = centred_torsion(atom(28, "N"), atom(28, "CA"), atom(28, "C"), atom(29, "N"))
    assert_allclose(np.loadtxt("fort.20").T, [52 + 0.02 * np.arange(501), psi], atol=1e-4)
    assert_allclose(np.loadtxt("fort.21").T, [0.02 * np.arange(128), lagged(psi, psi) / psi.var()], atol=1e-6)
    card = charmmio.read_card("fort.10")
    assert card.title[:2] == ("* PSI LESS ITS MEAN,", "* AS A CARD FILE")
    assert (card.columns[0].kind, card.columns[0].skip, card.columns[0].delta) == ("DIHE", 10, 0.002)
    assert_allclose(charmmio.read_file("fort.11").columns[0].values, result.correlation)
    assert isinstance(result.correlation, mc.Correlation)
    assert "CORRELATION TIME" in run.printed
    assert repr(result) == "<ScriptResult: series PSI, CORR; 4 files written>"


def test_cross_correlation(run, parts, atom):
    run(EXAMPLES / "cross.inp", units=parts)
    points = atom(27, "C"), atom(28, "N"), atom(28, "CA"), atom(28, "C"), atom(29, "N")
    expected = lagged(centred_torsion(*points[:4]), centred_torsion(*points[1:]))
    assert_allclose(charmmio.read_file("fort.11").columns[0].values, expected, atol=1e-3)
    assert_allclose(np.frombuffer(Path("fort.12").read_bytes()[-4 - 8 * 128 : -4]), expected, atol=1e-3)


def test_anisotropy(run, parts, atom):
    result = run(EXAMPLES / "anisotropy.inp", units=parts)
    u = 2 * atom(28, "NE1") - atom(28, "CZ3") - atom(28, "CE3")
    v = 2 * atom(28, "CD1") - atom(28, "CH2") - atom(28, "CZ3")
    u, v = (w / np.linalg.norm(w, axis=1, keepdims=True) for w in (u, v))
    assert_allclose(
        result.correlation, lagged(u, v, lambda a, b: 1.5 * (a * b).sum(1) ** 2 - 0.5), atol=1e-12
    )


def test_habits(run, monkeypatch, peptide, all_frames):
    monkeypatch.setenv("INPUTS", str(Path(PSF).parent))
    result = run.bare(EXAMPLES / "habits.inp")
    backbone = peptide.select_atoms("name CA N").ix
    centred = all_frames[:100, backbone] - all_frames[:100, backbone].mean(1, keepdims=True)
    turns = np.array([rotation_matrix(frame, centred[0])[0] for frame in centred])
    expected = []
    for resid in (27, 28, 29):
        n, h = peptide.select_atoms(f"resid {resid} and name N HN").ix
        u = np.einsum("fij,fj->fi", turns, all_frames[:100, h] - all_frames[:100, n])
        u /= np.linalg.norm(u, axis=1, keepdims=True)
        expected.append([resid, 1.5 * ((u @ u.T) ** 2).mean() - 0.5])
    assert_allclose(np.loadtxt("s2.dat"), expected, atol=2e-6)
    assert result.parameters["count"] == str(len(backbone))
    assert list(result.series) == ["0027", "0028", "0029"]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").replace(" ", "\t").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("DAVER", "DAVER ! Å, é \x85 -").encode("latin-1"),
        lambda text: text.lower().replace("\n*\n", "\n").encode(),
    ],
)
def test_scripts_as_editors_save_them(run, parts, save):
    expected = run(EXAMPLES / "cross.inp", units=parts).correlation
    Path("saved.inp").write_bytes(save((EXAMPLES / "cross.inp").read_text()))
    assert_allclose(run(Path("saved.inp"), units=parts).correlation, expected, rtol=0, atol=0)


def test_command_line(run, capsys):
    Path("a.inp").write_text(
        "correl\nenter d dist main @r n main @r c\ntraj firstu 51\nwrite d unit 9 dumb time\n"
    )
    words = ["run", "a.inp", "--topology", PSF, "--unit", f"51={DCD}", "r=28", "--unit", "9=d.dat"]
    assert main([*words, "--like-charmm"]) == 0
    assert np.loadtxt("d.dat").shape == (2500, 2)
    assert "Wrote d.dat" in capsys.readouterr().out
    for wrong, message in [
        (words[:6], "a.inp, line 2: The parameter 'r' has no value"),
        (words[:2] + words[4:], "--topology"),
        ([*words[:4], "r=28"], "--unit 51=FILE"),
        ([*words, "--unit", "x=y"], "N=FILE"),
        (["run", "absent.inp"], "absent.inp"),
    ]:
        assert main(wrong) == 1
        (line,) = capsys.readouterr().err.splitlines()
        assert message in line
