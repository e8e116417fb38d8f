"""Square matrices as coloured maps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.types import Array
from ._curves import get_axes, plain

_MOST_TICKS = 16


def heat_map(
    matrix: Array,
    labels: Sequence[str],
    *,
    title: str,
    signed: bool,
    limit: float | None = None,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw `matrix` with colours up to `limit`, and from its negative if `signed`; return the axes."""
    ax = get_axes(ax)
    limit = limit or float(np.abs(matrix).max()) or 1.0
    look: dict[str, Any] = {"cmap": "RdBu_r" if signed else "viridis", "origin": "lower"}
    if "norm" not in style:
        look |= {"vmin": -limit if signed else 0, "vmax": limit}
    ax.figure.colorbar(ax.imshow(matrix, **(look | style)), ax=ax, label=title)
    ticks = range(0, len(labels), -(-len(labels) // _MOST_TICKS))
    names = [plain(labels[at]) for at in ticks]
    ax.set_xticks(ticks, names, rotation=90 if max(map(len, names)) > 3 else 0, fontsize="small")
    ax.set_yticks(ticks, names, fontsize="small")
    return ax
