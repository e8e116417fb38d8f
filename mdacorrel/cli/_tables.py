"""From the flags to the series in a table."""

from argparse import Namespace
from typing import Any

from .._support.progress import waiting
from ._flags import given
from ._inputs import _require_file, _step


def read_table(args: Namespace, path: str | None = None, **options: Any) -> Any:
    """The frames of the command's table that the flags ask for."""
    from ..tables import read_series

    paths = [path] if path else list(given(args, "table", "named_table").values())
    if len(paths) != 1:
        raise ValueError("Give the name of one table to read.")

    def column(word: str) -> int | str:
        return int(word) if word.isdecimal() else word

    keywords = (
        "n_components",
        "time_unit",
        "dataset",
        "delimiter",
        "decimal",
        "encoding",
        "skip_rows",
        "max_size",
    )
    options |= given(args, *keywords, "format", "dt")
    if getattr(args, "columns", None):
        options["columns"] = [column(word) for word in args.columns]
    if getattr(args, "time", None):
        options["time"] = None if args.time.lower() == "none" else column(args.time)
    with waiting(f"reading {paths[0]}"):
        series = read_series(_require_file(paths[0]), **options)
    if not given(args, "begin", "end", "step"):
        return series
    from ..timeseries._clock import rows_between

    return series[slice(*rows_between(series.times, args.begin, args.end), _step(args))]
