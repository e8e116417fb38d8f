"""Reading a text table of any kind."""

from collections.abc import Sequence
from dataclasses import replace

from .._support.messages import warn
from ..timeseries._from_table.table import Table
from ._header import read_header
from ._layout import apply_layout
from ._plumed import FIELDS, with_fields
from ._request import Request
from ._rows import Rows
from ._xvg import apply_directives


def read_text(
    text: bytes,
    request: Request,
    *,
    headings: Sequence[str] | None = None,
    delimiter: str | None = None,
    is_xvg: bool = False,
) -> Table:
    """A program's reader may know the `headings` and the `delimiter`; otherwise they are worked out."""
    path = request.path
    header = read_header(text, replace(request, delimiter=request.delimiter or delimiter), headings)
    rows = Rows(path, header)
    values, lines = rows.read(text)
    if header.doubt:
        warn(header.doubt)
    table = Table.headed(
        path, values, header.headings, lines=lines, faults=rows.faults, preamble=header.preamble
    )
    if headings:
        return table
    table = _without_margin(table)
    directives = [(number, line.strip()) for number, line in enumerate(header.preamble, 1)] + rows.directives
    if is_xvg or any(line.startswith("@") or line == "&" for _, line in directives):
        return apply_layout(apply_directives(table, rows.directives, request.dataset))
    if request.dataset:
        raise ValueError(f"{path} holds one set only. Leave dataset= out.")
    if fields := [(number, line.split()[2:]) for number, line in directives if FIELDS.match(line)]:
        return apply_layout(with_fields(table, fields))
    if table.values.shape[1] == 1 and rows.first_blank < lines[-1]:
        warn(
            f"{path}, line {rows.first_blank} is blank and is passed over. If a value is missing there, all "
            "later ones are read too early."
        )
    return apply_layout(table)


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
