"""A plan that keeps only some lags. It sums them pair by pair, at a cost that is linear in the frames."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._support.threads import thread_map
from .._support.types import Array
from . import _kernels as kernels
from ._estimator import Estimator
from ._lags import Lags
from ._plan import Plan, Sums

IN_CACHE = 16384  # origins of one member


def make_plan(
    estimator: Estimator, shape: tuple[int, ...], source: str | None, lags: Lags | None, **options: Any
) -> Plan:
    """The plan for every lag, or for these."""
    if lags is None:
        return Plan(estimator, shape, source, **options)
    return PairPlan(estimator, shape, source, lags, **options)


class PairPlan(Plan):
    """Every time origin counts, so the values are those of the full function at these lags."""

    def __init__(
        self, estimator: Estimator, shape: tuple[int, ...], source: str | None, lags: Lags, **options: Any
    ) -> None:
        kept = "" if lags.ticks is None else "with a frame at that lag"
        super().__init__(replace(estimator, n_lags=lags.reach(), kept=kept), shape, source, **options)
        self._chosen, self.lags = lags, lags.chosen
        self.span = self.n_frames if lags.ticks is None else int(lags.ticks[-1]) + 1

    def counts(self) -> Array:
        if self._chosen.ticks is None:
            return super().counts()
        origins = [self._chosen.pairs(lag, range(self.end), self.n_frames)[0] for lag in self.lags.tolist()]
        return np.transpose([np.diff(np.searchsorted(some, self.time_edges)) for some in origins])

    def accumulate(
        self,
        a: Array,
        b: Array | None = None,
        means: tuple[Array, Array] | None = None,
        *,
        origins: tuple[int, int] | None = None,
        first_member: int = 0,
    ) -> Sums:
        start, stop = origins or (0, self.end)
        stretches = [
            (block, range(begin, min(begin + IN_CACHE, latest)))
            for block, (earliest, latest) in enumerate(
                pairwise(np.clip(self.time_edges, start, stop).tolist())
            )
            for begin in range(earliest, latest, IN_CACHE)
        ]
        pairs = [
            [self._chosen.pairs(lag, times, self.n_frames, start) for lag in self.lags.tolist()]
            for _, times in stretches
        ]

        def work(run: tuple[int, range]) -> tuple[Sums, int]:
            group, members = run
            columns, times = (
                slice(members.start - first_member, members.stop - first_member),
                range(start, stop),
            )
            u, v = (None, None) if means is None else (mean[columns, :, None] for mean in means)
            x = self._features(self._lay_out(a[:, columns], u, times, members))
            y = x if b is None else self._features(self._lay_out(b[:, columns], v, times, members))
            weights = None if self.weights is None else self.weights[members.start : members.stop]
            some = self.empty(len(members), members.start, len(self.time_edges) - 1)

            def add(x: Array, u: Any, y: Array, v: Any) -> Array:
                found = self._sum(x, y, weights)
                if means is None or self.estimator.subtract_mean:
                    return found
                # a.b - <a>.<b>, from the deviations: the product of the means is never formed.
                extra = (kernels.dot(x, v) + kernels.dot(y, u)).sum(1)
                return found + (extra if weights is None else weights @ extra)

            for (block, _), indices in zip(stretches, pairs, strict=True):
                for place, (early, late) in enumerate(indices):
                    some.sums[block, place] += add(x[..., early], u, y[..., late], v)
                if self.estimator.is_plain_product:
                    for side, (z, w) in enumerate([(x[..., indices[0][0]], u), (y[..., indices[0][0]], v)]):
                        some.squares[block, side] += add(z, w, z, w)
            return some, group

        total = self.empty(a.shape[1], first_member)
        width = max(1, self._tile_frames // len(a))
        runs = list(self.member_runs(first_member, first_member + a.shape[1], width))
        for some, group in thread_map(work, runs):
            total.add(some, group)
        return total

    def _features(self, x: Array) -> Array:
        return x if self.estimator.kind == "difference" else kernels.features(self.estimator, x)

    def _sum(self, x: Array, y: Array, weights: Array | None) -> Array:
        """The sum over pairs of features (members, features, pairs): for each member, or over all."""
        if self.estimator.kind == "difference":
            x = y = y - x
        sums = np.einsum("mct,mct->m", x, y)
        if self.estimator.legendre == 2 and not self.estimator.unit_vectors:
            sums -= 0.5 * x.shape[-1]
        return sums if weights is None else np.asarray(weights @ sums)
