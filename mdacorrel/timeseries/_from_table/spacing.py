"""The times of a table as a program prints them: rounded, repeated at a restart, or off their beat."""

import numpy as np

from ..._support.types import Array
from .._clock import even_spacing, shortest_decimal


def spacing(times: Array) -> tuple[float, float] | None:
    """The first time and the step, if the times are even but for having been printed with few decimals."""
    if len(times) < 2 or not (np.abs(times) < 1e30).all():
        return None
    if found := even_spacing(times):
        return found
    step = float(times[-1] - times[0]) / (len(times) - 1)
    for decimals in range(1, 10):
        if np.abs(np.round(times, decimals) - times).max() <= 1e-4 * 10.0**-decimals:
            slack = 1.001 * 10.0**-decimals
            line = times[0] + step * np.arange(len(times))
            if slack < step / 2 and max(np.abs(times - line).max(), np.ptp(np.diff(times))) <= slack:
                return float(times[0]), shortest_decimal(step, slack / (len(times) - 1))
            break
    return None


def first_gap(times: Array) -> int:
    """The row after the first step that is not the usual one."""
    steps = np.diff(times)
    off = np.abs(steps - np.sort(steps)[(len(steps) - 1) // 2])
    return 1 + int(np.argmax((off > 0.25 * np.abs(np.median(steps))) | (off == off.max()) | (steps <= 0)))


def not_replaced(times: Array, *, any_number: bool = False) -> Array:
    """Which rows no restart has written again.

    A clock that goes back to its very start may as well belong to a part that follows, so it replaces
    nothing. Nor does one that goes back at more than every tenth row, unless `any_number` allows it.
    """
    steps = np.diff(times)
    back = steps <= 0
    anew = (times[1:] <= times[0]) & (steps < 0)
    if back.all() or anew.any() or (back.sum() > 1 + len(times) // 10 and not any_number):
        return np.ones(len(times), dtype=bool)
    earliest_to_come = np.minimum.accumulate(times[:0:-1])[::-1]
    return np.append(times[:-1] < earliest_to_come - 1e-3 * steps[~back].min(), True)


def on_the_beat(times: Array) -> Array:
    """Which rows are not the extra ones of a run that starts or ends between two regular rows."""
    steps = np.diff(times)
    if len(steps) < 2:
        return np.ones(len(times), dtype=bool)
    short = np.r_[True, steps < 0.998 * np.sort(steps)[len(steps) // 2], True]
    extra = short[:-1] & short[1:]
    changes_pace = (extra[1:] & extra[:-1]).any()
    kept: Array = ~extra | changes_pace
    return kept


def from_steps(times: Array, steps: Array, timestep: float, slack: float) -> Array:
    """Printed times with all their digits, if the steps give them to within `slack`."""
    exact = times[0] + (steps - steps[0]) * timestep
    return exact if (np.abs(exact - times) <= slack).all() else times
