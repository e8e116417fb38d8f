"""The final slope of a mean square difference: Einstein's route to a transport coefficient."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support import units
from . import _doubts as doubts
from ._curves import Curve
from ._estimate import Estimate
from ._limit import limit_of
from ._ranges import is_straight, linear_range


def slope(curve: Curve, fit_range: object, factor: float, name: str, unit: str, method: str) -> Estimate:
    """A positive `factor` times the slope: its limit at long times, or that of a line over `fit_range`."""
    limit = limit_of(curve, difference=True) if fit_range is None else None
    facts: dict[str, Any] = {}
    if limit is None:
        start, stop, settled = linear_range(curve)
        first, last = used = curve.lags(fit_range, (start, stop), 2)
    else:  # the line is laid through the function where that has become straight
        first, last, used = (limit.decayed + 1) // 2, limit.decayed, (0, limit.cutoff)
    times, rows = np.arange(first, last + 1) * curve.dt, curve.rows[:, first : last + 1]
    middle, height = times.mean(), rows.mean(1)
    if limit is None:
        rate = rows @ (times - middle) / np.sum((times - middle) ** 2)
    else:
        rate, scale, settled = 2 * limit.samples / curve.dt, 2 * factor / curve.dt, limit.settled
        facts["interval"] = tuple(scale * end for end in limit.interval)
        facts["trend"] = limit.trend.cutoffs, scale * limit.trend.rows
    intercept = height - rate * middle
    exponent = np.divide(rate * middle, height, out=np.zeros(len(rows)), where=height != 0)
    warnings = (doubts.UNSETTLED_START,) * doubts.starts_unsettled(curve, difference=True)
    # A range of the user's choice is only questioned by what is seen within it.
    if not (settled if fit_range is None else is_straight(exponent[0])):
        warnings += (_not_linear(curve, fit_range is not None and settled),)
    elif limit is not None and doubts.too_short_for(curve, limit.samples[0] / limit.trend.variance):
        warnings += (doubts.SHORT_RUN,)
    parameters = {
        "slope": (rate, units.divide(curve.unit, curve.time_unit)),
        "intercept": (intercept, curve.unit),
        "exponent": (exponent, ""),
    }
    return curve.estimate(
        rate * factor,
        name,
        unit,
        used,
        fitted=intercept[0] + rate[0] * curve.dt * np.arange(used[0], used[1] + 1),
        method=method,
        warnings=warnings,
        parameters={key: curve.number(each, key, its, used) for key, (each, its) in parameters.items()},
        **facts,
    )


def _not_linear(curve: Curve, straight_elsewhere: bool) -> str:
    remedy = (
        "Move fit_range, or leave it out."
        if straight_elsewhere
        else f"Use {doubts.more_data(curve)}, and check that the positions are unwrapped and do not drift."
    )
    return (
        "The mean square displacement is not yet a straight line in the range used, so the motion is not "
        f"diffusive there and the result depends on that range. {remedy}"
    )
