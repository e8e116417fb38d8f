"""Which atoms the analyses take for one molecule."""

from typing import Any

from .._atoms.arguments import as_atoms
from .._atoms.topology import System
from .._support.types import Array

__all__ = ["find_molecules"]


def find_molecules(atoms: Any) -> Array:
    """For each of these atoms, the number of its molecule: the set of atoms that a run keeps whole."""
    atoms = as_atoms(atoms)
    return System(atoms.universe).molecules[atoms.indices]
