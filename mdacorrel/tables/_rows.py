"""The numbers of a text table. Clean runs of lines go through NumPy, and the others cell by cell."""

import re
import sys
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

import numpy as np

from .._support.messages import warn
from .._support.numerals import excerpt
from .._support.types import Array
from ..timeseries._from_table.headings import is_time_of_day
from ..timeseries._from_table.table import Fault
from ._dialect import is_blank, is_comment, is_numeric
from ._header import Header
from ._source import block_bounds, decode

_FROM_THE_MARK = re.compile(r"[.,eEdD].*")
_LINES_COMPARED = 20
_STARTS_A_NUMBER = frozenset("0123456789-+.")


@dataclass
class Rows:
    """The rows of a table, and the lines between them that matter."""

    path: Path
    header: Header
    faults: dict[int, Fault] = field(default_factory=dict)
    directives: list[tuple[int, str]] = field(default_factory=list)
    """Lines of Grace's and PLUMED's, which start with @, & or #!, and their numbers."""
    first_blank: int = sys.maxsize
    """The number of the first blank line among the rows."""

    def read(self, text: bytes) -> tuple[Array, Array]:
        """The values, with NaN for the cells in `faults`, and the line of each row."""
        start, stop, first = 0, self._end_of_whole_rows(text), self.header.first_line
        for _ in range(first - 1):
            start = text.index(b"\n", start) + 1
        most = min(text.count(b"\n", start, stop), max(stop - start, 0) // self.header.width) + 1
        values, numbers = np.empty((most, self.header.width)), np.empty(most, np.min_scalar_type(len(text)))
        count = 0
        for begin, end in block_bounds(text, start, stop):
            rows, places, n_lines = self._block(decode(text[begin:end]).removesuffix("\n"), first)
            values[count : count + len(rows)], numbers[count : count + len(rows)] = rows, places
            count, first = count + len(rows), first + n_lines
        if not count:
            raise ValueError(f"{self.path} holds no whole row of numbers. Wait until more is written.")
        return values[:count], numbers[:count]

    def _block(self, text: str, first: int) -> tuple[Array, Array, int]:
        """The rows in a run of lines, the line of each, and the number of lines."""
        plain = self._respelt(text).split("\n")
        numbers = np.arange(first, first + len(plain))
        kept = np.ones(len(plain), dtype=bool)
        if "" in plain:
            kept = np.fromiter(map(bool, plain), bool, len(plain))
            self.first_blank = min(self.first_blank, first + plain.index(""))
        values = self._at_once(plain if kept.all() else list(filter(None, plain)))
        if values is None:
            lines = text.split("\n")
            for at in [at for at, line in enumerate(lines) if line.lstrip()[:1] not in _STARTS_A_NUMBER]:
                kept[at] = self._is_data(lines[at], first + at)
            values = self._at_once(list(compress(plain, kept.tolist())))
        if values is None:
            rows = [self._row(lines[at], first + at) for at in np.flatnonzero(kept).tolist()]
            kept[kept] = [bool(row) for row in rows]
            values = np.array([row for row in rows if row]).reshape(-1, self.header.width)
        elif any(column not in self.faults for column in self.header.text_columns):
            at = int(np.argmax(kept))
            self._row(text.split("\n", at + 1)[at], first + at)  # which records what those columns hold
        return values, numbers[kept], len(plain)

    def _respelt(self, text: str) -> str:
        """With a decimal point, and without Fortran's D exponents. A stray point becomes no number."""
        if self.header.dialect.decimal == "," and self.header.dialect.delimiter != ",":
            text = text.replace(".", "?").replace(",", ".")
        return text.replace("D", "e").replace("d", "e")

    def _at_once(self, lines: list[str]) -> Array | None:
        """The rows, if each of these lines is a plain one."""
        header, delimiter = self.header, self.header.dialect.delimiter
        if not lines or not lines[0].strip() or delimiter == header.dialect.decimal:
            return None
        if (
            delimiter
            and lines[0].rstrip(" ").endswith(delimiter)
            and header.width - 1 not in header.text_columns
        ):
            lines = [line.rstrip(" " + delimiter) for line in lines]  # a spreadsheet's empty cells at the end
        # Two characters of text take the room of a number, so that a row can be seen as either.
        kinds = [
            "U2" if at in header.text_columns else "f8"
            for at in range(header.width * bool(header.text_columns))
        ]
        try:
            found = np.loadtxt(
                lines,
                np.dtype([("", kind) for kind in kinds] or "f8"),
                delimiter=delimiter,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except (ValueError, TypeError):
            return None
        values: Array = found.view(np.float64)
        if values.shape != (len(lines), header.width):
            return None
        for column in header.text_columns:
            starts = found.view("U2")[:, column]
            kinds = [str(starts[0])] if (starts == starts[0]).all() else np.unique(starts).tolist()
            if not all(self._is_text(start, column) for start in kinds):
                return None
        values[:, header.text_columns] = np.nan
        return values

    def _is_text(self, start: str, column: int) -> bool:
        """Whether a cell that starts so is, like the first of its column, neither a number nor a comment."""
        if is_comment(start) or start.strip() == "&":
            return False
        is_time = column in self.faults and is_time_of_day(self.faults[column].cell)
        return is_time or column in self.header.wall_clock or start.strip()[:1] not in _STARTS_A_NUMBER

    def _is_data(self, line: str, number: int) -> bool:
        start = line.lstrip()
        if start.startswith(("@", "#!")) or start.rstrip() == "&":
            self.directives.append((number, start))
        elif is_blank(line):
            self.first_blank = min(self.first_blank, number)
        else:
            return not is_comment(line) and line not in self.header.preamble[-3:]
        return False

    def _row(self, line: str, number: int) -> list[float]:
        """The numbers on a line; none if it repeats the headings, as where files were joined."""
        dialect, width = self.header.dialect, self.header.width
        cells = dialect.cells(line)
        if not is_numeric(cells[0]) and line in self.header.preamble[-3:]:
            return []
        if len(cells) < width or any(cells[width:]):
            raise ValueError(
                f"{self.path}, line {number}: {excerpt(line)} has {len(cells)} "
                f"{'cell' if len(cells) == 1 else 'cells'}, where the table has {width} columns. Mend or "
                "remove that line; skip_rows= passes over lines at the top."
            )
        row = []
        for column, cell in enumerate(cells[:width]):
            value = dialect.number(cell)
            if value is None and column not in self.faults:
                self.faults[column] = Fault(cell, self._complaint(cell, column, number))
            row.append(np.nan if value is None else value)
        return row

    def _complaint(self, cell: str, column: int, number: int) -> str:
        heading = self.header.headings[column]
        where = f"{self.path}, line {number}: column {column}{f' ({heading})' if heading else ''}"
        if is_numeric(cell):
            return (
                f"{where} holds {excerpt(cell)}, but the decimal mark is {self.header.dialect.decimal!r}. "
                "Use one mark throughout and none between thousands, or give decimal=."
            )
        cause = f"holds {excerpt(cell)}, which is not a number" if cell else "is empty"
        if cell and not cell.strip("*"):
            cause = "holds asterisks, in place of a number that was too wide for its field"
        return f"{where} {cause}. Mend or remove that line, or choose other columns with columns=."

    def _end_of_whole_rows(self, text: bytes) -> int:
        """A last line without a line end may be whole, or may be where a running job has got to."""
        if text.endswith((b"\n", b"&")):
            return len(text)
        start = len(text)
        for _ in range(_LINES_COMPARED + 1):
            start = max(text.rfind(b"\n", 0, start), 0)
        *before, last = decode(text[start:]).split("\n")
        if is_comment(last) or is_blank(last):
            return len(text)
        dialect, width, number = self.header.dialect, self.header.width, text.count(b"\n") + 1
        rows = [dialect.cells(line) for line in before if not is_comment(line)]
        rows = [cells for cells in rows if len(cells) >= width]
        endings = {_ending(cells[width - 1]) for cells in rows if is_numeric(cells[width - 1])}
        cells = dialect.cells(last)
        if len(cells) >= width and (not endings or len(cells) > width or last.endswith((" ", '"'))):
            return len(text)
        if len(cells) == width and dialect.number(cells[-1]) is not None:
            usual = min(endings) if len(endings) == 1 else 0
            if usual and _ending(cells[-1]) >= usual:
                return len(text)
            if usual < 4:
                warn(
                    f"{self.path}, line {number}: the last line has no line end. It is read, but if a job "
                    f"was still writing, {excerpt(cells[-1])} may be only the start of a number."
                )
                return len(text)
        warn(f"{self.path}, line {number}: the last line, {excerpt(last)}, is cut short, and is left out.")
        return text.rfind(b"\n") + 1


def _ending(cell: str) -> int:
    """The length of a number from its decimal mark on, which a fixed format keeps the same."""
    match = _FROM_THE_MARK.search(cell)
    return len(match[0]) if match else 0
