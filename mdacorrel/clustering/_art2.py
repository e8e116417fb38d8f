"""`art2`: its options, and the figures of its result."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.messages import check_count, check_positive, warn
from .._support.types import Array, SeriesLike
from ..timeseries._columns import column_periods, side_by_side, warn_of_wrapped_columns
from ..timeseries._interface import doubt_degrees, require_finite
from ._passes import Outcome, Rules, run_passes
from ._patterns import Features, cut, defined, deviations, feature_periods, window_columns
from ._result import Clusters
from ._space import Space


def art2(
    series: SeriesLike,
    radius: float,
    angular: bool | Sequence[bool] = False,
    max_clusters: int = 50,
    *,
    max_iterations: int = 20,
    max_error: float = 0.001,
    n_features: int | None = None,
    feature_step: int | None = None,
    start: int | None = None,
    stop: int | None = None,
    initial_centers: ArrayLike | Clusters | None = None,
    standardize: bool = False,
    per_feature: bool = False,
    like_charmm: bool = False,
    verbose: bool = False,
) -> Clusters:
    r"""Cluster the frames of a series with ART-2', which is given a radius and finds the number of clusters.

    The distance of a pattern :math:`x` from a centre :math:`c` is :math:`d = \sqrt{\sum_i (x_i - c_i)^2}`,
    summed over the :math:`F` features. Each pattern in turn joins its nearest centre, the first of equals,
    if :math:`d \le` `radius`, and otherwise founds a cluster. In the first, learning pass a centre is the
    running mean of its members. In the refining passes the centres move to the means of their members only
    once all patterns are assigned, and a cluster without members is dropped.

    Parameters
    ----------
    series
        A series, or a list of series on one clock. Every member and component is a column.
    radius
        The largest distance at which a pattern joins a cluster (RADIus).
    angular
        Whether the features are angles, which differ by the short way round (ANGLe); or one such flag for
        each feature. A turn is the column's period, or else 360.
    max_clusters
        Needing more clusters than this is an error (MAXCluster).
    max_iterations, max_error
        The passes end when one keeps the same clusters and moves their centres by an rms distance of at
        most `max_error`, or, with a warning, after `max_iterations` passes (MAXError, MAXIteration).
    n_features, feature_step
        Cut each frame into windows of `n_features` columns that start `feature_step` apart, and cluster
        all of them together (NFEAture, CSTEp). By default a frame is one pattern, and windows abut.
    start, stop
        Cluster ``series[start:stop]`` (BEGIn - 1, STOP).
    initial_centers
        Centres of shape ``(clusters, features)`` in the units of the series, or an earlier result. They
        take the place of the learning pass (UNIInit).
    standardize
        Divide each feature by its standard deviation. The radius and all distances are then in those units.
    per_feature
        Compare `radius` and `max_error` with :math:`d / \sqrt{F}`, as today's CHARMM does.
    like_charmm
        `per_feature`, and the program's other departures from its manual, which the documentation lists.
    verbose
        Show a progress bar.

    Returns
    -------
    Clusters

    References
    ----------
    Karpen, Tobias and Brooks, Biochemistry 32, 412 (1993).
    """
    table, units = side_by_side(series)
    frames = np.arange(len(table))[start:stop]
    if len(frames) == 0:
        raise ValueError(f"start={start} and stop={stop} leave none of the {len(table)} frames to cluster.")
    table = table[start:stop]
    require_finite(table, "cluster")
    values = table.values.reshape(len(table), -1)
    windows = window_columns(len(units), n_features, feature_step)
    periods, patterns = (
        feature_periods(angular, units[windows], column_periods(table)[windows]),
        cut(values, windows),
    )
    doubt_degrees(values[:, np.unique(windows[(periods > 0) & (column_periods(table)[windows] == 0)])])
    flat = np.isin(np.arange(len(units)), windows[:, periods == 0])
    warn_of_wrapped_columns(table, "Give angular=True.", among=flat)

    used = defined(patterns, like_charmm)
    features = Features(
        periods, deviations(patterns[used], periods) if standardize else np.ones(len(periods))
    )
    max_clusters = check_count("max_clusters", max_clusters)
    rules = Rules(
        radius=check_positive("radius", radius),
        stretch=math.sqrt(len(periods)) if per_feature or like_charmm else 1.0,
        max_clusters=max_clusters,
        max_iterations=check_count("max_iterations", max_iterations, 0 if like_charmm else 1),
        max_error=0.0 if max_error == 0 else check_positive("max_error", max_error),
        like_charmm=bool(like_charmm),
        initial_centers=_starting_centers(initial_centers, features, max_clusters),
    )
    space = features.space(patterns[used])
    outcome = run_passes(space, rules, verbose)
    if not outcome.converged:
        moved = "" if math.isnan(outcome.shift) else f"; the last moved the centres by {outcome.shift:.3g}"
        warn(
            f"The clusters had not settled after max_iterations={max_iterations}{moved}. Raise "
            f"max_iterations or max_error (now {max_error:g}), or try another radius."
        )
    arrays = _figures(space, outcome, rules.reach, used, frames, len(windows))
    arrays |= {"centers": features.restore(outcome.centers), "frames": frames}
    for array in arrays.values():
        array.flags.writeable = False
    return Clusters(
        **arrays,
        radius=rules.radius,
        n_iterations=outcome.n_iterations,
        shift=outcome.shift,
        converged=outcome.converged,
        _series=table,
        _units=units,
        _windows=windows,
        _features=features,
        _rules=rules,
    )


def _starting_centers(given: Any, features: Features, max_clusters: int) -> Array | None:
    if given is None:
        return None
    centers = np.array(given.centers if isinstance(given, Clusters) else given, dtype=np.float64)
    size = len(features.scale)
    if centers.ndim == 1:
        centers = centers[:, None] if size == 1 else centers[None]
    if centers.ndim != 2 or centers.shape[1] != size or centers.size == 0 or not np.isfinite(centers).all():
        raise ValueError(
            f"initial_centers must be finite numbers of shape (clusters, {size}), a column for each feature; "
            f"these have shape {centers.shape}."
        )
    if len(centers) > max_clusters:
        raise ValueError(f"There are {len(centers)} initial centres; raise max_clusters from {max_clusters}.")
    return centers / features.scale


def _figures(
    space: Space, outcome: Outcome, reach: float, used: Array | slice, frames: Array, n_windows: int
) -> dict[str, Any]:
    """The figures of CORREL's cluster and membership files, and the most central members."""
    own, centers = outcome.labels, outcome.centers
    apart = space.distances(centers, own) / math.sqrt(centers.shape[1])
    sizes = np.bincount(own)
    largest, least = np.zeros(len(centers)), np.full(len(centers), np.inf)
    np.maximum.at(largest, own, apart)
    np.minimum.at(least, own, apart)
    nearest = np.flatnonzero(apart == least[own])
    central = nearest[np.unique(own[nearest], return_index=True)[1]]

    total = len(frames) * n_windows
    rows, windows = np.divmod(np.arange(total)[used][central], n_windows)
    labels, distances = np.full(total, -1), np.full(total, np.nan)
    labels[used], distances[used] = own, apart
    shape = (len(frames), n_windows) if n_windows > 1 else (len(frames),)
    return {
        "labels": labels.reshape(shape),
        "distances": distances.reshape(shape),
        "sizes": sizes,
        "cumulative_sizes": space.count_within(centers, reach),
        "std": np.sqrt(np.bincount(own, apart**2) / sizes),
        "max_distances": largest,
        "central_frames": frames[rows],
        "central_windows": windows,
    }
