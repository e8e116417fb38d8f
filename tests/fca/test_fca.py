import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter
from sklearn.decomposition import PCA

import mdacorrel
from mdacorrel import CorrelWarning, TimeSeries, art2, full_correlation_analysis
from mdacorrel.fca._density import entropy, pairwise_information

from .cases import amari, equal_variances, fastica, gaussian_control, hidden_wells, mix, well


def literal_entropy(points, nodes, sigma, cut):
    """Bin sample by sample, smooth, and average the interpolated log density. Points are (n, dimensions)."""
    taps = int(np.ceil(cut * sigma)) // 2 * 2 + 1
    margin = np.ceil(taps / 2) * np.ptp(points, axis=0) / nodes
    first, spacing = points.min(axis=0) - margin, (np.ptp(points, axis=0) + 2 * margin) / nodes
    binned = np.zeros((nodes,) * points.shape[1])
    for position in (points - first) / spacing:
        for corner in np.ndindex((2,) * points.shape[1]):
            node = position.astype(int) + corner
            binned[tuple(node)] += np.prod(1 - np.abs(position - node))
    density = gaussian_filter(binned, sigma, mode="constant", radius=taps // 2) / len(points) / spacing.prod()
    axes = [start + step * np.arange(nodes) for start, step in zip(first, spacing, strict=True)]
    return -np.log(RegularGridInterpolator(axes, density)(points)).mean()


def run(data, n_modes, **options):
    """The analysis, with the checks that hold for all data."""
    found = full_correlation_analysis(data, n_modes, **options)
    assert_allclose(found.modes @ found.modes.T, np.eye(found.n_modes), atol=1e-10)
    assert_allclose(found.rotation @ found.pca.modes, found.modes, atol=1e-12)
    assert_allclose(found.variance.sum(), found.pca.variance.sum(), rtol=1e-10)
    assert (np.diff(found.information_change) <= 0).all()
    assert (found.modes.max(axis=1) >= -found.modes.min(axis=1)).all()
    assert found.converged
    return found


@pytest.fixture(scope="module")
def wells():
    data, mixing = hidden_wells()
    return run(TimeSeries(data, dt=0.5, unit="Å"), 5), data, mixing


@pytest.mark.parametrize("n", [60, 700])
def test_estimators_against_plain_loops(n):
    random = np.random.default_rng(n)
    a = random.exponential(size=n)
    b, ratio = a**2 + random.normal(size=n), np.ceil(20000 / n)
    assert entropy(a) == pytest.approx(
        literal_entropy(a[:, None], 200, 5 + 5 * np.log10(ratio), 7), abs=1e-10
    )
    shuffled = b[np.random.default_rng(3).permutation(n)]
    apart, joint = (literal_entropy(np.c_[a, y], 100, 1 + 2 * np.log(ratio), 14) for y in (shuffled, b))
    assert pairwise_information(np.array([a, b]), 3)[1, 0] == pytest.approx(apart - joint, abs=1e-10)


def test_information_of_known_densities():
    random = np.random.default_rng(0)
    x, z, turn = *random.normal(size=(2, 10000)), random.uniform(0, 2 * np.pi, 10000)
    circle = np.array([np.cos(turn), np.sin(turn)]) + random.normal(0, 0.1, (2, 10000))
    information = pairwise_information(np.array([x, z, 0.8 * x + 0.6 * z, *circle]), 0)
    assert abs(information[0, 1]) < 0.003
    assert 0.48 < information[0, 2] < -np.log(0.6) + 0.01
    assert 0.61 < information[3, 4] < 0.65


def test_sources_of_equal_variance():
    data, mixing = equal_variances()
    found = run(data, 4)
    assert amari(found.modes, mixing) < amari(fastica(data, 4), mixing) < 0.02
    assert amari(found.pca.modes, mixing) > 0.15
    assert found.mutual_information.max() < 0.01 < found.pca.mutual_information.max()


def test_hidden_wells(wells):
    found, data, mixing = wells
    assert amari(found.modes, mixing) < 0.02 < amari(fastica(data, 5), mixing)
    assert amari(found.pca.modes, mixing) > 0.05
    assert_array_equal(np.abs(found.modes @ mixing).argmax(axis=1)[:3], [0, 1, 2])
    assert_allclose(found.anharmonicity[:3], [0.474, 0.189, 0.083], atol=0.05)


def test_gaussian_control():
    data, mixing = gaussian_control()
    found = run(data, 4, sort="variance")
    assert amari(found.modes, mixing) < 0.02 < amari(fastica(data, 4), mixing)
    assert_allclose(found.anharmonicity, 0, atol=0.01)
    assert_allclose(found.variance, [64, 16, 4, 1], rtol=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_the_binned_search_finds_the_minimum_of_the_samples(seed):
    random = np.random.default_rng(seed)
    data, _ = mix(random, [well(random, 0.9, 4000), random.exponential(size=4000)])
    found = run(data, 2)
    angles = np.linspace(0, np.pi, 720, endpoint=False)
    scan = np.array([entropy(data @ [np.cos(angle), np.sin(angle)]) for angle in angles])
    reached = sum(entropy(row) for row in np.asarray(found.projections).T)
    assert reached < (scan[:360] + scan[360:]).min() + 2e-4
    start = sum(entropy(row) for row in np.asarray(found.pca.projections).T)
    assert found.information_change[-1] == pytest.approx(reached - start, abs=1e-3)


@settings(max_examples=12)
@given(n=st.integers(10, 60), columns=st.integers(1, 80), seed=st.integers(0, 999), shift=st.floats(0, 1e6))
def test_starts_from_scikit_learns_components(n, columns, seed, shift):
    data = np.random.default_rng(seed).exponential(size=(n, columns))
    found, peer = run(data + shift, 3), PCA(min(3, columns), svd_solver="full").fit(data)
    assert_allclose(found.pca.modes, peer.components_, atol=1e-6)
    assert_allclose(found.pca.variance, peer.explained_variance_ * (n - 1) / n, rtol=1e-6)
    assert_allclose(found.projections.values[:, :, 0], (data - data.mean(0)) @ found.modes.T, atol=1e-6)


def test_null_components_are_left_out():
    a, b = np.random.default_rng(0).uniform(size=(2, 200))
    assert run([a, b, a + b, np.full(200, 0.1)], 8).n_modes == 2


def test_collectivity_counts_atoms():
    motion = np.random.default_rng(0).normal(size=(50, 1, 1))
    for moving, expected in ((1, 0), (2, 0.5), (4, 1)):
        shape = np.where(np.arange(4)[:, None] < moving, [[1, 2, 2], [3, 0, 0], [0, 3, 0], [2, 1, -2]], 0)
        assert run(motion * shape, 1).collectivity[0] == pytest.approx(expected, abs=1e-12)


def test_masses_weight_the_coordinates():
    data, masses = np.random.default_rng(0).uniform(size=(300, 2, 3)), np.array([1.0, 16.0])
    found = run(TimeSeries(data, unit="Å"), 3, masses=masses)
    assert_allclose(found.modes, run(data * np.sqrt(masses)[:, None], 3).modes, atol=1e-8)
    assert found.projections.unit == "Å u^0.5"
    assert_allclose(found.project(data), found.projections, atol=1e-12)
    along = found.project(found.path(1, n_frames=3, extent=(-2, 4)))
    assert_allclose(along, [[0, -2, 0], [0, 1, 0], [0, 4, 0]], atol=1e-12)


def test_projections_feed_clustering_and_correlation(wells):
    found, data, mixing = wells
    states = art2(found.projections[:, 0], 1.5, initial_centers=[-1, 1])
    side = data.reshape(len(data), -1) @ mixing[:, 0] > 0
    assert max(np.mean(states.labels == side), np.mean(states.labels != side)) > 0.99
    each = mdacorrel.correlate(found.projections, n_lags=3, average=False, normalize=False)
    assert_allclose(np.asarray(each)[0], found.variance)
    assert each.dt == 0.5
    assert mdacorrel.as_series(found) is found.projections


def test_suggested_pairs_share_information():
    random = np.random.default_rng(1)
    turn = random.uniform(0, 2 * np.pi, 4000)
    data = np.c_[5 * np.cos(turn), random.normal(0, 2, 4000), np.sin(turn)]
    pairs = run(data, 3, sort="variance").suggest_pairs(9)
    assert pairs[0] == (0, 2)
    assert len({frozenset(pair) for pair in pairs}) == len(pairs)


def test_free_energy_of_a_gaussian():
    found = run(np.random.default_rng(0).normal(size=(200_000, 2)) * [3, 1], 2, sort="variance")
    x, y, energy = found.free_energy(0, 1, temperature=300)
    expected = 2.494339 * np.add.outer(x**2 / 9, y**2) / 2
    assert_allclose(energy[expected < 5], expected[expected < 5], atol=0.3)
    assert np.isnan(energy[0, 0])


def test_plot_repr_and_progress(wells, capsys):
    found = wells[0]
    axes = found.plot()
    assert axes.shape == (2, 3)
    assert (axes[0, 0].get_xlabel(), axes[1, 0].get_xlabel()[:3]) == ("FCA 0 (Å)", "PCA")
    assert found.pca.plot((0, 1), temperature=300).shape == (1, 1)
    assert "5 modes of 60 columns from 10000 frames" in repr(found)
    full_correlation_analysis(wells[1][:200], 2, verbose=True)
    assert "sweep=" in capsys.readouterr().err
    with pytest.raises(ValueError, match="no mode 5"):
        found.plot([(0, 5)])
    with pytest.raises(ValueError, match="60 columns"):
        found.project(np.ones((4, 3)))


def test_warnings():
    with pytest.warns(CorrelWarning, match="Raise max_sweeps"):
        assert not full_correlation_analysis(equal_variances()[0], max_sweeps=1).converged
    with pytest.warns(CorrelWarning, match="sines and cosines"):
        full_correlation_analysis(TimeSeries([179, -179, 170] * 9, unit="deg"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"series": np.full((30, 2), 0.1)}, "constant"),
        ({"series": np.eye(4)}, "too few"),
        ({"series": np.full((30, 2), np.inf)}, "frame 0"),
        ({"n_modes": 0}, "n_modes"),
        ({"sort": "size"}, "'variance'"),
        ({"masses": [1, 2]}, "each of the 30 members"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        full_correlation_analysis(**({"series": np.eye(30)} | options))
