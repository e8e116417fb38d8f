"""Results that are no series, such as estimates by member, as the text of a table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._support.assumptions import as_history
from .._version import __version__
from ..results import ByMember, NamedResults, Result
from ..results._as_table import Column, Table
from ..results._base import assumptions_of, is_estimate, table_of, title_of, warnings_of
from ..timeseries import TimeSeries
from ._npz import encode_npz
from ._print import comment_line, marked_as_text, one_line, quoted
from ._xvg import to_grace

_SEPARATORS = {"csv": ",", "tsv": "\t", "dat": " "}
_MARK = "A table of results from mdacorrel"


def refuse_results(data: bytes, path: Path) -> None:
    """Keep a table whose rows are residues, clusters or quantities from being read as frames."""
    if data.startswith(comment_line(_MARK).encode()):
        raise ValueError(
            f"{path} is a table of results, whose rows are no frames. Read it with pandas.read_csv(path, "
            'comment="#"), or write the result as .npz to get it back whole.'
        )


def other_result(given: Any, kind: str) -> Result | None:
    """`given` as a result, unless it stands for a series in this format."""
    if type(given) in (list, tuple) and given and all(hasattr(x, "member") for x in given):
        if all(x.member is not None for x in given) or not all(map(is_estimate, given)):
            return ByMember(given)
        return NamedResults({f"{x.name} {at}": x for at, x in enumerate(given)})
    if hasattr(given, "run") and getattr(given, "results", None):
        return None if {"series", "correlation"} & set(given.results) else NamedResults(given.results)
    if not isinstance(given, Result) or isinstance(getattr(given, "projections", given), TimeSeries):
        return None
    return None if hasattr(given, "__array__") and kind not in (*_SEPARATORS, "npz") else given


def encode_result(result: Any, kind: str, notes: list[str], *, errors: bool, precision: int | None) -> bytes:
    """The content of a file."""
    if kind == "npz":
        return encode_npz(result, notes)
    if kind not in (*_SEPARATORS, "xvg"):
        raise ValueError(
            f"The {kind} format holds series only, and this is a {type(result).__name__}. Write .csv, .tsv, "
            ".dat or .npz."
        )
    table = table_of(result)
    if not errors:
        table = Table([column._replace(error=None) for column in table.columns], table.indexed)
    units = {column.name: column.unit for column in table.columns if column.unit}
    about = [f"{_MARK} {__version__}: {title_of(result)}", *notes]
    about += [f"units: {', '.join(f'{name} in {unit}' for name, unit in units.items())}"] if units else []
    about += [*(f"warning: {line}" for line in warnings_of(result)), *as_history(assumptions_of(result))]
    body = _for_grace(table, precision) if kind == "xvg" else _delimited(table.flat(), kind, precision)
    return "\n".join([*map(comment_line, about), *body, ""]).encode(errors="replace")


def _cell(value: Any, precision: int | None, always_quoted: bool = False) -> str:
    if isinstance(value, str):
        text = one_line(value)
        return quoted(marked_as_text(text) if text.startswith(tuple("=+-@")) else text, always_quoted)
    if isinstance(value, float | np.floating):
        return repr(float(value)) if precision is None else f"{value:.{precision}g}"
    return str(value)


def _delimited(columns: Sequence[Column], kind: str, precision: int | None) -> list[str]:
    rows = [[column.name for column in columns], *zip(*(column.values for column in columns), strict=True)]
    lines = [_SEPARATORS[kind].join(_cell(x, precision, kind == "dat") for x in row) for row in rows]
    return [f"# {lines[0]}", *lines[1:]] if kind == "dat" else lines


def _for_grace(table: Table, precision: int | None) -> list[str]:
    """A set with error bars for each quantity, against the residue number or else that of the row."""
    x, sets = table.columns[0], [c for c in table.columns if c.error is not None or c.heading]
    members = next((column.values for column in table.columns if column.name == "member"), None)
    if not sets or members is None:
        raise ValueError("An .xvg file takes series, and estimates by member. Write .csv instead.")
    names = [to_grace(one_line(column.heading or column.name), column.unit) for column in sets]
    if x.name == "resid" and len(set(x.values)) == len(table):
        lines = ['@    xaxis  label "residue"']
    else:
        x = Column("member", range(1, len(table) + 1))
        lines = [comment_line(f"member {at}: {label}") for at, label in zip(x.values, members, strict=True)]
        lines += ['@    xaxis  label "member"']
    lines += [f'@    yaxis  label "{", ".join(names)}"']
    lines += [f"@TYPE {'xy' if sets[0].error is None else 'xydy'}"]
    lines += [f'@ s{at} legend "{name}"' for at, name in enumerate(names)]
    for at, column in enumerate(sets):
        rows = zip(x.values, column.values, *(() if column.error is None else [column.error]), strict=True)
        lines += ["&"] * (at > 0) + [" ".join(_cell(cell, precision) for cell in row) for row in rows]
    return lines
