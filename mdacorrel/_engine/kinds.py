"""The kinds of job that keep a row for each frame, or a sum. Correlations are in `tiles`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from .._support.memory import free_memory
from .._support.types import Array
from ..geometry.vectors import copy_into
from .job import Formula, Job, Passes, Reading

_WORTH_KEEPING = 256 << 20  # bytes of rows that may be kept to save a second pass


class RowStore:
    def __init__(self, n_frames: int, shape: tuple[int, ...]) -> None:
        self.result = np.empty((n_frames, *shape))

    def put(self, start: int, value: Array) -> None:
        copy_into(self.result[start : start + len(value)], value)

    def for_thread(self) -> Self:
        return self


class SumStore:
    def __init__(self) -> None:
        self.result: Any = None

    def put(self, start: int, value: Any) -> None:
        self.result = value if self.result is None else self.result + value

    def for_thread(self) -> SumStore:
        return SumStore()


class Rows(Job):
    """Keeps the formula's row of this `shape` for each frame."""

    def __init__(
        self, formula: Formula, shape: tuple[int, ...], max_memory: int | None = None, least_bytes: int = 0
    ) -> None:
        self.formula, self.shape, self.max_memory, self.least_bytes = formula, shape, max_memory, least_bytes
        self.frame_bytes = 8 * math.prod(shape)

    def store(self, n_frames: int) -> RowStore:
        return RowStore(n_frames, self.shape)


class Sum(Job):
    """Joins the formula's values with +, in the order of the frames."""

    def __init__(self, formula: Formula, max_memory: int | None = None) -> None:
        self.formula, self.max_memory = formula, max_memory

    def store(self, n_frames: int) -> SumStore:
        return SumStore()


@dataclass(frozen=True, eq=False)
class Condensed:
    """What `Condensable` gives in place of rows that were too large to keep."""

    summary: Any
    rows: Array


class Condensable(Rows):
    """Rows that are kept if that is cheap. Else one pass sums a `survey`, and a second keeps fewer columns.

    `condense` turns the survey's total into a summary, and the job of the second pass. `sizes` are the bytes
    that it takes to keep the rows, and to condense them.
    """

    def __init__(
        self, rows: Rows, survey: Sum, condense: Callable[[Any], tuple[Any, Rows]], sizes: tuple[int, int]
    ) -> None:
        super().__init__(rows.formula, rows.shape, rows.max_memory)
        self._survey, self._condense, self._sizes = survey, condense, sizes

    def claim(self, passes: Passes, taken: int, alone: bool) -> int | None:
        kept, condensed = self._sizes
        room = min((self.max_memory or free_memory()) // 2 - taken, _WORTH_KEEPING)
        return kept if kept <= max(room, condensed) else None

    def run(self, passes: Passes, frames: Array) -> Reading:
        summary, second = self._condense(self._survey.run(passes, frames).results[0])
        reading = second.run(passes, frames)
        return Reading(reading.stamps, reading.cells, [Condensed(summary, reading.results[0])])


class Shared(Formula, Protocol):
    """A formula whose members come and go. Its sum may give up keeping them, and then says by how much."""

    def share(self, index: int, count: int) -> Shared:
        """The formula for one of `count` shares of the members."""

    def excess(self, total: Any) -> float:
        """0 if a sum has kept everything; else how many times too large it was."""


class Divisible(Sum):
    """A sum over members that come and go, such as contacts, which `reduce` turns into something small.

    One that outgrows its memory is taken again, a share of the members in each pass, and the reduced results
    are joined with +.
    """

    formula: Shared

    def __init__(self, formula: Shared, reduce: Callable[[Any], Any], max_memory: int | None = None) -> None:
        super().__init__(formula, max_memory)
        self._reduce = reduce

    def conclude(self, result: Any, passes: Passes | None = None, frames: Array | None = None) -> Any:
        if not (excess := self.formula.excess(result)):
            return self._reduce(result)
        if passes is None or frames is None:
            raise MemoryError("The pairs do not fit in memory at once. Call this analysis' own run().")
        count, total = math.ceil(1.2 * excess), SumStore()
        for index in range(count):
            job = Divisible(self.formula.share(index, count), self._reduce, self.max_memory)
            total.put(0, job.conclude(job.run(passes, frames).results[0], passes, frames))
        return total.result
