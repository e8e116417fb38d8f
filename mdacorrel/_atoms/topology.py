"""What a run needs from the topology: labels, masses, charges, and which atoms make up a molecule."""

from __future__ import annotations

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from .._support.members import Member
from .._support.types import Array
from ..frames.block import Block
from ..geometry.periodic import Box
from ..geometry.vectors import norm, run_sums
from ..geometry.whole import Forest, molecule_numbers
from .elements import SITE, UNKNOWN, VIRTUAL_SITES, guess_elements
from .links import Guess, Structure


class System:
    """The topology of a Universe, by atom index.

    What it does not state is guessed from one `frame`: by default, that on which the Universe stands.
    """

    def __init__(self, universe: Any, frame: Block | None = None) -> None:
        self.universe, self.frame = universe, frame
        self.n_atoms: int = len(universe.atoms)
        self.sizes: dict[str, float] = {}
        """The units of the topology's masses and charges in u and e, if they are others."""
        self.reduced = False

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
        return np.asarray(values, dtype=np.float64).reshape(atoms.shape) * self.sizes.get(name, 1.0)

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
            virtual = np.array([name.upper().startswith(VIRTUAL_SITES) for name in names])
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
    def structure(self) -> Structure | None:
        """The positions and the box of the `frame`; None if it has no positions that can be used."""
        frame = self.frame
        if (
            frame is None
            and hasattr(self.universe, "trajectory")
            and self.universe.trajectory.ts.has_positions
        ):
            frame = Block.of_positions(self.universe.atoms.positions, self.universe.dimensions)
        if frame is None or not frame.stamps.having(["positions"])[0]:
            return None
        points = frame.fields["positions"].take(np.arange(self.n_atoms))[0]
        return Structure(points, Box.of(frame.cells)) if np.isfinite(points).all() else None

    @cached_property
    def elements(self) -> Array:
        """As `guess_elements` gives them."""
        if self.reduced:  # distances in σ say nothing of chemistry
            return np.full(self.n_atoms, UNKNOWN, dtype="U4")
        guessed = np.any(getattr(getattr(self.universe._topology, "elements", None), "is_guessed", False))
        columns = [self.column(name) for name in (("names",) if guessed else ("elements", "names"))]
        labels = [column for column in columns if column is not None]
        masses = None if self.masses_guessed else self.column("masses")
        masses = None if masses is None else masses * self.sizes.get("masses", 1.0)
        return guess_elements(self.universe.atoms.resindices, labels, masses)

    @cached_property
    def bare(self) -> Array:
        """Whether each atom is without a bond."""
        return np.bincount(self.bonds.ravel(), minlength=self.n_atoms) == 0

    @cached_property
    def _guessed(self) -> tuple[Array, Array]:
        residues, complete = self.universe.atoms.resindices, len(self.bonds) > 0 and not self.masses_guessed
        unplaced = np.flatnonzero(self.bare & (np.bincount(residues)[residues] > 1))
        if complete and not len(unplaced):
            return self.bonds, np.zeros(self.n_atoms, dtype=bool)
        if complete and (self._numbers("masses", unplaced) == 0).all():  # no need to look at any name
            elements = np.full(self.n_atoms, UNKNOWN, dtype="U4")
            elements[unplaced] = SITE
        else:
            elements = self.elements
        guess = Guess(self.universe, self.bonds, elements, self.structure, complete=complete)
        return np.concatenate([self.bonds, guess.links()]), guess.doubtful

    @property
    def links(self) -> Array:
        """The bonds, and what is guessed to hold the atoms that have none."""
        return self._guessed[0]

    @property
    def doubtful(self) -> Array:
        """Whether each atom's molecule rests on distances alone, with no residue that bears it out."""
        return self._guessed[1]

    @cached_property
    def link_lengths(self) -> Array:
        """Zeros without a `structure`."""
        return np.zeros(len(self.links)) if self.structure is None else self.structure.lengths(self.links)

    @cached_property
    def molecules(self) -> Array:
        """For each atom, the number of the set that `links` hold together."""
        return molecule_numbers(self.links, self.n_atoms)

    def count_molecules(self, atoms: Array) -> int:
        """How many separate molecules these atoms belong to."""
        return int(np.count_nonzero(np.bincount(self.molecules[atoms])))

    def endless(self, atoms: Array) -> Array:
        """Whether each atom's molecule is bonded to its own periodic image, so that it cannot be whole."""
        molecules = self.molecules[atoms]
        if self.structure is None:
            return np.zeros(atoms.shape, dtype=bool)
        links = self.links[np.isin(self.molecules[self.links[:, 0]], molecules)]
        return np.isin(molecules, self.structure.endless(links, self.molecules))

    def forest(self, atoms: Array, box: Box | None) -> Forest:
        """What makes the molecules of these atoms whole, in boxes like this one."""
        longest = self.link_lengths.max(initial=1e-3)
        reach = 3 if box is None else int(np.clip(0.6 * box.safe_radius / longest, 1, 3))
        return Forest.through(atoms, self.links, self.molecules, reach)

    def cores(self, molecules: Array) -> Array:
        """For each of these molecules, the atom nearest its middle."""
        atoms = np.flatnonzero(np.isin(self.molecules, molecules))
        forest = self.forest(atoms, None)
        points = np.zeros((len(atoms), 3)) if self.structure is None else self.structure.whole(forest)
        middles = run_sums(points[None], forest.roots)[0] / forest.sizes[:, None]
        trees = np.repeat(np.arange(len(middles)), forest.sizes)
        nearest = forest.atoms[np.lexsort((norm(points - middles[trees]), trees))[forest.roots]]
        return nearest[np.searchsorted(self.molecules[nearest], molecules)]

    def chemical_bonds(self, atoms: Array) -> Array:
        """The (n, 2) bonds among these atoms: the topology's, and for atoms that have none, guessed ones."""
        given = np.bincount(atoms, minlength=self.n_atoms) > 0
        bonds = self.bonds[given[self.bonds].all(1)]
        # A PDB file lists each bond from both of its ends.
        bonds = bonds[np.sort(np.unique(np.sort(bonds, axis=1) @ [self.n_atoms, 1], return_index=True)[1])]
        if self.structure is None or not self.bare[atoms].any():
            return bonds
        guessed = self.structure.covalent_bonds(np.flatnonzero(given), self.elements)
        kept = self.bare[guessed].any(1) & (self.molecules[guessed[:, 0]] == self.molecules[guessed[:, 1]])
        return np.concatenate([bonds, guessed[kept]])
