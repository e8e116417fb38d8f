"""The series that need the parameter files: energies, surfaces and the Onsager-Machlup score."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from MDAnalysis import Universe

from .. import analysis
from .._forcefield.options import read_options
from .._forcefield.parameters import Parameters
from .._forcefield.reading import Text, read_parameters
from .._support.constants import KJ_PER_KCAL
from .._support.messages import warn
from .._support.types import Array
from ..charmmio import Column
from ._recipes import Pass, Recipe
from ._session import Session, Setting
from ._text import decode
from ._words import Words

_TERMS = {"BOND": analysis.Bond, "DIST": analysis.Bond, "ANGL": analysis.Angle}
_TERMS |= {"DIHE": analysis.Dihedral, "IMPR": analysis.Improper}


def take_options(session: Session, words: Words) -> list[str]:
    """Keep the options of NBONds and its like, on which only energies depend. Gives the unknown ones."""
    given = words.rest()
    session.setting.nonbonded += given
    if unknown := read_options(given)[1]:
        session.setting.energy_changes[f"the option {unknown[0]}"] = session.place
    return unknown


def text_of(source: Path | Text) -> str:
    return source.text if isinstance(source, Text) else decode(source.read_bytes())


def _parameters(session: Session, purpose: str, setting: Setting | None = None) -> Parameters:
    """What the topology and parameter files hold. The same files are read once."""
    setting = setting or session.setting
    if not setting.parameters:
        raise ValueError(f"{purpose} needs the force field. Put READ RTF and READ PARAmeter before CORREL.")
    # A topology file only names the types of a PSF that numbers them.
    numbered = any(map(str.isdigit, getattr(session.structure.universe.atoms, "types", ())))
    topologies = [t for t in setting.topologies if numbered or isinstance(t, Text) or session.units.exists(t)]
    sources = [*topologies, *setting.parameters]
    if session.parsed is None or session.parsed[0] != sources:
        texts = [
            item
            if isinstance(item, Text)
            else Text(str(item), text_of(session.units.protect(item)), at < len(topologies))
            for at, item in enumerate(sources)
        ]
        session.parsed = (sources, read_parameters(texts))
    return session.parsed[1]


def radii(session: Session) -> Array:
    """Half the distance of each atom's Lennard-Jones minimum; NaN if its type has none."""
    return _parameters(session, "An atom's radius").radii(session.structure.types)


def term_energy(session: Session, kind: str, atoms: Array, run: Pass, _: Column) -> Any:
    terms = _TERMS[kind](run.atoms(atoms), average=True, pbc=False)
    return analysis.Energy(terms, _parameters(session, "ENERgy"))


def _forcefield(session: Session, setting: Setting, charges: Array, purpose: str) -> analysis.ForceField:
    structure = session.structure
    for what, place in setting.energy_changes.items():
        raise ValueError(
            f"{purpose} cannot follow {what} ({place}). Remove that, or give an OpenMM System to "
            "analysis.Energy in Python."
        )
    if not structure.is_psf:
        raise ValueError(
            f"{purpose} needs a PSF as the topology. READ PSF, or use analysis.Energy in Python."
        )
    if setting.cell is not None and not setting.has_images:
        warn(f"{purpose} has periodic images here, but in CHARMM only after CRYStal BUILd. Add that.")
    parameters, options = _parameters(session, purpose, setting), " ".join(setting.nonbonded)
    return analysis.ForceField(parameters, psf=structure.path, nonbonded=options, charges=charges)


def defer_energy(session: Session, *, comparison: bool) -> None:
    """?ENER, of the coordinates and the settings as they are now."""
    now, structure, place = session.setting, session.structure_so_far, session.place
    if structure is None:
        return session.parameters.lose(["ENER"], f"there are no atoms at {place}.")
    lists = ("topologies", "parameters", "nonbonded", "energy_changes")
    setting = replace(now, **{name: copy(getattr(now, name)) for name in lists})
    try:
        positions = structure.positions(comparison=comparison)
    except ValueError as error:
        return session.parameters.lose(["ENER"], f"the energy at {place} fails. {error}")
    charges = np.array(getattr(structure.universe.atoms, "charges", ()))

    def energy() -> float:
        if session.structure is not structure:
            raise ValueError(f"another PSF was read after {place}. SET a parameter to it before that.")
        if setting.lost_images:
            raise ValueError(setting.lost_images)
        forcefield = _forcefield(session, setting, charges, f"The energy at {place}")
        universe = Universe(structure.universe._topology.copy(), positions[None], to_guess=())
        box: dict[str, Any] = {} if setting.cell is None else {"box": setting.cell}
        found = analysis.Energy(universe, forcefield, pbc=bool(box)).run(dt=1.0, **box)
        return float(found.results.series.values.item()) / KJ_PER_KCAL

    return session.parameters.defer("ENER", energy)


def _whole_system(session: Session, run: Pass, purpose: str) -> analysis.ForceField:
    setting, charges = session.setting, getattr(session.structure.universe.atoms, "charges", ())
    forcefield = _forcefield(session, setting, np.array(charges), purpose)
    run.imaged |= setting.cell is not None
    if setting.cell is None and run.universe.dimensions is not None:
        warn(
            f"{purpose} has no periodic images, as in CHARMM, although the trajectory has a cell. Add "
            "CRYStal DEFIne and BUILd for them."
        )
    return forcefield


def _energy(session: Session, words: Words) -> Recipe:
    def build(run: Pass, _: Column) -> Any:
        forcefield = _whole_system(session, run, "The total ENERgy")
        return analysis.Energy(run.universe, forcefield, pbc=session.setting.cell is not None)

    return Recipe("ENER", build, needs_whole=session.setting.cell is None)


def _onsager_machlup(session: Session, words: Words) -> Recipe:
    if (friction := words.real("ETA")) is None:
        raise ValueError("OMSC needs ETA, the friction coefficient in 1/ps.")
    session.differs("OMSC has the program's sign and weights, and converts no units")

    def build(run: Pass, _: Column) -> Any:
        run.timed = True
        has_forces = run.universe.trajectory.ts.has_forces and not session.setting.parameters
        return analysis.OnsagerMachlup(
            run.atoms(),
            friction,
            forcefield=None if has_forces else _whole_system(session, run, "The force for OMSC"),
            normalize=True,
            like_charmm=session.like_charmm,
            pbc=has_forces or session.setting.cell is not None,
        )

    return Recipe("OMSC", build, value=friction, needs_whole=False)


def _surface(session: Session, words: Words) -> Recipe:
    atoms = session.selected(words.selection())
    probe, weighted = words.real("RPRObe", words.real("RPRPobe", 1.6)), words.flag("WEIGht")
    contact, by_residue = words.choice("ACCEssible", "CONTact") == "CONT", words.flag("RESIdue")

    def build(run: Pass, _: Column) -> Any:
        sizes = None
        if weighted:
            if not (sizes := session.structure.scalars("WMAIN").copy())[atoms].any():
                raise ValueError(
                    "WEIGht takes the radii from WMAIn, which is 0. Fill it with READ COOR or SCALar."
                )
        elif session.setting.parameters:
            sizes = radii(session)
        else:
            warn(
                "No parameters have been read, so SURF takes its radii by element, and not from the force "
                "field."
            )
        return analysis.SurfaceArea(
            run.atoms(atoms),
            context=run.atoms(),
            probe=probe,
            radii=sizes,
            contact=contact,
            compound="residues" if by_residue else None,
            like_charmm=True,
            pbc=False,
        )

    n_residues = len(np.unique(session.structure.universe.atoms.resindices[atoms]))
    code = (1 + contact) * (-1 if weighted else 1)
    return Recipe("SURF", build, range(1, n_residues + 1) if by_residue else (code,), probe)


def hydrogen_bond(session: Session, atoms: Array) -> dict[str, Any]:
    """The options of `HydrogenBond`, from the HBONd section of the parameter files."""
    types = session.structure.types[[atoms[0], atoms[1 if len(atoms) == 2 else 2]]].tolist()
    parameters = _parameters(session, "HBONd ENERgy")
    settings = read_options([*parameters.options, *session.setting.nonbonded])[0]
    if (found := parameters.hydrogen_bond(*types)) is None:
        raise ValueError(
            f"The parameter files have no HBONd entry for the types {' and '.join(types)}, as modern force "
            "fields have no such term. Use DISTance and HANGle, or add an entry."
        )

    return {
        "well_depth": found[0] * KJ_PER_KCAL,
        "r_min": found[1],
        "exponents": (settings.get("REXP", 12), settings.get("AEXP", 10)),
        "cosine_powers": (settings.get("HAEX", 4), settings.get("AAEX", 2) * settings.get("ACCE", True)),
        "switch_distances": (settings.get("CTONHB", 3.5), settings.get("CTOFHB", 4.0)),
        "switch_angles": (settings.get("CTONHA", 50), settings.get("CTOFHA", 70)),
    }


TYPES: dict[str, Callable[[Session, Words], Recipe]] = {
    "ENER": _energy,
    "OMSC": _onsager_machlup,
    "SURF": _surface,
}
