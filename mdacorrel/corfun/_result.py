"""`Correlation`: a series over the lag that knows its estimator and its error."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.jackknife import jackknife_error
from .._support.types import Array
from .._support.units import MIXED
from ..relaxation import Estimate, correlation_time
from ..relaxation._measured import STARTS_APART, ZERO_MEANS, Measured, Sampling, is_from_steps
from ..timeseries import TimeSeries
from ..timeseries._clock import Clock
from ..timeseries._indexing import positions, three_indices
from ._estimator import Estimator
from ._partials import Partials, natural_factor, overlap_inflation

POOLED = "combine_replicas: pooled with"


@dataclass(frozen=True, eq=False)
class Basis:
    """What a correlation function was made from."""

    estimator: Estimator
    shape: tuple[int, ...]
    """(frames, members, components) of the series; frames are summed over replicas."""
    raw_unit: str
    auto: bool
    lags: Array
    """In frames."""
    counts: Array
    mean_squares: Array
    """(2, members): <a.a> and <b.b>."""
    raw_units: tuple[str, ...] = ()
    """Each member's, if they differ."""

    def scale(self) -> Array:
        """What the raw function of each member is multiplied by."""
        if self.estimator.normalize is True:
            return natural_factor(self.mean_squares)
        return np.full(self.mean_squares.shape[1], self.estimator.normalize or 1.0)


def settled_units(of_members: Sequence[str]) -> dict[str, Any]:
    """The two fields of a `Basis` for members in these units."""
    if len(set(of_members)) == 1:
        return {"raw_unit": of_members[0], "raw_units": ()}
    return {"raw_unit": MIXED, "raw_units": tuple(of_members)}


class Correlation(Measured):
    """A correlation function: a `TimeSeries` over the lag, made by `correlate` or a one-call analysis.

    Slices, `rename` and `renormalize` keep the errors. Arithmetic gives a plain series.

    Examples
    --------
    >>> c = mc.correlate(Gyration(u).run(), subtract_mean=True)
    >>> c.times[:3], c[:3].stderr
    >>> c.plot()
    """

    _basis: Basis
    _parts: Partials | Callable[[], Partials]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("A Correlation comes from correlate(). For values of your own, use TimeSeries.")

    @classmethod
    def _build(
        cls,
        raw: Array,
        basis: Basis,
        parts: Partials | Callable[[], Partials],
        clock: Clock,
        *,
        name: str,
        members: Sequence[str] | None,
        history: Sequence[str],
    ) -> Correlation:
        """From the function before normalising, of shape (lags, members)."""
        scale = basis.scale()
        if not np.isfinite(scale).all():
            which = f"member {members[int(np.argmin(np.isfinite(scale)))]}" if members else "the series"
            raise constant_error(which)
        unit, units = ("", None) if basis.estimator.normalize else (basis.raw_unit, basis.raw_units or None)
        values = (raw * scale)[:, :, None]
        if basis.estimator.normalize is True and basis.auto and basis.lags[0] == 0:
            values[0] = 1.0
        made = cls._adopt(values, clock, name=name, unit=unit, units=units, members=members, history=history)
        made._basis, made._parts = basis, parts
        return made

    @property
    def _raw(self) -> Array:
        return np.asarray(self._values[:, :, 0] / self._basis.scale())

    @property
    def _partials(self) -> Partials:
        if not isinstance(self._parts, Partials):  # blocks of time cost more FFTs, so they wait until asked
            self._parts = self._parts()
        return self._parts

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_parts": self._partials}

    @property
    def kind(self) -> str:
        """One of "product", "difference" and "dihedral"."""
        return self._basis.estimator.kind

    @property
    def legendre(self) -> int | None:
        """The order of the Legendre polynomial, if there is one."""
        return self._basis.estimator.legendre

    @property
    def dipolar(self) -> bool:
        """Whether this is the dipolar function: P2, weighted by the lengths of the vectors."""
        return self._basis.estimator.dipolar

    @property
    def estimator(self) -> str:
        """The formula, the divisor and what was done about the mean, in words."""
        return self._basis.estimator.describe()

    @property
    def counts(self) -> Array:
        """The number of time origins behind each lag; within a region, summed over the members."""
        return self._basis.counts.copy()

    @property
    def normalization(self) -> Any:
        """1 / sqrt(<a.a> <b.b>), applied or not (CORREL's CFNORM); 1 unless this is a plain product."""
        factor = natural_factor(self._basis.mean_squares)
        if not self._basis.estimator.is_plain_product:
            factor = np.ones(self.n_members)
        return factor if self.n_members > 1 else float(factor[0])

    def renormalize(self, normalize: bool | float) -> Correlation:
        """The function that `correlate` would have given with this `normalize`."""
        basis = replace(self._basis, estimator=replace(self._basis.estimator, normalize=normalize))
        history = (*self._history, f"renormalize({normalize})")
        return self._build(
            self._raw,
            basis,
            self._parts,
            self._clock,
            name=self._name,
            members=self._members,
            history=history,
        )

    @property
    def error_source(self) -> str | None:
        """What the error is taken from: "members", "blocks" of time, "replicas", or None."""
        return self._partials.source

    def jackknife(self) -> Array:
        """The function without each independent part of the data in turn, stacked along a new first axis.

        For any quantity q computed from these P curves, sqrt(P - 1) std(q) is its standard error, with P - 1
        degrees of freedom. Without an error source there is one curve, of NaN.
        """
        curves, widening = self._scatter()
        if widening is None:
            return curves
        middle = np.asarray(self)
        return np.asarray(middle + (curves - middle) * widening.reshape(-1, *[1] * (middle.ndim - 1)))

    def _scatter(self) -> tuple[Array, Array | None]:
        parts, estimator = self._partials, self._basis.estimator
        if parts.source is None:
            return np.full((1, *self.shape), np.nan), None
        curves = parts.leave_one_out(normalize=estimator.normalize is True)
        if estimator.normalize is not True:
            curves *= self._basis.scale()
        if parts.source == "blocks" and estimator.kind == "difference" and estimator.origins != "blocks":
            middle = self._values[:, :, 0]
            lags = self._basis.lags
            if estimator.kept:  # origins that lie far apart share less of their paths
                lags = lags * np.minimum(parts.counts.sum(0) / np.maximum(self._basis.shape[0] - lags, 1), 1)
            curves = middle + (curves - middle) * overlap_inflation(parts.counts, lags)[:, None]
        return curves.reshape(-1, *self.shape), parts.widening

    @property
    def stderr(self) -> Array:
        """The standard error of each value, in the shape of ``np.asarray(self)``; NaN where there is none."""
        return jackknife_error(self.jackknife())

    def _sampling(self) -> Sampling:
        basis, estimator = self._basis, self._basis.estimator
        (frames, members, components), step = basis.shape, int(basis.lags[1])  # a slice may have a step
        runs = math.prod(1 + int(line.split()[-2]) for line in self._history if line.startswith(POOLED))
        return Sampling(
            n_frames=frames // step,
            n_runs=runs,
            n_members=members,
            n_columns=components * (members if estimator.average else 1),
            auto=basis.auto,
            plain=estimator.is_plain_product,
            centered=estimator.is_plain_product and (estimator.needs_means or ZERO_MEANS in self._history),
            starts_apart=STARTS_APART in self._history,
            from_steps=is_from_steps(self._history) and step == 1,
            shares_slowly=self._partials.shares_slowly,
        )

    def correlation_time(self, method: str = "integral", **options: Any) -> Estimate | tuple[Estimate, ...]:
        """The correlation time with its error: see `mdacorrel.correlation_time`."""
        return correlation_time(self, method, **options)

    def plot(self, ax: Any = None, *, errors: bool = True, **style: Any) -> Any:
        """Draw the function, within a band of one standard error; the options are `TimeSeries.plot`'s.

        Unevenly spaced lags get a logarithmic axis.
        """
        shown = self[1:] if not self.is_even and self.times[0] == 0 else self
        ax = shown._draw(ax, shown.stderr if errors and self.n_members <= 10 else None, **style)
        if not self.is_even:
            ax.set_xscale("log")
        return ax

    def __getitem__(self, key: Any) -> Any:
        plain = super().__getitem__(key)
        if not isinstance(plain, TimeSeries):
            return plain
        frames, chosen, _ = three_indices(self, key)
        lags, members = np.arange(len(self))[frames], positions(chosen, self.members, "members")
        basis = replace(
            self._basis,
            lags=self._basis.lags[lags],
            counts=self._basis.counts[lags],
            mean_squares=self._basis.mean_squares[:, members],
        )
        if own := basis.raw_units:
            kept = [own[at] for at in np.arange(len(own))[members]]
            basis = replace(basis, **settled_units(kept))
        made = Correlation.__new__(Correlation)
        made.__dict__.update(plain.__dict__, _basis=basis, _parts=lambda: self._partials.take(lags, members))
        return made


def basis_of(function: Correlation) -> Basis:
    """What a function was made from, for the rooms whose formulas depend on it."""
    return function._basis


def constant_error(which: str) -> ValueError:
    return ValueError(
        f"Cannot normalize the correlation function: {which} is constant. Check the selection and that the "
        "frames differ, or use normalize=False."
    )
