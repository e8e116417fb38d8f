"""Self-diffusion coefficients by the Green-Kubo and Einstein relations, and their correction for the box."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support import conversion, units
from ._support.constants import BOLTZMANN
from ._support.messages import check_choice, check_count, check_positive, warn
from ._support.types import Array, SeriesLike
from .corfun import Correlation
from .corfun._given import function_of, unnormalized
from .corfun._result import basis_of
from .geometry.hydrodynamics import image_drag
from .geometry.periodic import cell_vectors
from .relaxation import Estimate
from .relaxation._coefficients import derive, from_samples
from .relaxation._curves import for_each
from .relaxation._integral import integral
from .relaxation._slope import slope
from .results import ByMember
from .timeseries import TimeSeries
from .timeseries._interface import finite_number

__all__ = ["einstein_diffusion", "green_kubo_diffusion", "yeh_hummer"]

_SQUARE_LENGTHS = {"ps": {"Å": 1.0, "nm": 100.0}, "τ": {"σ": 1.0}}
_BOLTZMANN = BOLTZMANN * conversion.factor("kJ/mol", "mPa s Å^3/ps")
_STATED_PARTS = 64
_MOST_OBLONG = 1e4  # the cube of the longest edge, over the volume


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
        function,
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
    area, unit = f"{length}^2", f"{length}^2/{function.time_unit}"
    return for_each(
        function,
        lambda curve: slope(curve.scaled(factor, area), fit_range, 1 / (2 * count), "D", unit, "Einstein"),
    )


def yeh_hummer(
    diffusion: float | tuple[Estimate, ...],
    *,
    viscosity: float | tuple[float, float],
    temperature: float,
    box: ArrayLike,
    axes: str = "xyz",
) -> Estimate | tuple[Estimate, ...]:
    """The diffusion coefficient in an infinite box, from that in a periodic one; a tuple for several members.

    In a cube of edge L it is D + 2.837297 kB T / (6 pi eta L). For any other cell, the same sum over the
    periodic images is worked out. It holds for a bulk fluid, and a solute that is much smaller than the box.

    Parameters
    ----------
    diffusion
        D: an `Estimate` in any unit, which the result keeps, or a tuple of them; or a number in Å^2/ps.
    viscosity
        That of the simulated fluid, not the measured one: the result of `shear_viscosity`; or in mPa s, a
        number or (value, standard error). The errors of D and of the viscosity add as independent ones.
    temperature
        In K.
    box
        In Å: the edge of a cube, three edges, or edges and angles such as ``universe.dimensions``.
        If D or the viscosity is an `Estimate` in reduced units, all plain numbers are in σ, ε and τ.
    axes
        The components that D is the mean of, such as "z". They matter only if the cell is not a cube.

    Examples
    --------
    >>> mc.yeh_hummer(0.25, viscosity=0.73, temperature=300, box=solution.dimensions)

    References
    ----------
    Yeh and Hummer, J. Phys. Chem. B 108, 15873 (2004).
    """
    if isinstance(diffusion, tuple):
        one = partial(yeh_hummer, viscosity=viscosity, temperature=temperature, box=box, axes=axes)
        return ByMember(map(one, diffusion))  # type: ignore[arg-type]
    check_choice("axes", axes, ("x", "y", "z", "xy", "xz", "yz", "xyz"))
    reduced = any(isinstance(x, Estimate) and "σ" in x.unit for x in (diffusion, viscosity))
    usual = ("σ^2/τ", "ε τ/σ^3") if reduced else ("Å^2/ps", "mPa s")
    if isinstance(viscosity, tuple | list):
        viscosity = _with_error(viscosity, usual[1])
    given = [finite_number("diffusion", diffusion), check_positive("viscosity", viscosity)]
    estimates = {at: x for at, x in enumerate((diffusion, viscosity)) if isinstance(x, Estimate)}
    unit, viscosity_unit = (estimates[at].unit if at in estimates else usual[at] for at in (0, 1))
    drag = image_drag(_cell(box))[["xyz".index(axis) for axis in axes]].mean()
    size = check_positive("temperature", temperature) * (1 if reduced else _BOLTZMANN) * drag / (6 * np.pi)
    size *= conversion.factor(usual[0], unit) * conversion.factor(usual[1], viscosity_unit)

    def corrected(*values: Any) -> Any:
        known = dict(enumerate(given)) | dict(zip(estimates, values, strict=True))
        return known[0] + size / np.maximum(known[1], 1e-3 * given[1])  # an interval may reach below 0

    method = f"Yeh-Hummer, {size / given[1]:+.3g} {conversion.pretty(unit)}"
    if abs(size / given[1]) > 2 * abs(given[0]):
        warn(
            "The correction for the box is far larger than D. Check that the viscosity is in mPa s and the "
            "box in Å. A solute that fills much of the box needs a larger one."
        )
    if not estimates:
        return from_samples([corrected()], "D∞", unit, None, method=method)
    return derive(
        corrected, *estimates.values(), name="D∞", unit=unit, method=method, independent=len(estimates) > 1
    )


def _with_error(viscosity: Sequence[float], unit: str) -> Estimate:
    """An estimate with a stated standard error, and parts enough for a nearly normal interval."""
    if len(viscosity) != 2 or finite_number("viscosity", viscosity[1]) < 0:
        raise ValueError(f"viscosity= takes a value, or a value and its standard error; not {viscosity!r}.")
    shifts = np.append(0, np.resize([1, -1], _STATED_PARTS)) / np.sqrt(_STATED_PARTS - 1)
    return from_samples(viscosity[0] + viscosity[1] * shifts, "η", unit, "the stated error")


def _cell(box: ArrayLike) -> Array:
    numbers = np.ravel(np.asarray(box, dtype=np.float64))
    if len(numbers) in (1, 3):
        numbers = np.append(np.broadcast_to(numbers, 3), [90.0] * 3)
    cell = cell_vectors(numbers[None])[0] if len(numbers) == 6 and (numbers > 0).all() else np.zeros((3, 3))
    if not 0 < np.abs(cell).max() ** 3 < _MOST_OBLONG * np.linalg.det(cell):
        raise ValueError(
            f"box={box!r:.80} is no cell of a bulk fluid. Give the edge of a cube in Å, three edges, or "
            "three edges and three angles."
        )
    return cell


def _dimensions(function: TimeSeries, given: int | None) -> int:
    if not isinstance(function, Correlation):
        return 3 if given is None else check_count("dimensions", given)
    count = basis_of(function).shape[2]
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
