"""READ COOR, WRITe COOR, the COOR commands and SCALar: the two coordinate sets and their weights."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._support.messages import warn
from .._support.numerals import excerpt, parse_number
from ._filling import average_structure
from ._forcefield import radii
from ._session import Session
from ._structure import Structure
from ._text import Script, decode
from ._trajectory import opened
from ._units import OUTPUT
from ._words import Words

_UNDEFINED = 9999.0
_REPORTS = ("STAT", "RMS", "RGYR", "DIST", "MIND", "MAXD", "HBON", "CONT", "DIPO", "INER", "HELI", "PUCK")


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


def source_of(session: Session, words: Words) -> Path | None:
    """The file that NAME or UNIT gives; None if the data follows in the script."""
    if (name := words.typed("NAME")) is not None:
        return session.units.locate(name)
    unit = words.integer("UNIT", 5)
    return None if unit == 5 else session.units.path(unit)


def read_coordinates(session: Session, words: Words) -> None:
    text, path = words.selection(), source_of(session, words)
    form, frame = words.choice("CARD", "PDB", "FILE"), words.integer("IFILe", 1)
    for keyword in ("APPEnd", "CONTinue", "DYNR", "UNIVersal", "IGNOre", "MODEl", "FREE"):
        if words.flag(keyword):
            raise ValueError(
                f"READ COOR {keyword} is not supported. Write the whole system's coordinates as CARD or PDB."
            )
    if path is not None:
        with session.units.protect(path).open("rb") as stream:
            head = stream.read(2000)
        if b"\0" in head or path.suffix.lower() == ".gro":
            form = "FILE"
        elif form is None:
            form = "CARD" if head.lstrip().startswith(b"*") else "PDB"
        if session.structure_so_far is None and form != "FILE":
            session.adopt(Structure.read(path, "PDB" if form == "PDB" else "CRD"))
    structure = session.structure
    target, wanted = structure.coordinates(words.flag("COMParison")), session.selected(text)
    words.flag("OFFIcial")
    if words.flag("INITial"):
        target.positions[:] = np.nan
    if form == "FILE" and path is not None:
        with opened(session, [path]) as trajectory:
            count = len(trajectory.universe.trajectory)
            positions = trajectory.frame(frame - 1 if frame > 0 else count - 1) if frame <= count else None
        if positions is None:
            raise ValueError(
                f"{path} has no coordinates in a frame {frame}; its frames count from 1 to {count}."
            )
        target.positions[wanted] = positions[wanted]
        return
    script = session.script if path is None else Script(str(path), decode(path.read_bytes()))
    records = list(_pdb_records(script) if form == "PDB" else _card_records(script))
    if not records:
        raise ValueError(
            "The file holds no atoms. Check that it is of the form that the command names, CARD or PDB."
        )
    atoms = np.array(_atoms_of(structure, records, words.flag("RESId"), words.integer("OFFSet", 0)))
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
    target.positions[atoms[kept]], target.weights[atoms[kept]] = numbers[:, :3], numbers[:, 3]


def write_coordinates(session: Session, words: Words) -> None:
    structure, atoms = session.structure, session.selected(words.selection())
    name, unit, form = words.typed("NAME"), words.integer("UNIT", OUTPUT), words.choice("CARD", "PDB")
    source, title = structure.coordinates(words.flag("COMParison")), session.read_title()
    if form is None:
        raise ValueError("Coordinates can be written as CARD or PDB. Add one of these.")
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


def coor(session: Session, words: Words) -> None:
    keyword = words.next("a COOR command")
    if keyword[:4] == "DYNA":
        return average_structure(session, words)
    if keyword[:4] in _REPORTS:
        words.rest()
        return warn(f"COOR {keyword} only reports, and is passed over.")
    if keyword[:4] not in ("COPY", "SWAP", "INIT"):
        raise ValueError(
            f"COOR {keyword} is not supported; COPY, SWAP, INITialize and DYNAmics are. Do it in CHARMM, "
            "write the coordinates, and READ COOR here; or remove it if no series depends on where the "
            "reference lies."
        )
    structure, atoms, comparison = (
        session.structure,
        session.selected(words.selection()),
        words.flag("COMParison"),
    )
    target, other = structure.coordinates(comparison), structure.coordinates(not comparison)
    if keyword[:4] == "INIT":
        target.positions[atoms] = np.nan
        return None
    if keyword[:4] == "COPY" and not other.defined[atoms].any():
        warn("The coordinates that are copied are undefined. READ COOR first.")
    for name in ("weights",) if words.flag("WEIGht") else ("positions", "weights"):
        ours, theirs = getattr(target, name), getattr(other, name)
        ours[atoms], theirs[atoms] = theirs[atoms], (ours if keyword[:4] == "SWAP" else theirs)[atoms]
    return None


def scalar(session: Session, words: Words) -> None:
    structure, atoms = session.structure, session.selected(words.selection())
    key, operation = words.next("the name of an array")[:4], words.next("an operation")[:4]
    if operation in ("SHOW", "STAT"):
        words.rest()
        return warn(f"SCALar {operation} only reports, and is passed over.")
    if key not in ("WMAI", "WCOM", "CHAR", "MASS") or operation not in ("SET", "=", "COPY"):
        raise ValueError(
            "SCALar can only SET, or copy with =, to WMAIn, WCOMp, CHARge and MASS. Make other changes in "
            "CHARMM, and write a new PSF or coordinate file."
        )
    values: Any
    if operation == "SET":
        values = words.next_real("the value")
    elif (source := words.next("an array to copy"))[:4] == "RADI":
        values = radii(session)[atoms]
    else:
        values = structure.scalars(source)[atoms]
    if key.startswith("W"):
        structure.scalars(key)[atoms] = values
        return None
    attribute = "masses" if key == "MASS" else "charges"
    if not hasattr(structure.universe.atoms, attribute):
        structure.universe.add_TopologyAttr(attribute, np.full(structure.n_atoms, np.nan))
    setattr(structure.universe.atoms[atoms], attribute, values)
    return None
