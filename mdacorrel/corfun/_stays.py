"""Series of 0 and 1, kept as their unbroken stays at 1, and the sums that their correlation functions need.

The overlap of two stays is a trapezium in the lag, or a sum of four ramps. So the work follows the number of
stays, and neither the members nor the frames.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np

from .._support.types import Array
from ._kernels import product_sums
from ._plan import MEMBER_GROUPS, TIME_BLOCKS

_AT_A_TIME = 1 << 16  # pairs of stays


@dataclass(frozen=True, eq=False)
class Stays:
    """Member `keys[i]` is at 1 from frame `starts[i]` up to, but without, `stops[i]`."""

    keys: Array
    starts: Array
    stops: Array

    @classmethod
    def of(cls, frames: Array, keys: Array) -> Stays:
        """From the frame and the member of each 1, in any order, and perhaps repeated."""
        return cls(keys.astype(np.int64), frames.astype(np.int64), frames.astype(np.int64) + 1).bridged(0)

    @classmethod
    def join(cls, parts: list[Stays]) -> Stays:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: Array | slice) -> Stays:
        return Stays(self.keys[rows], self.starts[rows], self.stops[rows])

    def later(self, frames: int) -> Stays:
        return replace(self, starts=self.starts + frames, stops=self.stops + frames)

    def bridged(self, gap: int) -> Stays:
        """Sorted by member and time, with every absence of at most `gap` frames filled."""
        if not len(self):
            return self
        span = int(self.stops.max())
        small = int(self.keys.max()) < 2**62 // span
        order = np.argsort(self.keys * span + self.starts) if small else np.lexsort((self.starts, self.keys))
        keys, starts, stops = self.keys[order], self.starts[order], self.stops[order]
        breaks = (keys[1:] != keys[:-1]) | (starts[1:] > stops[:-1] + gap)
        first = np.append(True, breaks)
        return Stays(keys[first], starts[first], stops[np.append(breaks, True)])

    def count(self, n_frames: int) -> Array:
        """The members that are at 1 in each frame."""
        changes = [np.bincount(edges, minlength=n_frames + 1) for edges in (self.starts, self.stops)]
        return np.cumsum(changes[0] - changes[1])[:-1]


def scrambled(keys: Array, count: int, salt: int = 0) -> Array:
    """A number below `count` for each key, as if at random."""
    mixed = (keys.astype(np.uint64) + np.uint64(salt)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return ((mixed >> np.uint64(33)) % np.uint64(count)).astype(np.intp)


class _Ramps:
    """For each part, a sum of max(k - knot, 0) over some knots, at the rising `lags` k."""

    def __init__(self, n_parts: int, lags: Array) -> None:
        self._lags, self._firsts = lags, np.searchsorted(lags, np.arange(lags[-1] + 2))
        self._slopes, self._offsets = np.zeros((2, n_parts, len(lags) + 1))

    def add(self, parts: Array, knots: Array, sign: float) -> None:
        places = parts * self._slopes.shape[1] + self._firsts.take(knots, mode="clip")
        np.add.at(self._slopes.reshape(-1), places, sign)
        np.add.at(self._offsets.reshape(-1), places, sign * knots)

    def sums(self) -> Array:
        return np.asarray(self._lags * self._slopes[:, :-1].cumsum(1) - self._offsets[:, :-1].cumsum(1))


class Division:
    """The independent parts of the time origins and members: "members", "blocks" of time, or None.

    If the keys are the numbers below `n_members`, they are grouped in order; and else as if at random.
    """

    def __init__(self, source: str | None, n_frames: int, n_members: int | None = None) -> None:
        self.source, self.n_frames, self._n_members = source, n_frames, n_members
        n_blocks = min(TIME_BLOCKS, n_frames) if source == "blocks" else 1
        self._edges = np.arange(n_blocks + 1) * n_frames // n_blocks
        self.n_parts = min(MEMBER_GROUPS, n_members or MEMBER_GROUPS) if source == "members" else n_blocks

    def _groups(self, keys: Array) -> Array:
        return keys * self.n_parts // self._n_members if self._n_members else scrambled(keys, self.n_parts)

    def origins(self, lags: Array) -> Array:
        """(parts, lags): each part's share of the N - k origins."""
        stops = np.minimum(self._edges[1:, None], self.n_frames - lags)
        counts = np.maximum(stops - self._edges[:-1, None], 0)
        return np.asarray(counts * np.full((self.n_parts, 1), len(counts) / self.n_parts))

    def _cut(self, stays: Stays) -> tuple[Array, Stays, Array]:
        """The stays cut at the edges of the blocks: each piece's part, the pieces, and their stays' stops."""
        if self.source == "members":
            return self._groups(stays.keys), stays, stays.stops
        first, last = (
            np.searchsorted(self._edges, at, "right") - 1 for at in (stays.starts, stays.stops - 1)
        )
        rows, parts = _expanded(first, last + 1)
        whole = stays[rows]
        starts, stops = (np.clip(at, *self._edges[[parts, parts + 1]]) for at in (whole.starts, whole.stops))
        return parts, Stays(whole.keys, starts, stops), whole.stops

    def survivors(self, stays: Stays, lags: Array) -> Array:
        """(2, parts, lags): the origins at 1 that are in that stay k later, and that have a frame then."""
        parts, pieces, ends = self._cut(stays)
        found = []
        for end in (ends, self.n_frames):
            ramps = _Ramps(self.n_parts, lags)
            ramps.add(parts, end - pieces.starts, 1.0)
            ramps.add(parts, end - pieces.stops, -1.0)
            found.append(
                ramps.sums() + np.bincount(parts, pieces.stops - pieces.starts, self.n_parts)[:, None]
            )
        return np.array(found)

    def products(self, first: Stays, second: Stays, lags: Array) -> Array:
        """(parts, lags): the sum over members and origins of first(t) second(t + k). Both are sorted."""
        ramps, (parts, pieces, _) = _Ramps(self.n_parts, lags), self._cut(first)
        members, n_lags = np.union1d(first.keys, second.keys), int(lags[-1]) + 1
        own, other = (np.searchsorted(members, some.keys) for some in (pieces, second))
        line = self.n_frames + n_lags  # the members' times laid end to end, too far apart to meet
        low = np.searchsorted(other * line + second.stops, own * line + pieces.starts, "right")
        high = np.maximum(
            low, np.searchsorted(other * line + second.starts, own * line + pieces.stops + n_lags)
        )
        # A member that flickers has so many pairs of stays that the FFT of its series is quicker.
        busy = np.bincount(own, high - low, len(members)) > 4096 + self.n_frames + len(self._edges) * n_lags
        high = np.where(busy[own], low, high)
        work = np.cumsum(high - low)
        edges = np.searchsorted(work, np.arange(0, work[-1:].sum(), _AT_A_TIME), "right").tolist()
        for start, stop in pairwise([*edges, len(work)]):
            rows, partners = _expanded(low[start:stop], high[start:stop])
            early, late, part = pieces[start + rows], second[partners], parts[start + rows]
            for edge, sign in ((late.starts, 1.0), (late.stops, -1.0)):
                ramps.add(part, edge - early.stops, sign)
                ramps.add(part, edge - early.starts, -sign)
        sums = ramps.sums()
        for key in members[busy].tolist():
            x, y = (some[slice(*np.searchsorted(some.keys, [key, key + 1]))] for some in (first, second))
            self._add_by_fft(sums, lags, key, x.count(self.n_frames) * 1.0, y.count(self.n_frames) * 1.0)
        return sums

    def _add_by_fft(self, sums: Array, lags: Array, key: int, x: Array, y: Array) -> None:
        n_lags = int(lags[-1]) + 1
        group = self._groups(np.array([key]))[0] if self.source == "members" else 0
        for block, (start, stop) in enumerate(pairwise(self._edges.tolist())):
            early, late = x[None, None, start:stop], y[None, None, start : stop + n_lags - 1]
            sums[block + group] += np.rint(product_sums(early, late, n_lags, None)[0, lags])


def _expanded(low: Array, high: Array) -> tuple[Array, Array]:
    """All (i, j) with low[i] <= j < high[i]."""
    sizes = high - low
    rows = np.repeat(np.arange(len(low)), sizes)
    return rows, np.arange(len(rows)) + (low - (np.cumsum(sizes) - sizes))[rows]


class Record:
    """The stays over some frames. Those of the frames that follow are added with +, which uses this one up.

    Beyond `most` stays it only counts them, and is no longer `whole`.
    """

    def __init__(self, stays: Stays, n_frames: int, most: int) -> None:
        self.n_frames, self._most, self._n_inner = n_frames, most, 0
        self._inner: list[Stays] = []
        self._sort(stays)

    def _sort(self, stays: Stays) -> None:
        outer = (stays.starts == 0) | (stays.stops == self.n_frames)  # only these can go on elsewhere
        self._outer = stays[outer]
        self._inner.append(stays[~outer])
        self._n_inner += len(self._inner[-1])
        if not self.whole:
            self._inner.clear()
        elif len(self._inner) > 1 and len(self._inner[-2]) < 1024:  # not three small arrays for each block
            self._inner[-2:] = [Stays.join(self._inner[-2:])]

    def __len__(self) -> int:
        return self._n_inner + len(self._outer)

    @property
    def whole(self) -> bool:
        return self._n_inner <= self._most

    def __add__(self, other: Record) -> Record:
        self._inner += [stays.later(self.n_frames) for stays in other._inner]
        self._n_inner += other._n_inner
        meeting = Stays.join([self._outer, other._outer.later(self.n_frames)])
        self.n_frames += other.n_frames
        self._sort(meeting.bridged(0))
        return self

    def stays(self) -> Stays:
        """All of them, sorted."""
        return Stays.join([*self._inner, self._outer]).bridged(0)
