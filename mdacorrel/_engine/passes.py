"""One pass over some frames: blocks from the source, through each job's formula, into its store."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, cast

import numpy as np

from .. import _compiled
from .._support.memory import reuse_freed_memory
from .._support.messages import progress_bar, warn
from .._support.progress import tracked
from .._support.threads import thread_count, thread_map
from .._support.types import Array
from ..frames.block import Block, Source, Stamps, batches
from .backends import Backend
from .carried import Carried, needs_order
from .job import Job, Part, Reading, Store
from .replay import Replay

_ATOMS_IN_CACHE = 1 << 18  # atoms times frames in a block; in smaller ones, threads wait for each other
_WITH_KERNELS = 4  # times as many: the compiled loops are so quick that the Python between them counts
_FEW_FRAMES = 12  # a block with fewer may be twice as large, or its fixed costs would weigh more
_FILE_BYTES = 32 << 20  # of the trajectory that one block may cover
_WORKING_BYTES = 200  # of a formula's temporary arrays, for each atom and frame
_LEAST_MEMORY = 2 << 20  # for blocks, whatever the budget: less would mean a frame at a time
_ROOMY = 64 << 20  # bytes for blocks, with which it does not matter that some freed memory is kept
_SHORTEST_STRETCH = 32  # frames for one thread, if it must also read the one before them
_PART_BYTES = 128 << 20  # of rows that a worker sends back at once
_SCANNED = 4096  # frames whose stamps are read between two steps of the bar

_Placed = tuple[int, Block, Block | None]
"""A block, after its first row in the part and before the frame that precedes it."""


class Lacking(Exception):
    """A frame turned out not to have a field that a job needs."""


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads frames for some jobs, with blocks that take no more than `memory` bytes together."""

    source: Source
    jobs: Sequence[Job]
    memory: int
    advance: Callable[[int], Any] | None = None

    def block_size(self, n_threads: int) -> int:
        width = max((job.formula.width for job in self.jobs), default=1)
        stored = 36 * self.source.n_atoms if self.source.holds_several else 12 * self.source.n_atoms
        held = 1 if self.source.concurrent else 3  # blocks for each thread, if they are read ahead for it
        affordable = max(self.memory, _LEAST_MEMORY) // (n_threads * (_WORKING_BYTES * width + held * stored))
        atoms = _ATOMS_IN_CACHE * (_WITH_KERNELS if _compiled.enabled else 1)
        quickest = max(atoms // width, min(_FEW_FRAMES, 2 * atoms // width))
        return max(1, min(quickest, _FILE_BYTES // stored, affordable))

    @property
    def _looks_back(self) -> bool:
        return any(job.formula.looks_back for job in self.jobs)

    def _blocks(self, part: Part, size: int, start: int = 0) -> Generator[_Placed]:
        previous = (
            self.source.frame(part.previous) if self._looks_back and part.previous is not None else None
        )
        with closing(self.source.blocks(part.frames, size)) as blocks:
            for block in blocks:
                yield start, block, previous
                start, previous = start + len(block), block[-1:] if self._looks_back else None

    def _stretches(self, part: Part, threaded: bool) -> Generator[Iterable[_Placed]]:
        """The blocks, in stretches for a thread each. Where the source allows, that thread reads them too."""
        size = self.block_size(thread_count() if threaded else 1)
        if threaded and self.source.concurrent:
            length = size * math.ceil(_SHORTEST_STRETCH / size) if self._looks_back else size
            for start in range(0, len(part.frames), length):
                yield self._blocks(part[start : start + length], size, start)
        else:
            with closing(self._blocks(part, size)) as blocks:
                yield from ([placed] for placed in blocks)

    def read(self, part: Part) -> Reading:
        formulas = [copy.copy(job.formula) for job in self.jobs]  # what they cache belongs to this task alone
        stores = [job.store(len(part.frames)) for job in self.jobs]
        needs = sorted({name for formula in formulas for name in formula.needs})
        if self.memory >= _ROOMY:
            reuse_freed_memory()

        def work(stretch: Iterable[_Placed]) -> tuple[list[Stamps], list[Array], list[Store]]:
            stamps, cells = [], []
            own = [store.for_thread() for store in stores]
            for start, block, previous in stretch:
                if not all(some.stamps.having(needs).all() for some in (block, previous or block)):
                    raise Lacking
                stamps.append(block.stamps)
                cells.append(block.cells)
                for formula, store in zip(formulas, own, strict=True):
                    store.put(start, formula(block, previous))
            return stamps, cells, own

        threaded = all(formula.thread_safe for formula in formulas)
        stamps, cells = [], []
        with closing(self._stretches(part, threaded)) as stretches:
            for some, boxes, own in (thread_map if threaded else map)(work, stretches):
                stamps += some
                cells += boxes
                for store, other in zip(stores, own, strict=True):
                    if other is not store:  # totals add up in order, whichever thread was first
                        store.put(0, other.result)
                if self.advance is not None:
                    self.advance(sum(map(len, boxes)))
        return Reading(Stamps.join(stamps), np.concatenate(cells), [store.result for store in stores])


def scan(source: Source, frames: Array) -> Stamps:
    """The stamps of these frames, read in this process."""
    if source.quick_stamps:
        pieces = (source.stamps(batch) for batch in batches(frames, _SCANNED))
    else:
        pieces = (block.stamps for block in source.blocks(frames, max(1, _ATOMS_IN_CACHE // source.n_atoms)))
    return Stamps.join(list(tracked(pieces, len(frames), "times", "frame", lambda piece: len(piece.times))))


class Engine:
    """The means of a run: its source, its back end, its memory and its progress bars.

    `carried` is the state that the trajectory's transformations had when the run began.
    """

    def __init__(
        self,
        source: Source,
        backend: Backend,
        n_parts: int | None,
        verbose: bool,
        bar: dict[str, Any],
        carried: Carried,
    ) -> None:
        self._source, self.backend, self.n_parts = source, backend, n_parts
        self._verbose, self._bar, self._carried = verbose, bar, carried
        self._replay: Source | None = None

    @cached_property
    def _detached(self) -> Source:
        return self._source.detached()

    @property
    def source(self) -> Source:
        """The source as the workers are to have it."""
        return self._replay or (self._source if self.backend.is_local else self._detached)

    def begin(self, frames: Array) -> Block:
        """The first of the frames that the next passes are over, which transformations get in this order."""
        if self._carried.steps and (replay := Replay(self._source, frames, self._carried)).is_needed():
            if not self.backend.is_local and not any(map(needs_order, self._carried.steps)):
                warn(
                    "A transformation keeps something from one frame to the next, so all frames are read in "
                    'this process, in order. Use backend="serial".'
                )
                self.backend = Backend()
            if self.backend.is_local:  # else the source refuses to be detached, and says why
                self._replay, self.n_parts = cast(Source, replay), None
        return (self._replay or self._source).frame(int(frames[0]))

    def progress(self, total: int, stage: str | None = None) -> Any:
        options: dict[str, Any] = {"total": total, "verbose": self._verbose, "unit": "frame", "desc": stage}
        return progress_bar(**options | self._bar)

    def read(self, jobs: Sequence[Job], part: Part) -> Reading:
        """One pass, in parts on the back end."""
        max_memory = min(filter(None, (job.max_memory for job in jobs)), default=None)
        count, memory = len(part.frames), self.backend.task_memory(max_memory) // 4
        n_parts = self.n_parts or 1
        if self.n_parts is None and not self.backend.is_local:
            size = count * sum(job.frame_bytes for job in jobs)
            n_parts = max(4 * self.backend.n_workers, size // _PART_BYTES + 1)
        edges = np.arange(min(n_parts, count) + 1, dtype=np.int64) * count // min(n_parts, count)
        with self.progress(count) as bar:
            reader = Reader(self.source, jobs, memory, bar.update if self.backend.is_local else None)
            if self.backend.is_local and len(edges) == 2:
                return reader.read(part)
            stores = [job.store(count) for job in jobs]
            stamps, cells = [], list[Any]()
            parts = [part[start:stop] for start, stop in pairwise(edges.tolist())]
            with closing(self.backend.map(Reader.read, reader, parts)) as readings:
                for start, reading in zip(edges.tolist(), readings, strict=False):
                    stamps.append(reading.stamps)
                    cells.append(reading.cells)
                    for store, result in zip(stores, reading.results, strict=True):
                        store.put(start, result)
                    if not self.backend.is_local:
                        bar.update(len(reading.stamps.times))
        return Reading(Stamps.join(stamps), np.concatenate(cells), [store.result for store in stores])

    def stamps(self, frames: Array) -> Stamps:
        """The stamps of these frames, from a pass of their own if there is no quicker way."""
        return scan(self._source, frames) if self._source.quick_stamps else self.read([], Part(frames)).stamps
