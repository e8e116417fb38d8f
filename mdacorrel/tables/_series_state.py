"""A series, a correlation function or a spectrum as a header that JSON can hold and its arrays."""

from typing import Any

import numpy as np

from .._support.members import sites_of, with_sites
from .._support.types import Array
from ..corfun import Correlation
from ..corfun._state import correlation_state, restore_correlation
from ..spectral import Spectrum, as_spectrum
from ..timeseries import TimeSeries
from ..timeseries._interface import Clock, adopt, labels_of


def series_state(series: TimeSeries) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays that hold all of a series."""
    labels = labels_of(series)
    arrays = {"values": series.values, "times": series.times}
    header: dict[str, Any] = {
        "type": "series",
        "labels": {name: labels[name] for name in ("name", "unit", "members", "components", "history")},
        "axis": {"name": series.time_name, "unit": series.time_unit},
        "dt": series.dt if series.is_even else None,
    }
    if isinstance(series, Correlation):
        facts, more = correlation_state(series)
        header |= {"type": "correlation", "correlation": facts}
        arrays |= more
    elif isinstance(series, Spectrum):
        header["type"] = "spectrum"
    if isinstance(series, Correlation | Spectrum):
        arrays["stderr"] = series.stderr.reshape(series.values.shape)
    # These stand apart from the labels, where a reader that does not know them passes them over.
    tables = {name: labels[name].tolist() for name in ("units", "periods") if labels[name] is not None}
    if tables:
        header["columns"] = tables
    if sites := sites_of(labels["members"]):
        header["sites"] = sites
        header["labels"]["members"] = list(map(str, labels["members"]))
    return header, arrays


def restore_series(header: dict[str, Any], arrays: dict[str, Array]) -> TimeSeries:
    """The inverse of `series_state`."""
    values, times, dt = arrays["values"], arrays["times"].astype(np.float64), header["dt"]
    if values.ndim != 3 or values.size == 0 or times.shape != values.shape[:1]:
        raise ValueError(f"there are values of shape {values.shape} for times of shape {times.shape}")
    times.flags.writeable = False
    step, uneven = (np.nan, times) if dt is None else (float(dt), None)
    clock = Clock(len(times), float(times[0]), step, uneven, **header["axis"])
    labels = header["labels"] | header.get("columns", {})
    if "sites" in header:
        labels["members"] = with_sites(labels["members"], header["sites"])
    series = adopt(values, clock, **labels)
    if header["type"] == "spectrum":
        return as_spectrum(series, arrays["stderr"].reshape(values.shape))
    if header["type"] == "correlation":
        return restore_correlation(series, header["correlation"], arrays)
    return series
