"""The numbers of a text table. Clean runs of lines go through NumPy, and the others cell by cell."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._support.messages import warn
from .._support.numerals import excerpt
from .._support.types import Array
from ._columns import Fault
from ._dialect import is_blank, is_comment, is_numeric
from ._header import Header
from ._source import blocks_of_lines, decode

_FROM_THE_MARK = re.compile(r"[.,eEdD].*")
_LINES_COMPARED = 20


@dataclass
class Rows:
    """The rows of a table, and the lines between them that matter."""

    path: Path
    header: Header
    faults: dict[int, Fault] = field(default_factory=dict)
    directives: list[tuple[int, str]] = field(default_factory=list)
    """Lines of Grace's and PLUMED's, which start with @, & or #!, and their numbers."""
    blanks: list[int] = field(default_factory=list)

    def read(self, text: bytes) -> tuple[Array, Array]:
        """The values, with NaN for the cells in `faults`, and the line of each row."""
        parts = []
        for first, lines in blocks_of_lines(self._without_cut_line(text)):
            skipped = max(self.header.first_line - first, 0)
            if lines := lines[skipped:]:
                parts.append(self._block(lines, np.arange(len(lines)) + first + skipped))
        if not sum(len(numbers) for _, numbers in parts):
            raise ValueError(f"{self.path} holds no whole row of numbers. Wait until more is written.")
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def _block(self, lines: list[str], numbers: Array) -> tuple[Array, Array]:
        if (values := self._at_once(lines)) is not None:
            return values, numbers
        kept = [at for at, line in enumerate(lines) if self._is_data(line, int(numbers[at]))]
        lines, numbers = [lines[at] for at in kept], numbers[kept]
        if (values := self._at_once(self._respelt(lines))) is not None:
            return values, numbers
        rows = [self._row(line, number) for line, number in zip(lines, numbers.tolist(), strict=True)]
        values = np.array([row for row in rows if row]).reshape(-1, self.header.width)
        return values, numbers[[at for at, row in enumerate(rows) if row]]

    def _at_once(self, lines: list[str]) -> Array | None:
        dialect = self.header.dialect
        if not lines or not lines[0].strip():
            return None
        if dialect.decimal == ",":
            joined = "\n".join(lines)
            if "." in joined or dialect.delimiter == ",":
                return None
            lines = joined.replace(",", ".").split("\n")
        try:
            values = np.loadtxt(lines, delimiter=dialect.delimiter, comments=None, quotechar='"', ndmin=2)
        except ValueError:
            return None
        return values if values.shape == (len(lines), self.header.width) else None

    def _respelt(self, lines: list[str]) -> list[str]:
        """Without Fortran's D exponents and a spreadsheet's empty cells at the end."""
        ends = f" {self.header.dialect.delimiter or ''}"
        return [line.rstrip(ends).replace("D", "e").replace("d", "e") for line in lines]

    def _is_data(self, line: str, number: int) -> bool:
        start = line.lstrip()
        if start[:1].isdigit():
            return True
        if start.startswith(("@", "#!")) or start.rstrip() == "&":
            self.directives.append((number, start))
        elif is_blank(line):
            self.blanks.append(number)
        else:
            return not is_comment(line)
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

    def _without_cut_line(self, text: bytes) -> bytes:
        """A last line without a line end may be whole, or may be where a running job has got to."""
        if text.endswith((b"\n", b"&")):
            return text
        start = len(text)
        for _ in range(_LINES_COMPARED + 1):
            start = max(text.rfind(b"\n", 0, start), 0)
        *before, last = decode(text[start:]).split("\n")
        if is_comment(last) or is_blank(last):
            return text
        dialect, width, number = self.header.dialect, self.header.width, text.count(b"\n") + 1
        rows = [dialect.cells(line) for line in before if not is_comment(line)]
        rows = [cells for cells in rows if len(cells) >= width]
        endings = {_ending(cells[width - 1]) for cells in rows if is_numeric(cells[width - 1])}
        cells = dialect.cells(last)
        if len(cells) >= width and (not endings or len(cells) > width or last.endswith((" ", '"'))):
            return text
        if len(cells) == width and dialect.number(cells[-1]) is not None:
            usual = min(endings) if len(endings) == 1 else 0
            if usual and _ending(cells[-1]) >= usual:
                return text
            if usual < 4:
                warn(
                    f"{self.path}, line {number}: the last line has no line end. It is read, but if a job "
                    f"was still writing, {excerpt(cells[-1])} may be only the start of a number."
                )
                return text
        warn(f"{self.path}, line {number}: the last line, {excerpt(last)}, is cut short, and is left out.")
        return text[: text.rfind(b"\n") + 1]


def _ending(cell: str) -> int:
    """The length of a number from its decimal mark on, which a fixed format keeps the same."""
    match = _FROM_THE_MARK.search(cell)
    return len(match[0]) if match else 0
