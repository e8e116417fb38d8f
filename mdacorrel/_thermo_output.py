"""A run's thermodynamic output, for a Green-Kubo formula: its columns by name, their units, V and T.

It comes from a file, a pandas object, a series or an array. Sizes are in Å, ps, kJ/mol, bar and K; in LAMMPS'
reduced units they are all 1, and so is Boltzmann's constant.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._support import conversion
from ._support.assumptions import as_history, assume
from ._support.constants import BOLTZMANN
from ._support.messages import check_count, check_positive, warn
from ._support.types import Array
from ._support.unit_systems import UNIT_SYSTEMS
from ._support.units import MIXED
from .corfun import combine_replicas, correlate
from .relaxation import Estimate
from .relaxation._coefficients import integral
from .relaxation._curves import with_clock
from .tables._read import read_source
from .timeseries import TimeSeries
from .timeseries._clock import rows_between
from .timeseries._from_table.from_pandas import is_pandas
from .timeseries._from_table.lammps_names import label
from .timeseries._from_table.stated import stated
from .timeseries._from_table.table import Wishes
from .timeseries._from_table.to_series import lacks_clock
from .timeseries._interface import clock_of, derive

_STANDARD = {"length": "Å", "volume": "Å^3", "energy": "kJ/mol", "pressure": "bar", "temperature": "K"}
_BOHR, _HARTREE = UNIT_SYSTEMS["electron"].length, UNIT_SYSTEMS["electron"].energy
_ATOMIC = {
    "length": _BOHR,
    "volume": _BOHR**3,
    "energy": _HARTREE,
    "pressure": _HARTREE / _BOHR**3 * conversion.factor("kJ/(mol Å^3)", "bar"),
    "temperature": _HARTREE / BOLTZMANN,
}
_SPELLINGS = {
    "kelvin": "K",
    "A^3": "Å^3",
    "A3": "Å^3",
    "Å3": "Å^3",
    "nm3": "nm^3",
    "bars": "bar",
    "gpa": "GPa",
}
_TEMPERATURE = r"(?:[cv]_)?(?:thermo_)?temp(?:erature)?"
_VOLUME = r"(?:v_|box )?vol(?:ume)?"
_EDGES = r"(?:box-?|l)([xyz])"
_SMALLEST_BOX = 1000  # Å^3


@dataclass(frozen=True)
class Column:
    """One quantity, as (frames, members), with the match of its name."""

    match: re.Match[str]
    name: str
    unit: str
    """Empty if it is not stated."""
    values: Array


@dataclass(frozen=True, eq=False)
class Thermo:
    """One run."""

    series: TimeSeries
    system: str | None
    """LAMMPS' unit system, if the source or the user names one."""
    is_table: bool
    """Whether it was read by names from a file or from pandas, where no convention gives the units."""

    @property
    def reduced(self) -> bool:
        return self.system == "lj"

    @property
    def from_gromacs(self) -> bool:
        return bool(self.find(r"pres-[xyz]{2}"))

    @property
    def names(self) -> tuple[str, ...]:
        """Of the columns; their numbers if they have none."""
        return self.series.components

    def find(self, pattern: str) -> list[Column]:
        """The columns whose whole names, in lower case, match a regular expression."""
        units, names = self.series.units, self.names
        if len(names) == 1 and re.fullmatch(pattern, self.series.name.lower()):
            names = (self.series.name,)
        return [
            Column(match, name, "" if units[at] == MIXED else units[at], self.series.values[:, :, at])
            for at, name in enumerate(names)
            if (match := re.fullmatch(pattern, name.lower()))
        ]

    def size(self, unit: str, quantity: str) -> float | None:
        """What a number in `unit` is multiplied by; None if that is no unit of this quantity."""
        if self.system and unit == label(self.system, quantity):
            system = UNIT_SYSTEMS[self.system]
            return system.length**3 if quantity == "volume" else float(getattr(system, quantity, 1.0))
        if self.reduced:
            return None
        if unit == "a.u.":
            return _ATOMIC[quantity]
        try:
            return conversion.factor(_SPELLINGS.get(unit, unit), _STANDARD[quantity])
        except ValueError:
            return None

    def unit_of(self, column: Column, quantity: str, keyword: str) -> str:
        """A column's own unit, or else its system's. A variable that the log defines by a formula is said."""
        if column.unit or not self.system:
            return column.unit
        unit = label(self.system, quantity)
        if formula := stated(self.series.history, column.name):
            assume(
                f"{column.name}, which is {formula[0]}, is taken to be in {unit}.",
                f"If it is not, give {keyword}=.",
            )
        return unit

    def _mean(self, columns: Sequence[Column], quantity: str, keyword: str, usual: str) -> float | None:
        """The mean of the product of some columns, where `usual` is the unit of one that has none."""
        product = np.ones(1)
        for column in columns:
            unit = self.unit_of(column, quantity, keyword) or usual
            if (size := self.size(unit, quantity)) is None:
                said = f"in {unit!r}, which is not known as a {quantity}" if unit else "without a unit"
                remedy = f"Give {keyword}=" + ("." if unit else ", or LAMMPS' system as units=.")
                raise ValueError(f"The column {column.name} is {said}. {remedy}")
            product = product * size * column.values
        return float(product.mean()) if columns else None

    def _stated(self, quantity: str) -> float | None:
        value, unit = stated(self.series.history, quantity) or ("", "")
        size = self.size(unit, quantity) if re.fullmatch(r"\d+\.?\d*(?:e[+-]\d+)?", value) else None
        return float(value) * size if size else None

    def volume(self, given: float | None) -> float:
        """The user's; or the mean of its column or of the box's edges; or what the log says of the box."""
        if given is not None:
            if check_positive("volume", given) < _SMALLEST_BOX and not self.reduced:
                warn(
                    f"volume={given:g} is taken in Å^3, which is a very small box. Was it meant in nm^3 "
                    "(1000 Å^3)?"
                )
            return float(given)
        edges = list({column.match[1]: column for column in self.find(_EDGES)}.values())
        found = (
            self._mean(self.find(_VOLUME)[:1], "volume", "volume", "nm^3" * self.from_gromacs)
            or self._mean(edges if len(edges) == 3 else [], "length", "volume", "nm" * self.from_gromacs)
            or self._stated("volume")
        )
        if not found:
            where = " (GROMACS records it only at constant pressure)" * (
                self.from_gromacs or not self.is_table
            )
            unit = "σ^3" if self.reduced else "Å^3, such as universe.trajectory.ts.volume"
            raise ValueError(f"The volume is not among the data{where}. Give volume= in {unit}.")
        return check_positive("volume", found)

    def temperature(self, given: float | None) -> float:
        """The user's; or the mean of its column; or the thermostat's, if the log gives it."""
        if given is None:
            columns = self.find(_TEMPERATURE) or [column for column in self.find("t") if column.unit == "K"]
            given = self._mean(columns[:1], "temperature", "temperature", "K") or self._stated("temperature")
        if given is None:
            unit = label("lj", "temperature") if self.reduced else "K"
            raise ValueError(f"The temperature is not among the data. Give temperature= in {unit}.")
        return check_positive("temperature", given)

    def thermal_energy(self, temperature: float | None) -> float:
        """kB T."""
        return self.temperature(temperature) * (1 if self.reduced else BOLTZMANN)


def _is_several(source: object) -> bool:
    if not isinstance(source, list | tuple) or not source:
        return False
    first = source[0]
    return isinstance(first, str | os.PathLike | TimeSeries) or (np.ndim(first) > 1 and len(first) > 3)


def _read(source: Any, sought: Sequence[str], options: dict[str, Any]) -> Thermo:
    wishes = Wishes(**{name: options[name] for name in Wishes.__annotations__ if name in options})
    if is_table := isinstance(source, str | os.PathLike) or is_pandas(source):
        others = {name: value for name, value in options.items() if name not in Wishes.__annotations__}
        source = read_source(source, wishes, sought=sought, needs_clock=False, **others)
        if wishes.dt is None and isinstance(source, TimeSeries) and lacks_clock(source.history):
            raise ValueError(
                "This table has no column of times. Give the time between its rows in ps, as dt=."
            )
        series = with_clock(source, None)
    elif idle := sorted(set(options) - {"dt", "units"}):
        raise TypeError(f"{idle[0]}= is for reading a file, but this is a series or an array. Leave it out.")
    else:
        series = with_clock(source, wishes.dt)
    if series.time_name == "lag":
        raise ValueError("This needs the flux or the pressure tensor itself; it is correlated here.")
    reduced, (named, _) = label("lj", "time"), stated(series.history, "units") or ("", "")
    system = wishes.units or (
        named if named in UNIT_SYSTEMS else "lj" if series.time_unit == reduced else None
    )
    if system == "lj" and series.time_unit != reduced:
        series = derive(series, series.values, "times in τ", clock=replace(clock_of(series), unit=reduced))
    elif system != "lj" and series.time_unit == reduced:
        raise ValueError(f"This series runs over the reduced time τ, which units={system!r} cannot convert.")
    return Thermo(series, system, is_table)


def read_runs(
    source: Any,
    sought: Sequence[str],
    *,
    begin: float | None = None,
    end: float | None = None,
    step: int | None = None,
    **reading: Any,
) -> list[Thermo]:
    """One run, or each of a list of them, from time `begin` to `end`.

    `reading` holds keywords of `read_series`. Of a file with several tables, the one is taken that has the
    columns `sought`. Call this within a ledger of assumptions.
    """
    options = {name: value for name, value in reading.items() if value is not None or name == "time"}
    runs = [_read(one, sought, options) for one in (source if _is_several(source) else [source])]
    if len({run.reduced for run in runs}) > 1:
        raise ValueError(
            "Some of these runs are in reduced units and some are not. Give units= for them all."
        )
    if (begin, end, step) == (None, None, None):
        return runs
    stride = None if step is None else check_count("step", step)
    return [
        replace(run, series=run.series[slice(*rows_between(run.series.times, begin, end), stride)])
        for run in runs
    ]


def green_kubo(
    runs: Sequence[Thermo],
    terms: Sequence[tuple[Array, float]],
    assumed: Sequence[str],
    names: tuple[str, str, str],
    *,
    cutoff: float | None,
    n_lags: int | None,
    subtract_mean: bool,
) -> Estimate:
    """A prefactor times the integral of a flux's autocorrelation, as the mean over components and runs.

    `terms` has each run's flux and prefactor. `names` are those of the flux, the result and its unit.
    """
    functions = []
    for run, (flux, prefactor) in zip(runs, terms, strict=True):
        # Each run has its own volume and temperature, so the prefactor goes in before they are pooled.
        series = TimeSeries(
            flux * np.sqrt(prefactor / flux.shape[2]),
            run.series.dt,
            name=names[0],
            history=as_history([*run.series.assumptions, *assumed]),
            time_unit=run.series.time_unit,
        )
        lags = max(len(series) // 2, 1) if n_lags is None else n_lags
        functions.append(correlate(series, n_lags=lags, normalize=False, subtract_mean=subtract_mean))
    pooled = functions[0] if len(functions) == 1 else combine_replicas(functions)
    result = integral(pooled, *names[1:], cutoff=cutoff)
    assert isinstance(result, Estimate)  # the members were averaged
    return result
