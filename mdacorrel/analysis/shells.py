"""Shells of solvent around a solute, found afresh in each frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms, common_universe
from .._atoms.groups import Group, sort_into
from .._atoms.setup import InnerSetup
from .._atoms.species import NEUTRAL
from .._atoms.view import InnerView, require_finite
from .._engine.job import Joined
from .._support.messages import check_choice, check_count, check_positive, warn, warn_ignored
from .._support.types import Array
from ..geometry.neighbours import Surroundings
from ..geometry.vectors import center, run_sums
from ..timeseries._interface import derive
from .base import XYZ, SeriesAnalysis

__all__ = ["ShellDipole", "ShellMembership"]


def _limits(
    shell: int | str, thickness: float | None, n_shells: int | None, bounds: Any
) -> tuple[float, float]:
    """The distances from and below which a shell extends."""
    if isinstance(shell, str):
        check_choice("shell", shell, ("bulk",))
    else:
        shell = check_count('shell, which is 1 for the first or "bulk",', shell)
    if bounds is None:
        count = check_count("n_shells", (1 if shell == "bulk" else shell) if n_shells is None else n_shells)
        edges = check_positive("thickness", 4.75 if thickness is None else thickness) * np.arange(count + 1)
    else:
        edges = np.append(0, np.asarray(bounds, dtype=np.float64))
        if thickness is not None or n_shells not in (None, len(edges) - 1):
            raise ValueError("bounds set the number of shells and their thickness. Leave those out.")
        if len(edges) < 2 or not (np.diff(edges) > 0).all() or not np.isfinite(edges[-1]):
            raise ValueError(f"bounds must be rising, positive distances in Å, not {bounds!r}.")
    if isinstance(shell, str):
        return float(edges[-1]), np.inf
    if shell >= len(edges):
        raise ValueError(
            f'There is no shell {shell}, but only {len(edges) - 1}. Beyond them is shell="bulk".'
        )
    return float(edges[shell - 1]), float(edges[shell])


class _Shell(SeriesAnalysis):
    """A series of one shell. The solvent is in `_units`: runs of atoms that join a shell together."""

    def __init__(
        self, solute: Any, solvent: Any, limits: tuple[float, float], compound: str, pbc: bool, verbose: bool
    ) -> None:
        solute = as_atoms(solute)
        solvent = solute.universe.atoms if solvent is None else as_atoms(solvent)
        check_choice("compound", compound, ("residues", "fragments", "atoms"))
        atoms = np.setdiff1d(solvent.indices, solute.indices)
        super().__init__(common_universe([solute, solvent]), atoms, pbc=pbc, verbose=verbose)
        if not len(atoms):
            raise ValueError("The solvent is empty: all its atoms belong to the solute. Select others.")
        self._solute, self._limits, self._compound = np.unique(solute.indices), limits, compound

    def _sort(self, setup: InnerSetup, wanted: Array | None = None) -> None:
        """Find the units: all of them, or those that hold a wanted atom."""
        self._atoms = probes = setup.narrow(self._atoms)
        numbers = setup.universe.atoms.resindices
        if self._compound != "residues":
            numbers = setup.topology.molecules if self._compound == "fragments" else np.arange(len(numbers))
        if wanted is not None:
            probes = probes[np.isin(numbers[probes], numbers[wanted])]
            if not len(probes):
                raise ValueError(f"The solvent does not include {setup.topology.describe(wanted)}. Widen it.")
        members = np.setdiff1d(np.flatnonzero(np.isin(numbers, numbers[probes])), self._solute)
        self._units, self._starts, _ = sort_into(setup.topology, members, self._compound)
        self._sizes = np.diff(self._starts, append=len(members))
        self._probes = np.flatnonzero(np.isin(self._units, probes))  # the atoms whose distance counts
        self._probe_starts = np.searchsorted(self._probes, self._starts)
        setup.handles(len(self._solute) + len(members) - len(self._atoms))

    def _search(self, view: InnerView, solute: Array, solvent: Array) -> tuple[Array, Array]:
        """Whether each unit is in the shell (frames, units), and its shift to the solute's side."""
        (inner, outer), box = self._limits, view.box
        probes = require_finite(view, solvent[:, self._probes])
        inside = np.empty((len(view), len(self._starts)), dtype=bool)
        shifts = np.zeros((*inside.shape, 3))
        owners = np.repeat(np.arange(len(self._starts)), self._sizes)[self._probes]
        for frame, points in enumerate(require_finite(view, solute)):
            cell = None if box is None else box.vectors[frame]
            around = Surroundings(points, cell, inner if outer == np.inf else outer)
            distances, partners, vectors = around.nearest(probes[frame])
            least = np.minimum.reduceat(distances, self._probe_starts)
            inside[frame] = (least >= inner) & ((least < outer) | (outer == np.inf))
            closest = np.flatnonzero((distances == least[owners]) & (distances < np.inf))
            shifts[frame, owners[closest]] = (
                points[partners[closest]] + vectors[closest] - probes[frame, closest]
            )
        return inside, shifts


class ShellDipole(_Shell):
    """The dipole moment in Debye of a shell of solvent. `results.count` is the series of its atom count.

    A solvent atom at the distance d from its nearest solute atom is in shell i if b(i - 1) <= d < b(i), with
    b(0) = 0. Beyond the last shell is the bulk. ``run(select=...)`` narrows the solvent alone.

    Parameters
    ----------
    solute, solvent
        AtomGroups. The solute's atoms never count as solvent, which by default is all the others.
    shell
        Its number, from 1 for the innermost, or "bulk".
    thickness, n_shells
        b(i) is i times the thickness, by default 4.75 Å. The number of shells, by default 1 for the bulk,
        says where that begins.
    bounds
        The outer radius b(i) of each shell, in their place.
    compound
        "residues": all atoms of a residue join the innermost shell of any of them that is in `solvent`.
        "fragments": likewise for molecules. "atoms": each goes its own way.
    mass, origin
        As for `Dipole`. They matter if the shell has a net charge.
    like_charmm
        Sum over the positions as the file has them. By default each residue is whole, and in its periodic
        image next to the solute.
    pbc
        Count the periodic images of the solute.
    verbose
        Show a progress bar.

    Attributes
    ----------
    results.series, results.timeseries
        The dipole, as a `TimeSeries` and as an array.
    results.count
        The number of atoms in the shell, as a `TimeSeries`.

    Examples
    --------
    >>> ShellDipole(solute, water, shell=1, thickness=3.5).run().results.count.mean()
    """

    _name, _unit, _components = "shell dipole", "D", XYZ

    def __init__(
        self,
        solute: Any,
        solvent: Any = None,
        *,
        shell: int | str = 1,
        thickness: float | None = None,
        n_shells: int | None = None,
        bounds: Sequence[float] | None = None,
        compound: str = "residues",
        mass: bool = False,
        origin: bool = False,
        like_charmm: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(solute, solvent, _limits(shell, thickness, n_shells, bounds), compound, pbc, verbose)
        self._mass, self._origin, self._imaged = bool(mass), bool(origin), pbc and not like_charmm
        if mass and origin:
            warn_ignored("mass=True", "with origin=True, which takes no centre")

    def _setup(self, setup: InnerSetup) -> None:
        self._sort(setup)
        self._charges, self._factor = setup.charges(self._units), setup.dipole_factor
        self._weights = setup.masses(self._units) if self._mass else np.ones(len(self._units))
        self._groups = Group(self._solute), Group(self._units)
        if self._imaged:
            whole = None if self._compound == "atoms" else "molecules"
            self._groups = setup.group(self._solute), setup.group(self._units, whole)

    def _formula(self, view: InnerView) -> Array:
        solute, solvent = map(view.positions, self._groups)
        inside, shifts = self._search(view, solute, solvent)
        if self._imaged and view.box is not None:
            if self._limits[1] == np.inf:  # the bulk has no neighbour in the solute
                offsets = run_sums(solvent, self._starts) / self._sizes[:, None] - center(solute)
                shifts = view.box.minimum_image(offsets) - offsets
            solvent += np.repeat(shifts, self._sizes, axis=1)
        inside = np.repeat(inside, self._sizes, axis=1)
        charges = inside * self._charges
        if not self._origin:
            net = charges.sum(1, keepdims=True)
            weights = inside * np.where(np.abs(net) > NEUTRAL, self._weights, 1)
            total = weights.sum(1, keepdims=True)
            charges -= net * weights / np.where(total > 0, total, 1)
        dipoles = np.einsum("fa,fai->fi", charges, solvent) * self._factor
        return np.column_stack([dipoles, inside.sum(1)])[:, None]

    def _join(self, values: Array, joined: Joined) -> Array:
        return values[:, :, :3].copy()

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        found = super()._finish(result, joined)
        count = derive(found["series"], result[:, :, 3:].copy(), "count", name="atoms in the shell", unit="")
        return found | {"count": count}


class ShellMembership(_Shell):
    """1 for each atom while it is in a shell of solvent, and else 0.

    Its autocorrelation tells how long solvent stays. It takes the arguments of `ShellDipole` that define the
    shell, and:

    Parameters
    ----------
    atoms
        The atoms to follow, each a member. By default all of `solvent`.
    average
        Give the fraction of them that is in the shell.

    Examples
    --------
    >>> mc.correlate(ShellMembership(solute, oxygens, thickness=3.5).run()).plot()
    """

    _name = "shell membership"

    def __init__(
        self,
        solute: Any,
        solvent: Any = None,
        *,
        atoms: Any = None,
        shell: int | str = 1,
        thickness: float | None = None,
        n_shells: int | None = None,
        bounds: Sequence[float] | None = None,
        compound: str = "residues",
        average: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(solute, solvent, _limits(shell, thickness, n_shells, bounds), compound, pbc, verbose)
        self._followed, self._average = self._atoms, bool(average)
        if atoms is not None:
            common_universe([self._universe, as_atoms(atoms)])
            self._followed = np.array(as_atoms(atoms).indices)

    def _setup(self, setup: InnerSetup) -> None:
        followed = setup.narrow(self._followed)
        self._sort(setup, followed)
        unit_of = np.full(len(setup.universe.atoms), -1)
        unit_of[self._units] = np.repeat(np.arange(len(self._starts)), self._sizes)
        self._followed, self._members = unit_of[followed], setup.labels(followed)
        if (strangers := self._followed < 0).any():
            warn(f"The solvent does not include {setup.topology.describe(followed[strangers])}: they give 0.")
        self._mean_weights = np.ones(len(followed)) if self._average else None

    def _formula(self, view: InnerView) -> Array:
        view = view.unfitted()
        inside, _ = self._search(
            view, view.positions(Group(self._solute)), view.positions(Group(self._units))
        )
        return np.asarray(inside[:, self._followed] & (self._followed >= 0), dtype=np.float64)
