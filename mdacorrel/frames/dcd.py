"""DCD files, read in place."""

from __future__ import annotations

import struct
from collections.abc import Generator

import numpy as np

from .._support.constants import PS_PER_AKMA
from .._support.types import Array
from ..geometry.periodic import cell_vectors
from .block import Block, Source, Stamps, batches
from .file import StoredVectors, TrajectoryFile

_CELL_BYTES = 56
_BORROWED_VERSION = 24  # what NAMD, OpenMM, VMD and others claim to be; CHARMM writes its own


class DcdLayout:
    """The header of a DCD file, and where its frames lie. Raises ValueError for anything else."""

    def __init__(self, path: str) -> None:
        self.file = TrajectoryFile(path)
        with self.file.open() as stream:
            head = stream.read(100)
            if len(head) < 100 or head[4:8] not in (b"CORD", b"VELD") or 84 not in (head[0], head[3]):
                raise ValueError(f"{path} is not a DCD file with 4-byte record marks.")
            self.order = "<" if head[0] == 84 else ">"
            slots = struct.unpack(f"{self.order}20i", head[8:88])
            title = 4 + 80 * struct.unpack(f"{self.order}i", head[96:])[0]  # some writers' marks are wrong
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
        self.cell_bytes = _CELL_BYTES * self.has_cell
        axes, free = 4 if self.version and slots[11] else 3, self.n_atoms - self.n_fixed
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

    def read_cells(self, frames: Array) -> Array:
        if not self.has_cell:
            return np.zeros((len(frames), 3, 3))
        return self.cells(np.frombuffer(self.file.records(self.offsets(frames) + 4, 48), f"{self.order}f8"))

    def cells(self, records: Array) -> Array:
        """Cell vectors from the six numbers of each frame.

        CHARMM stores a symmetric matrix whose rows are the cell vectors, and its coordinates are in those
        axes. Other programs store a, gamma, b, beta, alpha, c, with the angles in degrees or as cosines.
        """
        records = records.astype(np.float64).reshape(-1, 6)
        if len(records) > 1 and (records == records[0]).all():
            return np.repeat(self.cells(records[:1]), len(records), axis=0)
        lengths, angles = records[:, [0, 2, 5]], records[:, [4, 3, 1]]
        cosines = (np.abs(angles) <= 1).all(1)
        matrix = ~cosines & ((records < 0).any(1) | (angles > 180).any(1))
        if self.version > _BORROWED_VERSION:
            matrix |= (angles < 0.75 * lengths.min(1, keepdims=True)).all(1) & (angles != 90).all(1)
        angles[cosines] = 90 - np.degrees(np.arcsin(angles[cosines]))
        cells = cell_vectors(np.concatenate([lengths, angles], axis=1))
        cells[matrix] = records[matrix][:, [[0, 1, 3], [1, 2, 4], [3, 4, 5]]]
        return cells


class DcdSource(Source):
    """The frames of a DCD file without fixed atoms, `dt` ps apart."""

    def __init__(
        self, layout: DcdLayout, dt: float, time_offset: float = 0.0, field: str = "positions"
    ) -> None:
        if layout.n_fixed:
            raise ValueError(f"{layout.file.path} has fixed atoms, so its records are uneven.")
        self._layout, self._dt, self._time_offset, self._field = layout, dt, time_offset, field
        self.n_atoms = layout.n_atoms
        if layout.time_step == 1 and layout.interval == 1 and abs(dt / layout.dt - 1) < 1e-5:
            self.assumed_dt = dt  # one AKMA unit is what VMD and MDTraj write for no step

    def stamps(self, frames: Array) -> Stamps:
        return Stamps.plain(self._layout.times(frames, self._dt) + self._time_offset, [self._field])

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        layout = self._layout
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
