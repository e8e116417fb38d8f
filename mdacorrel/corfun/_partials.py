"""A correlation function in parts, and the jackknife over them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._support.types import Array


@dataclass(frozen=True, eq=False)
class Partials:
    """Sums over parts of the data that are taken to be independent.

    The function is ``sums.sum(0) / counts.sum(0)``, before normalising.
    """

    source: str | None
    """What the parts are: "members", "blocks" of time origins, or "replicas"; None if there is one."""
    sums: Array
    """(parts, lags, members)"""
    counts: Array
    """(parts, lags): origins, times the part's share of the members."""
    squares: Array
    """(parts, 2, members): the sums of a.a and b.b over the origins, for normalising."""
    origins: Array
    """(parts,): the counts that go with `squares`."""
    starts_apart: bool = False
    """Whether the start of the run was seen to be unlike the rest."""
    widening: Array | None = None
    """(lags,): the factor by which the error exceeds that of the parts, as they share some fluctuations."""
    shares_slowly: bool = False
    """Whether those last too long for that factor to be measured in full."""

    def mean(self) -> Array:
        return self.sums.sum(0) / self.counts.sum(0)[:, None]

    def mean_squares(self) -> Array:
        return self.squares.sum(0) / self.origins.sum()

    def take(self, lags: Array, members: Array) -> Partials:
        sums = self.sums[:, lags][:, :, members]
        counts, squares = self.counts[:, lags], self.squares[:, :, members]
        widening = None if self.widening is None else self.widening[lags]
        return replace(self, sums=sums, counts=counts, squares=squares, widening=widening)

    def leave_one_out(self, *, normalize: bool) -> Array:
        """The function without each part in turn. It is NaN at lags that only one part reaches."""
        rest = np.where((self.counts > 0).sum(0) > 1, self.counts.sum(0) - self.counts, np.nan)
        curves = (self.sums.sum(0) - self.sums) / rest[:, :, None]
        if normalize:
            squares = (self.squares.sum(0) - self.squares) / (self.origins.sum() - self.origins)[
                :, None, None
            ]
            curves *= natural_factor(squares)[:, None, :]
        return curves


def natural_factor(mean_squares: Array) -> Array:
    """1 / sqrt(<a.a> <b.b>) for each member; NaN where either is not positive."""
    roots = np.sqrt(np.where(mean_squares > 0, mean_squares, np.nan))
    return np.asarray(1 / roots.prod(-2))


def overlap_inflation(counts: Array, lags: Array) -> Array:
    """By how much the scatter of time blocks understates the error of a mean square difference.

    Steps over k frames share their path with those that start less than k away, in the next block too.
    For a random walk, the variance of a mean over n = xk origins goes as 1 - 2x/3 + x^2/6 up to x = 1 and
    as 2/(3x) - 1/(6x^2) beyond, which gives the factor. It errs on the safe side for a bounded series.
    """

    def variance(origins: Array) -> Array:
        x = origins / np.maximum(lags, 1e-9)
        return np.where(x < 1, 1 - 2 * x / 3 + x**2 / 6, 2 / (3 * x) - 1 / (6 * x**2))

    total = counts.sum(0)
    block = (counts**2).sum(0) / total
    excess = variance(block) / variance(total) - 1
    return np.asarray(np.sqrt(np.divide(total / block - 1, excess, out=np.ones(len(lags)), where=excess > 0)))
