"""How far a clustering depends on the order of the frames."""

from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from ..results import Result
from ..results._as_table import Column, Table


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Result):
    """Agreement between a clustering and those of the same frames in shuffled orders.

    Attributes
    ----------
    scores
        The adjusted Rand index of each shuffle: 1 for the same partition, about 0 for chance.
    n_clusters
        The number of clusters that each shuffle gave.
    per_cluster
        For each original cluster, the mean over the shuffles of its largest Jaccard index (patterns in
        both over patterns in either) with one of their clusters.

    Examples
    --------
    >>> mc.art2(Dihedral(trp.chi1_selection()).run(), radius=60, angular=True).stability(n_shuffles=3).scores
    """

    scores: Array
    n_clusters: Array
    per_cluster: Array

    @property
    def score(self) -> float:
        """The mean of `scores`."""
        return float(self.scores.mean())

    def _table(self) -> Table:
        return Table(
            [Column("cluster", range(len(self.per_cluster))), Column("jaccard", self.per_cluster)],
            indexed=True,
        )

    def __repr__(self) -> str:
        return (
            f"<Stability: score {self.score:.3f} (lowest {self.scores.min():.3f}) over {len(self.scores)} "
            f"shuffles, with {self.n_clusters.min()} to {self.n_clusters.max()} clusters>"
        )


def count_pairs(first: Array, second: Array, shape: tuple[int, int]) -> Array:
    """How often each label in `first` stands beside each label in `second`."""
    return np.bincount(first * shape[1] + second, minlength=shape[0] * shape[1]).reshape(shape)


def agreement(first: Array, second: Array) -> tuple[float, Array]:
    """The adjusted Rand index of two labellings, and the best Jaccard index of each cluster in the first."""
    table = count_pairs(first, second, (first.max() + 1, second.max() + 1)).astype(np.float64)
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    jaccard = (table / (rows[:, None] + columns - table)).max(axis=1)
    both, one, other, total = (np.sum(n * (n - 1)) for n in (table, rows, columns, rows.sum()))
    if both == one == other:
        return 1.0, jaccard
    chance = one * other / total
    return float((both - chance) / ((one + other) / 2 - chance)), jaccard
