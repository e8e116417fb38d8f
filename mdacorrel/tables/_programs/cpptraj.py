"""The data files of cpptraj, where a set of vectors has one heading for all its columns."""

import re
from bisect import bisect_right
from itertools import groupby

from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from .._text import read_text
from ._scan import lines_from

_WORD = re.compile(r"\S+")
_TENSOR = ("xx", "yy", "zz", "xy", "xz", "yz")
_PARTS = {3: ("x", "y", "z"), 6: ("x", "y", "z", "origin x", "origin y", "origin z")}


def _headings(heading: str, row: str) -> list[str] | None:
    """A heading ends above the last column of its set. None if each column has its own."""
    names, cells = list(_WORD.finditer(heading)), list(_WORD.finditer(row))
    if len(cells) <= len(names):
        return None
    ends = [name.end() for name in names]
    owners = [0, *(max(bisect_right(ends, cell.start()), 1) for cell in cells[1:])]
    if set(owners) != set(range(len(names))):
        return None
    headings = []
    for owner, same in groupby(owners):
        count, name = len(list(same)), names[owner][0].lstrip("#")
        parts = _TENSOR if count == 6 and name.endswith("[Tensor]") else _PARTS.get(count, range(count))
        headings += [name] if count == 1 else [f"{name} {part}" for part in parts]
    return headings


def _read(text: bytes, request: Request) -> Table:
    lines = [line.decode("latin-1") for _, line in lines_from(text, text.find(b"#"), 2)]
    return read_text(text, request, headings=_headings(*lines) if len(lines) == 2 else None)


READER = Reader("cpptraj's data", re.compile(r"\s*#(?:Frame|Time) ").match, _read)
