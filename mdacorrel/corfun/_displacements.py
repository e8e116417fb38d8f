"""Plans for functions of a displacement other than its square: its distribution, and its plane waves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _compiled
from .._support.threads import thread_map
from .._support.types import Array
from ..geometry.reciprocal import phasors
from . import _kernels as kernels
from ._compiled_sums import LANES
from ._estimator import Estimator
from ._lags import Lags
from ._pairs import PairPlan, make_plan
from ._plan import Plan, Sums

_WAVES_AT_A_TIME = 4


class HistogramPlan(PairPlan):
    """The outputs are the means of r² and r⁴, then the share of the displacements r in each bin, and beyond.

    The bins are centred on the multiples of `width`.
    """

    def __init__(
        self,
        estimator: Estimator,
        shape: tuple[int, ...],
        source: str | None,
        lags: Lags,
        width: float,
        n_bins: int,
        **options: Any,
    ) -> None:
        super().__init__(estimator, shape, source, lags, **options)
        self._width, self._n_bins, self.n_outputs = width, n_bins, n_bins + 3

    def _sum(self, x: Array, y: Array, weights: Array | None) -> Array:
        assert weights is not None  # and all the same
        if _compiled.enabled:
            x, y = (z if z.strides[2] == z.itemsize else np.ascontiguousarray(z) for z in (x, y))
            _compiled.kernels.bin_distances(x, y, 1 / self._width, sums := np.zeros(self.n_outputs))
            return sums * weights[0]
        moves = y - x
        squares = kernels.dot(moves, moves).ravel()
        bins = np.fmin(np.sqrt(squares) * (1 / self._width) + 0.5, self._n_bins).astype(np.intp)
        counts = np.bincount(bins, minlength=self._n_bins + 1)
        return np.append([squares.sum(), np.einsum("i,i", squares, squares)], counts) * weights[0]


class WavePlan(Plan):
    """Given steps, an output for each set of wave vectors q: the mean of cos q.(r(t+k) - r(t)) over the set.

    That is the plain product of (cos q.r, sin q.r), which another plan sums.
    """

    def __init__(
        self,
        estimator: Estimator,
        shape: tuple[int, ...],
        source: str | None,
        lags: Lags | None,
        waves: Sequence[Array],
    ) -> None:
        self._at_a_time = min(_WAVES_AT_A_TIME, max(map(len, waves)))
        self._inner = make_plan(estimator, (*shape[:2], 2 * self._at_a_time), source, lags)
        self._inner.probed = False
        super().__init__(self._inner.estimator, shape, source, steps=True)
        self.lags, self.span = self._inner.lags, self._inner.span
        self._waves, self.n_outputs = waves, len(waves)

    @property
    def n_features(self) -> int:
        return 3 * self._at_a_time

    def counts(self) -> Array:
        return self._inner.counts()

    def limit_tiles(self, n_frames: int) -> None:
        super().limit_tiles(n_frames)
        self._inner.limit_tiles(n_frames)

    def accumulate(
        self,
        a: Array,
        b: Array | None = None,
        means: tuple[Array, Array] | None = None,
        *,
        origins: tuple[int, int] | None = None,
        first_member: int = 0,
    ) -> Sums:
        def work(run: tuple[int, range]) -> Sums:
            members, some = run[1], self.empty()
            columns = slice(members.start - first_member, members.stop - first_member)
            path = np.cumsum(a[:, columns], axis=0, dtype=np.float64).reshape(-1, a.shape[2])
            for output, vectors in enumerate(self._waves):
                for start in range(0, len(vectors), self._at_a_time):
                    phases = path @ vectors[start : start + self._at_a_time].T
                    waves = phasors(phases).view(np.float64).reshape(len(a), len(members), -1)
                    found = self._inner.accumulate(waves, origins=origins, first_member=members.start)
                    some.sums[:, :, output] += found.sums[:, :, 0] / len(vectors)
                    some.squares[:, :, output] += found.squares[:, :, 0] / len(vectors)
            return some

        total, width = self.empty(), max(1, self._tile_frames // len(a))
        width -= width % LANES if width > LANES else 0
        for some in thread_map(work, list(self.member_runs(first_member, first_member + a.shape[1], width))):
            total.add(some)
        return total
