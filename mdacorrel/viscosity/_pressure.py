"""Finding the shear stresses among a run's columns."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support.assumptions import assume
from .._support.messages import check_choice, warn
from .._support.types import Array
from .._thermo_output import Column, Thermo
from ..timeseries._interface import derive

_UNITS = ("bar", "atm", "Pa", "kPa", "MPa", "GPa", "kbar")
_NAMED = r"(?:[cvf]_)?(?:pi?|pres|press|pressure|stress)(?:_(?:md|cv|sc))?[-_ .]?([xyz]{2})"
_BARE = r"(?:[cv]_)?[-_ ]?([xyz]{2})"
_INDEXED = r"([cf]_\w+)\[([1-6])\]"
_ORDER = {
    1: ("xy",),
    3: ("xy", "xz", "yz"),
    6: ("xx", "yy", "zz", "xy", "xz", "yz"),
    9: ("xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"),
}


def _indexed(run: Thermo) -> list[Column]:
    """The elements of a LAMMPS compute that has a pressure's name or unit, or that is all there is."""
    columns = run.find(_INDEXED)
    known = [c for c in columns if "press" in c.match[1] or (c.unit and run.size(c.unit, "pressure"))]
    ids, indices = {c.match[1] for c in columns}, "".join(c.match[2] for c in columns)
    if not known and len(ids) == 1 and len(columns) == len(run.names) and indices in ("123456", "456"):
        assume(
            f"{columns[0].name.partition('[')[0]} is taken to be a pressure tensor: xx, yy, zz, xy, xz, yz.",
            "To state that, give the columns names like pxy, or the compute one with press in it.",
        )
        return columns
    return [column for column in known if column.match[1] == known[0].match[1]]


def _elements(run: Thermo) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for column in run.find(_NAMED):
        found.setdefault(column.match[1], column)
    if len(found) < len(_ORDER[6]):
        for column in _indexed(run):
            found.setdefault(_ORDER[6][int(column.match[2]) - 1], column)
    if not found:  # in a LAMMPS log, xy is the tilt of the box
        found = {c.match[1]: c for c in run.find(_BARE) if not (c.unit and run.size(c.unit, "length"))}
    numbered = run.find(r"\d+")
    if not found and len(numbered) == len(run.names) in _ORDER and run.series.name != "Pressure":
        found = dict(zip(_ORDER[len(numbered)], numbered, strict=True))
    if not found:
        raise ValueError(
            f"Found no pressure tensor among the columns {', '.join(run.names[:12])}. Name them like "
            "Pres-XY or pxy, or give an array with the columns (xy, xz, yz), (xx, yy, zz, xy, xz, yz) or all "
            "nine."
        )
    return found


def _size(run: Thermo, column: Column, given: str | None) -> float:
    """Of a column's unit: the user's, or the stated one, or else what its name or its source implies."""
    unit = given or run.unit_of(column, "pressure", "pressure_unit")
    if not unit and (column.name.lower().startswith("pres-") or len(column.name) <= 2):
        unit = "bar"
        if run.is_table and len(column.name) <= 2:
            assume("The pressure is taken to be in bar.", "Give pressure_unit=, or LAMMPS' system as units=.")
    if size := run.size(unit, "pressure"):
        return size
    if run.reduced:
        raise ValueError(
            f"In reduced units, a pressure cannot be in {unit}. Check units= and pressure_unit=."
        )
    said = f"is given as {unit!r}" if unit else "is not given"
    raise ValueError(
        f"The unit of the pressure {said}. Check that this is a pressure tensor, and set pressure_unit= to "
        f"one of {', '.join(_UNITS)}; or give LAMMPS' system as units=."
    )


def shear_stresses(run: Thermo, unit: str | None, *, diagonal: bool) -> Array:
    """(frames, members, stresses), in bar: those that have the same correlation in an isotropic fluid."""
    check_choice("pressure_unit", unit, (None, *_UNITS))
    if run.series.shape[1:] == (3, 3) and not (run.find(_NAMED) or run.find(_BARE)):
        nine = derive(run.series, run.series.values.reshape(-1, 1, 9), "tensor as nine columns")
        run = replace(run, series=nine)
    columns = _elements(run)
    needed = {key: column for key, column in columns.items() if diagonal or key[0] != key[1]}
    if not needed:
        raise ValueError(
            "There is no off-diagonal element of the pressure. Have the run write xy, xz and yz."
        )
    for own in {column.unit for column in needed.values() if unit and column.unit}:
        if run.size(own, "pressure") not in (None, run.size(unit or "", "pressure")):
            warn(f"The pressure is stated to be in {own}, but pressure_unit={unit!r} replaces that.")
    found = {key: column.values * _size(run, column, unit) for key, column in needed.items()}
    pairs = [[found[key] for key in (plane, plane[::-1]) if key in found] for plane in _ORDER[3]]
    stresses = [np.mean(pair, axis=0) for pair in pairs if pair]
    if diagonal:
        if not {"xx", "yy", "zz"} <= set(found):
            raise ValueError("diagonal=True needs the elements xx, yy and zz, and some are missing.")
        xx, yy, zz = found["xx"], found["yy"], found["zz"]
        stresses += [(xx - yy) / 2, (xx + yy - 2 * zz) / np.sqrt(12)]
    return np.stack(stresses, axis=-1)
