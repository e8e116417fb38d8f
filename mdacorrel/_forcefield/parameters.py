"""The tables of a CHARMM force field, in its own units: kcal/mol, Å and degrees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from .._support.messages import require
from .._support.types import Array
from .._support.wildcards import WILDCARDS, fits

Key = tuple[str, ...]
Row = tuple[float, ...]
KINDS = ("bond", "angle", "dihedral", "improper")


def openmm(module: str = "openmm") -> Any:
    return require(module, "energy", "A force field")


def either_way(types: Sequence[str]) -> Key:
    """The key of these atom types, which is that of the reverse too."""
    return min(tuple(types), tuple(types)[::-1])


@dataclass(eq=False)
class Parameters:
    masses: dict[str, tuple[int, float, str]] = field(default_factory=dict)
    """For each declared atom type: its number, its mass, and its element if that is given."""
    bonded: dict[str, dict[Key, list[Row]]] = field(default_factory=lambda: {kind: {} for kind in KINDS})
    """Bonds: k, length. Angles: k, angle, and perhaps Urey-Bradley's two. Torsions: k, periodicity, phase."""
    maps: dict[Key, tuple[int, list[float]]] = field(default_factory=dict)
    """CMAP: the points along each angle, and the energies from (-180, -180), the second angle fastest."""
    wells: list[tuple[Key, Row]] = field(default_factory=list)
    """NONBONDED: the depth and half the distance of the minimum, then the same for 1-4 pairs."""
    pair_wells: list[tuple[Key, Row]] = field(default_factory=list)
    """NBFIX: the same, with the whole distance."""
    screenings: list[tuple[Key, Row]] = field(default_factory=list)
    hydrogen_bonds: list[tuple[Key, Row]] = field(default_factory=list)
    """The depth and the distance of the minimum, for a donor and an acceptor."""
    options: list[str] = field(default_factory=list)
    """The words on the NONBONDED and HBOND lines."""

    @classmethod
    def of_openmm(cls, given: Any) -> Parameters:
        """What single terms and radii need of OpenMM's CharmmParameterSet."""
        found, kinds = cls(), given.atom_types_str
        found.masses = {name: (kind.number, kind.mass, "") for name, kind in kinds.items()}
        found.bonded = {
            "bond": {key: [(t.k, t.req)] for key, t in given.bond_types.items()},
            "angle": {key: [(t.k, t.theteq)] for key, t in given.angle_types.items()},
            "dihedral": {
                k: [(t.phi_k, t.per, t.phase) for t in ts] for k, ts in given.dihedral_types.items()
            },
            "improper": {key: [(t.k, 0, t.phieq)] for key, t in given.improper_types.items()},
        }
        found.wells = [((name,), (t.epsilon, t.rmin) * 2) for name, t in kinds.items() if t.rmin is not None]
        return found

    def named(self, types: Sequence[str] | Array) -> Array:
        """The types in capitals. Old PSF files have numbers, which the MASS lines translate."""
        names = {str(number): name for name, (number, _, _) in self.masses.items()}
        return np.array([names.get(kind, kind) for kind in np.char.upper(np.array(types, str)).tolist()])

    def look_up(self, kind: str, types: Sequence[str]) -> list[Row]:
        """The terms for these atom types, either way round, from the entry with the fewest X.

        Among those with two, A X X D comes first for an improper, and X B C X for a dihedral.
        """
        for count in range(len(types) + 1):
            usual = (1, 2) if kind == "improper" else (0, 3)
            for wild in sorted(combinations(range(len(types)), count), key=usual.__ne__):
                key = either_way(["X" if at in wild else name for at, name in enumerate(types)])
                if key in self.bonded[kind]:
                    return self.bonded[kind][key]
        return []

    def _matches(self, pattern: str, names: Sequence[str]) -> list[int]:
        """A name such as C* or NA+ is no wildcard if a type has it."""
        literal = WILDCARDS.isdisjoint(pattern) or pattern in self.masses or pattern in names
        return [at for at, name in enumerate(names) if (name == pattern if literal else fits(pattern, name))]

    def wells_of(self, names: Sequence[str]) -> Array:
        """(names, 4), from the last entry that fits each of these distinct types; NaN if none does."""
        found = np.full((len(names), 4), np.nan)
        for (pattern,), row in self.wells:
            found[self._matches(pattern, names)] = row
        return found

    def radii(self, types: Sequence[str] | Array) -> Array:
        """Half the distance of each atom's Lennard-Jones minimum; NaN if its type has none."""
        names, places = np.unique(self.named(types), return_inverse=True)
        return self.wells_of(names.tolist())[places, 1]

    def pair_table(self, names: Sequence[str], *, geometric: bool) -> Array:
        """(names, names, 4): the depth and the distance of each pair's minimum, then those for 1-4 pairs."""
        wells = np.abs(self.wells_of(names))
        table = np.sqrt(wells[:, None] * wells)
        table[..., 1::2] = 2 * table[..., 1::2] if geometric else (wells[:, None] + wells)[..., 1::2]
        for first, second, row in self.fixed_pairs(names):
            table[first, second] = table[second, first] = np.abs(row)
        return table

    def fixed_pairs(self, names: Sequence[str]) -> list[tuple[int, int, Row]]:
        """The NBFIX entries for the pairs among these distinct types."""
        return [
            (first, second, row)
            for (one, other), row in self.pair_wells
            for first in self._matches(one, names)
            for second in self._matches(other, names)
        ]

    def hydrogen_bond(self, donor: str, acceptor: str) -> Row | None:
        """The last HBOND entry that fits these types."""
        rows = (row for key, row in self.hydrogen_bonds[::-1] if all(map(fits, key, (donor, acceptor))))
        return next(rows, None)
