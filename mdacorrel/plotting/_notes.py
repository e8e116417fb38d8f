"""Warnings and assumptions, written under a plot."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._curves import plain

_ID = "notes"
_POINTS = 7
_CHARACTERS_PER_INCH = 72 / (0.56 * _POINTS)
_MOST_LINES = 10


def notes_in(figure: Any) -> list[str]:
    """Those that have been written into a figure."""
    return [note for ax in figure.axes for text in ax.texts if text.get_gid() == _ID for note in text.notes]


def add_notes(axes: Any, notes: Sequence[str]) -> Any:
    """Write lines under the x label of some axes, or of the lowest left of several, after any it has.

    Returns `axes`.
    """
    if not notes:
        return axes
    grid = np.atleast_1d(axes)
    ax = grid[-1, 0] if grid.ndim == 2 else grid[-1]
    for earlier in [text for text in ax.texts if text.get_gid() == _ID]:
        notes = [*earlier.notes, *notes]
        earlier.remove()
    notes = list(dict.fromkeys(notes))
    inches = ax.bbox.width / ax.figure.dpi
    width = max(int(inches * _CHARACTERS_PER_INCH), 30)
    lines = [line for note in notes for line in textwrap.wrap(note, width, subsequent_indent="    ")]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = ["... The result's warnings and assumptions have the rest."]
    text = ax.annotate(
        plain("\n".join(lines)),
        (0, 0),
        xycoords=("axes fraction", ax.xaxis.label),
        xytext=(0, -4),
        textcoords="offset points",
        va="top",
        fontsize=_POINTS,
        color="firebrick",
        annotation_clip=False,
        gid=_ID,
    )
    text.notes = notes
    if ax.figure.get_layout_engine() is None and len(ax.figure.axes) == 1:
        ax.figure.set_layout_engine("constrained")  # else the lines would fall off the figure
    return axes
