"""The single terms and the radii in an OpenMM System that the user has made."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from .._support.types import Array
from .terms import ANGLE, BOND, NOUNS, PERIODIC, Entry, plain

_POWERS = "c0+p*(c1+p*(c2+p*(c3+p*(c4+p*c5)))); p=-cos(theta)"
_STANDARD = {
    "HarmonicBondForce": (BOND, ("r0", "k")),
    "HarmonicAngleForce": (ANGLE, ("theta0", "k")),
    "PeriodicTorsionForce": (PERIODIC, ("n", "phase", "k")),
    "RBTorsionForce": (_POWERS, ("c0", "c1", "c2", "c3", "c4", "c5")),
}


def _all_entries(system: Any, size: int) -> Iterator[Entry]:
    """All terms of an OpenMM System on tuples of this size."""
    noun = NOUNS[size]
    for force in system.getForces():
        kind, shared = type(force).__name__, {}
        if kind == f"Custom{noun}Force":
            expression, name_of = force.getEnergyFunction(), getattr(force, f"getPer{noun}ParameterName")
            names = tuple(map(name_of, range(getattr(force, f"getNumPer{noun}Parameters")())))
            for at in range(force.getNumGlobalParameters()):
                shared[force.getGlobalParameterName(at)] = force.getGlobalParameterDefaultValue(at)
        elif kind in _STANDARD and kind.endswith(f"{noun}Force"):
            expression, names = _STANDARD[kind]
        else:
            continue
        for at in range(getattr(force, f"getNum{noun}s")()):
            row = getattr(force, f"get{noun}Parameters")(at)
            values = row[size:] if kind in _STANDARD else row[size]
            yield expression, tuple(row[:size]), shared | dict(zip(names, map(plain, values), strict=True))


def own_entries(system: Any, kind: str, rows: list[tuple[int, ...]]) -> list[list[Entry]]:
    """The terms that a System has for each tuple."""

    def key(atoms: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(atoms)) if kind == "improper" else min(atoms, atoms[::-1])

    table: dict[tuple[int, ...], list[Entry]] = {}
    for entry in _all_entries(system, len(rows[0])):  # force fields order an improper's atoms as they like
        table.setdefault(key(entry[1]), []).append(entry)
    if kind == "dihedral" and any(key(row) not in table for row in rows):
        pairs = [entry[1] for entry in _all_entries(system, 2)]
        pairs += [tuple(system.getConstraintParameters(at)[:2]) for at in range(system.getNumConstraints())]
        bonded = set(map(key, pairs))
        for row in rows:  # a System leaves out the torsions whose force constant is 0
            if all(key(pair) in bonded for pair in pairwise(row)):
                table.setdefault(key(row), [("0", row, {})])
    return [table.get(key(row), []) for row in rows]


def own_radii(system: Any) -> Array:
    """A System's Lennard-Jones radii in Å: 0 for an atom that takes no part, and NaN if none does."""
    atoms, radii = range(system.getNumParticles()), np.zeros(system.getNumParticles())
    for force in system.getForces():
        if type(force).__name__ == "NonbondedForce":
            sigma, depth = np.array([list(map(plain, force.getParticleParameters(at)[1:])) for at in atoms]).T
            radii = np.maximum(radii, np.where(depth != 0, 5 * 2 ** (1 / 6) * sigma, 0))
        elif type(force).__name__ == "CustomNonbondedForce":  # tables by type, as made for CHARMM's NBFIX
            names = [force.getTabulatedFunctionName(at) for at in range(force.getNumTabulatedFunctions())]
            if names == ["acoef", "bcoef"]:
                types = np.array([force.getParticleParameters(at)[0] for at in atoms], dtype=np.intp)
                tables = (force.getTabulatedFunction(at).getFunctionParameters() for at in (0, 1))
                a, b = (np.array(values)[types * (size + 1)] for size, _, values in tables)
                a = a**2 if "(a/r6)^2" in force.getEnergyFunction() else a
                radii = np.maximum(radii, 5 * (2 * a / np.where(b > 0, b, np.inf)) ** (1 / 6))
    return radii if radii.any() else np.full(len(radii), np.nan)
