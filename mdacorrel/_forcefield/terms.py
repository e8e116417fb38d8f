"""The bonded terms of a force field that belong to given tuples of atoms."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._support.constants import KJ_PER_KCAL
from .._support.types import Array
from ..geometry.internal import angle, torsion
from ..geometry.vectors import norm
from .parameters import Parameters, Row, openmm

Entry = tuple[str, tuple[int, ...], dict[str, float]]
"""A term: its energy in OpenMM's language and units, its atoms, and the values of its parameters."""

BOND, ANGLE = "k/2*(r-r0)^2", "k/2*(theta-theta0)^2"
PERIODIC = "k*(1+cos(n*theta-phase))"
_HARMONIC = "k*atan2(sin(theta-theta0), cos(theta-theta0))^2"
NOUNS = {2: "Bond", 3: "Angle", 4: "Torsion"}


def plain(value: Any) -> Any:
    """A number in OpenMM's own units, without them."""
    return (
        value.value_in_unit_system(openmm("openmm.unit").md_unit_system) if hasattr(value, "unit") else value
    )


def _charmm_terms(kind: str, row: Row) -> list[Entry]:
    """The terms of one line of parameters. Their atoms count within the tuple."""
    k = row[0] * KJ_PER_KCAL
    if kind == "bond":
        return [(BOND, (0, 1), {"k": 200 * k, "r0": row[1] / 10})]
    if kind == "angle":
        ends = [(BOND, (0, 2), values) for _, _, values in _charmm_terms("bond", row[2:])] if row[2:] else []
        return [(ANGLE, (0, 1, 2), {"k": 2 * k, "theta0": math.radians(row[1])}), *ends]
    if row[1]:
        return [(PERIODIC, (0, 1, 2, 3), {"k": k, "n": row[1], "phase": math.radians(row[2])})]
    return [(_HARMONIC, (0, 1, 2, 3), {"k": k, "theta0": math.radians(row[2])})]


def charmm_entries(
    parameters: Parameters, kind: str, tuples: Array, types: Array, *, urey_bradley: bool = False
) -> list[list[Entry]]:
    """The terms that CHARMM's parameters give to each tuple, bonded or not. `types` is of all atoms."""

    @cache
    def terms(key: tuple[str, ...]) -> list[Entry]:
        found = [term for row in parameters.look_up(kind, key) for term in _charmm_terms(kind, row)]
        return [term for term in found if urey_bradley or len(term[1]) == len(key)]

    return [
        [(form, tuple(atoms[at] for at in places), values) for form, places, values in terms(tuple(key))]
        for atoms, key in zip(tuples.tolist(), types[tuples].tolist(), strict=True)
    ]


def forces_of(entries: list[Entry]) -> list[Any]:
    """OpenMM's forces for these terms, one for each formula."""
    forces = {}
    for expression, atoms, values in entries:
        noun = NOUNS[len(atoms)]
        if expression not in forces:
            forces[expression] = getattr(openmm(), f"Custom{noun}Force")(expression)
            for name in values:
                getattr(forces[expression], f"addPer{noun}Parameter")(name)
        getattr(forces[expression], f"add{noun}")(*atoms, list(values.values()))
    return list(forces.values())


@dataclass(frozen=True, eq=False)
class Terms:
    """Terms, each a function of one internal coordinate, in runs that belong to one member each."""

    entries: list[Entry]
    starts: Array

    @cached_property
    def atoms(self) -> Array:
        return np.array([entry[1] for entry in self.entries])

    def context(self) -> Any:
        """An OpenMM Context with a particle for each term, at x = its coordinate.

        The particle's energy is y times the term's, so that one evaluation gives every term as a force.
        """
        mm = openmm()
        system, forces = mm.System(), {}
        variable = "r" if self.atoms.shape[1] == 2 else "theta"
        for expression, _, values in self.entries:
            if (key := (expression, *values)) not in forces:
                energy, *definitions = filter(str.strip, expression.split(";"))
                forces[key] = mm.CustomExternalForce(
                    ";".join([f"-y*({energy})", *definitions, f"{variable}=x"])
                )
                for name in values:
                    forces[key].addPerParticleParameter(name)
                system.addForce(forces[key])
            forces[key].addParticle(system.addParticle(1.0), list(values.values()))
        return mm.Context(system, mm.VerletIntegrator(1.0), mm.Platform.getPlatformByName("Reference"))

    def energies(self, context: Any, bonds: list[Array]) -> Array:
        """(frames, members) in kJ/mol, from the vectors in Å along the `atoms` of each term."""
        if len(bonds) == 1:
            coordinates = norm(bonds[0]) / 10
        else:
            coordinates = np.radians(angle(-bonds[0], bonds[1]) if len(bonds) == 2 else torsion(*bonds))
        energies, positions = np.empty_like(coordinates), np.zeros((coordinates.shape[1], 3))
        for frame, row in enumerate(coordinates):
            positions[:, 0] = row
            context.setPositions(positions)
            energies[frame] = plain(context.getState(getForces=True).getForces(asNumpy=True))[:, 1]
        return np.add.reduceat(energies, self.starts, axis=1)
