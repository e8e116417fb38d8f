"""What a command writes and prints. No input is ever replaced, and an old output is kept as a backup."""

import os
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._support.files import back_up, same_file, whole_file
from .._support.messages import warn
from .._support.progress import waiting
from ._flags import range_options
from ._inputs import input_paths

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff")
MOST_LINES = 12


class Outputs:
    """The files of one command, checked before any work is done."""

    def __init__(self, args: Namespace, *tables: str | None, others: Sequence[str | None] = ()) -> None:
        from ..tables._source import format_by_name

        self._args, self._format = args, getattr(args, "to", None)
        tables = (args.output, *tables)
        self.picture = getattr(args, "plot", None)
        if self.picture == "":
            self.picture = str(Path(args.output.removesuffix(".gz")).with_suffix(".png"))
        if self.picture and Path(self.picture).suffix.lower() not in _PICTURES:
            raise ValueError(f"Cannot draw into {self.picture}: give --plot a .png, .pdf or .svg file.")
        taken = dict.fromkeys(input_paths(args), "an input")
        for path in filter(None, (*tables, *others, self.picture)):
            for other, role in taken.items():
                if same_file(path, other):
                    raise ValueError(f"Cannot write {path}: it is {role} of this command. Give another name.")
            taken[path] = "another output"
            if os.path.isdir(path) or not Path(path).resolve().parent.is_dir():
                cause = "it is a folder" if os.path.isdir(path) else f"there is no folder {Path(path).parent}"
                raise OSError(f"Cannot write {path}: {cause}. Give a file in a folder that exists.")
            if path in tables and not self._format and format_by_name(Path(path)) in (None, "edr"):
                raise ValueError(f"Cannot write {path}: use the suffix .xvg, .csv, .tsv, .dat, .txt or .npz.")

    @contextmanager
    def replacing(self, path: str) -> Iterator[None]:
        backup = None if self._args.overwrite else back_up(path)
        try:
            with waiting(f"writing {path}"):
                yield
        except BaseException:
            if backup is not None:  # the file itself is still there
                backup.unlink()
            raise
        print(f"Wrote {path}" + (f"; the old one is now {backup}" if backup else ""))

    def write(self, series: Any, path: str | None = None, **options: Any) -> None:
        from ..tables import write_series

        path, command = path or self._args.output, shlex.join(["mdacorrel", *self._args.words])
        with self.replacing(path):
            write_series(
                series,
                path,
                format=self._format,
                errors=not self._args.no_errors,
                comments=command,
                **options,
            )

    def draw(self, *panels: Any) -> None:
        """Save a figure with a panel for each result that is not None, if --plot was given."""
        if self.picture:
            from matplotlib.figure import Figure

            results = [panel for panel in panels if panel is not None]
            figure = Figure(figsize=(5.6 * len(results), 4.2), layout="constrained")
            for result, ax in zip(results, figure.subplots(1, len(results), squeeze=False)[0], strict=True):
                result.plot(ax=ax)
            self.save(figure)

    def save(self, figure: Any) -> None:
        assert self.picture
        with self.replacing(self.picture), whole_file(self.picture) as draft:
            figure.savefig(draft, dpi=150)


def print_lines(lines: Sequence[object], count: int) -> None:
    """Print the first few of `count` results."""
    print(*lines[:MOST_LINES], sep="\n")
    if count > MOST_LINES:
        print(f"... and {count - MOST_LINES} more")


def print_estimate(args: Namespace, estimate: Callable[..., Any], correlation: Any, **options: Any) -> Any:
    """Print a number drawn from a correlation function, for its first members, and return it if there is one.

    The function is worth having even where no number can be drawn from it, unless a range was asked for.
    """
    chosen = range_options(args)
    shown = correlation[:, :MOST_LINES, :] if correlation.n_members > MOST_LINES else correlation
    try:
        with waiting("estimating"):
            found = estimate(shown, **options, **chosen)
    except ValueError as error:
        if chosen:
            raise
        warn(str(error))
        return None
    print_lines(found if isinstance(found, tuple) else [found], correlation.n_members)
    return None if isinstance(found, tuple) else found


def describe(correlation: Any) -> None:
    unit = correlation.time_unit
    spacing = (
        f"{correlation.dt:g} {unit} apart"
        if correlation.is_even
        else f"up to {correlation.times[-1]:g} {unit}"
    )
    print(f"{correlation.name}: {len(correlation)} lags, {spacing}")
    print(f"  {correlation.estimator}")


def report_decay(args: Namespace, outputs: Outputs, correlation: Any) -> None:
    """Write a correlation function, print its correlation time, and draw both."""
    from ..relaxation import correlation_time

    describe(correlation)
    outputs.write(correlation)
    time = None
    if correlation.kind != "difference":
        time = print_estimate(args, correlation_time, correlation, method=args.fit, plateau=args.plateau)
    outputs.draw(correlation, time)
