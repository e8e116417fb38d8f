"""Picking frames, members and components, by position, mask or label."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.types import Array
from ._core import Core, Series

THINNED = ", skipping frames"  # ends the history line of such a slice


def getitem(series: Core[Series], key: Any) -> Any:
    """A series of some frames, members or components; a single frame gives plain numbers."""
    frames, *others = three_indices(series, key)
    single = isinstance(frames, int | np.integer)
    if not single and not isinstance(frames, slice):
        frames = np.asarray(frames)
        if frames.ndim != 1 or (frames.size and frames.dtype.kind not in "biu"):
            raise IndexError(
                "The first index picks frames: a whole number, a slice, or a 1-D list or mask. Labels come "
                "after it, as in series[:, 'x']; for anything else, index np.asarray(series)."
            )
        frames = frames if frames.size else slice(0)
    labels: dict[str, Any] = {}
    values, dropped = series.values[[frames] if single else frames], [0]
    tables: dict[str, Any] = {"units": series._units, "periods": series._periods}
    for axis, index, what in zip((1, 2), others, ("members", "components"), strict=True):
        everything = isinstance(index, slice) and index == slice(None)
        if isinstance(index, int | np.integer | str) or (everything and values.shape[axis] == 1):
            dropped.append(axis)
        if not everything:
            known = getattr(series, what)
            chosen = positions(index, known, what)
            values, labels[what] = values.take(chosen, axis), [known[i] for i in chosen]
            tables = {name: x if x is None else x.take(chosen, axis - 1) for name, x in tables.items()}
    if not single:
        clock = series._clock.take(frames)
        skips = (np.diff(np.arange(len(series))[frames][:2]) > 1).any()
        step = f"slice to shape {values.shape}" + THINNED * bool(skips)
        return series._derive(values, step, clock=clock, unit=series.unit, **tables, **labels)
    if isinstance(key, tuple) and len(key) == 3 and all(index is not Ellipsis for index in key):
        dropped = [axis for axis in dropped if not isinstance(key[axis], slice)]
    return values.squeeze(tuple(dropped))[()]


def three_indices(series: Core[Series], key: Any) -> tuple[Any, Any, Any]:
    indices, everything = list(key) if isinstance(key, tuple) else [key], slice(None)
    for at, index in enumerate(indices):
        if index is Ellipsis:
            indices[at : at + 1] = [everything] * max(len(series.shape) - len(indices) + 1, 0)
            break
    if len(indices) > 3 or any(index is None for index in indices):
        raise IndexError("A series has the axes (frames, members, components); index np.asarray(series).")
    if len(indices) == 2 and series.n_members == 1:
        indices.insert(1, everything)
    frames, members, components = indices + [everything] * (3 - len(indices))
    return frames, members, components


def positions(index: Any, labels: tuple[str, ...], what: str) -> Array:
    """The positions that an index, a mask or labels pick."""

    def position(item: Any) -> Any:
        if isinstance(item, str) and item not in labels:
            shown = ", ".join(labels[:6]) + (", ..." if len(labels) > 6 else "")
            raise KeyError(f"None of the {what} is labelled {item!r}; they are {shown}.")
        return labels.index(item) if isinstance(item, str) else item

    index = [position(item) for item in index] if isinstance(index, list) else position(index)
    chosen = np.atleast_1d(np.arange(len(labels))[index])
    if chosen.size == 0:
        raise IndexError(f"That selects none of the {len(labels)} {what}.")
    return chosen
