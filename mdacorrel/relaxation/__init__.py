"""Correlation times, the errors of means, and the time that a run needs to settle."""

from ._blocks import BlockError, block_error, effective_sample_size
from ._estimate import Estimate
from ._start import equilibration_time
from ._times import correlation_time

__all__ = [
    "BlockError",
    "Estimate",
    "block_error",
    "correlation_time",
    "effective_sample_size",
    "equilibration_time",
]
