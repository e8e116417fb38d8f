"""Correlation times and the errors of means."""

from ._blocks import BlockError, block_error, effective_sample_size
from ._estimate import Estimate
from ._times import correlation_time

__all__ = ["BlockError", "Estimate", "block_error", "correlation_time", "effective_sample_size"]
