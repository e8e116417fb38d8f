"""A run from start to end, for one analysis or a collection.

Where a format gives its frames' times cheaply, they are looked at first. Otherwise the frames are read on the
assumption that none is repeated or lacks a field, and read again in the rare case that this was wrong.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.memory import format_size, free_memory
from .._support.progress import waiting
from .._support.types import Array
from ..frames.block import Block, Source, Stamps
from ..timeseries._clock import Clock
from .job import Job, Joined, Part
from .passes import Engine, Lacking
from .schedule import Schedule, Window, missing_field

_LONGEST_SEARCH = 1001  # frames of a slow format that are searched for a field before giving up

Finish = Callable[[Any, Joined], Any]
"""Takes a job's result."""


@dataclass(frozen=True, eq=False)
class Request:
    """What an analysis asks of a run, before its frames are settled."""

    needs: tuple[str, ...]
    """The fields that a frame must have."""
    check_clock: Callable[[Clock], None]
    """Raises an error for a clock that will not do."""
    prepare: Callable[[Block, Array, Clock | None], tuple[Job, Finish]]
    """From the first frame, the numbers of all, and their clock if that is known yet."""
    wants_clock: bool = False
    """Whether `prepare` cannot do without the clock."""


@dataclass(frozen=True, eq=False)
class _Attempt:
    frames: Array
    stamps: Stamps
    cells: Array | None
    job: Job
    finish: Finish
    result: Any


def run_all(
    requests: Sequence[Request],
    source: Source,
    engine: Engine,
    chosen: range | Array,
    *,
    window: Window | None,
    max_memory: int | None,
) -> None:
    """Carry out each request on the chosen frames, and hand its result to its `Finish`."""
    frames = np.asarray(chosen, np.int64)
    attempts: dict[Request, _Attempt] = {}

    def attempt(some: Sequence[Request], frames: Array, clock: Clock | None) -> None:
        first = engine.begin(frames)
        if not all(first.stamps.having(request.needs)[0] for request in some):
            raise Lacking
        with waiting("preparing"):
            prepared = {request: request.prepare(first, frames, clock) for request in some}
        attempts.update(dict(_read(prepared, engine, frames, max_memory)))

    if not source.quick_stamps:
        _require_fields(source, frames, {name for request in requests for name in request.needs})
        if window is None and not any(request.wants_clock for request in requests):
            with suppress(Lacking):
                attempt(requests, frames, None)
    stamps = attempts[requests[0]].stamps if attempts else engine.stamps(frames)
    schedule = Schedule.of(engine, source, chosen, stamps, window)
    timing = {needs: schedule.having(needs) for needs in dict.fromkeys(each.needs for each in requests)}
    passes: dict[bytes, list[Request]] = {}
    for request in requests:
        wanted, clock = timing[request.needs]
        request.check_clock(clock)
        if request not in attempts or not np.array_equal(attempts[request].frames, wanted):
            attempts.pop(request, None)
            passes.setdefault(wanted.tobytes(), []).append(request)
    for some in passes.values():
        attempt(some, *timing[some[0].needs])
    for request in requests:
        done = attempts.pop(request)
        joined = Joined(done.frames, timing[request.needs][1], done.cells)
        with waiting("finishing"):
            done.finish(done.job.conclude(done.result, engine, done.frames), joined)


def _require_fields(source: Source, frames: Array, names: set[str]) -> None:
    for count in (1, _LONGEST_SEARCH):
        stamps = source.stamps(frames[:count])
        missing = sorted(name for name in names if not stamps.having([name]).any())
        if not missing:
            return
    raise missing_field(missing[0])


def _read(
    prepared: dict[Request, tuple[Job, Finish]], engine: Engine, frames: Array, max_memory: int | None
) -> Iterator[tuple[Request, _Attempt]]:
    """Read these frames for these jobs: in one pass, but for those that are too large to share it."""
    taken = sum(job.least_bytes for job, _ in prepared.values())
    _require_room(taken, max_memory, len(frames))
    sharing = {}
    for request, (job, finish) in prepared.items():
        if (size := job.claim(engine, taken, len(prepared) == 1)) is not None:
            sharing[request], taken = job, taken + size
        else:
            reading = job.run(engine, frames)
            yield request, _Attempt(frames, reading.stamps, reading.cells, job, finish, *reading.results)
    if sharing:
        reading = engine.read(list(sharing.values()), Part(frames))
        for request, result in zip(sharing, reading.results, strict=True):
            yield request, _Attempt(frames, reading.stamps, reading.cells, *prepared[request], result)


def _require_room(size: int, limit: int | None, n_frames: int) -> None:
    room = free_memory() if limit is None else limit
    if size > room:
        raise MemoryError(
            f"The series of {n_frames} frames would take {format_size(size)} of memory, but "
            f"{'only ' if limit is None else 'max_memory is '}{format_size(room)}"
            f"{' is free' if limit is None else ''}. Use step=, fewer atoms or average=True; or a one-call "
            "analysis (VelocityACF, RotationalACF, DihedralACF, DipoleACF, MSD), which keeps no series."
        )
