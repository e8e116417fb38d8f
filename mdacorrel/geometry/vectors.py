"""Products of 3-vectors."""

import numpy as np

from .._support.types import Array


def empty(shape: tuple[int, ...]) -> Array:
    """Room for vectors, of shape (*shape, 3), stored one coordinate after the other."""
    return np.empty((3, *shape)).transpose(*range(1, len(shape) + 1), 0)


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
