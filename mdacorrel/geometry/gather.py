"""Bringing the separate molecules of a group next to each other, across the periodic boundary."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.types import Array
from .periodic import Box
from .vectors import run_sums, take

_GAP = 0.3  # of a cell vector: a set that leaves so much free does not fill the box
_CLEAR, _SURE = 1.5, 3.0  # times the next widest gap: a gap that is likely to be, or surely is, the outside
_IN_STEP = 0.5  # the mean resultant of pieces that have moved from their sites by much the same vector


@dataclass(frozen=True, eq=False)
class Pieces:
    """Sets of points, each cut into pieces that move as one: its points in one molecule.

    A set of two pieces, or one that is mostly one piece, gathers around the largest. Any other gathers around
    its circular mean, which lies inside it wherever the faces of the box cut it; or, where that would
    tear a wide and lopsided set, around the point opposite the gap that it leaves.
    """

    order: Array
    """The points, by set and by piece."""
    starts: Array
    """Where each piece starts in `order`."""
    firsts: Array
    """The first piece of each set."""
    filled: Array | None = None
    """(sets, 3): the cell vectors along which a set stays as it is."""
    sites: Array | None = None
    """(1, pieces, 3), in fractions of the cell: where the pieces belong, for as long as they stay near."""

    @classmethod
    def of(cls, molecules: Array, starts: Array) -> Pieces:
        """From the molecule of each point, and where each set starts among the points."""
        sets = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(molecules)))
        order = np.lexsort((molecules, sets))
        cuts = np.flatnonzero((np.diff(molecules[order], prepend=-1) != 0) | (np.diff(sets, prepend=-1) != 0))
        return cls(order, cuts, np.searchsorted(cuts, starts))

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.starts, append=len(self.order))

    @cached_property
    def counts(self) -> Array:
        """The number of pieces in each set."""
        return np.diff(self.firsts, append=len(self))

    @cached_property
    def sets(self) -> Array:
        """The set of each piece."""
        return np.repeat(np.arange(len(self.firsts)), self.counts)

    @cached_property
    def numbers(self) -> Array:
        """The piece of each point."""
        numbers = np.empty_like(self.order)
        numbers[self.order] = np.repeat(np.arange(len(self)), self.sizes)
        return numbers

    @cached_property
    def leaders(self) -> Array:
        """The largest piece of each set."""
        return np.lexsort((-self.sizes, self.sets))[self.firsts]

    @cached_property
    def _shares(self) -> Array:
        return self.sizes / np.add.reduceat(self.sizes, self.firsts)[self.sets]

    @cached_property
    def led(self) -> Array:
        """Whether each set gathers around its largest piece."""
        return (self.counts <= 2) | (self._shares[self.leaders] >= 0.5)

    def centers(self, points: Array) -> Array:
        """The mean of each piece, from (frames, points, 3)."""
        return run_sums(take(points, self.order), self.starts) / self.sizes[:, None]

    def means(self, values: Array) -> Array:
        """The mean over the points of each set, from a (frames, pieces, 3) value for each piece."""
        return run_sums(values * self._shares[:, None], self.firsts)

    def _phases(self, fractions: Array) -> tuple[Array, Array]:
        return self.means(np.sin(2 * np.pi * fractions)), self.means(np.cos(2 * np.pi * fractions))

    def _gaps(self, fractions: Array) -> tuple[Array, Array, Array]:
        """Along each cell vector, where a set's widest gap starts, its width, and that of the next widest."""
        ordered = np.sort(fractions - np.floor(fractions) + 2 * self.sets[:, None], axis=1)
        gaps = np.roll(ordered, -1, axis=1)
        gaps[:, self.firsts + self.counts - 1] = ordered[:, self.firsts] + 1
        gaps -= ordered
        widest = np.maximum.reduceat(gaps, self.firsts, axis=1)
        is_widest = gaps == take(widest, self.sets)
        start = np.maximum.reduceat(ordered * is_widest, self.firsts, axis=1)
        several = np.add.reduceat(is_widest, self.firsts, axis=1, dtype=np.intp) > 1
        second = np.maximum.reduceat(gaps * ~is_widest, self.firsts, axis=1)
        return start, widest, np.where(several, widest, second)

    def _middles(self, fractions: Array) -> Array:
        """Of each set, in fractions of the cell."""
        sines, cosines = self._phases(fractions)
        middles = np.arctan2(sines, cosines) / (2 * np.pi)
        start, widest, second = self._gaps(fractions)
        torn = ((middles + 0.5 - start) % 1 > widest) & (widest > _CLEAR * second)
        return np.where(torn, (start + widest / 2) % 1 - 0.5, middles)

    def sparing_filled(self, places: Array, box: Box) -> Pieces:
        """The same, but no set moves along a cell vector that it fills: a liquid has no middle.

        `places` (1, pieces, 3) are where the pieces lie in a typical frame.
        """
        fractions, by_chance = box.fractions(places), np.clip(2.5 / np.sqrt(self.counts), 0.1, 0.3)[:, None]
        _, widest, second = self._gaps(fractions)
        even = (np.hypot(*self._phases(fractions)) < by_chance) & (widest < np.minimum(_GAP, _SURE * second))
        filled = even[0] & ~self.led[:, None]
        return replace(self, filled=filled) if filled.any() else self

    def _to_sites(self, moves: Array, otherwise: Array) -> Array:
        """The whole cells in the moves of pieces from their sites, in each frame that is still a solid."""
        sines, cosines = self._phases(moves)
        solid = np.hypot(sines, cosines).min(2, keepdims=True) > _IN_STEP
        cells = np.rint(moves - take(np.arctan2(sines, cosines), self.sets) / (2 * np.pi))
        return np.where(solid[:, self.sets], cells, otherwise)

    def shifts(self, centers: Array, places: Array, box: Box) -> Array:
        """The lattice vectors to subtract from pieces with these `centers`. Most of a set stays where it is.

        `places` are where their molecules lie. These tell the inside of a bilayer from the water, even if the
        pieces are only its head groups.
        """
        middles = take(centers, self.leaders)
        if not self.led.all():
            turns = self._middles(box.fractions(places)) - box.fractions(middles)
            middles += box.cartesian(turns * ~self.led[:, None])
        offsets = centers - take(middles, self.sets)
        shift = box.image_shift(offsets)
        cells = np.zeros_like(offsets) if shift is None else np.rint(box.fractions(shift))
        if self.filled is not None:
            filled = self.filled[self.sets]
            cells = np.where(filled.any(1, keepdims=True), np.rint(box.fractions(offsets)) * ~filled, cells)
        # The slight bias settles a tie, such as two equal leaflets, the same way in every frame.
        common = np.rint(self.means(cells) + 1e-9) * ~self.led[:, None]
        cells = cells - take(common, self.sets)
        if self.sites is not None:
            cells = self._to_sites(box.fractions(centers) - self.sites, cells)
        return box.cartesian(cells)
