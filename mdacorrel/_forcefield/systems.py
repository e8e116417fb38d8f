"""The OpenMM System of a PSF and its parameters: as CHARMM computes the energy, or as OpenMM would."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from .._support.constants import KJ_PER_KCAL
from .._support.messages import warn
from .._support.types import Array
from ..geometry.periodic import cell_dimensions
from .options import Nonbonded
from .pairs import pair_forces
from .parameters import KINDS, Parameters, either_way, openmm
from .psf import Psf
from .terms import charmm_entries, forces_of

_CUTOFF, _SWITCH = 12.0, 10.0  # Å, for a periodic system as OpenMM treats it
_SHORTEST_HYDROGEN_BOND = 1.0  # Å; modern files turn the term off with a CUTHB below it


def _missing(psf: Psf, types: Array, kind: str, atoms: list[int]) -> ValueError:
    return ValueError(
        f"Missing {kind} type for {'-'.join(psf.labels[at] for at in atoms)} ({' '.join(types[atoms])}). Add "
        "the parameter file that has it."
    )


def _bonded_forces(psf: Psf, parameters: Parameters, kinds: tuple[str, ...]) -> list[Any]:
    types, entries = parameters.named(psf.types), []
    for kind in kinds:
        found = charmm_entries(parameters, kind, psf.terms[kind], types, urey_bradley=True)
        if not all(found):
            raise _missing(psf, types, kind, psf.terms[kind][found.index([])].tolist())
        entries += [entry for some in found for entry in some]
    return forces_of(entries)


def _map_force(psf: Psf, parameters: Parameters) -> Any:
    force, types, numbers = openmm().CMAPTorsionForce(), parameters.named(psf.types), {}
    for atoms in psf.terms["CMAP"].tolist():
        key = either_way(types[atoms[:4]].tolist()) + either_way(types[atoms[4:]].tolist())
        if key not in parameters.maps:
            raise _missing(psf, types, "CMAP", atoms)
        if key not in numbers:  # OpenMM's grid starts at 0 degrees, with the first angle fastest
            size, energies = parameters.maps[key]
            grid = np.roll(np.reshape(energies, (size, size)), size // 2, (0, 1)).T
            numbers[key] = force.addMap(size, (KJ_PER_KCAL * grid).ravel().tolist())
        force.addTorsion(numbers[key], *atoms)
    return force


def _check_room(cutoff: float, cell: Array | None, remedy: str) -> None:
    if cell is not None and 2 * cutoff > (width := cell.diagonal().min()):
        raise ValueError(
            f"The cutoff of {cutoff:g} Å is more than half the box, which is {width:.3g} Å wide. {remedy}"
        )


def _refuse_other_terms(psf: Psf, parameters: Parameters, settings: Mapping[str, Any]) -> None:
    if psf.is_drude:
        raise ValueError(
            "CHARMM's energy of Drude particles is not supported. ForceField without nonbonded= has OpenMM's."
        )
    if settings.get("IHBF") == 0 or settings.get("CUTHB", math.inf) < _SHORTEST_HYDROGEN_BOND:
        return
    types = parameters.named(psf.types)
    donors, acceptors = (set(types[psf.terms[kind][:, 0]].tolist()) for kind in ("donor", "acceptor"))
    if any((parameters.hydrogen_bond(d, a) or [0])[0] for d in donors for a in acceptors):
        raise ValueError(
            "The total energy would lack the hydrogen bonds that the HBOND entries add. Turn those off with "
            "IHBFrq 0, or give an OpenMM System to analysis.Energy in Python."
        )


def charmm_system(
    psf: Psf, parameters: Parameters, charges: Array, cell: Array | None, settings: Mapping[str, Any]
) -> Any:
    """`settings` are those of `read_options`. `cell` has its vectors in Å, in OpenMM's reduced form."""
    _refuse_other_terms(psf, parameters, settings)
    how, system = Nonbonded.of(settings), openmm().System()
    if cell is not None and how.cutoff == math.inf:
        raise ValueError(
            "Periodic images need a cutoff. Give CTOFNB, in NBONds or ForceField(nonbonded=...)."
        )
    _check_room(how.cutoff, cell, "Give a shorter CTOFNB.")
    if how.coulomb == "EWALD":
        if cell is None:
            raise ValueError("EWALd needs a periodic cell. Give one (CRYStal DEFIne), or add NOEWald.")
        if abs(charges.sum()) > 0.01:
            warn(
                f"The net charge is {charges.sum():.3g}, so the Ewald sum may be off CHARMM's by a constant."
            )
    if cell is not None:
        system.setDefaultPeriodicBoxVectors(*cell / 10)
    for _ in psf.types:
        system.addParticle(1.0)
    names, kinds = np.unique(parameters.named(psf.types), return_inverse=True)
    table = parameters.pair_table(names.tolist(), geometric=how.geometric)
    forces = _bonded_forces(psf, parameters, KINDS) + [_map_force(psf, parameters)] * bool(
        len(psf.terms["CMAP"])
    )
    for force in forces + pair_forces(how, charges, kinds, table, psf.special_pairs(how.exclusions), cell):
        system.addForce(force)
    return system


def _parameter_set(parameters: Parameters, names: list[str], settings: Mapping[str, Any]) -> Any:
    """OpenMM's CharmmParameterSet for these atom types, in the plain form that its reader takes."""

    def line(*fields: object) -> str:
        return " ".join(map(str, fields))

    lines = ["ATOMS"]
    for name, (number, mass, element) in parameters.masses.items():
        lines.append(line("MASS", number, name, mass, element))
    for kind, table in parameters.bonded.items():
        lines += [f"{kind.upper()}S", *(line(*key, *row) for key, rows in table.items() for row in rows)]
    lines.append("CMAP")
    for key, (size, energies) in parameters.maps.items():
        lines += [line(*key, size), line(*energies)]
    lines.append(line("NONBONDED NBXMOD", int(settings.get("NBXM", 5)), "E14FAC", settings.get("E14F", 1)))
    for name, row in zip(names, parameters.wells_of(names).tolist(), strict=True):
        lines.append(line(name, 0, *row[:2], 0, *row[2:]))
    found = openmm("openmm.app").CharmmParameterSet()
    pairs = [(first, second) for first, second, _ in parameters.fixed_pairs(names)]
    if geometric := settings.get("GEOM", False):
        pairs = list(combinations_with_replacement(range(len(names)), 2))
    wells = parameters.pair_table(names, geometric=geometric)
    of_pairs = ["NBFIX", *(line(names[a], names[b], *wells[a, b].tolist()) for a, b in pairs)]
    of_pairs += ["THOLE", *(line(*key, *row) for key, row in parameters.screenings)]
    found.readParameterFile(lines, permissive=True)
    found.readParameterFile(of_pairs)  # once it knows the types that no MASS line declares
    return found


def openmm_system(
    path: str | os.PathLike[str],
    psf: Psf,
    parameters: Parameters,
    charges: Array,
    cell: Array | None,
    settings: Mapping[str, Any],
    options: Mapping[str, Any],
    parameter_set: Any = None,
) -> Any:
    """With OpenMM's non-bonded energy. `options` are the cutoff, the switch, and its ``createSystem``'s."""
    app, nanometer = openmm("openmm.app"), openmm("openmm.unit").nanometer
    if settings.get("RDIE") or settings.get("EPS", 1) != 1:
        warn('The RDIElectric or EPS of the parameter files is not followed. Give ForceField(nonbonded="").')
    theirs, options = app.CharmmPsfFile(os.fspath(path)), dict(options)
    for atom, charge in zip(theirs.atom_list, charges.tolist(), strict=True):
        atom.charge = charge
    cutoff, switch = options.pop("cutoff"), options.pop("switch")
    method = app.NoCutoff if cutoff is None else app.CutoffNonPeriodic
    if cell is not None:
        _check_room(cutoff or _CUTOFF, cell, "Give ForceField(parameters, cutoff=...) a shorter one.")
        dimensions = cell_dimensions(cell[None])[0]
        theirs.setBox(*dimensions[:3] / 10, *np.radians(dimensions[3:]))
        method, (cutoff, switch) = app.PME, (_CUTOFF, _SWITCH) if cutoff is None else (cutoff, switch)
    usual = {"nonbondedMethod": method, "rigidWater": False, "removeCMMotion": False}
    usual |= {"nonbondedCutoff": (cutoff or _CUTOFF) / 10 * nanometer}
    usual |= {"switchDistance": (switch or 0) / 10 * nanometer}
    if parameter_set is None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parameter_set = _parameter_set(
                parameters, np.unique(parameters.named(psf.types)).tolist(), settings
            )
    try:
        system = theirs.createSystem(parameter_set, **(usual | options))
    except openmm("openmm.app.internal.charmm.exceptions").MissingParameter as error:
        raise ValueError(f"{error}. Add the parameter file that has it.") from None
    # OpenMM takes every dihedral for a cosine, and every improper for harmonic.
    for at in reversed(range(system.getNumForces())):
        if type(system.getForce(at)).__name__ in ("PeriodicTorsionForce", "CustomTorsionForce"):
            system.removeForce(at)
    for force in _bonded_forces(psf, parameters, KINDS[2:]):
        system.addForce(force)
    return system
