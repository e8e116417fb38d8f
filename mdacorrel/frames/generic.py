"""Any trajectory, one frame at a time through MDAnalysis' own reader."""

from __future__ import annotations

import copy
import os
import pickle
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._support.pickling import dumps
from .._support.types import Array
from ..geometry.periodic import cell_vectors
from .block import FIELDS, Block, Source, Stamps, batches
from .dcd import DcdLayout
from .field import Field
from .file import TrajectoryFile


@contextmanager
def undisturbed(reader: Any) -> Iterator[None]:
    """Put a reader back on its frame afterwards, with whatever the user had changed in that frame."""
    saved, frame = reader.ts.copy(), reader.ts.frame
    own_frame = int(frame) if 0 <= frame < len(reader) else 0  # a chain's file carries the chain's number
    try:
        yield
    finally:
        ts = reader[own_frame]
        ts.frame = frame
        for name in FIELDS:
            if getattr(saved, f"has_{name}"):
                setattr(ts, name, getattr(saved, name))
        ts.dimensions = saved.dimensions


def read_block(frames: Array, timesteps: Iterable[Any], n_atoms: int, *, timed: bool = True) -> Block:
    """Copy one Timestep for each of `frames`. Unless `timed`, a frame's time is its number."""
    count = len(frames)
    stamps = Stamps(np.zeros(count), np.zeros(count, dtype=np.int64), np.zeros((count, 3), dtype=bool))
    dimensions = np.zeros((count, 6))
    arrays: dict[str, Array] = {}
    for row, ts in zip(range(count), timesteps, strict=False):
        stamps.times[row], stamps.steps[row] = ts.time if timed else frames[row], ts.data.get("step", 0)
        stamps.present[row] = present = (ts.has_positions, ts.has_velocities, ts.has_forces)
        if ts.dimensions is not None:
            dimensions[row] = ts.dimensions
        for name, there in zip(FIELDS, present, strict=True):
            if there:
                if name not in arrays:
                    arrays[name] = np.empty((count, n_atoms, 3), dtype=np.float32)
                arrays[name][row] = getattr(ts, name)
    return Block(frames, stamps, cell_vectors(dimensions), {n: Field.of(a) for n, a in arrays.items()})


def _timesteps(reader: Any, frames: Array) -> Iterator[Any]:
    """Seek only where the frames jump: for some text formats, a seek starts again from the top."""
    following = None
    for frame in frames.tolist():
        try:
            yield reader.next() if frame == following else reader[frame]
        except (StopIteration, EOFError) as error:
            raise OSError(
                f"Frame {frame} of {reader.filename} is cut or damaged. Use stop={frame}."
            ) from error
        following = frame + 1


class GenericSource(Source):
    """The frames of any reader, transformations applied.

    In the user's process this drives the user's own reader, since transformations act through its Universe.
    `layout` is that of a DCD file, whose cells MDAnalysis may turn away from the coordinates' axes, and `dt`
    its step if MDAnalysis has misread that.
    """

    quick_stamps = concurrent = False
    decodes = holds_several = True

    def __init__(self, reader: Any, layout: DcdLayout | None = None, dt: float | None = None) -> None:
        self._reader, self._layout, self._dt = reader, layout, dt
        self._own_cells = not reader.transformations
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            _ = reader.ts.time
        self.assumed_dt = 1.0 if caught else None  # MDAnalysis warns, on every frame, that it assumes 1 ps
        self._packed = b""
        self._files: list[TrajectoryFile] = []
        self.n_atoms = reader.n_atoms

    def detached(self) -> Source:
        for step in self._reader.transformations:
            if not getattr(step, "parallelizable", True):
                raise ValueError(
                    f"The transformation {type(step).__name__} depends on the order of the frames, so it "
                    'cannot run in parallel. Use backend="serial".'
                )
        source = copy.copy(self)
        with undisturbed(self._reader):
            source._reader, source._packed = None, dumps(self._reader, "The trajectory or a transformation")
        names = getattr(self._reader, "filenames", [self._reader.filename])
        source._files = [TrajectoryFile(n) for n in names if isinstance(n, str) and os.path.isfile(n)]
        return source

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if self._reader is not None:
            with undisturbed(self._reader):
                yield self._reader
            return
        for file in self._files:
            file.check()
        reader = pickle.loads(self._packed)  # a copy for this task alone, so worker threads share nothing
        try:
            yield reader
        finally:
            reader.close()

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        with self._opened() as reader:
            timesteps = _timesteps(reader, frames)
            for batch in batches(frames, size):
                block = read_block(batch, timesteps, self.n_atoms, timed=self.assumed_dt is None)
                if self._layout is not None and self._own_cells:
                    block.cells[:] = self._layout.read_cells(batch)
                if self._layout is not None and self._dt is not None:
                    block.stamps.times[:] = self._layout.times(batch, self._dt)
                yield block

    def stamps(self, frames: Array) -> Stamps:
        return Stamps.join([block.stamps for block in self.blocks(frames, max(1, 100_000 // self.n_atoms))])


class SingleSource(Source):
    """The one frame of a structure file, as it stands in the Universe."""

    def __init__(self, reader: Any) -> None:
        self.n_atoms = reader.n_atoms
        self._block = read_block(
            np.zeros(1, dtype=np.intp), [reader.ts], self.n_atoms, timed="time" in reader.ts.data
        )

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        return (self._block[batch] for batch in batches(frames, size))

    def stamps(self, frames: Array) -> Stamps:
        return self._block.stamps[frames]
