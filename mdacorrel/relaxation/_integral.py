"""The integral of a correlation function: correlation times and Green-Kubo coefficients."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from . import _doubts as doubts
from ._curves import Curve
from ._estimate import Estimate, spread
from ._limit import limit_of
from ._mean import loss_warning, with_mean_restored
from ._ranges import decay_range, ends_early, running_integral


def integral(
    curve: Curve, cutoff: float | None, name: str, unit: str, method: str, *, relative: bool = False
) -> Estimate:
    """The integral of a curve that is already scaled to give `unit`; if `relative`, one that starts at 1."""
    limit = limit_of(curve)
    restored = with_mean_restored(curve, limit)
    if cutoff is not None:
        return _to_cutoff(curve, restored, cutoff, name, unit, method)
    start = restored.rows[:, 0] if relative else np.ones(len(curve.rows))
    shown = restored.scaled(1 / start[:, None], "")
    if limit is None:
        return _to_cutoff(shown, shown, None, name, unit, method)
    scale = curve.dt / start
    warnings = _common_doubts(curve, limit.samples[0], float(spread(limit.samples)))
    if not limit.settled:
        warnings += (doubts.not_decayed(curve),)
    elif doubts.too_short_for(curve, limit.samples[0] / restored.rows[0, 0]):
        warnings += (doubts.SHORT_RUN,)
    low, high = limit.interval
    low = max(low - doubts.step_error(curve), low / 2)
    return _running(shown, name, unit).estimate(
        limit.samples * scale,
        name,
        unit,
        (0, limit.cutoff),
        interval=(low * scale[0], high * scale[0]),
        trend=(limit.trend.cutoffs, limit.trend.rows * scale[:, None]),
        method=method,
        warnings=warnings,
    )


def _to_cutoff(
    curve: Curve, restored: Curve, cutoff: float | None, name: str, unit: str, method: str
) -> Estimate:
    """The trapezoid integral and no more: to the user's cut-off, or to where the decay is over."""
    needed, decayed = decay_range(restored)
    last = needed if cutoff is None else curve.lag("cutoff", cutoff)
    if last == 0:
        raise ValueError(f"cutoff must be at least one step, which is {curve.dt:g} {curve.time_unit}.")
    running = _running(curve, name, unit)
    samples = running.rows[:, last]
    steps = samples[0] / curve.dt if decayed else np.inf  # which leaves the step to be judged by itself
    warnings = _common_doubts(curve, steps, float(spread(samples)) / curve.dt)
    if not decayed:
        warnings += (doubts.not_decayed(curve),)
    elif ends_early(restored, last, needed):
        warnings += (doubts.CUT_SHORT,)
    elif doubts.is_short(restored, needed):
        warnings += (doubts.SHORT_RUN,)
    warnings += loss_warning(curve, restored, last * curve.dt, samples, "cutoff")
    return running.estimate(samples, name, unit, (0, last), method=method, warnings=warnings)


def _running(curve: Curve, name: str, unit: str) -> Curve:
    return replace(curve, rows=running_integral(curve.rows, curve.dt), name=f"running {name}", unit=unit)


def _common_doubts(curve: Curve, steps: float, error: float) -> tuple[str, ...]:
    coarse, unsettled = doubts.is_coarse(curve, steps, error), doubts.starts_unsettled(curve)
    return (doubts.COARSE,) * coarse + (doubts.UNSETTLED_START,) * unsettled
