"""How long the steps of some paths are, which shows whether they could be followed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import _compiled
from .._support.types import Array
from .vectors import largest

_SAMPLE = 4000  # steps from which the typical one is taken


@dataclass(frozen=True, eq=False)
class Strides:
    """The longest step and a typical one, along each of some axes."""

    longest: Array
    typical: Array

    @classmethod
    def of(cls, steps: Array) -> Strides:
        """From (frames, members, axes)."""
        if (
            _compiled.enabled
            and steps.shape[1] > 16
            and steps.dtype == np.float64
            and steps[0].flags.c_contiguous
        ):
            _compiled.kernels.largest(steps.reshape(len(steps), -1), each := np.zeros(steps[0].size))
            longest = np.array([column.max() for column in each.reshape(steps.shape[1:]).T])
        elif steps.shape[1] > 16:
            longest = np.maximum(steps.max(0), -steps.min(0)).max(0)
        else:
            longest = np.array([largest(steps[..., axis]) for axis in range(steps.shape[2])])
        sample = steps[-1 - _SAMPLE // steps.shape[1] :, :: 1 + steps.shape[1] // _SAMPLE]
        return cls(longest, np.median(np.abs(sample), axis=(0, 1)))

    def __or__(self, other: Strides | None) -> Strides:
        if other is None:
            return self
        return Strides(np.maximum(self.longest, other.longest), np.maximum(self.typical, other.typical))
