"""What a command writes and prints. No input is ever replaced, and an old output is kept as a backup."""

import itertools
import os
import re
import shlex
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from .._support.conversion import factor
from .._support.files import back_up, same_file, whole_file
from .._support.members import site_of
from .._support.messages import warn
from .._support.progress import waiting
from ._figure import figure_of
from ._files import input_paths
from ._flags import range_options
from ._times import in_time_unit

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff")
_STATE_THEIR_UNIT = ("xvg", "csv", "tsv", "dat")
MOST_LINES, _MOST_ROWS = 12, 400


class Outputs:
    """The files of one command, checked before any work is done, and the way to its `Report`."""

    def __init__(self, args: Namespace, *tables: str | None, others: Sequence[str | None] = ()) -> None:
        from ..tables._source import format_by_name

        self._args, self._format = args, getattr(args, "to", None)
        self._report, numbers = args.report, getattr(args, "numbers", None)
        self.show, self.number = self._report.show, self._report.number
        self._held: dict[str, dict[str, Any]] = {}
        self._panels: dict[int, dict[str | None, Any]] = {}
        if numbers and format_by_name(Path(numbers)) not in _STATE_THEIR_UNIT[1:]:
            raise ValueError(f"Cannot write {numbers}: give --numbers a .csv, .tsv or .dat file.")
        tables, others = (args.output, *tables), (*others, numbers)
        args.outputs = self
        self.picture = getattr(args, "plot", None)
        if self.picture == "":
            self.picture = str(Path(args.output.removesuffix(".gz")).with_suffix(".png"))
        if self.picture and Path(self.picture).suffix.lower() not in _PICTURES:
            raise ValueError(f"Cannot draw into {self.picture}: give --plot a .png, .pdf or .svg file.")
        self._taken = dict.fromkeys(input_paths(args), "an input")
        for path in filter(None, (*tables, *others, self.picture)):
            self._claim(path)
            if os.path.isdir(path) or not Path(path).resolve().parent.is_dir():
                cause = "it is a folder" if os.path.isdir(path) else f"there is no folder {Path(path).parent}"
                raise OSError(f"Cannot write {path}: {cause}. Give a file in a folder that exists.")
            if path in tables and not self._format and format_by_name(Path(path)) in (None, "edr"):
                raise ValueError(f"Cannot write {path}: use the suffix .xvg, .csv, .tsv, .dat, .txt or .npz.")

    def _claim(self, path: str) -> str:
        for other, role in self._taken.items():
            if same_file(path, other):
                raise ValueError(f"Cannot write {path}: it is {role} of this command. Give another name.")
        self._taken[path] = "another output"
        return path

    def each(self, found: Mapping[str, Any]) -> Iterator[Any]:
        """Each selection's analysis in turn. What the loop writes and draws is put together after it."""
        report = self._report
        report.several = len(found) > 1
        for label, each in found.items():
            report.selection = label or None
            if report.several:
                print(f"[ {label} ]")
            yield each
        report.selection, report.several = None, False
        for path, results in self._held.items():
            self._write_several(results, path)
        self.draw()

    def own_file(self, path: str, label: str | None = None) -> str:
        """The name of a file that holds one selection's result: if there are several, with its label."""
        if label is None and not self._report.several:
            return path
        file, packed = Path(path.removesuffix(".gz")), ".gz" * path.endswith(".gz")
        name = f"{file.stem}_{re.sub(r'[^A-Za-z0-9+-]+', '_', label or self._report.selection).strip('_')}"
        names = (f"{file.with_stem(name + (f'_{n}' if n > 1 else ''))}{packed}" for n in itertools.count(1))
        return self._claim(next(name for name in names if self._taken.get(name) != "another output"))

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
        self._report.files.append(path)
        print(f"Wrote {path}" + (f"; the old one is now {backup}" if backup else ""))

    def write(self, result: Any, path: str | None = None, **options: Any) -> None:
        """Write a series or another result, by default to the file of -o."""
        from ..tables import write_series
        from ..tables._source import format_by_name

        path, command = path or self._args.output, shlex.join(["mdacorrel", *self._args.words])
        if self._report.several:
            self._held.setdefault(path, {})[self._report.selection] = result
            return
        if (self._format or format_by_name(Path(path))) in _STATE_THEIR_UNIT:
            unit = self._args.tu
            result = (
                [in_time_unit(x, unit) for x in result]
                if type(result) is list
                else in_time_unit(result, unit)
            )
        with self.replacing(path):
            errors = not self._args.no_errors
            write_series(result, path, format=self._format, errors=errors, comments=command, **options)

    def _write_several(self, results: dict[str, Any], path: str) -> None:
        """Side by side where they are series on one axis, and else in a file each."""
        from ..results import NamedResults
        from ..tables._source import format_by_name
        from ..timeseries import TimeSeries

        axes = {x.times.tobytes() if isinstance(x, TimeSeries) else label for label, x in results.items()}
        if format_by_name(Path(path)) == "npz":
            self.write(NamedResults(results), path)
        elif len(axes) == 1 and isinstance(axes.pop(), bytes):
            self.write([x.rename(f"{label}: {x.name}") for label, x in results.items()], path)
        else:
            for label, result in results.items():
                self.write(result, self.own_file(path, label))

    def write_numbers(self) -> None:
        """Write what has been reported, if --numbers was given."""
        if path := getattr(self._args, "numbers", None):
            from ._numbers import Numbers

            self._format = None
            self.write(Numbers(tuple(self._report.records)), path)

    def draw(self, *panels: Any) -> None:
        """Save a figure with a panel for each result that is not None, if --plot was given."""
        several = self._report.several
        for at, panel in enumerate(panels):
            if panel is not None:
                self._panels.setdefault(at, {})[self._report.selection if several else None] = panel
        if self.picture and self._panels and not several:
            drawn, self._panels = [panel for _, panel in sorted(self._panels.items())], {}
            with waiting("drawing"):
                self.save(figure_of(drawn, self._args.tu, self._report.warnings))

    def save(self, figure: Any) -> None:
        assert self.picture
        with self.replacing(path := self.own_file(self.picture)), whole_file(path) as draft:
            figure.savefig(draft, dpi=150)


def print_lines(lines: Sequence[object], count: int) -> None:
    """Print the first few of `count` results."""
    print(*lines[:MOST_LINES], sep="\n")
    if count > MOST_LINES:
        print(f"... and {count - MOST_LINES} more")


def _where_possible(estimate: Callable[[Any], Any], correlation: Any) -> Any:
    """The estimate of each member, less those few that have none."""

    def works(member: int) -> bool:
        with warnings.catch_warnings(action="ignore"), suppress(ValueError):
            return estimate(correlation[:, [member], :]) is not None
        return False

    try:
        return estimate(correlation)
    except ValueError as error:
        count = correlation.n_members
        if count < 3 or len(kept := list(filter(works, range(count)))) < 2:
            raise
        warn(f"{error} That leaves out {count - len(kept)} of the {count} members.")
        return estimate(correlation[:, kept, :])


def print_estimate(args: Namespace, estimate: Callable[..., Any], correlation: Any, **options: Any) -> Any:
    """Print a number drawn from a correlation function, or one for each member, and return it.

    The function is worth having even where no number can be drawn from it, unless a range was asked for.
    """
    chosen = range_options(args)
    count = correlation.n_members
    shown = correlation if count <= _MOST_ROWS or args.report.wants_all else correlation[:, :MOST_LINES, :]
    try:
        with waiting("estimating"):
            found = _where_possible(partial(estimate, **options, **chosen), shown)
    except ValueError as error:
        if chosen:
            raise
        warn(str(error))
        return None
    args.report.show(found, lines=count <= MOST_LINES and site_of(correlation.members[0]) is None)
    if shown is not correlation:
        print(f"... and {count - MOST_LINES} more, which --numbers FILE gives")
    return found if shown is correlation else None


def time_in(args: Namespace, time: float, unit: str) -> tuple[float, str]:
    """A time and its unit, as -tu asks."""
    return (time * factor(unit, args.tu), args.tu) if unit == "ps" else (time, unit)


def describe(args: Namespace, correlation: Any) -> None:
    even = correlation.is_even
    time, unit = time_in(args, correlation.dt if even else correlation.times[-1], correlation.time_unit)
    spacing = f"{time:g} {unit} apart" if even else f"up to {time:g} {unit}"
    print(f"{correlation.name}: {len(correlation)} lags, {spacing}")
    print(f"  {correlation.estimator}")


def report_decay(args: Namespace, outputs: Outputs, correlation: Any) -> None:
    """Write a correlation function, print its correlation time, and draw both."""
    from ..relaxation import correlation_time

    describe(args, correlation)
    outputs.write(correlation)
    time = None
    if correlation.kind != "difference":
        time = print_estimate(args, correlation_time, correlation, method=args.fit, plateau=args.plateau)
    outputs.draw(correlation, time)
