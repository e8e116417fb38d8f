"""Bringing the separate molecules of a group next to each other, across the periodic boundary."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.types import Array
from .periodic import Box
from .vectors import run_sums, take

_GAP = 0.3  # of a cell vector: a set that leaves so much free does not fill the box


@dataclass(frozen=True, eq=False)
class Pieces:
    """Sets of points, each cut into pieces that move as one: its points in one molecule.

    A set of two pieces, or one that is mostly one piece, gathers around the largest. Any other gathers around
    its circular mean, which lies inside it wherever the faces of the box cut it.
    """

    order: Array
    """The points, by set and by piece."""
    starts: Array
    """Where each piece starts in `order`."""
    firsts: Array
    """The first piece of each set."""
    filled: Array | None = None
    """(sets, 3): the cell vectors along which a set stays as it is."""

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

    def _phases(self, places: Array, box: Box) -> tuple[Array, Array]:
        angles = 2 * np.pi * box.fractions(places)
        return self.means(np.sin(angles)), self.means(np.cos(angles))

    def _widest_gaps(self, fractions: Array) -> Array:
        """(sets, 3): the largest part of each cell vector that a set's (pieces, 3) places leave free."""
        ordered = np.sort(fractions % 1 + 2 * self.sets[:, None], axis=0)
        following = np.roll(ordered, -1, axis=0)
        following[self.firsts + self.counts - 1] = ordered[self.firsts] + 1
        return np.maximum.reduceat(following - ordered, self.firsts)

    def sparing_filled(self, places: Array, box: Box) -> Pieces:
        """The same, but no set moves along a cell vector that it fills: a liquid has no middle.

        `places` (1, pieces, 3) are where the pieces lie in a typical frame.
        """
        by_chance = np.clip(2.5 / np.sqrt(self.counts), 0.1, 0.3)[:, None]
        filled = (np.hypot(*self._phases(places, box))[0] < by_chance) & ~self.led[:, None]
        filled &= self._widest_gaps(box.fractions(places)[0]) < _GAP
        return replace(self, filled=filled) if filled.any() else self

    def shifts(self, centers: Array, places: Array, box: Box) -> Array:
        """The lattice vectors to subtract from pieces with these `centers`. Most of a set stays where it is.

        `places` are where their molecules lie. These tell the inside of a bilayer from the water, even if the
        pieces are only its head groups.
        """
        middles = take(centers, self.leaders)
        if not self.led.all():
            turns = np.arctan2(*self._phases(places, box)) / (2 * np.pi) - box.fractions(middles)
            middles += box.cartesian(turns * ~self.led[:, None])
        offsets = centers - take(middles, self.sets)
        shift = box.image_shift(offsets)
        cells = np.zeros_like(offsets) if shift is None else np.rint(box.fractions(shift))
        if self.filled is not None:
            filled = self.filled[self.sets]
            cells = np.where(filled.any(1)[:, None], np.rint(box.fractions(offsets)) * ~filled, cells)
        # The slight bias settles a tie, such as two equal leaflets, the same way in every frame.
        common = np.rint(self.means(cells) + 1e-9) * ~self.led[:, None]
        return box.cartesian(cells - take(common, self.sets))
