"""The trajectory of Colvars. A vector is ( x , y , z ). It states neither units nor the time step."""

import re
from itertools import groupby

from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from .._text import read_text
from ._scan import find_all, joined, lines_from

_VARIABLE = re.compile(r"\([^()]*\)|[^\s()]+")
_NO_BRACKETS = bytes.maketrans(b"(),", b"   ")


def _headings(text: bytes, start: int, stop: int) -> list[str]:
    """A name for each number, from the headings and the first row."""
    lines = [line.decode("latin-1") for at, line in lines_from(text, start, 20) if at < stop]
    names = lines[0].split()[1:]
    cells = _VARIABLE.findall(next((line for line in lines if line.strip() and not line.startswith("#")), ""))
    if len(cells) != len(names):
        return names
    parts = [cell.count(",") + 1 for cell in cells]
    return [
        f"{name} {part}".strip()
        for name, count in zip(names, parts, strict=True)
        for part in ([""] if count == 1 else "xyz" if count == 3 else range(count))
    ]


def _read(text: bytes, request: Request) -> Table:
    """The headings come again and again. Where they change, a new run starts."""
    headings = [pair for at in find_all(text, b"# step ").tolist() for pair in lines_from(text, at, 1)]
    starts = [next(same)[0] for _, same in groupby(headings, key=lambda pair: pair[1].split())]
    runs = list(zip(starts, [*starts[1:], len(text)], strict=True))
    chosen, tables = request.runs_of([stop - start for start, stop in runs]), []
    for start, stop in (runs[at] for at in chosen):
        heading = text[start : text.index(b"\n", start)]
        plain = text[start:stop].replace(heading + b"\n", b"\n").translate(_NO_BRACKETS)
        plain = b"\n" * text.count(b"\n", 0, start) + plain if start else plain
        tables.append(read_text(plain, request, headings=_headings(text, start, stop), delimiter=" "))
    table = joined(tables, chosen, len(runs))
    table.has_axis = table.from_program = True
    return table


READER = Reader(
    "Colvars' trajectory",
    re.compile(r"\s*# step {7,}[^\s(\[][^(\[\n]*\n|\s*# step +\S.*\n.*\(.*,").match,
    _read,
    True,
)
