"""The files of LAMMPS' fix ave/time, ave/correlate and print. They state neither units nor the time step."""

import re
from pathlib import Path

import numpy as np

from ..._support.types import Array
from ...timeseries._table.roles import STEPS
from ...timeseries._table.table import Table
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


def _all_numbers(text: bytes, path: Path, kind: str) -> Array:
    parts = [np.empty(0)]
    for first, last in block_bounds(text, 0, whole_lines_end(text)):
        block = b"\n" + text[first:last]
        block = (
            _NO_NUMBERS.sub(b"", block) if any(mark in block for mark in (b"#", b"data", b"...")) else block
        )
        block = (without_yaml(block) if b"- [" in block else block).replace(b"\n", b" ").replace(b":", b"")
        try:
            parts += [np.loadtxt([block.decode("latin-1")], comments=None, ndmin=1)] if block.strip() else []
        except ValueError:
            raise _irregular(path, kind) from None
    return np.concatenate(parts)


def _irregular(path: Path, kind: str) -> ValueError:
    return ValueError(
        f"{path} seems to be the output of LAMMPS' fix {kind}, but its blocks are not all alike. Give the "
        "file of one fix with a fixed number of rows."
    )


def _blocks(text: bytes, path: Path, width: int, kind: str, rows: int | None = None) -> tuple[Array, Array]:
    """Each block's step, and its rows. Unless `rows` is given, a block says how many it has."""
    numbers, lead = _all_numbers(text, path, kind), 1 if rows else 2
    if rows is None and len(numbers) > 1 and not (1 <= numbers[1] < 1e9 and numbers[1] % 1 == 0):
        raise _irregular(path, kind)
    size = lead + width * (rows or (int(numbers[1]) if len(numbers) > 1 else 1))
    if len(numbers) < size or not width:
        raise no_rows(path, f"the output of LAMMPS' fix {kind}", "Wait until a whole block is written.")
    blocks = numbers[: len(numbers) // size * size].reshape(-1, size)
    values = blocks[:, lead:].reshape(len(blocks), -1, width)
    if rows is None and (values[:, :, 0] != 1 + np.arange(values.shape[1])).any():
        raise _irregular(path, kind)
    if len(numbers) % size or not text.endswith(b"\n"):
        warn_of_cut(path, "block")
    return blocks[:, 0], values


def _read_averages(text: bytes, request: Request) -> Table:
    """With ``mode vector``, row k of the column c_x becomes the column c_x[k]."""
    path, (_, headings, columns), yaml = request.path, _comments(text), b"\nkeywords: [" in text[: 1 << 16]
    if headings[1:] == ["Number-of-rows"]:
        first = re.search(rb"\n +\d+:\n((?: +- \[.*\n)+)", text) if yaml else None
        rows = first[1].count(b"\n") if first else None
        steps, values = _blocks(text, path, len(columns) - bool(rows), "ave/time", rows)
        values = (values if rows else values[:, :, 1:]).transpose(0, 2, 1)
        names = [f"{name}[{row + 1}]" for name in columns[1:] for row in range(values.shape[2])]
        return _table(
            path, np.column_stack([steps, values.reshape(len(steps), -1)]), ["TimeStep", *names], "ave/time"
        )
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
        _, whole = _blocks(text, path, len(columns), "ave/correlate")
        values, count = [whole[at][whole[at, :, 2] > 0, 1:] for at in request.runs(len(whole))], len(whole)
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
    return read_text(re.sub(rb"# Fix print output for fix.*", b"#", text, count=1), request)


READERS = (
    Reader("fix ave/time", re.compile(r"\s*# Time-averaged data for fix").match, _read_averages),
    Reader(
        "fix ave/correlate", re.compile(r"\s*# Time-correlated data for fix").match, _read_correlations, True
    ),
    Reader("fix print", re.compile(r"\s*# Fix print output for fix").match, _read_printed),
)
