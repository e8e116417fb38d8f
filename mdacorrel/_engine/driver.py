"""A run from start to end, for one analysis or a collection.

Where a format gives its frames' times cheaply, they are looked at first. Otherwise the frames are read on the
assumption that none is repeated or lacks a field, and read again in the rare case that this was wrong.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._atoms.setup import Run
from .._support.memory import format_size, free_memory, parse_size
from .._support.types import Array
from ..frames.block import Stamps
from ..timeseries._clock import Clock
from .passes import Engine, Lacking, Part
from .schedule import Schedule, missing_field

if TYPE_CHECKING:
    from ..analysis.base import BlockAnalysis

_LONGEST_SEARCH = 1001  # frames of a slow format that are searched for a field before giving up


@dataclass(frozen=True, eq=False)
class Joined:
    """The frames of a finished pass."""

    frames: Array
    clock: Clock
    cells: Array | None
    """(frames, 3, 3); None for a job that made its own passes."""


@dataclass(frozen=True, eq=False)
class _Attempt:
    frames: Array
    stamps: Stamps
    cells: Array | None
    job: BlockAnalysis
    result: Any


def run_all(analyses: Sequence[BlockAnalysis], run: Run, engine: Engine, chosen: range | Array) -> None:
    """Fill the results of each analysis."""
    frames = np.asarray(chosen)
    needs = [analysis._fields(run) for analysis in analyses]
    attempts: dict[BlockAnalysis, _Attempt] = {}
    if not run.source.quick_stamps:
        _require_fields(run, frames, {name for names in needs for name in names})
        try:
            attempts = _attempt(analyses, run, engine, frames)
        except Lacking:
            attempts = {}
    stamps = attempts[analyses[0]].stamps if attempts else engine.stamps(frames)
    schedule = Schedule.of(engine, run.source, chosen, stamps, run.options.dt)
    timing = {names: schedule.having(names) for names in dict.fromkeys(needs)}
    passes: dict[bytes, list[BlockAnalysis]] = {}
    for analysis, names in zip(analyses, needs, strict=True):
        wanted, clock = timing[names]
        analysis._check_clock(clock)
        if analysis not in attempts or not np.array_equal(attempts[analysis].frames, wanted):
            attempts.pop(analysis, None)
            passes.setdefault(wanted.tobytes(), []).append(analysis)
    for some in passes.values():
        attempts |= _attempt(some, run, engine, timing[some[0]._fields(run)][0])
    for analysis, names in zip(analyses, needs, strict=True):
        done = attempts.pop(analysis)
        analysis._adopt(done.job, done.result, Joined(done.frames, timing[names][1], done.cells))


def _require_fields(run: Run, frames: Array, names: set[str]) -> None:
    for count in (1, _LONGEST_SEARCH):
        stamps = run.source.stamps(frames[:count])
        missing = sorted(name for name in names if not stamps.having([name]).any())
        if not missing:
            return
    raise missing_field(missing[0])


def _attempt(
    analyses: Sequence[BlockAnalysis], run: Run, engine: Engine, frames: Array
) -> dict[BlockAnalysis, _Attempt]:
    """Read these frames for these analyses: in one pass, but for those that are too large to share it."""
    first = run.source.frame(int(frames[0]))
    if not all(first.stamps.having(analysis._fields(run))[0] for analysis in analyses):
        raise Lacking
    jobs = {analysis: analysis._bind(run, first) for analysis in analyses}
    limit = None if run.options.max_memory is None else parse_size(run.options.max_memory)
    sharing: dict[BlockAnalysis, BlockAnalysis] = {}
    taken = sum(job._kept_bytes(len(frames)) for job in jobs.values())
    _require_room(taken, limit, len(frames))
    for analysis, job in jobs.items():
        if (size := job._size_in_shared_pass(engine, len(frames), taken)) is not None:
            sharing[analysis], taken = job, taken + size
    attempts = {}
    for analysis, job in jobs.items():
        if analysis not in sharing:
            stamps, result = job._run_alone(engine, frames)
            attempts[analysis] = _Attempt(frames, stamps, None, job, result)
    if sharing:
        limit = min(filter(None, [limit, *(job._max_memory for job in sharing.values())]), default=None)
        reading = engine.read(list(sharing.values()), Part(frames), limit)
        for (analysis, job), result in zip(sharing.items(), reading.results, strict=True):
            attempts[analysis] = _Attempt(frames, reading.stamps, reading.cells, job, result)
    return attempts


def _require_room(size: int, limit: int | None, n_frames: int) -> None:
    room = free_memory() if limit is None else limit
    if size > room:
        raise MemoryError(
            f"The series of {n_frames} frames would take {format_size(size)} of memory, but "
            f"{'only ' if limit is None else 'max_memory is '}{format_size(room)}"
            f"{' is free' if limit is None else ''}. Use step=, fewer atoms or average=True; or a one-call "
            "analysis (VelocityACF, RotationalACF, DihedralACF, DipoleACF, MSD), which keeps no series."
        )
