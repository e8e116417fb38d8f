"""What the estimators need to know of a function that was measured. `Correlation` provides it."""

from __future__ import annotations

from dataclasses import dataclass

from .._support.types import Array
from ..timeseries import TimeSeries


@dataclass(frozen=True)
class Sampling:
    """The data behind a function."""

    n_frames: int
    """In steps of the function's lag, summed over replicas."""
    n_members: int


class Measured(TimeSeries):
    """A function of the lag that knows the data behind it."""

    @property
    def kind(self) -> str:
        raise NotImplementedError

    @property
    def error_source(self) -> str | None:
        raise NotImplementedError

    def jackknife(self) -> Array:
        raise NotImplementedError

    def _sampling(self) -> Sampling:
        raise NotImplementedError
