"""Logs that spread each row over several lines, with its numbers among words.

A reader says where the numbers of one record are. All records with the same words in the same places are then
read together.
"""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._support.fixed_width import parse_fields
from ..._support.numerals import excerpt, parse_number
from ..._support.types import Array
from ...timeseries._from_table.table import Fault, Table
from ._scan import warn_of_cut

Fields = dict[str, tuple[int, int]]
"""For each term of a record, where its right-justified field starts and stops in the file."""

_BYTES_AT_ONCE = 1 << 18
_LAYOUTS_TRIED = 4
_ASSIGNMENT = re.compile(rb"([^\s=][^=]{0,40}?) *=( *[^\s=]+)")


def assignments(line: bytes, at: int) -> Fields:
    """The fields of a line like "BOND = 1.5  1-4 NB = 2.5" that starts `at` some place."""
    found = _ASSIGNMENT.finditer(line[:400])
    return {match[1].decode("latin-1"): (at + match.start(2), at + match.end(2)) for match in found}


class _Records:
    def __init__(self, text: bytes, starts: Array, fields_at: Callable[[int], Fields], path: Path) -> None:
        self.text, self.starts, self.fields_at, self.path = text, starts, fields_at, path
        names = {name: None for start in starts[:2].tolist() for name in fields_at(start)}
        self.columns = {name: at for at, name in enumerate(names)}
        if not 0 < len(starts) * len(names) < len(text):
            raise ValueError(
                f"{path}: its steps do not list their terms as they should. Check that it is whole."
            )
        self.values = np.full((len(starts), len(names)), np.nan)
        self.counts = np.zeros(len(names), dtype=np.int64)
        self.faults: dict[int, Fault] = {}

    def read(self) -> None:
        at_once = max(_BYTES_AT_ONCE * len(self.starts) // int(self.starts[-1] - self.starts[0] + 1), 1)
        for first in range(0, len(self.starts), at_once):
            waiting = np.arange(first, min(first + at_once, len(self.starts)))
            for _ in range(_LAYOUTS_TRIED):
                waiting = self._like_the_first(waiting) if len(waiting) else waiting
            self._one_by_one(waiting)

    def _fields(self, row: int) -> Fields:
        return {
            name: span for name, span in self.fields_at(int(self.starts[row])).items() if name in self.columns
        }

    def _like_the_first(self, rows: Array) -> Array:
        """Read those of `rows` that have the layout of the first, and return the others."""
        fields, start = self._fields(rows[0]), int(self.starts[rows[0]])
        spans = [(first - start, last - start) for first, last in fields.values()]
        length = 1 + max((last for _, last in spans), default=0)
        if not spans or start + length > len(self.text) or length * len(rows) > 8 * _BYTES_AT_ONCE:
            self._one_by_one(rows[:1])
            return rows[1:]
        inside = np.zeros(length, dtype=bool)
        for first, last in spans:
            inside[first:last] = True
        windows = sliding_window_view(np.frombuffer(self.text, np.uint8), length)
        records = windows[np.minimum(self.starts[rows], len(windows) - 1)]
        alike = ((records == records[0]) | inside).all(axis=1) & (self.starts[rows] < len(windows))
        if (values := parse_fields(records if alike.all() else records[alike], spans)) is None:
            self._one_by_one(rows[alike])
        else:
            columns = [self.columns[name] for name in fields]
            self.values[np.ix_(rows[alike], columns)] = values
            self.counts[columns] += len(values)
        return rows[~alike]

    def _one_by_one(self, rows: Array) -> None:
        for row in rows:
            for name, (first, last) in self._fields(row).items():
                cell, column = self.text[first:last].decode("latin-1").strip(), self.columns[name]
                self.counts[column] += 1
                if (value := parse_number(cell)) is not None:
                    self.values[row, column] = value
                elif column not in self.faults:
                    line = self.text.count(b"\n", 0, first) + 1
                    why = ", since it was too wide for its field" if "*" in cell else ""
                    self.faults[column] = Fault(
                        cell,
                        f"{self.path}, line {line}: {name} is {excerpt(cell)}{why}. Choose other columns "
                        "with columns=.",
                    )


def read_records(
    text: bytes, starts: Array, fields_at: Callable[[int], Fields], unit_of: Callable[[str], str], path: Path
) -> Table:
    """A row for each record. Terms that only some of them have are set aside."""
    if len(starts) > 1 and fields_at(int(starts[-1])).keys() < fields_at(int(starts[-2])).keys():
        warn_of_cut(path, "step")
        starts = starts[:-1]
    records = _Records(text, starts, fields_at, path)
    records.read()
    names, partial = list(records.columns), np.flatnonzero(records.counts < len(starts)).tolist()
    for column in partial:
        message = (
            f"{path} gives {names[column]} at only some of its steps. Choose other columns with columns=."
        )
        records.faults[column] = Fault("", message)
    return Table(
        path,
        records.values,
        names,
        list(names),
        [unit_of(name) for name in names],
        has_axis=False,
        aside=set(partial),
        faults=records.faults,
        from_program=True,
    )
