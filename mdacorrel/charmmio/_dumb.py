"""The DUMB form: numbers and nothing else."""

import re
from array import array
from collections.abc import Sequence

import numpy as np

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
_Row = tuple[int, tuple[str, ...]]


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


def _lines_to_a_point(rows: list[_Row], lines: Lines, needed: int | None) -> int:
    """A point ends on a line of under 8 numbers. Failing that, the times or the request must tell."""
    sizes = [len(words) for _, words in rows]
    count = next((at for at, size in enumerate(sizes, 1) if size != _PER_LINE), 0)
    if 0 < count < len(rows):
        repeats = all(size == sizes[at % count] for at, size in enumerate(sizes[:-1]))
        return count if repeats and len(rows) >= 2 * count else 1
    starts = np.array([parse_number(words[0]) for _, words in rows], dtype=np.float64)
    if (np.abs(starts) < 1e30).all():
        for stride in range(1, min(len(rows) // 3, _MOST_LINES_TO_A_POINT) + 1):
            if even_spacing(starts[::stride][:4]) and even_spacing(starts[::stride]):
                return stride
    if count and lines.ended:
        return count
    if needed is None and len(rows) > 1:
        warn(
            f"{lines.where(rows[0][0])}: each line of 8 numbers is read as one point, but without times it "
            "could be part of a wrapped one. If so, write the file after LONG, or use charmmio.read_dumb "
            "with the number of columns."
        )
    return -(-(needed or 1) // _PER_LINE)


def _points(lines: Lines, needed: int | None) -> list[_Row]:
    """The words of each point, with the line that it starts on."""
    rows: list[_Row] = []
    wrapped, last = False, ""
    while (line := lines.next_or_none()) is not None:
        if text := line.partition("!")[0].rstrip():
            wrapped = wrapped if rows else may_wrap(text)
            if not lines.ended and is_fixed(last) and line.startswith(" ") and len(line) % _FIELD:
                warn(f"{lines.where()}: the last line, {excerpt(text)}, is cut short, and is left out.")
                break
            rows.append((lines.count, tuple(_words(text))))
            last = text
    if not rows:
        raise lines.error("the file ends without any numbers")
    if (count := _lines_to_a_point(rows, lines, needed) if wrapped else 1) > 1:
        starts = range(0, len(rows), count)
        rows = [
            (rows[at][0], tuple(word for _, words in rows[at : at + count] for word in words))
            for at in starts
        ]
    if len(rows) > 1 and len(rows[-1][1]) < len(rows[-2][1]) and (count > 1 or not lines.ended):
        warn(f"{lines.where(rows[-1][0])}: the last point is cut short, and is left out.")
        rows.pop()
    return rows


def read_points(source: Source, n_columns: int | None, column: int) -> tuple[Array, Array]:
    """`read_dumb`, and the line that each point starts on."""
    with opened(source) as stream:
        lines = Lines(stream, "table of numbers without a title, as DUMB is")
        rows = _points(lines, n_columns and column - 1 + n_columns)
        stop = column - 1 + n_columns if n_columns else max(len(rows[0][1]), column)
        values = array("d")
        for number, words in rows:
            if len(words) < stop or (len(words) > stop and not n_columns):
                raise lines.error(f"this point has {len(words)} numbers, where {stop} are expected", number)
            for word in words[column - 1 : stop]:
                if (value := parse_number(word)) is None:
                    hint = "; it was too wide for its field" if "*" in word else ""
                    raise lines.error(f"{excerpt(word)} is not a number{hint}", number)
                values.append(value)
    return np.array(values).reshape(len(rows), -1), np.array([number for number, _ in rows])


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
