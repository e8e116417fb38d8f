"""Any trajectory, one frame at a time through MDAnalysis' own reader."""

from __future__ import annotations

import copy
import os
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.pickling import dumps, loads
from .._support.types import Array
from ..geometry.periodic import cell_vectors
from .block import FIELDS, Block, Source, Stamps, batches, true_cells
from .facts import Facts, Unit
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
        ts.data.update(saved.data)


def reader_facts(reader: Any) -> Facts:
    """What any reader shows of its file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _ = reader.ts.time  # MDAnalysis warns, on every frame, if it assumes 1 ps
    facts = Facts(clock="none" if caught else "times", has_steps="step" in reader.ts.data)
    if reader.units.get("length") == "nm" and getattr(reader, "convert_units", True):
        return replace(
            facts, length=Unit(converted=10), velocity=Unit(converted=10), force=Unit(converted=0.1)
        )
    return facts


def read_block(frames: Array, timesteps: Iterable[Any], n_atoms: int, *, timed: bool = True) -> Block:
    """Copy a Timestep, or None if it is cut, for each frame. Unless `timed`, its time is its number."""
    count = len(frames)
    stamps = Stamps(np.zeros(count), np.zeros(count, dtype=np.int64), np.zeros((count, 3), dtype=bool))
    dimensions = np.zeros((count, 6))
    arrays: dict[str, Array] = {}
    for row, ts in zip(range(count), timesteps, strict=False):
        if ts is None:
            continue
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
    following, last = None, len(reader) - 1
    for frame in frames.tolist():
        try:
            yield (
                None
                if 0 < frame == last and _is_cut(reader, frame)
                else (reader.next() if frame == following and frame < last else reader[frame])
            )
        except (StopIteration, EOFError) as error:
            raise OSError(
                f"Frame {frame} of {reader.filename} is cut or damaged. Use stop={frame}."
            ) from error
        following = frame + 1


def _is_cut(reader: Any, frame: int) -> bool:
    if getattr(reader, "counts_whole_frames", False):
        return False
    try:
        reader._read_frame(frame)
    except (StopIteration, EOFError, OSError, ValueError, IndexError):
        return True
    return False


def _keeps_stamps(reader: Any) -> bool:
    """Whether the transformations leave alone a frame's time, and which fields it has."""

    def stamp(ts: Any) -> tuple[Any, ...]:
        return ts.data.get("time"), *(getattr(ts, f"has_{name}") for name in FIELDS)

    if not reader.transformations:
        return True
    with undisturbed(reader):
        frames = range(2 if len(reader) > 2 else 1)
        return all(stamp(reader._read_frame(frame)) == stamp(reader[frame]) for frame in frames)


class GenericSource(Source):
    """The frames of any reader, transformations applied.

    In the user's process this drives the user's own reader, since transformations act through its Universe.
    `file` reads the same frames directly, and gives the stamps and cells that the reader does not know.
    """

    concurrent = False
    decodes = holds_several = True

    def __init__(self, reader: Any, facts: Facts | None = None, file: Source | None = None) -> None:
        facts = facts or reader_facts(reader)
        self._reader, self._file, self.facts = reader, file, facts
        self.n_atoms, self.n_frames = reader.n_atoms, len(reader)
        self.quick_stamps = file is not None and _keeps_stamps(reader)
        self._timed = facts.clock == "times" and not self.quick_stamps
        self._n_whole = self.n_frames
        last = self.n_frames - 1
        if file is not None and self.quick_stamps and last and file.stamps(np.array([last])).present.any():
            with undisturbed(reader):  # headers may not show that a frame is cut
                self._n_whole -= _is_cut(reader, last)
        self._packed = b""
        self._files: list[TrajectoryFile] = []

    def detached(self) -> Source:
        for step in self._reader.transformations:
            if not getattr(step, "parallelizable", True):
                raise ValueError(
                    f"The transformation {type(step).__name__} depends on the order of the frames, so it "
                    'cannot run in parallel. Use backend="serial".'
                )
        source = copy.copy(self)
        with undisturbed(self._reader), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Reader has no dt")  # the run has its own word on that
            packed = dumps(self._reader, "The trajectory or a transformation", self._absolute_names())
        source._reader, source._packed = None, packed
        source._files = [TrajectoryFile(path) for path in self.facts.files]
        return source

    def _absolute_names(self) -> dict[str, str]:
        """What the reader's copies must open, in place of the relative names that it was given."""
        parts = getattr(self._reader, "readers", [self._reader])
        names = [str(part.filename) for part in parts if isinstance(part.filename, str)]
        paths = dict(zip(names, self.facts.files, strict=False))
        moved = any(os.path.abspath(name) != path for name, path in paths.items())
        if len(names) > len(self.facts.files) or (moved and len(parts) > 1):  # packing a chain reopens it
            raise FileNotFoundError(
                f"{names[0]} is not where it was opened, so workers cannot find it. Load it by its absolute "
                'path, or use backend="serial".'
            )
        return {name: path for name, path in paths.items() if name != path}

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if self._reader is not None:
            with undisturbed(self._reader):
                yield self._reader
            return
        for file in self._files:
            file.check()
        reader = loads(self._packed)  # a copy for this task alone, so worker threads share nothing
        try:
            yield reader
        finally:
            reader.close()

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        with self._opened() as reader:
            timesteps = _timesteps(reader, frames)
            for batch in batches(frames, size):
                block = read_block(batch, timesteps, self.n_atoms, timed=self._timed)
                if (file := self._file) is not None and self.facts.cell == "own":
                    block.cells[:] = true_cells(block.cells, file.cells(batch), file.misread_cells(batch))
                if file is not None and self.quick_stamps:
                    stamps = file.stamps(batch)
                    block = replace(
                        block, stamps=replace(stamps, present=stamps.present & block.stamps.present)
                    )
                yield block

    def stamps(self, frames: Array) -> Stamps:
        if self._file is not None and self.quick_stamps:
            stamps = self._file.stamps(frames)
            return replace(stamps, present=stamps.present & (frames < self._n_whole)[:, None])
        return Stamps.join([block.stamps for block in self.blocks(frames, max(1, 100_000 // self.n_atoms))])

    def cells(self, frames: Array) -> Array:
        return super().cells(frames) if self._file is None else self._file.cells(frames)

    def misread_cells(self, frames: Array) -> Array:
        return super().misread_cells(frames) if self._file is None else self._file.misread_cells(frames)


class SingleSource(Source):
    """The one frame of a structure file, as it stands in the Universe."""

    def __init__(self, reader: Any) -> None:
        self.n_atoms, self.n_frames = reader.n_atoms, 1
        self._block = read_block(
            np.zeros(1, dtype=np.intp), [reader.ts], self.n_atoms, timed="time" in reader.ts.data
        )

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        return (self._block[batch] for batch in batches(frames, size))

    def stamps(self, frames: Array) -> Stamps:
        return self._block.stamps[frames]
