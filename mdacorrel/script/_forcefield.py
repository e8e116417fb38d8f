"""The series that need the parameter files: energies, surfaces and the Onsager-Machlup score."""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import analysis
from .._forcefield.parameters import read_parameters
from .._support.constants import KJ_PER_KCAL
from .._support.messages import warn
from .._support.types import Array
from ..charmmio import Column
from ._recipes import Pass, Recipe
from ._selection import fits
from ._session import Session
from ._text import decode, without_comment
from ._words import Words, as_number

_TERMS = {"BOND": analysis.Bond, "DIST": analysis.Bond, "ANGL": analysis.Angle}
_TERMS |= {"DIHE": analysis.Dihedral, "IMPR": analysis.Improper}
_LIST_OPTIONS = (
    "INBF",
    "IHBF",
    "IMGF",
    "IXTF",
    "CUTN",
    "CUTI",
    "CUTH",
    "WMIN",
    "NOUP",
    "BYGR",
    "BYCU",
    "BYCB",
)
_ENERGY_OPTIONS = (
    *(
        "CTONNB",
        "CTOFNB",
        "CTONHB",
        "CTOFHB",
        "CTONHA",
        "CTOFHA",
        "EPS",
        "E14F",
        "NBXM",
        "CDIE",
        "RDIE",
        "ATOM",
    ),
    *("GROU", "VATO", "VGRO", "ELEC", "NOEL", "VDW", "NOVD", "SHIF", "SWIT", "FSHI", "FSWI", "VSHI", "VSWI"),
    *("VFSW", "EWAL", "NOEW", "PME", "KAPP", "SPLI", "ORDE", "FFTX", "FFTY", "FFTZ", "VDIS", "LRC"),
)


def note_nonbonded(session: Session, words: Words) -> None:
    """Take the options of NBONds and its like. Only a total energy depends on them."""
    options = session.setting.nonbonded
    for stem in (*_LIST_OPTIONS, *_ENERGY_OPTIONS):
        while (at := words.find(stem)) is not None:
            value = words.drop_with_number(at)
            if stem in _ENERGY_OPTIONS:
                options[stem] = value
            if stem == "CDIE":
                options.pop("RDIE", None)


def nonbonded(session: Session, words: Words) -> None:
    note_nonbonded(session, words)
    words.rest()


def text_of(source: Path | str) -> str:
    return source if isinstance(source, str) else decode(source.read_bytes())


def _texts(session: Session, sources: list[Path | str], purpose: str) -> list[str]:
    if not session.setting.parameters:
        raise ValueError(f"{purpose} needs the force field. Put READ RTF and READ PARAmeter before CORREL.")
    return [text_of(session.units.protect(item) if isinstance(item, Path) else item) for item in sources]


def _parameters(session: Session, purpose: str) -> Any:
    """OpenMM's parameter set, which is read once for the same files."""
    setting = session.setting
    sources = [*setting.topologies, *setting.parameters]
    if setting.parsed is None or setting.parsed[0] != sources:
        files = []
        for at, text in enumerate(_texts(session, sources, purpose)):
            files.append(io.StringIO(f"READ {'RTF' if at < len(setting.topologies) else 'PARA'}\n{text}"))
            files[-1].name = str(sources[at]) if isinstance(sources[at], Path) else "The text in the script"
        setting.parsed = (sources, read_parameters(files))
    return setting.parsed[1]


def radii(session: Session) -> Array:
    """Half the distance of each atom's Lennard-Jones minimum; NaN if its type has none."""
    known = _parameters(session, "An atom's radius").atom_types_str
    return np.array(
        [getattr(known.get(kind), "rmin", None) for kind in session.structure.types], dtype=np.float64
    )


def term_energy(session: Session, kind: str, atoms: Array, run: Pass, _: Column) -> Any:
    terms = _TERMS[kind](run.atoms(atoms), average=True, pbc=False)
    return analysis.Energy(terms, _parameters(session, "ENERgy"))


def _whole_system(session: Session, run: Pass, purpose: str) -> analysis.ForceField:
    options = session.setting.nonbonded
    if session.setting.energy_commands:
        raise ValueError(
            f"{purpose} would lack what {session.setting.energy_commands[0]} adds to the energy. Remove that "
            "command, or give an OpenMM System to analysis.Energy in Python."
        )
    if options.get("EPS", 1) != 1 or options.keys() & {"RDIE", "NOEL", "NOVD"}:
        raise ValueError(
            f"{purpose} cannot follow RDIElectric, EPS, NOELec or NOVDw. Remove them, or give an OpenMM "
            "System to analysis.Energy in Python."
        )
    if not session.structure.is_psf:
        raise ValueError(
            f"{purpose} needs a PSF as the topology. READ PSF, or use analysis.Energy in Python."
        )
    run.imaged, how = True, "no cutoff"
    cutoffs: dict[str, Any] = {}
    if run.universe.dimensions is not None or session.setting.cell is not None:
        cutoff, switch = options.get("CTOFNB") or 12.0, options.get("CTONNB") or 10.0
        cutoffs = {"cutoff": cutoff, "switch": switch if switch < cutoff else None}
        how = f"particle-mesh Ewald, and Lennard-Jones energies switched off from {switch:g} to {cutoff:g} Å"
    warn(f"{purpose} is OpenMM's, with {how}. CHARMM's depends on its own treatment of the cutoff.")
    return analysis.ForceField(_parameters(session, purpose), psf=session.structure.path, **cutoffs)


def _energy(session: Session, words: Words) -> Recipe:
    return Recipe(
        "ENER",
        lambda run, _: analysis.Energy(run.universe, _whole_system(session, run, "The total ENERgy")),
        needs_whole=False,
    )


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
        )

    return Recipe("OMSC", build, value=friction, needs_whole=False)


def _surface(session: Session, words: Words) -> Recipe:
    atoms = session.selected(words.selection())
    probe, weighted = words.real("RPRObe", words.real("RPRPobe", 1.6)), words.flag("WEIGht")
    contact, by_residue = words.choice("ACCEssible", "CONTact") == "CONT", words.flag("RESIdue")

    def build(run: Pass, _: Column) -> Any:
        sizes = None
        if weighted:
            if not (sizes := session.structure.main.weights.copy())[atoms].any():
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
    heading, found, inside = Words(""), None, False
    for text in _texts(session, session.setting.parameters, "HBONd ENERgy"):
        lines = "\n".join(map(without_comment, text.upper().splitlines())).replace("-\n", " ")
        for fields in filter(None, map(str.split, lines.splitlines())):
            numbers = [as_number(field) for field in fields[2:]]
            if fields[0].startswith("HBON"):
                heading, inside = Words(" ".join(fields)), True
            elif len(fields) != 4 or None in numbers:
                inside = False
            elif inside and all(map(fits, fields[:2], types)):
                found = numbers
    if found is None or found[0] is None:
        raise ValueError(
            f"The parameter files have no HBONd entry for the types {' and '.join(types)}, as modern force "
            "fields have no such term. Use DISTance and HANGle, or add an entry."
        )

    def option(stem: str, default: float) -> float:
        return float(session.setting.nonbonded.get(stem) or heading.real(stem, default))

    return {
        "well_depth": found[0] * KJ_PER_KCAL,
        "r_min": found[1],
        "exponents": (option("REXP", 12), option("AEXP", 10)),
        "cosine_powers": (option("HAEX", 4), option("AAEX", 2)),
        "switch_distances": (option("CTONHB", 3.5), option("CTOFHB", 4.0)),
        "switch_angles": (option("CTONHA", 50), option("CTOFHA", 70)),
    }


TYPES: dict[str, Callable[[Session, Words], Recipe]] = {
    "ENER": _energy,
    "OMSC": _onsager_machlup,
    "SURF": _surface,
}
