"""LAMMPS' text dumps, of the styles atom and custom."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from .. import _compiled
from .._support.types import Array
from .._support.unit_systems import UNIT_SYSTEMS
from ..geometry.vectors import transform
from .facts import OPEN, Facts
from .text import Header, Lines, Texts, TextSource, first_header, index_of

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
            found |= _box(item, *rows)


@lru_cache(maxsize=1)  # at constant volume, every frame has the same
def _box(item: str, *lines: str) -> dict[str, Any]:
    words, rows = item.split()[2:], [[float(word) for word in line.split()] for line in lines]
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
        self.ids = np.sort(self.tables(self.texts([0]), ["id"])[0, 0]) if "id" in columns else None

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

    def ordered(self, texts: Texts, names: list[str], dtype: Any = np.float64) -> Array:
        """Like `tables`, in the order of the ids."""
        if self.ids is None:
            return self.tables(texts, names, dtype)
        tables, done = self.tables(texts, [*names, "id"], dtype), 0
        if _compiled.enabled and tables.dtype == np.float64:
            done = _compiled.kernels.sort_by_id(tables[-1], self.ids, tables[:-1])
        for row in range(done, len(texts)):
            if not np.array_equal(ids := tables[-1, row].astype(np.float64), self.ids):
                order = np.argsort(ids, kind="stable")
                if not np.array_equal(ids[order], self.ids):
                    raise ValueError(
                        f"Frame {texts.frames[row]} of {self.index.file.path} holds other atoms than the "
                        "first. Dump a group whose atoms stay the same."
                    )
                tables[:, row] = tables[:, row, order]
        return tables[:-1]

    def vectors(self, name: str, texts: Texts) -> Array:
        count, images = len(self._columns[name]), self._images if name == "positions" else []
        tables = self.ordered(texts, self._columns[name] + images)
        planes = np.zeros((3, len(texts), self.n_atoms))
        planes[:count] = tables[:count].astype(np.float32)
        vectors = planes.transpose(1, 2, 0)
        if name == "positions":
            cells = self.index.cells[texts.frames]
            if self.convention.startswith("scaled"):
                vectors = transform(vectors, cells)
            else:
                planes[:count] -= self.index.origins[texts.frames].T[:count, :, None]
            if images:
                shifts = cells[:, : len(images)].swapaxes(1, 2) @ tables[count:].swapaxes(0, 1)
                vectors += shifts.swapaxes(1, 2)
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
    with suppress(ValueError):  # MDAnalysis may yet read what cannot be indexed
        facts = replace(facts, corners=index_of(reader.filename, read_header).origins)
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
