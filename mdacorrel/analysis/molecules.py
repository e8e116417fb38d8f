"""Finding molecules, and bonds by the names of their atoms."""

from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from MDAnalysis.core.topologyobjects import TopologyGroup

from .._atoms.arguments import as_atoms
from .._atoms.elements import numbered
from .._atoms.topology import System
from .._support.types import Array

__all__ = ["find_bonds", "find_molecules"]


def find_molecules(atoms: Any) -> Array:
    """For each of these atoms, the number of its molecule: the set of atoms that a run keeps whole.

    Where the topology has no bonds, molecules are guessed from the frame on which the Universe stands.
    """
    atoms = as_atoms(atoms)
    return System(atoms.universe).molecules[atoms.indices]


def find_bonds(atoms: Any, first: str, second: str) -> Any:
    """The bonds between atoms of these names, as a TopologyGroup for `Vector`, `RotationalACF` and the like.

    ``find_bonds(protein, "N", "H")`` gives the backbone amides, whatever their hydrogen is called. Prolines
    have none, and the amine at the start of a chain is left out. ``find_bonds(lipids, "C2*", "H")`` gives the
    C-H bonds of a chain. Where the topology has no bonds, they are guessed from the present frame.

    Parameters
    ----------
    atoms
        An AtomGroup or a Universe, in which the first atom of each bond lies. Its partner need not.
    first, second
        Atom names, with spaces between several and with the wildcards ``*``, ``?`` and ``[1-9]``. "H" is
        any hydrogen. Another element's symbol is any atom of that element, unless it is also a name.
    """
    atoms = as_atoms(atoms)
    system = System(atoms.universe)
    inside = np.bincount(atoms.indices, minlength=system.n_atoms) > 0
    near = np.isin(system.molecules, system.molecules[inside])
    ours, partners = _matching(system, first, inside), _matching(system, second, near)
    # A hydrogen's guessed bond is that to its nearest neighbour, so the guess needs whole residues.
    residues = atoms.universe.atoms.resindices
    bonds = system.chemical_bonds(np.flatnonzero(np.isin(residues, residues[ours]) | partners))
    bonds = np.sort(bonds, axis=1)
    forward, backward = (ours[bonds[:, at]] & partners[bonds[:, 1 - at]] for at in (0, 1))
    pairs = np.unique(np.concatenate([bonds[forward], bonds[backward & ~forward, ::-1]]), axis=0)
    if {first, second} == {"N", "H"} and len(pairs):
        pairs = pairs[~_ends_chain(system, pairs[:, int(first == "H")], bonds)]
    if not len(pairs):
        source = (
            "" if len(system.bonds) else " The topology has no bonds, and none is as short as a covalent one."
        )
        raise ValueError(f"No atom {first!r} of the selection is bonded to an atom {second!r}.{source}")
    return TopologyGroup(pairs, atoms.universe, btype="bond")


def _matching(system: System, patterns: str, among: Array) -> Array:
    """The mask of those atoms of `among` that these names stand for."""
    if not isinstance(patterns, str):
        raise TypeError(f'Give the names of the atoms as text, such as "N" and "H", not {patterns!r:.60}.')
    labels = system.column("names")
    labels = system.column("types") if labels is None else labels
    names, numbers = numbered(np.full(system.n_atoms, "") if labels is None else labels)
    found = np.zeros(system.n_atoms, dtype=bool)
    for pattern in patterns.split():
        named = np.array([fnmatchcase(name, pattern) for name in names])[numbers] & among
        if pattern == "H" or not named.any():
            named |= (system.elements == pattern.upper()) & among
        found |= named
    if not found.any():
        known = ", ".join(names[number] for number in np.unique(numbers[among])[:12].tolist())
        raise ValueError(f"No atom of the selection is named {patterns!r}. Among its names are {known}.")
    return found


def _ends_chain(system: System, nitrogens: Array, bonds: Array) -> Array:
    """Which are the amine at the start of a peptide chain, or the NH2 that caps its end."""
    names, residues = system.column("names"), system.universe.atoms.resindices
    if names is None:
        return np.zeros(len(nitrogens), dtype=bool)
    hydrogens = np.bincount(bonds[(system.elements[bonds] == "H")[:, ::-1]], minlength=system.n_atoms)
    in_peptide = np.isin(system.molecules[nitrogens], system.molecules[names == "CA"])
    in_peptide |= np.isin(residues[nitrogens], residues[names == "CA"])
    return np.asarray(in_peptide & (names[nitrogens] == "N") & (hydrogens[nitrogens] > 1))
