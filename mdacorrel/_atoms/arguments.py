"""The atoms that constructors are given, as a Universe and indices."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.core.groups import Atom, AtomGroup, UpdatingAtomGroup
from MDAnalysis.core.topologyobjects import TopologyGroup, TopologyObject

from .._support.types import Array


def as_atoms(given: Any) -> Any:
    """An AtomGroup, from a Universe, any group, an atom, a residue, or a list of atoms."""
    if isinstance(given, UpdatingAtomGroup):
        raise TypeError(
            "An updating selection changes its atoms from frame to frame, but a series follows fixed atoms. "
            "Select without updating=True, or use ShellMembership or ShellDipole."
        )
    if isinstance(given, list | tuple) and given and all(isinstance(item, Atom) for item in given):
        common_universe(given)
        atoms = AtomGroup(list(given))
    elif isinstance(given, Atom):
        atoms = AtomGroup([given])
    elif isinstance(getattr(given, "atoms", None), AtomGroup):
        atoms = given.atoms
    elif given is None:
        raise TypeError(
            "None was given for atoms. MDAnalysis returns it for an angle that a residue lacks, such as phi "
            "of the first: leave those out, as in [group for group in groups if group is not None]."
        )
    else:
        raise TypeError(
            f"Expected an AtomGroup or a Universe, not {type(given).__name__}. "
            "Make one with universe.select_atoms(...)."
        )
    if len(atoms) == 0:
        raise ValueError("The selection is empty: it has no atoms. Check its text against the topology.")
    return atoms


def common_universe(groups: Iterable[Any]) -> Universe:
    first, *others = (group.universe for group in groups)
    if any(other is not first for other in others):
        raise ValueError("The atoms come from different Universes. Select all of them from the same one.")
    return first


def as_tuples(groups: Sequence[Any], size: int) -> tuple[Universe, Array]:
    """Indices of shape (members, size), from any of the ways to give tuples of atoms."""
    if len(groups) == size > 1:
        columns = [as_atoms(group) for group in groups]
        if len(set(lengths := [len(column) for column in columns])) > 1:
            raise ValueError(
                f"The groups have unequal lengths: {', '.join(map(str, lengths))} atoms. Each needs one atom "
                "for every tuple, in the same order."
            )
        return common_universe(columns), np.column_stack([column.indices for column in columns])
    if len(groups) != 1:
        raise TypeError(
            f"Give {size} groups of equal length, or one group of consecutive {size}-tuples, or a list of "
            f"{size}-atom groups, or a TopologyGroup; not {len(groups)} arguments."
        )
    (given,) = groups
    if isinstance(given, list | tuple | TopologyGroup) and len(given) == 0:
        raise ValueError("The selection is empty: it has no tuples of atoms. Check it against the topology.")
    if isinstance(given, TopologyGroup):
        _check_sizes([given.indices.shape[1]], size)
        return given.universe, np.array(given.indices, dtype=np.intp)
    if isinstance(given, list | tuple) and not isinstance(given[0], Atom):
        rows = [as_atoms(item) for item in given]
        _check_sizes(map(len, rows) if size > 1 else (), size)
        return common_universe(rows), np.concatenate([row.indices for row in rows]).reshape(-1, size)
    atoms = as_atoms(given)
    if isinstance(given, TopologyObject):
        _check_sizes([len(atoms)], size)
    if len(atoms) % size:
        raise ValueError(
            f"{len(atoms)} atoms cannot be cut into tuples of {size}. Give a multiple of {size} atoms, "
            f"or {size} groups of equal length."
        )
    return atoms.universe, atoms.indices.reshape(-1, size).copy()


def _check_sizes(found: Iterable[int], size: int) -> None:
    for number, length in enumerate(found):
        if length != size:
            raise ValueError(
                f"Tuple {number} has {length} atoms, but each needs {size}. For one group for each place in "
                "the tuples, give the groups as separate arguments."
            )


def is_selection(groups: Sequence[Any]) -> bool:
    """Whether the tuples follow from the order of atoms in groups, and are not spelt out one by one."""
    return len(groups) != 1 or tuple_size(groups) is None


def tuple_size(groups: Sequence[Any]) -> int | None:
    """The size of the tuples if the way they are given shows it; None for one group that is to be cut."""
    if len(groups) != 1:
        return len(groups)
    (given,) = groups
    if isinstance(given, TopologyGroup | list | tuple) and len(given) and not isinstance(given[0], Atom):
        return len(as_atoms(given[0]))
    return len(given.atoms) if isinstance(given, TopologyObject) else None
