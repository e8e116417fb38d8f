"""Reading CHARMM's parameter, topology and stream files."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._support.numerals import excerpt, parse_number
from .options import read_options
from .parameters import Key, Parameters, Row, either_way

_READ = re.compile(r"READ\s+(RTF|PARA)")
_RESIDUE = re.compile(r"(RESI|PRES)\w*\s")
_HEADINGS = {
    "ATOM": "atom",
    "BOND": "bond",
    "ANGL": "angle",
    "THET": "angle",
    "DIHE": "dihedral",
    "PHI": "dihedral",
    "IMPR": "improper",
    "IMPH": "improper",
    "CMAP": "CMAP",
    "NONB": "NONBONDED",
    "NBON": "NONBONDED",
    "NBFI": "NBFIX",
    "THOL": "THOLE",
    "HBON": "HBOND",
    "END": "",
}
_FORMS = {  # an entry's atom types, how many numbers may follow them, and what those are
    "bond": (2, (2,), "a force constant and a length"),
    "angle": (3, (2, 4), "a force constant and an angle, and perhaps the two of Urey and Bradley"),
    "dihedral": (4, (3,), "a force constant, a periodicity and a phase"),
    "improper": (4, (2, 3), "a force constant, a periodicity and a phase"),
    "CMAP": (8, (1,), "the number of points along each angle"),
    "NONBONDED": (1, (3, 6), "0, a well depth and a radius, and perhaps the same for 1-4 pairs"),
    "NBFIX": (2, (2, 4), "a well depth and a distance, and perhaps the same for 1-4 pairs"),
    "THOLE": (2, (1,), "a screening factor"),
    "HBOND": (2, (2,), "a well depth and a distance"),
}

Line = tuple[int, str]


class Text(NamedTuple):
    """A file, or a part of one."""

    name: str
    text: str
    is_topology: bool | None = None
    """If None, its content tells, and it may be a stream of several parts."""
    first_line: int = 1


def read_parameters(sources: Sequence[Any]) -> Parameters:
    """From paths, open text files or `Text`s. A later entry replaces an earlier one for the same types."""
    parameters, texts = Parameters(), [_text(source) for source in sources]
    for text in texts:
        for is_topology, lines in _parts(text):
            reader = _Reader(parameters, is_topology)
            for number, line in lines:
                try:
                    reader.take(line.split())
                except ValueError as error:
                    raise ValueError(
                        f"{text.name}, line {number}: {excerpt(line)} cannot be read as a CHARMM force "
                        f"field. {error}"
                    ) from None
    if not (parameters.masses or parameters.wells or any(parameters.bonded.values())):
        names = ", ".join(dict.fromkeys(text.name for text in texts)) or "An empty list"
        raise ValueError(f"{names} holds no CHARMM parameters. Give .prm, .par, .str or .rtf files.")
    return parameters


def _text(source: Any) -> Text:
    if isinstance(source, Text):
        return source
    if isinstance(source, str | os.PathLike):
        return Text(os.fspath(source), Path(source).read_text(encoding="latin-1"))
    if hasattr(source, "read"):
        return Text(str(getattr(source, "name", "the text")), source.read())
    raise TypeError(
        "A force field is an OpenMM System, a ForceField of this package, or the paths of CHARMM "
        f"parameter files; not {type(source).__name__}."
    )


def _lines(text: Text) -> Iterator[Line]:
    """In capitals, without titles and comments, and joined where they end with a dash."""
    if "\0" in text.text:
        raise ValueError(f"{text.name} is not text. Give the force field as a CARD file.")
    start, held = 0, ""
    for number, typed in enumerate([*re.split(r"\r\n?|\n", text.text), ""], text.first_line):
        line = typed.partition("!")[0].strip().upper()
        if (line.startswith("*") and not _is_wild_entry(line)) or (typed.strip() and not line):
            continue
        start, held = start if held else number, f"{held} {line}".strip()
        if line.endswith("-"):
            held = held[:-1]
        elif held:
            yield start, held
            held = ""


def _is_wild_entry(line: str) -> bool:
    """Whether a line that starts with an asterisk is the entry for any type, and no title."""
    words = line.split()
    return len(words) > 3 and words[0] == "*" and all("." in word and _numbers([word]) for word in words[-2:])


def _parts(text: Text) -> Iterator[tuple[bool, list[Line]]]:
    """Whether each part of a file is a topology, and its lines. The last line is always END."""
    lines = list(_lines(text))
    lines.append((lines[-1][0] if lines else 1, "END"))
    starts = [
        (at + 1, found[1] == "RTF") for at, (_, line) in enumerate(lines) if (found := _READ.match(line))
    ]
    if not starts and text.is_topology is None:
        yield any(_RESIDUE.match(line) for _, line in lines), lines
        return
    for start, is_topology in starts or [(0, bool(text.is_topology))]:
        end = next(at for at in range(start, len(lines)) if lines[at][1] == "END")
        yield is_topology, lines[start : end + 1]


def _numbers(words: Sequence[str]) -> Row:
    """The finite numbers with which these words start."""
    numbers = []
    for word in words:
        if (number := parse_number(word)) is None or not math.isfinite(number):
            break
        numbers.append(number)
    return tuple(numbers)


class _Reader:
    """Takes the lines of one part of a file."""

    def __init__(self, parameters: Parameters, is_topology: bool) -> None:
        self._found, self._is_topology = parameters, is_topology
        self._section, self._has_entries = "", False
        self._map: list[float] = []
        self._map_size = 0

    def take(self, words: list[str]) -> None:
        if words[0] == "MASS":
            self._declare(words)
        elif self._is_topology or words[0][:4] == "PRIN":
            return
        elif words[0] == "*" and self._section not in ("NONBONDED", "NBFIX", "HBOND"):
            return  # a title after all
        elif len(self._map) < self._map_size:
            self._map += (numbers := _numbers(words))
            if len(numbers) < len(words) or len(self._map) > self._map_size:
                raise ValueError(f"The CMAP entry before it needs {self._map_size} energies.")
        elif (section := self._heading(words)) is not None:
            self._section, self._has_entries = section, False
            if section in ("NONBONDED", "HBOND"):
                self._found.options += words[1:]
        elif self._continues_heading(words):
            self._found.options += words
        elif self._section in _FORMS:
            self._store(*self._entry(words))
            self._has_entries = True
        elif self._section or (len(words) > 3 and _numbers(words[-1:]) and words[0] not in ("SET", "IF")):
            raise ValueError("It stands under no heading that is known. Check the heading before it.")

    def _heading(self, words: list[str]) -> str | None:
        section = _HEADINGS.get(words[0][:4])
        if len(words) > 1 and words[0] in self._found.masses:
            return None
        return section if section in ("NONBONDED", "HBOND") or not _numbers(words[-1:]) else None

    def _continues_heading(self, words: list[str]) -> bool:
        """Options may go on in the next line, even without a dash."""
        return (
            self._section in ("NONBONDED", "HBOND") and not self._has_entries and not read_options(words)[1]
        )

    def _declare(self, words: list[str]) -> None:
        numbers = _numbers(words[1:2] + words[3:4])
        if len(numbers) < 2:
            raise ValueError("MASS needs a number, an atom type and a mass.")
        self._found.masses[words[2]] = (int(numbers[0]), numbers[1], "".join(words[4:5]))

    def _entry(self, words: list[str]) -> tuple[Key, Row]:
        size, counts, meaning = _FORMS[self._section]
        row = _numbers(words[size:])[: max(counts)]
        if len(row) not in counts or (len(row) < max(counts) and len(words) > size + len(row)):
            raise ValueError(
                f"Each {self._section} entry has {size} atom type{'s' * (size > 1)}, then {meaning}. If this "
                "is a heading, check its first four letters."
            )
        return tuple(words[:size]), row

    def _store(self, types: Key, row: Row) -> None:
        found, section = self._found, self._section
        if section in ("bond", "angle"):
            found.bonded[section][either_way(types)] = [row]
        elif section in ("dihedral", "improper"):
            # Old files mark a term that another follows with a negative periodicity.
            term, table = (row[0], abs(row[1]) if len(row) == 3 else 0, row[-1]), found.bonded[section]
            earlier = table.get(either_way(types), []) if section == "dihedral" else []
            table[either_way(types)] = [*(other for other in earlier if other[1] != term[1]), term]
        elif section == "CMAP":
            if row[0] < 2 or row[0] % 2:
                raise ValueError("A CMAP has an even number of points along each angle.")
            self._map, self._map_size = [], int(row[0]) ** 2
            found.maps[either_way(types[:4]) + either_way(types[4:])] = (int(row[0]), self._map)
        elif section == "NONBONDED":
            if row[0] and row[1] > 0:
                raise ValueError("Polarizabilities cannot stand for a well depth. Give that, below 0.")
            found.wells.append((types, row[1:3] + row[-2:]))
        elif section == "NBFIX":
            found.pair_wells.append((types, row[:2] + row[-2:]))
        else:
            (found.screenings if section == "THOLE" else found.hydrogen_bonds).append((types, row))
