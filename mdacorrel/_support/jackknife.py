"""The jackknife: errors from leaving out one part of the data at a time."""

import numpy as np

from .types import Array


def jackknife_error(samples: Array) -> Array:
    """The standard error of a quantity, from its values without each part in turn (axis 0)."""
    return np.asarray(np.sqrt(len(samples) - 1) * np.std(samples, axis=0))
