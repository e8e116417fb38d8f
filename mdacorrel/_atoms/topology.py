"""What a run needs from the topology: labels, masses, charges, and which atoms make up a molecule."""

from __future__ import annotations

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from .._support.members import Member
from .._support.types import Array
from ..geometry.whole import molecule_numbers

_LARGEST_RESIDUE = 500  # without bonds, a larger one is a file's filler for "no residues", and no molecule
_CHAIN_ATOMS = ("CA", "BB", "C4'", "C4*")
_CAPS = ("ACE", "NME", "NMA", "NH2")
_CHAIN_ENDS = ("OXT", "OT2", "OC2", "H3T")
_VIRTUAL_SITES = ("M", "OM", "EP", "LP", "DUM", "D0", "VS")


class System:
    """The topology of a Universe, by atom index."""

    def __init__(self, universe: Any) -> None:
        self.universe = universe
        self.n_atoms: int = len(universe.atoms)

    def column(self, name: str, atoms: Array | slice = slice(None)) -> Array | None:
        """A topology attribute of these atoms, or None if the topology lacks it."""
        return getattr(self.universe.atoms[atoms], name, None)

    def _residues(self, atoms: Array) -> tuple[list[str], list[list[Any]]]:
        """The label of each atom's residue, and their segments, numbers and names."""
        numbers = self.column("resids", atoms)
        numbers = self.universe.atoms.resindices[atoms] + 1 if numbers is None else numbers
        found = self.column("segids", atoms), numbers, self.column("resnames", atoms)
        columns = [[""] * len(atoms) if column is None else column.tolist() for column in found]
        several = found[0] is not None and len(self.universe.segments) > 1
        rows = zip(*columns, strict=True)
        return [f"{part}:{name}{n}" if several else f"{name}{n}" for part, n, name in rows], columns

    def residue_labels(self, atoms: Array) -> list[str]:
        """Such as TRP28, after the segment if there are several."""
        labels, columns = self._residues(atoms)
        return list(map(Member, labels, zip(*columns, strict=True)))

    def labels(self, atoms: Array) -> list[str]:
        """Such as TRP28:CA, for atoms or for the rows of (members, k) tuples.

        The site of a tuple is the residue with most of its atoms, or the first such.
        """
        tuples = atoms if atoms.ndim > 1 else atoms[:, None]
        flat, size = tuples.ravel(), tuples.shape[1]
        residues, columns = self._residues(flat)
        names: Any = self.column("names", flat)
        labels: Any
        if names is None:
            names = labels = np.array([f"atom {index}" for index in flat.tolist()], dtype=object)
        else:
            labels = np.array(residues, dtype=object) + ":" + names
        if size > 1:
            owners = self.universe.atoms.resindices[tuples]
            home = (owners[:, :, None] == owners[:, None]).sum(2).argmax(1) + size * np.arange(len(tuples))
            columns = [[column[at] for at in home.tolist()] for column in columns]
            labels, names = (list(map("-".join, x.reshape(-1, size).tolist())) for x in (labels, names))
        return list(map(Member, labels, zip(*columns, names, strict=True)))

    def describe(self, atoms: Array) -> str:
        """The first few of these atoms, for a message."""
        atoms = np.unique(atoms)
        return ", ".join(self.labels(atoms[:4])) + (f" and {len(atoms) - 4} more" if len(atoms) > 4 else "")

    def _numbers(self, name: str, atoms: Array) -> Array:
        values = self.column(name, atoms.ravel())
        values = np.full(atoms.size, np.nan) if values is None else values
        return np.asarray(values, dtype=np.float64).reshape(atoms.shape)

    def _refuse(self, name: str, atoms: Array) -> ValueError:
        return ValueError(
            f"The topology has no {name} for {self.describe(atoms)}. Load one that does (PSF, TPR, PRMTOP), "
            f'or set them with universe.add_TopologyAttr("{name}", values).'
        )

    @property
    def masses_guessed(self) -> bool:
        return bool(np.any(getattr(getattr(self.universe._topology, "masses", None), "is_guessed", False)))

    def masses(self, atoms: Array) -> Array:
        """The masses in u. A zero counts as missing if it is a guess, unless the atom is a virtual site."""
        masses = self._numbers("masses", atoms)
        unknown = ~(masses > 0)
        if unknown.any():
            names = self.column("names", atoms[unknown])
            names = np.full(unknown.sum(), "") if names is None else names
            virtual = np.array([name.upper().startswith(_VIRTUAL_SITES) for name in names])
            virtual &= ~np.isin(np.char.upper(names.astype(str)), ("MG", "MN", "MO"))
            stated = (masses[unknown] == 0) & (not self.masses_guessed)
            if not (virtual | stated).all() or unknown.all():
                raise self._refuse("masses", atoms[unknown][~(virtual | stated) | unknown.all()])
            masses[unknown] = 0
        return masses

    def charges(self, atoms: Array) -> Array:
        """The partial charges in e. If all are zero, they count as missing."""
        charges = self._numbers("charges", atoms)
        if not np.isfinite(charges).all():
            raise self._refuse("charges", atoms[~np.isfinite(charges)])
        if not np.any(self.column("charges")):
            raise self._refuse("charges", atoms)
        return charges

    @cached_property
    def bonds(self) -> Array:
        """(n, 2), without the cost of building a TopologyGroup."""
        pairs = getattr(getattr(self.universe._topology, "bonds", None), "values", ())
        return np.fromiter(chain.from_iterable(pairs), np.intp, 2 * len(pairs)).reshape(-1, 2)

    @cached_property
    def links(self) -> Array:
        """The bonds, and a link from each atom without one to its neighbour in the residue or the chain.

        This holds together virtual sites, and the molecules of topologies that have no bonds.
        """
        bare = np.bincount(self.bonds.ravel(), minlength=self.n_atoms) == 0
        if not bare.any():
            return self.bonds
        residues = self.universe.atoms.resindices
        order = np.argsort(residues, kind="stable")
        first, second = residues[order[:-1]], residues[order[1:]]
        sizes = np.bincount(residues)
        near = np.where(first == second, sizes[first] <= _LARGEST_RESIDUE, self._continues()[first])
        linked = near & (bare[order[:-1]] | bare[order[1:]])
        return np.concatenate([self.bonds, np.column_stack([order[:-1], order[1:]])[linked]])

    def _continues(self) -> Array:
        """Whether each residue is followed by the next of a peptide or nucleic acid chain."""
        residues, names = self.universe.residues, self.column("names")
        if names is None or not hasattr(residues, "resids"):
            return np.zeros(len(residues), dtype=bool)

        def holding(wanted: tuple[str, ...]) -> Array:
            found = self.universe.atoms.resindices[np.isin(names.astype(str), wanted)]
            return np.bincount(found, minlength=len(residues)) > 0

        kinds = getattr(residues, "resnames", np.full(len(residues), "")).astype(str)
        in_chain = (holding(_CHAIN_ATOMS) & ~np.isin(kinds, ("CA", "CAL", "CA2+"))) | np.isin(kinds, _CAPS)
        follows = np.isin(np.diff(residues.resids), (0, 1)) & (np.diff(residues.segindices) == 0)
        follows &= ~np.isin(kinds[:-1], _CAPS[1:]) & (kinds[1:] != "ACE")
        return np.append(follows & in_chain[:-1] & in_chain[1:] & ~holding(_CHAIN_ENDS)[:-1], False)

    @cached_property
    def molecules(self) -> Array:
        """For each atom, the number of the set that `links` hold together."""
        return molecule_numbers(self.links, self.n_atoms)

    def count_molecules(self, atoms: Array) -> int:
        """How many separate molecules these atoms belong to."""
        if len(self.universe.residues) == 1 and not len(self.bonds):  # nothing but a list of particles
            return len(np.unique(atoms))
        return len(np.unique(self.molecules[atoms]))
