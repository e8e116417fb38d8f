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
    level: float,
    interval: tuple[float, float],
    trend: Array | None,
    quantity: str,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw the curve well beyond the `used` range, with the fit or else the `level` of the result.

    A `trend` is cut-offs, the result that each gives, and its error. It goes on top of a running integral,
    and into an inset beside a fit, where `quantity` labels it.
    """
    end = 3 * used[1]
    if trend is not None:  # for as long as it says something
        trend = trend[:, (trend[0] <= 2 * end) | ~(trend[2] > 0.3 * level)]
        end = trend[0, -1] if fitted is None else 2 * end
    shown = x <= end
    ax = curves(x[shown], y[shown], error=error[shown], xlabel=xlabel, ylabel=ylabel, ax=ax, **style)
    ax.axvspan(*used, color="0.5", alpha=0.15, lw=0, label=_span("range used", used))
    if fitted is None:
        _level(ax, level, interval, trend)
        if trend is not None:
            ax.set(xscale="log", xlim=(x[1], 1.15 * end))
            ax.set_ylim(min(y[shown].min(), 0), 1.15 * max(y[x <= 3 * used[1]].max(), _top(level, trend)))
    elif trend is None:
        ax.plot(np.linspace(*used, len(fitted)), fitted, "k--", lw=1.2, label="fit")
    else:
        ax.axline(
            (used[0], fitted[0]), (used[1], fitted[-1]), color="k", ls="--", lw=1.2, label="final slope"
        )
        inset = ax.inset_axes((0.62, 0.12, 0.35, 0.3), xscale="log")
        _level(inset, level, interval, trend)
        inset.set_ylim(0, 1.15 * _top(level, trend))
        inset.set_title(f"{quantity} by cut-off", fontsize="small")
        inset.tick_params(labelsize="x-small")
    ax.set_title(plain(title), fontsize="medium")
    handles = ax.get_legend_handles_labels()[0]
    if fitted is not None and trend is not None:
        handles += inset.get_legend_handles_labels()[0][1:]
    place = "best" if fitted is None or trend is None else "upper left"
    ax.legend(handles=handles, loc=place, fontsize="small")
    return ax


def _span(what: str, ends: tuple[float, float]) -> str:
    return f"{what}: {ends[0]:.4g} to {ends[1]:.4g}"


def _top(level: float, trend: Array) -> float:
    """The highest value worth showing: short cut-offs may be far off."""
    return float(np.clip(np.max(trend[1] + np.nan_to_num(trend[2])), level, 2 * level))


def _level(ax: Any, level: float, interval: tuple[float, float], trend: Array | None) -> None:
    ax.axhline(level, color="k", ls="--", lw=1.2, label="estimate")
    if np.isfinite(interval).all():
        ax.axhspan(*interval, color="C2", alpha=0.12, lw=0, label=_span("95% interval", interval))
    if trend is not None:
        cutoffs, values, errors = trend
        ax.vlines(cutoffs, values - errors, values + errors, color="C1", lw=1)
        ax.scatter(cutoffs, values, s=12, color="C1", zorder=3, label="continued from this cut-off")


def blocks(
    sizes: Array, errors: Array, spread: Array, chosen: Array, *, ax: Any = None, **options: Any
) -> Any:
    """Draw the error of each column's mean against the block size, and ring the `chosen` row of each."""
    ax = curves(sizes, errors, error=spread, xlabel="frames in a block", ax=ax, **{"marker": ".", **options})
    ax.plot(sizes[chosen], errors[chosen, np.arange(len(chosen))], "ko", ms=10, mfc="none", label="size used")
    ax.set_xscale("log")
    ax.legend(loc="upper left")
    return ax
