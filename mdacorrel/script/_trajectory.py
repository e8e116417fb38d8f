"""The files on a row of units as one trajectory, counted in dynamics steps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from MDAnalysis import Universe

from .._support.constants import PS_PER_AKMA
from .._support.messages import warn
from .._support.types import Array
from ..frames.dcd import DcdLayout
from ..frames.opening import open_settled
from ..frames.steps import all_stamps, count_steps, tidy_steps, usual_interval
from ._session import Session
from ._structure import loading
from ._words import Words

_SNAP = 2e-4  # how near a time step must be to whole femtoseconds to count as that


@dataclass(frozen=True)
class Request:
    """The options that TRAJectory and COOR DYNAmics share."""

    units: range
    begin: int = 0
    stop: int = 0
    skip: int = 1
    velocities: bool = False
    unchecked: bool = False
    time_step: float | None = None
    header_in_ps: bool = False

    @classmethod
    def of(cls, words: Words) -> Request:
        first = next(
            (unit for key in ("FIRStu", "IREAd", "UNIT") if (unit := words.integer(key)) is not None), None
        )
        count = words.integer("NUNIt", words.integer("NREAd", 1))
        if first is None or count < 1:
            raise ValueError("The trajectory needs FIRStu with its first unit, and a NUNIt of at least 1.")
        if (time_step := words.real("TSET")) is not None and time_step <= 0:
            raise ValueError(f"TSET is the time of one step in ps, and must be above 0, not {time_step:g}.")
        return cls(
            range(first, first + count),
            max(words.integer("BEGIn", 0), 0),
            max(words.integer("STOP", 0), 0),
            max(words.integer("SKIP", words.integer("NSKIp", 1)), 1),
            words.flag("VELOcity"),
            words.flag("NOCHeck"),
            time_step,
            words.flag("RPICo"),
        )


@dataclass(frozen=True, eq=False)
class Part:
    """One file. `frames` are those that are of use, by their numbers in the whole trajectory."""

    path: Path
    frames: Array
    steps: Array
    delta: float
    """The ps in one step."""
    origin: float = 0.0
    """The time of step 0."""
    interval: int = 1
    has_steps: bool = True
    layout: DcdLayout | None = None


@dataclass(frozen=True, eq=False)
class Choice:
    """The frames that a command reads, and the clock of a series of them."""

    frames: Array
    skip: int
    delta: float
    offset: float
    other_steps: str
    other_time: str
    """What today's CHARMM does otherwise, if anything."""


def _layout(path: Path) -> DcdLayout | None:
    with path.open("rb") as stream:
        head = stream.read(8)
    return DcdLayout(str(path)) if head[4:] in (b"CORD", b"VELD") else None


def _format(path: Path, layout: DcdLayout | None, velocities: bool | None) -> str | None:
    """MDAnalysis' name for a DCD file, whatever its suffix, once it is known to be of the right kind."""
    if layout is None:
        return None
    if not layout.n_frames:
        raise ValueError(f"{path} holds no whole frame. Leave it out.")
    if velocities and not layout.holds_velocities:
        with path.open("rb") as stream:
            if b"NAMD" not in stream.read(layout.header_bytes):
                raise ValueError(f"{path} holds coordinates, but VELOcity asks for velocities. Open those.")
        warn(f"NAMD marks velocities as it does coordinates, so {path} is trusted to hold velocities.")
    elif layout.holds_velocities and velocities is False:
        raise ValueError(f"{path} holds velocities. Add VELOcity, or open the coordinates.")
    return "VELDCD" if velocities or layout.holds_velocities else "DCD"


def _tidy_step(delta: float) -> float:
    whole = round(delta, 3)
    return whole if abs(whole - delta) <= _SNAP * delta else float(f"{delta:.7g}")


def _dcd_part(path: Path, layout: DcdLayout, count: int, request: Request) -> Part:
    if layout.claimed_frames > count:
        warn(f"{path} is cut short: its header counts {layout.claimed_frames} frames, and it holds {count}.")
    frames, interval = np.arange(count, dtype=np.int64), max(layout.interval, 1)
    delta = _tidy_step(layout.time_step * (1 if request.header_in_ps else PS_PER_AKMA))
    return Part(path, frames, layout.first_step + interval * frames, delta, interval=interval, layout=layout)


def _other_part(path: Path, reader: Any, fields: Sequence[str], request: Request) -> Part:
    source = open_settled(reader)
    stamps = all_stamps(source, len(reader))
    if not (whole := stamps.present.any(1)).all():
        warn(f"Frame {np.argmin(whole) + 1} of {path} is cut short or empty, and is left out.")
    if not len(frames := np.flatnonzero(stamps.having(fields) & whole)):
        raise ValueError(f"{path} has no {' with '.join(fields)}. Open a trajectory that holds them.")
    timed = not source.assumed_dt or len(frames) == 1
    if not timed and request.time_step is None:
        warn(f"{path} does not state its time step, so 1 ps is taken. Give the right one as TSET.")
    elif request.time_step is None and not source.facts.time.stated:
        warn(f"{path} does not state the unit of its times. Check the step, or give it as TSET.")
    count = count_steps(frames, stamps[frames], timed=timed)
    delta, start = _tidy_step(count.duration), float(f"{stamps.times[frames[0]]:.7g}")
    origin = start - count.steps[0] * delta if timed else 0.0
    origin *= abs(origin) > 1e-6 * abs(start)
    return Part(path, frames, count.steps, delta, origin, usual_interval(count.steps), count.stated)


class Trajectory:
    """The script's Universe with these files loaded."""

    def __init__(self, universe: Any, paths: Sequence[Path], layouts: Sequence[DcdLayout | None]) -> None:
        self.universe, self._paths, self._layouts = universe, paths, layouts

    def parts(self, request: Request, fields: Sequence[str]) -> list[Part]:
        reader, start = self.universe.trajectory, 0
        parts: list[Part] = []
        readers = getattr(reader, "readers", [reader])
        for path, layout, own in zip(self._paths, self._layouts, readers, strict=True):
            part = (
                _dcd_part(path, layout, len(own), request)
                if layout
                else _other_part(path, own, fields, request)
            )
            if request.time_step is not None:
                part = replace(part, delta=request.time_step, origin=0.0)
            if parts and not part.has_steps and part.delta > 0:
                part = replace(part, steps=part.steps + round((part.origin - parts[0].origin) / part.delta))
            parts.append(replace(part, frames=part.frames + start))
            start += len(own)
        return parts

    def frame(self, number: int) -> Array | None:
        """The positions in a frame, if it has any."""
        block = open_settled(self.universe.trajectory).frame(int(number))
        if not block.stamps.having(["positions"])[0]:
            return None
        return block.fields["positions"].take(np.arange(len(self.universe.atoms)))[0]

    def cell(self, number: int) -> Array:
        """The cell's vectors in a frame, which are zeros if it has none."""
        return np.asarray(open_settled(self.universe.trajectory).frame(int(number)).cells[0])

    def _joined(self, parts: Sequence[Part]) -> tuple[Array, Array]:
        """The frames and their steps, once the files are known to follow each other."""
        for before, after in pairwise(parts):
            expected = before.steps[-1] + max(before.interval, after.interval)
            if len(after.frames) > 1 < len(before.frames) and not math.isclose(
                after.delta, before.delta, rel_tol=1e-3
            ):
                raise ValueError(
                    f"The time step is {before.delta:g} ps in {before.path} and {after.delta:g} ps in "
                    f"{after.path}. Read them with separate commands, or set one step with TSET."
                )
            if not before.steps[0] <= after.steps[0] <= expected and len(before.frames) > 1:
                raise ValueError(
                    f"{after.path} starts at step {after.steps[0]}, but {expected} follows {before.path}. "
                    "Check the order of the files and that none is missing, or add NOCHeck to join them as "
                    "they are."
                )
        frames, steps = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("frames", "steps")
        )
        if (np.diff(steps) <= 0).any():
            source = open_settled(self.universe.trajectory)
            if source.assumed_dt and not parts[0].has_steps:
                return frames, steps[0] + parts[0].interval * np.arange(len(frames), dtype=np.int64)
            return tidy_steps(source, frames, steps)
        return frames, steps

    def choose(self, request: Request, fields: Sequence[str], like_charmm: bool) -> Choice:
        parts = self.parts(request, fields)
        first = parts[0]
        if not first.delta > 0 and len(first.frames) > 1:
            warn(f"{first.path} has no time step, so neither have the series. Give it as TSET.")
        if request.unchecked:
            frames = np.concatenate([part.frames for part in parts])
            steps = first.steps[0] + first.interval * np.arange(len(frames), dtype=np.int64)
            if request.begin or request.stop:
                warn("NOCHeck cancels BEGIn and STOP, so the whole trajectory is read.")
            if len({(part.interval * part.delta) for part in parts if len(part.frames) > 1}) > 1:
                warn(f"The files' frames are not equally far apart; all are taken to be as in {first.path}.")
            request = replace(request, begin=0, stop=0)
        else:
            frames, steps = self._joined(parts)
        if not first.has_steps and (request.begin or request.stop or request.skip > 1):
            warn(f"{first.path} has no step numbers, so BEGIn, STOP and SKIP count its frames, from 1.")
        interval = first.interval if len(first.frames) > 1 or len(steps) == 1 else usual_interval(steps)
        skip = math.lcm(request.skip, interval)
        by_manual, by_program = _rows(steps, request, skip)
        rows = by_program if like_charmm or not len(by_manual) else by_manual
        span = f"steps {steps[0]} to {steps[-1]}, {interval} apart"
        if not len(rows):
            raise ValueError(
                f"BEGIn, STOP and SKIP leave no frames: they count dynamics steps, and there are {span}."
            )
        if 0 < request.begin <= steps[0] - interval or request.stop >= steps[-1] + interval:
            warn(f"BEGIn or STOP lies beyond the trajectory, which has {span}.")
        if len(gaps := np.flatnonzero(np.diff(steps[rows]) != skip)):
            before, after = steps[rows][gaps[0] : gaps[0] + 2]
            raise ValueError(
                f"Step {after} follows step {before}, where the frames should be {skip} apart. Choose an "
                "even stretch with BEGIn, STOP and SKIP, or add NOCHeck to take the frames as evenly spaced."
            )
        offset, label = float(f"{first.origin + steps[rows[0]] * first.delta:.15g}"), skip * first.delta
        other_steps = other_time = ""
        if not np.array_equal(rows, by_program):
            other_steps = "SKIP counts from BEGIn, so that other steps are read"
        if not math.isclose(offset, label, rel_tol=1e-9):
            other_time = f"the first point is at {label:g} ps, and not at its own time of {offset:g} ps"
        return Choice(
            frames[rows], skip, first.delta, label if like_charmm else offset, other_steps, other_time
        )


def _rows(steps: Array, request: Request, skip: int) -> tuple[Array, Array]:
    """Which frames the manual's rule takes, and which today's CHARMM does."""
    inside = (steps >= request.begin) & (steps <= (request.stop or steps.max()))
    start = request.begin or -(-int(steps[0]) // skip) * skip
    start = int(steps[np.argmax(steps >= start)]) if start <= steps.max() else start
    by_program = inside & (steps >= start) & ((steps - start) % skip == 0)
    return np.flatnonzero(inside & (steps % request.skip == 0)), np.flatnonzero(by_program)


@contextmanager
def opened(session: Session, paths: Sequence[Path], velocities: bool | None = False) -> Iterator[Trajectory]:
    """`velocities` is what a DCD file must hold; None for either."""
    layouts = [_layout(session.units.protect(path)) for path in paths]
    files = [
        (str(path), _format(path, layout, velocities)) for path, layout in zip(paths, layouts, strict=True)
    ]
    structure = session.structure_so_far if velocities is not None else None
    for path, layout in zip(paths, layouts, strict=True):
        if layout is not None and structure is not None and layout.n_atoms != structure.n_atoms:
            raise ValueError(
                f"{path} has {layout.n_atoms} atoms and the structure {structure.n_atoms}. Use the topology "
                "that the trajectory was written with."
            )
    with loading(", ".join(map(str, paths)), "a trajectory"):
        if structure is not None:
            universe = structure.universe
        else:
            universe = (
                Universe.empty(layouts[0].n_atoms) if layouts[0] else Universe(files[0][0], to_guess=())
            )
        if len(files) == 1:
            universe.load_new(files[0][0], format=files[0][1])
        else:
            universe.load_new([file if file[1] else file[0] for file in files])
    with closing(universe.trajectory):
        yield Trajectory(universe, paths, layouts)


def _reaches(session: Session, path: Path, request: Request, following: Path) -> bool:
    """Whether a file holds the last frame up to STOP. Only a DCD file says so without being read."""
    if (layout := _layout(path)) is not None:
        return layout.first_step + max(layout.interval, 1) * layout.n_frames > request.stop
    if session.units.exists(following):
        return False
    with opened(session, [path], None) as trajectory:
        (part,) = trajectory.parts(request, ())
    return bool(part.steps[-1] + part.interval > request.stop)


def needed_files(session: Session, request: Request) -> list[Path]:
    """The files on the units of a request, without those that lie beyond its STOP."""
    paths: list[Path] = []
    for path in map(session.units.path, request.units):
        if paths and request.stop and not request.unchecked and _reaches(session, paths[-1], request, path):
            break
        paths.append(session.units.protect(path))
    return paths


def query(session: Session, words: Words) -> None:
    """TRAJectory QUERy."""
    request = Request.of(words)
    with opened(session, [session.units.path(request.units[0])], None) as trajectory:
        (part,) = trajectory.parts(request, ())
    session.count_reading(part.path)
    count, layout = len(part.frames), part.layout
    whole = layout is not None and layout.claimed_frames == count and layout.n_steps > 0
    found = {
        "NFILE": count,
        "START": int(part.steps[0]),
        "SKIP": part.interval,
        "NSTEP": layout.n_steps if layout is not None and whole else count * part.interval,
        "NDEGF": 0 if layout is None else layout.degrees_of_freedom,
        "DELTA": part.delta,
    }
    session.parameters.results.update(found)
    session.say(f" {part.path}: " + ", ".join(f"{name} = {value}" for name, value in found.items()))
