"""i-PI's properties, which comments name. A quantity without a unit in braces is in atomic units."""

import re

from ...timeseries._from_table.headings import ps_per, standard_unit
from ...timeseries._from_table.table import Table
from .._request import Reader, Request
from .._text import read_text

_PS_PER_ATOMIC_TIME = 2.4188843265857e-5
_COLUMNS = re.compile(r"\n# (?:column|cols\.) +(\d{1,4})(?:-(\d{1,4}))? *--> ([^:\n]+)")
_TENSOR = re.compile(r"k?stress.*|virial_.*|.*_tens|cell_h")
_SPELLINGS = {
    "kelvin": "K",
    "electronvolt": "eV",
    "ev": "eV",
    "atmosphere": "atm",
    "pascal": "Pa",
    "kilopascal": "kPa",
    "megapascal": "MPa",
    "gigapascal": "GPa",
    "kilobar": "kbar",
    "ev/ang3": "eV/Å^3",
    "angstrom3": "Å^3",
    "nanometer": "nm",
    "kilojoule/mol": "kJ/mol",
    "kiloj/mol": "kJ/mol",
    "kilocal/mol": "kcal/mol",
    "atomic_unit": "a.u.",
    "automatic": "a.u.",
    "": "a.u.",
}


def _columns(head: str) -> dict[int, tuple[str, str]]:
    columns = {}
    for first, last, what in _COLUMNS.findall(head):
        unit = "".join(re.findall(r"\{([^{}]*)\}", what)[:1]).strip()
        name, count = re.sub(r"\{[^{}]*\}", "", what).strip(), int(last or first) - int(first) + 1
        unit = "" if name == "step" else _SPELLINGS.get(unit.lower(), standard_unit(unit))
        parts = (
            ["xx", "yy", "zz", "xy", "xz", "yz"]
            if count == 6 and _TENSOR.fullmatch(name)
            else list(map(str, range(count)))
        )
        for at, part in enumerate("xyz" if count == 3 else parts):
            columns[int(first) + at] = (f"{name} {part}" if count > 1 else name, unit)
    return columns


def _read(text: bytes, request: Request) -> Table:
    columns = list(_columns("\n" + text[: 1 << 16].decode("latin-1")).values())
    table = read_text(text, request, headings=[name for name, _ in columns], delimiter=" ")
    table.names, table.units = [name for name, _ in columns], [unit for _, unit in columns]
    for at, (name, unit) in enumerate(columns):
        if name == "time" and unit == "a.u." and request.wishes.time_unit is None:
            table.values[:, at] *= _PS_PER_ATOMIC_TIME
            table.units[at] = "ps"
        elif name == "time" and not ps_per(unit):
            table.units[at] = ""
    table.has_axis = False
    return table


READER = Reader("i-PI's properties", re.compile(r"\n# (?:column|cols\.) +1(?:-\d+)? *--> ").search, _read)
