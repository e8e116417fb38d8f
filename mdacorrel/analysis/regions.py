"""Regions of space, to which a one-call analysis can be confined with ``within=``."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np

from .._atoms.arguments import as_atoms
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView, require_finite
from .._support.messages import check_choice, check_positive
from .._support.types import Array
from ..geometry.neighbours import Surroundings
from .base import XYZ

__all__ = ["Shell", "Slab"]


class Region:
    """It holds the indices of `_atoms`, and once it is `prepared` nothing else of their Universe."""

    def __init__(self, atoms: Any) -> None:
        atoms = None if atoms is None else as_atoms(atoms)
        self._universe = None if atoms is None else atoms.universe
        self._atoms: Any = None if atoms is None else np.unique(atoms.indices)

    def _prepared(self, setup: InnerSetup) -> Self:
        if self._universe not in (None, setup.universe):
            raise ValueError("The region's atoms come from another Universe. Select all from the same one.")
        ready = copy.copy(self)
        ready._universe = None
        if self._atoms is not None:
            ready._setup(setup, self._atoms)
            setup.handles(len(self._atoms))
        return ready

    def _setup(self, setup: InnerSetup, atoms: Array) -> None:
        self._group = setup.group(atoms, None)


class Shell(Region):
    """The space at a distance from `inner` up to `outer` Å from the nearest of some atoms, in any box.

    Parameters
    ----------
    around
        An AtomGroup, such as a protein or the ions.
    outer, inner
        A member is inside if inner <= d < outer, with d the distance of its centre.

    Examples
    --------
    >>> MSD(oxygens, within=Shell(solute, 4.0), throughout=True).run()
    """

    def __init__(self, around: Any, outer: float, inner: float = 0.0) -> None:
        super().__init__(as_atoms(around))
        self._outer, self._inner = check_positive("outer", outer), float(inner)
        if not 0 <= self._inner < self._outer:
            raise ValueError(
                f"inner={inner!r} must lie between 0 and outer={outer!r}. The outer comes first."
            )

    def __repr__(self) -> str:
        return f"<Shell from {self._inner:g} to {self._outer:g} Å around {len(self._atoms)} atoms>"

    def _holds(self, view: InnerView, points: Array) -> Array:
        inside, box = np.empty(points.shape[:2], dtype=bool), view.box
        for frame, centers in enumerate(require_finite(view, view.positions(self._group))):
            around = Surroundings(centers, None if box is None else box.vectors[frame], self._outer)
            distances = around.nearest(points[frame])[0]
            inside[frame] = (self._inner <= distances) & (distances < self._outer)
        return inside


class Slab(Region):
    """The space between two planes, which repeats with the box.

    Parameters
    ----------
    axis
        "x", "y" or "z": the planes' normal.
    low, high
        A member is inside if its centre has low <= coordinate < high, in Å.
    center
        An AtomGroup from whose centre of mass the coordinate is measured in each frame, such as a membrane.
        By default it is measured from the origin of the file's coordinates.

    Examples
    --------
    >>> MSD(oxygens, axes="xy", within=Slab("z", 5, 10, center=solute)).run()
    """

    def __init__(self, axis: str, low: float, high: float, *, center: Any = None) -> None:
        super().__init__(center)
        check_choice("axis", axis, XYZ)
        self._axis, self._low, self._high = XYZ.index(axis), float(low), float(high)
        if not -np.inf < self._low < self._high < np.inf:
            raise ValueError(f"A slab needs finite bounds with low < high, not {low!r} and {high!r}.")

    def __repr__(self) -> str:
        origin = "" if self._atoms is None else f" from the centre of {len(self._atoms)} atoms"
        return f"<Slab of {XYZ[self._axis]} from {self._low:g} to {self._high:g} Å{origin}>"

    def _setup(self, setup: InnerSetup, atoms: Array) -> None:
        self._center = setup.centers(atoms, "group")[0]

    def _holds(self, view: InnerView, points: Array) -> Array:
        heights = points[:, :, self._axis] - self._low
        if self._atoms is not None:
            heights -= self._center.sums(view.positions(self._center.group))[:, :, self._axis]
        if view.box is not None:
            rises = np.sort(np.abs(view.box.vectors[:, :, self._axis]))
            if (rises[:, 1] > 1e-5 * rises[:, 2]).any():
                raise ValueError(
                    f"Two cell vectors of this skewed box rise along {XYZ[self._axis]}, so the slab is not "
                    "its own periodic image. Choose an axis to which two are perpendicular, usually z."
                )
            periodic = rises[:, 2] > 0
            heights[periodic] %= rises[periodic, 2:]
        return np.asarray((heights >= 0) & (heights < self._high - self._low))
