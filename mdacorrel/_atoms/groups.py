"""Groups of atoms, and how their positions are laid out across the periodic boundary."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._support.assumptions import assume
from .._support.messages import check_choice, warn
from .._support.types import Array
from ..frames.field import AnyField
from ..geometry.gather import Pieces
from ..geometry.periodic import Box
from ..geometry.vectors import take, weighted_sums
from ..geometry.whole import Forest
from .links import LONGEST_LINK
from .topology import System

COMPOUNDS = ("atoms", "residues", "molecules", "fragments", "segments", "group")
_SMALL = 4  # atoms: any one of such a molecule shows where it is
ONE_SET = np.zeros(1, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Anchor:
    """Where the atoms of a fit lie, before it: other atoms take the periodic images that go with these."""

    points: Array
    middle: Array


@dataclass(frozen=True, eq=False)
class Gathering:
    """How the nodes of a forest become sets of atoms whose molecules lie next to each other."""

    pieces: Pieces
    nodes: Array
    """The node of each atom."""
    cores: Array | None
    """For each piece that is only a part of its molecule, a node in the middle of that; else -1."""

    def locate(self, nodes: Array) -> tuple[Array, Array, Array]:
        """From the nodes' positions: those of the atoms, of the pieces' centres, and of their molecules."""
        points = take(nodes, self.nodes)
        centers = self.pieces.centers(points)
        if self.cores is None:
            return points, centers, centers
        return points, centers, np.where((self.cores >= 0)[:, None], take(nodes, self.cores), centers)


@dataclass(frozen=True, eq=False)
class Group:
    """Atoms whose positions a formula asks for. Without a forest, they are taken as the file has them."""

    atoms: Array
    forest: Forest | None = None
    nodes: Array | None = None
    """The node of each atom, or None if they are in the nodes' order."""
    pins: Array | None = None
    """(2, n): a node in each tree that also holds atoms of the fit, and that atom's place among them."""
    gathering: Gathering | None = None
    rows: Array | None = None
    """Which of the gathering's atoms these are, if not all."""

    @classmethod
    def of(
        cls, system: System, atoms: Array, box: Box | None, sets: Array | None, fitted: Array | None
    ) -> Group:
        """Atoms with each molecule whole. `box` is a typical one, and `fitted` are the atoms of a fit.

        The molecules in each run of atoms that starts at one of `sets` are moved next to each other.
        """
        places = np.zeros(0, dtype=np.intp)
        if fitted is not None:
            molecules, places = np.unique(system.molecules[fitted], return_index=True)
            places = places[np.isin(molecules, system.molecules[atoms])]
        pinned = places if fitted is None else fitted[places]
        pieces = None if sets is None else Pieces.of(system.molecules[atoms], sets)
        pieces = None if pieces is None or len(pieces) == len(pieces.firsts) else pieces
        cores, partial = pinned[:0], np.zeros(0, dtype=bool)
        if pieces is not None and box is not None:
            molecules = system.molecules[atoms[pieces.order[pieces.starts]]]
            sizes = np.bincount(system.molecules)[molecules]
            partial = (sizes > np.maximum(pieces.sizes, _SMALL)) & ~pieces.led[pieces.sets]
            cores = system.cores(molecules[partial]) if partial.any() else cores
        forest = system.forest(np.concatenate([atoms, pinned, cores]), box)
        nodes, gathering = forest.nodes(atoms), None
        if pieces is not None:
            middles = np.full(len(partial), -1)
            middles[partial] = forest.nodes(cores)
            gathering = Gathering(pieces, nodes, middles if partial.any() else None)
        pins = np.array([forest.nodes(pinned), places])
        return cls(atoms, forest, None if np.array_equal(forest.atoms, atoms) else nodes, pins, gathering)

    @property
    def is_loose(self) -> bool:
        """Whether some of its molecules hold no atom of the fit."""
        return (
            self.forest is not None and self.pins is not None and self.pins.shape[1] < len(self.forest.roots)
        )

    @property
    def apart(self) -> Group:
        """The same atoms, with each molecule whole where the file has it."""
        return replace(self, gathering=None, rows=None)

    def sparing_filled(self, positions: AnyField, box: Box | None) -> Group:
        """The same, but gathered only along the cell vectors that it does not fill in this one frame."""
        if self.forest is None or self.gathering is None or box is None:
            return self
        places = self.gathering.locate(self.forest.make_whole(positions.take(self.forest.atoms), box))[2]
        pieces = self.gathering.pieces.sparing_filled(places, box)
        return replace(self, gathering=replace(self.gathering, pieces=pieces))

    @property
    def fills_box(self) -> bool:
        """Whether `sparing_filled` found that it does, along some cell vector."""
        return self.gathering is not None and self.gathering.pieces.filled is not None

    def on_sites(self, points: Array, box: Box) -> Group:
        """The same, with each molecule in the image that it has in these (atoms, 3) positions."""
        assert self.gathering is not None
        pieces = self.gathering.pieces
        pieces = replace(pieces, sites=box.fractions(pieces.centers(points[None])))
        return replace(self, gathering=replace(self.gathering, pieces=pieces))

    def __getitem__(self, rows: slice) -> Group:
        """Some of the atoms, placed as in the whole group."""
        if self.forest is None or self.pins is None:
            return Group(self.atoms[rows])
        nodes = (np.arange(len(self.atoms)) if self.nodes is None else self.nodes)[rows]
        if self.gathering is not None:
            kept = (np.arange(len(self.atoms)) if self.rows is None else self.rows)[rows]
            return replace(self, atoms=self.atoms[rows], nodes=nodes, rows=kept)
        trees = np.unique(self.forest.trees(nodes))
        forest = self.forest.only(trees)
        pinned, places = self.pins[:, np.isin(self.forest.trees(self.pins[0]), trees)]
        pins = np.array([forest.nodes(self.forest.atoms[pinned]), places])
        return Group(self.atoms[rows], forest, forest.nodes(self.atoms[rows]), pins)

    def place(self, positions: AnyField, box: Box | None, anchor: Anchor | None = None) -> Array:
        """The positions, of shape (frames, atoms, 3)."""
        forest = self.forest
        if forest is None or box is None:
            return positions.take(self.atoms)
        points = forest.make_whole(positions.take(forest.atoms), box)
        offsets, pinned = None, np.zeros(len(forest.roots), dtype=bool)
        if anchor is not None and self.pins is not None:
            nodes, places = self.pins
            offsets, pinned[forest.trees(nodes)] = forest.centers(points) - anchor.middle, True
            offsets[:, forest.trees(nodes)] = points[:, nodes] - anchor.points[:, places]  # lattice vectors
        if self.gathering is None:
            points = points if offsets is None else forest.bring_near(points, offsets, box)
            return points if self.nodes is None else take(points, self.nodes)
        pieces = self.gathering.pieces
        points, centers, middles = self.gathering.locate(points)
        shifts = pieces.shifts(centers, middles, box)
        if anchor is not None and offsets is not None:
            # A piece of the fit lies as it does there. The rest of a set goes with its largest such piece,
            # and a set that has none takes the image nearest to the fit.
            trees = forest.trees(self.gathering.nodes[pieces.order[pieces.starts]])
            held, own = pinned[trees], take(offsets, trees)
            guides = np.lexsort((-pieces.sizes, ~held, pieces.sets))[pieces.firsts]
            free = pieces.means(centers - shifts) - anchor.middle
            moves = np.where(held[guides, None], take(own - shifts, guides), free)
            shifts += take(moves - box.minimum_image(moves), pieces.sets)
            shifts[:, held] = own[:, held]
        points -= take(shifts, pieces.numbers)
        return points if self.rows is None else take(points, self.rows)


@dataclass(frozen=True, eq=False)
class Compounds:
    """A group cut into runs of atoms, such as residues, each with a weighted sum."""

    group: Group
    starts: Array
    weights: Array | None
    """Of each atom in its compound's sum; None if each compound is one atom, taken as it is."""
    molecules: Array | None = None
    """The molecule of each atom, if a compound's centre is that of several."""

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, members: slice) -> Compounds:
        edges = np.append(self.starts, len(self.group.atoms))
        rows = slice(edges[members.start], edges[members.stop])
        weights = None if self.weights is None else self.weights[rows]
        molecules = None if self.molecules is None else self.molecules[rows]
        return Compounds(self.group[rows], self.starts[members] - rows.start, weights, molecules)

    def sums(self, vectors: Array) -> Array:
        """(frames, compounds, 3) from (frames, atoms, 3)."""
        return vectors if self.weights is None else weighted_sums(vectors, self.weights, self.starts)


def check_compound(compound: str | None) -> str:
    check_choice("compound", compound, (*COMPOUNDS, None))
    return compound or "group"


def sort_into(system: System, atoms: Array, compound: str) -> tuple[Array, Array, list[str]]:
    """The atoms in runs, one for each compound; where each run starts; and its label."""
    if compound == "atoms":
        return atoms, np.arange(len(atoms)), system.labels(atoms)
    atoms = np.unique(atoms)
    if compound == "group":
        return atoms, np.zeros(1, dtype=np.intp), ["all"]
    if compound in ("residues", "segments"):
        numbers = getattr(system.universe.atoms, f"{compound[:3]}indices")[atoms]
    else:
        numbers = system.column("molnums", atoms) if compound == "molecules" else None
        numbers = molecules_of(system, atoms) if numbers is None else numbers
    order = np.argsort(numbers, kind="stable")
    atoms, starts = atoms[order], np.unique(numbers[order], return_index=True)[1]
    if compound == "residues":
        _check_residues(system, atoms, starts)
    segments = system.column("segids", atoms[starts]) if compound == "segments" else None
    return atoms, starts, system.residue_labels(atoms[starts]) if segments is None else list(segments)


def molecules_of(system: System, atoms: Array) -> Array:
    """The molecule of each atom, for a result that depends on it: a mere guess is stated as one."""
    if (doubtful := np.unique(atoms[system.doubtful[atoms]])).size:
        count = system.count_molecules(doubtful)
        how = (
            "each is taken for a molecule"
            if count == len(doubtful)
            else f"distances make {count} molecules of them"
        )
        assume(
            f"No bonds or residues say which molecules {len(doubtful)} of the atoms belong to, so {how}.",
            'If that is wrong, load a topology with bonds, or use universe.add_TopologyAttr("bonds", pairs).',
        )
    return system.molecules[atoms]


def _check_residues(system: System, atoms: Array, starts: Array) -> None:
    """Warn of a residue that is only a heap of molecules, as the one of a file without residues is."""
    if len(starts) == len(atoms):
        return
    pairs = np.column_stack([atoms, np.repeat(atoms[starts], np.diff(starts, append=len(atoms)))])
    pairs = pairs[system.molecules[pairs[:, 0]] != system.molecules[pairs[:, 1]]]
    if len(pairs) and len(system.universe.residues) > 1 and system.structure is not None:
        pairs = pairs[system.structure.lengths(pairs) > LONGEST_LINK]
    if len(pairs):
        residue = system.universe.atoms[pairs[0, 0]].residue.atoms.indices
        warn(
            f"Residue {system.residue_labels(residue[:1])[0]} holds {system.count_molecules(residue)} "
            'separate molecules, but is taken as one member. For a member each, use compound="fragments".'
        )


def spread(values: Array, starts: Array) -> Array:
    """For each atom, the sum of `values` over its compound."""
    return np.repeat(np.add.reduceat(values, starts), np.diff(starts, append=len(values)))
