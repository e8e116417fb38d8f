"""The kernels behind contacts, van Hove and scattering, against plain loops from the definitions."""

from itertools import product
from unittest.mock import patch

import MDAnalysis as mda
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel import _compiled
from mdacorrel.analysis import IntermediateScattering, VanHove
from mdacorrel.geometry.neighbours import close_pairs, pairs_between
from mdacorrel.geometry.reciprocal import phasors

from .test_kernels import RANDOM, both_ways, points


def in_order(frames, i, j, vectors):
    rows = np.column_stack([frames, i, j, vectors])
    return rows[np.lexsort(rows.round(6).T[::-1])]


def every_image(own, others, cells, reach):
    found = []
    for frame, cell in enumerate(np.zeros((len(own), 3, 3)) if cells is None else cells):
        offsets = (own if others is None else others)[frame] - own[frame, :, None]
        offsets -= np.rint(offsets @ np.linalg.pinv(cell)) @ cell
        steps = np.array(list(product(*(range(-3, 4) if vector.any() else [0] for vector in cell)))) @ cell
        vectors = offsets[:, :, None] + steps
        i, j, image = np.nonzero(np.linalg.norm(vectors, axis=-1) <= reach)
        kept = (i != j) | (others is not None)
        found.append([part[kept] for part in (np.full(len(i), frame), i, j, vectors[i, j, image])])
    return map(np.concatenate, zip(*found, strict=True))


@given(RANDOM, st.sampled_from([0.01, 2, 4.5, 11]), st.booleans(), st.integers(1, 3), st.booleans())
def test_pairs_in_any_cell(random, reach, same, n_frames, compiled):
    lean = np.tril(random.uniform(-4, 4, (n_frames, 3, 3)), -1) * random.integers(2)
    cells = (random.uniform(8, 15, (n_frames, 3, 1)) * np.eye(3) + lean) * (random.random((3, 1)) < 0.8)
    cells = None if random.random() < 0.2 else cells
    own, others = points(random, (n_frames, 15), 9), None if same else points(random, (n_frames, 11), 9)
    with patch.object(_compiled, "enabled", compiled and _compiled.enabled):
        found = in_order(*pairs_between(own, others, cells, reach))
    assert_allclose(found, in_order(*every_image(own, others, cells, reach)), atol=1e-10)


def test_many_pairs_after_a_frame_without_any(kernels):
    given = np.random.default_rng(0).uniform(0, 1, (2, 2000, 3)) * np.array([1e5, 30])[:, None, None]
    assert_allclose(*both_ways(lambda: in_order(*pairs_between(given, None, None, 3.0))), atol=1e-12)


@pytest.mark.parametrize("cell", [None, 10 * np.eye(3)])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_point_that_blew_up_spoils_no_pair(kernels, cell, value):
    pairs, lengths = close_pairs(np.array([[1.0, 1, 1], [value, 5, 5], [1, 1, 3]]), cell, 2.0)
    assert (pairs.tolist(), lengths.tolist()) == ([[0, 2]], [2.0])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e3, 1e6, 1e9])
def test_phasors(either_way, scale):
    phases = np.append(np.random.default_rng(0).uniform(-scale, scale, 983), np.arange(-8, 9) * np.pi / 4)
    phases = phases.reshape(20, 50).T
    assert_allclose(phasors(phases), np.exp(1j * phases), rtol=0, atol=4e-16 * (1 if scale <= 1e6 else scale))


@pytest.fixture(scope="module")
def walk():
    path = np.random.default_rng(0).normal(0, 0.3, (300, 21, 3)).cumsum(0).astype(np.float32)
    return mda.Universe.empty(21).load_new(path, dt=1.0), path.astype(np.float64)


@pytest.mark.parametrize("axes", ["xyz", "xy"])
def test_distances_are_binned(either_way, walk, axes):
    u, path = walk[0], walk[1][..., : len(axes)]
    found = VanHove(u, axes=axes, lags=[1, 7], bin_width=0.25, r_max=3).run().results
    for column, lag in enumerate([1, 7]):
        lengths = np.linalg.norm(path[lag:] - path[:-lag], axis=-1)
        counts = np.histogram(lengths, (np.arange(len(found.r) + 1) - 0.5) * 0.25)[0]
        assert_array_equal(np.rint(np.asarray(found.distribution)[:, column] * 0.25 * lengths.size), counts)
        assert_allclose(np.asarray(found.msd)[column + 1], (lengths**2).mean(), rtol=1e-12)


def test_scattering_is_the_same_both_ways(kernels, walk):
    analysis = IntermediateScattering(walk[0], [0.7, 2.0], max_vectors=6, n_lags=20)
    for name in ("incoherent", "coherent"):
        assert_allclose(*both_ways(lambda name=name: analysis.run().results[name].values), atol=1e-12)
