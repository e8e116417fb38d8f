"""A curve with the range that an estimate was taken from."""

from typing import Any

import numpy as np

from .._support.types import Array
from ._curves import curves, plain


def estimate(
    x: Array,
    y: Array,
    *,
    error: Array,
    xlabel: str,
    ylabel: str,
    title: str,
    used: tuple[float, float],
    fitted: Array | None,
    level: float | None,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw the curve to three times the end of the `used` range, with the fit or the level."""
    shown = x <= 3 * used[1]
    ax = curves(x[shown], y[shown], error=error[shown], xlabel=xlabel, ylabel=ylabel, ax=ax, **style)
    ax.axvspan(*used, color="0.5", alpha=0.15, lw=0, label=f"range used: {used[0]:.4g} to {used[1]:.4g}")
    if fitted is not None:
        ax.plot(np.linspace(*used, len(fitted)), fitted, "k--", lw=1.2, label="fit")
    if level is not None:
        ax.axhline(level, color="k", ls="--", lw=1.2, label="estimate")
    ax.set_title(plain(title), fontsize="medium")
    ax.legend()
    return ax


def blocks(
    sizes: Array, errors: Array, spread: Array, chosen: Array, *, ax: Any = None, **options: Any
) -> Any:
    """Draw the error of each column's mean against the block size, and ring the `chosen` row of each."""
    ax = curves(sizes, errors, error=spread, xlabel="frames in a block", ax=ax, **{"marker": ".", **options})
    ax.plot(sizes[chosen], errors[chosen, np.arange(len(chosen))], "ko", ms=10, mfc="none", label="size used")
    ax.set_xscale("log")
    ax.legend(loc="upper left")
    return ax
