"""How much a series moves in each sixteenth of the run, which shows a start that has not settled.

Sums over members or replicas keep nothing of the order of time, so this is gathered beside them.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .._support.types import Array
from ..relaxation._doubts import first_stands_out
from ._estimator import Estimator

_BLOCKS = 16
_PROBES = 32  # members, spread over all


def activity(
    estimator: Estimator,
    values: Array,
    mean: Array | None,
    origins: range,
    end: int,
    members: tuple[int, int],
    steps: bool,
) -> Array:
    """For each block, the sum of the squares of a series, or of its steps if it is no plain product.

    `values` and their `mean` are from frame ``origins.start`` on, and `members` is the first of them and the
    count of all. The run's origins stop at `end`. With `steps`, the values are steps already.
    """
    sums, every = np.zeros(_BLOCKS), -(-members[1] // _PROBES)
    if not estimator.average or estimator.kind == "dihedral" or estimator.origins == "blocks":
        return sums
    probes = slice(-members[0] % every, None, every)
    edges = (
        np.clip(np.arange(_BLOCKS + 1, dtype=np.int64) * ((end - 1) // _BLOCKS), origins.start, origins.stop)
        - origins.start
    )
    for block, (low, high) in enumerate(pairwise(edges.tolist())):
        moves = values[low + 1 : high + 1, probes]
        if not estimator.is_plain_product and not steps:
            moves = moves - values[low : low + len(moves), probes]
        elif mean is not None and estimator.is_plain_product:
            moves = moves - mean[probes]
        sums[block] = np.einsum("tmc,tmc->", moves, moves, dtype=np.float64)
    return sums


def starts_apart(sums: Array | float, end: int) -> bool:
    """Whether the first block stands out, in the `activity` of a whole run."""
    return end > 4 * _BLOCKS and np.ndim(sums) == 1 and first_stands_out(np.reshape(sums, (-1, 1)))
