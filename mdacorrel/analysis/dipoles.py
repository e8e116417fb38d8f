"""Dipole moments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms
from .._atoms.groups import Compounds, Group, check_compound, molecules_of, sort_into, spread
from .._atoms.setup import InnerSetup
from .._atoms.species import NEUTRAL
from .._atoms.view import InnerView
from .._engine.job import Joined
from .._support.messages import warn, warn_ignored
from .._support.types import Array
from ..geometry.gather import Pieces
from ..geometry.strides import Strides
from ..geometry.vectors import norm, run_sums, take
from .base import XYZ, SeriesAnalysis

__all__ = ["Dipole"]

_LARGEST_ION = 50  # atoms


def centered_charges(
    setup: InnerSetup, atoms: Array, starts: Array, mass: bool, charges: Array | None = None
) -> Array:
    """Charges q' for which each compound's sum of q' r is its dipole about its own centre."""
    charges = setup.charges(atoms) if charges is None else charges
    net, weights = spread(charges, starts), np.ones(len(atoms))
    if mass and (charged := np.abs(net) > NEUTRAL).any():
        weights[charged] = setup.masses(atoms[charged])
        weights[spread(weights, starts) == 0] = 1
    return np.asarray(charges - net * weights / spread(weights, starts))


def charged_sets(setup: InnerSetup, atoms: Array, starts: Array) -> Group:
    """A handle for the dipoles of these runs of atoms. A run with charged molecules is gathered."""
    if setup.pbc:
        pieces = Pieces.of(setup.topology.molecules[atoms], starts)
        charged = np.abs(np.bincount(pieces.numbers, setup.charges(atoms))) > NEUTRAL
        if (charged & (pieces.counts[pieces.sets] > 1)).any():
            if setup.box is not None:  # without one, the ions are followed only to notice their jumps
                molecules_of(setup.topology, atoms)
            return setup.sets(atoms, starts)
    return setup.group(atoms, "molecules")


def warn_of_free_ions(setup: InnerSetup, group: Group) -> None:
    """For a dipole of `charged_sets` that is taken frame by frame: warn if an ion may change sides."""
    if group.gathering is None or setup.box is None:
        return
    pieces = group.gathering.pieces
    centers = pieces.centers(setup.first_view(("positions",)).positions(group))
    far = norm(centers - take(pieces.means(centers), pieces.sets))[0] > 0.6 * setup.box.safe_radius
    charged = np.abs(np.bincount(pieces.numbers, setup.charges(group.atoms))) > NEUTRAL
    small = pieces.sizes <= _LARGEST_ION
    paired = (pieces.counts == 2) & small[
        pieces.leaders
    ]  # an ion pair takes the minimum image, as a tuple does
    if (ions := far & charged & small & ~paired[pieces.sets]).any():
        named = setup.topology.describe(group.atoms[pieces.order[pieces.starts[ions]]])
        warn(
            f"The dipole includes free ions ({named}), and jumps whenever one takes another periodic image. "
            "Leave them out, take the dipoles of each molecule, or use Dipole(atoms), which follows them."
        )


@dataclass(frozen=True, eq=False)
class _Currents:
    """Keeps the dipoles of sets of charged molecules continuous.

    In each frame, a molecule takes the image nearest to the largest of its set. When that image changes, the
    dipole jumps by a cell vector times the charge, and the running sum of those jumps is taken off again.
    """

    group: Group
    pieces: Pieces
    charges: Array
    """Of the pieces, in D/Å. A leader carries its whole set along, and has the charge of that."""
    ions: Array
    """The pieces that have a charge of their own."""

    def _layout(self, view: InnerView) -> tuple[Array, Array, Array]:
        """The atoms, and each piece's offset as in the file and at its shortest. A leader's is its place."""
        points = view.positions(self.group.apart)
        centers, leaders = self.pieces.centers(points), self.pieces.leaders
        offsets = centers - take(centers, leaders[self.pieces.sets])
        shortest = offsets.copy() if view.box is None else view.box.minimum_image(offsets).copy()
        offsets[:, leaders] = shortest[:, leaders] = centers[:, leaders]
        return points, offsets, shortest

    def _total(self, vectors: Array) -> Array:
        return run_sums(vectors * self.charges[:, None], self.pieces.firsts)

    def rows(self, view: InnerView, dipoles: Compounds) -> list[Array]:
        """Each (frames, sets, 3): the dipole, its jump since the frame before, and the ions' longest step."""
        points, offsets, shortest = self._layout(view)
        values = dipoles.sums(points) + self._total(shortest - offsets)
        moves = np.diff(
            shortest, axis=0, prepend=shortest[:1] if view.before is None else self._layout(view.before)[2]
        )
        steps = moves if view.box is None else view.box.minimum_image(moves)
        jumps = self._total(moves - steps)
        if view.before is None:  # it starts as its molecules lie when they are gathered
            jumps[0] = values[0] - dipoles.sums(view.positions(self.group))[0]
        longest = np.abs(steps[:, self.ions]).max(1, keepdims=True, initial=0)
        return [values, jumps, np.broadcast_to(longest, values.shape)]


class Dipole(SeriesAnalysis):
    """The dipole moment in Debye: the sum of q (r - r0) over the atoms, with r0 their centre.

    Free ions are followed through the periodic boundary, so that the series is continuous.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    compound
        None for the whole group; or "residues", "molecules", "fragments" or "segments" for a member each.
    mass
        Take the centre of mass for r0, and not that of geometry. It matters only with a net charge.
    origin
        Take the origin for r0 (CORREL's OXYZ).
    average
        Give the mean over the members.
    pbc
        Make molecules whole, and bring charged ones of one compound next to each other.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> Dipole(u).run().results.series.norm().mean()
    """

    _name, _unit, _components = "dipole", "D", XYZ
    _summed = False
    """Whether the compounds' dipoles are added up."""
    _continuous = True
    """Whether ions may be followed, which needs all rows in order."""
    _currents: _Currents | None = None

    def __init__(
        self,
        atoms: Any,
        *,
        compound: str | None = None,
        mass: bool = False,
        origin: bool = False,
        average: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        atoms = as_atoms(atoms)
        super().__init__(atoms.universe, np.array(atoms.indices), pbc=pbc, verbose=verbose)
        self._compound = check_compound(compound)
        if self._compound == "atoms":
            raise ValueError(
                'An atom has no dipole. Use compound="residues" or "molecules", or None for all.'
            )
        self._mass, self._origin, self._average = bool(mass), bool(origin), bool(average)
        if mass and origin:
            warn_ignored("mass=True", "with origin=True, which takes no centre")

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        atoms, starts, self._members = sort_into(setup.topology, self._atoms, self._compound)
        charges = setup.charges(atoms) if self._origin else centered_charges(setup, atoms, starts, self._mass)
        group = charged_sets(setup, atoms, starts)
        if group.gathering is not None:
            self._follow(setup, group, charges)
        if self._summed:
            starts, self._members = starts[:1], ["all"]
        self._dipoles = Compounds(group, starts, charges * setup.dipole_factor)
        self._mean_weights = np.ones(len(starts)) if self._average else None

    def _follow(self, setup: InnerSetup, group: Group, charges: Array) -> None:
        if self._summed or not self._continuous or (self._origin and setup.run.fitted is not None):
            warn_of_free_ions(setup, group)
            return
        assert group.gathering is not None
        pieces = group.gathering.pieces
        ions = np.abs(np.bincount(pieces.numbers, setup.charges(group.atoms))) > NEUTRAL
        ions[pieces.leaders] = False
        shares = np.bincount(pieces.numbers, charges * setup.dipole_factor)
        shares[pieces.leaders] = np.add.reduceat(shares, pieces.firsts)
        self._currents, self._looks_back = _Currents(group, pieces, shares, np.flatnonzero(ions)), True
        self._room = setup.room()
        setup.handles(2 * len(pieces))

    def _evaluate(self, view: InnerView) -> Array:
        if self._currents is None:
            return super()._evaluate(view)
        rows = self._currents.rows(view.unfitted(), self._dipoles)
        if view.is_fitted:  # the jumps add up in the file's axes, so the fit's rotation has to wait
            rows += [view.turn(np.broadcast_to(axis, rows[0].shape).copy()) for axis in np.eye(3)]
        return np.concatenate(rows, axis=2)

    def _join(self, values: Array, joined: Joined) -> Array:
        if self._currents is None:
            return values
        self._room.check(Strides.of(values[:, :1, 6:9]))
        dipoles = values[:, :, :3] - np.cumsum(values[:, :, 3:6], axis=0)
        if values.shape[2] > 9:
            dipoles = np.einsum("fmi,fmij->fmj", dipoles, values[:, :, 9:].reshape(*dipoles.shape, 3))
        return dipoles if self._mean_weights is None else self._mean(dipoles, self._mean_weights)

    def _formula(self, view: InnerView) -> Array:
        return self._dipoles.sums(view.positions(self._dipoles.group))

    def _keep_members(self, members: slice) -> None:
        self._dipoles = self._dipoles[members]
