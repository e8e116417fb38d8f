"""Series as the columns of a table, and the comment line that turns those columns back into the series."""

import json
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._support.members import sites_of, with_sites
from ..corfun import Correlation
from ..spectral import Spectrum
from ..timeseries import TimeSeries
from ..timeseries._from_table.table import Table
from ..timeseries._interface import labels_of

_LAYOUT = "# mdacorrel layout: "
MADE_BY = "Written by mdacorrel"
STEP = "history: "


@dataclass
class OwnTable(Table):
    """A table that this package writes, or has written."""

    written: list[TimeSeries] = field(default_factory=list)
    """Each series in it; when read back, one frame with its shape and labels."""


def _column_names(series: TimeSeries, alone: bool) -> list[str]:
    name = series.name or "value"
    if series.values[0].size == 1:
        return [name]
    labelled = not series.column_labels[0][:1].isdigit()
    return [label if alone and labelled else f"{name} {label}" for label in series.column_labels]


def _describe(parts: Sequence[TimeSeries], with_errors: Sequence[bool], has_axis: bool) -> dict[str, Any]:
    """What a table of these series says about its columns. Those that it sets aside are errors."""
    names, units = ([parts[0].time_name], [parts[0].time_unit]) if has_axis else ([], [])
    errors: set[int] = set()
    periods: dict[int, float] = {}
    for part, has_errors in zip(parts, with_errors, strict=True):
        own = _column_names(part, len(parts) == 1)
        periods |= {at: period or 0.0 for at, period in enumerate(part.periods, len(names))}
        names += own
        if has_errors:
            errors.update(range(len(names), len(names) + len(own)))
            names += ["stderr"] if len(own) == len(parts) == 1 else [f"stderr {name}" for name in own]
        units += part.units * (1 + has_errors)
    return {
        "names": names,
        "units": units,
        "periods": periods | dict.fromkeys(errors, 0.0),
        "aside": errors,
        "has_axis": has_axis,
        "name": parts[0].name if len(parts) == 1 else "",
        "is_own": True,
        "written": list(parts),
    }


def tabulate(parts: Sequence[TimeSeries], path: Path, *, time: bool, errors: bool) -> OwnTable:
    """The time, then each series' columns followed by their standard errors, if it has any."""
    blocks, with_errors = [parts[0].times] if time else [], []
    for part in parts:
        error = part.stderr if errors and isinstance(part, Correlation | Spectrum) else np.array(np.nan)
        with_errors.append(not np.isnan(error).all())
        blocks += [part.values, error] if with_errors[-1] else [part.values]
    values = np.hstack([block.reshape(len(block), -1) for block in blocks])
    return OwnTable(path, values, [], **_describe(parts, with_errors, time))


def _checksum(headings: Sequence[str]) -> int:
    return zlib.crc32("\n".join(headings).encode(errors="replace"))


def layout_line(table: OwnTable, headings: Sequence[str]) -> str:
    """The line holds a checksum of the headings, so that it is passed over once they have been edited."""
    first, described = table.written[0], []
    column = int(bool(table.has_axis))
    for part in table.written:
        column += part.values[0].size
        own = labels_of(part)
        labels = {key: own[key] for key in ("name", "unit", "members", "components")}
        labels |= {key: getattr(part, key) for key in ("units", "periods") if own[key] is not None}
        facts = {"shape": part.values.shape[1:], "errors": column in table.aside}
        described.append(facts | {key: value for key, value in labels.items() if value})
        column += part.values[0].size * (column in table.aside)
    axis = [first.time_name, first.time_unit] if table.has_axis else None
    layout = {"axis": axis, "series": described, "check": _checksum(headings)}
    sites = [sites_of(labels_of(part)["members"]) for part in table.written]
    text = json.dumps(layout | ({"sites": sites} if any(sites) else {}))
    # JSON's own separators have a blank and no formula after them. Those in a string must open no cell.
    return _LAYOUT + re.sub(r"[;|]|,(?! +[^-=+@ ])", lambda match: f"\\u{ord(match[0]):04x}", text)


def apply_layout(table: Table) -> Table:
    """What a file of ours says of itself, unless it has been changed since."""
    line = next((line for line in table.preamble if line.startswith(_LAYOUT)), None)
    if line is None:
        return table
    history = [
        line[len(STEP) + 2 :].rstrip(",;\t ") for line in table.preamble if line.startswith(f"# {STEP}")
    ]
    table = replace(table, history=history, from_program=False)
    try:
        layout = json.loads(line.removeprefix(_LAYOUT).rstrip(",;\t "))
        described, axis = layout["series"], layout["axis"]
        with_errors = [bool(facts.pop("errors")) for facts in described]
        shapes = [facts.pop("shape") for facts in described]
        width = sum(m * c * (1 + errors) for (m, c), errors in zip(shapes, with_errors, strict=True))
        if layout["check"] != _checksum(table.headings) or width + bool(axis) != len(table.headings):
            return table
        for facts, sites in zip(described, layout.get("sites", ()), strict=False):
            if sites:
                facts["members"] = with_sites(facts["members"], sites)
        time_name, time_unit = map(str, axis or ("time", "ps"))
        parts = [
            TimeSeries(np.zeros((1, *shape)), time_name=time_name, time_unit=time_unit, **facts)
            for shape, facts in zip(shapes, described, strict=True)
        ]
        return OwnTable(**(vars(table) | _describe(parts, with_errors, bool(axis))))
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return table
