"""Means and sums of products that can be gathered in pieces and joined."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.types import Array

_VALUES_AT_A_TIME = 1 << 21
_ROWS_AT_A_TIME = 512  # for fewer, moving the matrix through memory costs more than the products


@dataclass(frozen=True, eq=False)
class Moments:
    """The count, mean and range of some rows, and the sum of the outer products of their deviations.

    Deviations are from each piece's own mean, so no digits are lost far from the origin.
    """

    count: int
    mean: Array
    products: Array
    low: Array
    high: Array
    steps: Array
    """The sum of the squared steps from row to row, within each piece and scaled to as many steps as rows."""

    @classmethod
    def of(cls, table: Array) -> Moments:
        """The moments of a table of shape ``(frames, columns)``."""
        size = max(_VALUES_AT_A_TIME // table.shape[1], table.shape[1])
        total = cls._of_piece(table[:size])
        for start in range(size, len(table), size):
            total += cls._of_piece(table[start : start + size])
        return total

    @classmethod
    def _of_piece(cls, table: Array) -> Moments:
        deviations = np.subtract(table, table[0], dtype=np.float64)  # a constant column stays exactly 0
        offset = deviations.mean(axis=0)
        deviations -= offset
        steps = np.diff(deviations, axis=0)
        squares = np.einsum("tc,tc->c", steps, steps) * len(table) / max(len(steps), 1)
        return cls(
            len(table), table[0] + offset, deviations.T @ deviations, table.min(0), table.max(0), squares
        )

    def __add__(self, other: Moments) -> Moments:
        count, step = self.count + other.count, other.mean - self.mean
        products = np.outer(step, step)
        products *= self.count * other.count / count
        products += self.products
        products += other.products
        mean = self.mean + step * (other.count / count)
        return Moments(
            count,
            mean,
            products,
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            self.steps + other.steps,
        )


@dataclass(frozen=True, eq=False)
class Tally:
    """Rows on their way into `Moments`. A few rows wait for more, and so need no matrix of their own."""

    waiting: tuple[Array, ...]
    counted: Moments | None = None

    def __add__(self, other: Tally) -> Tally:
        joined = Tally(self.waiting + other.waiting, _sum(self.counted, other.counted))
        return joined if sum(map(len, joined.waiting)) < _ROWS_AT_A_TIME else Tally((), joined.moments())

    def moments(self) -> Moments:
        """The moments of all rows."""
        total = _sum(self.counted, Moments.of(np.concatenate(self.waiting)) if self.waiting else None)
        assert total is not None
        return total


def _sum(first: Moments | None, second: Moments | None) -> Moments | None:
    return first + second if first and second else first or second
