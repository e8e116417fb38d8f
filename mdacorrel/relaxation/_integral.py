"""The integral of a correlation function up to a cut-off: correlation times and Green-Kubo coefficients."""

from dataclasses import replace

from ._curves import Curve
from ._estimate import Estimate
from ._ranges import (
    COARSE,
    NOT_DECAYED,
    SHORT_RUN,
    decay_range,
    ends_early,
    is_coarse,
    is_short,
    running_integral,
)


def integral(curve: Curve, cutoff: float | None, name: str, unit: str, method: str) -> Estimate:
    """The trapezoid integral of a curve that is already scaled to give `unit`."""
    needed, decayed = decay_range(curve)
    last = needed if cutoff is None else curve.lag("cutoff", cutoff)
    if last == 0:
        raise ValueError(f"cutoff must be at least one step, which is {curve.dt:g} {curve.time_unit}.")
    warnings: tuple[str, ...] = (COARSE,) if is_coarse(curve) else ()
    if not decayed or ends_early(curve, last, needed):
        warnings += (NOT_DECAYED,)
    elif is_short(curve, needed):
        warnings += (SHORT_RUN,)
    running = replace(curve, rows=running_integral(curve.rows, curve.dt), name=f"running {name}", unit=unit)
    return running.estimate(running.rows[:, last], name, unit, (0, last), method=method, warnings=warnings)
