"""The kinds of molecule in a mixture, and charges that the user gives."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.types import Array
from .groups import sort_into
from .topology import System

NEUTRAL = 1e-4  # e: a smaller net charge is the rounding of a topology file
_ROUNDING = 2e-3  # e: and one below this is no ion, but a molecule whose charges have few digits
_MOST_SPECIES = 12
_NO_NAMES = ("", "UNK", "UNX", "UNL", "MOL", "SYSTEM")


def charges_of(system: System, atoms: Array, given: Any, *, by_residue: bool) -> Array:
    """The charge in e of every atom of the Universe: as `given` for these atoms, or else the topology's.

    `given` is None, a number for each of the atoms, or a mapping from names. With `by_residue`, the name of
    a residue of several atoms gives its net charge.
    """
    charges = np.zeros(system.n_atoms)
    if given is None or isinstance(given, Mapping):
        try:
            charges[atoms] = system.charges(atoms)
        except ValueError:
            if given is None:
                raise ValueError(
                    "The topology has no charges. Load one that does (TPR, PSF, PRMTOP, a LAMMPS data file), "
                    'or give them by residue name, atom name or type, as in charges={"NA": 1, "CL": -1}.'
                ) from None
        for name, charge in (given or {}).items():
            named, shares = _named(system, np.unique(atoms), str(name), by_residue)
            charges[named] = float(charge) / shares
    elif np.shape(given) == atoms.shape:
        charges[atoms] = given
    else:
        raise ValueError(
            f"charges= has shape {np.shape(given)}, but there are {len(atoms)} atoms. Give a charge for "
            'each, or a mapping such as {"NA": 1, "CL": -1}.'
        )
    if not np.isfinite(charges).all():
        raise ValueError("charges= holds NaN or infinite values. Give a finite charge for each atom.")
    return charges


def net_charge(charges: Array) -> float:
    """The sum of these molecules' charges; 0 if it is only their rounding."""
    charges = charges[np.abs(charges) > _ROUNDING]
    net = float(charges.sum())
    return net * (abs(net) > 0.05 + _ROUNDING / 10 * len(charges))


def _named(system: System, atoms: Array, name: str, by_residue: bool) -> tuple[Array, Array | int]:
    """The atoms of that name, and among how many each shares the charge."""
    known: list[str] = []
    for attribute in ("resnames", "names", "types", "elements"):
        if (column := system.column(attribute, atoms)) is None:
            continue
        known += np.unique(column.astype(str)).tolist()
        if len(found := atoms[column.astype(str) == name]) == 0:
            continue
        if attribute != "resnames":
            return found, 1
        residues = system.universe.atoms.resindices[found]
        sizes = np.bincount(residues)[residues]
        if by_residue or sizes.max() == 1:
            return found, sizes
    listed = ", ".join([each for each in dict.fromkeys(known) if each and each != name][:12])
    raise ValueError(
        f"charges= names {name!r}, which is no {'residue, ' * by_residue}atom name, type or element of these "
        f"atoms. They have {listed}."
    )


@dataclass(frozen=True, eq=False)
class Species:
    """Molecules of one composition and charge."""

    name: str
    atoms: Array
    count: int
    charge: float
    """Of one molecule, in e."""


def find_species(system: System, atoms: Array, compound: str, charges: Array) -> list[Species]:
    """The species of these atoms' compounds, in the order in which they first appear."""
    atoms, starts, _ = sort_into(system, np.unique(atoms), compound)
    sizes, net = np.diff(starts, append=len(atoms)), np.add.reduceat(charges[atoms], starts)
    resnames, types = (_texts(system, atoms, *names) for names in (["resnames"], ["types", "names"]))
    # A sum of random numbers, one for each kind of atom, tells compositions apart in any order of the atoms.
    kinds = np.unique(np.char.add(np.char.add(resnames, " "), types), return_inverse=True)[1]
    marks = np.random.default_rng(0).integers(1 << 40, size=kinds.max() + 1)[kinds]
    keys = np.column_stack([np.add.reduceat(marks, starts), np.rint(net / 1e-3).astype(np.int64)])
    _, firsts, numbers = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    if len(firsts) > _MOST_SPECIES:
        raise ValueError(
            f"The molecules are of {len(firsts)} kinds, by their atoms and charges. If the charges vary from "
            "atom to atom, give formal ones with charges=. If the molecules are wrong, load a topology with "
            'bonds, or give compound="atoms" or "residues".'
        )
    order, numbers = np.argsort(firsts), numbers.ravel()
    rows = [slice(starts[first], starts[first] + sizes[first]) for first in firsts[order]]
    means = (np.bincount(numbers, net) / np.bincount(numbers))[order]
    names = _labels([resnames[row] for row in rows], [types[row] for row in rows])
    owners = np.repeat(numbers, sizes)
    return [
        Species(name, atoms[owners == kind], int(np.sum(numbers == kind)), charge * (abs(charge) > _ROUNDING))
        for name, kind, charge in zip(names, order, means.round(6).tolist(), strict=True)
    ]


def _texts(system: System, atoms: Array, *attributes: str) -> Array:
    columns = (system.column(attribute, atoms) for attribute in attributes)
    return next((column.astype(str) for column in columns if column is not None), np.full(len(atoms), ""))


def _labels(resnames: list[Array], types: list[Array]) -> list[str]:
    """The residue's name where that tells the species apart, and else its atoms' types."""
    names = [str(own[0]) if (own == own[0]).all() else f"{own[0]}...{own[-1]}" for own in resnames]
    taken = Counter(names)
    for at, own in enumerate(types):
        if names[at] in _NO_NAMES or taken[names[at]] > 1:
            text = "+".join(dict.fromkeys(own.tolist()))
            names[at] = f"type {text}" if text.replace("+", "").isdigit() else text or "molecule"
    taken = Counter(names)
    return [
        name if taken[name] == 1 else f"{name} ({names[:at].count(name) + 1})"
        for at, name in enumerate(names)
    ]
