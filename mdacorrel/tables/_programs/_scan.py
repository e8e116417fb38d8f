"""Picking rows of numbers out of a log, and joining its runs."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._support.messages import warn
from ..._support.numerals import parse_number
from ..._support.types import Array
from ...timeseries._from_table.table import Table
from .._source import block_bounds

_NO_ROW = re.compile(r"\n(?! *-?\d)[^\n]*")


def find_all(text: bytes, mark: bytes, start: int = 0, stop: int | None = None) -> Array:
    """The places where `mark` starts."""
    stop = len(text) if stop is None else stop
    first = text.find(mark, start, stop)  # far quicker than a pattern, for a mark that is rare
    found = re.compile(re.escape(mark)).finditer(text, first if first >= 0 else stop, stop)
    return np.fromiter(map(re.Match.start, found), dtype=np.int64)


def after_line_end(text: bytes, *marks: bytes) -> bytes:
    """Marks start with a line end, which the first line lacks if it was cut out of a log."""
    return b"\n" + text if text.startswith(tuple(mark[1:] for mark in marks)) else text


def whole_lines_end(text: bytes) -> int:
    """Where the last whole line ends. A job that is still running may have written more."""
    return text.rfind(b"\n") + 1


def lines_from(text: bytes, start: int, count: int) -> Iterator[tuple[int, bytes]]:
    """Up to `count` whole lines, each with its place."""
    while count and (stop := text.find(b"\n", start)) >= 0:
        yield start, text[start:stop]
        start, count = stop + 1, count - 1


def warn_of_cut(path: Path, what: str = "line") -> None:
    warn(f"{path}: the last {what} is cut short, as by a job that is still running, and is left out.")


def no_rows(path: Path, kind: str, remedy: str) -> ValueError:
    return ValueError(f"{path} seems to be {kind}, but holds no rows of numbers. {remedy}")


def _loaded(lines: list[str], width: int) -> Array | None:
    with suppress(ValueError):
        if (
            any(map(str.strip, lines))
            and (rows := np.loadtxt(lines, comments=None, ndmin=2)).shape[1] == width
        ):
            return rows
    return None


def rows_among(text: str, width: int) -> Array:
    """The lines that are `width` numbers. Any others are a program's remarks."""
    if (rows := _loaded(text.split("\n"), width)) is not None:
        return rows
    lines = _NO_ROW.sub("", "\n" + text).split("\n")
    if (rows := _loaded(lines, width)) is not None:
        return rows
    lines = [line for line in lines if len(line.split()) == width]
    if (rows := _loaded(lines, width)) is not None:
        return rows
    parsed = ([parse_number(word) for word in line.split()] for line in lines)
    return np.array([row for row in parsed if None not in row], dtype=np.float64).reshape(-1, width)


def rows_between(
    text: bytes, start: int, stop: int, width: int, tidy: Callable[[bytes], bytes] | None = None
) -> Array:
    """`rows_among` a stretch of the file. `tidy` makes plain rows of each block of lines first."""
    blocks = (text[first:last] for first, last in block_bounds(text, start, stop))
    rows = [rows_among((tidy(block) if tidy else block).decode("latin-1"), width) for block in blocks]
    return np.concatenate([np.empty((0, width)), *rows])


def without_yaml(block: bytes) -> bytes:
    """The rows of LAMMPS' YAML as plain ones."""
    chars = np.frombuffer(block, np.uint8).copy()
    dashes = np.flatnonzero(chars[2:] == ord("["))  # far quicker than replacing each "- ["
    chars[dashes[chars[dashes] == ord("-")]] = ord(" ")
    return chars.tobytes().translate(None, b",[]:")


def joined(tables: Sequence[Table], chosen: Sequence[int], count: int) -> Table:
    """Runs one after the other. What they state beside their columns is kept if they agree on it."""
    last = tables[-1]
    which = f"run {chosen[0]}" if len(chosen) == 1 else f"{len(chosen)} runs"
    history = [f"{which} of the {count} in the file"] * (count > 1)
    history += [line for line in last.history if all(line in table.history for table in tables)]
    for number, table in zip(chosen, tables, strict=True):
        if (table.names, table.units, table.timestep) != (last.names, last.units, last.timestep):
            what = "time steps" if table.timestep != last.timestep else "columns"
            raise ValueError(
                f"{last.path}: runs {number} and {chosen[-1]} have different {what}, and make no one series. "
                "Choose others with run=."
            )
    return replace(
        last,
        values=last.values if len(tables) == 1 else np.concatenate([table.values for table in tables]),
        lines=last.lines if len(tables) == 1 else None,
        faults={column: fault for table in tables[::-1] for column, fault in table.faults.items()},
        aside=set().union(*(table.aside for table in tables)),
        history=history,
    )
