"""`TimeSeries`, the operations of CORREL's MANTIME, and the reports that they return."""

from ._angles import Transitions
from ._reports import Fluctuations, OrderParameters, Oscillations, PolynomialFit, Summary
from ._series import TimeSeries, as_series

__all__ = [
    "Fluctuations",
    "OrderParameters",
    "Oscillations",
    "PolynomialFit",
    "Summary",
    "TimeSeries",
    "Transitions",
    "as_series",
]
