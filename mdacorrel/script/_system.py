"""READ outside CORREL, and DEFIne."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from .._forcefield.reading import Text
from ..charmmio import read_modes
from ._building import NEEDS_PSF, build, read_sequence
from ._coordinate_files import read_coordinates, source_of, why_unread
from ._forcefield import text_of
from ._session import Session
from ._structure import Structure
from ._text import Script, decode, fold, without_comment
from ._words import Words

_MASS_LINE = re.compile(r"^[ \t]*MASS[ \t]+(\d+)[ \t]+(\S+)", re.MULTILINE | re.IGNORECASE)


def _read_psf(session: Session, words: Words) -> None:
    if (source := source_of(session, words)) is None:
        raise ValueError(f"READ PSF takes a file, by its NAME or UNIT. {NEEDS_PSF}")
    if words.flag("APPEnd"):
        return build(session, "READ PSF APPEnd", words)
    path = source.path
    words.rest()
    if session.given_topology:
        if session.replaced_psf not in (None, path):
            raise ValueError(
                f"The script reads both {session.replaced_psf} and {path}, so leave out topology=..."
            )
        if session.units.exists(path):
            session.units.protect(path)
        session.structure.undo_changes()
        session.add_up()
        given, session.replaced_psf = session.structure.path, path
        if given is None or given.resolve() != path.resolve():
            session.say(f" The topology is {given or 'the Universe'}, as given, in place of {path}.")
    else:
        session.adopt(Structure.read(session.units.protect(path)))
    return _name_types(session)


def _name_types(session: Session) -> None:
    """An old PSF has numbers for types, which the MASS lines of the RTF name."""
    structure = session.structure_so_far
    if structure is not None and np.char.isdigit(structure.types).all():
        texts = (
            text_of(item)
            for item in session.setting.topologies
            if isinstance(item, Text) or session.units.exists(item)
        )
        names = {number: name.upper() for text in texts for number, name in _MASS_LINE.findall(text)}
        if set(structure.types.tolist()) <= names.keys():
            structure.types = np.array([names[number] for number in structure.types.tolist()])


def _read_force_field(session: Session, words: Words, *, is_topology: bool) -> None:
    """The file is only noted: few series need it, and the others run without."""
    source, script = source_of(session, words), session.script
    known = session.setting.topologies if is_topology else session.setting.parameters
    if not words.flag("APPEnd"):
        known.clear()
    words.rest()
    if source is None:
        first_line, lines = script.lines_read + 1, script.take_block().split("\n")
        lines = [session.expand_quietly(without_comment(line)) if "@" in line else line for line in lines]
        known.append(Text(script.name, "\n".join(lines), is_topology, first_line))
    else:
        known.append(session.units.protect(source.path) if session.units.exists(source.path) else source.path)
    session.parameters.results["NATC"] = 1
    _name_types(session)


def _read_modes(session: Session, words: Words) -> None:
    if (source := source_of(session, words)) is None or words.flag("APPEnd"):
        raise ValueError("READ NORMal takes one whole file of modes. Give its UNIT, without APPEnd.")
    words.choice("CARD", "FILE")
    if cause := why_unread(session, path := source.path):
        session.setting.modes = cause
        words.rest()
        return
    modes = read_modes(path)
    first = words.integer("MODE")
    last = words.integer("THRU", first or len(modes.vectors))
    words.finish("READ NORMal")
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


def _read_title(session: Session, words: Words) -> None:
    source = source_of(session, words)
    words.flag("CARD")
    if source is None:
        session.read_title()
    else:
        text = decode(session.units.protect(source.path).read_bytes())
        session.title = [fold(line) for line in Script(str(source.path), text).title() or session.title]


def read(session: Session, words: Words) -> None:
    what = words.next("what to read")
    if what[:4] == "PSF":
        _read_psf(session, words)
    elif what[:4] == "COOR":
        read_coordinates(session, words)
    elif what[:4] in ("RTF", "PARA"):
        _read_force_field(session, words, is_topology=what == "RTF")
    elif what[:4] == "NORM":
        _read_modes(session, words)
    elif what[:4] == "TITL":
        _read_title(session, words)
    elif what[:4] == "SEQU":
        read_sequence(session, words)
    elif what == "IC" and source_of(session, words) is not None:
        build(session, "IC", words)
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
