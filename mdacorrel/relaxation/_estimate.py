"""`Estimate`: a number that knows its error and where it came from."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._support import conversion
from .._support.jackknife import jackknife_error
from .._support.numerals import with_error
from .._support.types import Array
from ..plotting import _estimates as drawing
from ..plotting._curves import axis_label
from ..plotting._notes import add_notes
from ..results._as_table import Column, Table
from ..results._base import Result, assumed_lines, notes_of, page, state_of
from ..timeseries import TimeSeries


def student(dof: Any, outside: float = 0.05) -> Any:
    """The number of standard errors that chance exceeds, on either side, with probability `outside`."""
    from scipy.special import stdtrit

    return stdtrit(dof, 1 - outside / 2)


def spread(samples: Array) -> Array:
    """The standard error, from a quantity for all data (row 0) and without each part; NaN without parts."""
    return jackknife_error(samples[1:]) if len(samples) > 2 else np.full(samples.shape[1:], np.nan)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The curve that an estimate was read from, and the fit to it if there is one."""

    curve: TimeSeries
    error: Array
    fitted: TimeSeries | None = None


@dataclass(frozen=True, eq=False)
class _Facts:
    name: str
    unit: str
    method: str = ""
    range: tuple[float, float] | None = None
    error_source: str | None = None
    member: str | None = None
    warnings: tuple[str, ...] = ()
    parameters: Mapping[str, Estimate] = field(default_factory=dict)
    evidence: Evidence | None = None
    skewed: bool = False
    assumptions: tuple[str, ...] = ()
    time_unit: str = "ps"
    interval: tuple[float, float] | None = None
    """Where it is more than the standard error implies."""
    trend: Array | None = None
    """Three rows: cut-offs, the result that each gives, and its error."""


class Estimate(float, Result):
    """A number with its unit, standard error and 95% interval. Arithmetic on it gives plain floats.

    Examples
    --------
    >>> tau = RotationalACF(find_bonds(u, "N", "H")).run().results.correlation.correlation_time()
    >>> tau.value, tau.stderr, tau.interval, tau.to("ns")
    >>> tau.plot()
    """

    __slots__ = ("_facts", "_samples")
    _samples: Array
    _facts: _Facts

    def __new__(cls, *args: Any, **kwargs: Any) -> Estimate:
        raise TypeError("An Estimate comes from a function such as correlation_time().")

    @classmethod
    def _build(cls, samples: Array, name: str, unit: str, **facts: Any) -> Estimate:
        """From the value for all data, followed by those without each part."""
        return _assemble(np.array(samples, dtype=np.float64), _Facts(name, unit, **facts))

    def __reduce__(self) -> tuple[Any, ...]:
        return _assemble, (self._samples, self._facts)

    @property
    def value(self) -> float:
        """The number itself, in `unit`."""
        return float(self)

    @property
    def stderr(self) -> float:
        """The jackknife standard error; NaN if the data had no independent parts."""
        return float(spread(self._samples))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval.

        With an automatic range, the interval of an integral or a slope also allows for a slow tail that the
        data cannot rule out, so it is wider than `stderr` implies.

        Otherwise it is value ± H, where H is `stderr` times Student's t for one degree of freedom less than
        there are parts. For an integral or fit of a correlation function, a value that is too low comes with
        an error that is too low as well, so the upper half is widened by the factor 1 + H / value, at most 2.
        """
        if self._facts.interval is not None:
            return float(self._facts.interval[0]), float(self._facts.interval[1])
        half = float(student(max(len(self._samples) - 2, 1))) * self.stderr
        skewed = self._facts.skewed and self.value > 0
        return self.value - half, self.value + half * (1 + min(half / self.value, 1) if skewed else 1)

    @property
    def unit(self) -> str:
        """The unit of `value`, `stderr` and `interval`."""
        return self._facts.unit

    @property
    def name(self) -> str:
        """What is estimated."""
        return self._facts.name

    @property
    def method(self) -> str:
        """How it was estimated."""
        return self._facts.method

    @property
    def range(self) -> tuple[float, float] | None:
        """The first and last lag that were integrated or fitted, in ps (in τ for reduced units)."""
        return self._facts.range

    @property
    def time_unit(self) -> str:
        """The unit of `range`."""
        return self._facts.time_unit

    @property
    def error_source(self) -> str | None:
        """What the error is taken from: "members", "blocks" of time, "replicas", or None."""
        return self._facts.error_source

    @property
    def member(self) -> str | None:
        """The label of the member, where there is an estimate for each."""
        return self._facts.member

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that were given about this number."""
        return self._facts.warnings

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What neither the input nor the user stated, and had to be assumed on the way to this number."""
        return self._facts.assumptions

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The parameters of the fit by name, each with its error."""
        return dict(self._facts.parameters)

    @property
    def curve(self) -> TimeSeries | None:
        """What the number was read from: the running integral, or the function that was fitted."""
        return None if self._facts.evidence is None else self._facts.evidence.curve

    @property
    def running(self) -> TimeSeries | None:
        """The value that an integral has at every cut-off; None for other estimates."""
        return self.curve if self.fitted is None else None

    @property
    def fitted(self) -> TimeSeries | None:
        """The fit, over `range`; None for other estimates."""
        return None if self._facts.evidence is None else self._facts.evidence.fitted

    def jackknife(self) -> Array:
        """The value without each of the P parts of the data in turn, to carry the error further.

        For any quantity q computed from them, sqrt(P - 1) std(q) is its standard error.
        """
        return self._samples[1:].copy() if len(self._samples) > 1 else np.full(1, np.nan)

    def to(self, unit: str) -> Estimate:
        """The same in another unit, such as "cm^2/s", "µm²/s", "Pa s" or "ns". Parameters keep theirs."""
        factor, found, evidence = (
            conversion.factor(self.unit, unit),
            conversion.spelt(unit),
            self._facts.evidence,
        )
        if evidence is not None and evidence.fitted is None:
            evidence = Evidence((evidence.curve * factor).rename(unit=found), evidence.error * factor)
        facts = replace(self._facts, unit=found, evidence=evidence)
        if facts.interval is not None:
            facts = replace(facts, interval=(facts.interval[0] * factor, facts.interval[1] * factor))
        if facts.trend is not None:
            facts = replace(facts, trend=facts.trend * [[1], [factor], [factor]])
        return _assemble(self._samples * factor, facts)

    def plot(
        self,
        ax: Any = None,
        *,
        time_unit: str | None = None,
        unit: str | None = None,
        notes: bool = True,
        **style: Any,
    ) -> Any:
        """Draw `curve` within one standard error, with the range used and the result; return the axes.

        `time_unit` is that of the lag, such as "ns", and `unit` that of the result, such as "µm²/s". The
        warnings and assumptions stand under the plot, unless `notes` is False.
        """
        shown = self if unit is None else self.to(unit)
        evidence, time_unit = shown._facts.evidence, time_unit or self._facts.time_unit
        if evidence is None or self.range is None:
            raise ValueError(f"{self.name} was not read from a curve of its own, so there is none to draw.")
        stretch = conversion.factor(self._facts.time_unit, time_unit)
        ax = drawing.estimate(
            evidence.curve.times * stretch,
            np.asarray(evidence.curve),
            error=evidence.error,
            xlabel=axis_label("lag", time_unit),
            ylabel=axis_label(evidence.curve.name, evidence.curve.unit),
            title=headline(shown),
            used=(self.range[0] * stretch, self.range[1] * stretch),
            fitted=None if evidence.fitted is None else np.asarray(evidence.fitted),
            level=shown.value,
            interval=shown.interval,
            trend=None if shown._facts.trend is None else shown._facts.trend * [[stretch], [1], [1]],
            quantity=axis_label(self.name, shown.unit),
            ax=ax,
            **style,
        )
        return add_notes(ax, notes_of(self) if notes else ())

    def _title(self) -> str:
        return headline(self)

    def _table(self) -> Table:
        low, high = self.interval
        details = {"low": low, "high": high, "unit": self.unit, "method": self.method}
        value = Column("value", [self.value], self.unit, [self.stderr], heading=self.name)
        return Table([value, *(Column(name, [x], detail=True) for name, x in details.items())])

    def _repr_html_(self) -> str:
        return page(repr(self).partition("\n")[0], None, self)

    def _state(self) -> dict[str, Any]:
        return {"samples": self._samples, **state_of(self._facts)}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Estimate:
        return cls._build(**state)

    def __repr__(self) -> str:
        return self.describe()

    def describe(self, time_unit: str | None = None) -> str:
        """The text that `print` gives, with the range in another `time_unit` if one is given."""
        how = [self.method] if self.method else []
        if self.range is not None:
            unit = time_unit or self.time_unit
            first, last = (end * conversion.factor(self.time_unit, unit) for end in self.range)
            how.append(f"{float(f'{first:.4g}'):g} to {float(f'{last:.4g}'):g} {unit}")
        if math.isfinite(self.stderr):
            how.append("95%: {:.4g} to {:.4g}".format(*self.interval))
        if self.warnings:
            how.append("see warnings")
        return headline(self) + (f" ({'; '.join(how)})" if how else "") + assumed_lines(self)

    __str__ = __repr__


def quantity(estimate: Estimate) -> str:
    """The value with its error and unit."""
    return f"{with_error(estimate.value, estimate.stderr)} {conversion.pretty(estimate.unit)}".strip()


def headline(estimate: Estimate) -> str:
    """The name and the `quantity`."""
    other = f" = {quantity(estimate.to('cm^2/s'))}" if estimate.unit == "Å^2/ps" else ""
    whose = "" if estimate.member is None else f" of {estimate.member}"
    return f"{estimate.name}{whose} = {quantity(estimate)}{other}"


def _assemble(samples: Array, facts: _Facts) -> Estimate:
    made = float.__new__(Estimate, samples[0])
    made._samples, made._facts = samples, facts
    return made
