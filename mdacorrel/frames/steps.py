"""The frames of a trajectory counted in dynamics steps, by the same rules as its clock."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.progress import waiting
from .._support.types import Array
from .block import Source, Stamps
from .timeline import run_clock, tidy_times


class StepCount(NamedTuple):
    steps: Array
    duration: float
    """The ps in one step; 0 if the times do not tell."""
    stated: bool
    """Whether the file numbers its steps. If not, each frame counts as one, from 1."""


def all_stamps(source: Source, count: int) -> Stamps:
    """Those of every frame. A slow format is not read through for them if a sample shows an even clock."""
    frames = np.arange(count)
    if not source.quick_stamps and count > 4:
        sample = np.array([0, 1, count // 2, count - 1])
        found = source.stamps(sample)
        times = np.linspace(found.times[0], found.times[-1], count)
        steps = found.steps[0] + (found.steps[1] - found.steps[0]) * frames
        even = np.abs(times[sample] - found.times).max() < 0.1 * (times[1] - times[0]) / count**0.5
        if even and (steps[sample] == found.steps).all() and (found.present == found.present[0]).all():
            return Stamps(times, steps, np.tile(found.present[0], (count, 1)))
    with waiting("times"):
        return source.stamps(frames)


def count_steps(frames: Array, stamps: Stamps, *, timed: bool = True) -> StepCount:
    """The steps of these frames of one file. Unless it is `timed`, a step lasts 1 ps."""
    steps, times = stamps.steps, stamps.times
    gains, lapses = np.diff(steps), np.diff(times)
    stated, rising = bool(gains.any() or (len(frames) == 1 and steps[0])), lapses > 0
    if not timed:
        return StepCount(steps if stated else frames + 1, 1.0, stated)
    if not stated:  # a gap in the clock is a gap in the count
        lapse = float(np.median(lapses[rising])) if rising.any() else 1.0
        gains = np.rint(lapses / lapse).astype(np.int64)
        steps = np.concatenate([[1], 1 + np.cumsum(gains)])
    if gains[rising].sum() <= 0:
        duration = times[0] / steps[0] if len(frames) == 1 and steps[0] else 0.0
    elif rising.all() and (gains == gains[0]).all():
        duration = run_clock(times).dt / gains[0]
    else:
        duration = lapses[rising].sum() / gains[rising].sum()
    return StepCount(steps, float(duration), stated)


def usual_interval(steps: Array) -> int:
    """The commonest number of steps from one frame to the next."""
    gains = np.diff(steps)
    values, counts = np.unique(gains[gains > 0], return_counts=True)
    return int(values[np.argmax(counts)]) if len(values) else 1


def tidy_steps(source: Source, frames: Array, steps: Array) -> tuple[Array, Array]:
    """The frames without those that a restart repeats, and their steps, joined where they start again."""
    # With a third added they are no float32 numbers, and so are taken for exact times.
    mended = tidy_times(source, frames, Stamps.plain(steps + 1 / 3, []))
    kept = ~np.isnan(mended)
    return frames[kept], np.rint(mended[kept] - 1 / 3).astype(np.int64)
