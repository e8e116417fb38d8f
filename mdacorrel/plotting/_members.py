"""Values with error bars along the sequence, or along a list of members."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.members import site_of
from .._support.types import Array
from ._curves import get_axes, plain

_MOST_TICKS = 40
_MOST_LINES = 10


class Profile(NamedTuple):
    """One quantity of every member."""

    label: str
    values: Any
    errors: Any


def _along_sequence(labels: Sequence[str]) -> tuple[Array, dict[str, list[int]]] | None:
    """The residue numbers, and the members on each line; None if the sequence does not tell them apart."""
    sites = [site for site in map(site_of, labels) if site is not None]
    if len(sites) < len(labels) or len({site.resid for site in sites}) < 2:
        return None
    chains = len({site.segid for site in sites}) > 1
    for by_name in (False, True):
        lines: dict[str, list[int]] = {}
        for at, site in enumerate(sites):
            lines.setdefault(f"{site.segid * chains} {site.name * by_name}".strip(), []).append(at)
        apart = all(len({sites[at].resid for at in line}) == len(line) for line in lines.values())
        if apart and len(lines) <= _MOST_LINES:
            return np.array([site.resid for site in sites]), lines
    return None


def _by_name(labels: Sequence[str]) -> tuple[list[str], Array, dict[str, list[int]]]:
    """The names along the axis, each member's place there, and the members on each line."""
    sites = [site for site in map(site_of, labels) if site is not None]
    names = list(labels)
    if len(sites) == len(labels) and len({site[:3] for site in sites}) == 1:
        names = [site.name for site in sites]
    elif len(sites) == len(labels) and all(site.resid is None for site in sites):
        places = {name: at for at, name in enumerate(dict.fromkeys(site.name for site in sites))}
        kinds = [site.resname for site in sites]
        lines = {kind: [at for at, each in enumerate(kinds) if each == kind] for kind in dict.fromkeys(kinds)}
        return list(places), np.array([places[site.name] for site in sites]), lines
    return names, np.arange(len(labels)), {"": list(range(len(labels)))}


def _draw(ax: Any, x: Array, y: Array, error: Array, doubtful: Array, style: dict[str, Any]) -> None:
    """One line of points, broken where a number is missing."""
    order = np.argsort(x, kind="stable")
    gaps = np.flatnonzero(np.diff(x[order]) > 1) + 1
    broken = (np.insert(values[order].astype(float), gaps, np.nan) for values in (x, y, error))
    line = ax.errorbar(*broken, **style).lines[0]
    if doubtful.any() and line is not None:
        look = {"marker": line.get_marker(), "ms": line.get_markersize(), "color": line.get_color()}
        ax.plot(x[doubtful], y[doubtful], ls="", mfc="white", zorder=line.get_zorder() + 0.1, **look)


def profiles(
    labels: Sequence[str],
    panels: Sequence[Profile],
    doubtful: Sequence[bool],
    *,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw each profile on its own axes, with open markers for `doubtful` members; return the axes."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    if len(panels) > 1 and ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(
            len(panels), sharex=True, figsize=(6.4, 2 * len(panels) + 0.8), layout="constrained"
        )[1]
    ax = get_axes(ax)
    if np.size(ax) != len(panels):
        raise ValueError(f"This plot needs {len(panels)} axes: give those of plt.subplots({len(panels)}).")
    sequence = _along_sequence(labels)
    names, x, lines = _by_name(labels) if sequence is None else ([], *sequence)
    look = {"marker": "o", "markersize": 4, "linewidth": 1} | normalize_kwargs(style, Line2D)
    every = np.ravel(ax)
    for axes, panel in zip(every, panels, strict=True):
        for name, rows in lines.items():
            y, error, marked = (np.asarray(values)[rows] for values in (panel.values, panel.errors, doubtful))
            label = plain(f"{style.get('label', '')} {name}".strip()) or None
            _draw(axes, x[rows], y, error, marked, look | {"label": label})
        axes.set_ylabel(plain(panel.label))
    if len(lines) > 1:
        every[0].legend()
    if sequence is None:
        ticks = range(0, len(names), -(-len(names) // _MOST_TICKS))
        turned = sum(len(names[at]) + 2 for at in ticks) > 70
        every[-1].set_xticks(
            ticks, [plain(names[at]) for at in ticks], rotation=90 * turned, fontsize="small"
        )
    else:
        every[-1].xaxis.get_major_locator().set_params(integer=True)
    every[-1].set_xlabel("member" if sequence is None else "residue")
    return ax
