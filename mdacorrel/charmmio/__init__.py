"""CHARMM's files: CORREL's forms of a series, the SHOW table, cluster files and normal modes.

This is the layer of CORREL's own table of scalar `Column` records. The ``format_`` functions return text or
bytes, so that several things can go to one file. The ``read_`` functions take a path or an open file, and
leave that just after what they have read. For a `TimeSeries` and a path, use `mdacorrel.read_series` and
`mdacorrel.write_series`.
"""

from ._card import format_card, format_show, read_card
from ._clusters import format_clusters, format_membership, read_centers
from ._columns import Column, ColumnFile, from_columns, to_columns
from ._dumb import format_dumb, read_dumb
from ._file import format_file, format_plot, read_file
from ._modes import NormalModes, read_modes

__all__ = [
    "Column",
    "ColumnFile",
    "NormalModes",
    "format_card",
    "format_clusters",
    "format_dumb",
    "format_file",
    "format_membership",
    "format_plot",
    "format_show",
    "from_columns",
    "read_card",
    "read_centers",
    "read_dumb",
    "read_file",
    "read_modes",
    "to_columns",
]
