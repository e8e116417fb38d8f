"""Trajectories that are in memory already, and what the file that they came from still tells about them.

MDAnalysis keeps only that file's name (of a chain, the first or the last), and one time between all frames.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._support.constants import PS_PER_AKMA
from .._support.types import Array
from ..geometry.periodic import cell_vectors
from .block import FIELDS, Block, Source, Stamps, batches, true_cells
from .corners import corners_as_shown
from .dcd import require_readable
from .facts import Facts, Unit
from .field import Field
from .lammps_dump import with_step_of_reader
from .timeline import run_clock

_SEARCHED = 20_000_000  # atoms times frames of the file, among which the first two in memory are looked for
_CLOCKLESS = (".pdb", ".ent", ".xyz", ".trj", ".mdcrd", ".crdbox", ".lammpsdump", ".lammpstrj", ".dump")

Reopen = Callable[[str, int, bool], tuple[Source, Any]]
"""From the arguments of `loading.reopen` to a source, and the reader under it."""


@dataclass(frozen=True, eq=False)
class Origin:
    """What a file says of the frames that were taken from it."""

    facts: Facts
    stride: int = 1
    usual_dts: tuple[float, ...] = (1.0,)
    """What MDAnalysis takes for the time between the file's frames, unless it is told one."""
    stamps: Stamps | None = None
    cells: tuple[Array, Array] | None = None
    """The true cells, and what MDAnalysis makes of them."""


_origins: WeakKeyDictionary[Any, tuple[Any, Origin]] = WeakKeyDictionary()


def _arrays(reader: Any) -> dict[str, Array]:
    arrays = (reader.coordinate_array, reader.velocity_array, reader.force_array)
    axes = [reader.stored_order.index(axis) for axis in "fac"]
    return {
        name: array.transpose(axes) for name, array in zip(FIELDS, arrays, strict=True) if array is not None
    }


def origin_of(reader: Any, reopen: Reopen) -> Origin | None:
    """None for arrays that come from no file."""
    if not isinstance(reader.filename, str):
        return None
    key = (reader.filename, reader.coordinate_array.shape)
    if _origins.get(reader, (None,))[0] != key:
        _origins[reader] = key, _trace(reader, reopen)
    return _origins[reader][1]


def _trace(reader: Any, reopen: Reopen) -> Origin:
    path = os.path.abspath(reader.filename)
    require_readable(path)
    bare = len(_arrays(reader)) == 1 and not reader.dimensions_array.any()
    with warnings.catch_warnings(action="ignore"):
        try:
            source, own = reopen(path, reader.n_atoms, bare)
        except Exception:  # the file is gone, or only a format= tells what it is; readers fail in many ways
            return _lost(path)
        with own:
            if source.n_atoms != reader.n_atoms:
                return _lost(path)
            dts: tuple[float, ...] = (float(own.ts.dt),)
            if source.facts.writer == "LAMMPS" and source.facts.time.converted == PS_PER_AKMA:
                dts += (dts[0] / PS_PER_AKMA / 1000,)  # with format="LAMMPS"
            return _follow(_arrays(reader)["positions"], float(reader.dt), source, dts)


def _lost(path: str) -> Origin:
    if os.path.splitext(path.lower().removesuffix(".gz").removesuffix(".bz2"))[1] in _CLOCKLESS:
        return Origin(replace(Facts.without_units(), files=(path,), clock="none"), stride=0)
    return Origin(Facts(files=(path,)))


def _follow(positions: Array, dt: float, source: Source, dts: tuple[float, ...]) -> Origin:
    """Find the frames in their file. Beyond its ends, which are within a chain, they go on as in it."""
    count, facts = len(positions), source.facts
    first, stride = _first_and_stride(positions, source, max(1, round(dt / dts[0])) if dts[0] > 0 else 1)
    before = max(0, -first)  # frames of earlier files
    frames = np.arange(first + before, source.n_frames, stride)[: count if source.quick_stamps else 2][:count]
    stamps = source.stamps(frames)
    if not (whole := stamps.present.any(1)).all():
        frames, stamps = frames[whole], stamps[whole]
    cells, atoms = None, np.arange(source.n_atoms)
    if facts.corners is not None and len(frames) == count and stamps.having(["positions"]).all():
        corners = corners_as_shown(
            facts.corners[frames],
            positions.__getitem__,
            lambda at: source.frame(frames[at]).fields["positions"].take(atoms)[0],
        )
        facts = replace(facts, corners=corners)
    elif facts.corners is not None:
        if (np.ptp(facts.corners, axis=0) * np.logical_not(facts.periodic)).any():
            sentence = "The positions count from the corner of a shrink-wrapped box, whose moves are lost."
            facts = facts.doubting("positions", sentence, "Run on the files themselves.", assumed=False)
        facts = replace(facts, corners=None)
    if facts.cell == "own" and source.quick_stamps:
        known = np.pad(frames, (before, count - before - len(frames)), mode="edge")
        cells = source.cells(known), source.misread_cells(known)
        if len(frames) < count and not cells[1].any() and np.ptp(cells[0], axis=0).any():
            sentence = "MDAnalysis has lost the cells of this chain in memory, so those of one file are used."
            facts = facts.doubting("cell", sentence, "Run on the files themselves.")
    if len(frames) == count:
        return Origin(facts, stride, dts, stamps, cells)
    if len(frames) < 2 or stamps.times[1] <= stamps.times[0]:
        clock: Any = "none" if facts.clock != "times" or facts.time != Unit() or dts == (1.0,) else "times"
        return Origin(replace(facts, clock=clock, has_steps=False, time=Unit()), stride, dts, None, cells)
    counts, even = _counts(positions), run_clock(stamps.times)
    counts -= counts[before]
    lapse = even.dt if even.uneven is None else stamps.times[1] - stamps.times[0]
    steps = stamps.steps[0] + counts * (stamps.steps[1] - stamps.steps[0])
    return Origin(facts, stride, dts, Stamps(even.t0 + counts * lapse, steps, stamps.present), cells)


def _first_and_stride(positions: Array, source: Source, likely: int) -> tuple[int, int]:
    """The first is negative if the frames begin in an earlier file."""
    atoms = np.arange(0, source.n_atoms, 1 + source.n_atoms // 16)

    def matches(block: Block, which: int) -> Array:
        if "positions" not in block.fields:
            return np.zeros(0, np.intp)
        found = block.fields["positions"].take(atoms)
        wanted = positions[which, atoms] - positions[which, :1].astype(np.float64)
        errors = np.abs(found - found[:, :1] - wanted).max((1, 2))
        return np.asarray(block.frames[errors <= 2e-6 * np.abs(positions[which, atoms]).max()])

    if len(positions) == 1:
        return 0, likely
    whole = len(positions) == source.n_frames
    for stride in dict.fromkeys((1, likely) if whole else (likely, 1)):
        if stride < source.n_frames and all(len(matches(source.frame(n * stride), n)) for n in (0, 1)):
            return 0, stride
    if whole:  # they have been moved since, as by a fit
        return 0, 1
    if len(positions) > source.n_frames and len(matches(source.frame(source.n_frames - 1), -1)):
        return source.n_frames - len(positions), 1
    firsts: list[int] = []
    searched = np.arange(min(source.n_frames, 2 + _SEARCHED // source.n_atoms))
    with closing(source.blocks(searched, 1 + 100_000 // source.n_atoms)) as blocks:
        for block in blocks:
            firsts += matches(block, 0).tolist()
            if firsts and len(later := (found := matches(block, 1))[found > firsts[0]]):
                return firsts[0], int(later[0]) - firsts[0]
    return (firsts[0] if firsts else 0), likely


def _counts(positions: Array) -> Array:
    """The frames counted from 0, where one that is a copy of an earlier one has that one's count."""
    seen: dict[int, int] = {}
    counts = [-1]
    for frame in positions[:, :: 1 + positions.shape[1] // 1000]:
        counts.append(seen.setdefault(hash(frame.tobytes()), counts[-1] + 1))
    return np.array(counts[1:]) if 2 * len(seen) >= len(positions) else np.arange(len(positions))


class MemorySource(Source):
    """The arrays of a MemoryReader, which has applied its transformations to them once and for all."""

    def __init__(self, reader: Any, origin: Origin | None = None) -> None:
        self._arrays, self._dimensions = _arrays(reader), reader.dimensions_array
        self.n_atoms, self.n_frames, dt = reader.n_atoms, len(reader), float(reader.dt)
        offset = reader.ts.data.get("time_offset", 0)
        self._stamps = Stamps.plain(np.arange(len(reader)) * dt + offset, list(self._arrays))
        self._cells = None if origin is None else origin.cells
        self.facts = Facts.without_units() if origin is None else self._take_clock(origin, dt, offset)
        if self._cells is not None and self._dimensions[-1].any():
            last = np.array([len(reader) - 1])
            if np.triu(self._cells[0][0], 1).any() and not np.triu(self.cells(last)[0], 1).any():
                self.facts = self.facts.doubting(
                    "cell",
                    "The file's cells have their own axes, which MDAnalysis has lost in memory; they are "
                    "taken to lie with a along x.",
                    "Run on the files themselves.",
                )

    def _take_clock(self, origin: Origin, dt: float, offset: float) -> Facts:
        facts, stride = origin.facts, origin.stride
        if not stride:  # nothing is left but the kind of the file
            return replace(facts, placeholder=dt) if dt.is_integer() else replace(facts, clock="times")
        if origin.stamps is not None:
            self._stamps = replace(self._stamps, steps=origin.stamps.steps)
        if not np.isclose(dt / stride, origin.usual_dts, rtol=1e-5, atol=0).any():  # the user has set it
            if facts.writer == "LAMMPS" and facts.has_steps and facts.time.converted == 1:
                return with_step_of_reader(facts, dt / stride)
            return replace(facts, clock="times", time=Unit())
        facts = replace(facts, placeholder=facts.placeholder * stride)
        if origin.stamps is not None:
            self._stamps = replace(self._stamps, times=origin.stamps.times + offset)
        # A binary fraction such as 13/128, which nobody chose.
        if (dt * 2**14).is_integer() and not dt.is_integer() and float(f"{dt:.2e}") != dt:
            sentence = (
                f"The step of {dt:.10g} ps seems to be rounded: MDAnalysis takes it from two float32 times "
                "when it moves a trajectory to memory."
            )
            if origin.stamps is None:
                return facts.doubting("clock", sentence, "Give the true one with run(dt=...).")
            remedy = "The file's own times are used instead; to set others, give run(dt=...)."
            return facts.doubting("clock", sentence, remedy, assumed=False)
        return facts

    def stamps(self, frames: Array) -> Stamps:
        return self._stamps[frames]

    def cells(self, frames: Array) -> Array:
        cells = cell_vectors(np.asarray(self._dimensions[frames]))
        return cells if self._cells is None else true_cells(cells, *(each[frames] for each in self._cells))

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        for batch in batches(frames, size):
            fields = {
                name: Field(array.reshape(-1), batch * array[0].size)
                if array.flags.c_contiguous
                else Field.of(array[batch])
                for name, array in self._arrays.items()
            }
            yield Block(batch, self.stamps(batch), self.cells(batch), fields)
