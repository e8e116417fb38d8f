"""Full Correlation Analysis: the orthogonal modes that share the least information."""

from ._fca import full_correlation_analysis
from ._result import FCAModes, Modes

__all__ = ["FCAModes", "Modes", "full_correlation_analysis"]
