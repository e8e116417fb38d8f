"""Finding the heat flux among a run's columns, and what its numbers mean.

A column holds the flux J, or J V as LAMMPS' compute heat/flux gives it, or that for each atom, as the thermo
output prints it in reduced units. A mistake between them changes the conductivity by V² or N².
"""

from __future__ import annotations

import re

import numpy as np

from .._support import conversion
from .._support.assumptions import assume
from .._support.messages import warn
from .._support.types import Array
from .._support.unit_systems import UNIT_SYSTEMS
from .._thermo_output import Column, Thermo
from ..timeseries._from_table.stated import stated

_TIMES_VOLUME, _FLUX = "kJ Å/(mol ps)", "kJ/(mol Å^2 ps)"
_NAMED = r"(?:[cvf]_)?(?:j[eq]?|q|hf|(?:heat[-_ ]?)?(?:flux|current))[-_ .]?([xyz])"
_INDEXED = r"([cf]_\w+)\[([1-6])\]"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_FORMULA = re.compile(rf"c_(\w+)\[([123])\]((?:[*/](?:vol|{_NUMBER}))*)")
_STATE_IT = "To state whether they are times the volume, give times_volume=."


def _computes(run: Thermo) -> list[str]:
    """The IDs of a log's computes of style heat/flux."""
    return (stated(run.series.history, "heat/flux") or ("", ""))[0].split(",")


def _formula(run: Thermo, column: Column) -> re.Match[str] | None:
    """Of a variable that a log defines as an element of such a compute, times and over some constants."""
    match = _FORMULA.fullmatch((stated(run.series.history, column.name) or ("", ""))[0])
    return match if match and match[1] in _computes(run) else None


def _components(run: Thermo) -> dict[str, Column]:
    """By axis. The elements 4 to 6 of a compute heat/flux are its convective part, which 1 to 3 include."""
    indexed, computes = run.find(_INDEXED), _computes(run)
    known = [c for c in indexed if c.name[2:].partition("[")[0] in computes]
    defined = [(c, match) for c in run.find(r"v_\w+") if (match := _formula(run, c))]
    if known or defined:
        elements = [(c, c.name[2:].partition("[")[0], c.match[2]) for c in known if c.match[2] in "123"]
        elements += [(c, match[1], match[2]) for c, match in defined]
    elif named := run.find(_NAMED):
        return {column.match[1]: column for column in reversed(named)}
    else:
        elements = [(c, c.match[1], c.match[2]) for c in indexed if re.search("flux|heat", c.match[1])]
        if not elements and len(indexed) == len(run.names) and len({c.match[1] for c in indexed}) == 1:
            elements = [(c, c.match[1], c.match[2]) for c in indexed if not c.unit]
    if len(ids := {name for _, name, _ in elements}) > 1:
        raise ValueError(
            f"There are several heat fluxes: {', '.join(sorted(ids))}. Choose one with columns=."
        )
    if found := {"xyz"[int(index) - 1]: c for c, _, index in reversed(elements) if index in "123"}:
        return found
    if len(plain := run.find(r"\d+|[xyz]")) == len(run.names) <= 3:
        return {c.name if c.name in "xyz" else axis: c for axis, c in zip("xyz", plain, strict=False)}
    raise ValueError(
        f"Found no heat flux among the columns {', '.join(run.names[:12])}. Have LAMMPS write c_ID[1] to "
        "c_ID[3] of a compute heat/flux, name the columns Jx, Jy and Jz, or give an array of these three."
    )


def _from_unit(unit: str, volume: float) -> float:
    for standard, factor in ((_TIMES_VOLUME, 1), (_FLUX, volume)):
        try:
            return conversion.factor(unit, standard) * factor
        except ValueError:
            continue
    raise ValueError(
        f'{unit!r} is not known as a unit of heat flux. Give flux_unit= like "W/m^2", or for the flux times '
        'the volume like "eV Å/ps" or "kcal Å/(mol fs)"; or give LAMMPS\' system as units=.'
    )


def _atoms(run: Thermo, column: Column) -> float:
    """What the thermo output has divided a compute by: the number of atoms, or 1."""
    count = (stated(run.series.history, "per atom") or ("1", ""))[0]
    if not column.name.startswith(("c_", "f_")):
        return 1.0
    if not count.isdecimal():
        raise ValueError(
            f"LAMMPS has divided {column.name} by the number of atoms, which this log does not give. Wait "
            "for the run to end, or add thermo_modify norm no."
        )
    return float(count)


def _from_lammps(run: Thermo, column: Column, times_volume: bool | None, volume: float) -> float:
    """The factor that gives J V in the system's own unit."""
    name, length = column.name, UNIT_SYSTEMS[run.system or ""].length
    own_volume = volume / length**3
    if match := _formula(run, column):
        terms = re.findall(rf"([*/])(vol|{_NUMBER})", match[3])
        sizes = [(own_volume if x == "vol" else float(x)) ** (1 if sign == "/" else -1) for sign, x in terms]
        return float(np.prod(sizes))
    atoms, compute = _atoms(run, column), name.partition("[")[0]
    if compute[2:] in _computes(run) and "[" in name:
        return atoms
    if times_volume is None:
        if formula := stated(run.series.history, name):
            raise ValueError(
                f"{name} is defined as {formula[0]}, so it is not known whether it is the flux or the flux "
                "times the volume. Give times_volume=, or flux_unit=."
            )
        times_volume = not re.fullmatch(_NAMED, name.lower())
        if not times_volume:
            assume(
                "The columns are taken to be the flux itself: LAMMPS' compute heat/flux over the volume.",
                _STATE_IT,
            )
        elif not re.match(r"c_\w*(?:flux|heat)", name.lower()) or atoms > 1:
            assume(
                "The columns are taken to be the flux times the volume, as compute heat/flux gives it"
                + (f", over the {atoms:.0f} atoms." if atoms > 1 else "."),
                _STATE_IT,
            )
    return atoms * (1 if times_volume else own_volume)


def _factor(run: Thermo, column: Column, unit: str | None, times_volume: bool | None, volume: float) -> float:
    if unit and run.reduced:
        raise ValueError(f"In reduced units, a flux cannot be in {unit}. Leave out flux_unit=.")
    if unit and column.unit and conversion.spelt(unit) != column.unit:
        warn(f"The flux is stated to be in {column.unit}, but flux_unit={unit!r} replaces that.")
    if not run.reduced and (unit := unit or column.unit):
        return _from_unit(unit, volume) * _atoms(run, column)
    if not run.system:
        raise ValueError(
            "The unit of the heat flux is not given. Give LAMMPS' system as units=, or "
            'flux_unit= like "W/m^2".'
        )
    system = UNIT_SYSTEMS[run.system]
    return _from_lammps(run, column, times_volume, volume) * system.energy * system.velocity


def heat_currents(
    run: Thermo, axes: str | None, unit: str | None, times_volume: bool | None, volume: float
) -> Array:
    """J V as (frames, members, axes), in kJ Å/(mol ps) or in reduced units."""
    columns = _components(run)
    if axes is None:  # in two dimensions, z is there and is zero
        axes = "".join(axis for axis in "xyz" if axis in columns and columns[axis].values.any())
        if not axes:
            raise ValueError("The heat flux is zero throughout. Check the group of the compute.")
    elif missing := sorted(set(axes) - set(columns)):
        raise ValueError(f"The data have no {missing[0]} component of the flux. Write it, or change axes=.")
    chosen = [columns[axis] for axis in axes]
    return np.stack([c.values * _factor(run, c, unit, times_volume, volume) for c in chosen], axis=-1)
