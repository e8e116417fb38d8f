"""From the flags to the series in a table."""

from argparse import Namespace
from typing import Any

from .._support.progress import waiting
from ._files import require_file
from ._flags import given
from ._times import check_stride, frame_options

_KEYWORDS = ("n_components", "time_unit", "dt", "units", "timestep", "strict", "dataset", "format")
_TEXT_KEYWORDS = ("delimiter", "decimal", "encoding", "skip_rows", "max_size")


def _column(word: str) -> int | str:
    return int(word) if word.isdecimal() else word


def _runs(words: str) -> str | list[int]:
    try:
        return words if words == "all" else [int(word) for word in words.split(",")]
    except ValueError:
        raise ValueError(
            f'--run takes a number from 0, several as in 1,2, or "all"; not {words!r}.'
        ) from None


def reading_options(args: Namespace) -> dict[str, Any]:
    """The keywords of `read_series` that the flags set."""
    options = given(args, *_KEYWORDS, *_TEXT_KEYWORDS)
    if args.columns:
        options["columns"] = [_column(word) for word in args.columns]
    if args.time:
        options["time"] = None if args.time.lower() == "none" else _column(args.time)
    if args.run:
        options["run"] = _runs(args.run)
    return options


def read_table(args: Namespace, *, members_of: int | None = None) -> Any:
    """The frames of the command's table that the flags ask for.

    With `members_of`, columns that neither the file nor a flag has grouped become members of that size.
    """
    from ..tables import read_series
    from ..tables._read import regroup
    from ..timeseries import TimeSeries
    from ..timeseries._clock import rows_between

    paths = list(given(args, "table", "named_table").values())
    if len(paths) != 1:
        raise ValueError("Give the name of one table to read.")
    with waiting(f"reading {paths[0]}"):
        series = read_series(require_file(paths[0]), **reading_options(args))
    if not isinstance(series, TimeSeries):
        raise ValueError(
            f"{paths[0]} holds a {type(series).__name__}, not a series. Open it with mdacorrel.load."
        )
    if members_of and args.n_components is None and series.n_members == 1 and series.n_components > 1:
        series = regroup(series, members_of, paths[0])
    if not given(args, "begin", "end", "step", "stride"):
        return series
    frames = frame_options(args, lambda: series.times)
    chosen = series[slice(*rows_between(series.times, frames["begin"], frames["end"]), frames["step"])]
    check_stride(args, chosen.times)
    return chosen


def run_options(args: Namespace, paths: list[str]) -> dict[str, Any]:
    """The keywords for a function of the library that reads these tables itself."""
    from ..tables import read_series

    def times() -> Any:
        first, *others = (read_series(path, **options).times[:2] for path in paths)
        if any(abs(each - first).max() > 1e-3 * (first[-1] - first[0]) for each in others):
            raise ValueError("-dt needs runs that have the same clock. Use --step.")
        return first

    options = reading_options(args)
    for path in paths:
        require_file(path)
    return options | frame_options(args, times)


def without_jumps(series: Any, *, unwrap: bool = False) -> Any:
    """With each periodic column that jumps across the end of its range centred on its mean, or unwrapped."""
    import numpy as np

    from ..timeseries._interface import derive, jumping

    if not (jumps := jumping(series)).any():
        return series
    moved = series.unwrap() if unwrap else series.wrap_around_mean()
    labels = [label for label, jump in zip(series.column_labels, jumps.ravel(), strict=True) if jump]
    names = ", ".join(labels[:6]) + ", ..." * (len(labels) > 6)
    step = f"periodic, and {'unwrapped' if unwrap else 'wrapped around the circular mean'}: {names}"
    print(step[0].upper() + step[1:])
    return derive(series, np.where(jumps, moved.values, series.values), step)
