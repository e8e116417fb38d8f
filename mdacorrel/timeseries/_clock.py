"""The time axis of a series: even spacing, gaps, and whether two axes agree."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._support.types import Array

SHOWN_IN = "times written in "
"""In the history of a file whose times were ps, and are to be read as ps again."""
_JITTER = 2e-3  # of one step: room for times printed with few decimals
_SAME_STEP = 1e-5  # relative: room for a step that was stored as float32


def float32_rounding(times: Array) -> float:
    """How far two times may be out with each other because a file stored them as float32."""
    return float(np.spacing(np.float32(np.abs(times).max())))


def is_float32(times: Array) -> bool:
    return bool(np.array_equal(times.astype(np.float32), times))


def shortest_decimal(value: float, slack: float) -> float:
    """The number with the fewest digits within `slack` of `value`."""
    candidates = (float(f"{value:.{digits}e}") for digits in range(17))
    return next((short for short in candidates if abs(short - value) <= slack), value)


def _tolerance(times: Array, step: float) -> float:
    rounding = float32_rounding(times)
    # Times that have been through text or a change of unit may be float32 in disguise, but are given
    # too little room to hide a lost frame.
    return _JITTER * step + (0.99 * rounding if is_float32(times) else min(rounding, 0.2 * step))


def even_spacing(times: Array) -> tuple[float, float] | None:
    """The first time and the step, taken from the whole span; None if the times are not evenly rising."""
    intervals = len(times) - 1
    first, step = float(times[0]), float(times[-1] - times[0]) / intervals
    if step <= 0:
        return None
    tolerance, steps = _tolerance(times, step), np.diff(times)
    if np.abs(steps - step).max() > tolerance:
        return None
    if np.abs(times - (first + step * np.arange(len(times)))).max() > 1.02 * tolerance:
        return None
    if is_float32(times) and (np.ptp(steps) > 0 or float32_rounding(times) < 1e-6 * step):
        return float(str(np.float32(first))), shortest_decimal(step, float32_rounding(times) / intervals)
    return first, shortest_decimal(step, 1e-13 * step)


def rows_between(times: Array, begin: float | None, end: float | None) -> tuple[int, int]:
    """The start and stop of the rows from time `begin` to `end`, both included despite rounding."""
    known = times[~np.isnan(times)]
    slack = _tolerance(known, np.ptp(known) / len(known))
    low, high = -np.inf if begin is None else begin, np.inf if end is None else end
    rows = np.flatnonzero((times >= low - slack) & (times <= high + slack))
    if not len(rows):
        raise ValueError(
            f"No frame lies between {low:g} and {high:g}: the times run from {known.min():.10g} to "
            f"{known.max():.10g} ps. Choose a range within those."
        )
    return int(rows[0]), int(rows[-1]) + 1


@dataclass(frozen=True, eq=False)
class Clock:
    """`length` points from `t0`, `dt` apart; or, if they are not evenly spaced, the times in `uneven`."""

    length: int
    t0: float = 0.0
    dt: float = 1.0
    uneven: Array | None = None
    name: str = "time"
    unit: str = "ps"

    @classmethod
    def from_times(cls, times: Array, name: str = "time", unit: str = "ps") -> Clock:
        times = np.array(times, dtype=np.float64)
        if not np.isfinite(times).all():
            raise ValueError(f"The time of frame {np.argmin(np.isfinite(times))} is not a finite number.")
        spacing = even_spacing(times) if len(times) > 1 else (float(times[0]), 1.0)
        if spacing is not None:
            return cls(len(times), *spacing, name=name, unit=unit)
        times.flags.writeable = False
        return cls(len(times), float(times[0]), np.nan, times, name, unit)

    @property
    def times(self) -> Array:
        return self.t0 + self.dt * np.arange(self.length) if self.uneven is None else self.uneven

    def take(self, index: slice | Array) -> Clock:
        """The clock of some of the points."""
        chosen = np.arange(self.length)[index]
        if len(chosen) == 0:
            raise IndexError(f"That selects no frames of the {self.length} in the series.")
        if self.uneven is not None:
            return Clock.from_times(self.uneven[chosen], self.name, self.unit)
        strides = np.diff(chosen) if len(chosen) > 1 else np.array([abs(getattr(index, "step", 1) or 1)])
        times = self.t0 + self.dt * chosen
        if strides[0] > 0 and (strides == strides[0]).all():
            return replace(self, length=len(chosen), t0=float(times[0]), dt=self.dt * int(strides[0]))
        times.flags.writeable = False
        return replace(self, length=len(chosen), t0=float(times[0]), dt=np.nan, uneven=times)

    def require_even(self) -> float:
        """The step, or an error that names the first gap."""
        if self.uneven is None:
            return self.dt
        times, steps = self.uneven, np.diff(self.uneven)
        usual = float(np.sort(steps)[(len(steps) - 1) // 2])
        if usual > 0 and np.mean(np.abs(steps - usual) <= _tolerance(times, usual)) <= 0.5:
            usual = float(steps[0])
        off = np.abs(steps - usual)
        odd = (steps <= 0) | (off > 1.02 * _tolerance(times, abs(usual)))
        at = int(np.argmax(odd) if odd.any() else np.argmax(off))
        expected = f", where the usual step is {usual:.6g} {self.unit}" if usual > 0 else ""
        raise ValueError(
            f"The times are not evenly spaced: the first gap is from {times[at]:.10g} to "
            f"{times[at + 1]:.10g} {self.unit} (frames {at} and {at + 1} of the series){expected}. "
            f"Use an even stretch, such as series[:{at + 1}], or give dt= if only the clock is wrong."
        )

    def describe(self) -> str:
        if self.uneven is None:
            return f"{self.length} frames {self.dt:.8g} {self.unit} apart from {self.t0:.10g}"
        return f"{self.length} uneven frames from {self.t0:.10g} to {self.uneven[-1]:.10g} {self.unit}"

    def agrees_with(self, other: Clock) -> bool:
        if self.length != other.length or self.unit != other.unit:
            return False
        if self.uneven is not None or other.uneven is not None:
            steps = np.abs(np.diff(self.times))
            slack = np.minimum(3e-7 * np.abs(self.times).max(), 0.4 * steps[steps > 0].min(initial=np.inf))
            return bool((np.abs(self.times - other.times) <= slack).all())
        start_slack = min(_JITTER * self.dt + 3e-7 * abs(self.t0), 0.4 * self.dt)
        return (self.length == 1 or self.same_step(other)) and abs(self.t0 - other.t0) <= start_slack

    def same_step(self, other: Clock) -> bool:
        return abs(self.require_even() - other.require_even()) <= _SAME_STEP * self.dt

    def require_same(self, other: Clock) -> None:
        if not self.agrees_with(other):
            raise ValueError(
                f"The two series have different clocks: {self.describe()}, and {other.describe()}. Slice "
                "them to the same frames, or use with_times() on one if its frames do belong to the other's."
            )
