import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import circmean, circstd

from mdacorrel import CorrelWarning, TimeSeries

WHOLE_DEGREES = st.lists(st.integers(-80, 80).map(lambda n: 15 * n), min_size=1, max_size=30)


def into(value, low, high):
    while value > high:
        value -= high - low
    while value < low:
        value += high - low
    return value


@given(WHOLE_DEGREES)
def test_unwrap_and_wrap_against_loops(q):
    series, path = TimeSeries(q, unit="deg"), [q[0]]
    for value in q[1:]:
        path.append(path[-1] + into(value - q[len(path) - 1], -180, 180))
    assert_array_equal(series.unwrap(), path)
    assert_array_equal(series.wrap(), [into(value, 0, 360) for value in q])
    assert_array_equal(series.wrap(-90, 90), [into(value, -90, 90) for value in q])


def test_unwrap_other_periods():
    assert_array_equal(TimeSeries([9, 1, 8], unit="Å").unwrap(10), [9, 11, 8])
    assert_allclose(TimeSeries([3, -3], unit="rad").unwrap(), [3, 2 * np.pi - 3])


def test_unwrap_like_charmm():
    assert_array_equal(TimeSeries([350, 10]).unwrap(like_charmm=True), [-10, 10])
    assert_array_equal(TimeSeries([170, -150, -110]).unwrap(like_charmm=True), [-190, -150, -110])
    far = np.arange(0, 700, 7)
    assert_array_equal(TimeSeries(far % 50).unwrap(50, like_charmm=True), far)  # 360 is no multiple of 50


def test_circular_statistics():
    values = (np.random.default_rng(0).normal([175, -60], 20, size=(200, 2)) + 180) % 360 - 180
    series = TimeSeries(values[..., None], unit="deg")
    assert_allclose(series.circular_mean(), circmean(values, 180, -180, axis=0))
    assert_allclose(series.circular_std(), circstd(values, 180, -180, axis=0))
    assert_allclose(np.radians(series).circular_std(), np.radians(series.circular_std()))
    assert_allclose(series.wrap_around_mean().std(), series.unwrap().std())
    assert np.isnan(TimeSeries([0, 180]).circular_mean())


def test_mean_of_angles_over_members():
    series = TimeSeries([[[179], [-177]]], unit="deg")
    assert_allclose(series.average_members(circular=True), [-179])
    with pytest.warns(CorrelWarning, match="circular=True"):
        assert_array_equal(series.average_members(), [1])


@pytest.mark.parametrize("method", ["subtract_mean", "moving_average", "derivative", "integrate"])
def test_plain_arithmetic_warns_of_a_wrapped_angle(method):
    series = TimeSeries([170, 179, -175], unit="deg")
    with pytest.warns(CorrelWarning, match="unwrap"):
        getattr(series, method)()
    assert len(getattr(series.unwrap(), method)()) == 3


def test_three_fold_transitions():
    report = TimeSeries([0, 60, 149, 80, 151, -170, -100, -60, 30, 31], unit="deg").transitions()
    assert (report.count, report.net_rotation, report.last_well, report.total) == (3, 360, 60, 3)
    assert_array_equal(report.wells, [np.nan, 60, 60, 60, 180, 180, 180, -60, -60, 60])


def test_wells_for_each_dihedral():
    values = np.tile([[0], [-100], [-170], [100]], 3)[..., None]
    report = np.radians(TimeSeries(values)).transitions(multiplicity=[2, 2, 3], phase=[180, 0, 180])
    assert_array_equal(report.count, [1, 1, 0])
    assert_array_equal(report.net_rotation, [-180, -180, 0])
    assert_array_equal(report.last_well, [180, 90, 180])


def test_a_dihedral_that_finds_no_well():
    report = TimeSeries([0, 10]).transitions()
    assert repr(report) == "Transitions(count=0, net_rotation=0, last_well=nan, total=0)"


@given(st.lists(st.integers(-18, 18).map(lambda n: 10 * n), min_size=1, max_size=40))
def test_transitions_against_a_loop(q):
    visited = [60 if 30 < x < 90 else -60 if -90 < x < -30 else 180 if abs(x) > 150 else None for x in q]
    wells = [well for well in visited if well is not None]
    assert TimeSeries(q).transitions().count == np.count_nonzero(np.diff(wells))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda v: v.unwrap(), "no period"),
        (lambda v: v.wrap(0), "both limits"),
        (lambda v: v.circular_mean(), "needs angles"),
        (lambda v: v.transitions(multiplicity=6), "2 or 3"),
        (lambda v: v.transitions(multiplicity=[3] * 5), "one number"),
    ],
)
def test_errors_name_the_cause(vectors, call, message):
    with pytest.raises(ValueError, match=message):
        call(vectors)
