"""How far a group extends, and how densely it fills space."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms, common_universe
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView, require_cells
from .._support.messages import check_positive
from .._support.types import Array
from ..geometry.vectors import center, central_moments, dot
from .base import GroupSeries

__all__ = ["Density", "Gyration"]


class Gyration(GroupSeries):
    r"""The radius of gyration in Å: :math:`\sqrt{\sum w d^2 / \sum w}`.

    :math:`d` is an atom's distance from the centre of the group, and :math:`w` is 1, or its mass if `mass`.
    MDAnalysis' ``radius_of_gyration`` and ``gmx gyrate`` correspond to ``mass=True``.

    It takes the arguments of `GroupSeries`, and:

    Parameters
    ----------
    cutoff
        Count only the atoms within so many Å of the centre of all. If there are none, the radius is 0.
    like_charmm
        With a cutoff, divide by the weight of all atoms, and not of those within it.

    Examples
    --------
    >>> Gyration(u, mass=True).run().results.series.plot()
    """

    _name, _unit = "radius of gyration", "Å"

    def __init__(
        self,
        atoms: Any,
        *,
        cutoff: float | None = None,
        mass: bool = False,
        like_charmm: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(atoms, mass=mass, pbc=pbc, verbose=verbose)
        self._cutoff = None if cutoff is None else check_positive("cutoff", cutoff)
        self._like_charmm = bool(like_charmm)

    def _formula(self, view: InnerView) -> Array:
        points = view.positions(self._group)
        if self._cutoff is None:
            return np.asarray(np.sqrt(central_moments(points, self._weights)[0]))
        points -= center(points, self._weights)
        squares = dot(points, points)
        inside = squares <= self._cutoff**2
        squares *= inside
        total = self._weights.sum() if self._like_charmm else inside @ self._weights
        return np.asarray(np.sqrt(squares @ self._weights / np.where(total > 0, total, 1)))


class Density(GroupSeries):
    """The number of atoms per Å^3, in a sphere or in the whole cell; per Å^2 in two dimensions.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    cutoff
        The radius of the sphere in Å. Without one, all the atoms are divided by the volume of the cell.
    center
        Of the sphere: a point, by default the origin, or a group whose centre of geometry it follows.
    mass
        Give the mass density, in u/Å^3. That is 1.66054 g/cm^3.
    pbc
        Count the periodic images that lie in the sphere.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> Density(oxygens, cutoff=6, center=solute).run().results.series.mean()
    """

    _name = "density"

    def __init__(
        self,
        atoms: Any,
        *,
        cutoff: float | None = None,
        center: Any = None,
        mass: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(atoms, mass=mass, pbc=pbc, verbose=verbose)
        self._cutoff = None if cutoff is None else check_positive("cutoff", cutoff)
        self._unit = "u/Å^3" if mass else "1/Å^3"
        self._point, self._followed = np.zeros(3), None
        if center is not None and cutoff is None:
            raise ValueError("center is that of a sphere, which needs a radius. Give cutoff=.")
        if hasattr(center, "universe"):
            common_universe([self._universe, center])
            self._followed = np.array(as_atoms(center).indices)
        elif center is not None:
            if np.shape(center) != (3,) or not np.isfinite(center).all():
                raise ValueError(f"center must be an AtomGroup, or x, y and z in Å, not {center!r:.60}.")
            self._point = np.array(center, dtype=np.float64)

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        self._group = setup.group(self._atoms, None)
        self._weights = setup.masses(self._atoms) if self._mass else np.ones(len(self._atoms))
        self._middle = None if self._followed is None else setup.group(self._followed)
        self._flat = setup.run.facts.flat
        self._unit = self._unit.replace("^3", "^2") if self._flat else self._unit

    def _formula(self, view: InnerView) -> Array:
        if self._cutoff is None:
            cells = require_cells(view, "Give cutoff= for the density in a sphere.")
            sizes = np.abs(np.linalg.det(cells[:, :2, :2] if self._flat else cells))
            return np.asarray(self._weights.sum() / sizes)
        offsets = view.positions(self._group)
        offsets -= self._point if self._middle is None else center(view.positions(self._middle))
        if view.box is not None:
            if 2 * self._cutoff > view.box.image_distance * (1 + 1e-9):
                raise ValueError(
                    f"A sphere of cutoff={self._cutoff:g} overlaps its own periodic image. Use at most "
                    f"{view.box.image_distance / 2:.4g} Å, no cutoff for the whole cell, or pbc=False."
                )
            offsets = view.box.minimum_image(offsets)
        inside = dot(offsets, offsets) <= self._cutoff**2
        size = np.pi * self._cutoff**2 * (1 if self._flat else 4 / 3 * self._cutoff)
        return np.asarray(inside @ self._weights / size)
