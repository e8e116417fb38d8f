"""Self-diffusion coefficients by the Green-Kubo and Einstein relations."""

from __future__ import annotations

import numpy as np

from ._support import units
from ._support.messages import check_count, warn
from ._support.types import SeriesLike
from .corfun import Correlation
from .relaxation import Estimate
from .relaxation._curves import Curve, as_function, curves_of, for_each, unnormalized
from .relaxation._integral import integral
from .relaxation._ranges import is_straight, linear_range
from .timeseries import TimeSeries

__all__ = ["einstein_diffusion", "green_kubo_diffusion"]

_UNIT = "Å^2/ps"
_SQUARE_ANGSTROMS = {"Å": 1.0, "nm": 100.0}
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
    function = unnormalized(as_function(vacf, dt, normalize=False), "velocities")
    if not isinstance(function, Correlation) and (function.values[0] == 1).all():
        warn(
            "These values start at exactly 1. If they are normalised, D is wrong by the factor <v.v>: "
            "multiply them by it, or pass the Correlation itself."
        )
    factor = _to_angstroms(function, "{}^2/ps^2") / _dimensions(function, dimensions)
    return for_each(
        curves_of(function),
        lambda curve: integral(curve.scaled(factor, ""), cutoff, "D", _UNIT, "Green-Kubo"),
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
    function = as_function(msd, dt, kind="difference")
    factor, count = _to_angstroms(function, "{}^2"), _dimensions(function, dimensions)
    return for_each(
        curves_of(function), lambda curve: _by_slope(curve.scaled(factor, "Å^2"), fit_range, count)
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
    parameters = {"slope": (slope, _UNIT), "intercept": (intercept, "Å^2"), "exponent": (exponent, "")}
    return curve.estimate(
        slope / (2 * dimensions),
        "D",
        _UNIT,
        (first, last),
        fitted=intercept[0] + slope[0] * times,
        method="Einstein",
        warnings=() if trusted else (_NOT_LINEAR,),
        parameters={
            name: Estimate._build(samples, name, unit, error_source=curve.source)
            for name, (samples, unit) in parameters.items()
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


def _to_angstroms(function: TimeSeries, pattern: str) -> float:
    """The factor that brings the function to Å. One without a unit is taken to be in Å already."""
    for length, factor in _SQUARE_ANGSTROMS.items():
        if not function.unit or units.same(function.unit, pattern.format(length)):
            return factor
    raise ValueError(
        f"This needs a function in {pattern.format('Å')} or {pattern.format('nm')}, but it is in "
        f"{function.unit}. Check that it is the right quantity, or convert it and rename(unit=...)."
    )
