"""Densities and entropies of samples, by binning them on a grid and smoothing with a Gaussian.

The widths of the kernels, in nodes of the grid, are those of GROMACS' draft of g_fca.
"""

import math
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .. import _compiled
from .._support.products import unthreaded_product
from .._support.threads import thread_map
from .._support.types import Array

_AMPLE = 20000  # from this many frames on, the kernels have their least width


class Grid(NamedTuple):
    """An axis of `size` nodes, smoothed by a Gaussian of `sigma` nodes that is cut to `taps` nodes."""

    size: int
    sigma: float
    taps: int

    def place(self, samples: Array) -> tuple[Array, Array, Array, Array]:
        """Each sample's node below it and its fraction of the way on; the first node; and the spacing.

        Every row of `samples` gets an axis that covers it, with room for half a kernel at both ends.
        """
        low = samples.min(axis=-1, keepdims=True)
        span = samples.max(axis=-1, keepdims=True) - low
        margin = span * (math.ceil(self.taps / 2) / self.size)
        first, spacing = low - margin, (span + 2 * margin) / self.size
        position = samples - first
        position *= 1 / spacing
        node = position.astype(np.intp)
        position -= node
        return node, position, first, spacing


def _grid(size: int, sigma: float, cut: float) -> Grid:
    return Grid(size, sigma, math.ceil(cut * sigma) | 1)


def line_grid(n_frames: int) -> Grid:
    """The grid for the entropy of one mode."""
    return _grid(200, 5 * (1 + math.log10(math.ceil(_AMPLE / n_frames))), 7)


def information_grid(n_frames: int) -> Grid:
    """Either axis of the grid for the information that two modes share."""
    return _grid(100, 1 + 2 * math.log(math.ceil(_AMPLE / n_frames)), 14)


def surface_grid(n_frames: int) -> Grid:
    """Either axis of the grid for a free-energy surface, which is smoothed less."""
    return _grid(100, 1 + math.log10(math.ceil(_AMPLE / n_frames)), 7)


@lru_cache(maxsize=8)
def _taps(grid: Grid) -> Array:
    """The centred kernel, which sums to 1."""
    taps = np.exp(-0.5 * ((np.arange(grid.taps) - grid.taps // 2) / grid.sigma) ** 2)
    return np.asarray(taps / taps.sum())


@lru_cache(maxsize=8)
def _smoother(grid: Grid) -> Array:
    """The symmetric matrix that convolves with the kernel."""
    half = grid.taps // 2
    apart = np.subtract.outer(np.arange(grid.size), np.arange(grid.size))
    return np.where(np.abs(apart) <= half, _taps(grid).take(half + apart, mode="clip"), 0)


def cell_moments(cells: Array, first: Array, second: Array, n_cells: int) -> Array:
    """(4, cells): the number of samples in each cell, and their sums of both values and of the product."""
    if not _compiled.enabled:
        return np.array([np.bincount(cells, each, n_cells) for each in (None, first, second, first * second)])
    sums = np.zeros((n_cells, 4))
    _compiled.kernels.cell_moments(*_for_kernel(cells, first, second), sums)
    return sums.T


def _for_kernel(cells: Array, first: Array, second: Array) -> tuple[Array, Array, Array]:
    return np.ascontiguousarray(cells, np.int64), np.ascontiguousarray(first), np.ascontiguousarray(second)


def entropies(rows: Array, grid: Grid, shares: Array | None = None) -> Array:
    """Minus the mean log density at the samples in each row. `shares` weights the columns, and sums to 1."""
    densities, spacings = _line_densities(rows, grid, shares)
    logs = np.log(densities, out=densities)
    return np.log(spacings) - (logs.mean(axis=1) if shares is None else logs @ shares)


def _line_densities(rows: Array, grid: Grid, shares: Array | None) -> tuple[Array, Array]:
    """The density at each sample, as a share for each node; and the spacing of each row's nodes."""
    if _compiled.enabled:
        found, rows = (np.empty(rows.shape), np.empty(len(rows))), np.ascontiguousarray(rows, np.float64)
        _compiled.kernels.line_densities(
            rows, np.empty(0) if shares is None else shares, _taps(grid), grid.size, *found
        )
        return found
    node, fraction, _, spacing = grid.place(rows)
    if len(rows) > 1:
        node += grid.size * np.arange(len(rows))[:, None]
    nodes, total = node.ravel(), len(rows) * grid.size
    if shares is None:
        whole = np.bincount(nodes, minlength=total) / rows.shape[1]
        onward = np.bincount(nodes, fraction.ravel(), total) / rows.shape[1]
    else:
        whole = np.bincount(nodes, np.concatenate([shares] * len(rows)), total)
        onward = np.bincount(nodes, (fraction * shares).ravel(), total)
    binned = whole - onward
    binned[1:] += onward[:-1]
    smooth = (binned.reshape(len(rows), -1) @ _smoother(grid)).ravel()
    fraction *= (smooth[1:] - smooth[:-1]).take(node)
    fraction += smooth.take(node)
    return fraction, spacing[:, 0]


def entropy(samples: Array) -> float:
    """The entropy of one mode, in nats."""
    return float(entropies(samples[None], line_grid(len(samples)))[0])


def _smooth_plane(grid: Grid, cells: Array, down: Array, across: Array) -> Array:
    """The share of the samples at each node, from their cells and their fractions along both axes."""
    whole, first, second, both = cell_moments(cells, down, across, grid.size**2).reshape(4, grid.size, -1)
    binned = whole - first - second + both
    binned[1:] += (first - both)[:-1]
    binned[:, 1:] += (second - both)[:, :-1]
    binned[1:, 1:] += both[:-1, :-1]
    return unthreaded_product(_smoother(grid), unthreaded_product(_smoother(grid), binned.T).T) / len(cells)


def _plane_entropy(grid: Grid, cells: Array, down: Array, across: Array) -> float:
    """The entropy of two modes, with the spacings of the grid as units."""
    smooth = np.ascontiguousarray(_smooth_plane(grid, cells, down, across))
    if _compiled.enabled:
        _compiled.kernels.plane_densities(
            *_for_kernel(cells, down, across), smooth, found := np.empty(len(cells))
        )
        return -float(np.log(found, out=found).mean())
    smooth = smooth.ravel()
    slope = np.diff(smooth)
    near = smooth.take(cells) + across * slope.take(cells)
    far = smooth[grid.size :].take(cells) + across * slope[grid.size :].take(cells)
    far -= near
    far *= down
    far += near
    return -float(np.log(far, out=far).mean())


def pairwise_information(rows: Array, seed: int | None) -> Array:
    """H(a, shuffled b) - H(a, b) for every two rows; the shuffle cancels most of the grid's bias."""
    grid = information_grid(rows.shape[1])
    node, fraction, _, _ = grid.place(rows)
    order = np.random.default_rng(seed).permutation(rows.shape[1])
    shuffled_node, shuffled_fraction = node.take(order, axis=1), fraction.take(order, axis=1)

    def shared(pair: tuple[int, int]) -> float:
        a, b = pair
        start = node[a] * grid.size
        apart = _plane_entropy(grid, start + shuffled_node[b], fraction[a], shuffled_fraction[b])
        return apart - _plane_entropy(grid, start + node[b], fraction[a], fraction[b])

    information = np.zeros((len(rows),) * 2)
    information[np.triu_indices(len(rows), 1)] = list(thread_map(shared, combinations(range(len(rows)), 2)))
    return information + information.T


def surface(pair: Array) -> tuple[Array, Array, Array]:
    """The nodes of both axes, and -ln(p / max p) at them, which is NaN away from all samples."""
    grid = surface_grid(pair.shape[1])
    node, fraction, first, spacing = grid.place(pair)
    smooth = _smooth_plane(grid, node[0] * grid.size + node[1], fraction[0], fraction[1])
    lone = _smoother(grid)[0, 0] ** 2 / pair.shape[1]  # the peak that a single sample makes
    x, y = first + spacing * np.arange(grid.size)
    return x, y, np.log(smooth.max() / np.where(smooth > lone / 4, smooth, np.nan))
