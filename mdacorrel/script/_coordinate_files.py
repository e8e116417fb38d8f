"""READ COOR and WRITe COOR."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._support.messages import warn
from .._support.numerals import excerpt, parse_number
from .._support.types import Array
from ._session import Session
from ._structure import CoordinateSet, Structure
from ._text import Script, decode
from ._trajectory import opened
from ._units import INPUT, OUTPUT, Unit
from ._words import Words

_UNDEFINED = 9999.0


class _Record(NamedTuple):
    residue: str
    """Its number in a card file, and its resid in a PDB file."""
    name: str
    segid: str
    resid: str
    numbers: list[float]
    """x, y, z and the weight."""


def _numbers(line: str, *fields: str) -> list[float]:
    numbers = [parse_number(field.strip() or ("0" if at == 3 else "")) for at, field in enumerate(fields)]
    if None in numbers:
        raise ValueError(f"The line {excerpt(line)} has no coordinates in their columns. Check CARD or PDB.")
    return [number for number in numbers if number is not None]


def _card_records(script: Script) -> Iterator[_Record]:
    script.title()
    head = "".join(script.take_lines(1)).upper().split()
    if not head or not head[0].isdecimal():
        raise ValueError(
            "A card file of coordinates has a title and then the number of atoms. For a PDB file, add PDB."
        )
    for count in range(int(head[0]) or 1 << 62):
        if not (line := "".join(script.take_lines(1))).strip():
            if count < int(head[0]):
                warn(f"The file counts {head[0]} atoms, and holds {count}.")
            return
        # atom, residue, its name, the atom's name, x, y, z, segid, resid, weight
        ends = (
            (10, 20, 30, 40, 60, 80, 100, 110, 120, 140)
            if len(line.rstrip()) > 90
            else (5, 10, 15, 20, 30, 40, 50, 55, 60, 70)
        )
        field = [line[start:end].strip().upper() for start, end in zip((0, *ends), ends, strict=False)]
        yield _Record(field[1], field[3], field[7], field[8], _numbers(line, *field[4:7], field[9]))


def _pdb_records(script: Script) -> Iterator[_Record]:
    while (lines := script.take_lines(1)) and not (line := lines[0].upper()).startswith("END"):
        if line.startswith(("ATOM", "HETATM")):
            resid, numbers = (
                line[22:27].strip(),
                _numbers(line, line[30:38], line[38:46], line[46:54], line[60:66]),
            )
            yield _Record(resid, line[12:16].strip(), line[72:76].strip() or line[21].strip(), resid, numbers)


def _atoms_of(structure: Structure, records: list[_Record], by_resid: bool, offset: int) -> list[int]:
    """The atom that each record is of, or -1."""
    if not offset and [record.name for record in records] == structure.names.tolist():
        in_order = not by_resid or [record.resid for record in records] == structure.resids.tolist()
        if in_order and (not by_resid or {record.segid for record in records} != set(structure.segments)):
            return list(range(structure.n_atoms))
    only = structure.segments[0] if len(structure.segments) == 1 else ""
    identified = [structure.by_identifier.get((r.segid or only, r.resid, r.name), -1) for r in records]
    if by_resid:
        return identified
    numbered = [
        structure.by_number.get((int(r.residue) + offset, r.name), -1) if r.residue.isdecimal() else -1
        for r in records
    ]
    if not offset and min(identified) >= 0 and identified != numbered:
        warn(
            "The file's residue numbers are not the structure's, so atoms are matched by segid and resid, "
            "as with RESId."
        )
        return identified
    return numbered


def source_of(session: Session, words: Words) -> Unit | None:
    """The file that NAME or UNIT gives, which need not exist; None if the data follows in the script."""
    if (name := words.typed("NAME")) is not None:
        return Unit(session.units.locate(name))
    number = words.integer("UNIT", INPUT)
    return None if number == INPUT else session.units.unit(number)


def why_unread(session: Session, path: Path) -> str:
    """Why a file cannot be read, which matters only once its content does; nothing if it can."""
    try:
        session.units.protect(path)
    except FileNotFoundError as error:
        session.say(f" There is no file {path}. The script goes on for as long as it does not need it.")
        return f"the file for {session.place} is missing. {error}"
    return ""


def _chosen_set(structure: Structure, words: Words) -> CoordinateSet:
    if not words.flag("COMParison"):
        return structure.main
    return structure.second if words.flag("SECOnd") else structure.comparison


def _form_of(path: Path, stated: str | None) -> str:
    with path.open("rb") as stream:
        head = stream.read(2000)
    if b"\0" in head or path.suffix.lower() == ".gro":
        return "FILE"
    return stated or ("CARD" if head.lstrip().startswith(b"*") else "PDB")


def _frame_of(session: Session, path: Path, number: int) -> Array:
    session.count_reading(path, number)
    with opened(session, [path]) as trajectory:
        count = len(trajectory.universe.trajectory)
        index = number - 1 if number > 0 else count - 1
        if (positions := trajectory.frame(index) if number <= count else None) is not None:
            session.follow_cell(trajectory.cell(index))
    if positions is None:
        raise ValueError(
            f"{path} has no coordinates in a frame {number}; its frames count from 1 to {count}."
        )
    return positions


def _records_of(session: Session, source: Unit | None, form: str | None) -> list[_Record]:
    """The next set of coordinates in a file. After its last, that is the first again."""
    read = _pdb_records if form == "PDB" else _card_records
    if source is None:
        return list(read(session.script))
    script = Script(str(source.path), decode(source.path.read_bytes()))
    script.jump(source.lines_read)
    rest = "\n".join(script.take_lines(1 << 62))
    goes_on = re.search(r"^(ATOM|HETATM)" if form == "PDB" else r"^\*", rest, re.MULTILINE | re.IGNORECASE)
    script.jump(source.lines_read if goes_on else 0)
    records = list(read(script))
    source.lines_read = script.lines_read
    return records


def read_coordinates(session: Session, words: Words) -> None:
    text, source = words.selection(), source_of(session, words)
    form, frame = words.choice("CARD", "PDB", "FILE"), words.integer("IFILe", 1)
    if source is not None and session.structure_so_far is None:
        form = _form_of(session.units.protect(source.path), form)
        if form != "FILE":
            session.adopt(Structure.read(source.path, "PDB" if form == "PDB" else "CRD"))
    structure = session.structure
    target, wanted = _chosen_set(structure, words), session.selected(text, or_none=True)
    by_resid, offset = words.flag("RESId"), words.integer("OFFSet", 0)
    words.flag("OFFIcial")
    if words.flag("INITial"):
        target.put("positions", slice(None), np.nan)
    appending = source is not None and words.flag("APPEnd")
    words.finish("READ COOR")
    if source is not None:
        cause = why_unread(session, source.path)
        if appending:  # which leaves the atoms that have coordinates alone
            wanted = wanted[~target.defined[wanted]]
            cause = f"READ COOR APPEnd ({session.place}) is not supported. Use RESId or OFFSet."
        if cause:
            target.lose("positions", wanted, cause)
            return target.lose("weights", wanted, cause)
        if (form := _form_of(source.path, form)) == "FILE":
            return target.put("positions", wanted, _frame_of(session, source.path, frame)[wanted])
    if not (records := _records_of(session, source, form)):
        raise ValueError(
            "The file holds no atoms. Check that it is of the form that the command names, CARD or PDB."
        )
    atoms = np.array(_atoms_of(structure, records, by_resid, offset))
    if (atoms < 0).any():
        stray = records[int(np.argmin(atoms))]
        example = f"{stray.segid} {stray.resid} {stray.name}"
        message = f"{(atoms < 0).sum()} atoms of the file, such as {example}, are not in the structure"
        if (atoms < 0).all():
            raise ValueError(f"{message}. Check the file, or add RESId to match atoms by segid and resid.")
        warn(f"{message}, and are passed over.")
    kept = np.isin(atoms, wanted)
    numbers = np.array([record.numbers for record in records])[kept]
    numbers[numbers[:, 0] == _UNDEFINED, :3] = np.nan
    target.put("positions", atoms[kept], numbers[:, :3])
    return target.put("weights", atoms[kept], numbers[:, 3])


def write_coordinates(session: Session, words: Words) -> None:
    structure, atoms = session.structure, session.selected(words.selection())
    name, unit, form = words.typed("NAME"), words.integer("UNIT", OUTPUT), words.choice("CARD", "PDB")
    source, title = _chosen_set(structure, words), session.read_title()
    if form is None:
        raise ValueError("Coordinates can be written as CARD or PDB. Add one of these.")
    if words.flag("OFFIcial"):
        warn("OFFIcial is passed over: the atoms keep their names, and have segids in place of chains.")
    words.finish("WRITe COOR")
    source.require("positions", atoms)
    source.require("weights", atoms)
    numbers = np.column_stack([np.nan_to_num(source.positions, nan=_UNDEFINED), source.weights])[
        atoms
    ].tolist()
    columns = (
        structure.residue_numbers,
        structure.resnames,
        structure.names,
        structure.segids,
        structure.resids,
    )
    rows = list(
        zip(range(1, len(atoms) + 1), *(column[atoms].tolist() for column in columns), numbers, strict=True)
    )
    if form == "PDB":
        lines = [f"REMARK {line[1:]}" for line in title] + [_pdb_line(*row) for row in rows] + ["END"]
    else:
        extended = (
            session.extended or len(atoms) > 99999 or any(len(word) > 4 for row in rows for word in row[2:6])
        )
        layout = _EXTENDED_CARD if extended else _CARD
        lines = [*title, "*", f"{len(rows):10d}  EXT" if extended else f"{len(rows):5d}"]
        lines += [layout.format(*row) for row in rows]
    text = "\n".join([*lines, ""])
    if name is not None:
        return session.units.write_file(name, text)
    session.units.write(unit, text)
    session.units.close(unit)


_CARD = "{0:5d}{1:5d} {2:4} {3:4}{6[0]:10.5f}{6[1]:10.5f}{6[2]:10.5f} {4:4} {5:4}{6[3]:10.5f}"
_EXTENDED_CARD = (
    "{0:10d}{1:10d}  {2:8}  {3:8}{6[0]:20.10f}{6[1]:20.10f}{6[2]:20.10f}  {4:8}  {5:8}{6[3]:20.10f}"
)


def _pdb_line(
    serial: int, _: int, resname: str, name: str, segid: str, resid: str, numbers: list[float]
) -> str:
    name, resid = (
        name if len(name) > 3 else f" {name}",
        f"{resid} " if resid[-1:].isdigit() and len(resid) < 5 else resid,
    )
    place = "".join(f"{value:8.3f}" for value in numbers[:3])
    label = f"{serial % 100000:5d} {name:4.4} {resname:4.4} {resid:>5.5}"
    return f"ATOM  {label}   {place}  1.00{numbers[3]:6.2f}      {segid}"
