"""What stands above the numbers of a text table: titles, comments, headings and units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from .._support.numerals import excerpt
from ..timeseries._from_table.headings import is_time, is_wall_clock, join_heading, ps_per, split_heading
from ._dialect import (
    Dialect,
    find_decimal,
    find_delimiter,
    is_blank,
    is_comment,
    is_numeric,
    may_be_one_column,
)
from ._request import Request
from ._source import numbered_lines

_SAMPLE_LINES, _SAMPLE_SIZE, _LEAST_LINES = 200, 50_000, 3
_MISSING = re.compile(r"|\*+|-+|\?|na|#?n/a|null|none|#[a-z/0]+[!?]", re.I)
_STARTS_AS_NUMBER = re.compile(r"""[\s",;|]*[+−-]?[.,]?\d""")
_DECIMAL = re.compile(r"\d[.,]\d")
_PANDAS_COLUMN = re.compile(rb"0\n(?:-?\d+\.\d+(?:e[-+]\d+)?\n){3}")
_HEADING_WITH_UNIT = re.compile(r"\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\])(?!\S))?")
_Rows = Sequence[tuple[int, str]]


@dataclass(frozen=True)
class Header:
    dialect: Dialect
    first_line: int
    """The number of the first line of data."""
    width: int
    """The number of cells in a row, without empty ones at its end."""
    headings: list[str]
    preamble: list[str]
    text_columns: list[int]
    """Those that start without numbers."""
    wall_clock: list[int]
    """Those among them that the heading gives to the computer's clock."""
    doubt: str
    """A warning that is due if the table can be read."""


def read_header(text: bytes, request: Request, known: Sequence[str] | None = None) -> Header:
    """Work out the shape of a table from its first lines, and its headings unless they are `known`."""
    path, delimiter, decimal = request.path, request.delimiter, request.decimal
    lines, rows = _sample(text, request.skip_rows)
    if rows and (match := re.fullmatch(r'"?sep=(.)"?', rows[0][1].strip(" "), re.I)):  # Excel's hint
        delimiter, lines[rows[0][0] - 1], rows = delimiter or match[1], "", rows[1:]
    if not rows:
        raise _no_numbers(path)
    typical = [row for row in rows if _STARTS_AS_NUMBER.match(row[1])] or rows
    typical = typical[len(typical) // 2 :] if len(typical) > 20 else typical
    guessed = delimiter is None and decimal is None
    if delimiter is None:
        delimiter = find_delimiter([line for _, line in typical[-20:]])
        if delimiter == decimal and may_be_one_column([line for _, line in typical]):
            delimiter = None
    dialect = Dialect(None if delimiter == " " else delimiter)
    numbered = _numbers_the_columns(rows, dialect)
    start, width, doubts = _find_data(path, rows[numbered:], typical, dialect)
    first_line, data = rows[numbered + start][0], rows[numbered + start :]
    preamble = lines[: first_line - 1]
    if known and len(known) != width:
        raise ValueError(
            f"{path}, line {first_line}: this row has {width} cells, where the lines above name {len(known)} "
            "columns. Check that the file is whole, and from one run."
        )
    headings = list(known or _find_headings(path, preamble, dialect, width))
    width = max(width, len(headings))
    if guessed and delimiter == "," and not headings and may_be_one_column([line for _, line in data]):
        raise ValueError(
            f"{path}, line {first_line}: {excerpt(data[0][1])} may be two whole numbers, or one with a "
            'decimal comma. Give delimiter="," for two, or decimal="," for one.'
        )
    dialect = Dialect(dialect.delimiter, decimal or find_decimal(path, data, dialect.delimiter))
    headings, cells = headings or [""] * width, [dialect.cells(line) for _, line in data[:20]]
    texts = [at for at in range(width) if not any(at < len(row) and is_numeric(row[at]) for row in cells)]
    clocks = [at for at in texts if is_wall_clock(*split_heading(headings[at]))]
    doubt = _doubt(path, doubts)
    if path.suffix.lower() == ".csv" and not request.skip_rows and _PANDAS_COLUMN.match(text):
        doubt = (
            f"{path}, line 1: '0' is read as a value. If it is the heading that pandas gives to a column "
            "without a name, give skip_rows=1."
        )
    return Header(dialect, first_line, width, headings, preamble, texts, clocks, doubt)


def _doubt(path: Path, lines: _Rows) -> str:
    if not lines:
        return ""
    (number, line), others = lines[0], f" Nor are {len(lines) - 1} more such lines." * (len(lines) > 1)
    return f"{path}, line {number}: {excerpt(line)} is not taken as data, though it holds numbers.{others}"


def _numbers_the_columns(rows: _Rows, dialect: Dialect) -> bool:
    """Whether the first row is 0, 1, 2, ... as pandas heads columns without names."""
    if len(rows) < 2 or not dialect.delimiter:
        return False
    first, *others = (dialect.cells(line) for _, line in rows[:3])
    numbers = first[1:] if first[0] == "" else first
    if not numbers or numbers != [str(at) for at in range(len(numbers))]:
        return False
    if first[0] == "":
        return others[0][0] != ""
    if not all(_DECIMAL.search(cell) for row in others for cell in row):
        return False
    if len(numbers) == 2:  # unless it is the start of a correlation function, whose lags rise
        lags = [dialect.number(dialect.cells(line)[0]) or 0.0 for _, line in rows[:12]]
        return any(later <= earlier for earlier, later in pairwise(lags))
    return len(numbers) > 2


def _no_numbers(path: Path) -> ValueError:
    return ValueError(f"{path} holds no rows of numbers. Check that it is a table, and give its delimiter=.")


def _sample(text: bytes, skip_rows: int) -> tuple[list[str], list[tuple[int, str]]]:
    """The first lines, and with their numbers those that are neither blank nor comments."""
    lines, rows, size = [], [], 0
    for number, line in numbered_lines(text):
        lines.append(line if number > skip_rows else "")
        if number > skip_rows and not is_blank(line) and not is_comment(line) and line.strip() != "&":
            rows.append((number, line))
            size += len(line)
            if len(rows) >= _SAMPLE_LINES or (size > _SAMPLE_SIZE and len(rows) >= _LEAST_LINES):
                break
    return lines, rows


def _filled(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def _find_data(path: Path, rows: _Rows, typical: _Rows, dialect: Dialect) -> tuple[int, int, _Rows]:
    """Which of `rows` is the first of data, the usual width, and the lines above that hold numbers too.

    A damaged row counts as data.
    """
    usual = [_filled(dialect.cells(line)) for _, line in typical[-20:]]
    usual = [cells for cells in usual if any(map(is_numeric, cells))]
    if not usual:
        raise _no_numbers(path)
    widths = Counter(map(len, usual))
    width = max(widths, key=lambda count: (widths[count], count))
    votes = Counter(at for cells in usual for at, cell in enumerate(cells[:width]) if is_numeric(cell))
    most = max(votes.values(), default=0)
    numeric = sorted(at for at in votes if 2 * votes[at] >= most)
    below_headings = False
    doubts: list[tuple[int, str]] = []
    for start, (number, line) in enumerate(rows):
        cells = _filled(dialect.cells(line))
        own = [cells[at] for at in numeric if at < len(cells)]
        numbers = [is_numeric(cell) for cell in own]
        missing = [bool(_MISSING.fullmatch(cell)) for cell in own]
        if any(numbers) and all(is_numeric(cell) or _MISSING.fullmatch(cell) for cell in cells):
            return start, width, doubts
        if len(cells) == width and any(numbers) and (numbers[0] or missing[0] or below_headings):
            return start, width, doubts
        if below_headings and own and all(missing) and not re.fullmatch(r"[-\s|]{3,}", line):
            return start, width, doubts
        if any(numbers) and numbers[0] and 2 * sum(map(is_numeric, cells)) > len(cells):
            return start, width, doubts
        decimals = any(is_numeric(cell) and not cell.isdigit() for cell in own)
        digits = sum(map(str.isdigit, line)) > sum(map(str.isalpha, line)) and "'" not in line
        if (decimals and len(cells) == width) or (digits and _DECIMAL.search(line)):
            doubts.append((number, line))
        below_headings = len(cells) == width and not any(numbers)
    raise _no_numbers(path)


def _ways_to_split(line: str, dialect: Dialect) -> list[list[str]]:
    """The headings that a line may hold, the likeliest first."""
    commented, line = is_comment(line), line.lstrip("#!%/ ")
    ways = [_filled(dialect.cells(line, comments=False))]
    if '"' not in line and dialect.delimiter in (None, "\t"):
        if (
            dialect.delimiter is None
            and any(cell.startswith(("(", "[")) for cell in ways[0][1:])
            and line[0] not in "(["
        ):
            ways = []  # a unit is no heading of its own
        ways += [re.split(r"\s{2,}|\t", line.strip()), _HEADING_WITH_UNIT.findall(line)]
    if commented or dialect.delimiter is None:
        listed = _filled(Dialect(",").cells(line, comments=False))
        likely = '"' not in line and all(cell.count("(") == cell.count(")") for cell in listed)
        ways.insert(0 if likely and len(listed) > 1 else len(ways), listed)
    return ways


def _find_headings(path: Path, preamble: list[str], dialect: Dialect, width: int) -> list[str]:
    """The last line above the data that has a cell for each column, joined with a row of units below it."""
    comments = [line.strip() for line in preamble if line.startswith("#")]
    if (
        comments[-1:] == ["#"]
        and any("GROMACS" in line for line in comments)
        and preamble[-1].startswith(("#", "@"))
    ):
        return []  # its banner ends with a quotation
    above = [
        (number, line)
        for number, line in enumerate(preamble, 1)
        if line.strip(' \t,;|"#-=') and not line.lstrip().startswith("@")
    ]
    above = [row for row in above if not is_comment(row[1])][-2:] or above[-2:]
    if not above:
        return []
    *earlier, last = (
        next((cells for cells in _ways_to_split(line, dialect) if len(cells) == width), [])
        for _, line in above
    )
    number, line = above[-1]
    if not last and line.startswith('"') and len(named := dialect.cells(line)) == width - 1 > 1:
        return ["", *named]  # R's write.table gives the rows' numbers no heading
    if not last and dialect.delimiter and not is_comment(line):
        last = _filled(dialect.cells(line))
        if len(last) == 1:
            return []
        if len(last) < width:
            raise ValueError(
                f"{path}, line {number}: there are {len(last)} headings for {width} columns. Give each "
                f"column one; or, if that line is a title, give skip_rows={number}."
            )
    if (
        last
        and earlier
        and not is_time(split_heading(last[0])[0])
        and len(earlier[0]) == len(last)
        and any(ps_per(cell.strip("()[]")) for cell in last[:2])
    ):
        units = (cell.strip("()[]-") for cell in last)
        return [
            join_heading(split_heading(name)[0], unit) for name, unit in zip(earlier[0], units, strict=True)
        ]
    return last
