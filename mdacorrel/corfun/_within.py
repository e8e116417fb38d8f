"""A plan that counts a member only while it is inside a region."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.threads import thread_map
from .._support.types import Array
from . import _kernels as kernels
from ._estimator import Estimator
from ._lags import Lags
from ._pairs import IN_CACHE
from ._partials import Partials
from ._plan import Plan, Sums


class RegionPlan(Plan):
    """In place of a second series, it takes 1 where a member is inside and 0 where it is not.

    A member counts if it is inside at the origin, or with `throughout` in every frame up to the lag. The
    outputs are the weighted sum of the function, the sum of the weights, and the number of samples.
    """

    n_outputs = 3

    def __init__(
        self,
        estimator: Estimator,
        shape: tuple[int, ...],
        source: str | None,
        lags: Lags | None,
        throughout: bool,
        **options: Any,
    ) -> None:
        if lags is not None and lags.ticks is not None:
            raise ValueError("within= needs evenly spaced frames. Choose those with step= or frames=.")
        kept = "from which a member stays inside" if throughout else "at which a member is inside"
        n_lags = estimator.n_lags if lags is None else lags.reach()
        self._by_pairs = lags is not None  # an FFT over all lags would take several times the memory
        super().__init__(replace(estimator, n_lags=n_lags, kept=kept), shape, source, **options)
        self.lags, self._throughout = self.lags if lags is None else lags.chosen, throughout

    @property
    def n_features(self) -> int:
        return super().n_features if self._by_pairs else 2 * (super().n_features + 2)

    def inside(self, b: Array) -> Array:
        return b[:, :, 0]

    def samples(self, total: Sums) -> Array:
        """They end with the last lag that has any."""
        return np.trim_zeros(np.rint(total.sums[:, :, 2].sum(0)).astype(np.int64), "b")

    def partials(self, total: Sums) -> Partials:
        if (n_lags := len(self.samples(total))) < 2:
            cause = "stays inside the region for two frames" if n_lags else "is ever inside the region"
            raise ValueError(f"No member {cause}. Widen the region, or check its selections.")
        sums, weights, samples = np.moveaxis(total.sums[:, :n_lags], 2, 0)
        sums = np.where(samples > 0.5, sums, 0)[:, :, None]  # what an FFT leaves there is rounding
        return self._in_parts(Sums(sums, sums[:, [0, 0]]), np.where(samples > 0.5, weights, 0))

    def accumulate(
        self,
        a: Array,
        b: Array | None = None,
        means: tuple[Array, Array] | None = None,
        *,
        origins: tuple[int, int] | None = None,
        first_member: int = 0,
    ) -> Sums:
        assert b is not None
        start, stop = origins or (0, self.end)

        def work(tile: tuple[int, range, range]) -> tuple[int, Array]:
            part, times, members = tile
            assert self.weights is not None
            rows = slice(times.start - start, times.stop - start + self.n_lags - 1)
            columns = slice(members.start - first_member, members.stop - first_member)
            inside, sums = b[rows, columns, 0].T > 0, np.zeros((len(self.lags), 3))
            if inside[:, : len(times)].any():
                x, weights = self._lay_out(a[rows, columns], None, times, members), self.weights[members]
                if self._by_pairs:
                    return part, self._pair_sums(x, inside, len(times), weights)
                for member, values, first, later in self._stretches(x, inside, len(times)):
                    found = self._masked_sums(values, first, later, weights[member])
                    sums[: len(found)] += found
            return part, sums

        total = self.empty()
        tiles = list(self._tiles(start, min(stop, self.end), first_member, first_member + a.shape[1]))
        for part, sums in thread_map(work, tiles):
            total.sums[part] += sums
        return total

    def _pair_sums(self, x: Array, inside: Array, n_origins: int, weights: Array) -> Array:
        """The three outputs at each chosen lag, term by term."""
        frames, sums = np.arange(n_frames := x.shape[2]), np.zeros((len(self.lags), 3))
        longest = np.where(inside, n_frames, -1)  # of the lags at which each origin counts
        if self._throughout:
            exits = np.minimum.accumulate(np.where(inside, n_frames, frames)[:, ::-1], axis=1)[:, ::-1]
            longest = exits - frames - 1
        for start in range(0, n_origins, IN_CACHE):
            reach = min(longest[:, start : start + IN_CACHE].max(), n_frames - 1 - start)
            for place, lag in enumerate(self.lags[self.lags <= reach].tolist()):
                stop = min(start + IN_CACHE, n_origins, n_frames - lag)
                counted = longest[:, start:stop] >= lag
                terms = kernels.pair_function(
                    self.estimator, x[..., start:stop], x[..., start + lag : stop + lag]
                )
                samples = np.count_nonzero(counted, axis=1)
                sums[place] += weights @ (terms * counted).sum(1), weights @ samples, samples.sum()
        return sums

    def _stretches(
        self, x: Array, inside: Array, n_origins: int
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Stretches of `x`: their members, values, and which of their frames are origins and later frames."""
        if not self._throughout:
            members = np.flatnonzero(inside[:, :n_origins].any(1))
            yield members, x[members], inside[members, :n_origins], np.ones_like(inside[members])
            return
        members, edges = np.nonzero(np.diff(inside, prepend=False, append=False))
        members, starts, lengths = members[::2], edges[::2], edges[1::2] - edges[::2]
        sizes = np.where(starts < n_origins, np.ceil(np.log2(lengths)), -1)
        for size in np.unique(sizes[sizes >= 0]):  # stays of like length go through the FFT together
            stays = np.flatnonzero(sizes == size)
            offsets = np.arange(lengths[stays].max())
            frames, during = starts[stays, None] + offsets, offsets < lengths[stays, None]
            values = x[members[stays, None], :, np.minimum(frames, x.shape[2] - 1)].swapaxes(1, 2)
            yield members[stays], values, during & (frames < n_origins), during

    def _masked_sums(self, x: Array, origins: Array, later: Array, weights: Array) -> Array:
        """The three outputs at each lag."""
        n_lags, origins, later = min(self.n_lags, x.shape[2]), origins[:, None] * 1.0, later[:, None] * 1.0
        if self.estimator.kind == "difference":
            x = x - (x[..., : origins.shape[2]] * origins).sum(2, keepdims=True) / origins.sum(
                2, keepdims=True
            )
            squares, ones = kernels.dot(x, x)[:, None], np.ones_like(later)
            first, second = np.concatenate([squares, ones, -2 * x], 1), np.concatenate([ones, squares, x], 1)
        else:
            first = second = kernels.features(self.estimator, x)
        sums = kernels.product_sums(
            first[..., : origins.shape[2]] * origins, second * later, n_lags, weights
        )[0]
        if self.estimator.kind == "difference":
            sums[0] = 0
        samples = np.rint(kernels.product_sums(origins, later, n_lags, None))
        return np.column_stack([sums, weights @ samples, samples.sum(0)])
