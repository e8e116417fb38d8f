"""What a reader of text is asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .._support.messages import warn
from ..timeseries._from_table.table import Table, Wishes

Run = int | str | Sequence[int] | None


@dataclass(frozen=True)
class Request:
    """The file, and the keywords of `read_series` that bear on how it is parsed."""

    path: Path
    wishes: Wishes
    run: Run = None
    dataset: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    skip_rows: int = 0
    sought: tuple[str, ...] = ()
    """Names of columns that are wanted, for a file that holds several tables."""

    def runs(self, count: int) -> list[int]:
        """Which of the file's `count` runs to read."""
        if isinstance(self.run, str) and self.run == "all":
            return list(range(count))
        numbers = (
            [-1]
            if self.run is None
            else self.run
            if isinstance(self.run, list | tuple | range)
            else [self.run]
        )
        if not numbers or not all(hasattr(n, "__index__") and not isinstance(n, bool) for n in numbers):
            raise ValueError(f'run must be a number from 0, a list of them, or "all"; not {self.run!r}.')
        chosen = [int(number) for number in numbers]  # type: ignore[arg-type]
        if not all(-count <= number < count for number in chosen):
            held = (
                "one run only. Leave run= out"
                if count == 1
                else f"{count} runs. Give run= from 0 to {count - 1}"
            )
            raise ValueError(f"{self.path} holds {held}.")
        return [number % count for number in chosen]

    def runs_of(self, sizes: Sequence[int]) -> list[int]:
        """As `runs`, with a warning if the last run is taken by default and is only a scrap of the file."""
        if self.run is None and 10 * sizes[-1] < sum(sizes):
            warn(
                f"{self.path}: the last of its {len(sizes)} runs is read, which is under a tenth of it all. "
                f'The longest is run={sizes.index(max(sizes))}, and run="all" joins them.'
            )
        return self.runs(len(sizes))


class Reader(NamedTuple):
    """How to know one program's output by its first lines, and how to read it."""

    name: str
    recognises: Callable[[str], object]
    read: Callable[[bytes, Request], Table]
    has_runs: bool = False
    has_sets: bool = False
