import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mdacorrel import TimeSeries

STEPS = st.sampled_from([0.1, 0.2, 0.25, 1.0, 2.5])
STARTS = st.sampled_from([0, 7.5, 1e3, 1e5])


def at(times):
    return TimeSeries(np.zeros(len(times)), times=times)


@given(STEPS, STARTS, st.integers(30, 3000))
def test_float32_times_give_the_true_step(dt, t0, n):
    series = at(np.float32(t0 + dt * np.arange(n)))
    assert (series.dt, series.t0) == (dt, t0)
    assert len(series + TimeSeries(np.ones(n), dt, t0)) == n


@given(STEPS, STARTS, st.integers(1, 98), st.sampled_from([np.float32, np.float64]))
def test_one_lost_frame_is_found(dt, t0, lost, dtype):
    series = at(np.delete(t0 + dt * np.arange(100), lost).astype(dtype))
    assert not series.is_even
    with pytest.raises(ValueError, match=f"frames {lost - 1} and {lost} "):
        _ = series.dt
    assert series[:lost].is_even


@pytest.mark.parametrize("times", [[0, 1, 1, 2], [0, 1, 2, 0, 1], [3, 2, 1], [1, 2, 4, 8], [5, 5]])
def test_repeats_restarts_and_log_spacing_are_uneven(times):
    assert not at(times).is_even
    assert_array_equal(at(times).times, times)


def test_slow_drift_is_uneven():
    assert not at(np.cumsum(np.linspace(1, 1.001, 1000))).is_even


def test_times_printed_with_few_decimals_are_even():
    assert at(np.round(np.arange(301) / 3, 4)).dt == pytest.approx(1 / 3, rel=1e-12)


def test_uneven_clocks_a_frame_apart_do_not_combine():
    times = 1e6 + np.array([0, 0.1, 0.3, 0.4])
    assert_array_equal((at(times) + at(times)).times, times)
    with pytest.raises(ValueError, match="different clocks"):
        at(times) + at(times + 0.1)


def test_a_slice_of_one_frame_keeps_its_stride():
    assert TimeSeries([1, 2, 3], dt=0.5)[::4].dt == 2


def test_with_times():
    uneven = at([1, 2, 4])
    assert_array_equal(uneven.with_times(t0=0).times, [0, 1, 3])
    assert_array_equal(uneven.with_times(dt=2).times, [1, 3, 5])
    assert uneven.with_times([0, 3, 6]).dt == 3
