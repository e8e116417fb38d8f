"""Minimum images, whole molecules and fits, against brute force and SciPy."""

from itertools import product

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mdacorrel.geometry.fit import best_rotation
from mdacorrel.geometry.periodic import Box, cell_dimensions, cell_vectors
from mdacorrel.geometry.whole import Forest, molecule_numbers

seeds = st.integers(0, 2**16)
boxes = st.tuples(*[st.floats(10, 30)] * 3, *[st.floats(35, 145) | st.just(90.0)] * 3)


def vectors_of(box):
    vectors = cell_vectors(np.array([box]))
    assume(abs(np.linalg.det(vectors[0])) > 0.2 * np.prod(box[:3]))
    return vectors


@given(boxes)
def test_cell_vectors_match_mdanalysis_and_invert(box):
    vectors = vectors_of(box)
    assert_allclose(vectors[0], triclinic_vectors(box, dtype=np.float64), atol=1e-9)
    assert_allclose(cell_dimensions(vectors)[0], box)


@given(boxes, seeds)
def test_no_image_is_shorter_than_the_minimum_image(box, seed):
    cell = vectors_of(box)
    given_vectors = np.random.default_rng(seed).uniform(-100, 100, (1, 30, 3))
    found = Box(cell).minimum_image(given_vectors)[0]
    whole_cells = (given_vectors[0] - found) @ np.linalg.inv(cell[0])
    assert_allclose(whole_cells, np.rint(whole_cells), atol=1e-9)
    images = found[:, None] + np.array(list(product(range(-4, 5), repeat=3))) @ cell[0]
    assert_allclose(np.linalg.norm(found, axis=1), np.linalg.norm(images, axis=2).min(1))


def test_a_direction_without_a_box_is_not_periodic():
    slab = Box(np.diag([10.0, 10.0, 0.0])[None])
    assert_allclose(slab.minimum_image(np.array([[[9.0, -7.0, 50.0]]])), [[[-1, 3, 50]]])


@given(seeds, st.sampled_from([1, 3]))
def test_branched_chains_longer_than_the_box_are_made_whole(seed, reach):
    rng = np.random.default_rng(seed)
    cell, count = cell_vectors(np.array([[14, 15, 16, 80, 75, 100]])), 120
    order, true, links = rng.permutation(count), np.zeros((count, 3)), []
    for place in range(1, count):
        parent = order[max(0, place - rng.integers(1, 3))]
        true[order[place]] = true[parent] + rng.uniform(0, 1, 3)
        links.append((order[place], parent))
    wanted, links = rng.choice(count, 9, replace=False), np.array(links)
    forest = Forest.through(wanted, links, molecule_numbers(links, count), reach)
    split = true + rng.integers(-2, 3, (count, 3)) @ cell[0]
    whole = forest.make_whole(split[None, forest.atoms], Box(cell))[0, forest.nodes(wanted)]
    assert_allclose(whole - whole[0], true[wanted] - true[wanted[0]], atol=1e-9)


@given(seeds, st.booleans())
def test_the_best_rotation_is_scipys_and_never_a_reflection(seed, mirrored):
    rng = np.random.default_rng(seed)
    reference, weights = rng.normal(size=(7, 3)), rng.uniform(1, 16, 7)
    points = reference * [1, 1, -1 if mirrored else 1] @ Rotation.random(None, rng).as_matrix()
    points += rng.normal(0, 0.1, (7, 3))
    expected = Rotation.align_vectors(reference, points, weights)[0].as_matrix().T
    assert_allclose(best_rotation(points[None], reference, weights)[0], expected, atol=1e-8)
