"""Operations that give a series, against plain loops, NumPy and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid, simpson

from mdacorrel import CorrelWarning, TimeSeries

NUMBERS = st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=30)


def length(q):
    return np.linalg.norm(q, axis=-1, keepdims=True)


@pytest.mark.parametrize(
    ("method", "options", "formula", "unit"),
    [
        ("subtract_mean", {}, lambda q: q - sum(q) / len(q), "Å"),
        ("subtract_first", {}, lambda q: q - q[0], "Å"),
        ("subtract_min", {}, lambda q: q - np.sort(q, axis=0)[0], "Å"),
        ("divide_by_first", {}, lambda q: q / q[0], ""),
        ("divide_by_first", {"like_charmm": True}, lambda q: q / length(q[0]), ""),
        ("divide_by_max", {}, lambda q: q / length(q).max(axis=0), ""),
        ("square", {}, lambda q: q * q, "Å^2"),
        ("square", {"like_charmm": True}, lambda q: length(q) ** 2 * [1, 0, 0], "Å^2"),
        ("abs", {}, np.abs, "Å"),
        ("abs", {"like_charmm": True}, lambda q: length(q) * [1, 0, 0], "Å"),
        ("sqrt", {}, np.vectorize(lambda x: math.sqrt(x) if x > 0 else -math.sqrt(-x)), "Å^0.5"),
        ("sqrt", {"negative": "zero"}, np.vectorize(lambda x: math.sqrt(max(x, 0))), "Å^0.5"),
        ("exp", {}, np.exp, ""),
        ("log", {"like_charmm": True}, np.vectorize(lambda x: math.log(max(x, 1e-12))), ""),
        ("heaviside", {}, lambda q: np.heaviside(q, 1), ""),
        ("zeros_like", {}, np.zeros_like, "Å"),
        ("normalize", {}, lambda q: q / length(q), ""),
        ("norm", {}, length, "Å"),
        ("integrate", {}, lambda q: cumulative_trapezoid(q, dx=0.5, axis=0, initial=0), "Å ps"),
        ("derivative", {}, lambda q: [2 * (q[k + 1] - q[k]) for k in [*range(22), 21]], "Å/ps"),
        ("moving_average", {}, lambda q: [q[: k + 1].mean(axis=0) for k in range(23)], "Å"),
        (
            "subtract_moving_average",
            {"n": 4},
            lambda q: [q[k] - q[: k + 1][-4:].mean(0) for k in range(23)],
            "Å",
        ),
        (
            "subtract_block_average",
            {"n": 4},
            lambda q: [q[k] - q[k - k % 4 :][:4].mean(0) for k in range(23)],
            "Å",
        ),
    ],
)
def test_formula_unit_clock_and_labels(vectors, method, options, formula, unit):
    result = getattr(vectors, method)(**options)
    assert_allclose(result.values, formula(vectors.values), atol=1e-13, rtol=0)
    assert (result.unit, result.name, result.members, len(result.history)) == (unit, "v", ("a", "b"), 1)
    assert_array_equal(result.times, vectors.times)


def test_trigonometry_follows_the_unit():
    angles = TimeSeries([0, 60, 90, 180], unit="deg")
    for series in (angles, angles.rename(unit=""), np.radians(angles)):
        assert_allclose(series.cos(), [1, 0.5, 0, -1], atol=1e-15)
        assert_allclose(series.cos2(), [2, -0.25, -1, 2])
    assert_allclose(angles.cos().arccos() - angles, 0, atol=1e-13)


def test_values_outside_a_domain():
    assert_array_equal(TimeSeries([1 + 1e-9]).arccos(), [0])
    with pytest.warns(CorrelWarning, match="clipped"):
        assert_array_equal(TimeSeries([-2]).arccos(), [180])
    with pytest.warns(CorrelWarning, match="first at frame 1"):
        assert_allclose(TimeSeries([1e-20, 0, -1]).log(), np.log([1e-20, 1e-12, 1e-12]))
    assert_allclose(TimeSeries([100]).exp(like_charmm=True), [math.exp(82)])
    assert_array_equal(TimeSeries([-3, 0, 2]).normalize(), [-1, 0, 1])
    assert_array_equal(TimeSeries([0, 1, 2, 3, np.nan]).between(1, 2), [0, 1, 1, 0, np.nan])
    assert_array_equal(TimeSeries([-1e-300, 0]).heaviside(), [0, 1])


def test_cosine_wave():
    assert_allclose(TimeSeries(np.ones(8), 0.1, 5).cosine_wave(2), [1, 0, -1, 0] * 2, atol=1e-15)


def test_products_of_vectors(vectors, others):
    v, w = vectors.values, others.values
    assert_allclose(vectors.dot(others), (v * w).sum(axis=2))
    assert_allclose(vectors.cross(w), np.cross(v, w))
    assert_allclose(vectors.angle_to(others).cos(), ((v / length(v)) * (w / length(w))).sum(axis=2))
    assert_allclose(vectors.dot([0, 0, 1]), v[..., 2])
    assert vectors.dot(others).unit == vectors.cross(others).unit == "Å^2/ps"
    assert others[:, 0].dot(vectors).members == ("a", "b")


def test_small_and_undefined_angles():
    assert TimeSeries([[1, 1e-10, 0]]).angle_to([1, 0, 0])[0] == pytest.approx(math.degrees(1e-10), abs=1e-20)
    with pytest.warns(CorrelWarning, match="zero at frame 1"):
        assert_allclose(TimeSeries([[0, 2, 0], [0, 0, 0]]).angle_to([1, 0, 0]), [90, np.nan])


def test_spherical():
    points = TimeSeries([[0, 2, 0], [-0.0, 0, -3], [-0.0, 0, -0.0], [1, -1, 2**0.5]])
    assert_allclose(points.to_spherical(), [[2, 90, 90], [3, 0, 180], [0, 0, 0], [2, -45, 45]])


@given(NUMBERS, st.integers(1, 35))
def test_windows_and_blocks(q, n):
    series = TimeSeries(q, 0.5, 3)
    assert_allclose(series.moving_average(n), [np.mean(q[: k + 1][-n:]) for k in range(len(q))], atol=1e-10)
    blocks = series.block_average(n, partial=True)
    assert_allclose(blocks, [np.mean(q[k : k + n]) for k in range(0, len(q), n)], atol=1e-10)
    assert (blocks.t0, blocks.dt) == (3, 0.5 * n)


def test_whole_centred_blocks(vectors):
    blocks = vectors.block_average(5, centered=True)
    assert_allclose(blocks, vectors.values[:20].reshape(4, 5, 2, 3).mean(axis=1))
    assert_allclose(blocks.times, vectors.times[:20].reshape(4, 5).mean(axis=1))


def test_a_wild_value_stays_within_its_window():
    assert_array_equal(TimeSeries([1e30, 1, 3, np.nan, 1, 3]).moving_average(2)[2:], [2, np.nan, np.nan, 2])


def test_average_members(vectors):
    v = vectors.values
    assert_allclose(vectors.average_members(), (v[:, 0] + v[:, 1]) / 2)
    assert_allclose(vectors.average_members(weights=[1, 3]), (v[:, 0] + 3 * v[:, 1]) / 4)


def test_simpson_rule_of_charmm(vectors):
    q, result = vectors.values, vectors.integrate(rule="simpson").values
    third = np.tensordot([8, 31, 21, 13, -1], q[:5], 1) * 0.5 / 24
    assert_allclose(result[1], np.tensordot([8, 23, -11, 5, -1], q[:5], 1) * 0.5 / 24)
    assert_allclose(result[3], third)
    for k in range(4, 23):
        expected = (
            third + simpson(q[3 : k + 1], dx=0.5, axis=0) if k % 2 else simpson(q[: k + 1], dx=0.5, axis=0)
        )
        assert_allclose(result[k], expected, atol=1e-13)


@pytest.mark.parametrize("n", range(1, 9))
def test_simpson_rule_is_exact_for_low_powers(n):
    t, power = 1 + 0.3 * np.arange(n), min(n - 1, 3)
    result = TimeSeries(t**power, dt=0.3).integrate(rule="simpson")
    assert_allclose(result, (t ** (power + 1) - 1) / (power + 1), atol=1e-13)


def test_calculus_on_uneven_times():
    t = np.array([0.0, 1, 3, 4, 8])
    assert_allclose(TimeSeries(2 * t, times=t).integrate(), t**2)
    assert_allclose(TimeSeries(t**2, times=t).derivative(), [1, 4, 7, 12, 12])
    assert_allclose(TimeSeries(t**2, times=t).derivative(rule="central")[1:-1], 2 * t[1:-1])


def test_histogram():
    series = TimeSeries([0, 0.5, 1, 4, 9], name="d", unit="Å")
    result = series.histogram(4, range=(0, 4))
    assert_allclose(result, [0.5, 0.25, 0, 0.25])
    assert (result.t0, result.dt, result.time_name, result.time_unit, result.unit) == (0.5, 1, "d", "Å", "")
    assert_allclose(series.histogram(4, range=(0, 4), count_outliers=True), [0.4, 0.2, 0, 0.2])
    weighted = series.histogram(2, range=(0, 4), weights=[1, 1, 1, 2, 5], count_outliers=True)
    assert_allclose(weighted, [0.3, 0.2])


def test_density_of_every_column(vectors):
    result, extent = vectors.histogram(7, density=True), (np.min(vectors), np.max(vectors))
    assert_allclose(result[:, 1, 2], np.histogram(vectors.values[:, 1, 2], 7, extent, density=True)[0])
    assert (result.unit, result.components) == ("1/Å", vectors.components)


def test_probability_has_one_more_value_than_subdivisions():
    result = TimeSeries([0, 0.4, 0.6, 1.2, 2]).probability(2)
    assert_allclose([result.times, np.asarray(result)], [[0, 1, 2], [0.4, 0.4, 0.2]])


GAPPED = TimeSeries([1, 2, 3, 4], times=[0, 1, 2, 5])
FLAT = TimeSeries([0, 0, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda v: v.cos(), "needs angles"),
        (lambda v: v.between(2, 1), "lower limit"),
        (lambda v: v.sqrt(negative="nan"), "signed"),
        (lambda v: v.cosine_wave(np.nan), "finite"),
        (lambda v: v.norm().cross(v), "3 components"),
        (lambda v: v.norm().to_spherical(), "3 components"),
        (lambda v: v.dot(v.norm()), "3 and 1 components"),
        (lambda v: v.block_average(24), "no whole block"),
        (lambda v: v.moving_average(0), "at least 1"),
        (lambda v: v.average_members(weights=[1]), "each of 2 members"),
        (lambda v: v[:1].derivative(), "two frames"),
        (lambda v: v[::-1].integrate(), "does not rise"),
        (lambda v: (v * np.nan).subtract_mean(), "frame 0 of member a"),
        (lambda v: v.histogram(range=(50, 60)), "Widen the range"),
        (lambda v: v.histogram(range=(1, 1)), "lower limit"),
        (lambda v: v.histogram(range=1), "pair"),
        (lambda v: v.norm().histogram(weights=v), "do not fit"),
        (lambda v: FLAT.probability(3), "Every value is 0"),
        (lambda v: FLAT.divide_by_first(), "it is zero"),
        (lambda v: FLAT.divide_by_max(), "it is zero"),
        (lambda v: GAPPED.moving_average(2), "first gap"),
        (lambda v: GAPPED.block_average(2), "first gap"),
        (lambda v: GAPPED.integrate(rule="simpson"), "first gap"),
    ],
)
def test_errors_name_the_cause(vectors, call, message):
    with pytest.raises(ValueError, match=message):
        call(vectors)
