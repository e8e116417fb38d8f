"""Groups of atoms, and how their positions are laid out across the periodic boundary."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._support.messages import check_choice
from .._support.types import Array
from ..frames.field import AnyField
from ..geometry.periodic import Box
from ..geometry.vectors import center, take, weighted_sums
from ..geometry.whole import Forest
from .topology import System

COMPOUNDS = ("atoms", "residues", "molecules", "fragments", "segments", "group")
_ROOMY = 15.0  # Å: in a box twice as wide, three bonds are always their own minimum image


@dataclass(frozen=True, eq=False)
class Anchor:
    """Where the atoms of a fit lie, before it: other atoms take the periodic images that go with these."""

    points: Array
    middle: Array


@dataclass(frozen=True, eq=False)
class Group:
    """Atoms whose positions a formula asks for. Without a forest, they are taken as the file has them."""

    atoms: Array
    forest: Forest | None = None
    together: bool = False
    """Whether separate molecules are moved next to each other."""
    nodes: Array | None = None
    """The node of each atom, or None if they are in the nodes' order."""
    pins: Array | None = None
    """(2, n): a node in each tree that also holds atoms of the fit, and that atom's place among them."""

    @classmethod
    def of(cls, system: System, atoms: Array, box: Box | None, together: bool, fitted: Array | None) -> Group:
        """Atoms with each molecule whole. `box` is a typical one, and `fitted` are the atoms of a fit."""
        places = np.zeros(0, dtype=np.intp)
        if fitted is not None:
            molecules, places = np.unique(system.molecules[fitted], return_index=True)
            places = places[np.isin(molecules, system.molecules[atoms])]
        pinned = places if fitted is None else fitted[places]
        reach = 3 if box is None or box.safe_radius > _ROOMY else 1
        forest = Forest.through(np.concatenate([atoms, pinned]), system.links, system.molecules, reach)
        nodes = None if np.array_equal(forest.atoms, atoms) else forest.nodes(atoms)
        return cls(atoms, forest, together, nodes, np.array([forest.nodes(pinned), places]))

    @property
    def is_loose(self) -> bool:
        """Whether some of its molecules hold no atom of the fit."""
        return (
            self.forest is not None and self.pins is not None and self.pins.shape[1] < len(self.forest.roots)
        )

    def __getitem__(self, rows: slice) -> Group:
        """Some of the atoms, placed as in the whole group."""
        if self.forest is None or self.pins is None:
            return Group(self.atoms[rows])
        nodes = (np.arange(len(self.atoms)) if self.nodes is None else self.nodes)[rows]
        if self.together:
            return replace(self, atoms=self.atoms[rows], nodes=nodes)
        trees = np.unique(self.forest.trees(nodes))
        forest = self.forest.only(trees)
        pinned, places = self.pins[:, np.isin(self.forest.trees(self.pins[0]), trees)]
        pins = np.array([forest.nodes(self.forest.atoms[pinned]), places])
        return Group(self.atoms[rows], forest, False, forest.nodes(self.atoms[rows]), pins)

    def place(self, positions: AnyField, box: Box | None, anchor: Anchor | None = None) -> Array:
        """The positions, of shape (frames, atoms, 3)."""
        forest = self.forest
        if forest is None or box is None:
            return positions.take(self.atoms)
        points = forest.make_whole(positions.take(forest.atoms), box)
        if self.together:
            points = forest.gather(points, box)
        if anchor is not None and self.pins is not None:
            nodes, places = self.pins
            pinned = points[:, nodes] - anchor.points[:, places]  # whole lattice vectors
            if self.together:
                shift = box.image_shift(pinned[:, :1] if len(nodes) else center(points) - anchor.middle)
                points = points if shift is None else points - shift
            else:
                offsets = forest.centers(points) - anchor.middle
                offsets[:, forest.trees(nodes)] = pinned
                points = forest.bring_near(points, offsets, box)
        return points if self.nodes is None else take(points, self.nodes)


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

    def regrouped(self, group: Group) -> Compounds:
        return replace(self, group=group)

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
        numbers = system.molecules[atoms] if numbers is None else numbers
    order = np.argsort(numbers, kind="stable")
    atoms, starts = atoms[order], np.unique(numbers[order], return_index=True)[1]
    segments = system.column("segids", atoms[starts]) if compound == "segments" else None
    return atoms, starts, system.residue_labels(atoms[starts]) if segments is None else list(segments)


def spread(values: Array, starts: Array) -> Array:
    """For each atom, the sum of `values` over its compound."""
    return np.repeat(np.add.reduceat(values, starts), np.diff(starts, append=len(values)))
