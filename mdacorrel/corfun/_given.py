"""The correlation function that an argument stands for: itself, or that of the vectors given."""

from typing import Any

import numpy as np

from .._support.types import Array, SeriesLike
from ..relaxation._curves import as_function, with_clock
from ..timeseries import TimeSeries
from ..timeseries._interface import require_finite
from ._correlate import correlate
from ._result import Correlation


def function_of(source: SeriesLike, dt: float | None, **options: Any) -> TimeSeries:
    """A checked function of the lag. A series of vectors is first correlated with these options."""
    series = with_clock(source, dt)
    require_finite(series, "use this function")
    difference = options.get("kind") == "difference"
    if (
        series.n_components > 1
        and series.time_name != "lag"
        and not _holds_functions(series.values, difference)
    ):
        series = correlate(series, **options)
    return as_function(series, None, difference=difference)


def _holds_functions(values: Array, difference: bool) -> bool:
    """Whether columns that would be taken for vectors look like a table of finished functions."""
    if values.shape[1] > 1:
        return False
    if difference:
        return bool(not values[0].any() and values.min() >= 0 and values.any())
    columns = values[:, 0].T
    stands_out = columns[:, 0] > 6 * np.sqrt(np.mean(columns[:, len(values) // 2 :] ** 2, axis=1))
    if len(values) <= 16 or not stands_out.any():
        return False
    # A series with a violent start does that too. But only an autocorrelation has no negative spectrum.
    tapered = columns[stands_out] * np.linspace(1, 0, len(values))
    spectra = 2 * np.fft.rfft(tapered, 2 * len(values)).real - tapered[:, :1]
    return bool((spectra.sum(1) > 0.8 * np.abs(spectra).sum(1)).any())


def unnormalized(function: TimeSeries, of: str) -> TimeSeries:
    """The plain product <a(0).a(t)> in its own unit, however it was normalised."""
    if not isinstance(function, Correlation):
        return function
    if not function._basis.estimator.is_plain_product:
        raise ValueError(
            f"This needs the plain autocorrelation of {of}, but it is the {function.estimator}. "
            "Correlate them without legendre= and kind=."
        )
    return function.renormalize(False)
