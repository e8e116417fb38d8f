"""Self-diffusion coefficients by the Green-Kubo and Einstein relations."""

from __future__ import annotations

import numpy as np

from ._support import units
from ._support.messages import check_count, warn
from ._support.types import SeriesLike
from .corfun import Correlation
from .corfun._given import function_of, unnormalized
from .relaxation import Estimate
from .relaxation._curves import Curve, curves_of, for_each
from .relaxation._integral import integral
from .relaxation._ranges import is_straight, linear_range
from .timeseries import TimeSeries

__all__ = ["einstein_diffusion", "green_kubo_diffusion"]

_SQUARE_LENGTHS = {"ps": {"Å": 1.0, "nm": 100.0}, "τ": {"σ": 1.0}}
_NOT_LINEAR = (
    "The mean square displacement is not yet a straight line in the range used, so the motion is not "
    "diffusive there and D depends on that range. Use more lags or a longer run, and check that the "
    "positions are unwrapped and do not drift."
)


def green_kubo_diffusion(
    vacf: SeriesLike, *, cutoff: float | None = None, dimensions: int | None = None, dt: float | None = None
) -> Estimate | tuple[Estimate, ...]:
    """The diffusion coefficient in Å^2/ps from the velocity autocorrelation; a tuple for several members.

    D = (1/d) integral of <v(0).v(t)> from 0 to the cut-off, by the trapezoid rule, in d dimensions.

    Parameters
    ----------
    vacf
        A finished `VelocityACF` or a result of `correlate`, normalised or not; velocity vectors, which are
        correlated first; or the plain values of <v(0).v(t)> in Å^2/ps^2, which give no error.
    cutoff
        In ps. By default, three times the lag from which the integral no longer changes significantly.
    dimensions
        d, for plain values (3 by default). Otherwise it is the number of components of the velocities.
    dt
        The step in ps, for a plain array or in place of the function's own.
    """
    function = unnormalized(function_of(vacf, dt, normalize=False), "velocities")
    if not isinstance(function, Correlation) and (function.values[0] == 1).all():
        warn(
            "These values start at exactly 1. If they are normalised, D is wrong by the factor <v.v>: "
            "multiply them by it, or pass the Correlation itself."
        )
    length, factor = _length_unit(function, f"{function.time_unit}^2")
    factor, unit = factor / _dimensions(function, dimensions), f"{length}^2/{function.time_unit}"
    return for_each(
        curves_of(function),
        lambda curve: integral(curve.scaled(factor, ""), cutoff, "D", unit, "Green-Kubo"),
    )


def einstein_diffusion(
    msd: SeriesLike,
    *,
    fit_range: tuple[float | None, float | None] | None = None,
    dimensions: int | None = None,
    dt: float | None = None,
) -> Estimate | tuple[Estimate, ...]:
    """The diffusion coefficient in Å^2/ps from the mean square displacement; a tuple for several members.

    D comes from the unweighted least-squares line MSD(t) = 2 d D t + b, in d dimensions. The result's
    `parameters` are the "slope", the "intercept" b, and the "exponent" d ln(MSD) / d ln(t) of that line in
    the middle of the range, which is 1 for diffusion.

    Parameters
    ----------
    msd
        A finished `MSD` or a result of ``correlate(kind="difference")``; unwrapped position vectors, which
        are correlated first; or the plain values in Å^2 from lag 0, which give no error.
    fit_range
        (start, stop) in ps; either may be None. By default it is 2T to 4T, where T is the lag from which
        the slope no longer changes significantly.
    dimensions
        d, for plain values (3 by default). Otherwise it is the number of components of the positions.
    dt
        The step in ps, for a plain array or in place of the function's own.
    """
    function = function_of(msd, dt, kind="difference")
    (length, factor), count = _length_unit(function, ""), _dimensions(function, dimensions)
    return for_each(
        curves_of(function), lambda curve: _by_slope(curve.scaled(factor, f"{length}^2"), fit_range, count)
    )


def _by_slope(curve: Curve, fit_range: object, dimensions: int) -> Estimate:
    start, stop, settled = linear_range(curve)
    first, last = curve.lags(fit_range, (start, stop), 2)
    times, rows = np.arange(first, last + 1) * curve.dt, curve.rows[:, first : last + 1]
    middle, height = times.mean(), rows.mean(1)
    slope = rows @ (times - middle) / np.sum((times - middle) ** 2)
    intercept = height - slope * middle
    exponent = np.divide(slope * middle, height, out=np.zeros(len(rows)), where=height != 0)
    # A range of the user's choice is only questioned by what is seen within it.
    trusted = settled if fit_range is None else is_straight(exponent[0])
    unit = units.divide(curve.unit, curve.time_unit)
    parameters = {"slope": (slope, unit), "intercept": (intercept, curve.unit), "exponent": (exponent, "")}
    return curve.estimate(
        slope / (2 * dimensions),
        "D",
        unit,
        (first, last),
        fitted=intercept[0] + slope[0] * times,
        method="Einstein",
        warnings=() if trusted else (_NOT_LINEAR,),
        parameters={
            name: curve.number(samples, name, its_unit) for name, (samples, its_unit) in parameters.items()
        },
    )


def _dimensions(function: TimeSeries, given: int | None) -> int:
    if not isinstance(function, Correlation):
        return 3 if given is None else check_count("dimensions", given)
    count = function._basis.shape[2]
    if given not in (None, count):
        raise ValueError(
            f"dimensions={given!r}, but this function is a sum over {count} components. Leave it out, "
            "and choose the components before correlating."
        )
    return count


def _length_unit(function: TimeSeries, per: str) -> tuple[str, float]:
    """Å or the reduced σ, and the factor that brings the function, a squared length `per` something, to it.

    A function without a unit is taken to be in it already.
    """
    sizes = _SQUARE_LENGTHS[function.time_unit]
    accepted = {units.divide(f"{length}^2", per): factor for length, factor in sizes.items()}
    for unit, factor in accepted.items():
        if not function.unit or units.same(function.unit, unit):
            return next(iter(sizes)), factor
    raise ValueError(
        f"This needs a function in {' or '.join(accepted)}, but it is in "
        f"{function.unit}. Check that it is the right quantity, or convert it and rename(unit=...)."
    )
