"""DCD files, read in place."""

from __future__ import annotations

import struct
from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.constants import PS_PER_AKMA
from .._support.types import Array
from ..geometry.periodic import cell_vectors
from .block import Block, Source, Stamps, batches
from .facts import OPEN, Facts, Unit
from .file import StoredVectors, TrajectoryFile

_CELL_BYTES = 56
_BORROWED_VERSION = 24  # what NAMD, OpenMM, VMD and others claim to be; CHARMM writes its own
_WRITERS = {b"written by lammps": "LAMMPS", b"cpptraj": "cpptraj", b"created by openmm": "OpenMM"}
_PLUGIN = b"created by dcd plugin"  # VMD's, which MDTraj and NAMD use too


class DcdLayout:
    """The header of a DCD file, and where its frames lie. Raises ValueError for anything else."""

    _fixed_cell: tuple[Any, Any] = (None, None)
    """The last record that all frames of a block had, and its cell."""

    def __init__(self, path: str) -> None:
        self.file = TrajectoryFile(path)
        with self.file.open() as stream:
            head = stream.read(100)
            if len(head) < 100 or head[4:8] not in (b"CORD", b"VELD") or 84 not in (head[0], head[3]):
                raise ValueError(f"{path} is not a DCD file with 4-byte record marks.")
            self.order = "<" if head[0] == 84 else ">"
            slots = struct.unpack(f"{self.order}20i", head[8:88])
            title = 4 + 80 * struct.unpack(f"{self.order}i", head[96:])[0]  # some writers' marks are wrong
            remarks = stream.read(min(max(title - 4, 0), 800)).lower()
            stream.seek(100 + max(title, 0))
            tail = stream.read(12)
        marks = struct.unpack(f"{self.order}3i", tail) if len(tail) == 12 else (0, 0, 0)
        if marks[0] != 4 or marks[2] != 4 or not 0 <= slots[8] < marks[1]:
            raise ValueError(f"The header of {path} is cut or damaged.")
        self.n_atoms: int = marks[1]
        self.holds_velocities = head[4:8] == b"VELD"
        self.claimed_frames, self.first_step, self.interval, self.n_steps = slots[:4]
        self.degrees_of_freedom, self.n_fixed, self.version = slots[7], slots[8], slots[19]
        self.time_step: float = struct.unpack_from(self.order + ("f" if self.version else "d"), head, 44)[0]
        """In AKMA units."""
        self.has_cell = bool(self.version and slots[10])
        self.writer = next((name for mark, name in _WRITERS.items() if mark in remarks), "")
        # One AKMA unit is what the plugin writes for no step. cpptraj writes 1 fs, whatever it has read.
        self.has_clock = not (self.time_step == 1 and self.interval == 1) and self.writer != "cpptraj"
        if _PLUGIN in remarks and not self.has_clock:
            self.writer = "MDTraj"
        self.lengths_first = self.writer == "cpptraj" and 0 < self.version < _BORROWED_VERSION
        """Whether a cell is a, b, c, alpha, beta, gamma, which MDAnalysis takes in another order."""
        self.cell_bytes = _CELL_BYTES * self.has_cell
        fourth, charges = (bool(self.version and slot) for slot in slots[11:13])  # each is a record more
        self.is_misread = charges or (fourth and not np.dtype(f"{self.order}f4").isnative)
        """Whether MDAnalysis' reader loses its place in the frames."""
        axes, free = 3 + fourth + charges, self.n_atoms - self.n_fixed
        self.header_bytes = 112 + title + (8 + 4 * free if self.n_fixed else 0)
        self.frame_bytes = self.cell_bytes + axes * (8 + 4 * free)
        self._first_extra = 4 * axes * self.n_fixed  # only the first frame holds the fixed atoms
        self.n_frames = max(0, (self.file.size - self.header_bytes - self._first_extra) // self.frame_bytes)

    @property
    def dt(self) -> float:
        """The ps between frames."""
        return float(self.time_step * PS_PER_AKMA * (self.interval or 1))

    def times(self, frames: Array, dt: float) -> Array:
        return np.asarray((frames + self.first_step / (self.interval or 1)) * dt)

    def offsets(self, frames: Array) -> Array:
        frames = frames.astype(np.int64)
        return np.asarray(
            self.header_bytes + frames * self.frame_bytes + frames.clip(max=1) * self._first_extra
        )

    def cell_records(self, frames: Array) -> Array:
        if not self.has_cell:
            return np.zeros((len(frames), 6))
        return self.file.records(self.offsets(frames) + 4, 48).view(f"{self.order}f8")

    def cells(self, records: Array, *, as_mdanalysis: bool = False) -> Array:
        """Cell vectors from the six numbers of each frame.

        CHARMM stores a symmetric matrix whose rows are the cell vectors, and its coordinates are in those
        axes. Other programs store a, gamma, b, beta, alpha, c, with the angles in degrees or as cosines.
        cpptraj claims CHARMM's version for either, and an older one for the order of `lengths_first`.
        """
        records = records.astype(np.float64).reshape(-1, 6)
        if len(records) > 1 and (records == records[0]).all():
            key, (known, cell) = (records[0].tobytes(), as_mdanalysis), self._fixed_cell
            if key != known:
                self._fixed_cell = _, cell = key, self.cells(records[:1], as_mdanalysis=as_mdanalysis)
            return np.repeat(cell, len(records), axis=0)
        if self.lengths_first and not as_mdanalysis:
            return cell_vectors(records)
        lengths, angles = records[:, [0, 2, 5]], records[:, [4, 3, 1]]
        cosines = (np.abs(angles) <= 1).all(1)
        matrix = ~cosines & ((records < 0).any(1) | (angles > 180).any(1))
        if self.version > _BORROWED_VERSION and not as_mdanalysis:
            small = (angles < 0.75 * lengths.min(1, keepdims=True)).all(1) & (angles != 90).all(1)
            matrix |= small & ~(cosines & (self.writer == "cpptraj"))
        angles[cosines] = 90 - np.degrees(np.arcsin(angles[cosines]))
        cells = cell_vectors(np.concatenate([lengths, angles], axis=1))
        cells[matrix] = records[matrix][:, [[0, 1, 3], [1, 2, 4], [3, 4, 5]]]
        return cells


class DcdSource(Source):
    """The frames of a DCD file, `dt` ps apart. Of one with fixed atoms, it gives only stamps and cells."""

    def __init__(
        self, layout: DcdLayout, dt: float, time_offset: float = 0.0, field: str = "positions"
    ) -> None:
        self._layout, self._dt, self._time_offset, self._field = layout, dt, time_offset, field
        self.n_atoms, self.n_frames, self.is_misread = layout.n_atoms, layout.n_frames, layout.is_misread

    @classmethod
    def of(cls, reader: Any, field: str = "positions") -> DcdSource:
        layout = DcdLayout(reader.filename)
        dt = _misread_dt(reader, layout)
        source = cls(layout, dt or reader.ts.dt, reader.ts.data.get("time_offset", 0), field)
        source.own_clock = dt is not None
        source.n_frames = layout.n_frames if layout.is_misread else len(reader)
        return source

    def stamps(self, frames: Array) -> Stamps:
        layout = self._layout
        stamps = Stamps.plain(layout.times(frames, self._dt) + self._time_offset, [self._field])
        return replace(stamps, steps=layout.first_step + (layout.interval or 1) * frames.astype(np.int64))

    def cells(self, frames: Array) -> Array:
        return self._layout.cells(self._layout.cell_records(frames))

    def misread_cells(self, frames: Array) -> Array:
        return self._layout.cells(self._layout.cell_records(frames), as_mdanalysis=True)

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        layout = self._layout
        if layout.n_fixed:
            raise ValueError(f"{layout.file.path} has fixed atoms, so its records are uneven.")
        scale = 1 / PS_PER_AKMA if self._field == "velocities" else 1.0
        stored = StoredVectors(layout.file, self.n_atoms, f"{layout.order}f4", scale, 4 * self.n_atoms + 8)
        for batch in batches(frames, size):
            offsets = layout.offsets(batch)
            heads = layout.file.records(offsets, layout.cell_bytes + 4)
            if (damaged := heads.view(f"{layout.order}i4")[:, -1] != 4 * self.n_atoms).any():
                raise layout.file.damage(batch[np.argmax(damaged)])
            cells = np.zeros((len(batch), 3, 3))
            if layout.has_cell:
                cells = layout.cells(heads[:, 4:52].view(f"{layout.order}f8"))
            yield Block(batch, self.stamps(batch), cells, {self._field: stored.at(offsets + heads.shape[1])})


def _misread_dt(reader: Any, layout: DcdLayout) -> float | None:
    """The true step of a file of the other byte order, which MDAnalysis does not swap."""
    if reader._kwargs.get("dt") or np.dtype(f"{layout.order}f4").isnative:
        return None
    return None if np.isclose(layout.dt, reader.ts.dt, rtol=1e-5, atol=0) else layout.dt


def dcd_facts(reader: Any) -> Facts:
    layout = DcdLayout(reader.filename)
    cell = layout.cells(layout.cell_records(np.array([0, layout.n_frames - 1])))
    facts = Facts(
        writer=layout.writer,
        has_steps=layout.has_clock,
        cell="own" if np.triu(cell, 1).any() or layout.lengths_first else "standard",
        time_offset=reader.ts.data.get("time_offset", 0),
    )
    dt, stored = _misread_dt(reader, layout) or reader.ts.dt, layout.dt / PS_PER_AKMA
    converted = 1e-3 if reader.format == "LAMMPS" else PS_PER_AKMA
    from_header = abs(dt - stored * converted) <= 1e-5 * dt and not {"timeunit"} & set(reader._kwargs)
    if layout.writer == "LAMMPS" or reader.format == "LAMMPS":
        length = Unit() if "lengthunit" in reader._kwargs else OPEN
        time = Unit(1e-3 / converted, stated=False, converted=converted) if from_header else Unit()
        return replace(facts, writer="LAMMPS", has_steps=True, length=length, time=time)
    return replace(facts, clock="none", placeholder=dt) if from_header and not layout.has_clock else facts


def require_readable(path: str) -> None:
    """Refuse a DCD file that MDAnalysis' own reader makes nonsense of."""
    try:
        misread = DcdLayout(path).is_misread
    except (ValueError, OSError):
        return
    if misread:
        raise ValueError(
            f"{path} has a fourth record in each frame, which MDAnalysis takes for coordinates. Load it "
            "alone, without transformations and not into memory."
        )
