"""Amber's mdout and mden."""

import re
from functools import partial

import numpy as np

from ..._support.messages import warn
from ..._support.types import Array
from ...timeseries._from_table.headings import split_heading
from ...timeseries._from_table.spacing import from_steps
from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from ._records import Fields, assignments, read_records
from ._scan import after_line_end, find_all, lines_from, no_rows

_STEP = b"\n NSTEP ="
_SUMMARIES = (b"A V E R A G E S", b"R M S  F L U C", b"DV/DL, AVERAGES")
_TIMESTEP = re.compile(rb", dt {6}= *(\d+\.\d+),")
_WORD = re.compile(rb" *\S+")
_UNITS = {
    r"nsteps?|pres_scal.*|surften": "",
    r"time": "ps",
    r"temp|t_sol.*": "K",
    r"press|pressure|pres_[xyz]": "bar",
    r"volume": "Å^3",
    r"density": "g/cm^3",
    r"box[xyz]": "Å",
    r"av_.*moment": "D",
}


def _unit(name: str) -> str:
    return next((unit for names, unit in _UNITS.items() if re.fullmatch(names, name, re.I)), "kcal/mol")


def _plain(name: str) -> str:
    """TIME(PS) and TEMP(K) without their units."""
    return split_heading(name)[0] if name.upper() in ("TIME(PS)", "TEMP(K)") else name


def _mdout_fields(text: bytes, start: int) -> Fields:
    fields: Fields = {}
    for at, line in lines_from(text, start + 1, 40):
        if line.startswith(b" ---") or (fields and line.startswith(_STEP[1:])):
            break
        fields = fields | {
            _plain(name): span for name, span in assignments(line, at).items() if name not in fields
        }
    return fields


def _follows(text: bytes, starts: Array, earliest: int, *marks: bytes) -> Array:
    """Which records are the first after any of these headings. There is none if `earliest` is -1."""
    places = np.concatenate([find_all(text, mark, earliest % len(text)) for mark in marks])
    return np.isin(np.arange(len(starts)), np.searchsorted(starts, places))


def _starts(text: bytes, request: Request) -> Array:
    """The steps, without the averages. Thermodynamic integration prints each once for each end state."""
    starts = find_all(text, _STEP)
    in_second = _follows(text, starts, text.find(b"|", starts[0] if len(starts) else 0), b"| TI region  2")
    if (request.dataset or 0) > in_second.any():
        raise ValueError(f"{request.path} has no set {request.dataset}. Leave dataset= out.")
    if in_second.any() and request.dataset is None:
        warn(f"{request.path} has two TI regions, and the first is read. For the second, give dataset=1.")
    sums_up = _follows(text, starts, text.find(_SUMMARIES[0]), *_SUMMARIES)
    return starts[(in_second == bool(request.dataset)) & ~sums_up]


def _read_mdout(text: bytes, request: Request) -> Table:
    starts = _starts(text := after_line_end(text, _STEP), request)
    if not len(starts):
        raise no_rows(request.path, "Amber's mdout", "Give that of a dynamics run, not of a minimisation.")
    table = read_records(text, starts, partial(_mdout_fields, text), _unit, request.path)
    table.step_unit = "ps"
    if table.names[:2] == ["NSTEP", "TIME"]:
        table.aside.add(0)
        if match := _TIMESTEP.search(text, 0, int(starts[0])):
            table.timestep = float(match[1])
            table.values[:, 1] = from_steps(table.values[:, 1], table.values[:, 0], table.timestep, 1.001e-3)
    return table


def _mden_fields(text: bytes, names: dict[bytes, list[str]], start: int) -> Fields:
    fields: Fields = {}
    for (at, line), label in zip(lines_from(text, start + 1, len(names)), names, strict=False):
        if line.startswith(label + b" "):
            spans = [(at + word.start(), at + word.end()) for word in _WORD.finditer(line, len(label))]
            fields |= dict(zip(names[label], spans, strict=True)) if len(spans) == len(names[label]) else {}
    return fields


def _read_mden(text: bytes, request: Request) -> Table:
    names: dict[bytes, list[str]] = {}
    for _, line in lines_from(text, text.find(b"L0 "), 20):
        label, *words = line.split() or [b""]
        if label in names or not label.startswith(b"L"):
            break
        names[label] = [_plain(word.decode("latin-1")) for word in words]
    starts = np.setdiff1d(find_all(text, b"\nL0 "), find_all(text, b"\nL0  Nsteps"), assume_unique=True)
    if not len(starts):
        raise no_rows(request.path, "Amber's mden", "Wait until more is written.")
    table = read_records(text, starts, partial(_mden_fields, text, names), _unit, request.path)
    table.step_unit = "ps"
    return table


MDOUT = Reader(
    "Amber's mdout",
    re.compile(r"\n +Amber +\d+ +(?:SANDER|PMEMD)|\n NSTEP = *\S+ +TIME\(PS\) =").search,
    _read_mdout,
    has_sets=True,
)
MDEN = Reader("Amber's mden", re.compile(r"\s*L0 +Nsteps ").match, _read_mden)
