"""Fluctuations that all members share, such as a liquid's temperature. Their scatter does not show these.

How far the members move in 4, 16, 64, ... frames is summed by block of time and group of members, from
origins that far apart, which costs little. What the groups have in common from block to block is a variance
that the members' own leaves out.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support.threads import thread_map
from .._support.types import Array
from ._partials import Partials
from ._plan import Plan

_BLOCKS = 32
_RATIO = 4
_CHANCE = 0.005  # of widening the error of independent members
_OVERLAP = 1.5  # origins a lag apart leave so many times the variance of a walk that all origins do
_LASTING = 3  # the growth of the shared variance over 4 merged blocks that shows no end; 4 at most
_MATTERS = 1.5
_WIDEST = 1000
_SHORT = 1024  # frames: fewer are probed at lag 1 too, as the other lags have few origins
_COPIES = 4  # of the members in hand, that the work takes at most


def _scales(plan: Plan) -> list[int]:
    """The lags that are probed; none if the error is not left to us, or is not from members."""
    even = plan.stride == 1 and plan.span == plan.n_frames
    if plan.estimator.errors != "auto" or plan.source != "members" or not even:
        return []
    longest = min(plan.n_lags - 1, (plan.end - 1) // _BLOCKS)
    scales = [_RATIO**power for power in range(32) if _RATIO**power <= longest]
    return scales[plan.end >= _SHORT :] or scales


def motion(
    plan: Plan,
    values: Array,
    mean: Array | None,
    origins: range,
    first_member: int = 0,
    inside: Array | None = None,
) -> Array:
    """(2, scales, blocks, groups): weighted sums of squared moves, and of the weights. Those of tiles add up.

    The arguments are as for `Plan.accumulate`. A move is the change of a series; but for steps, and for a
    plain product, whose integral is the diffusion of a path, it is the sum over the frames. It counts if the
    member is `inside` at its start.
    """
    scales, edges = _scales(plan), plan.member_edges
    total = np.zeros((2, len(scales), _BLOCKS, len(edges) - 1))
    if not scales:
        return total
    values = values[: len(origins) + scales[-1]]
    summed = plan.steps or plan.estimator.is_plain_product

    def work(columns: slice) -> Array:
        assert plan.weights is not None
        some, moves = np.zeros(total.shape), values[1:, columns]
        members = np.arange(values.shape[1])[columns] + first_member
        groups = np.searchsorted(edges, members, "right") - 1
        own = slice(groups[0], groups[-1] + 1)
        weights = (groups[:, None] == np.arange(own.start, own.stop)) * plan.weights[members, None]
        by_column = np.repeat(weights, values.shape[2], axis=0)
        size, start = 1, origins.start  # of `moves`: the frames in each, and the origin of the first
        for level, scale in enumerate(scales):
            first = -(-origins.start // scale) * scale
            if summed:
                moves, count = moves[(first - start) // size :], scale // size
                moves = moves[: len(moves) - len(moves) % count].reshape(-1, count, len(by_column))
                moves, size, start = np.ones(count) @ moves, scale, first  # much quicker than sum()
                own_moves = moves if mean is None else moves - scale * mean[columns].ravel()
            else:
                own_moves = np.diff(values[first - origins.start :: scale, columns], axis=0)
                if plan.estimator.kind == "dihedral":
                    own_moves = np.sin(own_moves * (plan.radians / 2))
            times = np.arange(first, origins.stop, scale)[: len(own_moves)]
            squares = np.square(own_moves[: len(times)], dtype=np.float64).reshape(-1, len(by_column))
            counts = np.broadcast_to(weights.sum(0), (len(times), weights.shape[1]))
            if inside is not None:
                counted = inside[times - origins.start, columns]
                squares, counts = squares * np.repeat(counted, values.shape[2], axis=1), counted @ weights
            blocks, starts = np.unique(times * _BLOCKS // plan.end, return_index=True)
            some[:, level, blocks, own] = np.add.reduceat([squares @ by_column, counts], starts, axis=1)
        return some

    width = max(1, plan.working_bytes // (8 * _COPIES * values[:, 0].size))
    return sum(thread_map(work, [slice(at, at + width) for at in range(0, values.shape[1], width)]), total)


def widened(plan: Plan, parts: Partials, moved: Array) -> Partials:
    """The parts, with the factor for their error if the whole run's `motion` shows that one is needed."""
    scales = _scales(plan)
    if not scales or parts.source != "members":
        return parts
    chances, factors, growth = np.transpose([_shared(*level) for level in moved.swapaxes(0, 1)])
    if not chances.min() < _CHANCE / len(scales):
        return parts
    lags = np.maximum(plan.lags[: parts.sums.shape[1]], 1)
    lasting = bool(factors.max() > _MATTERS and growth[chances.argmin()] > _LASTING)
    return replace(parts, widening=np.interp(np.log(lags), np.log(scales), factors), shares_slowly=lasting)


def _shared(sums: Array, counts: Array) -> tuple[float, float, float]:
    """The chance that independent groups look so alike, the factor, and how it grows with the blocks."""
    from scipy.special import chdtrc

    sums, counts = (each[:, counts.any(0)] for each in (sums, counts))
    if (n_groups := sums.shape[1]) < 3:
        return 1.0, 1.0, 1.0
    excess = sums - counts * (sums.sum(0) / counts.sum(0))
    if np.abs(excess).max() <= 1e-5 * sums.max():  # steady motion, and rounding
        return 1.0, 1.0, 1.0
    products, pairs = excess.T @ excess, ~np.eye(n_groups, dtype=bool)
    # Blocks that are alike for a while, or rare events, leave fewer degrees of freedom than there are blocks.
    own = products.diagonal().mean() ** 2
    freedom = own / max(products[pairs].var(), own / (_BLOCKS - 1))
    chance = chdtrc(freedom, freedom * max(products.sum(), 0) / products.trace())

    def common(merged: int) -> float:
        """The variance of the total that comes from what the groups have in common."""
        blocks = excess.reshape(-1, merged, n_groups).sum(1)
        return float((blocks.T @ blocks)[pairs].mean() * n_groups**2 * len(blocks) / (len(blocks) - 1))

    scatter = n_groups * np.var(sums.sum(0) - counts.sum(0) * (sums.sum() / counts.sum()), ddof=1)
    short, middle, long = (max(common(merged), 1e-300) for merged in (1, 2, 4))
    shared = _OVERLAP * max(middle, long)
    factor = np.sqrt(1 + shared / max(scatter, shared / _WIDEST**2))
    return float(chance), float(factor), long / max(short, long / 8)
