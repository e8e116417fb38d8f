"""The refining passes, in which the centres stand still until every pattern has been assigned."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _compiled
from .._support.threads import thread_map
from .._support.types import Array
from ._space import Space, wrap


def assign(space: Space, centers: Array, radius: float = np.inf) -> Array:
    """Each pattern's nearest centre, or -1 if none is within `radius`."""
    nearest = partial(space.nearest, centers=centers, radius=radius)
    return np.concatenate(list(thread_map(nearest, space.chunks(_width(space, centers)))))


def _width(space: Space, centers: Array) -> int:
    return max(len(centers) // 2, centers.shape[1] if space.periodic else 4)


def _assign_and_found(
    space: Space, centers: Array, radius: float, make_room: Callable[[int, int], None]
) -> tuple[Array, Array]:
    """Labels and centres, when a pattern that is far from all becomes a centre for those after it."""
    labels, at = np.empty(len(space), np.intp), 0
    while at < len(space):
        nearest = partial(space.nearest, centers=centers, radius=radius)
        for found in thread_map(nearest, space.chunks(_width(space, centers), at)):
            labels[at : at + len(found)] = found
            if found.min() >= 0:
                at += len(found)
                continue
            at += int(found.argmin())
            make_room(len(centers) + 1, at)
            labels[at], centers = len(centers), np.vstack([centers, space.patterns[at]])
            at += 1
            break
    return labels, centers


def _assign_and_isolate(
    space: Space, centers: Array, radius: float, make_room: Callable[[int, int], None]
) -> tuple[Array, Array]:
    """Labels and centres, when each pattern that is far from all becomes a cluster of one."""
    labels = assign(space, centers, radius)
    strays = np.flatnonzero(labels < 0)
    for count, pattern in enumerate(strays, len(centers) + 1):
        make_room(count, int(pattern))
        labels[pattern] = count - 1
    return labels, np.vstack([centers, space.patterns[strays]])


def _means(space: Space, labels: Array, centers: Array, sizes: Array) -> Array:
    """The mean of each cluster, with angles taken on the side of the turn that is nearest its centre."""
    origins = centers if space.periodic else np.zeros(centers.shape)

    def add_up(rows: slice) -> Array:
        own = labels[rows]
        if _compiled.enabled:
            sums = np.zeros(centers.shape)
            _compiled.kernels.add_offsets(*space.for_kernel(rows, origins), own.astype(np.int64), sums)
            return sums
        from scipy.sparse import csc_array

        values = space.offsets(rows, centers.take(own, axis=0)) if space.periodic else space.patterns[rows]
        members = csc_array((np.ones(len(own)), own, np.arange(len(own) + 1)), (len(centers), len(own)))
        return members @ values

    chunks = space.chunks(centers.shape[1] if space.periodic else 4)
    return np.asarray(origins + sum(thread_map(add_up, chunks)) / np.maximum(sizes, 1)[:, None])


def _running_means(space: Space, labels: Array, means: Array) -> None:
    """Make `means` CHARMM's running means of angles, which differ if the members span half a turn."""
    for cluster in np.unique(labels):
        members = space.patterns[labels == cluster]
        spans = np.ptp(wrap(members - means[cluster], space.periods), axis=0)
        for feature in np.flatnonzero((space.periods > 0) & (spans >= space.periods / 2)):
            period, mean = float(space.periods[feature]), 0.0
            for count, angle in enumerate(members[:, feature].tolist(), 1):
                mean += ((angle - mean + period / 2) % period - period / 2) / count
            means[cluster, feature] = mean


def refine(
    space: Space, centers: Array, radius: float, make_room: Callable[[int, int], None], like_charmm: bool
) -> tuple[Array, Array, Array]:
    """The labels, centres and sizes after one pass. New clusters come last; emptied ones have size 0."""
    labels, centers = (_assign_and_isolate if like_charmm else _assign_and_found)(
        space, centers, radius, make_room
    )
    sizes = np.bincount(labels, minlength=len(centers))
    means = _means(space, labels, centers, sizes)
    if like_charmm and space.periodic:
        _running_means(space, labels, means)
    return labels, means, sizes
