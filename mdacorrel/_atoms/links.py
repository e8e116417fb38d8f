"""What holds atoms together where no bond says so: guesses from the distances in one frame."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._support.types import Array
from ..geometry.neighbours import close_pairs
from ..geometry.periodic import Box
from ..geometry.vectors import norm, take
from ..geometry.whole import Forest, molecule_numbers, spanning_links
from .elements import COVALENT_RADII, HALOGENS, ION, SITE, numbered

LONGEST_LINK = 8.0  # Å: more than any bond between coarse-grained beads
_LONGEST_BOND = 2.5  # Å, between atoms
_CLOSE = 1.9  # Å: within a residue, an atom this near is as good a link as any
_SLACK = 0.4  # Å by which a bond may exceed the sum of the covalent radii
_LARGEST_RESIDUE = 500
_SITE_WINDOW = 32  # atoms before and after a virtual site, among which its host is looked for
_TRACES = {"CA": 4.5, "BB": 5.5, "BB1": 7.5, "C4'": 7.5, "C4*": 7.5}  # Å from one residue's to the next's
_CAPS = ("ACE", "NME", "NMA", "NH2")
_NONE = np.zeros((0, 2), dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Structure:
    """The positions (atoms, 3) of one frame, and its box."""

    points: Array
    box: Box | None

    def vectors(self, pairs: Array) -> Array:
        """The shortest vector from the first atom of each pair to the second."""
        vectors = take(self.points[None], pairs[:, 1]) - take(self.points[None], pairs[:, 0])
        return (vectors if self.box is None or not len(pairs) else self.box.shorten(vectors))[0]

    def lengths(self, pairs: Array) -> Array:
        return norm(self.vectors(pairs))

    def whole(self, forest: Forest) -> Array:
        """The (nodes, 3) positions, with each molecule in one piece."""
        points = self.points[None, forest.atoms]
        return (points if self.box is None else forest.make_whole(points, self.box))[0]

    def endless(self, links: Array, molecules: Array) -> Array:
        """The molecules that these links join to their own periodic images, as in a sheet or a crystal."""
        if self.box is None or not len(links):
            return np.zeros(0, dtype=np.intp)
        forest = Forest.through(links.ravel(), links, molecules)
        ends = self.whole(forest)[forest.nodes(links)]
        around = norm(ends[:, 1] - ends[:, 0] - self.vectors(links)) > 0.1
        return np.unique(molecules[links[around, 0]])

    def covalent_bonds(self, atoms: Array, elements: Array) -> Array:
        """The pairs of these atoms that are as close as a bond. A hydrogen has only its nearest partner."""
        symbols, numbers = np.unique(elements[atoms], return_inverse=True)
        radii = np.array([COVALENT_RADII.get(symbol, 0.0) for symbol in symbols.tolist()])[numbers]
        atoms, radii = atoms[radii > 0], radii[radii > 0]
        if len(atoms) < 2:
            return _NONE
        cell = None if self.box is None else self.box.vectors[0]
        pairs, lengths = close_pairs(self.points[atoms], cell, 2 * radii.max() + _SLACK)
        close = lengths < radii[pairs].sum(1) + _SLACK
        pairs, lengths = pairs[close], lengths[close]
        hydrogens = (elements[atoms] == "H")[pairs]
        lengths = lengths + hydrogens.all(1)  # any other partner goes before a second hydrogen
        shortest = np.full(len(atoms), np.inf)
        np.minimum.at(shortest, pairs.ravel(), np.repeat(lengths, 2))
        return atoms[pairs[(~hydrogens | (shortest[pairs] == lengths[:, None])).all(1)]]


class Guess:
    """Links for the atoms that have no bond. docs/trajectories.md states the rules.

    `structure` is None for a file without positions. Named residues then count as they are.
    """

    def __init__(
        self, universe: Any, bonds: Array, elements: Array, structure: Structure | None, *, complete: bool
    ) -> None:
        """`complete` says that the bonds come from a simulation's own topology."""
        self._universe, self._elements, self._structure = universe, elements, structure
        self._bonds, self._longest = bonds, _LONGEST_BOND if complete else LONGEST_LINK
        self._residues: Array = universe.atoms.resindices
        self._bare = np.bincount(bonds.ravel(), minlength=len(elements)) == 0
        self._sizes = np.bincount(self._residues, minlength=len(universe.residues))
        self._order = np.argsort(self._residues, kind="stable")
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._resids = getattr(universe.residues, "resids", np.arange(1, len(self._sizes) + 1))
        self.doubtful = np.zeros(len(elements), dtype=bool)
        """The atoms whose molecules rest on distances alone, with no residue that bears them out."""

    def _holding(self, atoms: Array) -> Array:
        """For each residue, whether it has any of the atoms of a mask."""
        return np.bincount(self._residues[atoms], minlength=len(self._sizes)) > 0

    @cached_property
    def _names(self) -> tuple[list[str], Array]:
        names = getattr(self._universe.atoms, "names", None)
        return ([""], np.zeros_like(self._residues)) if names is None else numbered(names)

    def _named(self, *wanted: str) -> Array:
        names, numbers = self._names
        return np.isin(names, wanted)[numbers]

    def _has_distinct_names(self) -> Array:
        names, numbers = self._names
        keys = self._residues * len(names) + numbers
        if (places := getattr(self._universe.atoms, "altLocs", None)) is not None:
            keys = keys[(places == "") | (places == " ") | (places == "A")]
        keys = np.sort(keys)
        return np.bincount(keys[1:][np.diff(keys) == 0] // len(names), minlength=len(self._sizes)) == 0

    def _in_order(self, residues: Array) -> Array:
        """Each atom of these residues with the next."""
        pairs = np.column_stack([self._order[:-1], self._order[1:]])
        owners = self._residues[pairs]
        return pairs[(owners[:, 0] == owners[:, 1]) & residues[owners[:, 0]]]

    def links(self) -> Array:
        """(n, 2) atoms."""
        lacking = self._sizes > 0
        if len(self._bonds):  # then an atom without one is free, unless it is of a kind that never is
            lacking = self._holding(self._bare & np.isin(self._elements, list("HCNOSP")))
        links = [self._of_sites(lacking)] if len(self._bonds) else []
        if lacking.any():
            guessed = self._of_residues(lacking)
            links.append(guessed[self._bare[guessed].any(1)])
        return np.concatenate([_NONE, *links])

    def _of_sites(self, lacking: Array) -> Array:
        """Each virtual site with a near atom of its residue."""
        sites = self._elements == SITE
        if (molecules := getattr(self._universe.atoms, "molnums", None)) is not None:
            sites = sites | (np.bincount(molecules)[molecules] > 1)
        return self._to_hosts(sites & self._bare & ~lacking[self._residues])

    def _to_earlier(self, atoms: Array, structure: Structure | None, most: int) -> tuple[Array, Array]:
        """Each atom of a mask with the last close one of the `most` before it in its residue; and those left.

        Files list atoms along their bonds, so this leaves few for a search among all pairs.
        """
        places, left, links = np.flatnonzero(atoms[self._order]), atoms.copy(), [_NONE]
        for lag in range(1, most + 1):
            places = places[places - lag >= self._starts[self._residues[self._order[places]]]]
            if structure is None or not len(places):
                break
            pairs = np.column_stack([self._order[places - lag], self._order[places]])
            close = structure.lengths(pairs) <= _CLOSE
            links.append(pairs[close])
            left[pairs[close, 1]], places = False, places[~close]
        return np.concatenate(links), left

    def _to_hosts(self, sites: Array) -> Array:
        easy, left = self._to_earlier(sites, self._structure, 1)
        places = np.flatnonzero(left[self._order])
        owners = self._residues[self._order[places]]
        low = np.maximum(self._starts[owners], places - _SITE_WINDOW)
        counts = np.minimum((self._starts + self._sizes)[owners], places + _SITE_WINDOW) - low
        others = np.arange(counts.sum()) + np.repeat(low - np.cumsum(counts) + counts, counts)
        pairs = self._order[np.column_stack([np.repeat(places, counts), others])]
        pairs = pairs[~sites[pairs[:, 1]]]
        if not len(pairs):
            return easy
        lengths = np.zeros(len(pairs)) if self._structure is None else self._structure.lengths(pairs)
        starts = np.flatnonzero(np.diff(pairs[:, 0], prepend=-1))
        least = np.repeat(np.minimum.reduceat(lengths, starts), np.diff(starts, append=len(pairs)))
        pairs = pairs[(lengths == least) & (lengths <= LONGEST_LINK)]
        return np.concatenate([easy, pairs[np.diff(pairs[:, 0], prepend=-1) != 0]])

    def _of_residues(self, lacking: Array) -> Array:
        distinct, atomistic = self._has_distinct_names(), self._holding(self._elements == "H")
        salts = ~self._holding(~np.isin(self._elements, (ION, *HALOGENS)))
        # A file without residues has one for all atoms, and LAMMPS gives 0 to those that are in no molecule.
        filler = np.full(len(lacking), len(lacking) == 1) & (atomistic | ~distinct)
        filler |= (self._resids == 0) & ~distinct
        large = self._sizes > _LARGEST_RESIDUE
        named = lacking & distinct & ~(filler | large | salts)
        beads = lacking & ~(named | filler | atomistic | salts)
        if self._structure is None:
            trusted = lacking & ~(filler | large | salts)
            self.doubtful = (lacking & ~trusted & (self._sizes > 1))[self._residues]
            return np.concatenate([self._in_order(trusted), self._along_traces(named, everywhere=True)])
        beads = self._strung(beads, self._structure)
        parts = [self._within(named | (beads & ~large), self._structure), self._in_order(beads & large)]
        joinable = lacking & ~filler & (distinct | ~beads)  # beads without names have no covalent radii
        parts += [self._between(joinable, self._structure), self._along_traces(named | beads)]
        rest = lacking & ~(named | beads) & (self._sizes > 1)
        if rest.any():
            parts.append(self._by_chemistry(rest[self._residues], self._structure))
        links = np.concatenate(parts)
        if rest.any() or len(links) < (self._sizes[named | beads] - 1).sum() + self._joins(links):
            molecules = molecule_numbers(np.concatenate([self._bonds, links]), len(self._residues))
            split = self._holding(molecules != molecules[self._order[self._starts[self._residues]]])
            self.doubtful = (split & lacking & ~salts)[self._residues] & self._bare
        return links

    def _joins(self, links: Array) -> int:
        return int(np.count_nonzero(np.diff(self._residues[links])))

    def _strung(self, residues: Array, structure: Structure) -> Array:
        """Those of the residues in which most atoms lie near the one before, and not all over the box."""
        pairs = self._in_order(residues)
        limit = min(self._longest, np.inf if structure.box is None else structure.box.reaches.max() / 2)
        far = np.bincount(self._residues[pairs[:, 0]], structure.lengths(pairs) > limit, len(residues))
        return np.asarray(residues & (far <= np.where(self._sizes > _LARGEST_RESIDUE, 0, self._sizes // 4)))

    def _within(self, residues: Array, structure: Structure) -> Array:
        """A tree of short links through each of these residues, less any that is too long to be one."""
        easy, left = self._to_earlier(residues[self._residues], structure, _LARGEST_RESIDUE)
        residues = np.bincount(self._residues[left], minlength=len(residues)) > 1
        links = [easy[~residues[self._residues[easy[:, 0]]]]]
        for size in np.unique(self._sizes[residues & (self._sizes > 1)]).tolist():
            atoms = self._order[self._starts[residues & (self._sizes == size), None] + np.arange(size)]
            parents, lengths = spanning_links(structure.points[atoms], structure.box)
            pairs = np.stack([np.take_along_axis(atoms, parents, 1), atoms[:, 1:]], axis=2)
            links.append(pairs[lengths <= self._longest])
        return np.concatenate(links)

    def _follow(self, first: Array, second: Array) -> Array:
        """Whether these residues are neighbours in their numbering."""
        segments = self._universe.residues.segindices
        near = (np.abs(self._resids[first] - self._resids[second]) <= 1) | (np.abs(first - second) == 1)
        return np.asarray(near & (segments[first] == segments[second]))

    def _between(self, residues: Array, structure: Structure) -> Array:
        """Covalent bonds from one residue to another: along a chain, or across as in a disulfide."""
        heavy = np.isin(self._elements, list("CNOSP")) & residues[self._residues]
        counts = np.bincount(self._residues[heavy], minlength=len(residues))
        able = (counts > 1) | (self._holding(heavy & (self._elements != "O")) & (self._sizes > 1))
        pairs = structure.covalent_bonds(np.flatnonzero(heavy & able[self._residues]), self._elements)
        first, second = self._residues[pairs].T
        likely = self._follow(first, second) | (np.minimum(counts[first], counts[second]) >= 4)
        return pairs[(first != second) & likely]

    def _along_traces(self, residues: Array, everywhere: bool = False) -> Array:
        """The links of a chain that lacks the atoms of its covalent bonds: C-alphas alone, or beads."""
        kinds = getattr(self._universe.residues, "resnames", np.full(len(residues), ""))
        caps, heads = np.isin(kinds, _CAPS), self._order[np.minimum(self._starts, len(self._order) - 1)]
        spans = np.where(caps, LONGEST_LINK, 0)
        for name, span in _TRACES.items():
            atoms = np.flatnonzero(self._named(name))
            heads[self._residues[atoms]], spans[self._residues[atoms]] = atoms, span
        chain = np.flatnonzero(
            (spans > 0) & ~np.isin(kinds, ("CA", "CAL", "CA2+")) & (residues | (self._sizes == 1))
        )
        first, second = chain[:-1], chain[1:]
        ends = self._named("OXT", "OT2", "OC2", "H3T", *(() if everywhere else ("C", "O3'", "O3*")))
        ended = np.where(caps, kinds != "ACE", self._holding(ends))
        linked = self._follow(first, second) & ~ended[first] & (kinds[second] != "ACE")
        pairs = np.column_stack([heads[first], heads[second]])
        if self._structure is None:
            return pairs[linked & np.isin(self._resids[second] - self._resids[first], (0, 1))]
        return pairs[linked & (self._structure.lengths(pairs) <= np.maximum(spans[first], spans[second]))]

    def _by_chemistry(self, atoms: Array, structure: Structure) -> Array:
        """The covalent bonds among the atoms of a mask, but for those of a network that has no end."""
        links = structure.covalent_bonds(np.flatnonzero(atoms), self._elements)
        links = links[self._residues[links[:, 0]] == self._residues[links[:, 1]]]
        molecules = molecule_numbers(links, len(atoms))
        links = links[~np.isin(molecules[links[:, 0]], structure.endless(links, molecules))]
        return np.concatenate([links, self._to_hosts(atoms & (self._elements == SITE))])
