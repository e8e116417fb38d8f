"""From a reader to its facts, and to the quickest source that gives what the reader gives."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from MDAnalysis.coordinates.base import SingleFrameReaderBase
from MDAnalysis.coordinates.chain import ChainReader
from MDAnalysis.coordinates.memory import MemoryReader

from ..geometry.periodic import cell_dimensions
from .block import FIELDS, Source
from .chain import ChainSource
from .checks import checked
from .corners import corners_as_shown
from .dcd import DcdLayout, DcdSource, require_readable
from .facts import Facts, joint_facts
from .file import DamagedFrame
from .formats import FORMATS, UNSUITABLE
from .generic import GenericSource, SingleSource, reader_facts, undisturbed
from .loading import reopen
from .locate import Located, Locator
from .memory import MemorySource, origin_of
from .stated import Stated, settle, under
from .topologies import topology_facts
from .xdr import XdrSource
from .xtc import XtcSource


def open_source(reader: Any) -> Source:
    """A source whose numbers are the reader's, with its file's facts. The reader stays on its frame."""
    return _as_read(reader, Locator())


def open_settled(reader: Any, stated: Stated | None = None, universe: Any = None) -> Source:
    """A source in Å and ps, or in reduced units, whose facts say what had to be assumed for that."""
    source, stated = open_source(reader), stated or Stated()
    facts = settle(source.facts, stated, topology_facts(universe, source.facts))
    return under(source, checked(source, facts, stated))


def dcd_layout(reader: Any) -> DcdLayout | None:
    """The header of the reader's DCD file, or of a chain's first; None for other formats."""
    path = Locator().path(getattr(reader, "readers", [reader])[0])
    with suppress(*UNSUITABLE):
        return None if path is None else DcdLayout(path)
    return None


def _as_read(reader: Any, locator: Locator) -> Source:
    if type(reader) is MemoryReader:
        return MemorySource(reader, origin_of(reader, _reopened))
    if type(reader) is ChainReader:
        return _chain(reader, locator)
    facts, file = _file(reader, locator)
    source: Source
    if isinstance(reader, SingleFrameReaderBase):
        source = SingleSource(reader)
    elif file is not None and not reader.transformations and _agrees(file, reader, facts):
        source = file
    else:
        return _generic(reader, facts, file)
    source.facts = facts
    return source


def _reopened(path: str, n_atoms: int, bare: bool) -> tuple[Source, Any]:
    reader = reopen(path, n_atoms, bare)
    return open_source(reader), reader


def _file(reader: Any, locator: Locator) -> tuple[Facts, Source | None]:
    """The facts of one reader's file, and the source that reads it directly, if there is one."""
    facts, source = reader_facts(reader), None
    if (path := locator.path(reader)) is None:
        return facts, None
    if (known := FORMATS.get(type(reader))) is not None:
        with suppress(*UNSUITABLE):
            facts = known.facts(Located(reader, path))
            if known.source is not None and getattr(reader, "convert_units", True):
                source = known.source(Located(reader, path))
                source.n_frames = source.n_frames if isinstance(source, DcdSource) else len(reader)
    return replace(facts, files=(path,)), source


def _generic(reader: Any, facts: Facts, file: Source | None) -> Source:
    for path in facts.files:
        require_readable(path)
    if facts.corners is not None and file is not None and reader.ts.has_positions:
        atoms = np.arange(reader.n_atoms)
        with undisturbed(reader):
            corners = corners_as_shown(
                facts.corners,
                lambda at: reader[at].positions,
                lambda at: file.frame(at).fields["positions"].take(atoms)[0],
            )
        facts = replace(facts, corners=corners)
    return GenericSource(reader, facts, file)


def _chain(reader: Any, locator: Locator) -> Source:
    starts = [*reader._start_frames[: len(reader.readers)], len(reader)]
    if reader.transformations:
        parts, files = zip(*(_file(part, locator) for part in reader.readers), strict=True)
        facts = joint_facts(parts, np.diff(starts).tolist())
        return _generic(reader, facts, None if None in files else ChainSource(files, starts))
    opened: dict[str, Source] = {}
    keys = [
        repr((type(part), part._kwargs))
        if type(part) in FORMATS and not part.transformations
        else str(id(part))
        for part in reader.readers
    ]
    for key, part in zip(keys, reader.readers, strict=True):
        if key not in opened:
            opened[key] = _as_read(part, locator)
            if isinstance(opened[key], DcdSource) and opened[key].n_frames != len(part):
                require_readable(opened[key].facts.files[0])
    facts = joint_facts([opened[key].facts for key in keys], np.diff(starts).tolist())
    source = ChainSource([opened[key] for key in keys], starts)
    source.facts = facts
    return source


def _agrees(source: Source, reader: Any, facts: Facts) -> bool:
    """Whether the first and the last whole frame come out as from the reader."""
    if isinstance(source, DcdSource) and source.is_misread:
        return True
    last = len(reader) - 1 if source.concurrent else min(1, len(reader) - 1)  # a packed file's end is far
    try:
        if isinstance(source, XtcSource) and _same_time(source, reader):
            return True  # its reader keeps nothing of the user's but a clock, and is slow to decode
        if last and not source.stamps(np.array([last])).present.any():
            last -= 1
        if (
            reader.ts.dimensions is not None
            and not isinstance(source, XdrSource)
            and not source.frame(0).cells.any()
        ):
            return False  # the user has given the reader a box, which it keeps
        with undisturbed(reader):
            return all(_same_frame(source, frame, reader, facts) for frame in sorted({0, last}))
    except DamagedFrame:  # a run that comes to it will say so, where the reader might give nonsense
        return isinstance(source, XtcSource)
    except (*UNSUITABLE, EOFError):
        return False


def _same_time(source: Source, reader: Any) -> bool:
    """Whether the reader goes by the file's own times, as its current frame shows."""
    if reader._kwargs.get("dt") or not 0 <= reader.ts.frame < len(reader):
        return False
    return bool(source.stamps(np.array([reader.ts.frame])).times[0] == reader.ts.time)


def _same_frame(source: Source, frame: int, reader: Any, facts: Facts) -> bool:
    timed = facts.clock == "times" and not source.own_clock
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
        if present:
            rounding = 1e-6 * np.abs(ours[name][np.isfinite(ours[name])]).max(initial=0)
            if not np.allclose(ours[name], getattr(ts, name)[atoms], rtol=0, atol=rounding, equal_nan=True):
                return False
    # MDAnalysis misreads some cells of CHARMM and cpptraj, and is no check on those.
    cell = block.cells[0]
    if ts.dimensions is None or not cell.any() or (isinstance(source, DcdSource) and facts.cell == "own"):
        return True
    return bool(np.allclose(cell_dimensions(block.cells)[0], ts.dimensions, rtol=1e-5))
