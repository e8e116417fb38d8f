"""The ionic conductivity and the permittivity, from collective paths, currents and dipoles."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from ._support.constants import BOLTZMANN_SI, DEBYE_PER_E_ANGSTROM, ELEMENTARY_CHARGE, VACUUM_PERMITTIVITY
from ._support.jackknife import jackknife_error
from ._support.messages import warn
from ._support.types import Array
from .corfun import Correlation, correlate
from .corfun._derived import mean_in_blocks
from .corfun._lags import lags_to_reach
from .relaxation import Estimate
from .relaxation._coefficients import derive, from_samples
from .relaxation._curves import Curve, as_function, measure, reach_of, warn_once
from .relaxation._integral import integral
from .relaxation._ranges import decay_range
from .relaxation._slope import slope
from .results import ByMember
from .spectral import Spectrum, as_spectrum, per_cycle
from .timeseries import TimeSeries, as_series
from .timeseries._interface import clock_of, require_finite

_RESOLVED = 0.5  # of a current's function must be left after one frame
_FEWEST_FRAMES = 16
_LONG_RUN = 100  # relaxation times: the variance of a shorter run is over 2% too low
_PER_DECADE = 40  # frequencies
_PERIODS = 8


@dataclass(frozen=True)
class Sample:
    """The state of what was simulated: in K and Å^3, or in reduced units."""

    temperature: float
    volume: float
    reduced: bool

    @property
    def conductance(self) -> tuple[float, str]:
        """What makes a conductivity of a diffusion coefficient of charge, in e^2 Å^2/ps; and its unit."""
        if self.reduced:
            return 1 / (self.volume * self.temperature), "q^2/(ε σ τ)"
        return 1e22 * ELEMENTARY_CHARGE**2 / (self.volume * BOLTZMANN_SI * self.temperature), "S/m"

    @property
    def susceptibility(self) -> float:
        """1 / (3 ε0 V k T), for dipoles in Debye. In reduced units, 4π ε0 is 1."""
        if self.reduced:
            return 4 * np.pi / (3 * self.volume * self.temperature)
        squared = 1e10 * (ELEMENTARY_CHARGE / DEBYE_PER_E_ANGSTROM) ** 2
        return squared / (3 * VACUUM_PERMITTIVITY * self.volume * BOLTZMANN_SI * self.temperature)


def _like(series: TimeSeries, vectors: Array, name: str, unit: str) -> TimeSeries:
    clock = clock_of(series)
    return TimeSeries(
        vectors, times=clock.times, time_unit=clock.unit, name=name, unit=unit, history=series.history
    )


def _slope_of(msd: Correlation, member: str | None, *how: Any) -> Estimate:
    return measure(as_function(msd, None, difference=True), lambda c: slope(replace(c, member=member), *how))


def _correlate(
    series: TimeSeries, reach: float | None, options: Mapping[str, Any], **how: Any
) -> Correlation:
    if reach is not None and options.get("n_lags") is None and options.get("lags") is None:
        clock = clock_of(as_series(series, dt=options.get("dt")))
        options = {**options, "n_lags": lags_to_reach(reach, clock)}
    return correlate(series, errors="blocks", **options, **how)


class Electrolyte:
    """The transport of some species, from `paths`: a member for each, with the sum of its molecules' paths.

    `options` go to `correlate`.
    """

    def __init__(
        self, paths: TimeSeries, charges: Array, sample: Sample, fit_range: Any, options: Mapping[str, Any]
    ) -> None:
        self._paths, self._charges, self._fit_range, self._options = paths, charges, fit_range, options
        self._factor, self._unit = sample.conductance
        self._charge_unit = "q" if sample.reduced else "e"

    def _slope(self, weights: Array, name: str) -> tuple[Correlation, Estimate]:
        """The mean square displacement of a weighted sum of the paths, and the conductivity that it gives."""
        summed = np.einsum("fsc,s->fc", self._paths.values, weights)
        path = _like(self._paths, summed, "Σ q R", f"{self._charge_unit} {self._paths.unit}")
        msd = _correlate(path, reach_of(self._fit_range), self._options, kind="difference").rename(
            "MSD of Σ q R"
        )
        return msd, _slope_of(
            msd, None, self._fit_range, self._factor / 6, name, self._unit, "Einstein-Helfand"
        )

    def conductivity(self) -> tuple[Correlation, Estimate]:
        return self._slope(self._charges, "conductivity")

    def green_kubo(self, current: TimeSeries, cutoff: float | None, *, always: bool) -> dict[str, Any]:
        """Unless `always`, there is no result where the frames do not resolve the current."""
        if not always and (len(current) < _FEWEST_FRAMES or not current.is_even):
            return {}
        function = _correlate(current, cutoff, self._options, normalize=False)
        if not always and function.values[1, 0, 0] < _RESOLVED * function.values[0, 0, 0]:
            return {}
        how = cutoff, "conductivity", self._unit, "Green-Kubo"
        found = measure(as_function(function, None), lambda c: integral(c.scaled(self._factor / 3, ""), *how))
        return {"green_kubo": found, "current_correlation": function}

    def diffusion(self, functions: Sequence[Correlation]) -> ByMember[Estimate]:
        """Of each species, from its molecules' mean square displacement."""
        unit = f"{self._paths.unit}^2/{self._paths.time_unit}"
        pairs = zip(functions, self._paths.members, strict=True)
        return ByMember([_slope_of(*pair, self._fit_range, 1 / 6, "D", unit, "Einstein") for pair in pairs])

    def nernst_einstein(self, diffusion: Sequence[Estimate], counts: Array) -> Estimate:
        ions = np.flatnonzero(self._charges).tolist()
        weights = self._factor * (counts * self._charges**2)[ions]
        return derive(
            lambda *each: weights @ np.array(each),
            *(diffusion[ion] for ion in ions),
            name="conductivity",
            unit=self._unit,
            method="Nernst-Einstein",
            member=None,
            independent=any(diffusion[ion].error_source == "members" for ion in ions),
        )

    def onsager(self) -> tuple[dict[tuple[str, str], Estimate], ByMember[Estimate]]:
        """The coefficients times e^2, and the ions' transference numbers."""
        names, count = self._paths.members, len(self._charges)
        steps = np.diff(self._paths.values, axis=0)
        products, each = np.einsum("fac,fbc->ab", steps, steps), np.eye(count)
        pairs = list(combinations_with_replacement(range(count), 2))
        # Only a square can be fitted, so a.b is taken from those of a, b and a + c b. The factor c makes
        # both terms equally large, and has the sign with which they do not cancel.
        slopes, terms = [], np.zeros((count, count, len(pairs)))
        for at, (a, b) in enumerate(pairs):
            c = np.copysign(np.sqrt(products[a, a] / products[b, b]), products[a, b]) if products[b, b] else 1
            slopes.append(self._slope(each[a] + (a != b) * (c or 1) * each[b], "L")[1])
            terms[a, b, at] = 1
            if a != b:
                terms[a, b, [pairs.index((a, a)), pairs.index((b, b))]] = -1, -((c or 1) ** 2)
                terms[a, b] = terms[b, a] = terms[a, b] / (2 * (c or 1))

        def ratio(above: Array, below: Array | None, **labels: Any) -> Estimate:
            used = np.flatnonzero(above if below is None else np.abs(above) + np.abs(below))
            return derive(
                lambda *x: above[used] @ np.array(x) / (1 if below is None else below[used] @ np.array(x)),
                *(slopes[at] for at in used),
                method="Einstein-Helfand",
                **labels,
            )

        coefficients = {
            (names[a], names[b]): ratio(terms[a, b], None, name=f"L({names[a]}, {names[b]})", unit=self._unit)
            for a, b in pairs
        }
        carried = np.einsum("a,b,abp->ap", self._charges, self._charges, terms)
        shares = [
            ratio(carried[ion], carried.sum(0), name="transference number", member=names[ion])
            for ion in np.flatnonzero(self._charges)
        ]
        return coefficients | {(b, a): x for (a, b), x in coefficients.items()}, ByMember(shares)


def haven_ratio(nernst_einstein: Estimate, conductivity: Estimate) -> Estimate:
    return derive(np.divide, nernst_einstein, conductivity, name="Haven ratio")


def dielectric(
    dipole: TimeSeries,
    squared_lengths: float,
    sample: Sample,
    reaction_field: float | None,
    cutoff: float | None,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    """The results of `Dielectric`. `squared_lengths` is n μ^2, and `options` go to `correlate`."""
    require_finite(dipole, "find the permittivity")
    vectors = dipole.values[:, 0] - dipole.values[:, 0].mean(0)
    variances = mean_in_blocks((vectors**2).sum(1)) - (mean_in_blocks(vectors) ** 2).sum(1)
    if len(dipole) < 2:
        raise ValueError("The permittivity comes from fluctuations, and one frame has none. Read more.")

    def permittivity(variance: Array) -> Array:
        y = sample.susceptibility * variance
        if reaction_field is None:
            return 1 + y
        return np.asarray((2 * reaction_field * (1 + y) + 1) / (2 * reaction_field + 1 - y))

    static, finite = permittivity(variances), variances / squared_lengths
    if static[0] < 1:
        raise ValueError(
            f"The dipole fluctuates more than it can in a reaction field of {reaction_field:g}. Leave "
            "reaction_field out if the run used Ewald sums, and check the temperature."
        )
    infinite = finite * (2 * static + 1) / (3 * static)
    if reaction_field is not None:
        infinite *= (2 * reaction_field + static) / (2 * reaction_field + 1)
    try:
        dynamics = _dynamics(dipole, permittivity, cutoff, options)
    except ValueError as error:
        if cutoff is not None or any(option is not None for option in options.values()):
            raise
        warn(f"These frames give the permittivity, but no relaxation time or spectrum. {error}")
        dynamics = dict.fromkeys(("relaxation_time", "correlation", "spectrum"))
    notes = _doubts(dipole, dynamics["relaxation_time"])
    facts: dict[str, Any] = {"warnings": notes, "assumptions": dipole.assumptions, "skewed": True}
    boundary = "conducting boundary" if reaction_field is None else f"reaction field of {reaction_field:g}"
    for note in notes:
        warn(note)
    return {
        "permittivity": from_samples(static, "permittivity", "", method=boundary, **facts),
        "kirkwood": from_samples(finite, "Kirkwood G", "", method="of the box", **facts),
        "kirkwood_infinite": from_samples(infinite, "Kirkwood g", "", method="of the bulk", **facts),
        **dynamics,
        "running": _like(dipole, permittivity(_running_variance(vectors)), "permittivity", ""),
    }


def _dynamics(
    dipole: TimeSeries,
    permittivity: Callable[[Array], Array],
    cutoff: float | None,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    function = _correlate(dipole, cutoff and 2 * cutoff, options, subtract_mean=True, normalize=False)
    how = cutoff, "relaxation time", function.time_unit, "integral"
    curve, time = measure(
        as_function(function, None), lambda c: (c, integral(c.normalized(), *how, relative=True))
    )
    warn_once([("the relaxation time and the spectrum", time.warnings)])
    last = decay_range(curve)[0] // 2 if cutoff is None else curve.lag("cutoff", cutoff)
    frequencies, response = _response(curve, last)
    return {
        "relaxation_time": time,
        "correlation": function.renormalize(True),
        "spectrum": _spectrum(frequencies, permittivity(response), function),
    }


def _doubts(dipole: TimeSeries, time: Estimate | None) -> tuple[str, ...]:
    length = float(dipole.times[-1] - dipole.times[0])
    if len(dipole) >= _LONG_RUN and (time is None or length >= _LONG_RUN * time):
        return ()
    return (
        f"The run holds fewer than {_LONG_RUN} relaxation times of the dipole, so the permittivity is too "
        "low and its error is not reliable. Simulate for longer.",
    )


def _running_variance(vectors: Array) -> Array:
    """That of the frames up to each."""
    counts = np.arange(1, len(vectors) + 1)
    means = np.cumsum(vectors, axis=0) / counts[:, None]
    return np.asarray(np.maximum(np.cumsum((vectors**2).sum(1)) / counts - (means**2).sum(1), 0))


def _response(curve: Curve, last: int) -> tuple[Array, Array]:
    """Frequencies in cycles per unit of time, and at each the transform of -dC/dt for each row.

    The function is kept up to the lag `last`, and tapered to 0 at twice that. It is taken to be straight
    between its lags, which makes the transform a sum of sincs that is C(0) at frequency 0. Each frequency
    sees a limited number of its own periods, so that the spectrum is as smooth as its grid is coarse.
    """
    end = int(np.clip(2 * last, 2, np.isfinite(curve.rows).all(0).sum() - 1))
    falls = -np.diff(curve.rows[:, : end + 1] * _taper(np.arange(end + 1) / end), axis=1)
    decades = np.log10(50 * end)
    cycles = np.append(0, 0.5 * np.logspace(-decades, 0, int(_PER_DECADE * decades)))  # in each step
    phases = (each * (np.arange(end) + 0.5) for each in cycles)
    response = [falls @ (np.exp(-2j * np.pi * turns) * _taper(turns / _PERIODS)) for turns in phases]
    return cycles / curve.dt, np.transpose(response) * np.sinc(cycles)


def _taper(x: Array) -> Array:
    """1 up to x = 1/2, and then smoothly down to 0 at x = 1."""
    return np.asarray(np.cos(np.pi / 2 * np.clip(2 * x - 1, 0, 1)) ** 2)


def _spectrum(frequencies: Array, rows: Array, function: Correlation) -> Spectrum:
    """From ε' - i ε'' for all data, and without each part."""
    unit = "GHz" if function.time_unit == "ps" else "1/τ"
    parts = np.stack([rows.real, -rows.imag + 0.0], axis=-1)[:, :, None]
    series = TimeSeries(
        parts[0],
        times=frequencies * per_cycle(unit),
        time_name="frequency",
        time_unit=unit,
        name="permittivity",
        components=("real", "loss"),
        history=(*function.history, "dielectric spectrum: ε = real - i loss"),
    )
    return as_spectrum(series, jackknife_error(parts[1:]))
