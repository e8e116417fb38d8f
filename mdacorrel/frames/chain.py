"""Several files as one trajectory."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._support.types import Array
from .block import Block, Source, Stamps


class ChainSource(Source):
    """Sources one after the other; `starts` is the number in the chain of each one's first frame."""

    def __init__(self, sources: Sequence[Source], starts: Sequence[int]) -> None:
        self._sources, self._starts = list(sources), np.array(starts[: len(sources)])
        self.n_atoms = sources[0].n_atoms
        self.quick_stamps = all(source.quick_stamps for source in sources)
        self.decodes = any(source.decodes for source in sources)
        self.concurrent = all(source.concurrent for source in sources)
        self.assumed_dt = next((source.assumed_dt for source in sources if source.assumed_dt), None)
        self.holds_several = any(source.holds_several for source in sources)

    def _runs(self, frames: Array) -> Iterator[tuple[Source, Array, int]]:
        """Each run of frames that lies in one file: its source, its numbers there, and the file's start."""
        files = np.searchsorted(self._starts, frames, side="right") - 1
        cuts = np.flatnonzero(np.diff(files)) + 1
        for run, file in zip(np.split(frames, cuts), files[[0, *cuts]], strict=True):
            yield self._sources[file], run - self._starts[file], self._starts[file]

    def stamps(self, frames: Array) -> Stamps:
        return Stamps.join([source.stamps(local) for source, local, _ in self._runs(frames)])

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        for source, local, start in self._runs(frames):
            for block in source.blocks(local, size):
                yield replace(block, frames=block.frames + start)

    def detached(self) -> Source:
        return ChainSource([source.detached() for source in self._sources], self._starts.tolist())
