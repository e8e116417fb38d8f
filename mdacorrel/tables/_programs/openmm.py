"""OpenMM's StateDataReporter, with any separator and any of its columns."""

import re

from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from .._text import read_text

_FIRST = (
    r"Progress \(%\)|Step|Time \(ps\)|\w+ Energy \(kJ/mole\)|Temperature \(K\)|Box Volume|Density \(g/mL\)"
)
_HEADINGS = re.compile(rb'#(".*")')


def _read(text: bytes, request: Request) -> Table:
    match = _HEADINGS.search(text)
    pieces = match[1].decode("latin-1").split('"') if match else []
    separator = pieces[2].strip(" ") if len(pieces) > 3 else ""
    if len(separator) > 1 or separator.isalnum():
        text, separator = text.replace(separator.encode("latin-1"), b" "), ""
    table = read_text(text, request, headings=pieces[1::2], delimiter=separator or " ")
    table.step_unit = "ps"
    return table


READER = Reader("OpenMM's reporter", re.compile(rf'\s*#"(?:{_FIRST})[^\n]*"\n').match, _read)
