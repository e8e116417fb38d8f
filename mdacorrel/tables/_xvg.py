"""Grace's directives in an .xvg file: labels, legends, error columns and several sets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..timeseries._from_table.headings import is_common_unit, join_heading, split_heading, standard_unit
from ..timeseries._from_table.table import Table

_TEXT = re.compile(r'@\s*(title|[xy]axis\s+label|s\d+\s+legend|legend\s+string\s+\d+)\s+"(.*)"', re.I)
_TYPE = re.compile(r"@\s*type\s+(\w+)", re.I)
_ERROR_COLUMNS = {"xydy": 1, "xydydy": 2, "xydx": 1, "xydxdy": 2}
_ENDS_A_SET = re.compile(r"&|@\s*target\s", re.I)
_UNITS_OF_TERMS = {
    r"Temperature|T-.+": "K",
    r"Pressure|Pres[-.].+": "bar",
    r"Box-[XYZ]+": "nm",
    r"Box-Vel-.+": "nm/ps",
    r"Volume": "nm^3",
    r"Density": "kg/m^3",
    r"#Surf\*SurfTen": "bar nm",
    r"Mu-[XYZ]": "D",
    r"Constr.*rmsd|Lamb-.+|Xi-.+": "",
    r"vXi-.+": "1/ps",
}
_GREEK = str.maketrans("abgdDelmnpqrstfcyw", "αβγδΔελμνπθρστφχψω")


def from_grace(text: str) -> str:
    """Plain text for a string with Grace's escapes."""
    text = text.replace("\\\\", "\0").replace("\\cE\\C", "Å")
    text = re.sub(r"\\[x8](\w*)(?:\\f\{\}|\\[04])", lambda match: match[1].translate(_GREEK), text)
    text = text.replace("\\S", "^").replace("\\s", "_").replace("\\N", "")
    return text.replace("\0", "\\")


def to_grace(name: str, unit: str = "") -> str:
    """A label that stays one string of text, whatever is in the name."""
    name, unit = (" ".join(text.split()).replace("\\", "\\\\").replace('"', "'") for text in (name, unit))
    return join_heading(name, re.sub(r"\^(-?[\d.]+)", r"\\S\1\\N", unit)).replace("Å", "\\cE\\C")


def _side_by_side(table: Table, sets: list[range]) -> Table:
    assert table.lines is not None
    parts = [table.values[rows.start : rows.stop] for rows in sets]
    for number, (rows, part) in enumerate(zip(sets, parts, strict=True)):
        if not np.array_equal(part[:, 0], parts[0][:, 0]):
            raise ValueError(
                f"{table.place(rows[0])}: set {number} starts here, and its {len(rows)} x values are not the "
                f"{len(sets[0])} of set 0. Read one at a time, with dataset= from 0 to {len(sets) - 1}."
            )
    values = np.hstack([parts[0][:, :1], *(part[:, 1:] for part in parts)])
    if table.faults:
        raise ValueError(next(iter(table.faults.values())).message)
    return replace(table, values=values, lines=table.lines[sets[0].start : sets[0].stop].copy())


def unit_of_term(name: str) -> str:
    """The unit of one of the terms in GROMACS' energy files."""
    return next((unit for names, unit in _UNITS_OF_TERMS.items() if re.fullmatch(names, name)), "kJ/mol")


def _y_units(label: str, legends: Sequence[str]) -> tuple[str, list[str]]:
    """The name, and a unit for each curve. gmx energy lists each different unit once, as it comes."""
    if re.fullmatch(r"\([^,]*\)(?:, \([^,]*\))+", label):
        listed, usual = (
            [standard_unit(unit[1:-1]) for unit in label.split(", ")],
            list(map(unit_of_term, legends)),
        )
        if len(listed) == len(legends):
            return "", listed
        return "", usual if list(dict.fromkeys(usual)) == listed else ["mixed"] * len(legends)
    name, unit = split_heading(label)
    return name, [unit] * len(legends)


def _curve(legend: str, unit: str) -> tuple[str, str, str]:
    """The heading, name and unit of a curve. A unit in its legend beats that of the axis."""
    name, own = split_heading(from_grace(legend))
    return (legend, name, own) if name and is_common_unit(own) else (legend, from_grace(legend), unit)


def apply_directives(table: Table, later: Sequence[tuple[int, str]], dataset: int | None) -> Table:
    """The table as Grace would see it, from the lines above the data and the `later` ones among them."""
    assert table.lines is not None
    texts, kind = {}, "xy"
    for line in (*table.preamble, *(line for _, line in later)):
        if match := _TEXT.match(line.strip()):
            key = match[1].lower()
            texts[re.sub(r"\D", "", key) or key[0]] = match[2]
        elif match := _TYPE.match(line.strip()):
            kind = match[1].lower()
    ends = np.searchsorted(table.lines, [number for number, line in later if _ENDS_A_SET.match(line)])
    bounds = pairwise([0, *ends.tolist(), len(table.values)])
    sets = [range(start, stop) for start, stop in bounds if start < stop]
    if dataset is not None and dataset >= len(sets):
        raise ValueError(f"{table.path} has no set {dataset}: its sets are numbered 0 to {len(sets) - 1}.")
    width = table.values.shape[1]
    if width == 1 and len(sets) > 1:  # sets without an x column, as gmx analyze -notime reads them
        counter = np.concatenate([np.arange(len(rows)) for rows in sets])
        table, width = replace(table, values=np.column_stack([counter, table.values])), 2
    n_errors = _ERROR_COLUMNS.get(kind, 0) if width == 2 + _ERROR_COLUMNS.get(kind, 0) else 0
    has_axis = width > 1
    per_set = width - has_axis - n_errors
    legends = [texts.get(str(curve), "") for curve in range(per_set * len(sets))]
    if len(legends) == 1 and "Sum" in texts.values():  # gmx energy -sum names the terms, and prints only this
        legends = ["Sum"]
    name, units = _y_units(from_grace(texts.get("y", "")), legends)
    x_name, x_unit = split_heading(from_grace(texts.get("x", "")))
    columns = [(texts.get("x", ""), x_name, x_unit)] if has_axis else []
    errors = set()
    for number in range(len(sets)) if dataset is None else [dataset]:
        columns += [_curve(legends[at], units[at]) for at in range(number * per_set, (number + 1) * per_set)]
        errors |= set(range(len(columns), len(columns) + n_errors))
        columns += [("stderr", "stderr", columns[-1][2])] * n_errors
    if len(sets) > 1:
        table = _side_by_side(table, sets if dataset is None else [sets[dataset]])
    if not texts and len(columns) == len(table.headings) and any(table.headings):
        return replace(table, has_axis=has_axis)
    headings, names, units = map(list, zip(*columns, strict=True))
    name = name or from_grace(texts.get("t", ""))
    return replace(
        table,
        headings=headings,
        names=names,
        units=units,
        has_axis=has_axis,
        name=name,
        aside=errors,
        from_program=any("GROMACS" in line for line in table.preamble[:20]),
    )
