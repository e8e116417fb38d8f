"""The orientation of a group: its helix axis and its axes of inertia."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._engine.job import Joined
from .._support.messages import check_choice
from .._support.types import Array
from ..geometry.axes import cylinder_axis, exchange, keep_signs, principal_axes
from ..geometry.fit import best_rotation
from ..geometry.vectors import center, cross
from .base import XYZ, GroupSeries

__all__ = ["HelixAxis", "Inertia"]

_AXES = ("axis 1", "axis 2", "axis 3")
_HELD = -0.5  # `exchange` of two axes that turn by 30 degrees


class HelixAxis(GroupSeries):
    r"""The unit vector along the axis of the cylinder that fits the atoms best.

    The axis is the line that minimises :math:`\sum (d_i - \bar d)^2` over the atoms' distances :math:`d_i`
    from it. It points from the first atom towards the last.

    Parameters
    ----------
    atoms
        At least 5 atoms in their order along the helix, such as the C-alphas of two turns or more.
    pbc
        Make the group whole across the periodic boundary.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> HelixAxis(u.select_atoms("name CA")).run(stop=5).results.series

    References
    ----------
    J. Åqvist, Comput. Chem. 10, 97 (1986).
    """

    _name, _components = "helix axis", XYZ

    def __init__(self, atoms: Any, *, pbc: bool = True, verbose: bool = False) -> None:
        super().__init__(atoms, pbc=pbc, verbose=verbose)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        if len(self._atoms) < 5:
            raise ValueError(
                f"It takes 5 atoms to fix a cylinder, and there are {len(self._atoms)}. Select more."
            )

    def _formula(self, view: InnerView) -> Array:
        return cylinder_axis(view.positions(self._group))[:, None]


class Inertia(GroupSeries):
    """The principal axes or moments of inertia, about the centre of mass.

    No axis points away from what it was in the frame before. The main axis is always that of the smallest
    moment. The other two start in the order of their moments, as a right-handed set with it, and then keep
    their identity when those moments cross.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    quantity
        "axis": the unit vector of the main axis. "moments": the three moments in u Å^2, rising (CORREL's
        TRACe). "axes": the three unit vectors as members, the main one first (ALL).
    mass
        False gives every atom the weight 1.
    like_charmm
        Keep the axes in the order of their moments in every frame, so that two may trade places.
    pbc
        Make the group whole across the periodic boundary.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> Inertia(u, "moments").run().results.series.mean()
    """

    def __init__(
        self,
        atoms: Any,
        quantity: str = "axis",
        *,
        mass: bool = True,
        like_charmm: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(atoms, mass=mass, pbc=pbc, verbose=verbose)
        check_choice("quantity", quantity, ("axis", "moments", "axes"))
        self._quantity, self._follows = quantity, quantity == "axes" and not like_charmm
        self._name, self._components = f"{quantity} of inertia", XYZ
        self._members = _AXES if quantity == "axes" else None
        if quantity == "moments":
            self._unit, self._components = "u Å^2" if mass else "Å^2", ("I1", "I2", "I3")

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        fewest = {"moments": 1, "axis": 2, "axes": 3}[self._quantity]
        if np.count_nonzero(self._weights) < fewest:
            raise ValueError(f"It takes {fewest} atoms with mass to fix the {self._name}. Select more.")
        if self._follows:
            self._shape = self._centered(setup.first_view(self._needs))[0]

    def _centered(self, view: InnerView) -> Array:
        points = view.positions(self._group)
        points -= center(points, self._weights)
        return points

    def _formula(self, view: InnerView) -> Array:
        points = self._centered(view)
        moments, axes = principal_axes(points, self._weights)
        if self._quantity != "axes":
            return moments[:, None] if self._quantity == "moments" else axes[:, :1]
        if not self._follows:
            return axes
        in_molecule = axes[:, 1:] @ best_rotation(points, self._shape, self._weights)
        return np.concatenate([axes, in_molecule], axis=1)

    def _join(self, values: Array, joined: Joined) -> Array:
        if self._quantity == "moments":
            return values
        if self._follows:
            # Axes that hold their place in the molecule have not traded places, however fast it spins.
            traded = (exchange(values[:, 1:3]) > 0) & (exchange(values[:, 3:]) > _HELD)
            values = np.where(
                (np.cumsum(traded) % 2 == 1)[:, None, None], values[:, [0, 2, 1]], values[:, :3]
            )
        axes = keep_signs(values)
        if self._quantity == "axes" and cross(axes[0, 0], axes[0, 1]) @ axes[0, 2] < 0:
            axes[:, 2] *= -1
        return axes
