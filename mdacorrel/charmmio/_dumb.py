"""The DUMB form: numbers and nothing else."""

from __future__ import annotations

import re
import sys
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._support.fixed_width import parse_fields
from .._support.messages import check_count, warn
from .._support.numerals import excerpt, parse_number
from .._support.types import Array
from ..timeseries._clock import even_spacing
from ._columns import Column, padded
from ._fields import fixed_rows
from ._streams import Lines, Source, opened

_FIELD, _PER_LINE = 15, 8
_MOST_LINES_TO_A_POINT = 2000
_FIXED = re.compile(rf"(?:[ \d-]{{{_FIELD - 8}}}[\d-]\.\d{{6}}|\*{{{_FIELD}}})+")
_SIX_DECIMALS = re.compile(r"\.\d{6}(?![\dEeDd])")
_VALUES_AT_ONCE = 1 << 13


def format_dumb(columns: Sequence[Column], *, time: bool = False, long: bool = False) -> str:
    """The text of WRITE ... DUMB. Columns shorter than the longest are filled up with zeros.

    With `time`, each point starts with its time on the first column's clock. A line holds 8 numbers, or with
    `long` a whole point.
    """
    table = padded(columns)
    if time:
        table = np.column_stack([columns[0].offset + columns[0].step * np.arange(len(table)), table])
    return "\n".join([*fixed_rows(table, _FIELD, table.shape[1] if long else _PER_LINE), ""])


def is_fixed(line: str) -> bool:
    """Whether a line is in the very columns that WRITE ... DUMB uses."""
    return bool(_FIXED.fullmatch(line))


def may_wrap(line: str) -> bool:
    """Whether a line is as full as WRITE ... DUMB makes one, so that its point may go on in the next."""
    return (
        len(line) == _FIELD * _PER_LINE
        and len(_words(line)) == _PER_LINE
        and bool(_SIX_DECIMALS.search(line))
    )


def _words(line: str) -> list[str]:
    """The numbers on a line, those that fill their fields and so touch their neighbours included."""
    words = line.split()
    if len(line) % _FIELD or len(line) == _FIELD * len(words):
        return words
    fields = [line[at : at + _FIELD].lstrip() for at in range(0, len(line), _FIELD)]
    whole = all(
        field == "*" * _FIELD or ("." in field and parse_number(field) is not None) for field in fields
    )
    return fields if whole else words


@dataclass
class _Words:
    """All the words of a file as numbers, and how they fall into lines. Lines without any do not count."""

    values: array[float] = field(default_factory=lambda: array("d"))
    sizes: array[int] = field(default_factory=lambda: array("i"))
    lines: array[int] = field(default_factory=lambda: array("i"))
    odd_places: array[int] = field(default_factory=lambda: array("q"))
    odd_words: list[str] = field(default_factory=list)
    """The words that are no numbers, which are NaN at `odd_places`."""
    first_line: str = ""
    last_line: str = ""

    def read(self, lines: Lines) -> None:
        self._one_by_one(lines, 1)
        while text := lines.take(_VALUES_AT_ONCE // (self.sizes[-1] if self.sizes else 1) + 1):
            if not (self.sizes and self._at_once(text, lines.count)):
                self._one_by_one(lines, lines.give_back())

    def _at_once(self, text: bytes, last: int) -> bool:
        """Take whole lines of fixed fields, or of equally many numbers."""
        text = text.replace(b"\r\n", b"\n") if b"\r" in text else text
        if not text.endswith(b"\n") or text.isspace():
            return False
        lengths = np.diff(np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")), prepend=-1) - 1
        values, sizes = None, lengths // _FIELD
        if lengths.all() and not (lengths % _FIELD).any():
            fields = np.frombuffer(text.replace(b"\n", b""), np.uint8).reshape(-1, _FIELD)
            values = parse_fields(fields, [(0, _FIELD)], points=True)
        if values is None:
            try:
                values = np.loadtxt(text.decode("ascii").split("\n"), comments=None, ndmin=2)
            except ValueError:
                return False
            if len(values) != len(lengths):
                return False
            sizes = np.full(len(values), values.shape[1])
        self.values.frombytes(values.tobytes())
        self.sizes.frombytes(sizes.astype(np.intc).tobytes())
        self.lines.frombytes(np.arange(last + 1 - len(sizes), last + 1, dtype=np.intc).tobytes())
        self.last_line = text[-1 - lengths[-1] :].decode("latin-1").rstrip()
        return True

    def _one_by_one(self, lines: Lines, count: int) -> None:
        for _ in range(count):
            line = lines.next_or_none() or ""
            if not (text := line.partition("!")[0].rstrip()):
                continue
            if not lines.ended and is_fixed(self.last_line) and line.startswith(" ") and len(line) % _FIELD:
                warn(f"{lines.where()}: the last line, {excerpt(text)}, is cut short, and is left out.")
                return
            words = _words(text)
            for word in words:
                if (value := parse_number(word)) is None:
                    self.odd_places.append(len(self.values))
                    self.odd_words.append(sys.intern(word))
                self.values.append(np.nan if value is None else value)
            self.sizes.append(len(words))
            self.lines.append(lines.count)
            self.first_line, self.last_line = self.first_line or text, text


def _lines_to_a_point(words: _Words, lines: Lines, needed: int | None) -> int:
    """A point ends on a line of under 8 numbers. Failing that, the times or the request must tell."""
    sizes = np.asarray(words.sizes)
    count = int(np.argmax(sizes != _PER_LINE)) + 1 if (sizes != _PER_LINE).any() else 0
    if 0 < count < len(sizes):
        repeats = np.array_equal(sizes[count:-1], sizes[: -1 - count])
        return count if repeats and len(sizes) >= 2 * count else 1
    starts = np.asarray(words.values)[::_PER_LINE][: len(sizes)]
    if len(starts) == len(sizes) and (np.abs(starts) < 1e30).all():
        for stride in range(1, min(len(sizes) // 3, _MOST_LINES_TO_A_POINT) + 1):
            if even_spacing(starts[::stride][:4]) and even_spacing(starts[::stride]):
                return stride
    if count and lines.ended:
        return count
    if needed is None and len(sizes) > 1:
        warn(
            f"{lines.where(words.lines[0])}: each line of 8 numbers is read as one point, but without times "
            "it could be part of a wrapped one. If so, write the file after LONG, or use charmmio.read_dumb "
            "with the number of columns."
        )
    return -(-(needed or 1) // _PER_LINE)


def _points(words: _Words, lines: Lines, needed: int | None) -> tuple[Array, Array]:
    """The number of words in each point, and the line that it starts on."""
    if not words.sizes:
        raise lines.error("the file ends without any numbers")
    count = _lines_to_a_point(words, lines, needed) if may_wrap(words.first_line) else 1
    sizes, numbers = np.asarray(words.sizes), np.asarray(words.lines)[::count]
    if count > 1:
        sizes = np.add.reduceat(sizes, np.arange(0, len(sizes), count))
    if len(sizes) > 1 and sizes[-1] < sizes[-2] and (count > 1 or not lines.ended):
        warn(f"{lines.where(numbers[-1])}: the last point is cut short, and is left out.")
        return sizes[:-1], numbers[:-1]
    return sizes, numbers


def read_points(source: Source, n_columns: int | None, column: int) -> tuple[Array, Array]:
    """`read_dumb`, and the line that each point starts on."""
    with opened(source) as stream:
        lines, words = Lines(stream, "table of numbers without a title, as DUMB is"), _Words()
        words.read(lines)
        sizes, numbers = _points(words, lines, n_columns and column - 1 + n_columns)
        stop = column - 1 + n_columns if n_columns else max(int(sizes[0]), column)
        unfit = np.flatnonzero(sizes < stop if n_columns else sizes != stop)
        fitting = unfit[0] if len(unfit) else len(sizes)
        if words.odd_words:
            starts, places = np.cumsum(sizes) - sizes, np.asarray(words.odd_places)
            points = np.searchsorted(starts, places, side="right") - 1
            columns = places - starts[points]
            for at in np.flatnonzero((columns >= column - 1) & (columns < stop) & (points < fitting))[:1]:
                hint = "; it was too wide for its field" if "*" in words.odd_words[at] else ""
                raise lines.error(
                    f"{excerpt(words.odd_words[at])} is not a number{hint}", numbers[points[at]]
                )
        if len(unfit):
            cause = f"this point has {sizes[fitting]} numbers, where {stop} are expected"
            raise lines.error(cause, numbers[fitting])
    values = np.asarray(words.values)
    if (sizes == sizes[0]).all():
        return values[: sizes.sum()].reshape(len(sizes), -1)[:, column - 1 : stop], numbers
    return values[(np.cumsum(sizes) - sizes)[:, None] + np.arange(column - 1, stop)], numbers


def read_dumb(source: Source, n_columns: int | None = None, *, column: int = 1) -> Array:
    """Read a table of numbers to its end, as READ ... DUMB does, from a path or an open file.

    Blank lines and comments after ``!`` are passed over, and points that WRITE spread over several lines are
    joined again.

    Parameters
    ----------
    source
        What to read.
    n_columns
        How many numbers to take from each point; by default all, which must then be equally many.
    column
        The first of them, counted from 1 (COLUmn). The words before it need not be numbers.

    Returns
    -------
    numpy.ndarray
        Shape ``(points, n_columns)``.
    """
    n_columns = None if n_columns is None else check_count("n_columns", n_columns)
    return read_points(source, n_columns, check_count("column", column))[0]
