"""`correlate`: from series to correlation function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._support import units
from .._support.assumptions import as_history, in_history
from .._support.jackknife import jackknife_error
from .._support.messages import warn
from .._support.types import Array, SeriesLike
from ..relaxation._measured import STARTS_APART, WRAPPED, ZERO_MEANS
from ..timeseries import TimeSeries, as_series
from ..timeseries._interface import (
    Clock,
    clock_of,
    derive,
    doubt_degrees,
    periods_of,
    require_finite,
    warn_if_wrapped,
)
from ._estimator import Estimator
from ._kernels import dipolar_terms
from ._lags import check_lags, choose_lags, even_step
from ._pairs import make_plan
from ._partials import Partials
from ._plan import FEWEST_MEMBERS, Plan
from ._result import Basis, Correlation, constant_error, settled_units
from ._shared import motion, widened

_SHARED_MOTION = 1.7  # time blocks giving this many times the members' error show that members move together
_FOR_ANGLES = 'Give kind="dihedral", or call unwrap() or wrap_around_mean() on it first.'


def correlate(
    a: SeriesLike,
    b: SeriesLike | None = None,
    *,
    kind: str = "product",
    legendre: int | None = None,
    method: str = "fft",
    n_lags: int | None = None,
    origins: str = "all",
    long_tail: bool = False,
    subtract_mean: bool = False,
    normalize: bool | float = True,
    average: bool = True,
    weights: ArrayLike | None = None,
    unit_vectors: bool = True,
    errors: str | None = "auto",
    dt: float | None = None,
    lags: str | Sequence[int] | None = None,
    dipolar: bool = False,
) -> Correlation:
    """The autocorrelation of `a`, or its cross-correlation with the later `b`.

    For N frames and the lags k = 0 ... M-1, C(k) is the mean of f(a(t), b(t+k)) over time origins t.

    Parameters
    ----------
    a, b
        Series, arrays or finished analyses, on one even clock.
    kind
        f is a.b for "product" (summed over components), the squared length of a - b for "difference", and
        cos(a - b) for "dihedral". There a column's period is one turn, and 360 if it has none.
    legendre
        With an order n, f is P_n of the cosine of the angle between a and b.
    method
        "fft", or "direct" for the sum term by term. They agree to rounding.
    n_lags
        M. By default the largest power of two that is at most N/2.
    origins
        "all" uses the N-k origins there are. "equal" uses the first N-M at every lag, and "blocks" those at
        t = 0, M, 2M, ...
    long_tail
        Subtract <a>.<b>, the product of the means of the whole series (CORREL's LTC).
    subtract_mean
        Subtract each member's mean from its series first.
    normalize
        True divides by sqrt(<a.a> <b.b>), taken over the origins and less the means' part if that is
        subtracted, so an autocorrelation starts at 1. A number multiplies instead. Only the plain product
        is rescaled or has a long-tail correction; with the others, these options give a warning.
    average
        Take the mean over members, before normalising. False keeps a function for each.
    weights
        The members' weights in that mean, such as masses.
    unit_vectors
        False takes P_1 or P_2 of a.b as the vectors are, as CORREL does.
    errors
        What `Correlation.stderr` comes from: the scatter of "members" (in up to 32 consecutive groups), of 16
        "blocks" of time origins, or None. "auto" takes members if there are 8 or more, unless the blocks show
        that they are far from independent; their error is widened by any fluctuation that they share.
    dt
        The step in ps, for a plain array (1 otherwise) or in place of the series' own.
    lags
        "log" keeps 16 lags in each decade, up to `n_lags` or to 90% of the series; a list keeps those lags,
        in frames. The cost is then linear in the frames, and the frames may be unevenly spaced.
    dipolar
        f is P_2(u.u') / (r r')^3, for vectors of length r and direction u. It is normalised as a product is.
    """
    estimator = Estimator(
        kind,
        None if dipolar and legendre == 2 else legendre,
        method,
        n_lags,
        origins,
        long_tail,
        subtract_mean,
        normalize,
        average,
        unit_vectors,
        errors,
    )
    first, second = _operands(estimator, a, b, dt)
    if dipolar:
        estimator, first, second = estimator.as_dipolar(), _dipolar(first), second and _dipolar(second)
    if (lags := check_lags(lags, estimator)) is None:
        estimator.lags_for(len(first))
        chosen, step = None, even_step(clock_of(first))
    else:
        chosen, step = choose_lags(lags, estimator.n_lags, clock_of(first))
    if kind != "dihedral" and legendre is None:
        first = warn_if_wrapped(first, "correlation function", _FOR_ANGLES)
        second = second and warn_if_wrapped(second, "correlation function", _FOR_ANGLES)
    if kind == "difference" and second is None and _is_wrapped(first):
        fact = "These positions jump across the periodic boundary, and that is taken for real motion."
        warn(f"{fact} Use Position(atoms, unwrap=True), or the MSD analysis.")
        first = derive(first, first.values, *as_history([fact]))
    x, y, members = _arrays(estimator, first, second)
    means = (x.mean(0), (x if y is None else y).mean(0)) if estimator.needs_means else None
    radians = 2 * np.pi / _turns(first, second) if kind == "dihedral" else np.ones(1)
    if np.ptp(radians):  # the columns differ in their periods
        x, y, radians = x * radians, None if y is None else y * radians, np.ones(1)

    def run(source: str | None, longest: int | None = None) -> tuple[Plan, Partials]:
        options, kept = estimator, chosen
        if longest is not None:
            options = replace(estimator, n_lags=longest)
            kept = chosen and replace(chosen, chosen=chosen.chosen[: max(2, (chosen.chosen < longest).sum())])
        plan = make_plan(options, x.shape, source, kept, weights=weights, radians=float(radians.flat[0]))
        return plan, plan.partials(plan.accumulate(x, y, means))

    by_members = errors == "members" or (errors == "auto" and average and x.shape[1] >= FEWEST_MEMBERS)
    plan, whole = run("members" if by_members else None)

    def error_parts() -> Partials:
        if errors in (None, "members"):
            return whole
        if by_members:
            short = min(plan.n_lags, len(x) // 64)
            if short < 2 or not _move_together(whole, run("blocks", short)[1]):
                return widened(plan, whole, motion(plan, x, means and means[0], range(plan.end)))
        return run("blocks")[1]

    if estimator.is_plain_product and y is None and means is None and _is_centered(x):
        first = derive(first, first.values, ZERO_MEANS)
    return finish(plan, whole, step, first, second, members, means, error_parts)


def _dipolar(vectors: TimeSeries) -> TimeSeries:
    if vectors.n_components != 3:
        raise ValueError(
            f"dipolar=True is for vectors of 3 components, but this series has {vectors.n_components}. Give "
            "the vectors between the nuclei, of shape (frames, 3) or (frames, members, 3)."
        )
    return derive(vectors, dipolar_terms(vectors.values), "Y2(u) / r^3", unit=units.power(vectors.unit, -3))


def _is_wrapped(series: TimeSeries) -> bool:
    """Whether these are positions that were seen to jump, and nothing has been done to them since."""
    made = [line for line in series.history if not in_history([line])]
    return made[-1:] == [WRAPPED]


def _is_centered(x: Array) -> bool:
    """Whether the means are 0 to rounding. The first column nearly always settles that."""
    return all((np.abs(part.mean(0)) <= 1e-6 * part.std(0)).all() for part in (x[:, 0, 0], x))


def _operands(
    estimator: Estimator, a: SeriesLike, b: SeriesLike | None, dt: float | None
) -> tuple[TimeSeries, TimeSeries | None]:
    if b is None or b is a:
        return as_series(a, dt=dt), None
    second = as_series(b, dt=dt)
    first = as_series(a, dt=dt, like=second)
    second = as_series(b, dt=dt, like=first)
    clock_of(first).require_same(clock_of(second))
    if estimator.kind != "product" and first.unit and second.unit and not units.same(first.unit, second.unit):
        raise ValueError(f"Cannot subtract a series in {second.unit} from one in {first.unit}. Convert one.")
    if first.n_components != second.n_components or 1 != first.n_members != second.n_members != 1:
        raise ValueError(
            f"Series of (frames, members, components) {first.values.shape} and {second.values.shape} do not "
            "correlate. They need the same components, and the same members or a single one."
        )
    return first, second


def _arrays(
    estimator: Estimator, first: TimeSeries, second: TimeSeries | None
) -> tuple[Array, Array | None, Sequence[str]]:
    """The checked values of both series in one shape, and the labels of the members."""
    given = [first] if second is None else [first, second]
    for series in given:
        require_finite(series, "correlate")
        values = series.values
        if estimator.normalize is True and (values[0] == values[-1]).all() and (values == values[0]).all():
            raise constant_error(series.name or "the series")
    widest = max(given, key=lambda series: series.n_members)
    arrays, members = [np.broadcast_to(s.values, widest.values.shape) for s in given], widest.members
    if estimator.kind == "dihedral" and first.n_components > 1:  # each column is an angle of its own
        arrays, members = [x.reshape(len(x), -1, 1) for x in arrays], widest.column_labels
    return arrays[0], None if second is None else arrays[1], members


def _turns(first: TimeSeries, second: TimeSeries | None) -> Array:
    """The period of each angle, of shape (angles, 1): the one that either series has, or else 360."""
    given = [first] if second is None else [first, second]
    periods = np.array(np.broadcast_arrays(*map(periods_of, given)))
    turns = periods.max(axis=0)
    if not np.allclose(np.where(periods > 0, periods, turns), turns):
        raise ValueError("The two series differ in their periods. Convert one, or use rename(periods=...).")
    if not turns.all() and (turns.any() or any(series.unit for series in given)):
        warn(
            'kind="dihedral" is for angles, but some of these columns have no period, and are taken to be in '
            "degrees. Slice them off, or state their period with rename(periods=...)."
        )
    elif not turns.any():
        doubt_degrees(first.values)
    return np.where(turns > 0, turns, 360.0).reshape(-1, 1)


def _move_together(members: Partials, blocks: Partials) -> bool:
    """Whether time blocks scatter much more, at the short lags where they can be trusted."""
    across_time = jackknife_error(blocks.leave_one_out(normalize=False))[1:]
    across_members = jackknife_error(members.leave_one_out(normalize=False))[1 : len(across_time) + 1]
    return bool(np.mean(across_time > _SHARED_MOTION * across_members) > 0.5)


def lag_clock(lags: Array, dt: float, unit: str) -> Clock:
    """The first axis of a function at these lags, which rise from 0."""
    if len(lags) > 1 and np.ptp(np.diff(lags)):
        times = lags * float(dt)
        times.flags.writeable = False
        return Clock(len(lags), 0.0, np.nan, times, "lag", unit)
    return Clock(len(lags), 0.0, dt * int(lags[1] if len(lags) > 1 else 1), name="lag", unit=unit)


def _member_units(estimator: Estimator, first: TimeSeries, second: TimeSeries) -> list[str]:
    """The unit of each function of series whose columns differ in theirs."""
    tables = np.broadcast_arrays(*(np.reshape(s.units, (s.n_members, -1)) for s in (first, second)))
    rows = zip(*(table.reshape(1, -1) if estimator.average else table for table in tables), strict=True)
    terms = [dict.fromkeys(map(estimator.raw_unit, a.tolist(), b.tolist())) for a, b in rows]
    if stated := next((found for own in terms if len(found := list(filter(None, own))) > 1), None):
        warn(
            f"This correlation function adds up terms in {stated[0]} and in {stated[1]}. Choose columns of "
            "one unit; or read them with n_components=1 and give average=False, for a function of each."
        )
    return [next(iter(own)) if len(own) == 1 else units.MIXED for own in terms]


def finish(
    plan: Plan,
    whole: Partials,
    dt: float,
    first: TimeSeries,
    second: TimeSeries | None,
    members: Sequence[str],
    means: tuple[Array, Array] | None,
    error_parts: Callable[[], Partials] | None = None,
    counts: Array | None = None,
) -> Correlation:
    """The result from the summed tiles. Of `first` and `second`, only the labels are used."""
    estimator, squares = plan.estimator, whole.mean_squares()
    if means is not None:  # what is left of a constant, once its mean is gone, is rounding
        floor = 1e-20 * np.array([(mean**2).sum(1) for mean in means])
        squares = np.where(
            squares > (floor if plan.weights is None else floor @ plan.weights[:, None]), squares, 0
        )
    basis = Basis(
        estimator,
        (plan.span, plan.n_members, plan.n_components),
        estimator.raw_unit(first.unit, (first if second is None else second).unit),
        second is None,
        plan.lags[: whole.sums.shape[1]],
        plan.counts().sum(0) if counts is None else counts,
        squares,
    )
    if basis.raw_unit == units.MIXED:
        basis = replace(basis, **settled_units(_member_units(estimator, first, second or first)))
    names = [series.name for series in (first, second) if series is not None and series.name]
    over = f", {plan.n_members} members averaged" if estimator.average and plan.n_members > 1 else ""
    history = (
        *first.history,
        *(() if second is None else second.history),
        *[STARTS_APART] * whole.starts_apart,
    )
    return Correlation._build(
        whole.mean(),
        basis,
        whole if error_parts is None else error_parts,
        lag_clock(basis.lags, dt, first.time_unit),
        name=estimator.symbol() + (f" of {' and '.join(names)}" if names else ""),
        members=None if estimator.average else members,
        history=(*history, f"correlate: {estimator.describe()}; N={plan.n_frames}, M={plan.n_lags}{over}"),
    )
