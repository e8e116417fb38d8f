"""Each kernel gives what NumPy gives. Other tests hold both against closed forms and peers."""

import warnings
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel import _compiled
from mdacorrel.clustering._space import Space
from mdacorrel.fca import _density
from mdacorrel.frames.field import Field
from mdacorrel.geometry import vectors
from mdacorrel.geometry.fit import fitted_rmsd
from mdacorrel.geometry.internal import torsion
from mdacorrel.geometry.periodic import Box
from mdacorrel.geometry.strides import Strides
from mdacorrel.geometry.whole import Forest

pytestmark = pytest.mark.usefixtures("kernels")
RANDOM = st.integers(0, 2**32).map(np.random.default_rng)


def both_ways(function):
    with patch.object(_compiled, "enabled", False):
        expected = function()
    return function(), expected


def points(random, shape, scale=1.0):
    """Vectors in one of the two layouts."""
    result = vectors.empty(shape) if random.random() < 0.5 else np.empty((*shape, 3))
    result[...] = random.normal(0, scale, result.shape)
    return result


def boxes(random, n_frames):
    """Rectangular, skewed, or badly sheared; at times with an open direction."""
    lean = np.tril(random.uniform(-1, 1, (n_frames, 3, 3)), -1) * random.choice([0, 5, 30])
    cells = random.uniform(8, 15, (n_frames, 3, 1)) * np.eye(3) + lean
    cells[:, 2] *= random.random() < 0.8
    return Box(cells)


@given(RANDOM, st.sampled_from(["<f4", ">f4", "<f8"]), st.booleans(), st.sampled_from([1, 10.0, 0.1]))
def test_taking_atoms(random, dtype, planar, scale):
    strides = (1, 42) if planar else (3, 1)
    field = Field(random.normal(size=1000).astype(dtype), random.integers(0, 800, 5), *strides, scale)
    for atoms in (np.arange(3, 40), np.arange(0, 40, 3), random.integers(0, 40, (6, 4)), np.array([7])):
        assert_array_equal(*both_ways(lambda atoms=atoms: field.take(atoms)))
        less = random.integers(0, 40, atoms.shape)
        for found in both_ways(lambda atoms=atoms, less=less: field.take(atoms, less)):
            assert_array_equal(found, field.take(atoms) - field.take(less))


@given(RANDOM, st.sampled_from([0.5, 3, 100]), st.sampled_from([1, 4]))
def test_minimum_images(random, scale, n_cells):
    box, given = boxes(random, n_cells), points(random, (4, 37), scale)
    if n_cells == 1:
        expected = both_ways(lambda: Box(box.vectors.repeat(4, 0)).minimum_image(given))[1]
    else:
        expected = both_ways(lambda: box.minimum_image(given))[1]
    assert_allclose(box.minimum_image(given), expected, atol=1e-9)
    shift = box.image_shift(given)
    assert_allclose(given if shift is None else given - shift, expected, atol=1e-9)
    assert_allclose(box.shorten(given[:, ::2]), expected[:, ::2], atol=1e-9)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_vector_that_blew_up_spoils_no_other(value):
    box, given = Box(np.array([[[10.0, 0, 0], [5, 9, 0], [5, 3, 8]]])), np.full((1, 20, 3), 7.0)
    expected = box.minimum_image(given)
    given[0, 3, 1] = value
    assert_array_equal(np.delete(box.minimum_image(given), 3, 1), np.delete(expected, 3, 1))


@given(RANDOM, st.booleans())
def test_whole_molecules(random, in_order):
    nodes = np.arange(60)
    parents = np.where(random.random(60) < 0.1, nodes, (nodes * random.random(60)).astype(int))
    parents = parents if in_order else 59 - parents[::-1]
    forest, box = Forest(nodes, parents, np.flatnonzero(parents == nodes)), boxes(random, 3)
    given = points(random, (3, 60), 6)
    assert_allclose(*both_ways(lambda: forest.make_whole(given.copy("K"), box)), atol=1e-9)


@given(RANDOM, st.sampled_from([1, 3, 4, 5, 60, None]))
def test_sums_and_moments(random, size):
    given, weights = points(random, (3, 60)) + 100, random.random(60)
    starts = np.arange(0, 60, size) if size else np.unique([0, *random.integers(0, 60, 9)])
    assert_allclose(*both_ways(lambda: vectors.weighted_sums(given, weights, starts)), rtol=1e-13)
    assert_allclose(*both_ways(lambda: vectors.central_moments(given, weights)[0]), rtol=1e-12)
    assert_allclose(*both_ways(lambda: fitted_rmsd(given, given[0], weights)), atol=1e-11)
    assert_array_equal(*both_ways(lambda: Strides.of(given - 100).longest))
    vectors.copy_into(out := np.empty(given.shape), given)
    assert_array_equal(out, given)


def test_torsions_also_of_atoms_in_a_plane_or_on_a_line():
    steps = np.array(list(product([-1.0, 0.0, 1.0], repeat=9))).reshape(3, -1, 3, 3)
    for bonds in (steps, np.random.default_rng(0).normal(size=(2, 33, 3, 3))):
        assert_allclose(*both_ways(lambda b=bonds: torsion(*np.moveaxis(b, 2, 0))), atol=1e-11)


@given(
    RANDOM,
    st.integers(12, 700),
    st.integers(4, 21),
    st.sampled_from([{}, {"subtract_mean": True}, {"kind": "difference"}, {"legendre": 1}, {"legendre": 2}]),
    st.sampled_from([{"average": False}, {"errors": "blocks"}, {"errors": None}, {"origins": "equal"}]),
)
def test_autocorrelations(random, n_frames, n_members, function, sums):
    series = mc.TimeSeries(random.normal(0.3, 1, (n_frames, n_members, 3)).cumsum(0))
    options = {"n_lags": int(random.integers(5, n_frames // 2)), "normalize": False, **function, **sums}
    if "average" not in sums:
        options["weights"] = random.random(n_members)
    ours, expected = both_ways(lambda: mc.correlate(series, **options).values)
    assert_allclose(ours, expected, atol=1e-11 * np.abs(expected).max())


def test_a_large_member_does_not_swamp_its_neighbours(kernels):
    sizes = np.array([1e12, 1, 1, 1, 1e-12, 0, 1, 1])
    series = mc.TimeSeries(np.random.default_rng(0).normal(size=(50, 8, 1)) * sizes[:, None])
    with patch.object(kernels, "power_spectra", wraps=kernels.power_spectra) as kernel:
        ours, expected = both_ways(lambda: mc.correlate(series, average=False, normalize=False).values)
    assert kernel.called
    assert_allclose(ours, expected, rtol=1e-9)


def test_a_vector_without_direction_is_named():
    values = np.random.default_rng(0).normal(size=(50, 9, 3))
    values[20, 8] = 0
    with pytest.raises(ValueError, match="member 8 has length zero at frame 20"):
        mc.correlate(mc.TimeSeries(values), legendre=2, errors=None)


@given(RANDOM, st.integers(1, 19), st.sampled_from([True, False, None]), st.booleans())
def test_clusters(random, n_features, angular, like_charmm):
    patterns = random.normal(0, 25, (300, n_features)).cumsum(0)
    angular = random.random(n_features) < 0.5 if angular is None else angular
    options = {"angular": angular, "like_charmm": like_charmm, "max_clusters": 300, "max_iterations": 4}
    with warnings.catch_warnings(action="ignore"):
        ours, expected = both_ways(lambda: mc.art2(mc.TimeSeries(patterns), 70 * n_features**0.5, **options))
    assert_array_equal(ours.labels, expected.labels)
    assert_allclose(ours.centers, expected.centers, atol=1e-9)


@given(RANDOM, st.sampled_from([0.0, 8.0]))
def test_the_first_of_equally_near_centres_wins(random, period):
    space, centers = (
        Space(random.integers(0, 8, (200, 2)), np.full(2, period)),
        random.integers(0, 8, (21, 2)) * 1.0,
    )
    assert_array_equal(*both_ways(lambda: space.nearest(slice(0, 200), centers, 1.0)))
    assert_array_equal(*both_ways(lambda: space.count_within(centers, 5.0)))


@given(RANDOM, st.sampled_from([3, 50, 30_000]), st.booleans())
def test_entropies(random, n_frames, weighted):
    rows, shares = random.laplace(size=(3, 500)), random.dirichlet(np.ones(500)) if weighted else None
    assert_allclose(
        *both_ways(lambda: _density.entropies(rows, _density.line_grid(n_frames), shares)), atol=1e-12
    )
    assert_allclose(*both_ways(lambda: _density.pairwise_information(rows, 0)), atol=1e-12)
