"""The binary forms, FILE and PLOT."""

import struct
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ._columns import HEADER, NAME_LENGTH, Column, ColumnFile, require_some
from ._fields import plain_ascii
from ._streams import Records, Source, opened
from ._title import WIDTH, dated, title_lines

_LARGEST = 2**31 - 1


def _framed(records: Sequence[bytes]) -> bytes:
    if max(map(len, records)) > _LARGEST:
        raise ValueError("A series of over 268 million points does not fit a Fortran record. Write .npz.")
    markers = [struct.pack("=i", len(record)) for record in records]
    return b"".join(
        part for mark, record in zip(markers, records, strict=True) for part in (mark, record, mark)
    )


def _packed(items: Sequence[Any], kind: type, width: int = NAME_LENGTH) -> bytes:
    if kind is str:
        return "".join(f"{plain_ascii(item)[:width]:{width}}" for item in items).encode()
    if kind is int and max(map(abs, items)) > _LARGEST:
        raise ValueError(
            f"{max(items, key=abs)} does not fit the 4-byte integers of a FILE header. Write CARD."
        )
    return np.array(items, dtype=np.int32 if kind is int else np.float64).tobytes()


def format_file(
    columns: Sequence[Column], title: str | Sequence[str] = (), *, date: datetime | None = None
) -> bytes:
    """The bytes of WRITE ... FILE, in this machine's byte order. The options are as in `format_card`."""
    require_some(columns)
    lines = dated(title, date)
    records = [_packed([len(lines)], int) + _packed(lines, str, WIDTH), _packed([len(columns)], int)]
    records += [_packed([getattr(column, row.attribute) for column in columns], row.type) for row in HEADER]
    return _framed(records + [column.values.tobytes() for column in columns])


def format_plot(column: Column, title: str | Sequence[str] = ()) -> bytes:
    """The bytes of WRITE ... PLOT: the first line of the title, and the times and values of one column."""
    heading = _packed(title_lines(title)[:1] or ["*"], str, WIDTH)
    return _framed([heading, _packed([column.length], int), column.times.tobytes(), column.values.tobytes()])


def read_file(source: Source) -> ColumnFile:
    """Read what WRITE ... FILE wrote, from a path or from a file that is open as bytes.

    Either byte order is read, integers and record lengths of 4 or 8 bytes, and names of 4 or 8 characters.
    """
    with opened(source) as stream:
        records = Records(stream, "binary FILE of CORREL's (a PLOT file cannot be read)")
        title = records.title()
        (count,) = records.integers(1, "the number of series")
        if count < 1:
            raise records.error(f"there are {count} series")
        readers: dict[type, Any] = {
            str: records.words,
            int: records.integers,
            float: lambda *request: records.reals(*request).tolist(),
        }
        header = {row.attribute: readers[row.type](count, f"the {row.label} record") for row in HEADER}
        columns = [
            Column(
                values=records.reals(length, f"the values of column {at + 1}"),
                **{key: items[at] for key, items in header.items()},
            )
            for at, length in enumerate(header.pop("length"))
        ]
    return ColumnFile(tuple(columns), title)
