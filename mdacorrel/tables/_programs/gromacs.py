"""The energies in mdrun's log. They have six digits; the .edr file has them all, and more terms."""

import re
from functools import partial

from ...timeseries._from_table.roles import ITERATIONS
from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from .._xvg import unit_of_term
from ._records import Fields, read_records
from ._scan import find_all, lines_from, no_rows

_FIELD = 15
_STEP = b"\n           Step           Time"
_MINIMISES = re.compile(rb"\n +integrator += (?:steep|cg|l-bfgs)")


def _fields(text: bytes, start: int) -> Fields:
    """Lines of names and of numbers take turns, in two groups: the step's, and that below "Energies"."""
    fields: Fields = {}
    heading, groups, within = b"", 1, True
    for at, line in lines_from(text, start + 1, 80):
        if not line.strip():
            within = False
        elif line.startswith(b"   Energies (") and groups == 1:
            groups, within = 2, True
        elif not within:
            if groups == 2 or line.startswith((_STEP[1:], b"\t<==")):
                break
        elif heading:
            for first in range(0, min(len(heading), len(line) - _FIELD + 1), _FIELD):
                name = heading[first : first + _FIELD].decode("latin-1").strip().removesuffix(" (bar)")
                fields[name] = (at + first, at + first + _FIELD)
            heading = b""
        else:
            heading = line
    return fields


def _read(text: bytes, request: Request) -> Table:
    starts = find_all(text, _STEP)
    if not len(starts):
        raise no_rows(request.path, "a log of GROMACS", "Give the run's .edr file, or an .xvg file.")
    own = {"Step": "", "Time": "ps", "Lambda": ""}
    table = read_records(
        text, starts, partial(_fields, text), lambda name: own.get(name, unit_of_term(name)), request.path
    )
    table.step_unit = "ps"
    if _MINIMISES.search(text, 0, int(starts[0])) and table.names[:2] == ["Step", "Time"]:
        table.units[0], table.has_axis = ITERATIONS, True
        table.aside.add(1)
    return table


READER = Reader("a log of GROMACS", re.compile(r"\n +:-\) +GROMACS - |\nGROMACS: +gmx").search, _read)
