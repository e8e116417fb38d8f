"""Type names shared by the package."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
SeriesLike: TypeAlias = Any
"""A TimeSeries, a plain array, or a finished analysis."""
