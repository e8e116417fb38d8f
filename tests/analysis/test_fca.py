import tracemalloc

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.analysis.base import AnalysisBase
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from scipy.stats import differential_entropy
from sklearn.decomposition import PCA

from mdacorrel import art2, correlate, data, full_correlation_analysis
from mdacorrel.analysis import FCA, Collection, Covariance, ModeProjection, Position

from ..fca.cases import amari, well
from ..systems import each_frame, load, particles, write
from .test_covariance import fitted_backbone

TWO_PASSES = "1MB"


@pytest.fixture(scope="module")
def backbone():
    """The finished analysis, its atoms, and their positions as MDAnalysis fits them."""
    atoms = mda.Universe(data.PSF, data.DCD).select_atoms("backbone")
    return FCA(atoms, 4).run(), atoms, fitted_backbone()


def test_against_mdanalysis_fit_and_scikit_learn(backbone):
    analysis, _, positions = backbone
    found, table = analysis.results.modes, positions.reshape(2500, -1)
    assert_allclose(found.pca.modes, PCA(4, svd_solver="full").fit(table).components_, atol=1e-7)
    assert_allclose(found.modes, full_correlation_analysis(positions, 4).modes, atol=1e-5)
    assert_allclose(analysis.results.timeseries, (table - table.mean(0)) @ found.modes.T, atol=1e-6)
    assert analysis.results.series.dt == pytest.approx(0.4)
    assert "fitted on 20" in analysis.results.series.history[1]


@pytest.mark.parametrize("max_memory", [None, TWO_PASSES])
def test_every_back_end_and_a_collection(backbone, backend, max_memory):
    expected, atoms, _ = backbone
    analysis, beside = FCA(atoms, 4), Covariance(atoms)
    Collection(analysis, beside).run(max_memory=max_memory, **backend)
    assert_allclose(analysis.results.modes, expected.results.modes, atol=1e-7)
    assert_allclose(analysis.results.timeseries, expected.results.timeseries, atol=1e-6)
    assert_array_equal(analysis.times, expected.times)
    eigenvalues = np.linalg.eigvalsh(beside.results.covariance)[::-1]
    assert_allclose(analysis.results.modes.pca.variance, eigenvalues[:4])


@pytest.mark.parametrize("max_memory", [None, TWO_PASSES])
def test_mass_weighting(backbone, max_memory):
    atoms = backbone[1]
    found = FCA(atoms, 2, mass=True).run(max_memory=max_memory).results.modes
    table = (fitted_backbone(mass=True) * np.sqrt(atoms.masses)[:, None]).reshape(2500, -1)
    assert_allclose(found.pca.modes, PCA(2, svd_solver="full").fit(table).components_, atol=1e-7)
    assert_allclose(found.projections, (table - table.mean(0)) @ found.modes.T, atol=1e-5)
    assert_allclose(found.masses, atoms.masses)
    assert found.projections.unit == "Å u^0.5"


@pytest.mark.parametrize(("system", "selection"), [("adk", "name CA"), ("peptide", "not name H*")])
def test_the_information_falls_from_that_of_pca(system, selection, request):
    found = FCA(request.getfixturevalue(system).select_atoms(selection)).run().results.modes
    assert found.converged
    assert found.information_change[-1] < -0.3
    ours, start = (differential_entropy(np.asarray(modes.projections)).sum() for modes in (found, found.pca))
    assert ours < start - 0.3  # by SciPy's estimator, which uses spacings and no grid


def test_wells_hidden_in_a_tumbling_molecule():
    random, n = np.random.default_rng(0), 6000
    shape = random.normal(0, 10, (12, 3))
    rigid = [np.tile(axis, 12) for axis in np.eye(3)] + [np.cross(axis, shape).ravel() for axis in np.eye(3)]
    mixing = np.linalg.qr(np.column_stack([*rigid, random.normal(size=(36, 3))]))[0][:, 6:]
    sources = np.column_stack([well(random, a, n) for a in (0.95, 0.9, 0.85)])
    positions = shape + (sources @ mixing.T).reshape(n, 12, 3)
    positions = positions @ Rotation.random(n, random).as_matrix() + random.normal(0, 20, (n, 1, 3))
    found = FCA(particles(positions), 3).run(reference=shape).results.modes
    assert amari(found.modes, mixing) < 0.02 < 0.1 < amari(found.pca.modes, mixing)


def test_the_coordinates_are_not_kept():
    positions = np.random.default_rng(0).exponential(size=(20_000, 40, 3))
    analysis = FCA(particles(positions), 2, orient=False)
    analysis.run(stop=20)
    tracemalloc.start()
    analysis.run(max_memory="8MB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6 < positions.nbytes / 2


def test_a_repeated_frame_is_left_out_of_both_passes(peptide, tmp_path):
    u = load(peptide, Position(peptide).run(stop=400).results.timeseries)
    expected = FCA(u.select_atoms("name CA"), 2).run().results
    u.load_new(write(u, tmp_path / "run.trr", [*range(200), *range(199, 400)]))
    with pytest.warns(UserWarning, match="repeat"):
        found = FCA(u.select_atoms("name CA"), 2).run(max_memory="60kB").results
    assert_allclose(found.timeseries, expected.timeseries, atol=1e-3)


def test_frame_by_frame(adk):
    analysis = FCA(adk.select_atoms("name CA"), 2)
    expected = analysis.run().results.timeseries
    assert_allclose(AnalysisBase.run(analysis).results.timeseries, expected, atol=1e-7)


def test_projections_feed_clustering_and_correlation(backbone):
    analysis = backbone[0]
    assert art2(analysis, 8, max_iterations=99).labels.shape == (2500,)
    each = correlate(analysis, n_lags=4, average=False, normalize=False)
    assert_allclose(np.asarray(each)[0], analysis.results.modes.variance)


@pytest.mark.parametrize("mass", [False, True])
def test_modes_feed_mode_projection(peptide, mass):
    atoms = peptide.select_atoms("backbone")
    found = FCA(atoms, 2, mass=mass).run(step=10).results
    again = ModeProjection(atoms, found.modes)
    again.run(start=500, step=10, orient=atoms, orient_mass=mass, reference=found.reference)
    assert_allclose(again.results.timeseries, found.timeseries[50:], atol=1e-9)
    assert again.results.series.unit == found.series.unit


@pytest.mark.parametrize("name", ["mode.pdb", "mode.dcd", "mode.xtc"])
def test_a_mode_for_a_viewer(peptide, tmp_path, name):
    before, path = peptide.atoms.positions, tmp_path / name
    analysis = FCA(peptide, 2, mass=True).run(step=10, select="backbone")
    analysis.write_mode(1, path, n_frames=3, extent=(-6, 2))
    movie = mda.Universe(path) if name == "mode.pdb" else analysis.animate(0).load_new(path)
    assert_array_equal(movie.atoms.names, peptide.select_atoms("backbone").names)
    found = analysis.results.modes.project(each_frame(movie, lambda: movie.atoms.positions))
    assert_allclose(found, [[0, -6], [0, -2], [0, 2]], atol=0.05)
    assert_array_equal(peptide.atoms.positions, before)


def test_animate_spans_the_motion_of_a_principal_component(backbone):
    movie, pca = backbone[0].animate(0, pca=True), backbone[0].results.modes.pca
    along, seen = pca.project(each_frame(movie, lambda: movie.atoms.positions)), pca.projections
    assert_allclose(along.values[[0, -1], 0, 0], np.sort(seen.values[:, 0, 0])[[0, -1]], atol=1e-4)


def test_progress(adk, capsys):
    FCA(adk.select_atoms("name CA"), 2).run(verbose=True)
    shown = capsys.readouterr().err
    assert "98/98" in shown
    assert "sweep=" in shown


def test_bad_input(backbone, peptide, tmp_path):
    with pytest.raises(ValueError, match="n_modes"):
        FCA(peptide, 0)
    with pytest.raises(ValueError, match="too few"):
        FCA(peptide).run(stop=9)
    with pytest.raises(MemoryError, match="219 columns"):
        FCA(peptide).run(max_memory="100kB")
    with pytest.raises(ValueError, match=r"run\(\) first"):
        FCA(peptide).animate(0)
    with pytest.raises(ValueError, match="no mode 4"):
        backbone[0].write_mode(4, tmp_path / "mode.pdb")
    for name in ("mode.gro", "mode.what", "mode"):
        with pytest.raises(ValueError, match="several frames"):
            backbone[0].write_mode(0, tmp_path / name)
    assert not list(tmp_path.iterdir())
    peptide.atoms[3].mass = 0
    with pytest.raises(ValueError, match=f"{peptide.atoms[3].name} have no mass"):
        FCA(peptide, mass=True).run()
