"""The nearest of some points, and all pairs within a distance, through the periodic boundary."""

import numpy as np

from .. import _compiled
from .._support.types import Array
from .periodic import Box
from .vectors import norm, planes

_SAMPLED = 16  # one point in so many, of one frame, shows how much room the pairs will need


def _nearest(points: Array, others: Array, reach: float) -> tuple[Array, Array]:
    from scipy.spatial import cKDTree

    distances, rows = cKDTree(points, balanced_tree=False).query(others, distance_upper_bound=reach)
    return np.asarray(distances), np.asarray(rows)


class Surroundings:
    """The points (atoms, 3) of one frame, and those of their images that lie within `reach` of the cell.

    `cell` holds the cell vectors as rows, or is None. A zero vector is a direction that is not periodic.
    """

    def __init__(self, points: Array, cell: Array | None, reach: float) -> None:
        self._cell = np.zeros((3, 3)) if cell is None else cell
        self._inverse = Box(self._cell[None])._inverse[0]
        self._reach = reach
        self.points, self.sources = self.wrap(points), np.arange(len(points))
        """The points inside the cell come first, in their order; `sources` numbers each one's original."""
        for vector, dual in zip(self._cell, self._inverse.T, strict=True):
            if vector.any():
                margin, fractions = reach * float(norm(dual)), self.points @ dual
                most = int(margin) + 1
                shifts = np.array([0, *range(-most, 0), *range(1, most + 1)])
                near = np.abs(fractions + shifts[:, None] - 0.5) <= 0.5 + margin
                copies, rows = np.nonzero(near | (shifts == 0)[:, None])
                self.points = self.points[rows] + shifts[copies, None] * vector
                self.sources = self.sources[rows]

    def wrap(self, points: Array) -> Array:
        """The images of these points that are inside the cell."""
        return np.asarray(points - np.floor(points @ self._inverse) @ self._cell)

    def nearest(self, others: Array) -> tuple[Array, Array, Array]:
        """For each of `others`: the distance from the nearest point, its number, and the vector from it.

        The distance is infinite, and the rest means nothing, where no point is within reach.
        """
        others = self.wrap(others)
        distances, rows = _nearest(self.points, others, self._reach)
        rows[rows == len(self.points)] = 0
        return distances, self.sources[rows], others - self.points[rows]


def pairs_between(
    points: Array, others: Array | None, cells: Array | None, reach: float
) -> tuple[Array, Array, Array, Array]:
    """For each point i and other point j within reach in each frame: the frame, i, j, and the vector to j.

    Both are (frames, atoms, 3). With None for `others`, they are the points themselves, and i is never j.
    A pair occurs once for each image that is within reach. Within a frame, the order is arbitrary.
    """
    if not _compiled.enabled:
        return _pairs_by_trees(points, others, cells, reach)
    own, box = planes(points), Box(np.zeros((1, 3, 3)) if cells is None else cells)
    other, (boxes, inverses) = own if others is None else planes(others), box.matrices(len(points))

    def search(some: Array, room: int) -> tuple[int, Array, Array]:
        numbers, vectors, frames = np.empty((3, room), np.int64), np.empty((room, 3)), slice(some.shape[1])
        count = _compiled.kernels.find_pairs(
            some, other[:, frames], boxes[frames], inverses[frames], reach, others is None, numbers, vectors
        )
        return count, numbers, vectors

    each = _SAMPLED * search(own[:, :1, ::_SAMPLED].copy(), 0)[0]
    count, numbers, vectors = search(own, len(points) * (each + each // 4 + min(own.shape[2], 256)))
    if count > len(vectors):
        count, numbers, vectors = search(own, count)
    return numbers[0, :count], numbers[1, :count], numbers[2, :count], vectors[:count]


def _pairs_by_trees(
    points: Array, others: Array | None, cells: Array | None, reach: float
) -> tuple[Array, Array, Array, Array]:
    from scipy.spatial import cKDTree

    found, count = [], points.shape[1]
    for frame, own in enumerate(points):
        cell = None if cells is None else cells[frame]
        around = Surroundings(own if others is None else others[frame], cell, reach)
        tree = cKDTree(around.points, balanced_tree=False, compact_nodes=False)
        if others is None:
            own, (i, j) = around.points, tree.query_pairs(reach, output_type="ndarray").T
            # A pair with an image is found from both its sides anyway.
            inner, both = (i < count) & (i != around.sources[j]), j < count
            i, j = np.append(i[inner], j[both]), np.append(j[inner], i[both])
        else:
            own = around.wrap(own)
            pairs = cKDTree(own, balanced_tree=False).sparse_distance_matrix(
                tree, reach, output_type="ndarray"
            )
            i, j = pairs["i"], pairs["j"]
        vectors = around.points.take(j, 0) - own.take(i, 0)
        found.append((np.full(len(i), frame), i, around.sources[j], vectors))
    frames, i, j, vectors = map(np.concatenate, zip(*found, strict=True))
    return frames, i, j, vectors


def neighbourhood(points: Array, count: int, cell: Array | None, reach: float) -> tuple[Array, Array]:
    """The first `count` points, then all other points and images within `reach` of one; and their numbers."""
    everything = Surroundings(points, cell, reach)
    inner, outer = everything.points[:count], everything.points[count:]
    near = _nearest(inner, outer, reach)[0] < np.inf
    kept = np.append(np.ones(count, dtype=bool), near)
    return everything.points[kept], everything.sources[kept]


def close_pairs(points: Array, cell: Array | None, reach: float) -> tuple[Array, Array]:
    """The (n, 2) pairs of different points within `reach`, the lower number first; and their distances."""
    _, i, j, vectors = pairs_between(points[None], None, None if cell is None else cell[None], reach)
    once = i < j
    return np.column_stack([i[once], j[once]]), norm(vectors[once])
