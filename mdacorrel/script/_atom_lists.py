"""The atoms that follow the type of a series, and the keywords among them."""

from __future__ import annotations

import numpy as np

from .._support.numerals import excerpt
from .._support.types import Array
from ._session import Session
from ._structure import Structure
from ._words import Words, stem_of, to_integer


def _atom(structure: Structure, words: list[str]) -> int:
    """Take one ``segid resid name`` or ``residue-number name`` off the end of these reversed words."""
    spec = words[:-4:-1]
    atom = structure.by_identifier.get((spec[0], spec[1], spec[2])) if len(spec) == 3 else None
    if atom is None and spec[0].isdecimal():
        spec = spec[:2]
        atom = structure.by_number.get((to_integer(spec[0], "A residue's number"), spec[-1]))
    if atom is not None and atom >= 0:
        del words[-len(spec) :]
        return atom
    if atom is not None:
        raise ValueError(f"Several atoms go by {' '.join(spec)}. Give the one that is meant with BYNUm.")
    if spec[0] in structure.segments and len(spec) == 3:
        inside = (structure.segids == spec[0]) & (structure.resids == spec[1])
        resids = structure.resids[structure.segids == spec[0]]
        absent = f"Segment {spec[0]} has the residues {resids[0]} to {resids[-1]}"
    elif spec[0].isdecimal():
        inside = structure.residue_numbers == int(spec[0])
        absent = f"Residues are numbered from 1 to {structure.residue_numbers[-1]}, whatever their resids"
    else:
        raise ValueError(
            f"{excerpt(' '.join(spec))} is neither an atom nor an option here. An atom is 'segid resid "
            "name', 'residue-number name' or BYNUm and its number; the segments are "
            f"{', '.join(structure.segments[:20])}."
        )
    present = f"That residue has {' '.join(structure.names[inside][:60])}"
    raise ValueError(f"There is no atom {' '.join(spec)}. {present if inside.any() else absent}.")


def atom_list(session: Session, words: Words, size: int | None, *keywords: str) -> tuple[Array, set[str]]:
    """The rest of a command: its atoms in rows of `size`, and the stems of the keywords among them."""
    structure, selection = session.structure, words.selection()
    atoms = [] if selection is None else session.selected(selection).tolist()
    left, found, by_number = words.rest()[::-1], set(), False
    while left:
        word = left[-1]
        stem = next((stem for stem in map(stem_of, keywords) if word.startswith(stem)), None)
        if stem is not None and (word not in structure.segments or len(left) < 3):
            found.add(stem)
            left.pop()
        elif selection is not None:
            raise ValueError(
                f"{excerpt(word)} is out of place: with SELE ... END, all atoms must be in that one."
            )
        elif word.startswith("BYNU"):
            by_number = bool(left.pop())
        elif by_number:
            if not 1 <= (number := to_integer(left.pop(), "Everything after BYNUm")) <= structure.n_atoms:
                raise ValueError(
                    f"There is no atom {number}: they are numbered from 1 to {structure.n_atoms}."
                )
            atoms.append(number - 1)
        else:
            atoms.append(_atom(structure, left))
    if size is not None and (not atoms or len(atoms) % size):
        raise ValueError(f"This series takes its atoms {size} at a time, and {len(atoms)} are given.")
    return np.array(atoms, dtype=np.intp).reshape(-1, size or 1), found


def one_of(found: set[str], *stems: str) -> str:
    """Which of these keywords was given; by default the first."""
    if len(given := [stem for stem in stems if stem in found]) > 1:
        raise ValueError(f"{given[0]} and {given[1]} exclude each other. Give one of them.")
    return (given or stems)[0]
