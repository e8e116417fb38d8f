"""Finding the shear stresses, the volume and the temperature in a table or an array."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

import numpy as np

from .._support.messages import check_choice
from .._support.types import Array, SeriesLike
from ..relaxation._curves import with_clock
from ..tables import read_series
from ..timeseries import TimeSeries

_PASCALS = {"bar": 1e5, "atm": 101325.0, "Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "kbar": 1e8}
_ELEMENT = re.compile(r"(?:[cv]_)?(?:p|pres|press|pressure)?[-_ ]?([xyz]{2})")
_GROMACS = re.compile(r"pres-[xyz]{2}")
_ORDER = {
    1: ("xy",),
    3: ("xy", "xz", "yz"),
    6: ("xx", "yy", "zz", "xy", "xz", "yz"),
    9: ("xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"),
}


@dataclass(frozen=True, eq=False)
class Pressure:
    """Elements of the tensor in Pa, as (frames, members), and the state as far as the source tells it."""

    elements: dict[str, Array]
    dt: float
    volume: float | None
    temperature: float | None

    def shear(self, *, diagonal: bool) -> Array:
        """(frames, members, stresses): stresses that all have the same correlation in an isotropic fluid."""
        found = self.elements
        pairs = [[found[key] for key in (plane, plane[::-1]) if key in found] for plane in _ORDER[3]]
        stresses = [np.mean(pair, axis=0) for pair in pairs if pair]
        if diagonal:
            if not {"xx", "yy", "zz"} <= set(found):
                raise ValueError("diagonal=True needs the elements xx, yy and zz, and some are missing.")
            xx, yy, zz = found["xx"], found["yy"], found["zz"]
            stresses += [(xx - yy) / 2, (xx + yy - 2 * zz) / np.sqrt(12)]
        if not stresses:
            raise ValueError("There is no off-diagonal element of the pressure. Add Pres-XY, -XZ and -YZ.")
        return np.stack(stresses, axis=-1)


def read_pressure(source: SeriesLike, dt: float | None, unit: str | None) -> Pressure:
    """From a path, a series or an array."""
    check_choice("pressure_unit", unit, (None, *_PASCALS))
    series = _as_table(source, dt)
    labels = [label.lower() for label in series.components]
    if series.n_components == 1 and (_ELEMENT.fullmatch(series.name.lower()) or series.name == "Pressure"):
        labels = [series.name.lower()]
    columns = dict(zip(labels, np.moveaxis(series.values, 2, 0), strict=True))
    elements = {match[1]: values for label, values in columns.items() if (match := _ELEMENT.fullmatch(label))}
    gromacs = any(_GROMACS.fullmatch(label) for label in labels)
    if unit is None:
        unit = _unit_of(series, gromacs=gromacs, foreign=any(len(label) > 2 for label in labels))
    if not elements:
        if series.n_components not in _ORDER or not all(label.isdigit() for label in labels):
            raise ValueError(
                f"Found no pressure tensor among the columns {', '.join(series.components[:12])}. Name them "
                "like Pres-XY or pxy, or give an array with the columns (xy, xz, yz), (xx, yy, zz, xy, xz, "
                "yz) or all nine."
            )
        elements = dict(zip(_ORDER[series.n_components], columns.values(), strict=True))
    temperature = next((columns[name].mean() for name in ("temperature", "temp") if name in columns), None)
    pascals = {key: values * _PASCALS[unit] for key, values in elements.items()}
    return Pressure(pascals, series.dt, _volume(columns) if gromacs else None, temperature)


def _as_table(source: SeriesLike, dt: float | None) -> TimeSeries:
    if isinstance(source, str | os.PathLike):
        source = read_series(source, dt=dt)
        if dt is None and source.history[-1].endswith("no column of times"):
            raise ValueError("This file has no column of times. Give its time step in ps, as dt=.")
    series = with_clock(source, dt)
    if series.shape[1:] == (3, 3) and not _ELEMENT.fullmatch(series.components[0].lower()):
        series = series._derive(series.values.reshape(-1, 1, 9), "tensor as nine columns")
    if series.time_name == "lag":
        raise ValueError("This needs the pressure tensor itself; it is correlated here.")
    return series


def _unit_of(series: TimeSeries, *, gromacs: bool, foreign: bool) -> str:
    if series.unit in _PASCALS:
        return series.unit
    if (gromacs and series.unit in ("", "mixed")) or not (foreign or series.unit):
        return "bar"
    said = f"is given as {series.unit!r}" if series.unit else "is not given"
    raise ValueError(
        f"The unit of the pressure {said}. Check that this is a pressure tensor, and set pressure_unit= to "
        f"one of {', '.join(_PASCALS)}."
    )


def _volume(columns: dict[str, Array]) -> float | None:
    """The mean volume in Å^3, from GROMACS' terms in nm."""
    if "volume" in columns:
        return 1000 * float(columns["volume"].mean())
    if {"box-x", "box-y", "box-z"} <= set(columns):
        return 1000 * float((columns["box-x"] * columns["box-y"] * columns["box-z"]).mean())
    return None
