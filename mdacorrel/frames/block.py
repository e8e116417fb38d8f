"""A block of frames, and what every source of blocks provides."""

from __future__ import annotations

import mmap
import os
import socket
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.types import Array
from ..geometry import vectors
from ..geometry.periodic import cell_vectors

FIELDS = ("positions", "velocities", "forces")
_RECORDS_AT_A_TIME, _MOST_MAPPED = 256, 4 << 20


@dataclass(frozen=True, eq=False)
class Field:
    """Where the vectors of a block lie in a flat buffer, from which only the wanted atoms are ever taken.

    Coordinate c of atom i in frame f is ``words[starts[f] + i * atom_stride + c * axis_stride] * scale``.
    """

    words: Array
    starts: Array
    atom_stride: int = 3
    axis_stride: int = 1
    scale: float = 1.0

    @classmethod
    def of(cls, array: Array, scale: float = 1.0) -> Field:
        """From an array of shape (frames, atoms, 3)."""
        return cls(
            np.ascontiguousarray(array).reshape(-1), np.arange(len(array)) * array[0].size, scale=scale
        )

    def _convert(self, stored: Array, out: Array) -> None:
        if self.scale == 1:
            out[...] = stored
        else:  # scaling in the file's own precision gives the very numbers that MDAnalysis does
            np.multiply(stored, self.scale, out=out)

    def take(self, atoms: Array) -> Array:
        """Float64 of shape (frames, *atoms.shape, 3)."""
        count, columns = len(self.starts), np.ravel(atoms) * self.atom_stride
        result = vectors.empty((count, columns.size))
        gaps = np.diff(self.starts)
        width = max(0, int(gaps[0])) if count > 1 else 0
        # Evenly spaced frames are the rows of a matrix, and need no index of their own. The buffer may end
        # before the last row does.
        rows = count - 1 if width > 0 and (gaps == width).all() else 0
        matrix = self.words[self.starts[0] :][: rows * width].reshape(rows, width)
        step = int(columns[1] - columns[0]) if len(columns) > 1 else 0
        regular = (
            step > 0 and (np.diff(columns) == step).all()
        )  # as the same atom of each solvent molecule is
        for axis in range(3):
            at = columns + axis * self.axis_stride
            if rows:
                wanted = matrix[:, at[0] : at[-1] + 1 : step] if regular else matrix.take(at, 1, mode="wrap")
                self._convert(wanted, result[:rows, :, axis])
            self._convert(self.words.take(self.starts[rows:, None] + at), result[rows:, :, axis])
        return result.reshape(count, *np.shape(atoms), 3)


@dataclass(frozen=True, eq=False)
class Stamps:
    """What a file says about some frames, apart from their atoms."""

    times: Array
    steps: Array
    """The integration step, or 0 where the format has none."""
    present: Array
    """(frames, 3): whether each of FIELDS is there."""

    def __getitem__(self, rows: Any) -> Stamps:
        return Stamps(self.times[rows], self.steps[rows], self.present[rows])

    @classmethod
    def join(cls, parts: Sequence[Stamps]) -> Stamps:
        return cls(
            *(np.concatenate([getattr(p, name) for p in parts]) for name in ("times", "steps", "present"))
        )

    @classmethod
    def plain(cls, times: Array, fields: Sequence[str]) -> Stamps:
        """For frames without step numbers that all hold the same fields."""
        present = np.tile([name in fields for name in FIELDS], (len(times), 1))
        return cls(np.asarray(times, dtype=np.float64), np.zeros(len(times), dtype=np.int64), present)

    def having(self, fields: Sequence[str]) -> Array:
        return np.asarray(self.present[:, [FIELDS.index(name) for name in fields]].all(1))


@dataclass(frozen=True, eq=False)
class Block:
    """Some frames, in MDAnalysis' units."""

    frames: Array
    stamps: Stamps
    cells: Array
    """(frames, 3, 3): the cell vectors as rows, in the axes of the positions; zeros without a box."""
    fields: dict[str, Field]
    cache: dict[Any, Any] = field(default_factory=dict, init=False)
    """For what several analyses of one block share, such as a fit."""

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, rows: Array | slice) -> Block:
        fields = {name: replace(data, starts=data.starts[rows]) for name, data in self.fields.items()}
        return Block(self.frames[rows], self.stamps[rows], self.cells[rows], fields)

    @classmethod
    def of_positions(cls, positions: Array, dimensions: Array | None = None) -> Block:
        """One frame, from (atoms, 3) positions."""
        cells = np.zeros((1, 3, 3)) if dimensions is None else cell_vectors(np.asarray(dimensions)[None])
        stamps = Stamps.plain(np.zeros(1), ["positions"])
        return cls(np.zeros(1, dtype=np.intp), stamps, cells, {"positions": Field.of(positions[None])})


class Source(ABC):
    """Gives any frames of one trajectory, in blocks. After `detached`, it can go to another process."""

    n_atoms: int
    quick_stamps = True
    """Whether `stamps` costs much less than reading the frames."""
    decodes = False
    """Whether taking a few atoms costs as much as taking all."""
    concurrent = True
    """Whether several threads may ask for blocks at once."""
    assumed_dt: float | None = None
    """The time between frames, if neither the file nor the user has really stated it."""
    rounded_step: float | None = None
    """The step, if it seems to be the difference of two coarsely stored times."""
    holds_several = False
    """Whether a frame may hold velocities and forces besides positions."""

    @abstractmethod
    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        """The frames in the order given, at most `size` in a block."""

    @abstractmethod
    def stamps(self, frames: Array) -> Stamps:
        """The stamps of these frames."""

    def detached(self) -> Source:
        """A source that shares no open file with the user's Universe."""
        return self

    def frame(self, index: int) -> Block:
        (block,) = self.blocks(np.array([index]), 1)
        return block


def batches(frames: Array, size: int) -> Iterator[Array]:
    return (frames[start : start + size] for start in range(0, len(frames), size))


class TrajectoryFile:
    """A path that any process opens for itself, and the size that the file had when the run began."""

    def __init__(self, path: str) -> None:
        self.path = os.path.abspath(path)
        self.size = os.path.getsize(self.path)

    def check(self) -> None:
        if not os.path.exists(self.path):
            raise FileNotFoundError(
                f"The trajectory {self.path} cannot be seen from {socket.gethostname()}. Workers open it "
                "themselves, so it must be at this path on a file system that all of them share."
            )
        if os.path.getsize(self.path) < self.size:
            raise OSError(f"{self.path} has become shorter since it was opened. Load the Universe again.")

    def damage(self, frame: int) -> OSError:
        return OSError(f"Frame {frame} of {self.path} is damaged. Use the frames before it.")

    def open(self) -> BinaryIO:
        self.check()
        return open(self.path, "rb", buffering=0)

    def words(self, start: int, stop: int, dtype: str) -> tuple[Array, int]:
        """A view of this range of bytes, unmapped with its array, and the byte at which it begins."""
        first = start - start % mmap.ALLOCATIONGRANULARITY
        with self.open() as file:
            mapped = mmap.mmap(
                file.fileno(), min(stop, self.size) - first, access=mmap.ACCESS_READ, offset=first
            )
        return np.frombuffer(mapped, dtype, len(mapped) // np.dtype(dtype).itemsize), first

    def records(self, offsets: Array, length: int) -> bytes:
        """`length` bytes from each offset, filled with zeros past the end."""
        pieces = []
        for some in batches(offsets, _RECORDS_AT_A_TIME):
            low, high = int(some.min()), int(some.max()) + length
            if high - low < _MOST_MAPPED and high <= self.size:  # no system call for each, if they are close
                content, first = self.words(low, high, "u1")
                pieces.append(sliding_window_view(content, length)[some - first].tobytes())
                continue
            with self.open() as file:
                for offset in some.tolist():
                    file.seek(offset)
                    pieces.append(file.read(length).ljust(length, b"\0"))
        return b"".join(pieces)
