from functools import reduce
from operator import add

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import constants
from scipy.special import digamma

from mdacorrel import CorrelWarning, TimeSeries
from mdacorrel.covariance import covariance_matrix, generalized_correlation
from mdacorrel.covariance._moments import Moments


def atoms(n=300, count=4, seed=0):
    random = np.random.default_rng(seed)
    return (random.normal(size=(n, 3 * count)) @ random.normal(size=(3 * count,) * 2)).reshape(n, count, 3)


@given(n=st.integers(2, 50), pieces=st.integers(1, 7), shift=st.floats(-1e7, 1e7), seed=st.integers(0, 99))
def test_matches_numpy_however_the_frames_are_split(n, pieces, shift, seed):
    table = atoms(n, 2, seed).reshape(n, -1)
    expected = np.cov(table.T, bias=True)
    assert_allclose(covariance_matrix(table + shift), expected, atol=1e-7)
    joined = reduce(add, map(Moments.of, np.array_split(table + shift, min(pieces, n))))
    assert_allclose(joined.products / joined.count, expected, atol=1e-7)
    assert_allclose(joined.mean - shift, table.mean(axis=0), atol=1e-7)


def test_a_long_series():
    table = np.random.default_rng(0).normal(size=(300_000, 8)).cumsum(axis=0)
    assert_allclose(covariance_matrix(table), np.cov(table.T, bias=True), rtol=1e-10)


def test_labels_and_units_of_several_series():
    data = atoms()
    a, b = (
        TimeSeries(data[:, i], name=name, unit="Å", components=["x", "y", "z"]) for i, name in enumerate("ab")
    )
    found = covariance_matrix([a, b])
    assert (found.members, found.columns[4], found.unit) == (("a", "b"), "b y", "Å^2")
    assert "6 columns over 300 frames" in repr(found)
    mixed = covariance_matrix([a, TimeSeries(data[:, 2, 0], name="T", unit="K")])
    assert (mixed.members, mixed.unit) == (("a x", "a y", "a z", "T"), "mixed")
    assert_allclose(mixed.cross_correlation(), np.corrcoef(np.c_[data[:, 0], data[:, 2, 0]].T))


def test_cross_correlation_against_a_loop():
    data = atoms()
    moves = (data - data.mean(axis=0)).transpose(1, 0, 2)
    expected = [[np.sum(a * b) / np.sqrt(np.sum(a * a) * np.sum(b * b)) for b in moves] for a in moves]
    assert_allclose(covariance_matrix(data).cross_correlation(), expected)


def test_entropy_of_one_mode():
    found = covariance_matrix([0.5, -0.5]).entropy(300, masses=4)
    assert (found.schlitter, found.quasiharmonic) == pytest.approx((15.9791, 15.9449), abs=5e-5)
    omega = np.sqrt(constants.k * 300 / (constants.u * 1e-20))
    assert_allclose(found.frequencies, omega / (200 * np.pi * constants.c))
    assert "15.9791" in repr(found)


def test_entropy_against_the_determinant_and_the_partition_function():
    data, masses = 0.05 * atoms(), np.array([1.0, 12, 14, 16])
    matrix = np.cov(data.reshape(300, -1).T, bias=True) * 1e-20 * masses.repeat(3) * constants.u
    thermal = constants.k * 250
    schlitter = np.linalg.slogdet(np.eye(12) + thermal * np.e**2 / constants.hbar**2 * matrix)[1] / 2
    quanta = constants.hbar / np.sqrt(thermal * np.linalg.eigvals(matrix).real)
    log_chances = np.log(-np.expm1(-quanta)) - np.arange(2000)[:, None] * quanta
    found = covariance_matrix(data).entropy(250, masses=masses)
    assert found.schlitter == pytest.approx(constants.R * schlitter)
    assert found.quasiharmonic == pytest.approx(-constants.R * np.sum(np.exp(log_chances) * log_chances))
    flat = covariance_matrix(data.reshape(300, -1)).entropy(250, masses=masses, n_modes=5)
    assert_allclose(flat.eigenvalues, found.eigenvalues[:5])


@given(st.floats(-12, 6))
def test_schlitter_is_never_the_smaller(exponent):
    found = covariance_matrix(np.array([1, -1]) * 10**exponent).entropy(300, masses=1)
    assert found.schlitter >= found.quasiharmonic * (1 - 1e-14) >= 0


def test_too_few_frames_for_an_entropy():
    with pytest.warns(CorrelWarning, match="only 4 of 6 modes"):
        assert len(covariance_matrix(atoms(5)).entropy(300, masses=12).eigenvalues) == 4


def test_generalized_correlation_of_known_couplings():
    x, z = np.random.default_rng(0).normal(size=(2, 2000, 3))
    data = np.stack([x, 0.8 * x + 0.6 * z, z, x**2 + 0.3 * z], axis=1)
    linear, full = (generalized_correlation(data, method=how).matrix[0] for how in ("linear", "neighbors"))
    assert linear[0] == full[0] == 1
    assert 0.785 < linear[1] < 0.815
    assert 0.765 < full[1] < 0.795
    assert max(linear[2], linear[3]) < 0.08
    assert full[2] < 0.12
    assert full[3] == pytest.approx(0.86, abs=0.015)


def test_linear_form_against_determinants():
    data = atoms()
    found = generalized_correlation(data).matrix
    for i, j in zip(*np.tril_indices(4, -1), strict=True):
        one, other, both = (np.linalg.det(np.cov(data[:, k].reshape(300, -1).T)) for k in (i, j, [i, j]))
        assert found[i, j] == pytest.approx(np.sqrt(1 - (both / one / other) ** (1 / 3)))
    assert_allclose(generalized_correlation(data[:, 0]), np.abs(np.corrcoef(data[:, 0].T)))


def test_perpendicular_motion_escapes_only_the_cross_correlation():
    x = np.random.default_rng(0).normal(size=(5000, 3))
    found = covariance_matrix(np.stack([x, np.roll(x, 1, axis=1)], axis=1))
    assert abs(found.cross_correlation().matrix[0, 1]) < 0.03
    assert found.generalized_correlation().matrix[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("repeats", [0, 30])
def test_neighbour_form_against_all_pairs_of_frames(repeats):
    data = atoms(200, 2)
    data[200 - repeats :] = data[:repeats]  # equal frames tie with each other
    data[:, 1] *= 1 + np.abs(data[:, 0])
    standard = (data - data.mean(axis=0)) / data.std(axis=0)
    apart = np.abs(standard[:, None] - standard).max(axis=3)
    apart[np.arange(200), np.arange(200)] = np.inf
    near = apart.max(axis=2).argsort(axis=1)[:, :4]
    reach = np.take_along_axis(apart, near[:, :, None], axis=1).max(axis=1)
    information = digamma(4) - 1 / 4 + digamma(200) - digamma((apart <= reach[:, None]).sum(1)).sum(1).mean()
    found = generalized_correlation(data, method="neighbors", n_neighbors=4)
    assert found.matrix[1, 0] == pytest.approx(np.sqrt(1 - np.exp(-2 * information / 3)), abs=1e-12)


def test_plots():
    found = covariance_matrix(TimeSeries(atoms(), members=list("abcd"), unit="Å"))
    assert found.plot().figure.axes[1].get_ylabel() == "covariance (Å²)"
    assert found.cross_correlation().plot().images[0].get_clim() == (-1, 1)
    ax = found.generalized_correlation().plot(vmin=0.2)
    assert ax.images[0].get_clim() == (0.2, 1)
    assert [label.get_text() for label in ax.get_xticklabels()] == list("abcd")


def test_wrapped_angles_draw_a_warning():
    with pytest.warns(CorrelWarning, match="'phi' seem to wrap"):
        covariance_matrix(TimeSeries([179, -179], name="phi", unit="deg"))


STILL = atoms() * np.array([1, 1, 0, 1])[:, None] + 0.1


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: covariance_matrix([[1, 2]]), "at least 2 frames"),
        (lambda: covariance_matrix([1, np.nan]), "frame 1"),
        (lambda: covariance_matrix(STILL).cross_correlation(), "'2' does not move"),
        (lambda: generalized_correlation(STILL), "'2' does not move"),
        (lambda: generalized_correlation(STILL, method="neighbors"), "'2' does not move"),
        (lambda: generalized_correlation(atoms(6)), "only 6 frames"),
        (lambda: generalized_correlation(atoms(6), method="neighbors"), "too few"),
        (lambda: generalized_correlation(atoms(), method="full"), "'neighbors'"),
        (lambda: covariance_matrix(atoms()).entropy(300), "masses="),
        (lambda: covariance_matrix(atoms()).entropy(300, masses=[1, 0, 1, 1]), "Mass number 1"),
        (lambda: covariance_matrix(atoms()).entropy(300, masses=[1, 1, 1]), "4 members"),
        (lambda: covariance_matrix(atoms()).entropy(0, masses=1), "temperature"),
        (lambda: covariance_matrix(TimeSeries(atoms(), unit="nm")).entropy(300, masses=1), "nm"),
    ],
)
def test_bad_input(job, message):
    with pytest.raises(ValueError, match=message):
        job()
