"""LAMMPS' data files: MDAnalysis' parser and reader, told the atom style that the file itself names."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from MDAnalysis.coordinates.LAMMPS import DATAReader
from MDAnalysis.core.topologyattrs import Masses
from MDAnalysis.lib.util import store_init_arguments
from MDAnalysis.topology.LAMMPSParser import DATAParser

from .kinds import only_ours
from .text import open_text

_MOLECULAR = "id resid type x y z"
_STYLES = {
    "atomic": "id type x y z",
    "charge": "id type charge x y z",
    "bond": _MOLECULAR,
    "angle": _MOLECULAR,
    "molecular": _MOLECULAR,
    "full": "id resid type charge x y z",
    "sphere": "id type diameter density x y z",
    "dipole": "id type charge x y z mux muy muz",
    "ellipsoid": "id type shaped density x y z",
    "body": "id type shaped mass x y z",
    "peri": "id type volume density x y z",
    "line": "id resid type shaped density x y z",
    "tri": "id resid type shaped density x y z",
    "template": "id resid template atom type x y z",
    "spin": "id type x y z spx spy spz sp",
    "electron": "id type charge spin radius x y z",
    "hybrid": "id type x y z",
}


class Atoms(NamedTuple):
    """The section of that name."""

    style: str
    rows: list[list[str]]
    """The words of its first lines."""


def _atoms(path: str, most: int = 1000) -> Atoms:
    style, rows, n_types = None, list[list[str]](), 0
    with open_text(path) as stream:
        for line in stream:
            text, _, comment = line.decode(errors="replace").partition("#")
            words = text.split()
            if style is None and words[1:] == ["atom", "types"]:
                n_types = int(words[0])
            elif style is None and words == ["Atoms"]:
                style = [*comment.split(), ""][0].split("/")[0]
            elif style is not None and words:
                if not words[0].isdecimal() or len(rows) == most:
                    break
                rows.append(words)
    if not rows:
        raise ValueError(f"{path} has no section of Atoms.")
    return Atoms(style if style in _STYLES else _unnamed_style(path, rows, n_types), rows)


def _unnamed_style(path: str, rows: list[list[str]], n_types: int) -> str:
    """By the number of columns, which may end with three image flags."""
    count = len(rows[0])
    if count in (6, 9):  # the third is a type or a charge
        typed = all(row[2].isdecimal() and 0 < int(row[2]) <= (n_types or math.inf) for row in rows)
        return "molecular" if typed else "charge"
    if count in (5, 7, 8, 10):
        return "atomic" if count in (5, 8) else "full"
    raise ValueError(
        f'The atom style of {path} is not known. Name it in the file, as in "Atoms # full", or give the '
        'columns, as in atom_style="id type x y z".'
    )


def _needs_its_style(thing: Any) -> bool:
    """Whether this is a data file that MDAnalysis would refuse, or take for another style."""
    if (own_suffix := only_ours(thing, "LAMMPSDATA", "DATA")) is not None:
        return own_suffix
    try:
        return _STYLES[_atoms(str(thing)).style] not in (_MOLECULAR, _STYLES["full"])
    except ValueError:
        return False


class DataParser(DATAParser):
    """The topology of a data file of any common atom style."""

    format = "LAMMPSDATA"
    _format_hint = staticmethod(_needs_its_style)

    def parse(self, **kwargs: Any) -> Any:
        if kwargs.get("atom_style"):
            return super().parse(**kwargs)
        style = _atoms(str(self.filename)).style
        topology = super().parse(**kwargs | {"atom_style": _STYLES[style]})
        if style in ("sphere", "body", "peri"):  # each atom has a mass of its own
            rows = np.array(
                [row[:4] for row in _atoms(str(self.filename), topology.n_atoms).rows], dtype=float
            )
            size, amount = rows[np.argsort(rows[:, 0]), 2:].T
            volumes = {"sphere": np.where(size > 0, np.pi / 6 * size**3, 1), "body": 1, "peri": 1}[style]
            topology.add_TopologyAttr(Masses(amount * volumes))
        return topology


class DataReader(DATAReader):
    """The one frame of a data file of any common atom style."""

    format = "LAMMPSDATA"
    _format_hint = staticmethod(_needs_its_style)

    @store_init_arguments
    def __init__(self, filename: Any, **kwargs: Any) -> None:
        style = kwargs.pop("atom_style", None) or _STYLES[_atoms(str(filename)).style]
        super().__init__(filename, atom_style=style, **kwargs)
