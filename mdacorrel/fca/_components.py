"""The principal components that FCA starts from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from ..covariance._matrix import NULL
from ..covariance._moments import Moments


@dataclass(frozen=True, eq=False)
class Components:
    """Principal `axes` as rows, about a `mean` of shape (members, components).

    `roots` multiply the columns, unless they are None.
    """

    axes: Array
    mean: Array
    roots: Array | None

    @classmethod
    def of_rows(cls, values: Array, roots: Array | None, most: int) -> tuple[Components, Array]:
        """The components of `values`, which are overwritten, and the projections ``(modes, frames)``."""
        table = values.reshape(len(values), -1)
        first = table[0].copy()
        table -= first  # a constant column stays exactly 0
        offset = table.mean(axis=0)
        table -= offset
        if roots is not None:
            table *= roots
        if table.shape[1] > len(table):  # the products of the frames are the smaller matrix
            axes = np.linalg.qr(table.T @ _leading(table @ table.T, most).T)[0].T
        else:
            axes = _leading(table.T @ table, most)
        axes = axes * signs(axes)
        return cls(axes, (first + offset).reshape(values.shape[1:]), roots), axes @ table.T

    @classmethod
    def of_moments(cls, moments: Moments, n_members: int, roots: Array | None, most: int) -> Components:
        """The components of rows that were not kept."""
        weights = 1.0 if roots is None else np.outer(roots, roots)
        axes = _leading(moments.products * weights, most)
        return cls(axes * signs(axes), moments.mean.reshape(n_members, -1), roots)

    def project(self, table: Array) -> Array:
        """The projections ``(frames, modes)`` of a table ``(frames, columns)``."""
        return (table - self.mean.ravel()) @ (self.axes if self.roots is None else self.axes * self.roots).T


def _leading(products: Array, most: int) -> Array:
    """The eigenvectors of the largest eigenvalues as rows, without null ones. `products` is overwritten."""
    from scipy.linalg import eigh

    size = len(products)
    values, vectors = eigh(products.T, subset_by_index=(max(size - most, 0), size - 1), overwrite_a=True)
    if values[-1] <= 0:
        raise ValueError("The series is constant, so it has no modes. Check the selection and the frames.")
    return np.ascontiguousarray(vectors[:, values > NULL * values[-1]].T[::-1])


def signs(modes: Array) -> Array:
    """A column of the signs of each row's largest element."""
    return np.sign(np.take_along_axis(modes, np.abs(modes).argmax(axis=1)[:, None], axis=1))
