"""The files of CLUSter: centres, which can be read back to start from, and membership."""

from collections.abc import Sequence

import numpy as np

from .._support.messages import check_count
from .._support.types import Array
from ..clustering import Clusters
from ._fields import exponential, fixed, in_lines, plain_ascii
from ._streams import Lines, Source, opened

_INDENT, _FIELD, _PER_LINE = 46, 9, 9
_COUNTS = ("Features", "Patterns", "Clusters", "Series")


def format_clusters(clusters: Clusters, *, names: Sequence[str] | None = None) -> str:
    """The text of CLUSter's file of centres (UNICluster), with clusters numbered from 1.

    `names` are those of the series' columns, by default their labels.
    """
    names = clusters.columns if names is None else names
    shift = 0.0 if np.isnan(clusters.shift) else clusters.shift
    counts = (clusters.n_features, clusters.n_patterns, clusters.n_clusters, len(names))
    unsettled = [] if clusters.converged else [" GREATER THAN MAXIMUM NUMBER OF ITERATIONS: NOT CONVERGED"]
    lines = [
        " Cluster File",
        "",
        f" Total Iterations ={clusters.n_iterations:5d}  No. of clusters ={clusters.n_clusters:7d}",
        f" RMS difference in cluster centers from last iteration = {exponential(shift, 10, 3)}",
        "",
        *unsettled,
        "",
        f" Max. Cluster Radius  ={exponential(clusters.radius, 11, 4)}",
        *(f" Number of {what:11}={count:8d}" for what, count in zip(_COUNTS, counts, strict=True)),
        *(f"   Series #{at:8d}   {plain_ascii(name)}".rstrip() for at, name in enumerate(names, 1)),
        "",
        "           No._of_Members   Member  Maximum",
        " Cluster   Final   Cumul     Std    Distance     Cluster Center Pattern",
    ]
    for at, center in enumerate(clusters.centers.tolist()):
        figures = f"{at + 1:8d}{clusters.sizes[at]:8d}{clusters.cumulative_sizes[at]:8d}"
        figures += exponential(clusters.std[at], 10, 3) + exponential(clusters.max_distances[at], 10, 3)
        fields = [fixed(value, _FIELD, 3) for value in center]
        lines.append(figures.ljust(_INDENT) + in_lines(fields, _PER_LINE, " " * _INDENT))
    return "\n".join(lines) + "\n"


def format_membership(clusters: Clusters, *, first_column: int = 1) -> str:
    """The text of CLUSter's membership file (UNIMember): a row for each pattern, all numbered from 1.

    `first_column` is where the series starts in CORREL's table. Patterns that were left out have no row.
    """
    frames = clusters.frames + 1
    starts = (clusters.window_starts + check_count("first_column", first_column)).tolist()
    lines = [
        " Cluster Membership File",
        "",
        f" Time Series Frames Clustered:{frames[0]:8d},{frames[-1]:8d}",
        f" Maximum Cluster Radius      :{exponential(clusters.radius, 12, 4)}",
        f" Number of Patterns Clustered:{clusters.n_patterns:8d}",
        f" Number of Clusters          :{clusters.n_clusters:8d}",
        "",
        " Cluster   Frame 1stSeries  Distance",
    ]
    places = ((frame, start) for frame in frames.tolist() for start in starts)
    patterns = zip(clusters.labels.ravel().tolist(), places, clusters.distances.ravel().tolist(), strict=True)
    lines += [
        f"{label + 1:8d}{frame:8d}{start:8d}{exponential(distance, 12, 4)}"
        for label, (frame, start), distance in patterns
        if label >= 0
    ]
    return "\n".join(lines) + "\n"


def read_centers(source: Source) -> Array:
    """The centres in a cluster file (UNIInit), of shape ``(clusters, features)``, as `art2` takes them."""
    with opened(source) as stream:
        lines = Lines(stream, "cluster file, as CLUSter writes to UNICluster")
        while not lines.next("the line with the Max. Cluster Radius").startswith(" Max"):
            pass
        counts = []
        for what in (f"the number of {name.lower()}" for name in _COUNTS):
            counts.append(lines.integer(lines.next(what)[23:], what))
            if counts[-1] < (1 if what.endswith(("features", "clusters")) else 0):
                raise lines.error(f"{what} is {counts[-1]}")
        n_features, _, n_clusters, n_series = counts
        for _ in range(n_series + 3):
            lines.next("the list of series or the headings")
        centers = []
        for _ in range(n_clusters):
            centers.append(lines.reals(n_features, _FIELD, _PER_LINE, "a centre", indent=_INDENT))
    return np.array(centers)
