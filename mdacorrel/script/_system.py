"""READ outside CORREL, and the commands that say something about the system."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._support.messages import warn
from ..charmmio import read_modes
from ._coordinates import read_coordinates, source_of
from ._forcefield import note_nonbonded, text_of
from ._session import Session
from ._structure import Structure
from ._words import Words

_MASS_LINE = re.compile(r"^[ \t]*MASS[ \t]+(\d+)[ \t]+(\S+)", re.MULTILINE | re.IGNORECASE)
NEEDS_PSF = (
    "Run that part in CHARMM, WRITe PSF and COOR there, and replace it here with READ PSF and READ COOR."
)


def _read_psf(session: Session, words: Words) -> None:
    path = source_of(session, words)
    if words.flag("APPEnd") or path is None:
        raise ValueError(f"READ PSF takes one whole file, by its NAME or UNIT. {NEEDS_PSF}")
    words.rest()
    if session.given_topology:
        if session.replaced_psf not in (None, path):
            raise ValueError(
                f"The script reads both {session.replaced_psf} and {path}, so leave out topology=..."
            )
        if path.is_file():
            session.units.protect(path)
        given, session.replaced_psf = session.structure.path, path
        if given is None or given.resolve() != path.resolve():
            session.say(f" The topology is {given or 'the Universe'}, as given, in place of {path}.")
    else:
        session.adopt(Structure.read(session.units.protect(path)))
    _name_types(session)


def _name_types(session: Session) -> None:
    """An old PSF has numbers for types, which the MASS lines of the RTF name."""
    structure = session.structure_so_far
    if structure is not None and np.char.isdigit(structure.types).all():
        texts = (
            text_of(item) for item in session.setting.topologies if isinstance(item, str) or item.is_file()
        )
        names = {number: name.upper() for text in texts for number, name in _MASS_LINE.findall(text)}
        if set(structure.types.tolist()) <= names.keys():
            structure.types = np.array([names[number] for number in structure.types.tolist()])


def _read_force_field(session: Session, words: Words, known: list[Path | str]) -> None:
    """The file is only noted: few series need it, and the others run without."""
    path = source_of(session, words)
    if not words.flag("APPEnd"):
        known.clear()
    words.rest()
    known.append(session.script.take_block() if path is None else path)
    if path is not None and path.is_file():
        session.units.protect(path)
    session.parameters.results["NATC"] = 1
    _name_types(session)


def _read_modes(session: Session, words: Words) -> None:
    if (path := source_of(session, words)) is None or words.flag("APPEnd"):
        raise ValueError("READ NORMal takes one whole file of modes. Give its UNIT, without APPEnd.")
    words.choice("CARD", "FILE")
    modes = read_modes(session.units.protect(path))
    first = words.integer("MODE")
    last = words.integer("THRU", first or len(modes.vectors))
    if not 1 <= (first or 1) <= min(last, len(modes.vectors)):
        raise ValueError(
            f"MODE and THRU leave none of the {len(modes.vectors)} modes in {path}, which count from 1."
        )
    if len(modes.masses) != session.structure.n_atoms:
        raise ValueError(
            f"The modes in {path} are of {len(modes.masses)} atoms, and the structure has "
            f"{session.structure.n_atoms}. Use the PSF that they were made with."
        )
    kept = slice((first or 1) - 1, last)
    session.setting.modes = replace(modes, vectors=modes.vectors[kept], eigenvalues=modes.eigenvalues[kept])


def read(session: Session, words: Words) -> None:
    what = words.next("what to read")
    if what[:4] == "PSF":
        _read_psf(session, words)
    elif what[:4] == "COOR":
        read_coordinates(session, words)
    elif what[:4] in ("RTF", "PARA"):
        _read_force_field(
            session, words, session.setting.topologies if what == "RTF" else session.setting.parameters
        )
    elif what[:4] == "NORM":
        _read_modes(session, words)
    elif what[:4] == "TITL":
        words.rest()
        session.read_title()
    elif what[:4] == "SEQU":
        raise ValueError(f"READ {what} starts to build a structure, which needs CHARMM. {NEEDS_PSF}")
    else:
        raise ValueError(
            f"READ {what} is not supported. Outside CORREL there are PSF, COOR, RTF, PARAmeter and NORMal; a "
            "series is read after CORREL and ENTEr."
        )


def define(session: Session, words: Words) -> None:
    name, text = words.next("a name"), words.selection()
    if text is None:
        raise ValueError("DEFIne needs a name and a selection, as in DEFIne ring SELE RESId 28 END.")
    session.structure.definitions[name] = session.evaluate(text)
    session.say(f" {session.parameters.results['NSEL']} ATOMS ARE SELECTED AS {name}")


def crystal(session: Session, words: Words) -> None:
    """The cell serves only for a trajectory that has none of its own."""
    keyword = words.next("a CRYStal command")[:4]
    if keyword == "DEFI":
        words.next("the type of lattice")
        session.setting.cell = np.array([words.next_real("each of a, b, c and the angles") for _ in range(6)])
        names = ("XTLA", "XTLB", "XTLC", "XTLALPHA", "XTLBETA", "XTLGAMMA")
        session.parameters.results.update(zip(names, session.setting.cell.tolist(), strict=True))
    elif keyword == "FREE":
        session.setting.cell = None
    elif keyword == "BUIL" and words.integer("NOPErations", 0):
        raise ValueError(
            "Only plain translations are supported as images. Expand the symmetry first, or remove this."
        )
    elif keyword == "READ" and words.find("UNIT") is None and words.find("NAME") is None:
        session.script.take_block()
    words.rest()


def changes_energy(session: Session, words: Words) -> None:
    """Restraints and the like, which matter to a total energy alone."""
    if words.peek()[:3] != "FIX":
        session.setting.energy_commands.append(f"line {session.script.line} of {session.script.name}")
    words.rest()


def only_reports(session: Session, words: Words) -> None:
    words.rest()
    warn("This command only reports, and is passed over.")


def energy(session: Session, words: Words) -> None:
    note_nonbonded(session, words)
    only_reports(session, words)
