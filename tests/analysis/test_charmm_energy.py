"""CHARMM's non-bonded options and parameter files, against plain loops over the formulas."""

import io
from itertools import product

import MDAnalysis as mda
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from MDAnalysis.lib.distances import calc_dihedrals, self_distance_array
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose

from mdacorrel import CorrelWarning, data
from mdacorrel.analysis import Dihedral, Energy, ForceField, Improper

from . import charmm, toy

pytest.importorskip("openmm")

CUT = "ctonnb 5 ctofnb 7.5"


@pytest.fixture(scope="module")
def universe(tmp_path_factory):
    path = tmp_path_factory.mktemp("toy") / "toy.psf"

    def make(x=toy.X, box=None, **structure):
        path.write_text(toy.psf_text(**structure))
        return mda.Universe(str(path), np.float32(x)[None], dimensions=box)

    return make


def kcal(what, text=None, **options):
    field = ForceField(io.StringIO(text or toy.parameter_text()), **options)
    return Energy(what, field).run().results.timeseries.item() / 4.184


@pytest.mark.parametrize("rdie", [False, True])
@pytest.mark.parametrize("elec", ["shift", "fshift", "switch", "fswitch"])
def test_each_coulomb_term(universe, elec, rdie):
    found = kcal(universe(), nonbonded=f"{CUT} {elec} novdw eps 2 e14fac 0.4 {'rdie' * rdie}")
    assert found == pytest.approx(toy.energy(elec, "novdw", eps=2, e14fac=0.4, rdie=rdie), rel=1e-9)


@pytest.mark.parametrize("geom", [False, True])
@pytest.mark.parametrize("vdw", ["vshift", "vswitch", "vfswitch"])
def test_each_lennard_jones_term(universe, vdw, geom):
    found = kcal(universe(), nonbonded=f"{CUT} {vdw} noelec {'geom' * geom}")
    assert found == pytest.approx(toy.energy("noelec", vdw, geom=geom), rel=1e-9)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.sampled_from(["shift", "fshift", "switch", "fswitch"]),
    st.sampled_from(["vshift", "vswitch", "vfswitch"]),
    st.floats(2, 9),
    st.floats(0.1, 4),
)
def test_any_cutoffs(universe, elec, vdw, on, width):
    found = kcal(universe(), nonbonded=f"{elec} {vdw}", switch=on, cutoff=on + width)
    assert found == pytest.approx(toy.energy(elec, vdw, on, on + width), abs=1e-7)


def test_a_switch_of_no_width(universe):
    found = kcal(universe(), nonbonded="switch vfswitch ctonnb 6 ctofnb 6")
    assert found == pytest.approx(toy.energy("switch", "vfswitch", 6, 6))


@pytest.mark.parametrize("mode", [0, 1, 2, 3, 4, 5, -2, -5])
def test_which_pairs_are_left_out(universe, mode):
    listed = [(0, 3), (0, 9), (2, 11)]
    found = kcal(universe(excluded=listed), nonbonded=f"{CUT} shift vshift e14fac 0.5 nbxmod {mode}")
    expected = toy.energy("shift", "vshift", e14fac=0.5, nbxmod=mode, excluded=listed * (mode >= 0))
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_lone_pair_has_the_exclusions_of_its_host(universe):
    more = f"\n{1:10}{3:10} !NUMLP NUMLPH\n 2 1 F 1.6 0.0 0.0\n 12 1 2\n"
    found = kcal(universe(more=more), nonbonded=f"{CUT} shift novdw")
    assert found == pytest.approx(toy.energy("shift", "novdw", excluded=[(0, 11), (1, 11), (2, 11)]))


def test_the_file_holds_the_defaults(universe):
    text = toy.parameter_text(
        "nbxm 5 atom rdiel shift vatom vdistance vswitch - ! on\ncutnb 9 ctofnb 7.5 -\n"
    )
    text = text.replace("-\n\n", "-\n ctonnb 5 eps 3 e14f 0.4 wmin 1.5 geom\n")
    options = {"eps": 3, "e14fac": 0.4, "geom": True}
    assert kcal(universe(), text, nonbonded="") == pytest.approx(
        toy.energy("shift", "vswitch", rdie=1, **options)
    )
    found = kcal(universe(), text, nonbonded="FSWITCH CDIE CTOFNB 8")
    assert found == pytest.approx(toy.energy("fswitch", "vswitch", off=8, **options))


def test_openmm_s_treatment_follows_the_force_field_too(universe):
    """Its Coulomb constant is 332.0637."""
    u, text = universe(), toy.parameter_text("e14f 0.4 geom cutnb 5")
    u.atoms[0].charge = -1
    expected = toy.energy(off=99, e14fac=0.4, geom=True, eps=332.0716 / 332.06371, charges=u.atoms.charges)
    assert kcal(u, text) == pytest.approx(expected, rel=1e-6)
    with pytest.warns(CorrelWarning, match="RDIElectric or EPS"):
        kcal(u, toy.parameter_text("rdie"))


def test_what_is_not_stated_is_said_to_be_assumed(universe):
    with pytest.warns(CorrelWarning, match="there is no cutoff"):
        run = Energy(universe(), ForceField(io.StringIO(toy.parameter_text()), nonbonded="")).run()
    assert run.results.timeseries.item() / 4.184 == pytest.approx(toy.energy(off=99))
    assert "no cutoff" in run.results.series.assumptions[0]
    with pytest.warns(CorrelWarning, match="7.5 Å, just below|SHIFT is|VSWITCH is|starts at 6.5") as caught:
        assert kcal(universe(), nonbonded="cutnb 8") == pytest.approx(toy.energy("shift", "vswitch", 6.5))
    assert len(caught) == 4


def test_images_in_a_skewed_cell(universe):
    box = [16, 17, 16.5, 80, 100, 75]
    expected = toy.energy("fshift", "vfswitch", cell=triclinic_vectors(box, dtype=np.float64))
    assert abs(expected - toy.energy("fshift", "vfswitch")) > 0.1
    assert kcal(universe(box=box), nonbonded=f"{CUT} fshift vfswitch") == pytest.approx(expected, rel=1e-6)


def test_no_pair_is_missed_in_a_small_skewed_cell(universe):
    rng = np.random.default_rng(0)
    for box in ([20, 29, 27, 75, 105, 70], [30, 21, 27, 105, 75, 110], [28, 27, 26, 70, 110, 108]):
        x = np.float32(rng.random((300, 3)) @ triclinic_vectors(box))
        r = self_distance_array(x, np.float32(box))
        u = universe(x, box, types=["ION"] * 300, charges=[1] * 300, bonds=[])
        found = kcal(u, nonbonded="switch novdw ctonnb 6.9 ctofnb 7")
        expected = sum(332.0716 * toy.coulomb(each, "switch", 1, 6.9, 7) for each in r[r < 7])
        assert found == pytest.approx(expected, rel=1e-5)


def test_an_atom_at_zero_keeps_its_pairs(universe):
    """Turning the cell into OpenMM's form leaves it a rounding error below zero."""
    box = [26, 27, 26.5, 80, 100, 75]
    assert kcal(universe(box=box), cutoff=7.5) == pytest.approx(
        kcal(universe(toy.X + 5, box), cutoff=7.5), abs=0.05
    )


def test_ewald_gives_the_madelung_constant(universe):
    sites = np.array(list(product(range(4), repeat=3)))
    signs = 1 - 2 * (sites.sum(1) % 2)
    u = universe(3.0 * sites, [12, 12, 12, 90, 90, 90], types=["ION"] * 64, charges=signs, bonds=[])
    found = kcal(u, nonbonded="ewald pmewald kappa 0.6 spline order 6 fftx 16 ctofnb 5.9 novdw eps 2")
    assert found == pytest.approx(-32 * 1.7475646 * 332.0716 / 3 / 2, rel=3e-6)


@pytest.mark.filterwarnings("ignore:Neither the parameter files")
@pytest.mark.parametrize("options", [{}, {"nonbonded": ""}])
def test_cosine_impropers_and_harmonic_dihedrals(universe, options):
    torsions = (
        "DIHE\nX CB NA X 1.5 0 20\nX NA CA X 0.5 -2 180\nX NA CA X 0.25 3 0\nIMPH\nCA X X CB 10.5 2 170"
    )
    text = toy.parameter_text(more=torsions)
    u = universe(NPHI=[(0, 1, 2, 3), (1, 2, 3, 4)], NIMPHI=[(5, 7, 6, 8)])
    a, b, c = (calc_dihedrals(*toy.X[list(atoms)]) for atoms in [(0, 1, 2, 3), (1, 2, 3, 4), (5, 7, 6, 8)])
    harmonic = 1.5 * np.angle(np.exp(1j * (a - np.radians(20)))) ** 2
    improper = 10.5 * (1 + np.cos(2 * c - np.radians(170)))
    cosines = 0.5 * (1 - np.cos(2 * b)) + 0.25 * (1 + np.cos(3 * b))
    assert kcal(Dihedral(u.atoms[:4]), text) == pytest.approx(harmonic, rel=1e-5)
    assert kcal(Improper(u.atoms[[5, 7, 6, 8]]), text) == pytest.approx(improper, rel=1e-5)
    found = kcal(u, text, **options) - kcal(universe(), text, **options)
    assert found == pytest.approx(harmonic + improper + cosines, rel=1e-5)


def test_bonded_terms_and_maps_match_openmm(peptide, tmp_path):
    from openmm import app

    text = charmm.parameter_text(peptide)
    energies = " ".join(map(str, np.random.default_rng(0).normal(size=16).round(3)))
    (path := tmp_path / "a.prm").write_text(text.replace(" ".join(["0.0"] * 16), energies))
    system = app.CharmmPsfFile(str(data.PSF)).createSystem(app.CharmmParameterSet(str(path)))
    assert any(
        type(force).__name__ == "CMAPTorsionForce" and force.getNumTorsions() for force in system.getForces()
    )
    system.removeForce(next(at for at, force in enumerate(system.getForces()) if force.getForceGroup() == 6))
    ours = Energy(peptide, ForceField(path, nonbonded="noelec novdw ctofnb 9")).run(stop=3).results.timeseries
    assert_allclose(ours, Energy(peptide, system).run(stop=3).results.timeseries, rtol=1e-10)


def test_atom_names_do_not_matter(universe):
    names = ["OM", "D1", "LP", *"ABCEFGHIJ"]
    assert kcal(universe(names=names), nonbonded=f"{CUT} shift vshift") == pytest.approx(
        toy.energy("shift", "vshift")
    )


@pytest.mark.filterwarnings("ignore:Neither the parameter files")
@pytest.mark.parametrize("options", [{}, {"nonbonded": ""}])
@pytest.mark.parametrize(
    ("entries", "depth"),
    [
        ("C* 0 -0.2 1.5", 0.2),
        ("* 0.0 -0.2 1.5", 0.2),
        ("C% 0 -0.2 1.5\nC+ 0 -0.8 1.5", 0.4),
        ("C# 0 -0.2 1.5\nCX 0 -0.8 1.5\nMASS -1 C* 12\nC* 0 -9 9", 0.4),
        ("C* 0 -0.2 1\nNBFIXES\nC% C1 -0.7 3", 0.7),
    ],
)
def test_wildcard_types(universe, entries, depth, options):
    u = universe([[0, 0, 0], [3, 0, 0]], types=["CX", "C1"], charges=[0, 0], bonds=[])
    assert kcal(u, f"NONB\n{entries}", **options) == pytest.approx(-depth)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("* title\n*\nBONDS\n! comment\nCA CB 300", "line 5: 'CA CB 300'.*a length"),
        ("BONDS\nCA CB 300 1\nANGELS", "line 3.*first four letters"),
        ("BNDS\nCA CB 300 1", "line 2.*no heading"),
        ("NONB -\n eps 1\nCA 0 -0.1 1.5 0 -0.1", "line 3.*1-4 pairs"),
        ("NONB\nCA 0 -0.1 nan", "line 2"),
        ("read para\nCMAP\nA B C D B C D E 2\n1 2 3\nEND", "line 5.*needs 4 energies"),
        ("MASS one CA 12", "line 1.*MASS needs"),
    ],
)
def test_a_faulty_file_is_named_with_its_line(tmp_path, text, message):
    (path := tmp_path / "bad.prm").write_text(text)
    with pytest.raises(ValueError, match=f"bad.prm, {message}"):
        ForceField(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("group", "GROUp"),
        ("lrc", "LRC"),
        ("extended", "EXTEnded"),
        ("mshift", "MSHIFT in nonbonded= is not supported"),
        ("eps", "lacks its number"),
        ("nbxmod 6", "-5 to 5"),
        ("cutnb 7", "at most CUTNB"),
        ("vswitch ctonnb 8", "at most CTOFNB"),
        ("ewald", "periodic cell"),
    ],
)
def test_what_cannot_be_followed_is_refused(universe, options, message):
    with pytest.raises(ValueError, match=message):
        kcal(universe(), nonbonded=f"{CUT} shift vshift {options}")
