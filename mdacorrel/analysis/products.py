"""Dot and cross products of positions, fluctuations, velocities and vectors."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.arguments import tuple_size
from .._atoms.reference import snapshot
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._engine.job import Joined
from .._support import units
from .._support.messages import check_choice
from .._support.types import Array
from ..geometry.vectors import center, cross, dot, unit
from ._tuples import Linked
from .base import XYZ
from .vectors import displacements

__all__ = ["CrossProduct", "DotProduct"]


class _Product(Linked):
    """A product of two vectors u and v for each tuple."""

    def __init__(
        self,
        *groups: Any,
        kind: str | None = None,
        velocities: bool = False,
        reference: Any = None,
        normalize: bool = False,
        average: bool = False,
        mass: bool = False,
        whole: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        check_choice("kind", kind, ("position", "fluctuation", "vector", None))
        if kind is None:
            of_pairs = "position" if reference is None else "fluctuation"
            kind = "vector" if tuple_size(groups) == 4 else of_pairs
        if reference is not None and kind != "fluctuation":
            raise ValueError(f'Only kind="fluctuation" has a reference, and this is {kind!r}. Leave it out.')
        if velocities and kind == "fluctuation":
            raise ValueError('Velocities have no fluctuation from a structure. Leave out kind="fluctuation".')
        if mass and not average:
            raise ValueError("mass=True weights the mean vectors. Add average=True, or leave it out.")
        if whole and (velocities or kind != "vector"):
            raise ValueError('whole=True is for the vectors between atoms, of kind="vector". Leave it out.')
        self._size = 4 if kind == "vector" else 2
        super().__init__(*groups, average=average, whole=whole, pbc=pbc, verbose=verbose)
        self._kind, self._normalize, self._mass = kind, bool(normalize), bool(mass)
        self._needs = ("velocities",) if velocities else ("positions",)
        self._unit = "" if normalize else units.power("Å/ps" if velocities else "Å", 2)
        self._from_average = isinstance(reference, str) and reference == "average"
        self._own_reference = None if self._from_average else snapshot(reference)

    def _chains(self) -> Array | None:
        return self._atoms.reshape(-1, 2) if self._kind == "vector" and "positions" in self._needs else None

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._mean_weights = None  # it is the vectors that are averaged, and not their products
        self._ends = self._atoms.reshape(2 * len(self._atoms), -1)  # of each u and v in turn
        self._weights = setup.masses(self._ends).sum(1) if self._mass else np.ones(len(self._ends))
        if self._kind != "vector" and "positions" in self._needs:
            atoms, self._room = self._ends[:, 0], setup.room()
            self._group = setup.group(atoms, None)
            if (
                self._average and self._kind == "position"
            ):  # all u, and then all v, lie as for their `Position`
                self._sides = [
                    setup.centers(atoms[side::2], "atoms", together=True)[0].group for side in (0, 1)
                ]
        referred = self._kind == "fluctuation" and setup.has_reference and not self._from_average
        self._origin = setup.reference(self._group) if referred else None

    def _vectors(self, view: InnerView) -> Array:
        if "velocities" in self._needs:
            first, *others = (view.velocities(atoms) for atoms in self._ends.T)
            return first - others[0] if others else first
        if self._kind == "vector":
            return -self._bonds(view)[0]
        if self._average and self._kind == "position":
            return np.stack([view.positions(side) for side in self._sides], axis=2).reshape(len(view), -1, 3)
        return view.positions(self._group)

    def _multiply(self, u: Array, v: Array) -> Array:
        raise TypeError("Use DotProduct or CrossProduct.")

    def _product(self, vectors: Array) -> Array:
        factors = [vectors[:, side::2] for side in (0, 1)]
        if self._average:
            factors = [center(factors[side], self._weights[side::2]) for side in (0, 1)]
        return self._multiply(*(map(unit, factors) if self._normalize else factors))

    def _formula(self, view: InnerView) -> Array:
        return self._vectors(view) if self._kind == "fluctuation" else self._product(self._vectors(view))

    def _join(self, values: Array, joined: Joined) -> Array:
        if self._kind != "fluctuation":
            return values
        return self._product(displacements(values, self._origin, self._lens, self._room, joined))


class DotProduct(_Product):
    """The dot product u · v of two vectors for each tuple of atoms.

    It takes the arguments of `TupleSeries`, and:

    Parameters
    ----------
    kind
        "position": u and v are the positions of the atoms (a, b). "fluctuation": their displacements from a
        reference. "vector": u = a - b and v = c - d for the atoms (a, b, c, d). By default it is "vector" for
        four groups or a list of four-atom groups, "fluctuation" with a `reference`, and else "position".
    velocities
        Use velocities in place of positions.
    reference
        As for `Fluctuation`.
    normalize
        Make u and v unit vectors first, after any averaging; zero stays zero. Today's CHARMM always does.
    average, mass
        Give the product of the mean u and the mean v, plain or weighted by the mass of their atoms. As in
        CORREL, this is not the mean of the products, which is ``series.average_members()``.
    whole
        As for `Distance`.

    Examples
    --------
    >>> n, h, c, o = (u.select_atoms(f"name {name}") for name in ("N", "HN", "C", "O"))
    >>> DotProduct(h, n, o, c, normalize=True).run().results.series.mean()
    """

    _name = "dot product"

    def _multiply(self, u: Array, v: Array) -> Array:
        return dot(u, v)[:, :, None]


class CrossProduct(_Product):
    """The cross product u × v of two vectors for each tuple. The arguments are those of `DotProduct`.

    Examples
    --------
    >>> n, ca, c = (u.select_atoms(f"name {name}") for name in ("N", "CA", "C"))
    >>> CrossProduct(n, ca, c, ca, normalize=True).run().results.series
    """

    _name, _components = "cross product", XYZ

    def _multiply(self, u: Array, v: Array) -> Array:
        return cross(u, v)
