import numpy as np
import pytest
from scipy.signal import lfilter

import mdacorrel as mc


def relaxing(rng, *shape, memory=0.8):
    return lfilter([1], [1, -memory], rng.normal(size=(shape[0] + 50, *shape[1:])), axis=0)[50:]


def test_member_error_is_the_standard_error_of_the_mean():
    values = relaxing(np.random.default_rng(0), 200, 12, 3)
    each = np.asarray(mc.correlate(values, normalize=False, average=False))
    c = mc.correlate(values, normalize=False)
    assert c.error_source == "members"
    np.testing.assert_allclose(c.stderr, each.std(1, ddof=1) / np.sqrt(12))


@pytest.mark.parametrize("members", [1, 10])
@pytest.mark.parametrize("kind", ["product", "difference"])
def test_stated_error_is_the_scatter_between_runs(kind, members):
    rng, lags = np.random.default_rng(1), [1, 10, 100, 250]
    data = (
        relaxing(rng, 1024, 200, members, 1)
        if kind == "product"
        else relaxing(rng, 1024, 200, members, 1, memory=1)
    )
    runs = [mc.correlate(data[:, run], kind=kind, n_lags=256) for run in range(200)]
    scatter = np.std([np.asarray(c)[lags] for c in runs], axis=0)
    stated = np.sqrt(np.mean([c.stderr[lags] ** 2 for c in runs], axis=0))
    np.testing.assert_allclose(stated, scatter, rtol=0.2)  # 200 runs fix a scatter to about 6%


def test_members_that_move_together_are_not_trusted():
    rng = np.random.default_rng(2)
    values = relaxing(rng, 4000, 1, 1) + 0.1 * relaxing(rng, 4000, 20, 1)
    assert mc.correlate(values).error_source == "blocks"
    assert mc.correlate(values, errors="members").error_source == "members"


def test_no_error_is_nan():
    c = mc.correlate(np.arange(10.0), errors=None)
    assert c.error_source is None
    assert np.isnan(c.stderr).all()


def test_replicas_pool_their_origins_and_are_not_joined():
    rng = np.random.default_rng(3)
    runs = [relaxing(rng, n) for n in (100, 150, 300)]
    sums = np.array([sum(x[: len(x) - k] @ x[k:] for x in runs) for k in range(32)])
    counts = 550 - 3 * np.arange(32)
    c = mc.combine_replicas([mc.correlate(x) for x in runs])
    np.testing.assert_allclose(c, sums / counts / (sums[0] / 550), atol=1e-12)
    np.testing.assert_array_equal(c.counts, counts)
    assert len(c.jackknife()) == 48


def test_replica_error_is_their_scatter():
    runs = [mc.correlate(x, normalize=False) for x in relaxing(np.random.default_rng(4), 100, 5).T]
    c = mc.combine_replicas(runs)
    assert c.error_source == "replicas"
    np.testing.assert_allclose(c.stderr, np.std([np.asarray(run) for run in runs], 0, ddof=1) / np.sqrt(5))


def test_replicas_count_by_their_members():
    values = relaxing(np.random.default_rng(5), 100, 5, 3)
    pooled = mc.combine_replicas([mc.correlate(values[:, :1]), mc.correlate(values[:, 1:])])
    np.testing.assert_allclose(pooled, mc.correlate(values), atol=1e-12)


def test_unlike_replicas_are_refused():
    x = np.random.default_rng(6).normal(size=50)
    for other in (mc.correlate(x, dt=2), mc.correlate(x, kind="difference")):
        with pytest.raises(ValueError, match="Replica 1"):
            mc.combine_replicas([mc.correlate(x), other])
    with pytest.raises(TypeError, match="results of correlate"):
        mc.combine_replicas([x, x])
