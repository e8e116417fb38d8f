"""Reading lines and Fortran records from a file, with errors that say where they are."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

import numpy as np

from .._support.numerals import excerpt, parse_number
from .._support.types import Array
from ._title import WIDTH

Source = str | os.PathLike[str] | IO[Any]


@contextmanager
def opened(source: Source) -> Iterator[IO[Any]]:
    """A path is opened and closed; an open file is left open."""
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as stream:
            yield stream
    else:
        yield source


def _name(stream: IO[Any]) -> str:
    return str(getattr(stream, "name", "The file"))


class Lines:
    """The lines of a file, open as text or bytes, from where it stands."""

    def __init__(self, stream: IO[Any], form: str) -> None:
        self._stream, self._form = stream, form
        self._start = stream.tell() if stream.seekable() else 0
        self._last: list[Any] = []
        self._waiting: list[Any] = []
        self.count, self.ended = 0, True

    def take(self, count: int) -> bytes:
        """Up to `count` more lines as they stand, ends included. Nothing may be waiting from `give_back`."""
        self._last = list(islice(iter(self._stream.readline, self._stream.read(0)), count))
        self.count += len(self._last)
        if self._last and isinstance(self._last[0], str):
            return "".join(self._last).encode("latin-1", errors="replace")
        return b"".join(self._last)

    def give_back(self) -> int:
        """Have the lines of the last `take` come again one by one, and say how many they are."""
        self._waiting = self._last[::-1]
        self.count -= len(self._waiting)
        return len(self._waiting)

    def next_or_none(self) -> str | None:
        line = self._waiting.pop() if self._waiting else self._stream.readline()
        self.count += 1
        if not line:
            return None
        self.ended = line[-1:] in (b"\n", "\n")
        text: str = line if isinstance(line, str) else line.decode("latin-1")
        if self.count == 1:
            text = text.removeprefix("\ufeff").removeprefix("\xef\xbb\xbf")
        return text.rstrip()

    def next(self, what: str) -> str:
        if (line := self.next_or_none()) is None:
            raise self.error(f"the file ends where {what} should be")
        return line

    def where(self, count: int | None = None) -> str:
        """The file and the number, from its very top, of the last line read or of the `count`-th."""
        before = 0
        if self._start:
            here = self._stream.tell()
            self._stream.seek(0)
            while self._stream.tell() < self._start and self._stream.readline():
                before += 1
            self._stream.seek(here)
        return f"{_name(self._stream)}, line {before + (count or self.count)}"

    def error(self, cause: str, count: int | None = None) -> ValueError:
        return ValueError(f"{self.where(count)}: {cause}. Check that this is a whole {self._form}.")

    def title(self) -> tuple[tuple[str, ...], str]:
        """The title, and the line after it."""
        title = []
        while (line := self.next("the title or what follows it")).startswith("*"):
            title.append(line)
        return tuple(text for text in title if text != "*"), line

    def split(self, text: str, count: int, width: int, what: str) -> list[str]:
        """A line's `count` right-justified fields."""
        if len(text) != count * width:
            raise self.error(f"expected {what} in {count} fields of {width} characters, not {excerpt(text)}")
        return [text[at : at + width] for at in range(0, len(text), width)]

    def integer(self, field: str, what: str) -> int:
        digits = field.strip().removeprefix("-")
        if not (digits.isascii() and digits.isdigit() and len(digits) < 19):
            raise self.error(f"{excerpt(field)} is no whole number, as {what} should be")
        return int(field)

    def real(self, field: str, what: str) -> float:
        """Fortran would put a point of its own into a number without one, so that is refused."""
        value = parse_number(field.lstrip(" "))
        if value is None or ("." not in field and np.isfinite(value)):
            if "*" in field:
                raise self.error(f"{what} was too wide for its field, and only asterisks were written")
            raise self.error(f"{excerpt(field)} is no decimal number in its columns, as {what} should be")
        return value

    def reals(
        self, count: int, width: int, per_line: int, what: str, first: str | None = None, indent: int = 0
    ) -> list[float]:
        """Numbers that start in `first`, or else on the next line, and take the lines that they need."""
        values: list[float] = []
        while len(values) < count:
            text = self.next(what)[indent:] if first is None or values else first
            fields = self.split(text, min(per_line, count - len(values)), width, what)
            values += _plain_reals(text, fields) or [self.real(field, what) for field in fields]
        return values


def _plain_reals(text: str, fields: list[str]) -> list[float]:
    """The quick way, for the usual line; nothing if it needs a closer look."""
    if (
        text.count(".") == len(fields)
        and "_" not in text
        and " " not in text[len(fields[0]) - 1 :: len(fields[0])]
    ):
        try:
            return list(map(float, fields))
        except ValueError:
            pass
    return []


class Records:
    """The sequential Fortran records of a file in either byte order, framed by lengths of 4 or 8 bytes."""

    def __init__(self, stream: IO[bytes], form: str) -> None:
        self._name, self._form, self.count = _name(stream), form, 0
        if isinstance(stream, io.TextIOBase):
            raise TypeError(f"{self._name} is open as text, but a {form} is binary. Open it with mode 'rb'.")
        self._stream = stream if stream.seekable() else io.BytesIO(stream.read())
        start = self._stream.tell()
        self._end = self._stream.seek(0, os.SEEK_END)
        framing = next((code for code in ("<q", ">q", "<i", ">i") if self._frames(code, start)), None)
        self._stream.seek(start)
        if framing is None:
            self.count = 1
            raise self.error(
                "the file ends here" if start >= self._end else "this is no whole Fortran record"
            )
        self._marker, self.order = struct.Struct(framing), framing[0]

    def _frames(self, code: str, start: int) -> bool:
        """Whether the same length stands before and after the first record."""
        size = struct.calcsize(code)
        self._stream.seek(start)
        marker = self._stream.read(size)
        length = struct.unpack(code, marker)[0] if len(marker) == size else 0
        if not 0 < length <= self._end - start - 2 * size:
            return False
        self._stream.seek(start + size + length)
        return self._stream.read(size) == marker

    def error(self, cause: str) -> ValueError:
        return ValueError(
            f"{self._name}, record {self.count}: {cause}. Check that this is a whole {self._form}."
        )

    @property
    def bytes_left(self) -> int:
        return self._end - self._stream.tell()

    def next(self, what: str) -> bytes:
        self.count += 1
        marker = self._stream.read(self._marker.size)
        if len(marker) < self._marker.size:
            raise self.error(f"the file ends where {what} should be")
        (length,) = self._marker.unpack(marker)
        if not 0 <= length <= self.bytes_left - len(marker):
            raise self.error(f"{what} should take {length} bytes, and {self.bytes_left} are left")
        data = self._stream.read(length)
        if self._stream.read(len(marker)) != marker:
            raise self.error(f"the lengths before and after {what} differ")
        return data

    def _items(self, count: int, what: str, sizes: tuple[int, ...]) -> tuple[bytes, int]:
        data = self.next(what)
        for size in sizes:
            if len(data) == count * size:
                return data, size
        raise self.error(f"{what} should be {count} items, but the record has {len(data)} bytes")

    def integers(self, count: int, what: str) -> list[int]:
        data, size = self._items(count, what, (4, 8))
        return list(np.frombuffer(data, f"{self.order}i{size}").tolist())

    def reals(self, count: int, what: str) -> Array:
        data, _ = self._items(count, what, (8,))
        return np.frombuffer(data, f"{self.order}f8").astype(np.float64)

    def words(self, count: int, what: str) -> list[str]:
        data, size = self._items(count, what, (8, 4))
        return [data[at : at + size].decode("latin-1").strip(" \0") for at in range(0, len(data), size)]

    def title(self) -> tuple[str, ...]:
        data = self.next("the title")
        count, size = divmod(len(data), WIDTH)
        if size not in (4, 8) or np.frombuffer(data[:size], f"{self.order}i{size}")[0] != count:
            raise self.error("this is no title")
        return tuple(
            data[at : at + WIDTH].decode("latin-1").rstrip(" \0") for at in range(size, len(data), WIDTH)
        )
