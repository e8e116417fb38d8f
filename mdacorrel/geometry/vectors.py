"""Products of 3-vectors."""

import math

import numpy as np

from .. import _compiled
from .._support.types import Array


def empty(shape: tuple[int, ...]) -> Array:
    """Room for vectors, of shape (*shape, 3), stored one coordinate after the other."""
    return np.empty((3, *shape)).transpose(*range(1, len(shape) + 1), 0)


def planes(vectors: Array) -> Array:
    """(frames, ..., 3) as the compiled kernels take it: (3, frames, n), and a view if it is from `empty`."""
    flat = vectors.reshape(len(vectors), math.prod(vectors.shape[1:-1]), 3).transpose(2, 0, 1)
    fits = flat.dtype == np.float64 and flat.flags.aligned and (flat.strides[2] == 8 or flat.shape[2] == 1)
    return flat if fits else np.array(flat, np.float64, order="C")


def copy_into(out: Array, values: Array) -> None:
    """``out[...] = values``, and quick for values that are stored one coordinate after the other."""
    if values.ndim != 3 or values.strides[2] <= values.strides[1]:
        out[...] = values
    elif _compiled.enabled and values.shape == out.shape and out.shape[2] == 3 and out.flags.c_contiguous:
        _compiled.kernels.interleave(planes(values), out)
    else:
        for axis in range(values.shape[2]):
            out[..., axis] = values[..., axis]


def take(vectors: Array, index: Array) -> Array:
    """``vectors[:, index]``, stored one coordinate after the other."""
    return np.moveaxis(np.moveaxis(vectors, -1, 0).take(index, axis=2, mode="wrap"), 0, -1)


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def norm(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def cross(a: Array, b: Array) -> Array:
    result = empty(np.broadcast_shapes(a.shape, b.shape)[:-1])
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        np.multiply(a[..., j], b[..., k], out=result[..., i])
        result[..., i] -= a[..., k] * b[..., j]
    return result


def transform(vectors: Array, matrices: Array) -> Array:
    """Row vectors (frames, ..., 3) times each frame's matrix (frames, 3, 3)."""
    result = empty(vectors.shape[:-1])
    rows = (len(vectors), -1, 3)
    np.matmul(
        matrices.swapaxes(1, 2), vectors.reshape(rows).swapaxes(1, 2), out=result.reshape(rows).swapaxes(1, 2)
    )
    return result


def center(points: Array, weights: Array | None = None) -> Array:
    """The weighted mean of (frames, atoms, 3), of shape (frames, 1, 3)."""
    if weights is None:
        return points.mean(1, keepdims=True)
    return np.einsum("fai,a->fi", points, weights / weights.sum())[:, None]


def central_moments(points: Array, weights: Array, others: Array | None = None) -> tuple[Array, Array]:
    """Weighted means over (frames, atoms, 3), with d an atom's offset from the centre.

    The first is of d². The second (frames, 3, 3) is of d times each atom's vector in `others`, if given.
    """
    shares = np.asarray(weights, np.float64) / weights.sum(dtype=np.float64)
    columns = np.zeros((0, len(shares))) if others is None else np.ascontiguousarray(others.T * shares)
    products = np.zeros((len(points), 3, 3))
    if _compiled.enabled:
        _compiled.kernels.central_moments(
            planes(points), shares, columns, squares := np.empty(len(points)), products
        )
        return squares, products
    offsets = points - center(points, weights)
    return dot(offsets, offsets) @ shares, products if others is None else offsets.swapaxes(1, 2) @ columns.T


def weighted_sums(vectors: Array, weights: Array, starts: Array) -> Array:
    """The `run_sums` of (frames, atoms, 3), with a weight for each atom."""
    if not _compiled.enabled or vectors.shape[2] != 3:
        return run_sums(vectors * weights[:, None], starts)
    sums = empty((len(vectors), len(starts)))
    weights, starts = np.ascontiguousarray(weights, np.float64), np.ascontiguousarray(starts, np.int64)
    _compiled.kernels.weighted_sums(planes(vectors), weights, starts, planes(sums))
    return sums


def run_sums(values: Array, starts: Array) -> Array:
    """Sums over runs of axis 1 that begin at `starts`, such as the atoms of each molecule."""
    size = values.shape[1] // len(starts)
    if size <= 8 and np.array_equal(starts, np.arange(0, values.shape[1], size)):
        total = values[:, ::size].copy(order="K")  # a solvent: far quicker than reduceat
        for offset in range(1, size):
            total += values[:, offset::size]
        return total
    return np.add.reduceat(values, starts, axis=1)


def unit(a: Array) -> Array:
    """Each vector over its length. Zero stays zero."""
    length = norm(a)[..., None]
    return np.asarray(a / np.where(length == 0, 1, length))


def largest(values: Array) -> float:
    """The largest absolute value, without a copy."""
    return float(max(values.max(), -values.min()))
