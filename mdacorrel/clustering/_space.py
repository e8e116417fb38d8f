"""Distances from patterns to centres, some of whose features may be periodic.

A float32 matrix product bounds every distance from below. It only rules centres out: whatever it leaves
in doubt is settled by subtracting the patterns themselves, so the answers are those of a plain loop.
The compiled kernels are such a loop, and take over wherever that is quicker.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import _compiled
from .._support.products import unthreaded_product
from .._support.threads import thread_map
from .._support.types import Array

_CACHED_VALUES = 1 << 17  # the size of a work array that stays in the processor's cache
_REMOTE = 1e6  # in widths of the data
_MOST_LOOPED = 2000  # centres times features, beyond which the matrix product beats a loop over plain ones


def wrap(differences: Array, periods: Array) -> Array:
    """Bring each column into [-period/2, period/2], in place. A period of 0 leaves its column alone."""
    if periods.any():
        if (periods == periods[0]).all():
            period, inverse = periods[0], 1 / periods[0]
        else:
            period, inverse = periods, np.divide(1, periods, out=np.zeros(len(periods)), where=periods > 0)
        turns = differences * inverse
        np.rint(turns, out=turns)
        turns *= period
        differences -= turns
    return differences


def squares(vectors: Array) -> Array:
    """The squared length of each row."""
    return np.einsum("ij,ij->i", vectors, vectors)


def _count_and_last(marks: Array) -> tuple[Array, Array]:
    """The number of marks in each column, and the row of the last one."""
    small = np.min_scalar_type(len(marks))
    rows = np.arange(len(marks), dtype=small)[:, None]
    ones = marks.view(np.uint8)
    return ones.sum(axis=0, dtype=small), (ones * rows).max(axis=0).astype(np.intp)


class Space:
    """Patterns of shape ``(n, features)``, with each feature's period, or 0 if it has none."""

    def __init__(self, patterns: Array, periods: Array) -> None:
        self.patterns = np.ascontiguousarray(patterns, np.float64)
        self.periods, self.periodic = np.ascontiguousarray(periods, np.float64), bool(periods.any())
        self._origin = patterns[:: max(len(patterns) // 1000, 1)].mean(axis=0)
        self._width = patterns.shape[1] + np.count_nonzero(periods)
        self._rounding = 4 * (self._width + 8) * float(np.finfo(np.float32).eps)

    @cached_property
    def _unit(self) -> float:
        return max(float(np.ptp(self.patterns)), float(self.periods.max())) or 1.0

    @cached_property
    def _embedded(self) -> tuple[Array, Array]:
        """The embedded patterns as columns, over a row of ones; and their squares."""
        columns, norms = np.ones((self._width + 1, len(self)), np.float32), np.empty(len(self), np.float32)
        for rows in self.chunks(self._width):
            points = self._embed(self.patterns[rows])
            columns[:-1, rows], norms[rows] = points.T, squares(points)
        return columns, norms

    @property
    def _norms(self) -> Array:
        return self._embedded[1]

    def _loops(self, centers: Array) -> bool:
        return _compiled.enabled and (self.periodic or centers.size <= _MOST_LOOPED)

    def for_kernel(self, rows: slice, centers: Array) -> tuple[Array, Array, Array]:
        """The arguments that the compiled kernels begin with."""
        return self.patterns[rows], self.periods, np.ascontiguousarray(centers, np.float64)

    def __len__(self) -> int:
        return len(self.patterns)

    def chunks(self, width: int, start: int = 0) -> list[slice]:
        """Runs of patterns for which arrays of `width` values to a pattern stay small."""
        size = max(_CACHED_VALUES // width, 64)
        return [slice(at, min(at + size, len(self))) for at in range(start, len(self), size)]

    def _embed(self, patterns: Array) -> Array:
        """Points no farther apart than the patterns: angles go on circles, and a chord is below its arc."""
        points = wrap(patterns - self._origin, self.periods) / self._unit
        if not self.periodic:
            return points
        angular = self.periods > 0
        radii = (self.periods[angular] / (2 * np.pi * self._unit)).astype(np.float32)
        phases = points[:, angular].astype(np.float32) / radii
        return np.hstack([points[:, ~angular], radii * np.cos(phases), radii * np.sin(phases)])

    def offsets(self, rows: slice | Array, centers: Array) -> Array:
        """The shortest vector from each row of `centers`, which is overwritten, to its pattern."""
        return wrap(np.subtract(self.patterns[rows], centers, out=centers), self.periods)

    def _screen(self, rows: slice, centers: Array) -> tuple[Array, Array]:
        """Embedded squared distances ``(centres, patterns)`` less the patterns' norms, and their error."""
        points = self._embed(centers)
        if np.abs(points).max() > _REMOTE:  # beyond float32's use: leave everything in doubt
            error = np.full(rows.stop - rows.start, 2 * _REMOTE**2, np.float32)
            return np.zeros((len(centers), len(error)), np.float32), error
        norms = squares(points)
        scores = unthreaded_product(
            np.column_stack([-2 * points, norms]).astype(np.float32), self._embedded[0][:, rows]
        )
        return scores, self._rounding * (self._norms[rows] + np.float32(norms.max() + 1e-30))

    def lower_bounds(self, rows: slice, centers: Array) -> Array:
        """Numbers of shape ``(centres, patterns)`` that no distance falls below."""
        scores, error = self._screen(rows, centers)
        scores += self._norms[rows] - error
        return np.sqrt(np.maximum(scores, 0, out=scores), out=scores) * np.float64(self._unit)

    def exact(self, rows: Array, marks: Array, center_at: Callable[[Array, Array], Array]) -> Array:
        """Squared distances ``(centres, rows)`` where `marks` is set, and infinity elsewhere.

        ``center_at(clusters, columns)`` gives the centres for pairs of indices into `marks`.
        """
        found = np.full(marks.shape, np.inf)
        clusters, columns = np.nonzero(marks)
        size = max(_CACHED_VALUES // self.patterns.shape[1], 1)
        for at in range(0, len(columns), size):
            pairs = clusters[at : at + size], columns[at : at + size]
            found[pairs] = squares(self.offsets(rows[pairs[1]], center_at(*pairs)))
        return found

    def nearest(self, rows: slice, centers: Array, radius: float = np.inf) -> Array:
        """Each pattern's nearest centre, the first of equals; -1 if that is farther than `radius`."""
        if self._loops(centers):
            labels = np.empty(rows.stop - rows.start, np.int64)
            _compiled.kernels.nearest_centers(*self.for_kernel(rows, centers), radius, labels)
            return labels
        scores, error = self._screen(rows, centers)
        best, norms = scores.min(axis=0), self._norms[rows]
        ceiling = self._longest(best + norms + error)
        rivals = scores <= ceiling - norms + error
        count, labels = _count_and_last(rivals)
        at = np.flatnonzero((count > 1) | (ceiling > min(radius / self._unit, _REMOTE) ** 2))
        if len(at) and self.periodic:  # arcs leave much in doubt, most of which one true distance settles
            scores = scores.take(at, axis=1)
            labels[at] = _count_and_last(scores == best[at])[1]
            squared = squares(self.offsets(rows.start + at, centers.take(labels[at], axis=0)))
            close = scores <= (squared / self._unit**2 - norms[at] + 2 * error[at]).astype(np.float32)
            open_ = np.flatnonzero((_count_and_last(close)[0] > 1) | (np.sqrt(squared) > radius))
            at, rivals = at[open_], close[:, open_]
        else:
            rivals = rivals[:, at]
        if len(at):
            found = self.exact(rows.start + at, rivals, lambda clusters, _: centers[clusters])
            labels[at] = np.where(np.sqrt(found.min(axis=0)) <= radius, found.argmin(axis=0), -1)
        return labels

    def _longest(self, embedded: Array) -> Array:
        """The most that squared distances can be, given that they are `embedded` along the chords.

        With u the square of a chord over the diameter, (arc / chord)^2 is convex in u, from 1 to pi^2 / 4.
        """
        if not self.periodic:
            return embedded
        diameter = float(self.periods[self.periods > 0].min()) / (np.pi * self._unit)
        return embedded * (1 + 1.47 * (np.minimum(embedded, diameter**2) / diameter**2))

    def count_within(self, centers: Array, radius: float) -> Array:
        """The number of patterns within `radius` of each centre."""

        def count(rows: slice) -> Array:
            if self._loops(centers):
                counts = np.zeros(len(centers), np.int64)
                _compiled.kernels.count_within(*self.for_kernel(rows, centers), radius, counts)
                return counts
            limit = min(radius / self._unit, _REMOTE) ** 2
            scores, error = self._screen(rows, centers)
            scores += self._norms[rows]
            inside = self._longest(scores + error) < limit
            in_doubt = ~inside & (scores - error <= limit)
            found = self.exact(np.arange(rows.start, rows.stop), in_doubt, lambda which, _: centers[which])
            return np.count_nonzero(inside | (np.sqrt(found) <= radius), axis=1)

        return np.sum(list(thread_map(count, self.chunks(len(centers)))), axis=0)

    def distances(self, centers: Array, labels: Array) -> Array:
        """The distance of each pattern from the centre that its label names."""
        chunks = self.chunks(centers.shape[1])
        return np.sqrt(np.concatenate([squares(self.offsets(at, centers[labels[at]])) for at in chunks]))
