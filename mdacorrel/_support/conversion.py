"""Conversion between units, from their labels: ps to ns, Å^2/ps to µm²/s, THz to GHz."""

import math
import re
from collections import Counter

from . import units
from .constants import (
    AVOGADRO,
    DEBYE_PER_E_ANGSTROM,
    ELEMENTARY_CHARGE,
    KJ_PER_KCAL,
    LIGHT_SPEED,
    PS_PER_AKMA,
)

_RAISED, _FLAT = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"
_PREFIXES = {"f": -15, "p": -12, "n": -9, "µ": -6, "u": -6, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9, "T": 12}
_JOULE, _PASCAL = "kg m^2/s^2", "kg/(m s^2)"
# The size of each unit in the base units. A mole is a number, so that kJ/mol converts to eV.
_TAKE_PREFIXES = {
    "m": (1.0, "m"),
    "s": (1.0, "s"),
    "g": (1e-3, "kg"),
    "Hz": (1.0, "1/s"),
    "J": (1.0, _JOULE),
    "cal": (KJ_PER_KCAL, _JOULE),
    "eV": (ELEMENTARY_CHARGE, _JOULE),
    "W": (1.0, "kg m^2/s^3"),
    "N": (1.0, "kg m/s^2"),
    "Pa": (1.0, _PASCAL),
    "bar": (1e5, _PASCAL),
    "P": (0.1, "kg/(m s)"),
    "S": (1.0, "C^2 s/(kg m^2)"),
    "L": (1e-3, "m^3"),
}
_KNOWN = {
    **{
        prefix + name: (size * 10.0**power, base)
        for name, (size, base) in _TAKE_PREFIXES.items()
        for prefix, power in {**_PREFIXES, "": 0}.items()
    },
    "Å": (1e-10, "m"),
    "AKMA": (1e-12 * PS_PER_AKMA, "s"),
    "atm": (101325.0, _PASCAL),
    "mol": (AVOGADRO, ""),
    "u": (1e-3 / AVOGADRO, "kg"),
    "e": (ELEMENTARY_CHARGE, "C"),
    "D": (1e-10 * ELEMENTARY_CHARGE / DEBYE_PER_E_ANGSTROM, "C m"),
    "deg": (math.pi / 180, "rad"),
}
_REDUCED = frozenset("στε")

PER_THZ = {"cm^-1": 1 / LIGHT_SPEED, "THz": 1.0, "rad/ps": 2 * math.pi, "GHz": 1e3, "MHz": 1e6, "Hz": 1e12}
"""The frequency of 1 THz in each unit that a spectrum's axis may have."""


def spelt(unit: str) -> str:
    """A unit as the labels here spell it, with ^ for powers."""
    unit = re.sub(
        f"[{_RAISED}]+", lambda match: "^" + match[0].translate(str.maketrans(_RAISED, _FLAT)), unit
    )
    return re.sub("[·*]", " ", unit.replace("**", "^")).replace("\u03bc", "µ").replace("\u212b", "Å").strip()


def pretty(unit: str) -> str:
    """A unit with its whole powers raised."""
    return re.sub(
        r"\^(-?\d+)(?![.\d])", lambda match: match[1].translate(str.maketrans(_FLAT, _RAISED)), unit
    )


def _in_base_units(unit: str) -> tuple[float, dict[str, float]]:
    size, powers = 1.0, Counter[str]()
    for symbol, power in units.exponents(unit).items():
        own, base = _KNOWN.get(symbol, (1.0, ""))
        size *= own ** float(power)
        for name, times in (units.exponents(base) if symbol in _KNOWN else {symbol: 1}).items():
            powers[name] += times * power  # type: ignore[assignment]
    return size, {name: power for name, power in powers.items() if power}


def factor(old: str, new: str) -> float:
    """What a number in the unit `old` is multiplied by to be in `new`."""
    new = spelt(new)
    (size, kind), (new_size, new_kind) = _in_base_units(spelt(old)), _in_base_units(new)
    reduced = _REDUCED & set(old)
    if kind != new_kind or (reduced and size != new_size):
        why = "reduced units have no size" if reduced else f"use a unit of the same kind as {old}"
        raise ValueError(f"Cannot convert to {new!r}: {why if old else 'this quantity has no unit'}.")
    return float(f"{size / new_size:.15g}")


def for_time(unit: str, time_unit: str) -> str | None:
    """What a time or a rate in `unit` is in, if times are shown in `time_unit`; None for other quantities."""
    return {"ps": time_unit, "1/ps": f"1/{time_unit}"}.get(unit)


def axis_factor(old: str, new: str) -> float:
    """As `factor`, for an axis: there wavenumbers and angular frequencies are frequencies too."""
    if old in PER_THZ and spelt(new) in PER_THZ:
        return PER_THZ[spelt(new)] / PER_THZ[old]
    return factor(old, new)
