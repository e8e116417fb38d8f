"""ASE's MDLogger. Its stress has one heading for six columns, which are in Voigt's order."""

import re

from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from .._text import read_text

_HEADINGS = re.compile(r"\s*((?:Time\[ps\] +)?Etot(?:/N)?\[eV\] .*T\[K\])( +-+ stress \[GPa\] -+)? *\n")


def _read(text: bytes, request: Request) -> Table:
    match = _HEADINGS.match(text[: 1 << 16].decode("latin-1"))
    headings = match[1].split() if match else []
    if match and match[2]:
        headings += [f"stress {part} (GPa)" for part in ("xx", "yy", "zz", "yz", "xz", "xy")]
    table = read_text(text, request, headings=headings, delimiter=" ")
    table.has_axis = False
    return table


READER = Reader("ASE's MD log", _HEADINGS.match, _read)
