"""Points coloured by their cluster."""

from typing import Any

import numpy as np

from .._support.types import Array
from ._curves import get_axes

_MOST_NAMED = 20
_MOST_AS_VECTORS = 5000


def _dots(ax: Any, x: Array, y: Array, labels: Array, style: dict[str, Any]) -> None:
    size = {} if "ms" in style else {"markersize": 4 if len(x) <= _MOST_AS_VECTORS else 1.5}
    look = {"marker": ".", "linestyle": "", "rasterized": len(x) > _MOST_AS_VECTORS, **size}
    for cluster in range(labels.max() + 1):
        ax.plot(x[labels == cluster], y[labels == cluster], **(look | style))


def membership(
    times: Array, labels: Array, sizes: Array, *, xlabel: str, ax: Any = None, **style: Any
) -> Any:
    """Draw the cluster of each pattern against its time, with each cluster's share; return the axes."""
    ax = get_axes(ax)
    _dots(ax, times, labels, labels, {"marker": "|", **({} if "ms" in style else {"markersize": 9}), **style})
    ax.set(xlabel=xlabel, ylabel="cluster", ylim=(-0.5, len(sizes) - 0.5))
    if len(sizes) <= _MOST_NAMED:
        shares = [f"{cluster} ({share:.1%})" for cluster, share in enumerate(sizes / sizes.sum())]
        ax.set_yticks(np.arange(len(sizes)), shares)
    else:
        ax.yaxis.get_major_locator().set_params(integer=True)
    return ax


def scatter(
    points: Array, labels: Array, centers: Array, *, xlabel: str, ylabel: str, ax: Any = None, **style: Any
) -> Any:
    """Draw points of shape ``(n, 2)``, and each cluster's number at its centre; return the axes."""
    ax = get_axes(ax)
    _dots(ax, points[:, 0], points[:, 1], labels, style)
    ring = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "alpha": 0.8, "linewidth": 0.6}
    for cluster, (x, y) in enumerate(centers):
        ax.text(x, y, str(cluster), ha="center", va="center", fontsize="small", bbox=ring)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax
