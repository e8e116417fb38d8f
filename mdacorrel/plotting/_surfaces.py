"""Free-energy surfaces on one colour scale."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.types import Array


class Surface(NamedTuple):
    """``height[i, j]`` at ``x[i], y[j]``, with NaN where it is not known."""

    x: Array
    y: Array
    height: Array
    xlabel: str
    ylabel: str
    title: str


def surfaces(columns: Sequence[Sequence[Surface]], *, title: str, ax: Any = None, **style: Any) -> Any:
    """Draw a grid of surfaces with one colour bar; return the axes, of shape ``(rows, columns)``."""
    from matplotlib.ticker import MaxNLocator

    shape = len(columns[0]), len(columns)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(*shape, figsize=(3.2 * shape[1] + 1, 3 * shape[0]), layout="constrained")[1]
    if np.size(ax) != shape[0] * shape[1]:
        raise ValueError(f"This plot needs {shape[0]} x {shape[1]} axes: give those of plt.subplots{shape}.")
    grid = np.reshape(ax, shape)
    highest = max(np.nanmax(panel.height) for column in columns for panel in column)
    look = {"levels": MaxNLocator(14).tick_values(0, highest), "cmap": "viridis"} | style
    for column, stack in zip(columns, grid.T, strict=True):
        for panel, axes in zip(column, stack, strict=True):
            filled = axes.contourf(panel.x, panel.y, panel.height.T, **look)
            axes.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
            axes.set_title(panel.title, fontsize="medium")
            look["levels"] = filled.levels
    grid[0, 0].figure.colorbar(filled, ax=grid.ravel().tolist(), label=title, aspect=20 * shape[0])
    return grid
