"""Force fields: CHARMM's parameter files, or an OpenMM System."""

from __future__ import annotations

import os
from itertools import pairwise
from typing import Any

import numpy as np

from .._atoms.setup import InnerSetup
from .._forcefield.parameters import openmm, read_parameters
from .._forcefield.potential import Potential, upright
from .._forcefield.terms import Entry, Terms, charmm_entries, plain, system_entries
from .._support.messages import check_choice, check_positive
from .._support.types import Array
from ..geometry.periodic import cell_dimensions

__all__ = ["ForceField"]

_CUTOFF, _SWITCH = 12.0, 10.0  # Å, for a periodic system


class ForceField:
    """A force field for `Energy`, `OnsagerMachlup` and `SurfaceArea`. It needs the ``energy`` extra.

    Those classes also take `source` itself in its place. From CHARMM's files, a system without a box (or
    with ``pbc=False``) has no cutoff. A periodic one has particle-mesh Ewald, and Lennard-Jones energies
    that are switched off between 10 and 12 Å. Nothing is constrained, so every bond and angle counts.

    Parameters
    ----------
    source
        An OpenMM ``System`` with the Universe's atoms in the same order, which is used as it is. Or CHARMM
        parameter, topology and stream files: a path, a list of paths or open files, or OpenMM's
        ``CharmmParameterSet``.
    psf
        The PSF file for the total energy or the forces, if the Universe was not made from it.
    cutoff, switch
        For CHARMM's files: where non-bonded energies end, and where Lennard-Jones' begin to fall, in Å.
        A cutoff alone switches nothing. Without a box, it brings OpenMM's reaction field.
    platform
        OpenMM's. "Reference" has double precision; "CPU" is far quicker for large systems, to about 6 digits.
    **options
        For OpenMM's ``CharmmPsfFile.createSystem``, such as ``implicitSolvent=openmm.app.OBC2``.
    """

    def __init__(
        self,
        source: Any,
        *,
        psf: str | os.PathLike[str] | None = None,
        cutoff: float | None = None,
        switch: float | None = None,
        platform: str = "Reference",
        **options: Any,
    ) -> None:
        mm = openmm()
        platforms = [mm.Platform.getPlatform(at).getName() for at in range(mm.Platform.getNumPlatforms())]
        check_choice("platform", platform, platforms)
        self._platform, self._psf, self._options = platform, psf, options
        self._cutoff = None if cutoff is None else check_positive("cutoff", cutoff)
        self._switch = None if switch is None else check_positive("switch", switch)
        if self._switch is not None and self._switch >= (self._cutoff or 0):
            raise ValueError(f"switch={switch} needs a cutoff beyond it. Give cutoff= too.")
        self._given: Any = None
        self._parameters: Any = None
        if isinstance(source, mm.System):
            if options or psf is not None or cutoff is not None:
                raise ValueError("An OpenMM System is used as it is. Set its options when you create it.")
            self._given = mm.XmlSerializer.clone(source)
        elif isinstance(source, openmm("openmm.app").CharmmParameterSet):
            self._parameters = source
        else:
            self._parameters = read_parameters(source if isinstance(source, list | tuple) else [source])

    def __repr__(self) -> str:
        if self._given is not None:
            return f"<ForceField: an OpenMM System of {self._given.getNumParticles()} atoms>"
        return f"<ForceField: CHARMM parameters for {len(self._parameters.atom_types_str)} atom types>"

    def _matching(self, setup: InnerSetup, count: int) -> None:
        if count != len(setup.universe.atoms):
            raise ValueError(
                f"The force field is for {count} atoms, but the Universe has {len(setup.universe.atoms)}. "
                "Both need the same atoms in the same order."
            )

    def _types(self, setup: InnerSetup) -> Array:
        """The name of each atom's type. Old PSF files have numbers, which the MASS lines translate."""
        types = setup.topology.column("types")
        if types is None or np.any(getattr(setup.universe._topology.types, "is_guessed", False)):
            raise ValueError("The topology has no force-field atom types. Make the Universe from a PSF file.")
        numbered = {str(number): kind.name for number, kind in self._parameters.atom_types_int.items()}
        return np.array([numbered.get(name, name) for name in np.char.upper(types.astype(str)).tolist()])

    def _system(self, setup: InnerSetup) -> Any:
        if self._given is not None:
            self._matching(setup, self._given.getNumParticles())
            return self._given
        app, path = openmm("openmm.app"), self._psf or setup.universe.filename
        if self._psf is None and not str(path).lower().endswith(".psf"):
            raise ValueError(
                "The total energy and the forces need a PSF file, and the Universe was not made from one. "
                "Give ForceField(parameters, psf=path), or an OpenMM System."
            )
        psf = app.CharmmPsfFile(os.fspath(path))
        self._matching(setup, len(psf.atom_list))
        cutoff, switch = self._cutoff, self._switch
        method = app.NoCutoff if cutoff is None else app.CutoffNonPeriodic
        if setup.box is not None:
            cell = upright(setup.first.cells[0])[0]
            if 2 * (cutoff or _CUTOFF) > (width := cell.diagonal().min()):
                raise ValueError(
                    f"The cutoff of {cutoff or _CUTOFF:g} Å is more than half the box, which is "
                    f"{width:.3g} Å wide. Give ForceField(parameters, cutoff=...) a shorter one."
                )
            dimensions = cell_dimensions(cell[None])[0]
            psf.setBox(*dimensions[:3] / 10, *np.radians(dimensions[3:]))
            method, (cutoff, switch) = app.PME, (_CUTOFF, _SWITCH) if cutoff is None else (cutoff, switch)
        nanometer = openmm("openmm.unit").nanometer
        options = {"nonbondedMethod": method, "rigidWater": False, "removeCMMotion": False}
        options |= {"nonbondedCutoff": (cutoff or _CUTOFF) / 10 * nanometer}
        options |= {"switchDistance": (switch or 0) / 10 * nanometer}
        if self._psf is None:
            self._radii(setup, np.arange(len(psf.atom_list)))  # OpenMM would not say which atoms lack a type
        try:
            return psf.createSystem(self._parameters, **(options | self._options))
        except openmm("openmm.app.internal.charmm.exceptions").MissingParameter as error:
            raise ValueError(f"{error}. Add the parameter file that has it.") from None

    def _potential(self, setup: InnerSetup) -> Potential:
        system, atoms = self._system(setup), np.arange(len(setup.universe.atoms))
        periodic = system.usesPeriodicBoundaryConditions()
        setup.handles(len(atoms))
        setup.note(f"OpenMM on {self._platform}, {'' if periodic else 'not '}periodic")
        group = setup.group(atoms, "molecules" if periodic else "together")
        return Potential(openmm().XmlSerializer.serialize(system), self._platform, periodic, group)

    def _terms(self, setup: InnerSetup, kind: str, tuples: Array) -> Terms:
        """The terms of each "bond", "angle", "dihedral" or "improper"."""
        rows = [tuple(row) for row in tuples.tolist()]
        if self._given is None:
            types = self._types(setup)[tuples].tolist()
            found = [charmm_entries(self._parameters, kind, *pair) for pair in zip(rows, types, strict=True)]
        else:
            found = _own_entries(self._system(setup), kind, rows)
        if missing := [at for at, entries in enumerate(found) if not entries]:
            what = setup.labels(tuples[missing[:1]])[0]
            what += "" if self._given is not None else f" (types {' '.join(types[missing[0]])})"
            what += f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            remedy = (
                "Add the parameter file that has them" if self._given is None else "Constraints have none"
            )
            raise ValueError(
                f"The force field has no {kind} parameters for {what}. {remedy}; and check the atoms' order."
            )
        starts = np.cumsum([0, *map(len, found[:-1])])
        return Terms([entry for entries in found for entry in entries], starts)

    def _radii(self, setup: InnerSetup, atoms: Array) -> Array:
        """Half the distance in Å of each atom's Lennard-Jones minimum with its like."""
        if self._given is None:
            known = {name: kind.rmin for name, kind in self._parameters.atom_types_str.items()}
            radii = np.array([known.get(name) for name in self._types(setup)[atoms]], dtype=np.float64)
        else:
            radii = _own_radii(self._system(setup))[atoms]
        if (missing := np.isnan(radii)).any():
            raise ValueError(
                f"There are no Lennard-Jones parameters for {setup.topology.describe(atoms[missing])}. Add "
                "the parameter file that has them, and the topology file if the PSF numbers its types."
            )
        return radii


def as_forcefield(given: Any) -> ForceField:
    return given if isinstance(given, ForceField) else ForceField(given)


def _own_entries(system: Any, kind: str, rows: list[tuple[int, ...]]) -> list[list[Entry]]:
    """The terms that a System has for each tuple."""

    def key(atoms: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(atoms)) if kind == "improper" else min(atoms, atoms[::-1])

    table: dict[tuple[int, ...], list[Entry]] = {}
    for entry in system_entries(system, len(rows[0])):  # force fields order an improper's atoms as they like
        table.setdefault(key(entry[1]), []).append(entry)
    if kind == "dihedral" and any(key(row) not in table for row in rows):
        pairs = [entry[1] for entry in system_entries(system, 2)]
        pairs += [tuple(system.getConstraintParameters(at)[:2]) for at in range(system.getNumConstraints())]
        bonded = set(map(key, pairs))
        for row in rows:  # a System leaves out the torsions whose force constant is 0
            if all(key(pair) in bonded for pair in pairwise(row)):
                table.setdefault(key(row), [("0", row, {})])
    return [table.get(key(row), []) for row in rows]


def _own_radii(system: Any) -> Array:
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
