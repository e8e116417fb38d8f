"""A trajectory file, read in pieces. Nothing is mapped, so no more of it is in memory than a block needs."""

from __future__ import annotations

import io
import os
import socket
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _compiled
from .._support.types import Array
from .field import Field, LazyField

_CLOSE = 2048  # bytes between records, up to which one read of many beats a read of each
_CLOSE_AT_A_TIME = 512


class DamagedFrame(OSError):
    """A frame that no reader could make sense of."""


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
        return DamagedFrame(f"Frame {frame} of {self.path} is damaged. Use the frames before it.")

    def open(self) -> io.FileIO:
        self.check()
        return io.FileIO(self.path)

    def records(self, offsets: Array, length: int) -> Array:
        """(offsets, length): the bytes from each offset on, filled with zeros past the end."""
        records = np.empty((len(offsets), length), np.uint8)
        with self.open() as file:
            _fill(file, offsets, records)
        return records


def _fill(file: io.FileIO, offsets: Array, records: Array) -> None:
    """Read each row of `records` from its offset."""
    if len(offsets) < 8 or np.abs(np.diff(offsets)).max() > _CLOSE:
        _fill_each(file, offsets, records)
        return
    for at in range(0, len(offsets), _CLOSE_AT_A_TIME):
        some = offsets[at : at + _CLOSE_AT_A_TIME]
        span = np.empty((1, np.ptp(some) + records.shape[1]), np.uint8)
        _fill_each(file, some.min(keepdims=True), span)
        records[at : at + len(some)] = sliding_window_view(span[0], records.shape[1])[some - some.min()]


def _fill_each(file: io.FileIO, offsets: Array, records: Array) -> None:
    if _compiled.enabled:
        _compiled.kernels.read_records(file.fileno(), np.ascontiguousarray(offsets, np.int64), records)
        return
    for offset, record in zip(offsets.tolist(), records, strict=True):
        file.seek(offset)
        while len(record) and (count := file.readinto(record.data)):
            record = record[count:]
        record[:] = 0


@dataclass(frozen=True, eq=False)
class StoredVectors:
    """How a file holds a vector for each atom of a frame, as plain floats."""

    file: TrajectoryFile
    n_atoms: int
    dtype: str
    scale: float = 1.0
    """Applied in single precision, as MDAnalysis converts units."""
    axis_bytes: int = 0
    """From the first x to the first y, if all x come first."""
    factor: float | None = None
    """Applied to the numbers as they are stored."""

    def at(self, offsets: Array) -> LazyField:
        """The field of the frames whose first number is at these offsets."""
        return LazyField.of(partial(self._load, offsets), len(offsets), self.n_atoms, self.scale)

    def _load(self, offsets: Array, runs: Array) -> tuple[Array, Field]:
        planes, count = 3 if self.axis_bytes else 1, int((runs[:, 1] - runs[:, 0]).sum())
        size = np.dtype(self.dtype).itemsize * 3 // planes
        content, at = np.empty((len(offsets), planes, count * size), np.uint8), 0
        with self.file.open() as file:
            for start, stop in (runs.astype(np.int64) * size).tolist():
                for plane in range(planes):
                    places = offsets + plane * self.axis_bytes + start
                    _fill(file, places, content[:, plane, at : at + stop - start])
                at += stop - start
        words = content.reshape(-1).view(self.dtype)
        with np.errstate(over="ignore", invalid="ignore"):  # a frame without this field has other bytes there
            words = words if self.factor is None else words * self.factor
            words = words if words.itemsize == 4 else words.astype(np.float32)
        starts = np.arange(len(offsets), dtype=np.int64) * 3 * count
        return runs, Field(words, starts, 1, count) if self.axis_bytes else Field(words, starts)
