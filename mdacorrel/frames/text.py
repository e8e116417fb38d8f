"""What text formats share whose frames are a header and then a line for each atom."""

from __future__ import annotations

import bz2
import gzip
import os
import threading
import zlib
from abc import abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from io import BufferedIOBase
from typing import Any

import numpy as np

from .. import _compiled
from .._support.types import Array
from .block import Block, Source, Stamps, batches
from .field import Field, LazyField
from .file import TrajectoryFile

_CHUNK = 1 << 18  # bytes that are scanned at a time
_PARSED = 1 << 20  # bytes of the frames that are parsed together
_NEWLINE, _USUAL_LINE = 10, 48
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open}
_unpacking = threading.Lock()


def _unpacker(path: str) -> Any:
    with open(path, "rb") as stream:
        return _UNPACKERS.get(stream.read(3))


def open_text(path: str) -> BufferedIOBase:
    """The bytes of a file, unpacked if it is gzip or bzip2."""
    stream: BufferedIOBase = (_unpacker(path) or open)(path, "rb")
    return stream


class Lines:
    """The lines of a stream, which can be passed over in bulk. Raises EOFError past the last."""

    def __init__(self, stream: BufferedIOBase, chunk: int = _CHUNK) -> None:
        self._stream, self._size = stream, chunk
        self._chunk, self._start, self._at = b"", 0, 0
        self._left = np.zeros(1, np.int64)

    @property
    def offset(self) -> int:
        return self._start + self._at

    def _refill(self) -> bool:
        """Add to what is left of the chunk, and say whether there was more."""
        try:
            more = self._stream.read1(self._size)  # `read` would lose what it has unpacked before a fault
        except EOFError:  # a packed file that is still being written
            more = b""
        except (zlib.error, OSError) as error:
            if getattr(error, "errno", None):
                raise
            raise ValueError(f"the packed data are damaged, here or before ({error})") from error
        self._chunk, self._start, self._at = self._chunk[self._at :] + more, self.offset, 0
        return bool(more)

    def read(self) -> str:
        """The next line, with its end if it has one."""
        while not (end := self._chunk.find(b"\n", self._at) + 1) and self._refill():
            pass
        start, self._at = self._at, end or len(self._chunk)
        if start == self._at:
            raise EOFError
        return self._chunk[start : self._at].decode(errors="replace")

    def skip(self, count: int) -> None:
        """Pass over so many newlines."""
        self._left[0] = count
        while True:
            self._at += _skip_lines(memoryview(self._chunk)[self._at :], self._left)
            if self._left[0] <= 0:
                return
            if not self._refill():
                raise EOFError


def _skip_lines(text: memoryview, left: Array) -> int:
    """The bytes in ``left[0]`` lines, or in all if there are fewer. `left` falls by the newlines passed."""
    if _compiled.enabled:
        return _compiled.kernels.skip_lines(text, left)
    at = 0
    while left[0] > 0 and at < len(text):
        piece = np.frombuffer(text[at : at + _USUAL_LINE * int(left[0]) + 1024], np.uint8)
        ends = np.flatnonzero(piece == _NEWLINE)[: left[0]]
        left -= len(ends)
        at += len(piece) if left[0] else int(ends[-1]) + 1
    return at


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
        except ValueError as error:
            raise ValueError(f"Frame 0 of {path} cannot be read: {str(error).rstrip('.')}.") from error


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


@dataclass(frozen=True, eq=False)
class Texts:
    """The lines of the atoms of some frames: the first bytes of a row for each."""

    frames: Array
    letters: Array
    lengths: Array

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, rows: slice) -> Texts:
        return Texts(self.frames[rows], self.letters[rows], self.lengths[rows])

    def lines(self, row: int) -> list[bytes]:
        return bytes(self.letters[row, : self.lengths[row]].data).splitlines()


class TextSource(Source):
    """The frames of an index. Only the columns of the fields that are wanted are ever parsed."""

    decodes = own_clock = True

    def __init__(self, index: TextIndex, fields: Sequence[str], times: Array) -> None:
        self.index, self.fields, self._times = index, tuple(fields), times
        self.n_atoms, self.n_frames = index.first.n_atoms, len(index.starts)
        self.concurrent, self.holds_several = not index.packed, len(fields) > 1
        self._stream: BufferedIOBase | None = None
        self._longest = max(1, int((index.stops - index.starts).max()))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_stream": None}

    @abstractmethod
    def vectors(self, name: str, texts: Texts) -> Array:
        """(frames, atoms, 3): a field, from the lines of some frames."""

    def tables(self, texts: Texts, names: Sequence[str], dtype: Any = np.float64) -> Array:
        """(names, frames, atoms): some columns of these lines."""
        columns, done = [self.index.first.columns.index(name) for name in names], 0
        tables = np.empty((len(names), len(texts), self.n_atoms), object if dtype is str else dtype)
        if _compiled.enabled and tables.dtype == np.float64:
            slots = np.full(max(columns) + 1, -1, np.int64)
            slots[columns] = np.arange(len(columns))
            done = _compiled.kernels.parse_tables(texts.letters, texts.lengths, slots, tables)
        for row in range(done, len(texts)):
            try:
                table = np.loadtxt(texts.lines(row), dtype, comments=None, usecols=columns, ndmin=2)
            except ValueError as error:
                raise self.index.file.damage(texts.frames[row]) from error
            if len(table) != self.n_atoms:
                raise self.index.file.damage(texts.frames[row])
            tables[:, row] = table.T
        return tables.astype(dtype, copy=False)

    def texts(self, frames: Array | list[int]) -> Texts:
        starts = self.index.starts[frames]
        lengths = self.index.stops[frames] - starts
        if not self.index.packed:
            return Texts(np.asarray(frames), self.index.file.records(starts, lengths.max()), lengths)
        letters = np.zeros((len(starts), lengths.max()), np.uint8)
        with _unpacking:  # the stream stays open, as each seek in a new one unpacks all that lies before
            self.index.file.check()
            self._stream = self._stream or open_text(self.index.file.path)
            for row, start, length in zip(letters, starts.tolist(), lengths.tolist(), strict=True):
                self._stream.seek(start)
                content = np.frombuffer(self._stream.read(length), np.uint8)
                row[: len(content)] = content
        return Texts(np.asarray(frames), letters, lengths)

    def stamps(self, frames: Array) -> Stamps:
        present = Stamps.plain(frames, self.fields).present
        return Stamps(self._times[frames], self.index.steps[frames], present)

    def cells(self, frames: Array) -> Array:
        return self.index.cells[frames]

    def _load(self, name: str, frames: Array, texts: Texts | None, runs: Array) -> tuple[Array, Field]:
        loaded, size = np.empty((len(frames), 3, self.n_atoms), np.float32), max(1, _PARSED // self._longest)
        for start in range(0, len(frames), size):
            rows = slice(start, start + size)
            some = self.texts(frames[rows]) if texts is None else texts[rows]
            loaded[rows] = self.vectors(name, some).swapaxes(1, 2)
        starts = np.arange(len(frames)) * 3 * self.n_atoms
        return np.array([[0, self.n_atoms]]), Field(loaded.reshape(-1), starts, 1, self.n_atoms)

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        if self.index.packed:  # it is unpacked in order, so a block holds its text besides its numbers
            numbers = 12 * self.n_atoms * len(self.fields)
            size = max(1, size * numbers // (numbers + self._longest))
        for batch in batches(frames, size):
            texts = self.texts(batch) if self.index.packed else None
            fields = {
                name: LazyField.of(partial(self._load, name, batch, texts), len(batch), self.n_atoms)
                for name in self.fields
            }
            yield Block(batch, self.stamps(batch), self.cells(batch), fields)
