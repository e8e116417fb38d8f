"""How a text table separates its cells and spells its numbers."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._support.numerals import excerpt, parse_number

_CELLS_SEEN = 200
_COMMENT = ("#", "@", "!", "%", "//", '"#')
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]{3,6}[!?])")
_TRAILING_COMMENT = re.compile(r"\s[#!](?:\s|[a-z]).*")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:['’\s]\d{3})+(?:\.\d+)?)"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:\.\d{3})+,\d+|(?:['’\s]\d{3})+(?:,\d+)?)"),
}
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_COMMA_DECIMAL = re.compile(r"[+-]?\d+(?:,\d+)?(?:[eEdD][+-]?\d+)?")


def is_comment(line: str) -> bool:
    start = line.lstrip()
    return start.startswith(_COMMENT) and not _SPREADSHEET_ERROR.match(start)


def is_blank(line: str) -> bool:
    return not line.strip().strip(' \t,;|"')


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None = None
    """None stands for runs of blanks."""
    decimal: str = "."

    def cells(self, line: str, *, comments: bool = True) -> list[str]:
        if '"' not in line:
            line = _TRAILING_COMMENT.sub("", line) if comments else line
            return [cell.strip() for cell in line.split(self.delimiter)]
        line = line if self.delimiter else line.replace("\t", " ").strip()
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter or " ", skipinitialspace=True))
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The value of a cell. Marks between thousands count only where they can be nothing else."""
        other = "," if self.decimal == "." else "."
        if other not in cell and (value := parse_number(cell.replace(",", "."))) is not None:
            return value
        if "−" in cell:
            return self.number(cell.replace("−", "-"))
        if _GROUPED[self.decimal].fullmatch(cell):
            return parse_number(re.sub(rf"[{other}'’\s]", "", cell).replace(",", "."))
        return None


def is_numeric(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return parse_number(cell) is not None or any(Dialect(None, m).number(cell) is not None for m in ".,")


def find_delimiter(lines: Sequence[str]) -> str | None:
    """The separator that best makes numbers of these lines, which hold data for the most part."""

    def score(delimiter: str | None) -> float:
        if delimiter and 2 * sum(delimiter in line for line in lines) < len(lines):
            return -1.0
        cells = [cell for line in lines for cell in Dialect(delimiter).cells(line)[:_CELLS_SEEN] if cell]
        if delimiter is None and any("," in cell and not _COMMA_DECIMAL.fullmatch(cell) for cell in cells):
            return sum(parse_number(cell) is not None for cell in cells) / len(cells) / 2
        return sum(map(is_numeric, cells)) / max(len(cells), 1)

    scores = {delimiter: score(delimiter) for delimiter in (";", "\t", "|", ",", None)}
    if scores[";"] > 0:
        return ";"
    return max(scores, key=scores.__getitem__)


def find_decimal(path: Path, rows: Sequence[tuple[int, str]], delimiter: str | None) -> str:
    """The decimal mark in numbered lines of data. It is an error if that could be a mark of thousands."""
    marked: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    for number, line in rows:
        for cell in Dialect(delimiter).cells(line)[:_CELLS_SEEN]:
            if (at := max(cell.rfind("."), cell.rfind(","))) >= 0 and is_numeric(cell):
                marked[cell[at]].append((number, cell))
    sure = {
        mark: sum(not _MAYBE_THOUSANDS.fullmatch(cell) for _, cell in cells) for mark, cells in marked.items()
    }
    if any(sure.values()):
        return max(sure, key=sure.__getitem__)
    if doubtful := marked[","] or (marked["."] if delimiter == ";" else []):
        number, cell = doubtful[0]
        raise ValueError(
            f"{path}, line {number}: the mark in {excerpt(cell)} may stand before decimals or between "
            f'thousands. For decimals, give decimal="{cell[-4]}"; for thousands, save the file without it.'
        )
    return "."


def may_be_one_column(lines: Sequence[str]) -> bool:
    """Whether lines such as "1,5" could be single numbers with decimal commas."""
    return all(_COMMA_DECIMAL.fullmatch(line.strip()) for line in lines)
