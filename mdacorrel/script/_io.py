"""SHOW, EDIT, READ and WRITe: the table as it stands, to and from files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import charmmio
from .._support.messages import warn
from ..charmmio._columns import NAME_LENGTH
from ._flow import unit_of
from ._series_table import Slot, columns_of, series_of
from ._session import Session
from ._units import INPUT, OUTPUT
from ._words import Words, as_number

_FORMS = ("FILE", "CARD", "DUMB", "PLOT")


def describe(session: Session, slots: Sequence[Slot]) -> str:
    return charmmio.format_show(columns_of(slots), extended=session.extended)


def show(session: Session, slots: Sequence[Slot], unit: int | None = None) -> None:
    """Print the attributes, and set ?AVER and ?FLUC from the first column."""
    mean = std = 0.0
    if slots[0].column.length:
        with np.errstate(all="ignore"):
            summary = series_of(slots[:1]).summary()
        mean, std = float(summary.mean), float(summary.std)
    session.parameters.results.update(AVER=mean, FLUC=std)
    if unit is not None:
        session.units.write(unit, describe(session, slots))
    elif session.reports:
        session.say(describe(session, slots))


def show_command(session: Session, words: Words) -> None:
    slots = session.table.find(words.next("a series") if words and words.peek() != "UNIT" else "ALL")
    unit = words.integer("UNIT", session.print_unit)
    show(session, slots, unit)
    if words.flag("P2"):
        if len(slots) != 3:
            raise ValueError(
                f"SHOW P2 needs a vector of 3 columns, not {len(slots)}. Use VECTor XYZ, or EDIT VECCod 3."
            )
        report = series_of(slots).order_parameters()
        for name in ("P2", "R3S", "P2R3", "P2RA", "R3R"):
            session.parameters.results[name] = value = float(getattr(report, name.lower()))
            session.units.write(unit, f" {name + ':':8}{value:15.8f}\n")


def _edit_spec(words: Words) -> dict[str, Any]:
    name, kind = words.word("NAME"), words.word("CLASs")
    spec: dict[str, Any] = {
        "name": name and name[:NAME_LENGTH],
        "kind": kind and (kind if as_number(kind) is not None else kind[:4]),
        "index": words.integer("INDEx"),
        "vector_code": words.integer("VECCod"),
        "secondary_code": words.integer("SECOndary"),
        "total": words.integer("TOTAl"),
        "skip": words.integer("SKIP"),
        "delta": words.real("DELTa"),
        "value": words.real("VALUe"),
        "offset": words.real("OFFSet"),
    }
    spec = {key: value for key, value in spec.items() if value is not None}
    if (
        min(spec.get(key, 0) for key in ("total", "skip", "delta", "vector_code")) < 0
        or spec.get("index", 1) < 1
    ):
        raise ValueError("TOTAl, SKIP, DELTa and VECCod cannot be negative, and INDEx counts from 1.")
    return spec


def _apply(session: Session, name: str, slots: list[Slot], spec: dict[str, Any]) -> list[Slot]:
    """Edit a series, and return the columns that it has afterwards."""
    table, spec = session.table, dict(spec)
    index, size, total = (spec.pop(key, None) for key in ("index", "vector_code", "total"))
    if index is not None:
        slots = table.onward(name, 1, index - 1)
    edited = slots
    if size:
        whole = name == "ALL" and index is None
        slots = slots if whole else table.onward(name, size, (index or 1) - 1)
        for at, slot in enumerate(slots):
            slot.edit(vector_code=0 if at % size else min(size, len(slots) - at))
        edited = edited if index else slots
    elif size == 0:
        spec["vector_code"] = 0
    if "name" in spec and not name.startswith("CORR") and spec["name"] != edited[0].column.name:
        table.new_name(spec["name"])
    for slot in edited:
        slot.edit(**spec)
        if total is not None:
            slot.resize(total)
    if "name" in spec:
        table.renamed()
    return slots


def edit(session: Session, words: Words) -> None:
    name = words.next("a series")
    show(session, _apply(session, name, session.table.find(name), _edit_spec(words)))


def _read_columns(session: Session, unit: int, form: str | None) -> Sequence[charmmio.Column]:
    if form == "PLOT":
        raise ValueError("A PLOT file cannot be read. Write the series as CARD or FILE.")
    with session.units.reading(unit) as stream:
        return (charmmio.read_card if form == "CARD" else charmmio.read_file)(stream).columns


def _file_unit(words: Words) -> int:
    if (unit := unit_of(words)) in (INPUT, OUTPUT):
        raise ValueError("A series is read from a file of its own. OPEN one, and give its UNIT.")
    return unit


def read(session: Session, words: Words) -> None:
    name = words.next("a series")
    slots, spec = session.table.find(name), _edit_spec(words)
    unit, first, form = _file_unit(words), words.integer("COLUmn", 1), words.choice(*_FORMS)
    if form == "DUMB":
        with session.units.reading(unit) as stream:
            table = charmmio.read_dumb(stream, len(slots), column=first)
        for slot, values in zip(slots, table.T, strict=True):
            slot.fill(values)
        return show(session, _apply(session, name, slots, spec))
    columns = _read_columns(session, unit, form)
    count = min(len(columns), len(slots))
    if len(columns) != len(slots):
        warn(f"The file has {len(columns)} columns and {name} {len(slots)}, so only {count} are read.")
    session.table.former_names[slots[0].column.name] = slots[0]
    for at, (slot, column) in enumerate(zip(slots, columns, strict=False)):
        keeps_name = column.name.startswith("CORR") or slot is session.table.correlation
        slot.column = replace(
            column,
            name=slot.column.name if keeps_name else column.name,
            vector_code=min(column.vector_code, count - at),
        )
        slot.fill(column.values)
    session.table.renamed()
    show(session, _apply(session, name, slots[:count], spec))


def enter_from_file(session: Session, name: str, words: Words) -> list[Slot]:
    """ENTEr name READ: every series in the file, of which the first takes the name."""
    unit = words.next_integer("a unit") if as_number(words.peek()) is not None else _file_unit(words)
    spec, columns = _edit_spec(words), _read_columns(session, unit, words.choice("FILE", "CARD", "PLOT"))
    slots = [Slot(column, stored=column.values) for column in columns]
    for slot in slots[: max(1, columns[0].vector_code)]:
        slot.edit(name=name if slot.column.name == columns[0].name else slot.column.name)
    session.table.append(slots)
    _apply(session, name, session.table.find(name), spec)
    return slots


def write(session: Session, words: Words) -> None:
    slots = session.table.find(words.next("a series"))
    name = words.typed("NAME")
    unit, form, title = words.integer("UNIT"), words.choice(*_FORMS), session.read_title()
    columns = columns_of(slots)
    if empty := [column.name for column in columns if not column.length]:
        warn(f"The series {empty[0]} has no points to write. Fill it first.")
    elif len({column.length for column in columns}) > 1 and form in ("CARD", "DUMB"):
        warn("The series differ in length, and the shorter ones are filled up with zeros.")
    data: str | bytes
    if form == "DUMB":
        data = charmmio.format_dumb(columns, time=words.flag("TIME"), long=session.long_lines)
    elif form == "CARD":
        data = charmmio.format_card(columns, title, extended=session.extended)
    elif form == "PLOT":
        if len(columns) > 1:
            warn(f"PLOT holds one column, so only the first of these {len(columns)} is written.")
        data = charmmio.format_plot(columns[0], title)
    else:
        data = charmmio.format_file(columns, title)
    if name is not None:
        return session.units.write_file(name, data)
    session.units.write(OUTPUT if unit is None else unit, data)
    session.units.close(OUTPUT if unit is None else unit)
