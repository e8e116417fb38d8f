"""`write_series`: its options, and the choice of a writer."""

import gzip
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, cast

from .._support.files import whole_file
from .._support.messages import check_choice, check_count, warn
from .._support.types import SeriesLike
from ..results import NamedResults
from ..timeseries._columns import series_in, side_by_side
from . import _charmm
from ._layout import tabulate
from ._npz import encode_npz
from ._print import print_table
from ._results import encode_result, other_result
from ._source import FORMATS, format_by_name


def write_series(
    series: SeriesLike,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    time: bool = True,
    errors: bool = True,
    precision: int | None = None,
    long: bool = True,
    comments: str | Sequence[str] = (),
) -> None:
    """Write a series, a correlation function or a spectrum. The file is replaced whole, or not at all.

    Parameters
    ----------
    series
        A series, a finished analysis or an array; or a list of them on one clock, to stand side by side.
        Any other result, such as estimates by member, is written as its table, or whole as .npz.
    path
        The suffix decides the format, and a further ``.gz`` packs the file. Only .npz keeps everything.
    format
        In place of the suffix: "xvg", "csv", "tsv", "dat", "colvar", "npz", or CHARMM's "card", "file",
        "dumb" and "plot".
    time
        Whether a table, or the DUMB form, starts with a column of times.
    errors
        Whether a table has the standard errors of a correlation function or spectrum, after the values.
    precision
        The significant digits of a table's values. By default they have all that it takes to read them back.
    long
        Whether the DUMB form has each point on one line (CHARMM's LONG), or 8 numbers to a line.
    comments
        Lines for the top of the file, which also has the series' history.
    """
    file = Path(path)
    check_choice("format", format, (None, *FORMATS))
    kind = format or format_by_name(file)
    if kind is None or kind == "edr":
        raise ValueError(
            f"Cannot write {file}: {'.edr files are only read' if kind else 'its suffix names no format'}. "
            "Use .xvg, .csv, .tsv, .dat, .txt, .colvar or .npz, or give format=."
        )
    precision = None if precision is None else min(check_count("precision", precision), 17)
    _warn_of_idle_options(kind, time=time, errors=errors, precision=precision, long=long)
    notes = [
        line for text in ([comments] if isinstance(comments, str) else comments) for line in text.splitlines()
    ]
    if (result := other_result(series, kind)) is not None:
        with _opened(file) as stream:
            stream.write(encode_result(result, kind, notes, errors=errors, precision=precision))
        return
    parts = series_in(series)
    with _opened(file) as stream:
        if kind == "npz":
            stream.write(encode_npz(parts[0] if len(parts) == 1 else side_by_side(parts)[0], notes))
        elif kind in _charmm.FORMS:
            stream.write(_charmm.encode(parts, kind, notes, time=time, long=long))
        else:
            for text in print_table(tabulate(parts, file, time=time, errors=errors), kind, notes, precision):
                stream.write(text.encode(errors="replace"))


def _warn_of_idle_options(kind: str, *, time: bool, errors: bool, precision: int | None, long: bool) -> None:
    fixed = kind == "npz" or kind in _charmm.FORMS
    idle = {
        "time=False": not time and fixed and kind != "dumb",
        "errors=False": not errors and kind == "npz",
        "precision=": precision is not None and fixed,
        "long=False": not long and kind != "dumb",
    }
    for option in (option for option, given in idle.items() if given):
        warn(f"{option} has no effect on the {kind} format. Leave it out, or choose another format.")


def save(result: Any, path: str | os.PathLike[str], *, comments: str | Sequence[str] = ()) -> None:
    """Save any result whole, in an .npz file that `load` reopens. Nothing is pickled.

    Parameters
    ----------
    result
        A series, an estimate, clusters, modes and so on; a finished analysis, for all its `results`; or a
        list or dict of these, of arrays and of numbers.
    path
        The file, which is replaced whole or not at all.
    comments
        Lines to keep in its header.
    """
    file = Path(path)
    if format_by_name(file) != "npz":
        raise ValueError(f"Cannot save to {file}: name it .npz. For a table, use write_series().")
    if hasattr(result, "run") and hasattr(result, "results"):
        if not result.results:
            raise ValueError(f"This {type(result).__name__} has no results to save. Call its run() first.")
        result = NamedResults(result.results)
    with _opened(file) as stream:
        stream.write(encode_npz(result, [comments] if isinstance(comments, str) else list(comments)))


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    with whole_file(path) as draft, draft.open("wb") as stream:
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0) as packed:
                yield cast("IO[bytes]", packed)
        else:
            yield stream
