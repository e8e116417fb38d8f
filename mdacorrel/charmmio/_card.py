"""The CARD form, and SHOW, which prints its header."""

from array import array
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from .._support.fixed_width import parse_fields
from .._support.numerals import excerpt
from .._support.types import Array
from ._columns import HEADER, NAME_LENGTH, Column, ColumnFile, Row, padded, require_some
from ._fields import fixed, fixed_rows, in_lines, plain_ascii
from ._streams import Lines, Source, opened
from ._title import dated

_LABEL, _FIELD, _PER_LINE, _GAP = 8, 12, 10, 4
_SHORT_NAME = 4
_VALUES_AT_ONCE = 1 << 14


def _header(columns: Sequence[Column], extended: bool | None, label_width: int) -> list[str]:
    require_some(columns)
    if extended is None:
        extended = any(len(word) > _SHORT_NAME for column in columns for word in (column.name, column.kind))
    length = NAME_LENGTH if extended else _SHORT_NAME
    lines = [f" NSER:{len(columns):4d}"]
    for row in HEADER:
        items = [getattr(column, row.attribute) for column in columns]
        if row.type is str:
            fields = [f"{plain_ascii(item)[:length]:{length}}".center(length + 2 * _GAP) for item in items]
        else:
            fields = [fixed(item, _FIELD, 6) if row.type is float else f"{item:{_FIELD}d}" for item in items]
        lines.append(_labelled(row.label, fields, label_width))
    return lines


def _labelled(label: str, fields: Sequence[str], width: int) -> str:
    text = f" {label}:".ljust(width) + in_lines(fields, _PER_LINE)
    return "\n".join(line.rstrip() for line in text.split("\n"))


def format_show(columns: Sequence[Column], *, extended: bool | None = None) -> str:
    """What SHOW prints: the attributes, the plain mean and the standard deviation (divisor N) of each column.

    `extended` is as for `format_card`.
    """
    lines = _header(columns, extended, _LABEL + 1)
    with np.errstate(all="ignore"):
        moments = [(c.values.mean(), c.values.std()) if c.length else (0.0, 0.0) for c in columns]
    lines[3:3] = [
        _labelled(label, [fixed(pair[at], _FIELD, 6) for pair in moments], _LABEL + 1)
        for at, label in enumerate(("AVERAGE", "FLUCT"))
    ]
    return "\n".join(lines) + "\n"


def format_card(
    columns: Sequence[Column],
    title: str | Sequence[str] = (),
    *,
    extended: bool | None = None,
    date: datetime | None = None,
) -> str:
    """The text of WRITE ... CARD. Columns shorter than the longest are filled up with zeros.

    Parameters
    ----------
    columns
        What to write.
    title
        Its lines, with or without their asterisks. A line with the `date`, by default now, is added.
    extended
        Whether names have 8 characters (IOFOrmat EXTEnded) or 4. By default they have 8 if any needs them.
    """
    rows = fixed_rows(padded(columns), _FIELD, _PER_LINE)
    numbered = (f"{index:5d}".ljust(_LABEL)[-_LABEL:] + row for index, row in enumerate(rows, 1))
    return "\n".join([*dated(title, date), "*", *_header(columns, extended, _LABEL), *numbered, ""])


def _words(lines: Lines, texts: list[str], count: int, what: str) -> list[str]:
    """Names of 4 or 8 characters: whichever leaves blanks between them and a name in every field."""
    readings = []
    for length in (NAME_LENGTH, _SHORT_NAME):
        width = length + 2 * _GAP
        text = "".join(line.ljust(_PER_LINE * width) for line in texts)
        words = [text[at + _GAP : at + _GAP + length].rstrip() for at in range(0, count * width, width)]
        rebuilt = "".join(f"{word:{length}}".center(width) for word in words)
        if rebuilt.rstrip() == text.rstrip() and not any(word.startswith(" ") for word in words):
            readings.append(words)
    if not readings:
        raise lines.error(f"expected {count} {what} in their columns, not {excerpt(texts[-1])}")
    return min(readings, key=lambda words: words.count(""))


def _header_row(lines: Lines, row: Row, count: int) -> list[Any]:
    what = f"the {row.label} row"
    first = lines.next(what)[_LABEL:]
    if row.type is float:
        return lines.reals(count, _FIELD, _PER_LINE, what, first)
    if row.type is str:
        texts = [first, *(lines.next(what) for _ in range(_PER_LINE, count, _PER_LINE))]
        return _words(lines, texts, count, f"words of {what}")
    numbers: list[int] = []
    while len(numbers) < count:
        fields = lines.split(
            lines.next(what) if numbers else first, min(_PER_LINE, count - len(numbers)), _FIELD, what
        )
        numbers += [lines.integer(field, f"each of {what}") for field in fields]
        if row.attribute == "length" and min(numbers[-_PER_LINE:]) < 0:
            raise lines.error("a length is negative")
    return numbers


def _regular_points(lines: Lines, indices: range, count: int) -> Array | None:
    """The next points, if they are all just as WRITE makes them."""
    n_lines = -(-count // _PER_LINE)
    text = lines.take(len(indices) * n_lines)
    text = text.replace(b"\r\n", b"\n") if b"\r" in text else text
    if len(text) != len(indices) * (_LABEL + count * _FIELD + n_lines):
        return None
    records = np.frombuffer(text, np.uint8).reshape(len(indices), -1)
    starts = [_LABEL + at * _FIELD + at // _PER_LINE for at in range(count)]
    ends = [start - 1 for start in starts[_PER_LINE::_PER_LINE]]
    if (records[:, [*ends, -1]] != ord("\n")).any():
        return None
    labels = np.zeros(len(indices), dtype=np.int64)
    for digits in records[:, :_LABEL].T - np.uint8(ord("0")):
        labels = np.where(digits < 10, 10 * labels + digits, labels)
    overflowed = records[:, 0] == ord("*")
    if not (overflowed | (labels == np.arange(indices.start, indices.stop) % 10**_LABEL)).all():
        return None
    return parse_fields(records, [(start, start + _FIELD) for start in starts], points=True)


def read_card(source: Source) -> ColumnFile:
    """Read what WRITE ... CARD wrote, from a path or from a file that is open as text or bytes."""
    with opened(source) as stream:
        lines = Lines(stream, "CARD file of CORREL's")
        title, line = lines.title()
        if not line.upper().startswith(" NSER:"):
            raise lines.error(f"expected NSER: after the title, not {excerpt(line)}")
        if (count := lines.integer(line[6:], "the number of series")) < 1:
            raise lines.error(f"there are {count} series")
        header = {row.attribute: _header_row(lines, row, count) for row in HEADER}
        lengths, values = header.pop("length"), array("d")
        longest = max(lengths)
        at_once = _VALUES_AT_ONCE // count + 1
        for first in range(1, longest + 1, at_once):
            indices = range(first, min(first + at_once, longest + 1))
            if (points := _regular_points(lines, indices, count)) is not None:
                values.frombytes(points.tobytes())
                continue
            lines.give_back()
            for index in indices:
                line = lines.next(f"point {index} of {longest}")
                if (label := line[:_LABEL].strip()).isdecimal() and int(label) != index % 10**_LABEL:
                    raise lines.error(f"this is point {label}, where point {index} should be")
                values.extend(lines.reals(count, _FIELD, _PER_LINE, "a value", line[_LABEL:]))
    table = np.frombuffer(values).reshape(-1, count)
    columns = [
        Column(values=table[:length, at].copy(), **{key: items[at] for key, items in header.items()})
        for at, length in enumerate(lengths)
    ]
    return ColumnFile(tuple(columns), title)
