"""The result of a clustering."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.conversion import axis_factor
from .._support.messages import check_count, progress_bar
from .._support.types import Array, SeriesLike
from ..plotting._clusters import membership, scatter
from ..plotting._curves import axis_label
from ..plotting._notes import add_notes
from ..results._as_table import Column, Table
from ..results._base import Result, notes_of
from ..timeseries import TimeSeries
from ..timeseries._columns import side_by_side
from ..timeseries._interface import adopt, clock_of, require_finite
from ._passes import Rules, run_passes
from ._patterns import Features, cut, defined
from ._refine import assign
from ._stability import Stability, agreement, count_pairs


@dataclass(frozen=True, eq=False, repr=False)
class Clusters(Result):
    """What `art2` found. Clusters, frames and columns are numbered from 0.

    As in CORREL's output, `distances`, `std` and `max_distances` are per feature: Euclidean distances
    divided by the square root of `n_features`, whichever way the radius was meant.

    Attributes
    ----------
    labels, distances
        Each pattern's cluster, and its distance from that centre. Their shape is ``(frames,)``, or
        ``(frames, windows)`` if a frame has several patterns. One that was left out has -1 and NaN.
    centers
        Shape ``(clusters, features)``, in the units of the series, with angles within half a turn of 0.
    sizes, cumulative_sizes
        The number of members of each cluster, and of all patterns within the radius of its centre.
    std, max_distances
        The root mean square and the largest of each cluster's `distances`.
    central_frames, central_windows
        Where each cluster's member nearest to its centre is. Frames count from the start of the series.
    frames
        The position in the series of each row of `labels`.
    radius
        The radius, as it was given.
    n_iterations
        The number of passes; with ``like_charmm``, of those after which the centres had not settled.
    shift
        The rms move of the centres in the last pass, measured like the radius; NaN if none was refining.
    converged
        Whether the centres settled within `max_iterations`.

    Examples
    --------
    >>> states = mc.art2(Dihedral(trp.chi1_selection()).run(), radius=60, angular=True)
    >>> states.centers, states.sizes

    References
    ----------
    Karpen, Tobias and Brooks, Biochemistry 32, 412 (1993).
    """

    labels: Array
    distances: Array
    centers: Array
    sizes: Array
    cumulative_sizes: Array
    std: Array
    max_distances: Array
    central_frames: Array
    central_windows: Array
    frames: Array
    radius: float
    n_iterations: int
    shift: float
    converged: bool
    _series: TimeSeries
    _units: Array
    _windows: Array
    _features: Features
    _rules: Rules

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return len(self.centers)

    @property
    def n_features(self) -> int:
        """The number of features in a pattern."""
        return int(self.centers.shape[1])

    @property
    def n_patterns(self) -> int:
        """The number of patterns that were clustered."""
        return int(self.sizes.sum())

    @property
    def times(self) -> Array:
        """The time of each row of `labels`."""
        return self._series.times

    @property
    def columns(self) -> tuple[str, ...]:
        """The label of each column of the series."""
        return self._series.column_labels if self._units.size > 1 else self._series.members

    @property
    def window_starts(self) -> Array:
        """The first column of each window."""
        return self._windows[:, 0].copy()

    @property
    def scale(self) -> Array:
        """What each feature was divided by: its standard deviation with ``standardize``, or else 1."""
        return self._features.scale.copy()

    @property
    def transitions(self) -> Array:
        """Element ``[i, j]`` counts how often a pattern in cluster i is in cluster j one frame later."""
        before, after = self.labels[:-1].ravel(), self.labels[1:].ravel()
        known = (before >= 0) & (after >= 0)
        return count_pairs(before[known], after[known], (self.n_clusters, self.n_clusters))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What deserves a look."""
        return () if self.converged else (f"The clusters had not settled after {self.n_iterations} passes.",)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What had to be assumed about the input."""
        return self._series.assumptions

    def _table(self) -> Table:
        figures = {
            "cluster": np.arange(self.n_clusters),
            "size": self.sizes,
            "fraction": self.sizes / self.n_patterns,
            "std": self.std,
            "max_distance": self.max_distances,
            "central_frame": self.central_frames,
        }
        centers = map(Column, self._feature_names(), self.centers.T, self._units[self._windows[0]].tolist())
        return Table([*(Column(*pair) for pair in figures.items()), *centers], indexed=True)

    def _feature_names(self) -> tuple[str, ...]:
        whole = len(self._windows) == 1
        return (
            self.columns[: self.n_features]
            if whole
            else tuple(f"feature {i}" for i in range(self.n_features))
        )

    def __repr__(self) -> str:
        return (
            f"<Clusters: {self.n_clusters} of radius {self.radius:g} from {self.n_patterns} patterns of "
            f"{self.n_features} features; {'' if self.converged else 'not '}converged after "
            f"{self.n_iterations} iterations>"
        )

    def _patterns(self, series: TimeSeries) -> Array:
        return cut(series.values.reshape(len(series), -1), self._windows)

    def assign(self, series: SeriesLike, *, within_radius: bool = True) -> Array:
        """The nearest cluster of each pattern in other data with the same columns. No centre moves.

        A pattern farther than the radius from every centre gets -1, unless `within_radius` is False.
        """
        table, units = side_by_side(series)
        if len(units) != len(self._units):
            raise ValueError(
                f"The clusters were made from {len(self._units)} columns, but these data have {len(units)}. "
                "Give the same series in the same order, with the frames on the first axis."
            )
        if len(at := np.flatnonzero((units != self._units) & (units != "") & (self._units != ""))):
            raise ValueError(
                f"Column {at[0]} is in {units[at[0]]}, but was clustered in {self._units[at[0]]}. "
                "Give the same series in the same order and units."
            )
        require_finite(table, "assign clusters")
        patterns = self._patterns(table)
        used = defined(patterns, self._rules.like_charmm)
        labels = np.full(len(patterns), -1)
        reach = self._rules.reach if within_radius else np.inf
        labels[used] = assign(self._features.space(patterns[used]), self.centers / self.scale, reach)
        return labels.reshape(len(table), *self.labels.shape[1:])

    def stability(self, n_shuffles: int = 10, *, seed: int | None = 0, verbose: bool = False) -> Stability:
        """Cluster the frames again in random orders, and compare each partition with this one.

        The options stay the same, except that `max_clusters` does not apply.
        """
        n_shuffles, random = check_count("n_shuffles", n_shuffles), np.random.default_rng(seed)
        patterns, labels = self._patterns(self._series), self.labels.ravel()
        rules = replace(self._rules, max_clusters=self.n_clusters + 2 * len(patterns))
        by_frame = np.arange(len(patterns)).reshape(len(self.frames), -1)
        found = []
        with progress_bar(n_shuffles, verbose=verbose, desc="Stability", unit="shuffle") as bar:
            for _ in range(n_shuffles):
                order = random.permutation(by_frame).ravel()
                order = order[labels[order] >= 0]
                outcome = run_passes(self._features.space(patterns[order]), rules)
                found.append((*agreement(labels[order], outcome.labels), len(outcome.centers)))
                bar.update()
        scores, jaccard, counts = map(np.array, zip(*found, strict=True))
        return Stability(scores, counts, jaccard.mean(axis=0))

    def plot(
        self,
        ax: Any = None,
        *,
        features: tuple[int, int] | None = None,
        time_unit: str | None = None,
        notes: bool = True,
        **style: Any,
    ) -> Any:
        """Draw the cluster against time, or else two `features` against each other; return the axes.

        `time_unit` is the one to show, such as "ns". With `notes`, warnings and assumptions stand below.
        """
        if features is None:
            own = self._series.time_unit
            times = np.repeat(self.times, len(self._windows)) * axis_factor(own, time_unit or own)
            xlabel = axis_label(self._series.time_name, time_unit or own)
            ax = membership(times, self.labels.ravel(), self.sizes, xlabel=xlabel, ax=ax, **style)
        elif time_unit is None:
            ax = self._scatter(features, ax, style)
        else:
            raise ValueError("A plot of two features has no axis of time; leave time_unit out.")
        return add_notes(ax, notes_of(self) if notes else ())

    def _scatter(self, features: tuple[int, int], ax: Any, style: dict[str, Any]) -> Any:
        pair = [check_count("features", feature, 0) for feature in np.ravel(features).tolist()]
        if len(pair) != 2 or max(pair) >= self.n_features:
            raise ValueError(f"features must be two numbers below {self.n_features}, not {features!r}.")
        names = [self._feature_names()[i] for i in pair]
        xlabel, ylabel = (axis_label(name, self._units[i]) for name, i in zip(names, pair, strict=True))
        points = self._patterns(self._series)[:, pair]
        points = Features(self._features.periods[pair], np.ones(2)).restore(points)
        return scatter(
            points, self.labels.ravel(), self.centers[:, pair], xlabel=xlabel, ylabel=ylabel, ax=ax, **style
        )


def label_series(clusters: Clusters) -> TimeSeries:
    """The labels, with the clock and the history of what was clustered. Each window is a component."""
    source = clusters._series
    labels = clusters.labels.reshape(len(source), 1, -1)
    return adopt(labels, clock_of(source), name="cluster", history=source.history)
