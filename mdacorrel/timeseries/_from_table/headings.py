"""The headings of columns: their names and units, and finding a column by them."""

import difflib
import numbers
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..._support.constants import PS_PER_AKMA

Choice = int | str | Sequence[int | str]

_PREFIXES = {"f": "femto", "p": "pico", "n": "nano", "u": "micro", "m": "milli", "": ""}
_PS_PER = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "us": 1e6, "ms": 1e9, "s": 1e12, "akma": PS_PER_AKMA}
_SPELLINGS = {"µs": "us", "μs": "us"} | {
    spelling: f"{short}s"
    for short, long in _PREFIXES.items()
    for spelling in (f"{short}sec", f"{long}second", f"{long}seconds")
}
_ALIASES = {"degree": "deg", "degrees": "deg", "°": "deg", "radians": "rad", "angstrom": "Å", "ang": "Å"}
_COMMON_UNITS = {"nm", "Å", "deg", "rad", "K", "bar", "kJ/mol", "kcal/mol", "cm^-1", "THz"}
_COMMON_UNITS |= {"atm", "Pa", "kPa", "MPa", "GPa", "kbar", "eV", "a.u.", "Å^3", "nm^3", "g/cm^3", "kJ/mole"}
_TIME_OF_DAY = re.compile(r"(?:\d{4}-\d\d-\d\d|\d+:\d\d)[-+:.\dTZ ]*")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_BRACKETED = re.compile(r"([^(\[]*|.*\s)[(\[]((?:[^()\[\]]|\([^()]*\))+)[)\]]")
_TIME = re.compile(
    r"(?:(?:sim(?:ulation)?|md|elapsed)[ _]?)?times?|t|lag(?:[ _]?time)?|time[ _]?lag|tau", re.I
)
_WALL_CLOCK = re.compile(
    r"(?:[ts]/)?cpu|(?:cpu|wall|wall[ _-]?clock|used|remaining)[ _-]?time|cpuleft|wall[ _-]?clock"
    r"|time[ _](?:remaining|left)|(?:ns|steps)/(?:day|s)|hours?/ns",
    re.I,
)
_WALL_CLOCK_WITH_UNIT = re.compile(r"(?:elapsed|real|run)[ _]?time \(s\)|progress \(%\)|.* \(ns/day\)", re.I)
_TIME_AND_UNIT = re.compile(rf"({_TIME.pattern})(?:[ _,/.-]+(?:in[ _])?|(?=[fpn]s$))(\w+)", re.I)


def ps_per(unit: str) -> float | None:
    """The length of a unit of time in ps; None if it is not one."""
    return _PS_PER.get(_SPELLINGS.get(unit.lower(), unit.lower()))


def is_time(name: str) -> bool:
    return name != "T" and bool(_TIME.fullmatch(name))  # T is a temperature


def is_time_of_day(cell: str) -> bool:
    """Whether a cell is a date, or hours and minutes."""
    return bool(_TIME_OF_DAY.fullmatch(cell))


def is_wall_clock(name: str, unit: str) -> bool:
    """Whether a heading says that its column is about the computer's time."""
    return bool(_WALL_CLOCK.fullmatch(name) or _WALL_CLOCK_WITH_UNIT.fullmatch(join_heading(name, unit)))


def is_common_unit(unit: str) -> bool:
    return unit in _COMMON_UNITS


def standard_unit(unit: str) -> str:
    return "Å" if unit in ("A", "\u212b") else _ALIASES.get(unit.lower(), unit)


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in "RMSD (nm)", "t [fs]" or "time_ns"; "C(t)" is all name."""
    heading = " ".join(heading.translate(_WIDE_BRACKETS).split()).removeprefix("'")
    if heading.startswith('#"') and heading.endswith('"'):  # OpenMM's first, once through pandas
        heading = heading[2:-1]
    if len(heading) > 200:
        return heading, ""
    if match := _BRACKETED.fullmatch(heading):
        name, unit = match[1].strip(), standard_unit(match[2].strip())
        if match[1] != name or not name or is_time(name) or ps_per(unit) or unit in _COMMON_UNITS:
            return name, unit
    if (match := _TIME_AND_UNIT.fullmatch(heading)) and ps_per(match[2]):
        return match[1], match[2]
    return heading, ""


def split_headings(headings: Sequence[str]) -> tuple[list[str], list[str]]:
    """Names and units. Brackets that alone tell columns apart stay in their names."""
    pairs = [split_heading(heading) for heading in headings]
    uses = Counter(name for name, _ in pairs)
    names = [whole if uses[name] > 1 else name for whole, (name, _) in zip(headings, pairs, strict=True)]
    return names, [unit for _, unit in pairs]


def join_heading(name: str, unit: str) -> str:
    return f"{name} ({unit})".strip() if unit else name


def _loose(name: str) -> str:
    return re.sub(r"[\s_-]+", "-", name.strip().lower())


def find_columns(wanted: Choice, path: Path, names: Sequence[str], headings: Sequence[str] = ()) -> list[int]:
    """The positions of columns that are given by name, by whole heading or by number."""
    items = [wanted] if isinstance(wanted, str | numbers.Real) else list(wanted)  # type: ignore[arg-type]
    if not items:
        raise ValueError("columns= is empty. Name at least one column, or leave it out to read them all.")
    exact: dict[str, dict[int, None]] = {}
    loose: dict[str, dict[int, None]] = {}
    for at, label in (*enumerate(names), *enumerate(headings)):
        exact.setdefault(label, {})[at] = loose.setdefault(_loose(label), {})[at] = None
    found = []
    for item in items:
        if isinstance(item, str):
            matches = list(exact.get(item) or loose.get(_loose(item), {}))
            if len(matches) > 1:
                raise ValueError(f"{path}: columns {matches} are all named {item!r}. Choose by number.")
            if not matches:
                raise ValueError(f"{path} has no column named {item!r}. {_suggestion(item, names)}")
            found.append(matches[0])
        elif isinstance(item, bool) or not isinstance(item, numbers.Integral):
            raise ValueError(f"A column is chosen by its name or its number, not by {item!r}.")
        elif not -len(names) <= int(item) < len(names):
            raise ValueError(f"{path} has no column {item}: its columns are numbered 0 to {len(names) - 1}.")
        else:
            found.append(int(item) % len(names))
    return found


def _suggestion(item: str, names: Sequence[str]) -> str:
    known = [name for name in names if name]
    if not known:
        return f"Its columns have no names; choose by number, from 0 to {len(names) - 1}."
    if len(known) > 12 and (close := difflib.get_close_matches(item, known, 5)):
        return f"The nearest names are {', '.join(close)}."
    return f"It has {', '.join(known[:60])}{', ...' if len(known) > 60 else ''}."
