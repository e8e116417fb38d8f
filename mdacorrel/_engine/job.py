"""The protocol between an analysis and the engine.

An analysis hands over a `Job`. Its `Formula` says what it needs of a frame and evaluates a block, the job
says how large the result is, and its `Store` how the parts join. All can be pickled; none holds a Universe.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from .._support.types import Array
from ..frames.block import Block, Source, Stamps
from ..timeseries._clock import Clock
from .backends import Backend


class Formula(Protocol):
    """A function of a block of frames. Each task works on a `copy.copy` of it, which may cache things."""

    @property
    def needs(self) -> tuple[str, ...]:
        """The fields that a frame must have."""

    @property
    def looks_back(self) -> bool:
        """Whether it wants the frame before the block."""

    @property
    def thread_safe(self) -> bool:
        """Whether several threads may evaluate one copy."""

    @property
    def width(self) -> int:
        """The atoms that it handles in each frame, which decides the size of a block."""

    def __call__(self, block: Block, previous: Block | None) -> Any: ...


class Store(Protocol):
    """Joins the values of blocks, and in the same way the results of other stores of its kind."""

    result: Any

    def put(self, start: int, value: Any) -> None:
        """Take in what belongs to the frames from number `start` of the pass on."""

    def for_thread(self) -> Store:
        """Itself if threads may fill it side by side; else a new store, whose result is `put` in order."""


@dataclass(frozen=True, eq=False)
class Part:
    """Some frames of a run, and the one before them, for formulas that look back."""

    frames: Array
    previous: int | None = None

    def __getitem__(self, rows: slice) -> Part:
        return Part(self.frames[rows], int(self.frames[rows.start - 1]) if rows.start else self.previous)


@dataclass(frozen=True, eq=False)
class Reading:
    """What a pass gives: the frames' stamps and cells, and the result of each job."""

    stamps: Stamps
    cells: Array | None
    results: list[Any]


@dataclass(frozen=True, eq=False)
class Joined:
    """The frames of a finished run."""

    frames: Array
    clock: Clock
    cells: Array | None
    """(frames, 3, 3); None for a job that was summed in tiles."""


class Passes(Protocol):
    """What the engine offers a job that reads the trajectory for itself."""

    backend: Backend
    n_parts: int | None

    @property
    def source(self) -> Source: ...

    def read(self, jobs: Sequence[Job], part: Part) -> Reading: ...

    def stamps(self, frames: Array) -> Stamps: ...

    def progress(self, total: int, stage: str | None = None) -> Any: ...


class Job(ABC):
    """The work of one analysis on the frames of one run."""

    formula: Formula
    max_memory: int | None = None
    frame_bytes = 0
    """What its store takes for each frame."""
    least_bytes = 0
    """The memory that it cannot do without."""

    @abstractmethod
    def store(self, n_frames: int) -> Store:
        """An empty store for so many frames."""

    def claim(self, passes: Passes, taken: int, alone: bool) -> int | None:
        """The bytes beyond `least_bytes` with which it joins the common pass, if others have `taken` some.

        None has `run` called instead. `alone` says that no other job wants these frames.
        """
        return 0

    def run(self, passes: Passes, frames: Array) -> Reading:
        """Read the frames for this job only, in as many passes as it takes."""
        return passes.read([self], Part(frames))

    def conclude(self, result: Any, passes: Passes | None = None, frames: Array | None = None) -> Any:
        """The job's result, from that of its store or of `run`. It may read the `frames` again for that."""
        return result
