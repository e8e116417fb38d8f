"""Choosing the quickest source that gives what MDAnalysis' reader gives."""

from __future__ import annotations

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
from MDAnalysis.coordinates.base import SingleFrameReaderBase
from MDAnalysis.coordinates.chain import ChainReader
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.coordinates.H5MD import H5MDReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.coordinates.TRJ import NCDFReader
from MDAnalysis.coordinates.TRR import TRRReader
from MDAnalysis.coordinates.XTC import XTCReader

from ..geometry.periodic import cell_dimensions
from .block import FIELDS, Source
from .chain import ChainSource
from .dcd import DcdLayout, DcdSource
from .file import DamagedFrame
from .generic import GenericSource, SingleSource, undisturbed
from .h5md import H5mdSource
from .memory import MemorySource
from .netcdf import NetcdfSource
from .trr import TrrSource
from .veldcd import VelocityDCDReader
from .xtc import XtcSource

# A file that a fast source cannot take, or a reader whose insides have changed, is left to the generic one.
_UNSUITABLE = (ValueError, OSError, AttributeError, TypeError, KeyError, IndexError)
_SOURCES: dict[type, Callable[[Any], Source]] = {
    XTCReader: XtcSource,
    TRRReader: TrrSource,
    NCDFReader: NetcdfSource,
    H5MDReader: H5mdSource,
}


def open_source(reader: Any) -> Source:
    """A source of the reader's frames. The reader is left on its frame."""
    if isinstance(reader, SingleFrameReaderBase):
        return SingleSource(reader)
    if type(reader) is ChainReader and not reader.transformations:
        opened: dict[str, Source] = {}
        keys = [
            repr((type(part), part._kwargs)) if _is_file(part) else str(id(part)) for part in reader.readers
        ]
        for key, part in zip(keys, reader.readers, strict=True):
            if key not in opened:
                opened[key] = open_source(part)
        return ChainSource([opened[key] for key in keys], reader._start_frames)
    try:
        source = _fast_source(reader)
        if source is not None and (isinstance(source, MemorySource) or _agrees(source, reader)):
            return source
    except _UNSUITABLE:
        pass
    return GenericSource(reader, dcd_layout(reader), _misread_dt(reader))


def _is_file(reader: Any) -> bool:
    return type(reader) in (DCDReader, *_SOURCES) and not reader.transformations


def dcd_layout(reader: Any) -> DcdLayout | None:
    """The header of the reader's DCD file, or of a chain's first; None for other formats."""
    reader = getattr(reader, "readers", [reader])[0]
    try:
        return DcdLayout(reader.filename) if type(reader) in (DCDReader, VelocityDCDReader) else None
    except _UNSUITABLE:
        return None


def _misread_dt(reader: Any) -> float | None:
    """The true step of a DCD file of the other byte order, which MDAnalysis does not swap."""
    layout = dcd_layout(reader) if type(reader) is DCDReader and not reader._kwargs.get("dt") else None
    if layout is None or np.dtype(f"{layout.order}f4").isnative:
        return None
    return None if np.isclose(layout.dt, reader.ts.dt, rtol=1e-5, atol=0) else layout.dt


def _fast_source(reader: Any) -> Source | None:
    kind = type(reader)  # a subclass may read in other units, as LAMMPS' DCD reader does
    if kind is MemoryReader:
        return MemorySource(reader)
    if reader.transformations or not getattr(reader, "convert_units", True):
        return None
    if kind in (DCDReader, VelocityDCDReader):
        field = "positions" if kind is DCDReader else "velocities"
        dt, offset = _misread_dt(reader) or reader.ts.dt, reader.ts.data.get("time_offset", 0)
        return DcdSource(DcdLayout(reader.filename), dt, offset, field)
    return _SOURCES[kind](reader) if kind in _SOURCES else None


def _agrees(source: Source, reader: Any) -> bool:
    """Whether the first and the last whole frame come out as from the reader."""
    last = len(reader) - 1
    try:
        if last and not source.stamps(np.array([last])).present.any():
            last -= 1
        with undisturbed(reader):
            timed = _misread_dt(reader) is None and source.assumed_dt is None
            return all(_same_frame(source, frame, reader, timed) for frame in sorted({0, last}))
    except DamagedFrame:  # a run that comes to it will say so, where the reader might give nonsense
        return isinstance(source, XtcSource)


def _same_frame(source: Source, frame: int, reader: Any, timed: bool) -> bool:
    block, atoms = source.frame(frame), np.arange(reader.n_atoms - 1, -1, -1 - reader.n_atoms // 5000)
    ours = {name: block.fields[name].take(atoms)[0] for name in compress(FIELDS, block.stamps.present[0])}
    ts = reader[frame]
    if source.n_atoms != ts.n_atoms or (
        timed and not np.isclose(block.stamps.times[0], ts.time, rtol=1e-9, atol=0)
    ):
        return False
    for name, present in zip(FIELDS, block.stamps.present[0], strict=True):
        if present != getattr(ts, f"has_{name}"):
            return False
        if present and not np.array_equal(ours[name], getattr(ts, name)[atoms], True):
            return False
    # MDAnalysis takes some of CHARMM's cell matrices for lengths and angles, and is no check on those.
    cell = block.cells[0]
    if ts.dimensions is None or not cell.any() or np.triu(cell, 1).any():
        return True
    return bool(np.allclose(cell_dimensions(block.cells)[0], ts.dimensions, rtol=1e-5))
