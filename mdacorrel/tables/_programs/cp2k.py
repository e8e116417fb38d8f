"""CP2K's .ener, .cell and .stress files."""

import re

from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from .._text import read_text
from ._scan import lines_from

_HEADING = re.compile(r"Step(?: Nr\.)?|[^\s\[][^\[]*\[[^\]]*\]")


def _read(text: bytes, request: Request) -> Table:
    line = next((line for _, line in lines_from(text, text.find(b"#") + 1, 1)), b"").decode("latin-1")
    headings = _HEADING.findall(line[:2000])
    table = read_text(text, request, headings=headings, delimiter=" ")
    pairs = [heading.removesuffix("]").partition("[") for heading in headings]
    table.names = [name.strip() for name, _, _ in pairs]
    table.units = [unit.replace("Angstrom", "Å") for _, _, unit in pairs]
    table.step_unit = "fs"
    return table


READER = Reader(
    "CP2K's output", re.compile(r"\s*# +Step(?: Nr\.)? {2,}Time ?\[fs\] {2,}\S.*\] *\n").match, _read
)
