"""MANTIME: which method of `TimeSeries` each keyword stands for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._support.messages import warn
from ..timeseries import TimeSeries
from ._io import show
from ._series_table import Slot, check_pair, require_room, require_step, series_of
from ._session import Session
from ._words import Words

_HIGHEST_DEGREE = 10


@dataclass
class _Step:
    """One MANTIME command."""

    session: Session
    words: Words
    slots: list[Slot]

    @property
    def series(self) -> TimeSeries:
        return series_of(self.slots)

    @property
    def angles(self) -> TimeSeries:
        return self.series.rename(unit="deg")

    def count(self, what: str) -> int:
        if (number := self.words.next_integer(what)) < 1:
            raise ValueError(f"{what.capitalize()} must be at least 1, not {number}.")
        require_room(number)
        return number

    def partner(self, name: str | None = None) -> list[Slot]:
        other = self.session.table.find(name or self.words.next("a second series"))
        check_pair(self.slots, other, lengths="the second is cut, or filled up with zeros, to fit the first")
        return other

    def aligned(self, other: Sequence[Slot]) -> TimeSeries:
        """The second series on the clock of the first."""
        series = self.series
        return series_of(other, len(series)).with_times(dt=series.dt, t0=series.t0)

    def second(self) -> TimeSeries:
        return self.aligned(self.partner())

    def either(
        self, manual: Callable[[], TimeSeries], program: Callable[[], TimeSeries], note: str
    ) -> TimeSeries:
        """What the manual says, or what today's CHARMM does; with a note if these data tell them apart."""
        if self.session.like_charmm:
            return program()
        ours = manual()
        if ours.shape != (theirs := program()).shape or not np.allclose(
            ours, theirs, 1e-12, 0, equal_nan=True
        ):
            self.session.differs(note)
        return ours

    def say(self, label: str, *values: float) -> None:
        self.session.say(f" {label:<34}" + "".join(f" {value:15.8g}" for value in values))


def _store(slots: Sequence[Slot], series: TimeSeries) -> None:
    for at, slot in enumerate(slots):
        slot.fill(series.values[:, 0, at])


def _variants(method: str, note: str, **program: object) -> Callable[[_Step], TimeSeries]:
    def operation(step: _Step) -> TimeSeries:
        apply = getattr(step.series, method)
        return step.either(apply, lambda: apply(**program or {"like_charmm": True}), note)

    return operation


def _average(step: _Step) -> TimeSeries:
    n, series = step.count("the number of points"), step.series
    result = step.either(
        lambda: series.block_average(n),
        lambda: series.block_average(n, partial=True),
        "AVERage keeps the short last block",
    )
    for slot in step.slots:
        slot.edit(skip=slot.column.skip * n)
    return result


def _subtract_average(step: _Step) -> TimeSeries:
    n, series = step.words.next_integer("the number of points"), step.series
    if n < 1:
        return series.subtract_moving_average()
    return step.either(
        lambda: series.subtract_block_average(n),
        lambda: series.subtract_moving_average(n),
        "DELN subtracts a moving average, and not the mean of each block",
    )


def _copy(step: _Step) -> None:
    other = step.session.table.find(step.words.next("a second series"))
    check_pair(step.slots, other, lengths=None)
    length = len(series_of(other))
    first, last = step.words.integer("FIRSt", 1), step.words.integer("LAST", length)
    if not 1 <= first <= last <= length:
        raise ValueError(f"FIRSt {first} and LAST {last} must lie in that order within the {length} points.")
    if first > 1:
        step.session.differs(
            "the copy starts at the time of the original's first point, and not of point FIRSt"
        )
    for slot, source in zip(step.slots, [Slot(**vars(slot)) for slot in other], strict=True):
        column = source.column
        offset = column.offset + (0 if step.session.like_charmm else (first - 1) * column.step)
        slot.fill(
            column.values[first - 1 : last], source.unit, skip=column.skip, delta=column.delta, offset=offset
        )
        slot.axis = source.axis


def _dot(step: _Step) -> None:
    other = step.partner()
    series, second = step.series, step.aligned(other)
    _store(other[:1], series.angle_to(second)[: other[0].column.length])
    _store(step.slots[:1], series.dot(second))


def _store_histogram(slots: Sequence[Slot], histogram: TimeSeries) -> None:
    _store(slots, histogram)
    for slot in slots:
        slot.edit(skip=1, delta=histogram.dt, offset=histogram.t0)
        slot.axis = ("value", "")


def _probability(step: _Step) -> None:
    n, like_charmm = step.count("the number of subdivisions"), step.session.like_charmm
    for slot, series in zip(step.slots, step.series.split_components(), strict=True):
        _store_histogram([slot], series.histogram(n) if like_charmm else series.probability(n))
    step.session.differs(f"PROB gives {n} bins, and not {n + 1} levels")


def _histogram(step: _Step, weighted: bool = False) -> None:
    limits = step.words.next_real("the lower limit"), step.words.next_real("the upper limit")
    n, series = step.count("the number of bins"), step.series
    weights = step.second() if weighted else None

    def histogram(count_outliers: bool = True) -> TimeSeries:
        return series.histogram(n, range=limits, weights=weights, count_outliers=count_outliers)

    if weighted or not np.asarray(histogram()).any(axis=0).all():  # the manual's sum of 1 is not to be had
        return _store_histogram(step.slots, histogram())
    note = "HIST divides by all points, those outside the range too"
    _store_histogram(step.slots, step.either(lambda: histogram(False), histogram, note))


def _polynomial(step: _Step) -> TimeSeries | None:
    degree, series, column = step.words.next_integer("the order"), step.series, step.slots[0].column
    if not 0 <= degree <= _HIGHEST_DEGREE or len(step.slots) > 1:
        raise ValueError(f"POLY fits one scalar series, with an order from 0 to {_HIGHEST_DEGREE}.")
    name, replacing = step.words.word("WEIGht"), step.words.flag("REPLace")
    if degree and not replacing:
        require_step(step.slots, "POLY")
    elif degree and not column.step > 0:
        warn(f"{column.name} has no time step, so the coefficients are for points that are 1 apart.")
    weights = None if name is None else step.aligned(step.partner(name))
    delta = column.delta if step.session.like_charmm and column.delta > 0 else None
    fit = series.polyfit(degree, weights=weights, delta=delta)
    if degree and (column.skip != 1 or column.offset != column.delta):
        step.session.differs("POLY fits against (k + 1) DELTA at point k, and not against the time")
    for power in range(_HIGHEST_DEGREE + 1):
        step.session.parameters.results[f"P{power}"] = (
            float(fit.coefficients[power]) if power <= degree else 0.0
        )
    for power, coefficient in enumerate(fit.coefficients):
        step.say(f"COEFFICIENT OF ORDER {power}:", coefficient)
    step.say("MEAN SQUARE ERROR:", fit.mean_square_error)
    return fit.fitted if replacing else None


def _fluctuations(step: _Step) -> None:
    report = step.series.fluctuations(step.second())
    step.say("A = <QA.QB>:", report.product)
    step.say("B = SQRT<QA**2>:", report.rms)
    step.say("C = SQRT<QB**2>:", report.other_rms)
    step.say("D = A/(B*C):", report.normalized)


def _oscillations(step: _Step) -> None:
    report = step.series.oscillations()
    step.say("TURNING POINTS:", *np.ravel(report.turning_points))
    step.say("OSCILLATIONS PER POINT:", *np.ravel(report.per_frame))
    if step.slots[0].column.step > 0:
        step.say("FREQUENCY (CM-1):", *np.ravel(report.wavenumber))


def _map(step: _Step) -> TimeSeries:
    if step.words.flag("AUTO"):
        return step.angles.wrap_around_mean()
    return step.angles.wrap(*_limits(step) if step.words else ())


def _limits(step: _Step) -> tuple[float, float]:
    return step.words.next_real("the lower limit"), step.words.next_real("the upper limit")


def _timed(step: _Step, keyword: str) -> TimeSeries:
    require_step(step.slots, keyword)
    return step.series


def _divide(step: _Step) -> TimeSeries:
    if (divisor := step.words.next_real("the divisor")) == 0:
        raise ValueError("The divisor is zero. Check the value, or the command that sets it.")
    return step.series / divisor


def _zero(step: _Step) -> TimeSeries | None:
    return step.series.zeros_like() if step.slots[0].column.length else None


_OPERATIONS: dict[str, Callable[[_Step], TimeSeries | None]] = {
    "ABS": _variants("abs", "ABS puts the length of a vector in its first component"),
    "ACOS": lambda step: step.series.arccos(),
    "ADD": lambda step: step.series + step.second(),
    "AVER": _average,
    "CONT": lambda step: step.series.unwrap(
        2 * (step.words.next_real("the largest step") if step.words else 180.0), like_charmm=True
    ),
    "COPY": _copy,
    "COS": lambda step: step.angles.cos(),
    "COS2": lambda step: step.angles.cos2(),
    "CROS": lambda step: step.series.cross(step.second()),
    "DAVE": lambda step: step.series.subtract_mean(),
    "DELN": _subtract_average,
    "DERI": lambda step: _timed(step, "DERIvative").derivative(),
    "DINI": lambda step: step.series.subtract_first(),
    "DIVF": _variants("divide_by_first", "DIVFirst divides by the length of the first point"),
    "DIVI": _divide,
    "DIVM": lambda step: step.series.divide_by_max(),
    "DMIN": lambda step: step.series.subtract_min(),
    "DOTP": _dot,
    "EXP": _variants("exp", "EXP takes values above 82 as 82"),
    "FLUC": _fluctuations,
    "HEAV": lambda step: step.series.heaviside(),
    "HIST": _histogram,
    "INTE": lambda step: _timed(step, "INTEgrate").integrate(rule="simpson"),
    "IPOW": lambda step: step.series ** step.words.next_integer("the power"),
    "KMUL": lambda step: step.series * step.second(),
    "LOG": _variants("log", "LOG takes values below 1E-12 as 1E-12"),
    "MAP": _map,
    "MOVI": lambda step: step.series.moving_average(
        max(step.words.next_integer("the number of points"), 0) or None
    ),
    "MULT": lambda step: step.series * step.words.next_real("the factor"),
    "NORM": lambda step: step.series.normalize(),
    "OSC": _oscillations,
    "POLY": _polynomial,
    "PROB": _probability,
    "RATI": lambda step: step.series / step.second(),
    "SHIF": lambda step: step.series + step.words.next_real("the shift"),
    "SPHE": lambda step: step.series.to_spherical(),
    "SQRT": _variants("sqrt", "SQRT gives 0 for a negative value", negative="zero"),
    "SQUA": _variants("square", "SQUAre puts the squared length of a vector in its first component"),
    "STAT": lambda step: step.series.between(*_limits(step)),
    "TEST": lambda step: step.series.cosine_wave(step.words.next_real("the number of periods")),
    "WHIS": lambda step: _histogram(step, weighted=True),
    "ZERO": _zero,
}
_OPERATIONS["OSCI"] = _OPERATIONS["OSC"]


def mantime(session: Session, words: Words) -> None:
    if (name := words.next("a series")) == "ALL":
        name = session.table.find(name)[0].column.name
        warn(f"MANTIME ALL changes only the first series, {name}, as in CHARMM. Name each series in turn.")
    slots, keyword = session.table.find(name), words.next("an operation")
    if keyword[:4] not in _OPERATIONS:
        raise ValueError(f"MANTIME has no operation {keyword}. It has {', '.join(sorted(_OPERATIONS))}.")
    with np.errstate(all="ignore"):
        result = _OPERATIONS[keyword[:4]](_Step(session, words, slots))
    if result is not None:
        _store(slots, result)
        if count := int((~np.isfinite(result.values)).sum()):
            warn(f"{count} values of {name} are now infinite or undefined. Look for a zero or an overflow.")
    show(session, slots)
