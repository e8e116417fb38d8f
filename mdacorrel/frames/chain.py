"""Several files as one trajectory."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._support.types import Array
from .block import Block, Source, Stamps


class ChainSource(Source):
    """Sources one after the other; `starts` are the chain's numbers of their first frames, and its end."""

    def __init__(self, sources: Sequence[Source], starts: Sequence[int]) -> None:
        self._sources, self._starts = list(sources), np.array(starts)
        self.n_atoms, self.n_frames = sources[0].n_atoms, int(starts[-1])
        self.quick_stamps = all(source.quick_stamps for source in sources)
        self.decodes = any(source.decodes for source in sources)
        self.concurrent = all(source.concurrent for source in sources)
        self.holds_several = any(source.holds_several for source in sources)

    def _runs(self, frames: Array) -> Iterator[tuple[Source, Array, int]]:
        """Each run of frames that lies in one file: its source, its numbers there, and the file's start."""
        files = np.searchsorted(self._starts, frames, side="right") - 1
        cuts = np.flatnonzero(np.diff(files)) + 1
        for run, file in zip(np.split(frames, cuts), files[[0, *cuts]], strict=True):
            yield self._sources[file], run - self._starts[file], self._starts[file]

    def stamps(self, frames: Array) -> Stamps:
        return Stamps.join([source.stamps(local) for source, local, _ in self._runs(frames)])

    def cells(self, frames: Array) -> Array:
        return np.concatenate([source.cells(local) for source, local, _ in self._runs(frames)])

    def misread_cells(self, frames: Array) -> Array:
        return np.concatenate([source.misread_cells(local) for source, local, _ in self._runs(frames)])

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        for source, local, start in self._runs(frames):
            for block in source.blocks(local, size):
                yield replace(block, frames=block.frames + start)

    def detached(self) -> Source:
        chain = ChainSource([source.detached() for source in self._sources], self._starts.tolist())
        chain.facts = self.facts
        return chain
