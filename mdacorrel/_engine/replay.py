"""Reading in windows, parts or several passes under transformations that remember earlier frames."""

from __future__ import annotations

import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._support.types import Array
from ..frames.block import Block, Source
from .carried import Carried, needs_order, transformations_of

_TRIED_FRAMES = 3


@contextmanager
def kept_state(reader: Any) -> Iterator[Carried]:
    """The state of the reader's transformations, which they have again afterwards."""
    start = Carried(transformations_of(reader))
    try:
        yield start
    finally:
        start.restore()


class Replay:
    """Stands for a source, and gives any run of `frames` as one loop over them all would, from `start` on.

    The state is kept from where the last request began, so overlapping windows read each frame about twice.
    """

    concurrent = False

    def __init__(self, source: Source, frames: Array, start: Carried) -> None:
        self._source, self._frames, self._start = source, frames, start
        self._last = (0, start)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def is_needed(self) -> bool:
        """Whether a transformation says that it has a memory, or is seen to have one."""
        if any(map(needs_order, self._start.steps)):
            return True
        with self._reading(self._start, self._frames[:_TRIED_FRAMES], 1) as blocks:
            return any(self._start.has_changed() for _ in blocks)

    @contextmanager
    def _reading(self, state: Carried, frames: Array, size: int) -> Iterator[Iterator[Block]]:
        blocks = self._source.blocks(frames, size)

        def each() -> Iterator[Block]:  # it stops short of the source's end, which goes back to another frame
            left = len(frames)
            while left:
                left -= len(block := next(blocks))
                yield block

        state.restore()
        try:
            yield each()
        finally:
            self._start.restore()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that jump is none of the transformations' business
                blocks.close()
            self._start.restore()

    def _position(self, frames: Array) -> int:
        for position in np.flatnonzero(self._frames == frames[0]).tolist():
            if np.array_equal(self._frames[position : position + len(frames)], frames):
                return int(position)
        return 0

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        wanted = self._position(frames)
        position, state = self._last if self._last[0] <= wanted else (0, self._start)
        if position < wanted:
            with self._reading(state, self._frames[position:wanted], size) as skipped:
                for _ in skipped:
                    pass
                state = Carried(self._start.steps)
        self._last = (wanted, state)
        with self._reading(state, frames, size) as blocks:
            yield from blocks

    def frame(self, index: int) -> Block:
        (block,) = self.blocks(np.array([index], np.int64), 1)
        return block
