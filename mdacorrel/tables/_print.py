"""A table as text: comments that say how it was made, headings that stay text, and rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .._support.units import MIXED
from .._version import __version__
from ..timeseries._from_table.headings import join_heading
from ._dialect import is_numeric
from ._layout import MADE_BY, STEP, OwnTable, layout_line
from ._plumed import set_lines
from ._xvg import to_grace

_SEPARATORS = {"csv": ",", "tsv": "\t"}
_NOT_PLAIN_TEXT = re.compile(r"""[-−+=@#!%&/'",;|.*?\d]|sep=""", re.I)
_OPENS_A_FORMULA = re.compile(r'([,;|][ "]*)(?=[=+\-@])')
_CELLS_AT_ONCE = 1 << 16


def one_line(text: str) -> str:
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def comment_line(text: str) -> str:
    """A blank after each separator keeps a spreadsheet from finding a formula or a quotation there."""
    return "# " + re.sub(r'([,;|])(?=[=+\-@"])', r"\1 ", one_line(text))


def marked_as_text(heading: str) -> str:
    """An apostrophe marks as text what would be taken for a formula, a comment or a number.

    A spreadsheet with another list separator starts a cell within the heading, so the same holds there.
    """
    heading = _OPENS_A_FORMULA.sub(r"\1'", heading)
    return f"'{heading}" if _NOT_PLAIN_TEXT.match(heading) or is_numeric(heading) else heading


def quoted(heading: str, always: bool) -> str:
    return '"' + heading.replace('"', '""') + '"' if always or set(heading) & set(',;|"#!') else heading


def _grace_lines(table: OwnTable) -> tuple[list[str], list[str]]:
    first = int(bool(table.has_axis))
    with_bars = table.aside == {2} and table.values.shape[1] == 3 and first == 1
    units = set(table.units[first:])
    unit = min(units) if len(units) == 1 else ""
    legends = [
        to_grace(one_line(name), "" if len(units) == 1 else one_line(own))
        for name, own in zip(table.names[first:], table.units[first:], strict=True)
    ]
    axis = [to_grace(one_line(table.names[0]), one_line(table.units[0]))] if first else []
    lines = [f'@    title "{to_grace(one_line(table.name))}"']
    lines += [f'@    xaxis  label "{label}"' for label in axis]
    lines += [f'@    yaxis  label "{to_grace(one_line(table.name), one_line(unit))}"']
    lines += [
        f"@TYPE {'xydy' if with_bars else 'xy'}",
        f"@ legend {'on' if len(legends) > 1 + with_bars else 'off'}",
    ]
    lines += [f'@ s{at} legend "{legend}"' for at, legend in enumerate(legends[: 1 if with_bars else None])]
    return axis + legends, lines


def _head(table: OwnTable, kind: str, notes: Sequence[str]) -> list[str]:
    table = replace(table, units=["" if unit == MIXED else unit for unit in table.units])
    above: list[str] = []
    below: list[str] = []
    if kind == "xvg":
        if not table.has_axis:
            raise ValueError(
                "An .xvg file starts with a column of times. For time=False, write .dat or .csv."
            )
        headings, below = _grace_lines(table)
    elif kind == "colvar":
        headings = [one_line(name).replace(" ", "_") or "value" for name in table.names]
        above = [f"#! FIELDS {' '.join(headings)}"]
        for at in (at for at, period in table.periods.items() if period):
            above += set_lines(headings[at], table.periods[at], table.values[:, at])
    else:
        headings = [
            marked_as_text(one_line(join_heading(*pair)) or "value")
            for pair in zip(table.names, table.units, strict=True)
        ]
        separator = _SEPARATORS.get(kind, " ")
        line = separator.join(quoted(heading, separator == " " or len(headings) == 1) for heading in headings)
        below = [line if kind in _SEPARATORS else f"# {line}"]
    steps = [STEP + step for part in table.written for step in part.history]
    comments = [comment_line(text) for text in (f"{MADE_BY} {__version__}", *notes, *steps)]
    return [*above, *comments, layout_line(table, headings), *below]


def print_table(table: OwnTable, kind: str, notes: Sequence[str], precision: int | None) -> Iterator[str]:
    """The text of a file, piece by piece."""
    yield "\n".join(_head(table, kind, notes)) + "\n"
    fields = ["%r" if precision is None else f"%.{precision}g"] * table.values.shape[1]
    if table.has_axis:
        fields[0] = "%.15g" if table.written[0].is_even else "%r"
    row, count = _SEPARATORS.get(kind, " ").join(fields) + "\n", max(_CELLS_AT_ONCE // len(fields), 1)
    for start in range(0, len(table.values), count):
        block = table.values[start : start + count]
        yield row * len(block) % tuple(block.ravel().tolist())
