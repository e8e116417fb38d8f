"""Reference structures: the forms that they come in, and which of their atoms stands for which of ours."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.files import files_of, note_input
from .._support.messages import warn
from .._support.types import Array
from ..frames.block import Block, Source
from ..geometry.fit import fitted_rmsd
from ..geometry.periodic import Box
from ..geometry.vectors import center
from .arguments import as_atoms
from .groups import ONE_SET, Anchor, Group
from .topology import System


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A copy of the coordinates that a reference had when it was given."""

    block: Block
    rows: Array
    """Which of the block's atoms were given, in their order."""
    universe: Any = None


def snapshot(given: Any) -> Snapshot | int | None:
    """From a Universe or group on its present frame, an (atoms, 3) array, or a frame's number."""
    if given is None or isinstance(given, Snapshot):
        return given
    if isinstance(given, numbers.Integral) and not isinstance(given, bool):
        return int(given)
    if hasattr(given, "universe"):
        atoms = as_atoms(given)
        universe = atoms.universe
        note_input(*files_of(universe))
        return Snapshot(
            Block.of_positions(universe.atoms.positions, universe.dimensions), atoms.indices, universe
        )
    positions = np.zeros(0) if isinstance(given, str) else np.array(given, dtype=np.float64)
    if positions.ndim != 2 or positions.shape[1] != 3 or not np.isfinite(positions).all():
        raise ValueError(
            "reference must be a Universe, an AtomGroup, the number of a frame, or finite positions of shape "
            f"(atoms, 3), not {given!r:.60}. Load a file with MDAnalysis.Universe(path) first."
        )
    return Snapshot(Block.of_positions(positions), np.arange(len(positions)))


class Reference:
    """A reference structure, by the indices of the system that is analysed.

    A reference with as many atoms as one of `owners` stands for those, in order; among several, the
    names decide. Other atoms are found by index if both systems are the same size, and else by residue and
    name.
    """

    def __init__(
        self, given: Snapshot | int, system: System, source: Source, owners: Sequence[Array], first: Block
    ) -> None:
        if isinstance(given, int):
            given = Snapshot(_frame(given, system, source), np.arange(system.n_atoms), system.universe)
        self._block, self._system, self._first = given.block, system, first
        self._own = None if given.universe is None else System(given.universe, given.block)
        self._own = system if given.universe is system.universe else self._own
        self._rows = np.full(system.n_atoms, -1)
        everything = len(given.rows) == system.n_atoms
        if everything or (self._own is not None and self._own.n_atoms == system.n_atoms):
            self._rows = np.arange(system.n_atoms)
        elif self._own is not None:
            self._rows = _match(system, self._own)
        alike = [atoms.ravel() for atoms in owners if atoms.size == len(given.rows)]
        owner = min(alike, key=lambda atoms: len(self._misnamed(atoms, given.rows)), default=None)
        if owner is not None and (not everything or not np.array_equal(given.rows, self._rows)):
            self._rows[owner] = given.rows
        self._size = len(given.rows)

    def _misnamed(self, atoms: Array, rows: Array) -> list[int]:
        """The places where a heavy atom is paired with another, though its namesake is in that residue."""
        ours = self._system.column("names", atoms)
        if self._own is None or ours is None or (theirs := self._own.column("names")) is None:
            return []
        residues, places = self._own.universe.atoms.resindices, np.flatnonzero(ours != theirs[rows]).tolist()
        known = set(zip(residues.tolist(), theirs, strict=True)) if places else set()
        heavy = [at for at in places if not ours[at].lstrip("123").startswith("H")]  # numbered in many ways
        return [at for at in heavy if (residues[rows[at]], ours[at]) in known]

    def has(self, atoms: Array) -> bool:
        """Whether it has a position for each of these atoms."""
        return bool((self._rows[atoms] >= 0).all())

    def _find(self, atoms: Array) -> Array:
        if (missing := self._rows[atoms] < 0).any():
            raise ValueError(
                f"The reference, of {self._size} atoms, has no position for "
                f"{self._system.describe(atoms[missing])}. Give one with all {self._system.n_atoms} atoms, "
                f"or with exactly the {len(atoms)} that are needed."
            )
        rows = self._rows[atoms]
        if self._own is not None and (wrong := self._misnamed(atoms, rows)):
            warn(
                f"Atoms are paired in order, so {self._system.describe(atoms[wrong[:1]])} is paired with "
                f"{self._own.describe(rows[wrong[:1]])} of the reference. Give the same atoms in the same "
                "order, or the reference's positions as an array if this is meant."
            )
        return rows

    def positions(self, group: Group, fitted: Group | None = None) -> Array:
        """(atoms, 3), laid out in the reference's own box as the group is in each frame's."""
        field, box = self._block.fields["positions"], Box.of(self._block.cells)
        atoms = self._find(group.atoms)
        if self._own is None or box is None or group.forest is None:
            return field.take(atoms)[0]
        anchor, anchored = None, None
        if fitted is not None and self.has(fitted.atoms):
            points, anchored = self.positions(fitted)[None], self._rows[fitted.atoms]
            anchor = Anchor(points, center(points))
        sets = None if group.gathering is None else ONE_SET
        placed = Group.of(self._own, atoms, box, sets, anchored).place(field, box, anchor)[0]
        if np.allclose(self._block.cells, self._first.cells, atol=0.05 * np.abs(self._block.cells).max()):
            return placed
        # Another cell may be a crystal's, whose lattice would take the chains of a complex apart.
        ours, choices = group.atoms, [placed, field.take(atoms)[0]]
        if anchor is not None and fitted is not None:
            ours = np.concatenate([ours, fitted.atoms])
            choices = [np.concatenate([points, anchor.points[0]]) for points in choices]
        return self._most_like_the_run(ours, choices)[: len(atoms)]

    def _most_like_the_run(self, atoms: Array, choices: list[Array]) -> Array:
        """Of some positions for these atoms, those that fit the first frame best."""
        if np.array_equal(choices[0], choices[1]):
            return choices[0]
        box = Box.of(self._first.cells)
        frame = Group.of(self._system, atoms, box, ONE_SET, None).place(self._first.fields["positions"], box)
        misfits = [fitted_rmsd(frame, points, np.ones(len(atoms)))[0] for points in choices]
        return choices[int(misfits[1] < 0.9 * misfits[0] - 1e-3)]


def _frame(number: int, system: System, source: Source) -> Block:
    count = len(system.universe.trajectory)
    if not -count <= number < count:
        raise ValueError(f"reference={number} is not a frame: there are {count}, numbered from 0.")
    block = source.frame(number % count)
    if not block.stamps.having(["positions"])[0]:
        raise ValueError(f"Frame {number} has no positions, so it cannot be the reference. Choose another.")
    return block


def _match(system: System, other: System) -> Array:
    """For each atom, the one atom of `other` with its residue and name, or -1."""

    def keys(of: System, names: Sequence[str]) -> list[tuple[Any, ...]]:
        columns = [of.column(name) for name in names]
        return [] if any(column is None for column in columns) else list(zip(*columns, strict=True))

    rows = np.full(system.n_atoms, -1)
    for names in (("resids", "resnames", "names"), ("segids", "resids", "resnames", "names")):
        ours, theirs = keys(system, names), keys(other, names)
        counts, place = Counter(ours + theirs), {key: row for row, key in enumerate(theirs)}
        for atom, key in enumerate(ours):
            if counts[key] == 2 and key in place:
                rows[atom] = place[key]
    return rows
