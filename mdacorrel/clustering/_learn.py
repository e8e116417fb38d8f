"""The learning pass, in which a centre moves with every pattern that joins it.

That is sequential, and the compiled kernel takes one pattern after the other. For NumPy it helps that a
centre with many members hardly moves. So the labels of a run of patterns are guessed from the centres at
its start, the path of every centre under that guess is found at once, and each label is checked against the
centres as they then stand. All up to the first wrong guess is exact, and the labels that the check found
are a better guess for the rest.
"""

from collections.abc import Callable

import numpy as np

from .. import _compiled
from .._support.types import Array
from ._space import Space, squares, wrap

_SHORTEST_RUN, _LONGEST_RUN = 32, 1024
_COMPILED_RUN = 1 << 14  # patterns between chances to interrupt
_GUESSES = 8
_REMOTE = 3.0  # radii from every centre, at which a pattern ends a run


class _Paths:
    """Where the centres go if the patterns `rows` join the clusters `labels`, in turn."""

    def __init__(self, space: Space, rows: slice, labels: Array, centers: Array, sizes: Array) -> None:
        self._centers, self._length = centers, len(labels)
        order = np.argsort(labels.astype(np.min_scalar_type(len(centers))), kind="stable")
        clusters = labels[order]
        self._keys = clusters * self._length + order
        self._first = np.searchsorted(clusters, np.arange(len(centers)))
        first = self._first[clusters]
        rank = np.arange(self._length) - first
        offsets = space.offsets(rows.start + order, centers.take(clusters, axis=0))

        # Row i + 1 is the move of a centre up to and with the i-th sorted pattern; row 0 is no move.
        self._moves = np.zeros((self._length + 1, centers.shape[1]))
        np.cumsum(offsets, axis=0, out=self._moves[1:])
        self._moves[1:] -= self._moves.take(first, axis=0)
        self._moves[1:] /= (sizes[clusters] + rank + 1)[:, None]

        self.drift = np.zeros(len(centers))
        np.maximum.at(self.drift, clusters, np.sqrt(squares(self._moves[1:])))
        offsets -= self._moves.take(np.where(rank > 0, np.arange(self._length), 0), axis=0)
        self.distances = np.empty(self._length)
        self.distances[order] = np.sqrt(squares(offsets))
        if space.periodic:  # the short way round to a pattern may have changed sides as its centre moved
            turned = (np.abs(offsets) > np.where(space.periods > 0, space.periods / 2, np.inf)).any(axis=1)
            self.distances[order[turned]] = np.inf

    def before(self, clusters: Array, steps: Array | int) -> Array:
        """The centres of `clusters` just before the patterns `steps` of the run arrive."""
        at = np.searchsorted(self._keys, clusters * self._length + steps)
        return self._centers[clusters] + self._moves[np.where(at > self._first[clusters], at, 0)]


def _check(space: Space, rows: slice, labels: Array, paths: _Paths, bounds: Array) -> tuple[Array, Array]:
    """Each pattern's nearest centre on these paths, and its distance."""
    nearest, distances = labels.copy(), paths.distances.copy()
    rivals = bounds - paths.drift[:, None] <= distances
    rivals[labels, np.arange(len(labels))] = True
    if len(at := np.flatnonzero(rivals.sum(axis=0) > 1)):
        found = space.exact(rows.start + at, rivals[:, at], lambda which, i: paths.before(which, at[i]))
        nearest[at] = found.argmin(axis=0)
        distances[at] = np.where(nearest[at] == labels[at], distances[at], np.sqrt(found.min(axis=0)))
    return nearest, distances


def _first(marks: Array) -> int:
    """The number of elements before the first mark."""
    return int(marks.argmax()) if marks.any() else len(marks)


def _sure_run(space: Space, rows: slice, centers: Array, sizes: Array, radius: float) -> tuple[Array, Array]:
    """The labels of as many of `rows` as could be guessed right, and the centres after those."""
    labels, bounds = space.nearest(rows, centers), space.lower_bounds(rows, centers)
    length = _first(bounds.min(axis=0) > _REMOTE * radius)  # its offset would swamp the sums of the others
    for _ in range(_GUESSES):
        if length == 0:
            return labels[:0], centers
        labels, bounds = labels[:length], bounds[:, :length]
        paths = _Paths(space, rows, labels, centers, sizes)
        nearest, distances = _check(space, rows, labels, paths, bounds)
        length, right = _first(distances > radius), _first(nearest != labels)
        labels = nearest
        if right >= length:
            break
    count = min(right, length)
    return labels[:count], paths.before(np.arange(len(centers)), count)


def _looped_run(
    space: Space, rows: slice, centers: Array, sizes: Array, radius: float
) -> tuple[Array, Array]:
    """The labels of `rows` up to the first that is far from all centres, and the centres after those."""
    labels, centers = np.empty(rows.stop - rows.start, np.int64), centers.copy()
    arguments = *space.for_kernel(rows, centers), radius, labels, sizes.astype(np.int64)
    return labels[: _compiled.kernels.learn_centers(*arguments)], centers


def learn(space: Space, radius: float, make_room: Callable[[int, int], None]) -> tuple[Array, Array]:
    """Labels and centres after the first pass. ``make_room(clusters, pattern)`` may refuse a new cluster."""
    labels = np.zeros(len(space), np.intp)
    centers, sizes = space.patterns[:1].copy(), np.ones(1, np.intp)
    at, length = 1, _SHORTEST_RUN
    while at < len(space):
        rows = slice(at, min(at + (_COMPILED_RUN if _compiled.enabled else length), len(space)))
        sure, centers = (_looped_run if _compiled.enabled else _sure_run)(space, rows, centers, sizes, radius)
        labels[at : at + len(sure)] = sure
        sizes += np.bincount(sure, minlength=len(sizes))
        at += len(sure)
        length = min(max(length // 2 + len(sure), _SHORTEST_RUN), _LONGEST_RUN)
        if at == rows.stop:
            continue
        offsets = wrap(space.patterns[at] - centers, space.periods)
        squared = squares(offsets)
        label = int(squared.argmin())
        if np.sqrt(squared[label]) <= radius:
            sizes[label] += 1
            centers[label] += offsets[label] / sizes[label]
        else:
            label = len(centers)
            make_room(label + 1, at)
            centers, sizes = np.vstack([centers, space.patterns[at]]), np.append(sizes, 1)
        labels[at] = label
        at += 1
    return labels, centers
