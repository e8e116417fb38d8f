"""The DYNA lines of CHARMM's output. Its averages have other labels (AVER, FLUC), and are passed over."""

import re
from functools import partial

import numpy as np

from ..._support.types import Array
from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from ._records import Fields, assignments, read_records
from ._scan import after_line_end, find_all, joined, lines_from, no_rows

_LABEL, _FIELD = 14, 13
_COMMAND = re.compile(rb"CHARMM> +dyna", re.I)
_HEADING = re.compile(rb"DYNA (\w+):(.*)")
_VALUES = re.compile(rb"DYNA ?(\w*)>")
_UNITS = {
    r"Step": "",
    r"Time": "ps",
    r"TEMPerature|XTLtemp": "K",
    r"PRESS[EI]|P[IE][XYZ]{2}": "atm",
    r"VOLUme": "Å^3",
    r"GRMS": "kcal/(mol Å)",
    r"SURFtension": "dyn/cm",
    r"[ABC]": "Å",
    r"Alpha|Beta|Gamma": "deg",
}


def _unit(name: str) -> str:
    return next((unit for names, unit in _UNITS.items() if re.fullmatch(names, name)), "kcal/mol")


def _names(text: bytes) -> dict[bytes, list[str]]:
    """The names of the terms on each kind of line."""
    names = {}
    for start in find_all(text, b"\nDYNA DYN:").tolist():
        for _, line in lines_from(text, start + 1, 40):
            if not (match := _HEADING.match(line)):
                break
            names[b"" if match[1] == b"DYN" else match[1]] = match[2].decode("latin-1").split()
    return names


def _fields(text: bytes, names: dict[bytes, list[str]], start: int) -> Fields:
    fields: Fields = {}
    for at, line in lines_from(text, start + 1, 60):
        if match := _VALUES.match(line):
            if fields and not match[1]:
                break
            stops = [
                stop for stop in range(_LABEL + _FIELD, len(line) + 1, _FIELD) if line[stop - 1] != ord(" ")
            ]
            spans = [(at + match.end(), at + _LABEL)] * (not match[1])
            spans += [(at + stop - _FIELD, at + stop) for stop in stops]
            if len(spans) == len(own := names.get(match[1], [])):
                fields |= zip(own, spans, strict=True)
        elif line.startswith(b"      DYNA ") and b"Gradient" not in line:
            fields |= assignments(line[11:], at + 11)
        elif not line.startswith((b" ----------", b" Crystal Parameters")):
            break
    return fields


def _runs(text: bytes, starts: Array) -> list[Array]:
    """A run starts with a DYNAmics command or, where those are not echoed, with a step that goes back."""
    cells = np.frombuffer(text, np.uint8).take(starts[:, None] + np.arange(6, 1 + _LABEL), mode="clip")
    steps = cells.view(f"S{cells.shape[1]}")[:, 0]  # right-justified, so that as text they sort as numbers do
    whole = (cells[:, -1] >= ord("0")) & (cells[:, -1] <= ord("9"))
    goes_back = (steps[1:] < steps[:-1]) & whole[1:] & whole[:-1]
    commands = [at for at in find_all(text, b"CHARMM>").tolist() if _COMMAND.match(text, at)]
    firsts = np.union1d(np.searchsorted(starts, commands), 1 + np.flatnonzero(goes_back))
    return [run for run in np.split(starts, firsts.astype(int)) if len(run)]


def _read(text: bytes, request: Request) -> Table:
    text = after_line_end(text, b"\nDYNA")
    starts, names = find_all(text, b"\nDYNA>"), _names(text)
    if not len(starts) or not names:
        raise no_rows(request.path, "CHARMM's output", "Give that of a DYNAmics run, with NPRInt above 0.")
    runs = _runs(text, starts)
    chosen = request.runs_of([len(run) for run in runs])
    tables = [
        read_records(text, runs[at], partial(_fields, text, names), _unit, request.path) for at in chosen
    ]
    table = joined(tables, chosen, len(runs))
    table.step_unit = "ps"
    table.aside |= {at for at, name in enumerate(table.names) if name == "Step"}
    return table


READER = Reader(
    "CHARMM's output",
    re.compile(r"\n(?: CHARMM> |DYNA DYN: Step| +Chemistry at HARvard Macromolecular Mechanics)").search,
    _read,
    has_runs=True,
)
