"""Curves on labelled axes."""

from collections.abc import Sequence
from typing import Any

from .._support.conversion import pretty
from .._support.types import Array

_MOST_IN_LEGEND = 10


def plain(text: str) -> str:
    """A user's text, kept from being read as a formula."""
    return text.replace("$", r"\$")


def axis_label(name: str, unit: str) -> str:
    """``name (unit)``, with whole powers raised."""
    return plain(f"{name} ({pretty(unit)})" if unit else name)


def get_axes(ax: Any = None) -> Any:
    """The given axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def curves(
    x: Array,
    y: Array,
    *,
    xlabel: str,
    ylabel: str,
    labels: Sequence[str] = (),
    error: Array | None = None,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw each column of `y` against `x`, within a band of plus and minus `error`; return the axes."""
    ax = get_axes(ax)
    y = y.reshape(len(x), -1)
    few = y.shape[1] <= _MOST_IN_LEGEND
    if not few and not {"lw", "linewidth", "alpha"} & set(style):
        style = {"linewidth": 0.6, "alpha": 0.6, **style}
    lines = ax.plot(x, y, **style)
    if few and error is not None:
        for line, middle, width in zip(lines, y.T, error.reshape(y.shape).T, strict=True):
            ax.fill_between(x, middle - width, middle + width, color=line.get_color(), alpha=0.25, lw=0)
    if few and len(labels) > 1 and "label" not in style:
        for line, label in zip(lines, labels, strict=True):
            line.set_label(plain(label))
        ax.legend(loc="upper right")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax
