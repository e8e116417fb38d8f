"""Self-diffusion coefficients by the Green-Kubo and Einstein relations."""

from __future__ import annotations

from ._support import units
from ._support.messages import check_count, warn
from ._support.types import SeriesLike
from .corfun import Correlation
from .corfun._given import function_of, unnormalized
from .relaxation import Estimate
from .relaxation._curves import curves_of, for_each
from .relaxation._integral import integral
from .relaxation._slope import slope
from .timeseries import TimeSeries

__all__ = ["einstein_diffusion", "green_kubo_diffusion"]

_SQUARE_LENGTHS = {"ps": {"Å": 1.0, "nm": 100.0}, "τ": {"σ": 1.0}}


def green_kubo_diffusion(
    vacf: SeriesLike, *, cutoff: float | None = None, dimensions: int | None = None, dt: float | None = None
) -> Estimate | tuple[Estimate, ...]:
    """The diffusion coefficient in Å^2/ps from the velocity autocorrelation; a tuple for several members.

    D = (1/d) integral of <v(0).v(t)> over positive times, in d dimensions.

    Parameters
    ----------
    vacf
        A finished `VelocityACF` or a result of `correlate`, normalised or not; velocity vectors, which are
        correlated first; or the plain values of <v(0).v(t)> in Å^2/ps^2, which give no error.
    cutoff
        Where the integral ends, in ps, by the trapezoid rule. By default it goes to infinity: the function is
        continued beyond the lags that the data determine well.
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

    D comes from the line MSD(t) = 2 d D t + b that the function tends to, in d dimensions. The result's
    `parameters` are the "slope", the "intercept" b, and the "exponent" d ln(MSD) / d ln(t) of that line
    where it meets the function, which is 1 for diffusion.

    Parameters
    ----------
    msd
        A finished `MSD` or a result of ``correlate(kind="difference")``; unwrapped position vectors, which
        are correlated first; or the plain values in Å^2 from lag 0, which give no error.
    fit_range
        (start, stop) in ps of an unweighted least-squares line; None for either is chosen from the data. By
        default there is no such fit: the steps are treated as `green_kubo_diffusion` treats velocities.
    dimensions
        d, for plain values (3 by default). Otherwise it is the number of components of the positions.
    dt
        The step in ps, for a plain array or in place of the function's own.
    """
    function = function_of(msd, dt, kind="difference")
    (length, factor), count = _length_unit(function, ""), _dimensions(function, dimensions)
    curves = [curve.scaled(factor, f"{length}^2") for curve in curves_of(function)]
    unit = f"{length}^2/{function.time_unit}"
    return for_each(curves, lambda curve: slope(curve, fit_range, 1 / (2 * count), "D", unit, "Einstein"))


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
