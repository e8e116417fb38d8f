"""LAMMPS' text dumps, of the styles atom and custom."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._support.types import Array
from .._support.unit_systems import UNIT_SYSTEMS
from .facts import OPEN, Facts
from .text import Header, Lines, TextSource, first_header, index_of

CONVENTIONS = {"unscaled": "{}", "scaled": "{}s", "unwrapped": "{}u", "scaled_unwrapped": "{}su"}
"""The names of the coordinates' columns, in the order in which MDAnalysis prefers them."""
_LONGEST_STEP = 0.05  # ps; coarse-grained models take 0.04


def read_header(lines: Lines) -> Header:
    found: dict[str, Any] = {}
    while True:
        line = lines.read()
        if not line.endswith("\n"):
            raise EOFError
        mark, _, item = line.strip().partition(" ")
        if not mark:
            continue
        if mark != "ITEM:":
            raise ValueError(f"{line.strip()[:40]!r} stands where a line that begins with ITEM: should")
        if item.startswith("ATOMS"):
            if "n_atoms" not in found:
                raise ValueError("ITEM: NUMBER OF ATOMS is missing")
            return Header(columns=tuple(item.split()[1:]), **found)
        if item.startswith(("NUMBER OF ENTRIES", "ENTRIES")):
            raise ValueError("It is a dump of the style local, which holds no atoms")
        rows = [lines.read() for _ in range(3 if item.startswith("BOX BOUNDS") else 1)]
        if not rows[-1].endswith("\n"):
            raise EOFError
        if item == "TIMESTEP":
            found["step"] = int(rows[0].split()[0])
        elif item == "NUMBER OF ATOMS":
            found["n_atoms"] = int(rows[0])
        elif item == "TIME":
            found["time"] = float(rows[0])
        elif item == "UNITS":
            found["notes"] = {"units": rows[0].strip()}
        elif len(rows) == 3:
            found |= _box(item.split()[2:], [[float(word) for word in row.split()] for row in rows])


def _box(words: list[str], rows: list[list[float]]) -> dict[str, Any]:
    flags = [word for word in words if len(word) == 2 and set(word) <= set("pfsm")]
    periodic = tuple(flag == "pp" for flag in flags) if len(flags) == 3 else (True,) * 3
    if "abc" in words:  # any three vectors, each followed by a coordinate of the origin
        cell = [number for row in rows for number in row[:3]]
        return {"cell": cell, "origin": [row[3] for row in rows], "periodic": periodic}
    (x0, x1, xy), (y0, y1, xz), (z0, z1, yz) = ([*row, 0.0][:3] for row in rows)
    # The bounds are those of the upright box around the tilted one.
    x0, x1 = x0 - min(0, xy, xz, xy + xz), x1 - max(0, xy, xz, xy + xz)
    y0, y1 = y0 - min(0, yz), y1 - max(0, yz)
    cell = [x1 - x0, 0, 0, xy, y1 - y0, 0, xz, yz, z1 - z0]
    return {"cell": cell, "origin": (x0, y0, z0), "periodic": periodic}


def _names(columns: tuple[str, ...], pattern: str) -> list[str]:
    """The columns of a vector: all three, those of x and y alone, or none."""
    names = [pattern.format(axis) for axis in "xyz"]
    return [] if not set(names[:2]) <= set(columns) else names[: 2 + (names[2] in columns)]


class DumpSource(TextSource):
    """The frames of a dump, in its own units, with the atoms in the order of their ids.

    As in MDAnalysis, positions count from the corner of the box. With `images`, the image flags are added.
    """

    def __init__(self, path: str, convention: str = "auto", images: bool = False) -> None:
        index = index_of(path, read_header)
        columns = index.first.columns
        held = [name for name, pattern in CONVENTIONS.items() if _names(columns, pattern)]
        if convention not in ("auto", *held):
            raise ValueError(f"{path} holds no {convention} coordinates, but: {' '.join(columns)}.")
        self.convention = held[0] if held and convention == "auto" else convention
        patterns = {"positions": CONVENTIONS.get(self.convention, "{}"), "velocities": "v{}", "forces": "f{}"}
        self._columns = {name: found for name, form in patterns.items() if (found := _names(columns, form))}
        self._images = _names(columns, "i{}") if images else []
        if images and not self._images:
            raise ValueError(f"{path} holds no image flags ix, iy and iz to unwrap it by.")
        if not self._columns:
            raise ValueError(f"{path} holds no positions, velocities or forces, but: {' '.join(columns)}.")
        times = index.steps.astype(np.float64) if np.isnan(index.times).any() else index.times
        super().__init__(index, list(self._columns), times)
        self.ids = np.sort(self.table(0, self.text(0), ["id"])[:, 0]) if "id" in columns else None

    @classmethod
    def of(cls, reader: Any) -> DumpSource:
        """For MDAnalysis' own reader."""
        return cls(reader.filename, reader.lammps_coordinate_convention, reader._unwrap)

    @classmethod
    def unwrapped(cls, path: str) -> DumpSource:
        """With the positions that LAMMPS has unwrapped, if the dump has them in any form."""
        columns = first_header(path, read_header).columns
        held = [name for name in ("unwrapped", "scaled_unwrapped") if _names(columns, CONVENTIONS[name])]
        return cls(path, held[0]) if held else cls(path, images=bool(_names(columns, "i{}")))

    def ordered(self, frame: int, text: bytes, names: list[str], dtype: Any = np.float64) -> Array:
        """Like `table`, in the order of the ids."""
        if self.ids is None:
            return self.table(frame, text, names, dtype)
        table = self.table(frame, text, [*names, "id"], dtype)
        if not np.array_equal(ids := table[:, -1].astype(np.float64), self.ids):
            order = np.argsort(ids, kind="stable")
            if not np.array_equal(ids[order], self.ids):
                raise ValueError(
                    f"Frame {frame} of {self.index.file.path} holds other atoms than the first. Dump a group "
                    "whose atoms stay the same."
                )
            table = table[order]
        return table[:, :-1]

    def vectors(self, name: str, frame: int, text: bytes) -> Array:
        count, images = len(self._columns[name]), self._images if name == "positions" else []
        table = self.ordered(frame, text, self._columns[name] + images)
        vectors = np.zeros((self.n_atoms, 3))
        vectors[:, :count] = table[:, :count].astype(np.float32)
        if name == "positions":
            cell = self.index.cells[frame]
            if self.convention.startswith("scaled"):
                vectors = vectors @ cell
            else:
                vectors[:, :count] -= self.index.origins[frame, :count]
            if images:
                vectors += table[:, count:] @ cell[: len(images)]
        return vectors


def dump_facts(reader: Any) -> Facts:
    header = first_header(reader.filename, read_header)
    units, columns = header.notes.get("units"), header.columns
    timed = header.time is not None and not np.isnan(index_of(reader.filename, read_header).times).any()
    vectors = [_names(columns, pattern) for pattern in (*CONVENTIONS.values(), "v{}", "f{}")]
    facts = replace(
        Facts.without_units(),
        writer="LAMMPS",
        clock="times" if timed else "steps",
        has_steps=True,
        time_offset=reader.ts.data.get("time_offset", 0),
        time=OPEN,
        units=units if units in UNIT_SYSTEMS else None,
        periodic=header.periodic,
        flat=max(map(len, vectors)) == 2,
        cell="own" if any(header.cell[at] for at in (1, 2, 5)) else "standard",
    )
    if "id" not in columns:
        sentence = "The dump has no column of ids, so its atoms are taken to keep their order."
        facts = facts.doubting("atoms", sentence, "LAMMPS reorders them as it runs: add id to the dump.")
    if getattr(reader, "_unwrap", False) and any(header.cell[at] for at in (3, 6, 7)):
        sentence = (
            "MDAnalysis adds image flags as if the box were not tilted, which moves atoms to false places."
        )
        facts = facts.doubting("positions", sentence, "Leave out unwrap_images.", assumed=False)
    return with_step_of_reader(facts, reader.ts.data.get("dt"))


def with_step_of_reader(facts: Facts, dt: float | None) -> Facts:
    """Take the `dt` that a dump was loaded with for the ps in one step, as MDAnalysis does."""
    if not dt:
        return facts
    facts = replace(facts, timestep=float(dt))
    if dt <= _LONGEST_STEP:
        return facts
    return facts.doubting(
        "clock",
        f"The {dt:g} ps that the dump was loaded with are taken for one step of the integrator, as "
        "MDAnalysis takes them.",
        "Give the time between frames with run(dt=...), or the step as timestep=.",
    )
