"""A correlation function cut into tiles of members and time origins, whose sums add up in any order.

`correlate` runs all tiles on one array. The one-call analyses hand over windows of frames or groups of
members, on any worker, and get the same numbers.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .._support.progress import tracked
from .._support.threads import thread_map
from .._support.types import Array
from . import _compiled_sums as compiled
from . import _kernels as kernels
from ._activity import activity, starts_apart
from ._estimator import Estimator
from ._partials import Partials

FEWEST_MEMBERS = 8  # for their scatter to give the error
MEMBER_GROUPS = 32
TIME_BLOCKS = 16
TILE_BYTES = 1 << 20  # of padded features: about what a core's own cache holds
WORKING_COPIES = 6  # arrays of that size that a tile has at once
_WORKING_BYTES = 32 << 20
_FEW_LAGS = 4  # up to here the direct sum is quicker than an FFT


@dataclass
class Sums:
    """What some tiles add to `Partials.sums` and `Partials.squares`, from `first_member` on."""

    sums: Array
    squares: Array
    first_member: int = 0
    activity: Array | float = 0.0

    def add(self, other: Sums, first_part: int = 0) -> None:
        first = other.first_member - self.first_member
        members = slice(first, first + other.sums.shape[2])
        parts = slice(first_part, first_part + len(other.sums))
        self.sums[parts, :, members] += other.sums
        self.squares[parts, :, members] += other.squares
        self.activity = self.activity + other.activity


def _member_weights(weights: ArrayLike | None, count: int) -> Array:
    given = np.ones(count) if weights is None else np.asarray(weights, dtype=np.float64)
    if given.shape != (count,) or not np.isfinite(given).all() or given.min() < 0 or not given.any():
        raise ValueError(f"weights must be {count} numbers, one for each member: none negative, not all 0.")
    return given / given.sum()


class Plan:
    """The lags, origins and parts of one correlation function.

    `source` is what the parts are: "members", "blocks" or None. `radians` is the size of the unit of angles.
    With `steps`, a mean square difference is given the step to each frame, and sums the path tile by tile.
    """

    n_outputs = 1
    """The functions that a mean over the members gives."""
    probed = True
    """Whether `Sums.activity` is taken."""

    def __init__(
        self,
        estimator: Estimator,
        shape: tuple[int, ...],
        source: str | None,
        *,
        weights: ArrayLike | None = None,
        radians: float = np.pi / 180,
        steps: bool = False,
    ) -> None:
        self.estimator, self.radians, self.steps = estimator, radians, steps
        self.n_frames, self.n_members, self.n_components = shape
        estimator.check_components(self.n_components)
        self.n_lags = estimator.lags_for(self.n_frames)
        """The frames from an origin to its last partner, both included."""
        self.lags = np.arange(self.n_lags)
        """The lags that are kept."""
        self.span = self.n_frames
        """The length of the series, in the unit of `lags`."""
        if weights is not None and not estimator.average:
            raise ValueError("weights are for the mean over members; leave them out with average=False.")
        self.weights = _member_weights(weights, self.n_members) if estimator.average else None
        self.stride = self.n_lags if estimator.origins == "blocks" else 1
        n_origins = (self.n_frames - (self.n_lags if estimator.origins == "equal" else 0)) // self.stride
        self.end = n_origins * self.stride
        """Origins are the multiples of `stride` below this frame."""
        if source == "members" and self.n_members < 2:
            raise ValueError('errors="members" needs several members; use errors="blocks" for one.')
        groups = min(MEMBER_GROUPS, self.n_members) if source == "members" else 1
        blocks = min(TIME_BLOCKS, n_origins) if source == "blocks" else 1
        self.member_edges = np.arange(groups + 1, dtype=np.int64) * self.n_members // groups
        self.time_edges = np.arange(blocks + 1, dtype=np.int64) * n_origins // blocks * self.stride
        self.n_parts = groups * blocks
        self.source = source if self.n_parts > 1 else None
        self._tile_frames = TILE_BYTES // (8 * self.n_features)
        self.working_bytes = _WORKING_BYTES
        """What a thread may take for many members at once, as the compiled FFT does for eight."""
        # Short stretches stay in cache. They also let a difference be taken about a nearby centre, so that
        # a drifting series keeps its digits.
        self._longest = max(32 * self.n_lags, 1024 if estimator.kind == "difference" else 32768)

    def limit_tiles(self, n_frames: int) -> None:
        """Keep a tile's frames times its members to about this many."""
        self._tile_frames = min(self._tile_frames, n_frames)
        self.working_bytes = min(self.working_bytes, 8 * WORKING_COPIES * self.n_features * n_frames)
        self._longest = min(self._longest, max(n_frames - self.n_lags, self.n_lags))

    @property
    def n_features(self) -> int:
        """At least as many columns as one member takes through the FFT."""
        return max(2 * (self.estimator.legendre or 0) + 1, self.n_components, 2)

    def empty(self, n_members: int | None = None, first_member: int = 0, n_parts: int | None = None) -> Sums:
        """Zeroed sums for all members and parts, or for a run of them."""
        average, parts = self.estimator.average, n_parts or self.n_parts
        width, first = (self.n_outputs, 0) if average else (n_members or self.n_members, first_member)
        return Sums(np.zeros((parts, len(self.lags), width)), np.zeros((parts, 2, width)), first)

    def inside(self, b: Array) -> Array | None:
        """(frames, members): 1 where a member counts as an origin, from the second series; None if all do."""
        return None

    def counts(self) -> Array:
        """(time blocks, lags): the origins that have a frame that much later."""
        starts, stops = self.time_edges[:-1, None], self.time_edges[1:, None]
        if self.stride > 1:
            return np.repeat((stops - starts) // self.stride, self.n_lags, axis=1)
        return np.maximum(np.minimum(stops, self.n_frames - self.lags) - starts, 0)

    def samples(self, total: Sums) -> Array:
        """What `Correlation.counts` reports for each lag."""
        return np.asarray(self.counts().sum(0))

    def partials(self, total: Sums) -> Partials:
        counts = self.counts().astype(np.float64)
        if self.source == "members" and self.weights is not None:
            counts = counts * np.add.reduceat(self.weights, self.member_edges[:-1])[:, None]
        return self._in_parts(total, counts)

    def _in_parts(self, total: Sums, counts: Array) -> Partials:
        used = counts[:, 0] > 0  # members without weight make no part
        keep = slice(None) if used.all() else used
        source = self.source if used.sum() > 1 else None
        return Partials(
            source,
            total.sums[keep],
            counts[keep],
            total.squares[keep],
            counts[keep, 0],
            starts_apart(total.activity, self.end),
        )

    def accumulate(
        self,
        a: Array,
        b: Array | None = None,
        means: tuple[Array, Array] | None = None,
        *,
        origins: tuple[int, int] | None = None,
        first_member: int = 0,
    ) -> Sums:
        """Sum over a range of origins, for a run of members.

        `a` and `b` are (frames, members, components). They start at the first origin, which is a multiple of
        `stride`, and hold the `n_lags` - 1 frames after the last, as far as the series has them. `means` are
        the whole series' means for these members, if the estimator needs them.
        """
        start, stop = origins or (0, self.end)
        total = self.empty(a.shape[1], first_member)

        def work(tile: tuple[int, range, range]) -> tuple[int, range, Array, Array]:
            part, times, members = tile
            rows = slice(times.start - start, times.stop - start + self.n_lags - self.stride)
            columns = slice(members.start - first_member, members.stop - first_member)
            y = (a if b is None else b)[rows, columns]
            x = None if b is None else a[rows, columns][: len(times)]
            centers = None if means is None else (means[0][columns, :, None], means[1][columns, :, None])
            found = None if kind is None else self._compiled_tile(kind, y, centers, times, members)
            return part, members, *(found or self._tile(x, y, centers, times, members))

        if b is None and self.probed:
            mean, which = None if means is None else means[0], (first_member, self.n_members)
            total.activity = activity(
                self.estimator, a, mean, range(start, stop), self.end, which, self.steps
            )
        kind = self._compiled_kind(a, means) if b is None else None
        last = first_member + a.shape[1]
        tiles = list(self._tiles(start, min(stop, self.end), first_member, last, lanes=kind is not None))
        for part, members, sums, squares in tracked(
            thread_map(work, tiles), len(tiles), "correlating", "tile"
        ):
            first = 0 if self.estimator.average else members.start - first_member
            total.sums[part, :, first : first + len(sums)] += sums.T
            total.squares[part, :, first : first + len(sums)] += squares.T
        return total

    def _compiled_kind(self, values: Array, means: tuple[Array, Array] | None) -> int | None:
        """Which of the compiled autocorrelations this is; None if none, or if it would not pay or fit."""
        estimator, together = self.estimator, min(values.shape[1], np.diff(self.member_edges).max())
        longest = min(len(values), min(self._longest, np.diff(self.time_edges).max()) + self.n_lags)
        size = compiled.working_bytes(int(longest), self.n_lags, self.n_components, estimator.average)
        by_fft = self.stride == 1 and estimator.method != "direct" and self.n_lags > _FEW_LAGS
        if not by_fft or together < compiled.FEWEST or size > self.working_bytes:
            return None
        return (
            compiled.kind_of(estimator, self.n_components)
            if means is None or estimator.subtract_mean
            else None
        )

    def _compiled_tile(
        self, kind: int, values: Array, means: tuple[Array, Array] | None, times: range, members: range
    ) -> tuple[Array, Array] | None:
        """As `_tile`, which is left to name a vector that has no direction."""
        weights = None if self.weights is None else self.weights[members.start : members.stop]
        mean = None if means is None else means[1][..., 0]
        sums = compiled.auto_sums(kind, values, mean, self.steps, len(times), self.n_lags, weights)
        if sums is None:
            return None
        return sums, sums[:, [0, 0]] if self.estimator.is_plain_product else np.zeros((len(sums), 2))

    def _tiles(
        self, start: int, stop: int, first: int, last: int, lanes: bool = False
    ) -> Iterator[tuple[int, range, range]]:
        longest = self._longest - self._longest % self.stride
        for block, (earliest, latest) in enumerate(pairwise(np.clip(self.time_edges, start, stop).tolist())):
            for begin in range(earliest, latest, longest):
                times = range(begin, min(begin + longest, latest))
                width = max(1, self._tile_frames // (len(times) + self.n_lags))
                if lanes:  # for a mean, more members take no more memory
                    width = compiled.LANES * (
                        width if self.estimator.average else max(1, width // compiled.LANES)
                    )
                for group, members in self.member_runs(first, last, width):
                    yield block + group, times, members

    def member_runs(self, first: int, last: int, width: int) -> Iterator[tuple[int, range]]:
        """Runs of at most `width` members that belong to one part, each after the number of its group."""
        for group, (low, high) in enumerate(pairwise(np.clip(self.member_edges, first, last).tolist())):
            for member in range(low, high, width):
                yield group, range(member, min(member + width, high))

    def _tile(
        self, a: Array | None, b: Array, means: tuple[Array, Array] | None, times: range, members: range
    ) -> tuple[Array, Array]:
        """The sums and squares of one tile; `a` is None for an autocorrelation."""
        estimator, n_lags, n_origins = self.estimator, self.n_lags, len(times)
        weights = None if self.weights is None else self.weights[members.start : members.stop]
        y = self._lay_out(b, None if means is None else means[1], times, members)
        x = y[..., :n_origins] if a is None else self._lay_out(a, means and means[0], times, members)
        if self.stride > 1:
            sums = kernels.reduce_members(kernels.spaced_sums(estimator, x, y, n_lags), weights)
        elif estimator.method == "direct" or n_lags <= _FEW_LAGS:
            sums = kernels.reduce_members(kernels.direct_sums(estimator, x, y, n_lags), weights)
        else:
            sums = kernels.fft_sums(estimator, x, y, n_lags, a is None, weights)
        if not estimator.is_plain_product:
            return sums, np.zeros((len(sums), 2))
        at_origins = (x[..., :: self.stride], y[..., : n_origins : self.stride])
        squares = np.empty((len(x), 2))
        if a is not None:
            squares[:] = np.transpose([np.einsum("mct,mct->m", z, z) for z in at_origins])
        if means is not None and not estimator.subtract_mean:
            # a(t).b(t+k) - <a>.<b>, from the deviations: the product of the means is never formed.
            u, v = kernels.dot(x, means[1]), kernels.dot(y, means[0])
            if self.stride > 1:
                extra = u[:, ::n_lags].sum(1)[:, None] + v.reshape(len(v), -1, n_lags).sum(1)
            else:
                extra = kernels.single_sums(u, v, n_lags)
            sums = sums + kernels.reduce_members(extra, weights)
            if a is not None:
                squares += np.transpose([2 * kernels.dot(at_origins[i], means[i]).sum(1) for i in (0, 1)])
        return sums, sums[:, [0, 0]] if a is None else kernels.reduce_members(squares, weights)

    def _lay_out(self, values: Array, mean: Array | None, times: range, members: range) -> Array:
        """A float64 copy with time last: centred, in radians or of unit length, as the estimator wants."""
        x = compiled.time_last(values, self.steps)
        if mean is not None:
            x -= mean
        if self.estimator.kind == "dihedral":
            x *= self.radians
        elif self.estimator.legendre is not None and self.estimator.unit_vectors:
            lengths = np.sqrt(kernels.dot(x, x))
            if not lengths.all():
                member, frame = np.argwhere(lengths == 0)[0]
                raise ValueError(
                    f"The vector of member {members[member]} has length zero at frame {times.start + frame}, "
                    "so it has no direction. Check that its atoms differ, or leave that member out."
                )
            x /= lengths[:, None]
        return x
