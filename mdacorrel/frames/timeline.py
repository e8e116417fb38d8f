"""The clock of a run: repeated frames left out, restarted clocks joined, coarse times made exact."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .._support.assumptions import assume
from .._support.messages import warn
from .._support.types import Array
from ..timeseries._clock import Clock, even_spacing, float32_rounding, is_float32, shortest_decimal
from .block import FIELDS, Source, Stamps

_STORED_STEP = 2.5e-7  # relative error of a step that a header keeps as float32, in another unit


def is_regular(stamps: Stamps) -> bool:
    """Whether the times rise evenly, so that no restart lies among these frames."""
    return len(stamps.times) < 2 or even_spacing(_refined(stamps.times, stamps.steps)) is not None


def frame_times(source: Source, frames: Array, stamps: Stamps) -> Array:
    """`tidy_times`; or, if the facts say how far apart the frames are, the times of so many frames."""
    if len(frames) > 1:
        source.facts.rely_on("clock")
    if source.facts.dt is None:
        return tidy_times(source, frames, stamps)
    return np.asarray(frames * source.facts.dt)


def counted_times(source: Source, frames: Array, stamps: Stamps) -> Array:
    """`frame_times` of consecutive frames, which count on across the repeats that their stamps show."""
    times, facts = frame_times(source, frames, stamps), source.facts
    if facts.dt is None or len(frames) < 2:
        return times
    # A third makes them no float32 numbers, and so exact.
    steps = stamps.steps + 1 / 3 if facts.has_steps else stamps.times
    if (np.diff(steps) <= 0).mean() > 0.5:
        return times
    stalled = [] if facts.has_steps else np.flatnonzero(np.diff(steps) == 0).tolist()
    if not all(_same_atoms(source, frames[row], frames[row + 1]) for row in stalled):  # the times are coarse
        return times
    steps = _mended(source, frames, steps, quietly=True) if (np.diff(steps) <= 0).any() else steps
    repeats = np.isnan(steps)
    gains = np.rint(np.diff(steps[~repeats]))
    if facts.writer == "LAMMPS" and facts.has_steps and (odd := np.flatnonzero(gains != gains[:1])).size:
        warn(
            f"The frames are taken to be evenly spaced, but frame {frames[~repeats][odd[0] + 1]} comes "
            f"{gains[odd[0]]:.0f} steps after the one before, and not {gains[0]:.0f}. Give timestep= for "
            "their true times."
        )
    return np.where(repeats, np.nan, (frames - np.cumsum(repeats)) * facts.dt)


def tidy_times(source: Source, frames: Array, stamps: Stamps) -> Array:
    """The time of each of `frames`, in any order, or NaN for one that repeats another at a restart."""
    unique, first, back = np.unique(frames, return_index=True, return_inverse=True)
    times = _refined(stamps.times[first], stamps.steps[first])
    gains = np.diff(times)
    if (gains > 0).all():
        return times[back]
    if (gains <= 0).mean() > 0.5 or (
        is_float32(times) and float32_rounding(times) > 0.5 * gains[gains > 0].mean()
    ):
        assume(
            "Many frames are no later than the one before, so the trajectory has no usable clock; its times "
            "are taken as they stand.",
            "Give the time between frames with run(dt=...).",
        )
        return times[back]
    return _mended(source, unique, times)[back]


def run_clock(times: Array, unit: str = "ps") -> Clock:
    """The clock of a series. A step of 0.39999996 ps, as a DCD header gives it, becomes 0.4."""
    clock = Clock.from_times(times, unit=unit)
    if clock.uneven is not None or abs((short := float(f"{clock.dt:.3e}")) / clock.dt - 1) > _STORED_STEP:
        return clock
    start = clock.t0 * (short / clock.dt if abs(short / clock.dt - 1) > 1e-9 else 1)
    return Clock(clock.length, shortest_decimal(start, 1e-12 * abs(start)), short, unit=unit)


def _refined(times: Array, steps: Array) -> Array:
    """Times from the step numbers, where float32 is too coarse to tell a lost or repeated frame."""
    low, high = np.argmin(steps), np.argmax(steps)
    span, rounding = int(steps[high] - steps[low]), float32_rounding(times)
    if span == 0 or not is_float32(times) or rounding < 0.01 * np.ptp(times) / len(times):
        return times
    per_step = shortest_decimal((times[high] - times[low]) / span, rounding / span)
    exact = float(str(np.float32(times[low]))) + per_step * (steps - steps[low])
    return exact if per_step > 0 and np.abs(exact - times).max() <= 2 * rounding else times


def _mended(source: Source, frames: Array, stamped: Array, *, quietly: bool = False) -> Array:
    """Deal with each place where the clock fails to advance. One that is not understood stays, as a gap.

    `quietly` is for a user who has set the clock, and so need not hear that the file's starts again.
    """
    gains, times = np.diff(stamped), stamped.copy()
    per_frame = float(np.median((gains / np.diff(frames))[gains > 0]))
    starts = [0]  # of the pieces that have a clock of their own
    for row in (np.flatnonzero(gains <= 0) + 1).tolist():
        start = starts[-1]
        twins = start + 1 + np.flatnonzero(np.abs(times[start + 1 : row] - stamped[row]) < 0.1 * per_frame)
        if gains[row - 1] == 0:
            times[row] = np.nan
        elif twins.size and _same_atoms(source, frames[twins[0]], frames[row]):
            times[twins[0] : row] = np.nan  # the later file goes on from its checkpoint
        elif stamped[row] <= stamped[start] + (frames[row] - frames[row - 1] + 0.5) * per_frame:
            starts.append(row)
    if len(starts) > 1:
        _join(source, frames, times, starts, per_frame)
    if len(starts) > 1 and not quietly:
        warn(
            f"The clock starts again at frame {frames[starts[1]]}{_more(len(starts) - 1)}. The pieces are "
            "joined as one continuous run, in the order given; if they are independent runs, analyse each "
            "and use combine_replicas."
        )
    if (repeats := np.flatnonzero(np.isnan(times))).size:
        warn(f"Frame {frames[repeats[0]]}{_more(len(repeats))} is repeated at a restart, and is left out.")
    return times


def _more(count: int) -> str:
    return f" (and {count - 1} more)" if count > 1 else ""


def _same_atoms(source: Source, earlier: int, later: int) -> bool:
    """Whether two frames are far more alike than the earlier one and its predecessor."""
    blocks = [source.frame(int(frame)) for frame in (later, earlier, max(earlier - 1, 0))]
    atoms = np.arange(0, source.n_atoms, 1 + source.n_atoms // 1000)
    for name in FIELDS:
        if all(block.stamps.having([name])[0] for block in blocks):
            again, first, before = (block.fields[name].take(atoms) for block in blocks)
            if np.array_equal(again, first):
                return not np.array_equal(first, before)
            # A quantile, as a restart may put some molecules in another periodic image.
            change, usual = (np.quantile(np.abs(first - other), 0.8) for other in (again, before))
            return bool(change < 0.1 * usual)
    return False


def _join(source: Source, frames: Array, times: Array, starts: list[int], per_frame: float) -> None:
    """Shift each piece in place to follow the one before, without a first frame that repeats its last."""
    last_time = 0.0
    for begin, end in pairwise([*starts, len(frames)]):
        rows = begin + np.flatnonzero(~np.isnan(times[begin:end]))
        clock = run_clock(times[rows])
        times[rows] = clock.times
        if begin:
            skipped = frames[begin] - frames[begin - 1]
            repeated = skipped == 1 and _same_atoms(source, frames[begin - 1], frames[begin])
            times[rows] += last_time + (0 if repeated else skipped * per_frame) - clock.t0
        last_time = times[rows[-1]]
        if begin and repeated:
            times[begin] = np.nan
        if len(rows) > 1 and clock.uneven is None:  # more exact than a difference of two stored times
            per_frame = clock.dt / np.diff(frames[rows]).min()
