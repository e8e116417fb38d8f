"""Which frames a run takes, and at what times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.messages import warn
from .._support.types import Array
from ..frames.block import Source, Stamps
from ..frames.timeline import counted_times, frame_times, is_regular, run_clock
from ..timeseries._clock import Clock, rows_between
from ..timeseries._interface import finite_number
from .passes import Engine

_REMEDIES = {
    "positions": "Load a trajectory of coordinates, and do not fit one of velocities alone.",
    "velocities": (
        'Load a format that holds them (TRR, NetCDF, H5MD, a LAMMPS dump, extended XYZ with format="EXTXYZ", '
        'or a velocity DCD with format="VELDCD"), or use VelocityACF(..., from_positions=True).'
    ),
    "forces": "Load a format that holds them (TRR, NetCDF, H5MD), or give a force field.",
}


Window = tuple[float | None, float | None]
"""The times of the first and the last frame that are wanted."""


def choose_window(begin: Any, end: Any, *others: Any) -> Window | None:
    """None unless a time was given. The `others` are the options that choose frames by their numbers."""
    if begin is None and end is None:
        return None
    if any(other is not None for other in others):
        raise ValueError("begin and end are times, and cannot be combined with start, stop or frames.")
    first, last = (
        None if time is None else finite_number(name, time) for name, time in (("begin", begin), ("end", end))
    )
    return first, last


def choose_frames(reader: Any, count: int, start: Any, stop: Any, step: Any, frames: Any) -> range | Array:
    """The frames that `run` was asked for, of the `count` that the reader's file really has."""
    if frames is None:
        chosen: range | Array = range(*reader.check_slice_indices(start, stop, step))
        chosen = chosen if count == len(reader) else range(count)[start:stop:step]
    elif not (start is None and stop is None and step is None):
        raise ValueError("start/stop/step cannot be combined with frames. Give one or the other.")
    elif isinstance(frames, slice):
        chosen = range(count)[frames]
    else:
        chosen = np.asarray(frames if hasattr(frames, "__len__") else list(frames))
        if chosen.dtype == bool and chosen.shape == (count,):
            chosen = np.flatnonzero(chosen)
        if chosen.ndim != 1 or (len(chosen) and chosen.dtype.kind not in "iu"):
            raise ValueError(f"frames must be whole numbers, or one True or False for each of the {count}.")
        if (outside := (chosen < -count) | (chosen >= count)).any():
            raise IndexError(f"There is no frame {chosen[outside][0]}: there are {count}, numbered from 0.")
        chosen = chosen.astype(np.intp) % count
    if len(chosen) == 0:
        raise ValueError(
            f"That selects no frames of the {count} in the trajectory. Check start, stop and step."
        )
    return chosen


def missing_field(name: str) -> ValueError:
    return ValueError(f"The trajectory has no {name} in these frames. {_REMEDIES[name]}")


@dataclass(frozen=True, eq=False)
class Schedule:
    """The frames of a run that are neither repeated nor cut."""

    frames: Array
    times: Array
    stamps: Stamps
    time_unit: str

    @classmethod
    def of(
        cls, engine: Engine, source: Source, chosen: range | Array, stamps: Stamps, window: Window | None
    ) -> Schedule:
        """From the chosen frames and their stamps. A stride counts on across a repeated frame."""
        frames, stride, facts = np.asarray(chosen, np.int64), 1, source.facts
        in_order = bool((np.diff(frames) == 1).all())
        if isinstance(chosen, range) and chosen.step > 1:
            # Where the frames are only counted, a stride may hide a repeat and still give even steps.
            unsure = not is_regular(stamps) if facts.dt is None else source.quick_stamps
            if unsure or window is not None:
                frames, stride = np.arange(chosen.start, chosen.stop, dtype=np.int64), chosen.step
                stamps = engine.stamps(frames)
            in_order = stride > 1
        whole = stamps.present.any(1)
        if not whole.any():
            raise OSError(f"Frame {frames[0]} is cut short or empty. Choose earlier frames.")
        if not whole.all():
            warn(f"Frame {frames[np.argmin(whole)]} is cut short or empty, and is left out.")
            frames, stamps = frames[whole], stamps[whole]
        times = (counted_times if in_order else frame_times)(source, frames, stamps)
        first, stop = (0, len(times)) if window is None else rows_between(times, *window)
        kept = first + np.flatnonzero(~np.isnan(times[first:stop]))[::stride]
        return cls(frames[kept], times[kept], stamps[kept], facts.time_unit)

    def having(self, needs: Sequence[str]) -> tuple[Array, Clock]:
        """The frames that have these fields, and their clock."""
        rows = self.stamps.having(needs)
        if not rows.any():
            raise missing_field(next((n for n in needs if not self.stamps.having([n]).any()), needs[-1]))
        if not rows.all():
            warn(
                f"Only {rows.sum()} of {len(rows)} frames have {' and '.join(needs)}; the rest are left out."
            )
        return self.frames[rows], run_clock(self.times[rows], self.time_unit)
