"""The bonded terms of a force field that belong to given tuples of atoms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._support.constants import KJ_PER_KCAL
from .._support.types import Array
from ..geometry.internal import angle, torsion
from ..geometry.vectors import norm
from .parameters import look_up, openmm

Entry = tuple[str, tuple[int, ...], dict[str, float]]
"""A term: its energy in OpenMM's language and units, its atoms, and the values of its parameters."""

_BOND, _ANGLE = "k/2*(r-r0)^2", "k/2*(theta-theta0)^2"
_PERIODIC = "k*(1+cos(n*theta-phase))"
_IMPROPER = "k*atan2(sin(theta-theta0), cos(theta-theta0))^2"
_POWERS = "c0+p*(c1+p*(c2+p*(c3+p*(c4+p*c5)))); p=-cos(theta)"
_STANDARD = {
    "HarmonicBondForce": (_BOND, ("r0", "k")),
    "HarmonicAngleForce": (_ANGLE, ("theta0", "k")),
    "PeriodicTorsionForce": (_PERIODIC, ("n", "phase", "k")),
    "RBTorsionForce": (_POWERS, ("c0", "c1", "c2", "c3", "c4", "c5")),
}
_NOUNS = {2: "Bond", 3: "Angle", 4: "Torsion"}


def plain(value: Any) -> Any:
    """A number in OpenMM's own units, without them."""
    return (
        value.value_in_unit_system(openmm("openmm.unit").md_unit_system) if hasattr(value, "unit") else value
    )


def charmm_entries(parameters: Any, kind: str, atoms: tuple[int, ...], types: list[str]) -> list[Entry]:
    """The terms that CHARMM's parameters give to atoms of these types, whether bonded or not."""
    found = look_up(getattr(parameters, f"{kind}_types"), types)
    if found is None:
        return []
    if kind == "dihedral":
        values = [{"k": t.phi_k * KJ_PER_KCAL, "n": t.per, "phase": np.radians(t.phase)} for t in found]
        return [(_PERIODIC, atoms, some) for some in values]
    stiffness = found.k * KJ_PER_KCAL
    if kind == "bond":
        return [(_BOND, atoms, {"k": 200 * stiffness, "r0": found.req / 10})]
    if kind == "angle":
        return [(_ANGLE, atoms, {"k": 2 * stiffness, "theta0": np.radians(found.theteq)})]
    return [(_IMPROPER, atoms, {"k": stiffness, "theta0": np.radians(found.phieq)})]


def system_entries(system: Any, size: int) -> Iterator[Entry]:
    """All terms of an OpenMM System on tuples of this size."""
    noun = _NOUNS[size]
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
