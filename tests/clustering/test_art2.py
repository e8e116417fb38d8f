import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from mdacorrel import CorrelWarning, TimeSeries, art2
from mdacorrel.clustering._stability import agreement

from .reference import difference, learning_pass, literal_art2


def blobs(n=400, features=3, spread=1.0, seed=0, states=4, width=10.0):
    random = np.random.default_rng(seed)
    truth = random.integers(states, size=n)
    return random.uniform(-width, width, (states, features))[truth] + random.normal(0, spread, (n, features))


def wrapped(angles):
    return (angles + 180) % 360 - 180


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The clusters had not settled")
        return art2(*arguments, **options)


def assert_same(found, expected, angular=False):
    assert_array_equal(found.labels.ravel(), expected.labels)
    assert_allclose(difference(found.centers, expected.centers, angular), 0, atol=1e-9)
    assert (found.converged, found.n_iterations) == (expected.converged, expected.n_iterations)
    for name in ("distances", "sizes", "cumulative_sizes", "std", "max_distances"):
        assert_allclose(np.ravel(getattr(found, name)), getattr(expected, name), atol=1e-9, err_msg=name)


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(1, 120),
    features=st.integers(1, 5),
    radius=st.floats(25, 260),
    kind=st.sampled_from(["plain", "angles", "mixed"]),
    program=st.booleans(),
)
def test_agrees_with_the_literal_loop(seed, n, features, radius, kind, program):
    data = wrapped(blobs(n, features, 40, seed, width=180))
    angular = np.arange(features) % 2 == 0 if kind == "mixed" else kind == "angles"
    radius /= np.sqrt(features) if program else 1
    found = quietly(data, radius, angular, 500, like_charmm=program, max_iterations=6)
    assert_same(found, literal_art2(data, radius, angular, program=program, most=6), angular)


@pytest.mark.parametrize(("angular", "radius"), [(False, 150), (True, 130), (True, 230)])
@pytest.mark.parametrize("walk", [False, True])
def test_learning_pass_is_exact_on_long_overlapping_data(angular, radius, walk):
    steps = np.random.default_rng(1).normal(size=(8000, 4))
    data = wrapped(np.cumsum(8 * steps, axis=0) if walk else 170 + 60 * steps)
    with pytest.warns(CorrelWarning, match="max_iterations=1"):
        found = art2(data, radius, angular, 500, max_iterations=1)
    labels, centers = learning_pass(data, radius, angular)
    assert_array_equal(found.labels, labels)
    assert_allclose(difference(found.centers, centers, angular), 0, atol=1e-9)
    assert np.isnan(found.shift)


def test_more_clusters_than_fit_in_a_byte():
    data = np.random.default_rng(2).uniform(size=(900, 2))
    found = quietly(data, 0.03, max_clusters=900, max_iterations=3)
    assert found.n_clusters > 256
    assert_same(found, literal_art2(data, 0.03, most=3))


@pytest.mark.parametrize("threads", ["1", "3"])
def test_refining_with_an_ample_radius_is_lloyds_method(threads, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    data = blobs(70_000, 3, 1.5)
    peer = KMeans(4, init=data[:4], n_init=1, tol=0, max_iter=300).fit(data)
    found = art2(data, 1e3, initial_centers=data[:4], max_error=0, max_iterations=300)
    assert_array_equal(found.labels, peer.labels_)
    assert_allclose(found.centers, peer.cluster_centers_, atol=1e-10)


@pytest.mark.parametrize(("offset", "scale"), [(1e8, 1.0), (0.0, 1e-25), (0.0, 1e25)])
def test_offset_and_scale_do_not_matter(offset, scale):
    data = blobs(spread=2.0)
    found = art2(data * scale + offset, 5 * scale, max_error=1e-3 * scale, max_iterations=60)
    assert_array_equal(found.labels, literal_art2(data, 5, most=60).labels)


@pytest.mark.parametrize("place", [7, 300])
@pytest.mark.parametrize("size", [1e7, 1e19])
def test_a_remote_outlier_costs_no_accuracy(place, size):
    data = blobs(spread=2.0)
    data[place] = size
    for most in (1, 20):
        assert_same(quietly(data, 5, max_iterations=most), literal_art2(data, 5, most=most))


def test_the_radius_is_inclusive_and_ties_go_to_the_first_cluster():
    assert art2([[0, 0], [3, 4]], 5).n_clusters == 1
    assert art2([[0, 0], [3, 4]], 4.999999999).n_clusters == 2
    assert_array_equal(art2([0, 2, 1], 1).labels, [0, 1, 0])
    assert_array_equal(art2([2, 0], 1).assign([1, 3, 3.0000001]), [0, 0, -1])


def test_a_state_across_180_degrees_is_one_cluster():
    angles = TimeSeries([178, -178, 176, -174, 60, 62], unit="deg")
    found = art2(angles, 20, angular=True)
    assert_allclose(found.centers, [[-179.5], [61]])
    assert_allclose(found.max_distances, [5.5, 1])
    assert art2([179, -179], 5, angular=True).centers[0, 0] == -180
    with pytest.warns(CorrelWarning, match="angular=True"):
        assert art2(angles, 20).n_clusters == 3


def test_per_feature_stretches_the_radius():
    data = blobs(features=4)
    assert_array_equal(art2(data, 2, per_feature=True).labels, art2(data, 4, max_error=0.002).labels)


def test_windows_and_frame_range():
    data = blobs(60, 7)
    found = quietly(TimeSeries(data, dt=2), 6, n_features=3, feature_step=2, start=10, stop=50)
    patterns = np.array([row[first : first + 3] for row in data[10:50] for first in (0, 2, 4)])
    assert_same(found, literal_art2(patterns, 6))
    assert found.labels.shape == (40, 3)
    assert_array_equal(found.window_starts, [0, 2, 4])
    assert_array_equal(found.frames, np.arange(10, 50))
    assert_array_equal(found.times, 2 * found.frames)
    for cluster, place in enumerate(zip(found.central_frames - 10, found.central_windows, strict=True)):
        assert found.labels[place] == cluster
        assert found.distances[place] == found.distances[found.labels == cluster].min()
    expected = np.zeros((found.n_clusters,) * 2)
    np.add.at(expected, (found.labels[:-1], found.labels[1:]), 1)
    assert_array_equal(found.transitions, expected)


def test_transitions_run_from_row_to_column():
    assert_array_equal(art2([0, 0, 0, 5, 5, 9], 1).transitions, [[2, 1, 0], [0, 1, 1], [0, 0, 0]])


def test_several_series():
    data = blobs(features=4)
    parts = [TimeSeries(data[:, 0], dt=2, name="a"), TimeSeries(data[:, 1:], dt=2, name="v")]
    found = art2(parts, 5)
    assert found.columns == ("a", "v 0", "v 1", "v 2")
    assert_array_equal(found.labels, art2(data, 5).labels)
    assert_array_equal(found.labels, art2(list(data.T), 5).labels)
    with pytest.raises(ValueError, match="different clocks"):
        art2([parts[0], parts[1].with_times(dt=3)], 5)
    with pytest.raises(ValueError, match="If its items are frames"):
        art2(list(data), 5)


@pytest.mark.parametrize("program", [False, True])
def test_initial_centres_that_miss_a_state_or_attract_nothing(program):
    data = blobs(60)
    initial = np.array([[1e30, 0, 0], data[0]])
    found = quietly(data, 3, max_clusters=80, initial_centers=initial, like_charmm=program)
    assert_same(found, literal_art2(data, 3, initial=initial, program=program))
    again = art2(data, 3, max_clusters=80, initial_centers=found, like_charmm=program)
    assert_array_equal(again.labels, found.labels)


def test_standardize_with_mixed_features():
    data = blobs(features=3) * [1000, 5, 0] + [0, 180, 0.1]
    spread = [data[:, 0].std(), data[:, 1].std(), 1]
    expected = art2(data / spread, 0.8)
    data[:, 1] = wrapped(data[:, 1])
    found = art2(data, 0.8, [False, True, False], standardize=True)
    assert_allclose(found.scale, spread)
    assert_array_equal(found.labels, expected.labels)
    assert_allclose(difference(found.centers, expected.centers * spread, [0, 1, 0]), 0, atol=1e-8)
    assert_array_equal(found.assign(data), found.labels)


def test_charmm_leaves_out_undefined_values():
    found = art2([1, 9999, 1.5, 7], 1, like_charmm=True)
    assert_array_equal(found.labels, [0, -1, 0, 1])
    assert_array_equal(found.central_frames, [0, 3])
    assert (found.n_patterns, found.transitions.sum(), found.stability(2).score) == (3, 1, 1)


def test_assign_data_that_hardly_vary():
    assert_array_equal(art2([[5, 0], [1, 1]], 2).assign([[0, 0], [0, 1e-9]]), [1, 1])


def test_assign():
    found = art2(TimeSeries([[170, 0], [0, 90]], unit="deg"), 30, angular=True)
    assert_array_equal(found.assign([[-175, 5], [10, 440], [60, 90]]), [0, 1, -1])
    assert_array_equal(found.assign([[60, 90]], within_radius=False), [1])
    with pytest.raises(ValueError, match="2 columns"):
        found.assign([170, 0])
    with pytest.raises(ValueError, match="clustered in deg"):
        found.assign(TimeSeries([[1, 0]], unit="rad"))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4)), min_size=1, max_size=30))
def test_adjusted_rand_index(pairs):
    first, second = (np.unique(labels, return_inverse=True)[1] for labels in zip(*pairs, strict=True))
    assert agreement(first, second)[0] == pytest.approx(adjusted_rand_score(first, second), abs=1e-12)


def test_stability_tells_states_from_a_continuum():
    states = art2(blobs(spread=0.2), 3).stability(4)
    assert (states.score, set(states.n_clusters), set(states.per_cluster)) == (1, {4}, {1})
    smear = quietly(np.random.default_rng(0).normal(size=(300, 6)), 3.0)
    assert smear.stability(4).score < 0.8
    assert_array_equal(smear.stability(2, seed=5).scores, smear.stability(2, seed=5).scores)
    assert "4 shuffles" in repr(states)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 0.1}, "Raise the radius .* or max_clusters"),
        ({"radius": 0.1, "initial_centers": [0, 0, 0]}, "max_clusters=50"),
        ({"radius": 0.1, "initial_centers": [0, 0, 0], "like_charmm": True}, "max_clusters=50"),
        ({"radius": -1}, "radius must be a positive"),
        ({"n_features": 4}, "only 3 columns"),
        ({"angular": [True]}, "each of the 3 features"),
        ({"start": 400}, "none of the 400 frames"),
        ({"initial_centers": [[0, 0]]}, r"shape \(clusters, 3\)"),
        ({"initial_centers": np.eye(3), "max_clusters": 2}, "raise max_clusters"),
        ({"max_error": -1}, "max_error"),
        ({"series": [1, np.nan]}, "frame 1"),
        ({"series": TimeSeries([1, 2], unit="Å"), "angular": True}, "is for angles"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        art2(**({"series": blobs(), "radius": 4} | options))


def test_memory_is_a_small_multiple_of_the_patterns():
    series = TimeSeries(blobs(100_000, 20, states=30))
    art2(series[:100], 12)
    tracemalloc.start()
    art2(series, 12)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * series.values.nbytes


def test_plots_repr_and_progress(capsys):
    found = pickle.loads(pickle.dumps(art2(TimeSeries(blobs(), unit="Å"), 5, verbose=True)))
    assert "ART-2'" in capsys.readouterr().err
    assert f"{found.n_clusters} of radius 5 from 400 patterns" in repr(found)
    assert [len(line.get_xdata()) for line in found.plot().lines] == list(found.sizes)
    ax = found.plot(features=(2, 0))
    assert_allclose([text.get_position() for text in ax.texts], found.centers[:, [2, 0]])
    with pytest.raises(ValueError, match="two numbers below 3"):
        found.plot(features=(0, 3))
