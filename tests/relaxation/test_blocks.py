import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mdacorrel as mc
from mdacorrel.relaxation import block_error, effective_sample_size

from .processes import DT, ornstein_uhlenbeck, sampled


def test_given_size_is_the_error_of_the_block_means():
    x = ornstein_uhlenbeck(np.random.default_rng(0), 0.3, 3000)
    means = [x[start : start + 100].mean() for start in range(0, 3000, 100)]
    found = block_error(x, block_size=100)
    assert found.stderr == pytest.approx(stats.sem(means))
    assert found.interval == pytest.approx(stats.t.interval(0.95, 29, x.mean(), stats.sem(means)))


def test_intervals_hold_and_sample_size_is_the_known_one():
    found = block_error(ornstein_uhlenbeck(np.random.default_rng(1), 0.5, 8192, 100, 3))
    assert found.stderr.shape == (100, 3) and found.errors.shape == (len(found.block_sizes), 100, 3)
    assert 0.9 <= np.mean((found.interval[0] < 0) & (found.interval[1] > 0)) <= 0.99
    assert found.inefficiency.mean() == pytest.approx(2 * sampled(0.5) / DT, rel=0.05)


def test_weak_slow_motion_under_noise_is_found():
    rng = np.random.default_rng(2)
    x = rng.normal(size=200_000) + 0.1 * ornstein_uhlenbeck(rng, 30, 200_000)
    assert block_error(x).inefficiency == pytest.approx(7, rel=0.35)


@given(st.floats(-1e6, 1e6), st.floats(0.01, 100))
def test_sample_size_of_white_noise_ignores_offset_and_scale(offset, scale):
    x = np.random.default_rng(3).normal(size=4000)
    assert effective_sample_size(offset + scale * x) == pytest.approx(effective_sample_size(x), rel=1e-6)
    assert effective_sample_size(x) == pytest.approx(4000, rel=0.25)


def test_constant_has_no_error():
    found = block_error(np.full(100, 0.1))
    assert found.stderr == 0 and found.effective_samples == 100


def test_drift_and_wrapped_angles_warn():
    with pytest.warns(mc.CorrelWarning, match="still growing"):
        assert not block_error(np.arange(1000.0)).converged
    with pytest.warns(mc.CorrelWarning, match="half a turn"):
        block_error(mc.TimeSeries(np.random.default_rng(4).choice([-179.0, 179.0], 500), unit="deg"))


def test_bad_input():
    with pytest.raises(ValueError, match="at least 8 frames"):
        block_error(np.ones(5))
    with pytest.raises(ValueError, match="at most 10"):
        block_error(np.ones(20), block_size=11)
    with pytest.raises(ValueError, match="nan"):
        block_error(np.full(20, np.nan))


def test_plot_rings_the_size_used():
    found = block_error(np.random.default_rng(5).normal(size=(1000, 2)))
    np.testing.assert_allclose(found.plot().lines[-1].get_data(), [found.block_size, found.stderr])


@pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")
def test_frames_that_fill_no_block_count_too():
    late = np.repeat([0.0, 1.0], [224, 26])
    means = [*np.zeros(6), 26 / 58]
    expected = np.sqrt(np.cov(means, fweights=[32] * 6 + [58], bias=True) / 6)
    assert block_error(late, block_size=32).stderr == pytest.approx(expected)
    assert block_error(late).stderr > block_error(late[::-1]).stderr / 2
