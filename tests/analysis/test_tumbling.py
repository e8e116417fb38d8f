"""Tumbling, iRED, the dipolar function and relaxation by residue, against closed forms and cpptraj."""

import shutil
import subprocess
import warnings

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysisTests import datafiles
from numpy.testing import assert_allclose
from scipy.special import eval_legendre

import mdacorrel as mc
from mdacorrel.analysis import (
    IRED,
    Collection,
    NMRRelaxation,
    RotationalACF,
    RotationalDiffusion,
    Vector,
    find_bonds,
)
from mdacorrel.tumbling import DIRECTIONS, _tensors

from ..systems import SKEWED, load, on_disk, wrapped, write
from ..test_nmr import textbook
from .rotor import TILT, order_of, protein

PRINCIPAL = np.array([4e-3, 6e-3, 12e-3])


@pytest.fixture(scope="module")
def rotor():
    return protein(PRINCIPAL, 3000, count=30)[0]


def alphas(u):
    return u.select_atoms("name CA")


def amides(u):
    return find_bonds(u, "N", "H")


def positions(u):
    return u.trajectory.timeseries(order="fac").astype(float)


def test_the_tensor_of_an_anisotropic_rotor():
    u = protein(PRINCIPAL, 40000, count=6, dt=2.0)[0]
    found = RotationalDiffusion(alphas(u)).run().results
    tensor, truth = found.tensor, PRINCIPAL / 2
    numbers = (found.tau_c, tensor.dx, tensor.dy, tensor.dz, tensor.anisotropy)
    for number, value in zip(numbers, (1 / (2 * truth.sum()), *truth, 2.4), strict=True):
        assert abs(number - value) < 3 * number.stderr < 0.12 * value
    angles = np.degrees(np.arccos(np.abs(np.diag(tensor.axes @ TILT))))
    assert (angles < 3 * tensor.axis_errors).all()
    assert (np.abs(tensor.matrix - TILT * truth @ TILT.T) < 3.5 * tensor.stderr).all()
    # At short times, an axis turns about the two others.
    slopes = (1 - found.axis_correlation.values[1, :, 0]) / 2
    assert_allclose(slopes, 3 * (truth.sum() - truth), rtol=0.05)


def test_woessners_functions_of_a_symmetric_top_give_its_tensor_exactly():
    across, along, last = 0.01, 0.05, 30
    cos2 = (DIRECTIONS @ TILT[:, 2]) ** 2
    amplitudes = [(3 * cos2 - 1) ** 2 / 4, 3 * cos2 * (1 - cos2), 3 * (1 - cos2) ** 2 / 4]
    rates = [6 * across, 5 * across + along, 2 * across + 4 * along]
    p2 = np.exp(-np.outer(np.arange(last + 1), rates)) @ amplitudes
    integrals = p2.sum(0) - (p2[0] + p2[-1]) / 2
    assert_allclose(_tensors(integrals[None], last)[0], TILT * [across, across, along] @ TILT.T, atol=1e-12)


def test_ired_is_its_formula(rotor):
    x = positions(rotor)[:600]
    units = (x[:, 1::3] - x[:, ::3]) / 1.02
    p2 = eval_legendre(2, units @ units.swapaxes(1, 2))

    def order(matrix):
        values, modes = np.linalg.eigh(matrix)
        return 1 - modes[:, :-5] ** 2 @ values[:-5]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.CorrelWarning)  # so short a run has slow motion
        found = IRED(amides(rotor)).run(stop=600).results
    assert_allclose(found.matrix, p2.mean(0), atol=1e-5)
    assert_allclose(found.s2.value, order(p2.mean(0)), atol=1e-5)
    each = np.array([order(window.mean(0)) for window in np.split(p2, 6)])
    windowed = IRED(amides(rotor), window=100).run(stop=600).results.s2
    assert_allclose(windowed.value, each.mean(0), atol=1e-5)
    assert_allclose(windowed.stderr, each.std(0, ddof=1) / np.sqrt(6), atol=1e-5)


def test_ired_of_many_vectors_is_the_order_parameter():
    u, _, sites = protein(PRINCIPAL, 800, count=200, tau=1.0)
    assert np.abs(IRED(amides(u)).run().results.s2.value - order_of(sites)).mean() < 0.01


def test_the_dipolar_function_is_its_formula(rotor):
    x, (first, second) = positions(rotor)[:400], (rotor.atoms[[1, 4]], rotor.atoms[[10, 13]])
    vectors = x[:, first.indices] - x[:, second.indices]
    r = np.linalg.norm(vectors, axis=2)
    expected = [
        np.mean(eval_legendre(2, (vectors[:end] * vectors[k:]).sum(2) / product) / product**3)
        for k, end in zip(range(20), range(400, 0, -1), strict=False)
        for product in [r[:end] * r[k:]]
    ]
    options = {"dipolar": True, "normalize": False, "n_lags": 20}
    series = Vector(first, second).run(stop=400).results.series
    for found in (
        mc.correlate(series, **options),
        mc.correlate(series, series * 1, **options),
        RotationalACF(first, second, **options).run(stop=400).results.correlation,
    ):
        assert_allclose(np.ravel(found), expected, rtol=1e-5)
        assert found.unit == "1/Å^6"
    assert_allclose(mc.correlate(vectors, dipolar=True, n_lags=20), np.divide(expected, expected[0]))


def test_the_order_parameter_of_a_distance_that_jumps():
    lengths = np.random.default_rng(0).choice([2.0, 3.0], 20000)
    s2 = mc.order_parameter(mc.correlate(lengths[:, None] * [0, 0.6, 0.8], dipolar=True, n_lags=50, dt=1))
    assert abs(s2 - (2**-3 + 3**-3) ** 2 / (2 * (2**-6 + 3**-6))) < 3 * s2.stderr


@pytest.mark.skipif(not shutil.which("cpptraj"), reason="needs cpptraj")
def test_beside_cpptraj(tmp_path):
    rotor = protein([5e-3, 6e-3, 7e-3], 3000, count=30)[0]  # its formula is for a small anisotropy
    rotor.atoms.write(tmp_path / "p.pdb", bonds=None)
    write(rotor, tmp_path / "p.dcd")
    script = [
        *("parm p.pdb", "trajin p.dcd", "reference p.dcd 1", "vector pair @2 @11"),
        *(f"vector v{i} @{3 * i + 1} ired @{3 * i + 2}" for i in range(30)),
        *("matrix ired name M order 2", "diagmatrix M name V vecs 30"),
        "ired order 2 modes V orderparamfile s2.dat tstep 1 tcorr 5",
        *("timecorr vec1 pair order 2 tstep 1 tcorr 20 dplr out dplr.dat", "precision dplr.dat 20 14"),
        "rms R0 reference @CA savematrices",
        "rotdif rmatrix R0[RM] rseed 1 nvecs 100 dt 1 tf 20 ncorr 21 outfile rotdif.out",
    ]
    (tmp_path / "in").write_text("\n".join(script) + "\n")
    subprocess.run(["cpptraj", "-i", "in"], cwd=tmp_path, check=True, capture_output=True)

    assert_allclose(
        IRED(amides(rotor)).run().results.s2.value, np.loadtxt(tmp_path / "s2.dat")[:, 1], atol=1e-5
    )
    theirs = np.loadtxt(tmp_path / "dplr.dat")[:, 2]
    ours = RotationalACF(rotor.atoms[[1]], rotor.atoms[[10]], dipolar=True, normalize=False, n_lags=21).run()
    assert_allclose(np.ravel(ours.results.correlation), theirs, rtol=1e-5)
    theirs = np.loadtxt((tmp_path / "rotdif.out").read_text().partition("D_tensor\n")[2].splitlines()[:3])
    ours = RotationalDiffusion(alphas(rotor), cutoff=20).run().results.tensor
    assert_allclose(ours.matrix, theirs, atol=0.015 * ours.mean)


@pytest.fixture(scope="module")
def sphere():
    """τc is 4 ns, and the amides jump within 200 ps."""
    return protein([1 / 600] * 3, 20000, count=5, dt=40.0, tau=5.0)


@pytest.mark.parametrize("given", [None, 4000])
def test_rates_by_residue_are_those_of_lipari_and_szabo(sphere, given):
    u, _, sites = sphere
    found = NMRRelaxation(u, 14.1, tumbling=given, n_exponentials=1).run().results
    assert found.rates.resid.tolist() == [1, 2, 3, 4, 5]
    assert ("tensor" in found) == (given is None)
    for rates, s2 in zip(found.rates, order_of(sites), strict=True):
        terms = ((s2, 4e-9), (1 - s2, 1 / (1 / 4e-9 + 1 / 2e-10)))
        truths = textbook(
            lambda w, terms=terms: 0.4 * sum(a * t / (1 + (w * t) ** 2) for a, t in terms), 14.1
        )
        for number, truth in zip((rates.s2, rates.r1, rates.r2, rates.noe), (s2, *truths), strict=True):
            assert abs(number - truth) < 3.5 * number.stderr < 0.2 * max(truth, 1)
    assert (found.rates[0].r2.stderr > 0.02 * found.rates[0].r2) == (given is None)  # that of τc is in it


def test_one_slow_flip_is_not_taken_for_a_rigid_bond():
    noise, turned = 0.12 * np.random.default_rng(0).normal(size=(1400, 3)), np.arange(1400)[:, None] > 900
    p2 = mc.correlate(noise + np.where(turned, [1, 0, 0], [0, 0, 1]), legendre=2, n_lags=700, dt=1)
    with pytest.warns(mc.CorrelWarning, match="plateau"):
        s2, rates = mc.order_parameter(p2), mc.nmr_relaxation(p2, 14.1, tumbling=2000, n_exponentials=1)
    with pytest.warns(mc.CorrelWarning, match="plateau"):
        plain = mc.order_parameter(noise + np.where(turned, [1, 0, 0], [0, 0, 1]))
    assert abs(s2 - plain) < plain.stderr < plain - np.ravel(p2)[466:].mean()  # the late lags are too low
    assert rates.r2 < 0.5 * mc.nmr_relaxation(0.9 + 0.1 * np.eye(50)[0], 14.1, tumbling=2000, dt=1).r2


def test_bonds_that_a_pdb_file_lists_twice_count_once(rotor, tmp_path):
    rotor.atoms.write(tmp_path / "p.pdb", bonds="all")
    assert amides(mda.Universe(tmp_path / "p.pdb")).indices.tolist() == [[n, n + 1] for n in range(0, 90, 3)]


def test_amides_are_found_whatever_they_are_called():
    """Adenylate kinase has 214 residues, of which 10 are prolines; its hydrogens are HN or H."""
    for files in ((datafiles.PSF, datafiles.DCD), (datafiles.GRO, datafiles.XTC)):
        u = mda.Universe(*files)
        with pytest.warns(mc.CorrelWarning) as said:
            rates = NMRRelaxation(u.select_atoms("resid 1 8 9 214"), 14.1, tumbling=11000).run().results.rates
        assert list(zip(rates.resname, rates.resid, strict=True)) == [("ALA", 8), ("GLY", 214)]
        assert ((rates.s2.value > 0.2) & (rates.s2.value < 1)).all()
        assert any("shorter than τc" in str(each.message) for each in said)
        assert "shorter than τc" in rates[0].warnings[-1]


@pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")
def test_every_way_of_running_gives_the_same(rotor, tmp_path, client):
    def numbers(u, max_memory=None, **how):
        analyses = (
            RotationalDiffusion(alphas(u), max_memory=max_memory),
            IRED(amides(u)),
            IRED(amides(u), window=250),
            NMRRelaxation(u.residues[:2].atoms, 14.1, n_exponentials=1, max_memory=max_memory),
        )
        tumbling, whole, windows, nmr = (each.results for each in Collection(*analyses).run(stop=1000, **how))
        found = [tumbling.tau_c, tumbling.tensor.dz, *whole.s2, *windows.s2, *nmr.rates.s2, *nmr.rates.r2]
        return [(each.value, each.stderr) for each in found]

    expected, split = numbers(rotor), rotor.copy()
    load(split, wrapped(positions(rotor)[:1000], SKEWED), box=SKEWED)
    stored = on_disk(split, tmp_path / "split.trr")
    assert_allclose(numbers(stored), expected, rtol=2e-3)
    for how in ({"backend": "multiprocessing", "n_workers": 2, "n_parts": 7}, {"backend": client}):
        assert_allclose(numbers(stored, **how), expected, rtol=2e-3)
    assert_allclose(numbers(rotor, "400kB"), expected, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")
def test_results_are_tables_and_come_back_from_files(rotor, tmp_path):
    nmr = NMRRelaxation(rotor.residues[3].atoms, 14.1, n_exponentials=1)
    analyses = Collection(RotationalDiffusion(alphas(rotor)), IRED(amides(rotor)), nmr).run()
    for analysis, name in zip(analyses, ("tensor", "s2", "rates"), strict=True):
        mc.save(analysis.results, tmp_path / f"{name}.npz")
        back, result = mc.load(tmp_path / f"{name}.npz")[name], analysis.results[name]
        assert repr(back) == repr(result)
        assert back.to_dataframe().equals(result.to_dataframe())
        assert back.plot() is not None
    assert back.resid.tolist() == [4]
    assert "not isotropic" in back[0].warnings[-1]


def test_what_cannot_be_answered(rotor):
    fitted = protein([0] * 3, 500, wobble=0.001)[0]
    with pytest.warns(mc.CorrelWarning, match="was fitted"):
        RotationalDiffusion(alphas(fitted)).run()
    with pytest.raises(ValueError, match=r"was fitted.*tumbling="):
        NMRRelaxation(fitted, 14.1).run()
    with pytest.warns(mc.CorrelWarning, match="too short"):
        RotationalDiffusion(alphas(rotor)).run(stop=100)
    with pytest.warns(mc.CorrelWarning, match="more often"):
        RotationalDiffusion(alphas(rotor)).run(step=60)
    with pytest.warns(mc.CorrelWarning, match="cut-off"):
        RotationalDiffusion(alphas(protein([3e-4] * 3, 8000, wobble=0.4)[0])).run()
    with pytest.warns(mc.CorrelWarning, match="mostly noise"):
        RotationalDiffusion(alphas(rotor), cutoff=300).run()
    with pytest.raises(ValueError, match="more frames"):
        RotationalDiffusion(alphas(rotor)).run(stop=3)
    with pytest.warns(mc.CorrelWarning, match="misses 25% of the motion"):
        IRED(amides(rotor), window=4).run(stop=40)
    with pytest.raises(ValueError, match="on a line"):
        RotationalDiffusion(alphas(rotor)[:2]).run()
    with pytest.raises(ValueError, match="more than 5"):
        IRED(amides(rotor)[:5]).run()
    with pytest.warns(mc.CorrelWarning, match="only 10 vectors"):
        IRED(amides(rotor)[:10]).run()
    with pytest.raises(ValueError, match="whole run"):
        IRED(amides(rotor), window=5000).run()
    with pytest.raises(MemoryError, match="fewer vectors"):
        IRED(amides(rotor), max_memory="10kB").run()
    with pytest.raises(ValueError, match="proton_frequency"):
        NMRRelaxation(rotor, 600)
    with pytest.raises(ValueError, match="3 components"):
        mc.correlate(np.arange(1.0, 50), dipolar=True)
    with pytest.raises(ValueError, match="Leave out"):
        mc.correlate(np.ones((50, 3)), dipolar=True, legendre=1)
