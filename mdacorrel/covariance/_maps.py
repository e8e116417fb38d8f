"""Maps with one coefficient for each pair of atoms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.messages import warn
from .._support.types import Array
from ..plotting._matrices import heat_map
from ..plotting._notes import add_notes
from ..results._as_table import Table, matrix_table
from ..results._base import Result, notes_of


@dataclass(frozen=True, eq=False, repr=False)
class CorrelationMap(Result):
    """A symmetric `matrix` of the coefficient `name`, with 1 on its diagonal and `labels` for its rows.

    Examples
    --------
    >>> Covariance(u.select_atoms("name CA")).run().results.covariance.cross_correlation().plot()
    """

    matrix: Array
    labels: tuple[str, ...]
    name: str
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.matrix, dtype=dtype) if copy else np.asarray(self.matrix, dtype=dtype)

    def __repr__(self) -> str:
        return f"<CorrelationMap: {self.name} of {len(self.labels)} members>"

    def _table(self) -> Table:
        return matrix_table(self.matrix, self.labels)

    def plot(self, ax: Any = None, *, notes: bool = True, **style: Any) -> Any:
        """Draw the map, and return the axes. `style` goes to matplotlib's ``imshow``."""
        signed = self.name == "cross-correlation"
        ax = heat_map(self.matrix, self.labels, title=self.name, limit=1, signed=signed, ax=ax, **style)
        return add_notes(ax, notes_of(self) if notes else ())


def require_motion(moving: Array, labels: Sequence[str], how: str = "") -> None:
    """Refuse items that have no correlation coefficient."""
    if not moving.all():
        raise ValueError(
            f"Member {labels[int(moving.argmin())]!r} does not move{how}, so its correlations are undefined. "
            "Leave it out."
        )


def from_information(
    information: Array,
    dimensions: int,
    labels: Sequence[str],
    name: str,
    assumptions: tuple[str, ...],
    warnings: tuple[str, ...],
) -> CorrelationMap:
    """Generalized correlations from the mutual informations above the diagonal. It gives the warnings."""
    for message in warnings:
        warn(message)
    upper = np.sqrt(-np.expm1(-2 * np.maximum(np.triu(information, 1), 0) / dimensions))
    return CorrelationMap(upper + upper.T + np.eye(len(upper)), tuple(labels), name, assumptions, warnings)


def gaussian_information(matrix: Array, labels: Sequence[str]) -> Array:
    """(ln det C_i + ln det C_j - ln det C_ij) / 2 for the items i < j of a covariance matrix."""
    count = len(labels)
    size = len(matrix) // count
    blocks = matrix.reshape(count, size, count, size).transpose(0, 2, 1, 3)
    variances, axes = np.linalg.eigh(blocks[np.arange(count), np.arange(count)])
    require_motion(variances[:, 0] > 1e-12 * variances[:, -1], labels, " in every direction")
    whiten = axes / np.sqrt(variances)[:, None, :]
    information = np.zeros((count, count))
    for i in range(count - 1):
        # The singular values are the canonical correlations, which stay meaningful where det C_ij is 0.
        canonical = np.linalg.svd(whiten[i].T @ blocks[i, i + 1 :] @ whiten[i + 1 :], compute_uv=False)
        with np.errstate(divide="ignore"):
            information[i, i + 1 :] = -np.log1p(-(np.minimum(canonical, 1) ** 2)).sum(axis=1) / 2
    return information
