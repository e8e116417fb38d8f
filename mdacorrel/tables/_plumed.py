"""PLUMED's lines: FIELDS names the columns, and SET gives the range of a periodic one."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._support.numerals import parse_number
from .._support.types import Array
from ..timeseries._from_table.table import Table

FIELDS = re.compile(r"#!\s+FIELDS\s")
_SET = re.compile(r"#!\s+SET\s+(min|max)_(\S+)\s+(\S+)")
_IN_PI = re.compile(r"([+-]?)(?:([\d.]+)\*?)?pi(?:/([1-9][\d.]*))?", re.I)


def _bound(word: str) -> float:
    """A number, or a multiple of pi; NaN for anything else."""
    if match := _IN_PI.fullmatch(word):
        return (
            math.pi * (parse_number(match[1] + (match[2] or "1")) or 0) / (parse_number(match[3] or "1") or 1)
        )
    value = parse_number(word)
    return math.nan if value is None else value


def with_fields(table: Table, fields: Sequence[tuple[int, list[str]]]) -> Table:
    """PLUMED repeats these lines at each restart. Its time is in ps, unless its UNITS action was used."""
    names, width = fields[0][1], table.values.shape[1]
    for number, others in fields:
        if others != names or len(others) != width:
            raise ValueError(
                f"{table.path}, line {number}: these {len(others)} FIELDS are not those of the table's "
                f"{width} columns. Split the file where its columns change, or mend that line."
            )
    bounds = {match.group(1, 2): match[3] for line in table.preamble if (match := _SET.match(line))}
    is_grid = any("nbins_" in line for line in table.preamble)
    units, periods = ["ps" if name == "time" else "" for name in names], {}
    for at, name in enumerate(names):
        low, high = (bounds.get((end, name), "") for end in ("min", "max"))
        period = _bound(high) - _bound(low or f"-{high}")
        if 0 < period < math.inf and not (is_grid and f"#! SET periodic_{name} false" in table.preamble):
            in_radians = abs(period - 2 * math.pi) < 1e-3
            periods[at] = 2 * math.pi if in_radians else period
            units[at] = "rad" if in_radians or "pi" in high.lower() else ""
    return replace(table, headings=names, names=list(names), units=units, periods=periods)


def set_lines(name: str, period: float, values: Array) -> list[str]:
    """The range of a periodic column: about 0 or from 0, if either holds its values."""
    values = values[np.isfinite(values)]
    least, most = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    slack = 1e-6 * period
    fitting = (
        low for low in (-period / 2, 0.0, least) if low - slack <= least and most <= low + period + slack
    )
    low = next(fitting, -period / 2)
    in_pi = {-math.pi: "-pi", math.pi: "pi", 2 * math.pi: "2*pi"}
    return [
        f"#! SET {end}_{name} {in_pi.get(x, f'{x:.17g}')}" for end, x in (("min", low), ("max", low + period))
    ]
