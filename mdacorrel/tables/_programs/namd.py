"""NAMD's log, with its pressure tensor, and its .xst file."""

import re
from itertools import pairwise

import numpy as np

from ..._support.types import Array
from ...timeseries._from_table.roles import ITERATIONS
from ...timeseries._from_table.stated import statement
from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from .._source import block_bounds
from .._text import read_text
from ._scan import (
    after_line_end,
    find_all,
    joined,
    lines_from,
    no_rows,
    rows_among,
    warn_of_cut,
    whole_lines_end,
)

_RUN = re.compile(rb"\n(?:TCL: (?:Running|Minimizing) for|Info: NAMD \d)")
_TIMESTEP = re.compile(rb"\nInfo: TIMESTEP +(\d+\.?\d*(?:e-\d+)?)\s")
_TENSORS = {
    label: [f"{prefix}{a}{b}" for a in "xyz" for b in "xyz"]
    for label, prefix in ((b"PRESSURE", "P"), (b"GPRESSURE", "GP"))
}
_ELEMENTS = {name.lower() for names in _TENSORS.values() for name in names}


def _unit(name: str) -> str:
    if name.lower() in _ELEMENTS or "PRESS" in name:
        return "bar"
    return {"TS": "", "VOLUME": "Å^3"}.get(name, "K" if name.startswith(("TEMP", "DRUDE")) else "kcal/mol")


def _rows(text: bytes, label: bytes, start: int, stop: int, width: int) -> Array:
    """The numbers on the lines with a label; `start` is at a line end."""
    pattern, rows = re.compile(b"\n" + label + b":([^\n]*)"), [np.empty((0, width))]
    for first, last in block_bounds(text, start + 1, stop):
        rows.append(rows_among(b"\n".join(pattern.findall(text, first - 1, last)).decode("latin-1"), width))
    return np.concatenate(rows)


def _energy_names(text: bytes, stop: int) -> list[str]:
    at = text.rfind(b"\nETITLE:", 0, stop)
    lines = lines_from(text, at + 1, int(at >= 0))
    return next((line.decode("latin-1").split()[1:] for _, line in lines), [])


def _run(text: bytes, start: int, stop: int, request: Request) -> Table:
    """The energies, and the tensors that are printed at the same steps; or on request the tensors alone."""
    names, history = _energy_names(text, stop), []
    values = _rows(text, b"ENERGY", start, stop, len(names)) if names else np.empty((0, 0))
    if not len(values):
        raise no_rows(request.path, "a NAMD log", "It needs its ETITLE: line and whole ENERGY: lines.")
    tensors = {label: _rows(text, label, start, stop, 10) for label in _TENSORS}
    steps = tensors[b"PRESSURE"][:, 0]
    sought = request.dataset is None and any(name.lower() in _ELEMENTS for name in request.sought)
    if len(steps) == len(values) + 1 and np.array_equal(steps[:-1], values[:, 0]):  # a running job's last
        tensors, steps = {label: rows[: len(values)] for label, rows in tensors.items()}, steps[:-1]
    if len(steps) and (request.dataset or (sought and not np.array_equal(steps, values[:, 0]))):
        for fact, name in (("volume", "VOLUME"), ("temperature", "TEMP")):
            if name in names:
                history.append(statement(fact, values[:, names.index(name)].mean(), _unit(name)))
        names, values = ["TS"], steps[:, None]
    elif request.dataset:
        raise ValueError(f"{request.path} has no PRESSURE: lines for dataset=1. NAMD needs outputPressure.")
    beside = {label: rows for label, rows in tensors.items() if np.array_equal(rows[:, 0], values[:, 0])}
    names += [name for label in beside for name in _TENSORS[label]]
    table = Table(
        request.path,
        np.hstack([values, *(rows[:, 1:] for rows in beside.values())]) if beside else values,
        names,
        list(names),
        [_unit(name) for name in names],
        has_axis=True,
        history=history,
        step_unit="fs",
        from_program=True,
    )
    if text.startswith(b"\nTCL: Minimizing", start) or b"\nInfo: CONJUGATE GRADIENT MINIM" in text[: 1 << 16]:
        table.units[0] = ITERATIONS
    elif match := _TIMESTEP.match(text, max(text.rfind(b"\nInfo: TIMESTEP ", 0, stop), 0)):
        table.timestep = float(match[1])
    return table


def _read_log(text: bytes, request: Request) -> Table:
    if (request.dataset or 0) > 1:
        raise ValueError(f"{request.path} has set 0, the energies, and set 1, the pressure tensor. Give one.")
    end = whole_lines_end(text := after_line_end(text, b"\nE", b"\nP", b"\nInfo: TIME"))
    marks = np.sort(np.concatenate([find_all(text, b"\nTCL: "), find_all(text, b"\nInfo: NAMD ")]))
    bounds = [0, *(at for at in marks.tolist() if _RUN.match(text, at)), end]
    runs = [(start, stop) for start, stop in pairwise(bounds) if text.find(b"\nENERGY:", start, stop) >= 0]
    if not runs:
        raise no_rows(request.path, "a NAMD log", "It has no ENERGY: lines yet; see if the run has failed.")
    chosen = request.runs_of([stop - start for start, stop in runs])
    if text.startswith((b"ENERGY", b"PRESSURE", b"GPRESSURE"), end) and len(runs) - 1 in chosen:
        warn_of_cut(request.path)
    return joined([_run(text, *runs[at], request) for at in chosen], chosen, len(runs))


def _read_xst(text: bytes, request: Request) -> Table:
    """The cell's vectors and origin are in Å, and the piston's strain rates in 1/fs."""
    at = text.find(b"#$LABELS")
    names = next((line.decode("latin-1").split()[1:] for _, line in lines_from(text, at, 1)), [])
    table = read_text(text, request, headings=names, delimiter=" ")
    table.units = [
        {"a_": "Å", "b_": "Å", "c_": "Å", "o_": "Å", "s_": "1/fs"}.get(name[:2], "") for name in names
    ]
    table.step_unit, table.from_program = "fs", True
    return table


LOG = Reader(
    "a NAMD log", re.compile(r"\nInfo: (?:NAMD \d|TIMESTEP )|\nETITLE: +TS ").search, _read_log, True, True
)
XST = Reader("NAMD's .xst", re.compile(r"(?:\n#.*)?\n#\$LABELS ").match, _read_xst)
