"""Which frames a run takes, and at what times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.messages import warn
from .._support.types import Array
from ..frames.block import Source, Stamps
from ..frames.opening import open_source
from ..frames.timeline import frame_times, is_regular, run_clock
from ..timeseries._clock import Clock, rows_between
from .passes import Engine, scan

_REMEDIES = {
    "positions": "Load a trajectory of coordinates, and do not fit one of velocities alone.",
    "velocities": (
        'Load a format that holds them (TRR, NetCDF, H5MD, or a velocity DCD with format="VELDCD"), or '
        "use VelocityACF(..., from_positions=True)."
    ),
    "forces": "Load a format that holds them (TRR, NetCDF, H5MD), or give a force field.",
}


def choose_frames(reader: Any, start: Any, stop: Any, step: Any, frames: Any) -> range | Array:
    """The frames that `run` was asked for."""
    count = len(reader)
    if frames is None:
        chosen: range | Array = range(*reader.check_slice_indices(start, stop, step))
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


def frames_between(reader: Any, begin: float | None, end: float | None, dt: float | None) -> tuple[int, int]:
    """The start and stop of the frames between two times, on the clock that a run would have."""
    frames = np.arange(len(reader))
    if dt is not None:
        return rows_between(frames * dt, begin, end)
    source = open_source(reader)
    return rows_between(frame_times(source, frames, scan(source, frames)), begin, end)


def missing_field(name: str) -> ValueError:
    return ValueError(f"The trajectory has no {name} in these frames. {_REMEDIES[name]}")


@dataclass(frozen=True, eq=False)
class Schedule:
    """The frames of a run that are neither repeated nor cut."""

    frames: Array
    times: Array
    stamps: Stamps

    @classmethod
    def of(
        cls, engine: Engine, source: Source, chosen: range | Array, stamps: Stamps, dt: float | None
    ) -> Schedule:
        """From the chosen frames and their stamps. A stride counts on across a repeated frame."""
        frames, stride = np.asarray(chosen), 1
        if dt is None and isinstance(chosen, range) and chosen.step > 1 and not is_regular(stamps):
            frames, stride = np.arange(chosen.start, chosen.stop), chosen.step
            stamps = engine.stamps(frames)
        whole = stamps.present.any(1)
        if not whole.any():
            raise OSError(f"Frame {frames[0]} is cut short or empty. Choose earlier frames.")
        if not whole.all():
            warn(f"Frame {frames[np.argmin(whole)]} is cut short or empty, and is left out.")
            frames, stamps = frames[whole], stamps[whole]
        times = frame_times(source, frames, stamps) if dt is None else frames * dt
        kept = np.flatnonzero(~np.isnan(times))[::stride]
        return cls(frames[kept], times[kept], stamps[kept])

    def having(self, needs: Sequence[str]) -> tuple[Array, Clock]:
        """The frames that have these fields, and their clock."""
        rows = self.stamps.having(needs)
        if not rows.any():
            raise missing_field(next((n for n in needs if not self.stamps.having([n]).any()), needs[-1]))
        if not rows.all():
            warn(
                f"Only {rows.sum()} of {len(rows)} frames have {' and '.join(needs)}; the rest are left out."
            )
        return self.frames[rows], run_clock(self.times[rows])
