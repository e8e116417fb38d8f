"""The files of LAMMPS' fix ave/time, ave/correlate and print. They state neither units nor the time step."""

import re
from array import array
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._support.types import Array
from ...timeseries._from_table.roles import STEPS
from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from .._source import block_bounds
from .._text import read_text
from ._scan import (
    find_all,
    joined,
    lines_from,
    no_rows,
    rows_between,
    warn_of_cut,
    whole_lines_end,
    without_yaml,
)

_NO_NUMBERS = re.compile(rb"\n(?:#|---|\.\.\.|keywords|data)[^\n]*")


def _comments(text: bytes) -> list[list[str]]:
    """The words of the three title lines, or as many as there are."""
    lines = [line for _, line in lines_from(text, text.find(b"#"), 3) if line.startswith(b"#")]
    return [line[1:].decode("latin-1").split() for line in lines] + [[]] * (3 - len(lines))


def _table(path: Path, values: Array, names: list[str], kind: str) -> Table:
    if not len(values):
        raise no_rows(path, f"the output of LAMMPS' fix {kind}", "Wait until more is written.")
    return Table(path, values, names, list(names), [""] * len(names), has_axis=True)


def _numbers(block: bytes) -> Array:
    """All the numbers in some lines, one after the other."""

    def parsed(lines: bytes) -> Array:
        line = without_yaml(lines).decode("latin-1").replace("\n", " ").strip()
        return np.loadtxt([line], comments=None, ndmin=1) if line else np.empty(0)

    try:
        return parsed(block)
    except ValueError:
        return parsed(_NO_NUMBERS.sub(b"", b"\n" + block))


def _irregular(path: Path, kind: str) -> ValueError:
    return ValueError(
        f"{path} seems to be the output of LAMMPS' fix {kind}, but its blocks are not all alike. Give the "
        "file of one fix with a fixed number of rows."
    )


def _blocks(text: bytes, path: Path, width: int, kind: str, rows: int | None = None) -> Array:
    """For each block, its step and then its `width` columns one after the other.

    Unless the number of `rows` is given, as for YAML, a block states it and numbers them.
    """
    counted, waiting = int(rows is None), array("d")
    found: list[Array] = []
    for first, last in block_bounds(text, 0, whole_lines_end(text)):
        try:
            waiting.frombytes(_numbers(text[first:last]).tobytes())
        except ValueError:
            raise _irregular(path, kind) from None
        if rows is None and len(waiting) > 1:
            rows = int(waiting[1]) if 1 <= waiting[1] < 1e9 else 0
        if rows == 0 or width < 1:
            raise _irregular(path, kind)
        if rows and len(waiting) >= (size := 1 + counted + rows * (width + counted)):
            whole = len(waiting) // size * size
            blocks, waiting = np.frombuffer(waiting)[:whole].reshape(-1, size), waiting[whole:]
            columns = blocks[:, 1 + counted :].reshape(len(blocks), rows, -1).transpose(0, 2, 1)
            if counted and (columns[:, 0] != 1 + np.arange(rows)).any():
                raise _irregular(path, kind)
            found.append(np.empty((len(blocks), 1 + rows * width)))
            found[-1][:, 0] = blocks[:, 0]
            found[-1][:, 1:].reshape(len(blocks), width, rows)[:] = columns[:, counted:]
            del blocks, columns
    if not rows or not found:
        raise no_rows(path, f"the output of LAMMPS' fix {kind}", "Wait until a whole block is written.")
    if waiting or not text.endswith(b"\n"):
        warn_of_cut(path, "block")
    return found[0] if len(found) == 1 else np.concatenate(found)


def _read_averages(text: bytes, request: Request) -> Table:
    """With ``mode vector``, row k of the column c_x becomes the column c_x[k]."""
    path, (_, headings, columns), yaml = request.path, _comments(text), b"\nkeywords: [" in text[: 1 << 16]
    if headings[1:] == ["Number-of-rows"]:
        first = re.search(rb"\n +\d+:\n((?: +- \[.*\n)+)", text) if yaml else None
        rows = first[1].count(b"\n") if first else None
        values = _blocks(text, path, len(columns) - 1, "ave/time", rows)
        count = (values.shape[1] - 1) // len(columns[1:])
        names = [f"{name}[{row + 1}]" for name in columns[1:] for row in range(count)]
        return _table(path, values, ["TimeStep", *names], "ave/time")
    if yaml and headings:
        if not text.endswith(b"\n"):
            warn_of_cut(path)
        return _table(
            path,
            rows_between(text, 0, whole_lines_end(text), len(headings), without_yaml),
            headings,
            "ave/time",
        )
    return read_text(text, request)


def _read_correlations(text: bytes, request: Request) -> Table:
    """Each block is a run. Lags that no pair of samples has reached yet are left out."""
    path, (_, headings, columns) = request.path, _comments(text)
    if headings[:1] == ["Time"]:  # ave/correlate/long, whose lags grow apart
        bounds = [*(find_all(text, b"# Timestep:").tolist() or [0]), whole_lines_end(text)]
        blocks = [(bounds[at], bounds[at + 1]) for at in request.runs(len(bounds) - 1)]
        values, count = [rows_between(text, *block, len(headings)) for block in blocks], len(bounds) - 1
        names, unit = ["lag", *headings[1:]], ""
    else:
        if columns[:3] != ["Index", "TimeDelta", "Ncount"]:
            raise _irregular(path, "ave/correlate")
        whole = _blocks(text, path, len(columns) - 1, "ave/correlate")
        functions = [whole[at, 1:].reshape(len(columns) - 1, -1).T for at in request.runs(len(whole))]
        values = [function[: np.count_nonzero(function[:, 1] > 0)] for function in functions]
        count = len(whole)
        names, unit = ["lag", *columns[2:]], STEPS
    if len(values) > 1:
        raise ValueError(
            f"{path}: each block of fix ave/correlate is a whole function. Choose one with run=."
        )
    table = _table(path, values[0], names, "ave/correlate")
    table.headings = ["TimeDelta" if unit else "Time", *names[1:]]
    table.units[0], table.aside = unit, {1} if unit else set()
    return joined([table], request.runs(count), count)


def _read_printed(text: bytes, request: Request) -> Table:
    """The title is no row of headings, even if it has a word for each column."""
    table = read_text(text, replace(request, skip_rows=1 + text.count(b"\n", 0, text.find(b"#"))))
    table.from_program = True  # each run prints its first step again
    return table


def _known_by(title: str, lines: str) -> Callable[[str], object]:
    """By its own title; or by the lines below that, if the user has given it another."""
    return re.compile(rf"\s*# {title} data for fix|\s*#.*\n{lines}").match


READERS = (
    Reader("fix ave/time", _known_by("Time-averaged", "# TimeStep Number-of-rows\n# Row "), _read_averages),
    Reader(
        "fix ave/correlate", _known_by("Time-correlated", "#.*\n# Index TimeDelta "), _read_correlations, True
    ),
    Reader("fix print", re.compile(r"\s*# Fix print output for fix").match, _read_printed),
)
