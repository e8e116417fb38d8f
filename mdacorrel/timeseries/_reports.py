"""Numbers about a series: SHOW, and MANTIME's FLUCt, OSC and POLY.

Each is a number for a single series, else an array over members and components without the axes of length 1.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.constants import LIGHT_SPEED
from .._support.messages import check_count, check_positive
from .._support.types import Array, SeriesLike
from . import _angles
from ._checks import full_turn, operands, require_3d, warn_if_wrapped, weights_for
from ._core import Core, Series
from ._report_base import Report, about, per_column
from ._vectors import inner, lengths, second_vectors


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Report):
    """The `mean` (?AVER), `std` (?FLUC, with divisor N), `min` and `max` over time, in `unit`.

    Examples
    --------
    >>> Gyration(u).run().results.series.summary().std
    """

    mean: Any
    std: Any
    min: Any
    max: Any
    unit: str


def summary(series: Core[Series], *, unwrap: bool = False) -> Summary:
    """Statistics over time of each member and component (SHOW).

    With `unwrap` they are those of the unwrapped angle, moved by whole turns to bring its mean into
    [-180, 180): what TRAJ reports for a dihedral.
    """
    values = series.values
    if unwrap:
        values, turn = _angles.unwrap(series).values, full_turn(series)
        values = values - turn * np.floor(values.mean(axis=0) / np.where(turn > 0, turn, 1) + 0.5)
    else:
        series = warn_if_wrapped(series, "statistics", "Give unwrap=True, or use circular_mean().")
    mean, std, low, high = (per_column(f(values, axis=0)) for f in (np.mean, np.std, np.min, np.max))
    return Summary(mean, std, low, high, series.unit, **about(series))


@dataclass(frozen=True, eq=False, repr=False)
class OrderParameters(Report):
    """The long-time limits of a vector's P2 functions, named as CHARMM's substitution parameters.

    With r the length, u the unit vector, ``T = <u u^T>`` and ``W = <u u^T / r^3>``:

    Attributes
    ----------
    p2
        ``1.5 tr(T^2) - 0.5``, the generalised order parameter S².
    r3s
        ``<r^-3>^2``.
    p2r3
        ``1.5 tr(W^2) - 0.5 r3s``.
    p2ra
        ``p2 r3s / p2r3``, which is 1 if length and direction are independent; NaN if `p2r3` is 0.
    r3r
        ``<r^-3>^(-1/3)``, the effective length.

    Examples
    --------
    >>> Vector(find_bonds(u, "N", "H")).run(orient="backbone").results.series.order_parameters().p2

    References
    ----------
    Lipari and Szabo, J. Am. Chem. Soc. 104, 4546 (1982), doi:10.1021/ja00381a009.
    """

    p2: Any
    r3s: Any
    p2r3: Any
    p2ra: Any
    r3r: Any


def _ratio(above: Array, below: Array) -> Array:
    return above / np.where(below == 0, np.nan, below)


def order_parameters(series: Core[Series]) -> OrderParameters:
    """The P2 order parameters of each member's vector (SHOW P2). Remove overall rotation first."""
    require_3d(series, "find order parameters")
    series._require_finite("find order parameters")
    r = lengths(series.values)
    if not r.all():
        frame, member, _ = np.argwhere(r == 0)[0]
        raise ValueError(
            f"The vector of member {series.members[member]} is zero at frame {frame}, so it has no "
            "direction. Check that its two atoms differ, or slice that frame off."
        )
    u = np.moveaxis(series.values / r, 0, 2)  # members, components, frames

    def plateau(weight: Array) -> Array:
        tensor = (u * weight) @ u.transpose(0, 2, 1) / len(series)
        return 1.5 * (tensor**2).sum(axis=(1, 2)) - 0.5 * weight.mean(axis=(1, 2)) ** 2

    inverse_cube = np.moveaxis(r, 0, 2) ** -3
    p2, p2r3, mean = plateau(np.ones((1, 1, 1))), plateau(inverse_cube), inverse_cube.mean(axis=(1, 2))
    return OrderParameters(
        *map(per_column, (p2, mean**2, p2r3, _ratio(p2 * mean**2, p2r3), mean ** (-1 / 3))),
        **about(series, by_member=True),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Fluctuations(Report):
    """The equal-time products of two series a and b, for each member.

    Attributes
    ----------
    product
        ``<a.b>``.
    rms, other_rms
        ``sqrt<a.a>`` and ``sqrt<b.b>``.
    normalized
        ``product / (rms other_rms)``; NaN if either series is all zeros.

    Examples
    --------
    >>> dipole = Dipole(u).run().results.series
    >>> dipole.fluctuations(Dipole(trp.atoms).run()).normalized
    """

    product: Any
    rms: Any
    other_rms: Any
    normalized: Any


def fluctuations(series: Core[Series], other: SeriesLike) -> Fluctuations:
    """The zero-time fluctuations of two series (FLUCt).

    Means are not removed. After `subtract_mean` on both, ``normalized`` is Pearson's coefficient.
    """
    itself, series = other is series, warn_if_wrapped(series, "fluctuations")
    partner = series if itself else warn_if_wrapped(second_vectors(series, other), "fluctuations")
    a, b = np.broadcast_arrays(series.values, partner.values)
    widest = series if series.n_members >= partner.n_members else partner
    ab, aa, bb = (inner(x, y).mean(axis=0) for x, y in ((a, b), (a, a), (b, b)))
    return Fluctuations(
        *map(per_column, (ab, np.sqrt(aa), np.sqrt(bb), _ratio(ab, np.sqrt(aa * bb)))),
        **about(widest, series, partner, by_member=True),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Oscillations(Report):
    """How fast a series swings to and fro.

    Attributes
    ----------
    turning_points
        The number m of maxima and minima. Flat steps do not turn.
    per_frame
        ``(m - 1) / (2 d)`` cycles, the first and last turning points being d frames apart; 0 if m < 2.
    frequency, wavenumber
        The same in 1/ps (THz) and in cm^-1.

    Examples
    --------
    >>> mc.TimeSeries(np.cos(0.1 * np.arange(1000)), dt=0.01).oscillations().wavenumber
    """

    turning_points: Any
    per_frame: Any
    frequency: Any
    wavenumber: Any


def oscillations(series: Core[Series]) -> Oscillations:
    """Count the oscillations of each member and component by their turning points (OSC)."""
    series._require_finite("count oscillations")
    series = warn_if_wrapped(series, "count of oscillations")
    counts, cycles = np.zeros(series.values.shape[1:], dtype=int), np.zeros(series.values.shape[1:])
    for m, c in np.ndindex(counts.shape):
        slopes = np.sign(np.diff(series.values[:, m, c]))
        moving = np.flatnonzero(slopes)
        turns = moving[1:][np.diff(slopes[moving]) != 0]
        counts[m, c] = len(turns)
        cycles[m, c] = (len(turns) - 1) / (2 * (turns[-1] - turns[0])) if len(turns) > 1 else 0
    frequency = cycles / series.dt
    return Oscillations(
        *map(per_column, (counts, cycles, frequency, frequency / LIGHT_SPEED)), **about(series)
    )


@dataclass(frozen=True, eq=False, repr=False)
class PolynomialFit(Report):
    """A least-squares polynomial for each member and component.

    Attributes
    ----------
    coefficients
        ``coefficients[i]`` multiplies ``x**i`` (?P0, ?P1, ...): the reverse of `numpy.polyfit`'s order.
    mean_square_error
        ``sum(w e^2) / sum(w)``, for residuals e and weights w.
    fitted
        The polynomial at each frame, as a series (REPLace).

    Examples
    --------
    >>> Gyration(u).run().results.series.polyfit(1).coefficients
    """

    coefficients: Array
    mean_square_error: Any
    fitted: Any = field(repr=False)

    def _shown(self) -> dict[str, Any]:
        powers = {f"p{power}": row for power, row in enumerate(self.coefficients)}
        return powers | {"mean_square_error": self.mean_square_error}


def _solve(design: Array, values: Array, weights: Array) -> Array:
    root = np.sqrt(weights)[:, None]
    solution, _, rank, _ = np.linalg.lstsq(design * root, values * root, rcond=None)
    if rank < design.shape[1]:
        raise ValueError(
            f"{np.count_nonzero(weights)} frames with weight do not determine a polynomial of degree "
            f"{design.shape[1] - 1}. Use a lower degree."
        )
    return solution


def polyfit(
    series: Core[Series], degree: int, *, weights: SeriesLike | None = None, delta: float | None = None
) -> PolynomialFit:
    """Fit a polynomial in time (POLY), by minimising ``sum(w e^2)`` over the residuals e.

    Parameters
    ----------
    weights
        A series or array with a weight w >= 0 for each frame, or for each value.
    delta
        Fit against ``x = (k + 1) delta`` at frame k, and not against `times`. With the series' DELTA this
        gives the coefficients of today's CHARMM.
    """
    from numpy.polynomial import Legendre, Polynomial, legendre

    degree = check_count("degree", degree, least=0)
    series._require_finite("fit a polynomial")
    series = warn_if_wrapped(series, "fit")
    x = series.times if delta is None else check_positive("delta", delta) * np.arange(1, len(series) + 1)
    y = series.values.reshape(len(x), -1)
    w = np.ones((len(x), 1)) if weights is None else weights_for(series, weights).reshape(y.shape)
    if (w < 0).any():
        raise ValueError(f"The weight at frame {np.argwhere(w < 0)[0, 0]} is negative; none may be.")

    # Legendre polynomials over the span keep the fit well conditioned at any degree and any start time.
    middle, half = (x.max() + x.min()) / 2, np.ptp(x) / 2 or 1.0
    design = legendre.legvander((x - middle) / half, degree)
    if (w == w[:, :1]).all():
        solution = _solve(design, y, w[:, 0])
    else:
        solution = np.hstack([_solve(design, y[:, [i]], w[:, i]) for i in range(y.shape[1])])
    to_powers = np.zeros((degree + 1, degree + 1))
    for order in range(degree + 1):
        powers = Legendre.basis(order, [middle - half, middle + half]).convert(kind=Polynomial).coef
        to_powers[: len(powers), order] = powers
    fitted = design @ solution
    return PolynomialFit(
        (to_powers @ solution).reshape(degree + 1, *series.shape[1:]),
        per_column(((w * (y - fitted) ** 2).sum(axis=0) / w.sum(axis=0)).reshape(series.values.shape[1:])),
        series._derive(
            fitted.reshape(series.values.shape),
            f"polynomial fit of degree {degree}",
            others=operands(series, weights),
        ),
        **about(series, *operands(series, weights)),
    )
