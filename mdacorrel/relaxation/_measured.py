"""What the estimators need to know of a function that was measured. `Correlation` provides it."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from .._support.types import Array
from ..timeseries import TimeSeries
from ..timeseries._interface import THINNED

# Lines of a history, which is where a saved function keeps these facts.
FROM_STEPS = "velocities are the steps between frames over the time step"
STARTS_APART = "the start of the run moves more or less than the rest"
WRAPPED = "the positions jump across the periodic boundary"
ZERO_MEANS = "the mean of every series is 0, as if it had been subtracted"
# Steps after which the differences of a path are still that, in another unit or for fewer frames.
_LINEAR = re.compile(
    rf"slice to shape|negative\(|(multiply|add|subtract)\((?!series, series)|divide\(series, (?!series)"
    rf"|{ZERO_MEANS}"
)


def is_derivative(history: Sequence[str], rule: str) -> bool:
    """Whether the series that was correlated is a derivative by this rule, at the function's own step."""
    before = takewhile(lambda line: not line.startswith("correlate:"), history)
    changes = [line for line in before if not _LINEAR.match(line)]
    return changes[-1:] == [f"derivative(rule={rule!r})"] and not _is_thinned(history)


def is_from_steps(history: Sequence[str]) -> bool:
    """Whether the series that was correlated is one of forward differences, at the function's own step."""
    return (FROM_STEPS in history and not _is_thinned(history)) or is_derivative(history, "forward")


def _is_thinned(history: Sequence[str]) -> bool:
    """Whether frames or lags were skipped since the differences were taken."""
    since = takewhile(lambda line: not line.startswith("derivative("), reversed(history))
    return any(line.endswith(THINNED) for line in since)


@dataclass(frozen=True)
class Sampling:
    """The data behind a function."""

    n_frames: int
    """In steps of the function's first lag, summed over the runs."""
    n_runs: int
    n_members: int
    n_columns: int
    """The series that are summed in one member of the function."""
    auto: bool
    plain: bool
    """Whether it is the plain product, of series that may have a mean."""
    centered: bool
    """Whether each run's own mean was removed."""
    starts_apart: bool
    from_steps: bool
    """Whether each value of the series is a mean over its step, as a velocity from positions is."""
    shares_slowly: bool = False
    """Whether the members share a fluctuation that is too slow for its error to be measured."""

    @property
    def run_frames(self) -> float:
        return self.n_frames / self.n_runs


class Measured(TimeSeries, ABC):
    """A function of the lag that knows the data behind it."""

    @property
    @abstractmethod
    def kind(self) -> str: ...

    @property
    @abstractmethod
    def error_source(self) -> str | None: ...

    @abstractmethod
    def _scatter(self) -> tuple[Array, Array | None]:
        """The function without each part in turn; and each lag's factor for what the parts share, if any."""

    @abstractmethod
    def _sampling(self) -> Sampling: ...
