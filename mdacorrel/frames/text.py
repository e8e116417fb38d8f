"""What text formats share whose frames are a header and then a line for each atom."""

from __future__ import annotations

import bz2
import gzip
import os
import threading
from abc import abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import IO, Any

import numpy as np

from .._support.types import Array
from .block import Block, Source, Stamps, batches
from .field import Field, LazyField
from .file import TrajectoryFile

_CHUNK = 1 << 20
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open}
_unpacking = threading.Lock()


def _unpacker(path: str) -> Any:
    with open(path, "rb") as stream:
        return _UNPACKERS.get(stream.read(3))


def open_text(path: str) -> IO[bytes]:
    """The bytes of a file, unpacked if it is gzip or bzip2."""
    stream: IO[bytes] = (_unpacker(path) or open)(path, "rb")
    return stream


class Lines:
    """The lines of a stream, which can be passed over in bulk. Raises EOFError past the last."""

    def __init__(self, stream: IO[bytes], chunk: int = _CHUNK) -> None:
        self._stream, self._size = stream, chunk
        self._chunk, self._start, self._at = b"", 0, 0
        self._ends, self._next = np.zeros(0, np.intp), 0

    @property
    def offset(self) -> int:
        return self._start + self._at

    def _refill(self) -> None:
        while self._next == len(self._ends):
            try:
                more = self._stream.read(self._size)
            except EOFError:  # a packed file that is still being written
                more = b""
            self._chunk, self._start, self._at = self._chunk[self._at :] + more, self.offset, 0
            if not self._chunk:
                raise EOFError
            ends = np.flatnonzero(np.frombuffer(self._chunk, np.uint8) == 10) + 1
            self._ends, self._next = ends if more else np.array([len(self._chunk)]), 0

    def read(self) -> str:
        """The next line, with its end if it has one."""
        self._refill()
        start, self._at, self._next = self._at, int(self._ends[self._next]), self._next + 1
        return self._chunk[start : self._at].decode(errors="replace")

    def skip(self, count: int) -> None:
        while count > 0:
            self._refill()
            some = min(count, len(self._ends) - self._next)
            self._next, count = self._next + some, count - some
            self._at = int(self._ends[self._next - 1])


@dataclass(frozen=True, eq=False)
class Header:
    """What stands before the atoms of a frame."""

    n_atoms: int
    columns: tuple[str, ...]
    step: int | None = None
    time: float | None = None
    cell: Sequence[float] = (0.0,) * 9
    """The cell vectors, one after the other."""
    origin: Sequence[float] = (0.0,) * 3
    periodic: tuple[bool, ...] = (True,) * 3
    notes: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else the format has to say."""


ReadHeader = Callable[[Lines], Header]


def first_header(path: str, read: ReadHeader) -> Header:
    with open_text(path) as stream:
        try:
            return read(Lines(stream, 4096))
        except EOFError:
            raise ValueError(f"{path} holds no whole frame.") from None


class TextIndex:
    """The headers of a file's whole frames, and where the lines of their atoms lie."""

    def __init__(self, path: str, read: ReadHeader) -> None:
        self.file, self.packed = TrajectoryFile(path), _unpacker(path) is not None
        self.first = first_header(path, read)
        rows = []
        with open_text(path) as stream:
            lines = Lines(stream)
            try:
                while True:
                    rows.append(self._row(lines, read))
            except EOFError:  # the end, or a frame that is still being written
                pass
            except (ValueError, IndexError) as error:
                raise ValueError(
                    f"Frame {len(rows)} of {path} cannot be read: {str(error).rstrip('.')}. Cut it there."
                ) from error
        if not rows:
            raise ValueError(f"{path} holds no whole frame.")
        whole, real = (np.array(part) for part in zip(*rows, strict=True))
        self.starts, self.stops, self.steps = whole.astype(np.int64).T
        self.times, self.origins, self.cells = real[:, 0], real[:, 1:4], real[:, 4:].reshape(-1, 3, 3)
        """The times are NaN where a frame has none."""

    def _row(self, lines: Lines, read: ReadHeader) -> tuple[tuple[int, ...], tuple[float, ...]]:
        header, start = read(lines), lines.offset
        if header.n_atoms != self.first.n_atoms:
            raise ValueError(f"it has {header.n_atoms} atoms, and the first has {self.first.n_atoms}")
        lines.skip(header.n_atoms - 1)
        if not (last := lines.read()).endswith("\n") and len(last.split()) < len(header.columns):
            raise EOFError
        if header.columns != self.first.columns:
            raise ValueError("its columns are not those of the first frame")
        time = np.nan if header.time is None else header.time
        return (start, lines.offset, header.step or 0), (time, *header.origin, *header.cell)


@lru_cache(maxsize=64)
def _cached_index(path: str, read: ReadHeader, version: tuple[int, ...]) -> TextIndex:
    return TextIndex(path, read)


def index_of(path: str, read: ReadHeader) -> TextIndex:
    """Made once, unless the file changes."""
    status = os.stat(path)
    return _cached_index(os.path.abspath(path), read, (status.st_ino, status.st_size, status.st_mtime_ns))


class TextSource(Source):
    """The frames of an index. Only the columns of the fields that are wanted are ever parsed."""

    decodes = own_clock = True

    def __init__(self, index: TextIndex, fields: Sequence[str], times: Array) -> None:
        self.index, self.fields, self._times = index, tuple(fields), times
        self.n_atoms, self.n_frames = index.first.n_atoms, len(index.starts)
        self.concurrent, self.holds_several = not index.packed, len(fields) > 1
        self._stream: IO[bytes] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_stream": None}

    @abstractmethod
    def vectors(self, name: str, frame: int, text: bytes) -> Array:
        """(atoms, 3): a field, from the lines of a frame."""

    def table(self, frame: int, text: bytes, names: Sequence[str], dtype: Any = np.float64) -> Array:
        """(atoms, names): some columns of these lines."""
        columns = [self.index.first.columns.index(name) for name in names]
        try:
            table = np.loadtxt(text.splitlines(), dtype, comments=None, usecols=columns, ndmin=2)
        except ValueError as error:
            raise self.index.file.damage(frame) from error
        if len(table) != self.n_atoms:
            raise self.index.file.damage(frame)
        return table

    def text(self, frame: int) -> bytes:
        """The lines of a frame's atoms."""
        start, length = int(self.index.starts[frame]), int(self.index.stops[frame] - self.index.starts[frame])
        if not self.index.packed:
            return self.index.file.records(np.array([start]), length).tobytes()
        with _unpacking:  # the stream stays open, as each seek in a new one unpacks all that lies before
            self.index.file.check()
            self._stream = self._stream or open_text(self.index.file.path)
            self._stream.seek(start)
            return self._stream.read(length)

    def stamps(self, frames: Array) -> Stamps:
        present = Stamps.plain(frames, self.fields).present
        return Stamps(self._times[frames], self.index.steps[frames], present)

    def cells(self, frames: Array) -> Array:
        return self.index.cells[frames]

    def _load(self, name: str, frames: Array, texts: list[bytes], runs: Array) -> tuple[Array, Field]:
        loaded = np.empty((len(frames), self.n_atoms, 3), np.float32)
        for row, frame in enumerate(frames.tolist()):
            loaded[row] = self.vectors(name, frame, texts[row] if texts else self.text(frame))
        return np.array([[0, self.n_atoms]]), Field.of(loaded)

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        for batch in batches(frames, size):
            texts = [self.text(frame) for frame in batch.tolist()] if self.index.packed else []
            fields = {
                name: LazyField.of(partial(self._load, name, batch, texts), len(batch), self.n_atoms)
                for name in self.fields
            }
            yield Block(batch, self.stamps(batch), self.cells(batch), fields)
