"""What the models of a PDB file say besides their atoms: a cell given only once, and GROMACS' times."""

from __future__ import annotations

import re
from collections.abc import Generator
from typing import Any

import numpy as np

from .._support.types import Array
from ..geometry.periodic import cell_vectors
from .block import Block, Source, Stamps
from .facts import Facts
from .text import open_text

_TITLE = re.compile(r"\bt=\s*([-\d.eE+]+)(?:\s+step=\s*(\d+))?")
_DIFFRACTION = re.compile(rb"^(EXPDTA|SCALE1|ORIGX1)", re.MULTILINE)


class PdbHeaders(Source):
    """The stamps and cells of a PDBReader's file. The atoms are left to the reader."""

    def __init__(self, reader: Any) -> None:
        self.n_atoms, self.n_frames = reader.n_atoms, len(reader)
        data = reader.ts.data
        stamps = [found.groups() for title in reader.title if (found := _TITLE.search(title))]
        timed = len(stamps) == len(reader) and not data.get("dt")
        has_steps = timed and all(step for _, step in stamps)
        times = np.array([float(time) for time, _ in stamps]) if timed else np.arange(len(reader))
        self._stamps = Stamps.plain(times * (data.get("dt") or 1) + data.get("time_offset", 0), ["positions"])
        if has_steps:
            self._stamps.steps[:] = [int(step) for _, step in stamps]
        self._cell = _leading_cell(reader) if len(reader) > 1 else np.zeros((1, 3, 3))
        self.facts = Facts(
            clock="times" if timed or data.get("dt") else "none",
            has_steps=has_steps,
            cell="own" if self._cell.any() else "standard",
        )

    def stamps(self, frames: Array) -> Stamps:
        return self._stamps[frames]

    def cells(self, frames: Array) -> Array:
        return np.repeat(self._cell, len(frames), axis=0)

    def misread_cells(self, frames: Array) -> Array:
        return np.zeros((len(frames), 3, 3))

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        raise ValueError("The atoms of a PDB file are read by MDAnalysis.")


def _leading_cell(reader: Any) -> Array:
    """The CRYST1 before the first model, which MDAnalysis passes over. A crystal's is no simulation box."""
    with open_text(reader.filename) as stream:
        head = stream.read(reader._start_offsets[0])
    found = re.search(rb"^CRYST1(.{9})(.{9})(.{9})(.{7})(.{7})(.{7})", head, re.MULTILINE)
    if found is None or _DIFFRACTION.search(head):
        return np.zeros((1, 3, 3))
    cell = cell_vectors(np.array([[float(number) for number in found.groups()]]))
    return cell * (cell != np.eye(3)).any()
