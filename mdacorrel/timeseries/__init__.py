"""`TimeSeries`, and the operations of CORREL's MANTIME."""

from ._series import TimeSeries, as_series

__all__ = ["TimeSeries", "as_series"]
