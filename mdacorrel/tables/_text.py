"""Reading a text table of any kind."""

import re
from dataclasses import replace
from pathlib import Path

from .._support.messages import warn
from ._columns import Table, split_headings
from ._header import read_header
from ._layout import apply_layout
from ._rows import Rows
from ._xvg import apply_directives

_FIELDS = re.compile(r"#!\s+FIELDS\s")


def read_text(
    text: bytes,
    path: Path,
    kind: str | None,
    *,
    delimiter: str | None,
    decimal: str | None,
    skip_rows: int,
    dataset: int | None,
) -> Table:
    header = read_header(text, path, delimiter, decimal, skip_rows)
    rows = Rows(path, header)
    values, lines = rows.read(text)
    names, units = split_headings(header.headings)
    table = Table(
        path, values, header.headings, names, units, lines, faults=rows.faults, preamble=header.preamble
    )
    directives = [(number, line.strip()) for number, line in enumerate(header.preamble, 1)] + rows.directives
    if kind == "xvg" or any(line.startswith("@") or line == "&" for _, line in directives):
        return apply_layout(apply_directives(table, rows.directives, dataset))
    if dataset:
        raise ValueError(f"{path} holds one set only. Leave dataset= out.")
    if fields := [(number, line.split()[2:]) for number, line in directives if _FIELDS.match(line)]:
        return apply_layout(_with_fields(table, fields))
    table = _without_margin(table)
    if table.values.shape[1] == 1 and rows.blanks and rows.blanks[0] < lines[-1]:
        warn(
            f"{path}, line {rows.blanks[0]} is blank and is passed over. If a value is missing there, all "
            "later ones are read too early."
        )
    return apply_layout(table)


def _with_fields(table: Table, fields: list[tuple[int, list[str]]]) -> Table:
    """PLUMED names its columns on a line that it repeats at each restart."""
    names, width = fields[0][1], table.values.shape[1]
    for number, others in fields:
        if others != names or len(others) != width:
            raise ValueError(
                f"{table.path}, line {number}: these {len(others)} FIELDS are not those of the table's "
                f"{width} columns. Split the file where its columns change, or mend that line."
            )
    settings = {tuple(line.split()) for line in table.preamble}
    units = ["rad" if ("#!", "SET", f"max_{name}", "pi") in settings else "" for name in names]
    return replace(table, headings=names, names=list(names), units=units)


def _without_margin(table: Table) -> Table:
    """Drop the empty columns without a heading that a spreadsheet has to the left of its table."""
    count = 0
    while count + 1 < len(table.headings) and table.is_text(count):
        if table.faults[count].cell or table.headings[count]:
            break
        count += 1
    return replace(
        table,
        values=table.values[:, count:],
        headings=table.headings[count:],
        names=table.names[count:],
        units=table.units[count:],
        faults={column - count: fault for column, fault in table.faults.items() if column >= count},
    )
