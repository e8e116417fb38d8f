"""Positions, velocities, fluctuations, and the vectors between atoms."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.groups import check_compound
from .._atoms.paths import Room, check_breathing
from .._atoms.reference import snapshot
from .._atoms.setup import InnerSetup
from .._atoms.view import UNWRAPPINGS, InnerView, Lens
from .._engine.job import Joined
from .._support.messages import check_choice, warn_ignored
from .._support.types import Array
from ..geometry.periodic import unwrap_lattice
from ..geometry.strides import Strides
from ..geometry.vectors import cross, norm
from ..relaxation._measured import WRAPPED
from ._tuples import Linked
from .base import XYZ, TupleSeries

__all__ = ["Fluctuation", "PlaneNormal", "Position", "Vector", "Velocity"]

_COMPONENTS = ("xyz", "x", "y", "z", "r", "xy", "xz", "yz")
_CHECKED = 1_000_000  # numbers, of some of the atoms, in which jumps are looked for


def _strides(positions: Array) -> Strides:
    return Strides.of(np.diff(positions[:, :: 1 + positions.size // _CHECKED], axis=0))


def displacements(positions: Array, origin: Array | None, lens: Lens, room: Room, joined: Joined) -> Array:
    """Turn all frames' positions, in place, into continuous displacements from `origin` or their mean."""
    if lens.pbc and lens.fit is None and joined.cells is not None:
        unwrap_lattice(positions, joined.cells, origin)
    if len(positions) > 1 and np.isfinite(room.extents).any() and lens.pbc:
        room.check(_strides(positions))
    positions -= positions.mean(0) if origin is None else origin
    return positions


class _Vectors(TupleSeries):
    """A vector for each member, of which `component` chooses what to keep."""

    _ordered = False
    """Whether the members' vectors are only complete after `_in_order`, so that the rest must wait."""

    def _choose(self, component: str, mass: bool = False) -> None:
        self._component = component.lower() if isinstance(component, str) else component
        check_choice("component", self._component, _COMPONENTS)
        if mass and not self._average:
            raise ValueError(
                "mass=True weights the mean over the members. Add average=True, or leave it out."
            )
        self._mass = bool(mass)
        self._components = tuple(self._component) if len(self._component) > 1 else None
        if self._components is None:
            self._name = f"|{self._name}|" if self._component == "r" else f"{self._name} {self._component}"

    def _in_order(self, vectors: Array, joined: Joined) -> Array:
        return vectors

    def _reduce(self, vectors: Array) -> Array:
        if self._component == "r":
            vectors = norm(vectors)[:, :, None]
        elif self._component != "xyz":
            vectors = vectors[:, :, [XYZ.index(axis) for axis in self._component]]
        return vectors if self._mean_weights is None else self._mean(vectors, self._mean_weights)

    def _evaluate(self, view: InnerView) -> Array:
        return self._formula(view) if self._ordered else self._reduce(self._formula(view))

    def _join(self, values: Array, joined: Joined) -> Array:
        return self._reduce(self._in_order(values, joined)) if self._ordered else values


class _Centers(_Vectors):
    """A vector for each atom, or for the centre of mass of each residue or molecule."""

    _compound = "atoms"

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        atoms, whole = self._atoms[:, 0], "positions" in self._needs
        self._centers, self._members = setup.centers(
            atoms, self._compound, whole=whole, together=self._average
        )
        if self._average:
            self._mean_weights = self._masses(setup) if self._mass else np.ones(len(self._centers))

    def _masses(self, setup: InnerSetup) -> Array:
        return np.add.reduceat(setup.masses(self._centers.group.atoms), self._centers.starts)

    def _keep_members(self, members: slice) -> None:
        self._centers = self._centers[members]


class Position(_Centers):
    """The position in Å of each atom, as the file has it.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    component
        "xyz" for the vector; "x", "y", "z" or two of them; or "r" for its length.
    compound
        "atoms", or the centres of mass of "residues", "molecules", "fragments", "segments" or the "group".
    average, mass
        Give the mean over the members, plain or weighted by mass. With "r" it is the mean of the lengths.
    unwrap
        Give the continuous path through the periodic boundary: True, or the name of a scheme of `MSD`.
    pbc
        Make molecules whole and bring them next to each other, for a centre, a mean or a fit.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> Position(water, compound="residues", unwrap=True).run().results.series
    """

    _name, _unit = "position", "Å"

    def __init__(
        self,
        atoms: Any,
        *,
        component: str = "xyz",
        compound: str | None = "atoms",
        average: bool = False,
        mass: bool = False,
        unwrap: bool | str = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(atoms, average=average, pbc=pbc, verbose=verbose)
        self._choose(component, mass)
        self._compound, self._looks_back = check_compound(compound), bool(unwrap)
        self._ordered = self._looks_back and self._component == "r"
        self._unwrap = unwrap if unwrap and isinstance(unwrap, str) else UNWRAPPINGS[0]
        check_choice("unwrap", self._unwrap, UNWRAPPINGS)
        if unwrap and not pbc:
            warn_ignored(f"unwrap={unwrap!r}", "with pbc=False")

    @property
    def _axes(self) -> list[int]:
        """Those of the rows that the formula gives."""
        return [XYZ.index(axis) for axis in self._component.replace("r", "xyz")]

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._reaches = None if setup.box is None else setup.box.reaches[self._axes]
        if self._looks_back:
            self._room, run = setup.room(), setup.run
            if run.fitted is None:
                scaled = setup.pbc and self._unwrap == "scaled"
                check_breathing(run.source, run.frames, self._atoms[:, 0], scaled=scaled)

    def _formula(self, view: InnerView) -> Array:
        if self._looks_back:
            return view.center_steps(self._centers, self._unwrap)
        return self._centers.sums(view.positions(self._centers.group))

    def _join(self, values: Array, joined: Joined) -> Array:
        if self._looks_back:
            self._room.check(Strides.of(values[1:]) if len(values) > 1 else None, self._axes)
            np.cumsum(values, axis=0, out=values)
        elif self._reaches is not None and self._component != "r" and len(values) > 1:
            self._notes += (WRAPPED,) * bool((_strides(values).longest > self._reaches).any())
        return super()._join(values, joined)


class Velocity(_Centers):
    """The velocity in Å/ps of each atom. The arguments are those of `Position`.

    Examples
    --------
    >>> Velocity(water, compound="residues").run().results.series.norm().histogram().plot()
    """

    _name, _unit, _needs = "velocity", "Å/ps", ("velocities",)

    def __init__(
        self,
        atoms: Any,
        *,
        component: str = "xyz",
        compound: str | None = "atoms",
        average: bool = False,
        mass: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(atoms, average=average, pbc=pbc, verbose=verbose)
        self._choose(component, mass)
        self._compound = check_compound(compound)

    def _formula(self, view: InnerView) -> Array:
        return self._centers.sums(view.velocities(self._centers.group.atoms))


class Fluctuation(_Vectors):
    """The displacement in Å of each atom from a reference. Crossing the periodic boundary is no jump.

    The other arguments are those of `Position`.

    Parameters
    ----------
    reference
        A Universe, an AtomGroup, positions, the number of a frame, or "average" for the mean over the frames
        of the run. By default the reference of `run` if it is given one, and else the average.

    Examples
    --------
    >>> moves = Fluctuation(u.select_atoms("name CA")).run(orient="backbone").results.series
    >>> rmsf = np.sqrt(moves.norm().square().mean())
    """

    _name, _unit, _ordered = "fluctuation", "Å", True

    def __init__(
        self,
        atoms: Any,
        reference: Any = None,
        *,
        component: str = "xyz",
        average: bool = False,
        mass: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(atoms, average=average, pbc=pbc, verbose=verbose)
        self._choose(component, mass)
        self._from_average = isinstance(reference, str) and reference == "average"
        self._own_reference = None if self._from_average else snapshot(reference)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._group, self._room = setup.group(self._atoms[:, 0], None), setup.room()
        self._origin = (
            setup.reference(self._group) if setup.has_reference and not self._from_average else None
        )
        if self._mass:
            self._mean_weights = setup.masses(self._group.atoms)

    def _formula(self, view: InnerView) -> Array:
        return view.positions(self._group)

    def _in_order(self, vectors: Array, joined: Joined) -> Array:
        return displacements(vectors, self._origin, self._lens, self._room, joined)


class Vector(_Vectors, Linked):
    """The vector a - b in Å for each pair of atoms (a, b).

    It takes the arguments of `TupleSeries`, and:

    Parameters
    ----------
    component
        "xyz" for the vector; "x", "y", "z" or two of them; or "r" for its length.
    mass
        Weight the mean by the mass of each pair.
    velocities
        Give the difference of the velocities instead, in Å/ps.
    whole
        As for `Distance`.

    Examples
    --------
    >>> mc.order_parameter(Vector(find_bonds(u, "N", "H")).run(orient="backbone"))
    """

    _size, _name, _unit = 2, "vector", "Å"

    def __init__(
        self,
        *groups: Any,
        component: str = "xyz",
        average: bool = False,
        mass: bool = False,
        velocities: bool = False,
        whole: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(*groups, average=average, whole=whole, pbc=pbc, verbose=verbose)
        if velocities and whole:
            raise ValueError("Velocities are the same in every periodic image. Leave out whole=True.")
        if velocities:
            self._name, self._unit, self._needs = "relative velocity", "Å/ps", ("velocities",)
        self._choose(component, mass)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        if self._mass:
            self._mean_weights = setup.masses(self._atoms).sum(1)

    def _formula(self, view: InnerView) -> Array:
        a, b = self._atoms.T
        if "velocities" in self._needs:
            return view.velocities(a) - view.velocities(b)
        return -self._bonds(view)[0] if self._whole else view.separation(a, b)

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        self._check_lengths(result)
        return super()._finish(result, joined)


class PlaneNormal(_Vectors, Linked):
    """The normal (a - b) × (b - c) in Å^2 of each three atoms (a, b, c), as in ``gmx rotacf``.

    It takes the arguments of `TupleSeries`, and `component` and `whole` as `Vector` does.

    Examples
    --------
    >>> ring = trp.atoms.select_atoms("name CG NE1 CZ3")
    >>> mc.correlate(PlaneNormal(ring).run(), legendre=2).plot()
    """

    _size, _name, _unit = 3, "plane normal", "Å^2"

    def __init__(
        self,
        *groups: Any,
        component: str = "xyz",
        average: bool = False,
        whole: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(*groups, average=average, whole=whole, pbc=pbc, verbose=verbose)
        self._choose(component)

    def _formula(self, view: InnerView) -> Array:
        return cross(*self._bonds(view))
