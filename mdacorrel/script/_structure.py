"""The atoms as CHARMM names and numbers them, with its main and comparison coordinates."""

from __future__ import annotations

import io
import itertools
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from MDAnalysis import Universe

from .._support.messages import warn
from .._support.types import Array
from ._text import decode

_LETTERED = re.compile(r"^( *\d+ +\S+ +)(-?\d+[A-Za-z]) ", re.MULTILINE)


@contextmanager
def loading(path: object, what: str) -> Iterator[None]:
    """MDAnalysis' parsers fail in many ways, none of which names the file."""
    try:
        yield
    except Exception as error:
        cause = textwrap.shorten(str(error), 200, placeholder=" ...") or type(error).__name__
        raise ValueError(
            f"{path} could not be read as {what} ({cause}). Check its kind and suffix."
        ) from error


def _runs(*columns: Array) -> Array:
    """For each atom, the number from 1 of the run of equal values that it is in."""
    changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return np.concatenate([[1], 1 + np.cumsum(changes)])


class CoordinateSet:
    """Positions, which are NaN while undefined, and the weight array.

    Values that CHARMM would have, and that are not to be had here, are lost: it is an error to use them.
    """

    def __init__(self, name: str, n_atoms: int) -> None:
        self.name = name
        self.positions = np.full((n_atoms, 3), np.nan)
        self.weights = np.zeros(n_atoms)
        self._lost = {array: np.full(n_atoms, "", dtype=object) for array in ("positions", "weights")}
        self.turned = ""
        """The COOR ORIEnt that chose the signs of the axes, if one did."""

    @property
    def defined(self) -> Array:
        return np.asarray(np.isfinite(self.positions).all(1))

    def put(self, array: str, atoms: Array | slice, values: Array | float) -> None:
        """Set some of the "positions" or the "weights"."""
        getattr(self, array)[atoms], self._lost[array][atoms] = values, ""
        if array == "positions" and len(self.weights[atoms]) == len(self.weights):
            self.turned = ""

    def take_from(self, other: CoordinateSet, array: str, atoms: Array) -> None:
        self.put(array, atoms, getattr(other, array)[atoms])
        self._lost[array][atoms] = other._lost[array][atoms]
        if array == "positions":
            self.turned = self.turned or other.turned

    def lose(self, array: str, atoms: Array | slice, cause: str) -> None:
        self._lost[array][atoms] = cause

    def why_lost(self, array: str, atoms: Array | slice = slice(None)) -> str:
        """Why some of these values are not known; nothing if they all are."""
        return next(filter(None, self._lost[array][atoms].tolist()), "")

    def require(self, array: str, atoms: Array | slice = slice(None)) -> None:
        if cause := self.why_lost(array, atoms):
            what = "coordinates" if array == "positions" else array
            raise ValueError(f"The {self.name} {what} are not known: {cause}")


class Structure:
    """A topology, on a Universe that is the script's own."""

    def __init__(self, universe: Any, path: Path | None = None) -> None:
        self.universe, self.path, self.n_atoms = universe, path, len(universe.atoms)
        self.main, self.comparison, self.second = (
            CoordinateSet(name, self.n_atoms) for name in ("main", "comparison", "second comparison")
        )
        self.names, self.resnames, self.segids, self.resids, self.types = (
            self._text(name) for name in ("names", "resnames", "segids", "resids", "types")
        )
        self.resids = np.char.add(self.resids, self._text("icodes"))
        self.is_psf = self.extended = False
        self.groups: Array | None = None
        """The number of each atom's charge group, which only a PSF has."""
        self.definitions: dict[str, Array | str] = {}
        """Whether each atom is in a named selection; or why that is not known."""
        self._as_read: dict[str, Array] = {}

    @classmethod
    def of(cls, given: Any) -> Structure:
        """A copy of the user's Universe, with its present positions."""
        filename = getattr(given, "filename", None)
        path = Path(filename) if isinstance(filename, str | Path) and Path(filename).is_file() else None
        structure = cls(Universe(given._topology.copy(), to_guess=()), path)
        structure._take_positions(given)
        if path is not None and _format(path) == "PSF":
            structure._read_psf_extras(path)
        return structure

    @classmethod
    def read(cls, path: Path, form: str | None = None) -> Structure:
        form = _format(path) or form
        with loading(path, "a topology"):
            if form == "PSF":
                universe = Universe(_numbered_psf(path), topology_format=form)
            else:
                universe = Universe(str(path), **({"format": form} if form else {}))
            structure = cls(universe, path)
            structure._take_positions(structure.universe)
            if form == "PSF":
                structure._read_psf_extras(path)
        return structure

    def _take_positions(self, universe: Any) -> None:
        if hasattr(universe, "trajectory") and universe.trajectory.ts.has_positions:
            self.main.positions[:] = universe.atoms.positions

    def _text(self, attribute: str) -> Array:
        values = getattr(self.universe.atoms, attribute, None)
        return np.char.upper(
            np.char.strip(np.full(self.n_atoms, "") if values is None else values.astype(str))
        )

    def _read_psf_extras(self, path: Path) -> None:
        """What MDAnalysis drops: the letters in residue identifiers, and the groups."""
        with path.open(encoding="latin-1") as lines:
            self.is_psf, self.extended = True, "EXT" in next(lines).split()
            for line in lines:
                if "!NATOM" in line and int(line.split()[0]) == self.n_atoms:
                    rows = [next(lines).split() for _ in range(self.n_atoms)]
                    if all(
                        row[4:5] == [name] for row, name in zip(rows, self.universe.atoms.names, strict=True)
                    ):
                        self.resids = np.array([row[2].upper() for row in rows])
                elif "!NGRP" in line and (count := int(line.split()[0])) > 1:
                    numbers: list[str] = []
                    while len(numbers) < 3 * count and (more := next(lines, "").split()):
                        numbers += more
                    starts = np.array(numbers[::3], dtype=np.int64)
                    self.groups = np.searchsorted(starts, np.arange(self.n_atoms), side="right")

    @cached_property
    def segment_numbers(self) -> Array:
        return _runs(self.segids)

    @cached_property
    def residue_numbers(self) -> Array:
        return _runs(self.segids, self.resids, self.universe.atoms.resindices)

    @cached_property
    def by_identifier(self) -> dict[tuple[str, str, str], int]:
        """The atom for a segid, resid and name; -1 if there are several."""
        atoms: dict[tuple[str, str, str], int] = {}
        keys = zip(self.segids.tolist(), self.resids.tolist(), self.names.tolist(), strict=True)
        for atom, key in enumerate(keys):
            atoms[key] = -1 if key in atoms else atom
        return atoms

    @cached_property
    def by_number(self) -> dict[tuple[int, str], int]:
        """The atom for a residue's number and a name; -1 if there are several."""
        atoms: dict[tuple[int, str], int] = {}
        for atom, key in enumerate(zip(self.residue_numbers.tolist(), self.names.tolist(), strict=True)):
            atoms[key] = -1 if key in atoms else atom
        return atoms

    @cached_property
    def segments(self) -> list[str]:
        return list(dict.fromkeys(self.segids.tolist()))

    @cached_property
    def bonds(self) -> Array:
        """(n, 2)."""
        return np.reshape(self.universe.bonds.indices if hasattr(self.universe, "bonds") else [], (-1, 2))

    def describe(self, atoms: Array) -> str:
        """The first few of these atoms, for a message."""
        atoms = np.unique(atoms)
        labels = [
            f"{self.resnames[at]}{self.resids[at]}:{self.names[at]}" if self.names[at] else f"atom {at + 1}"
            for at in atoms[:4]
        ]
        if len(self.segments) > 1:
            labels = [f"{self.segids[at]}:{label}" for at, label in zip(atoms, labels, strict=False)]
        return ", ".join(labels) + (f" and {len(atoms) - 4} more" if len(atoms) > 4 else "")

    def _stated(self, attribute: str) -> Array:
        """The masses or the charges. If all are zero, they count as missing."""
        values = np.array(getattr(self.universe.atoms, attribute, np.zeros(self.n_atoms)), dtype=np.float64)
        if (missing := ~np.isfinite(values) | ~values.any()).any():
            raise ValueError(
                f"The topology has no {attribute} for {self.describe(np.flatnonzero(missing))}. Use a PSF, "
                "TPR or PRMTOP, or give them with SCALar."
            )
        # A topology without charges states no masses either, and MDAnalysis gives 0 for one it cannot guess.
        if attribute == "masses" and not values.all() and not hasattr(self.universe.atoms, "charges"):
            unknown = self.describe(np.flatnonzero(values == 0))
            warn(f"The topology has no masses for {unknown}, so 0 is taken. Give them with SCALar MASS SET.")
        return values

    def change(self, attribute: str, atoms: Array, values: Array | float) -> None:
        """Set some of the "masses" or the "charges"."""
        if not hasattr(self.universe.atoms, attribute):
            self.universe.add_TopologyAttr(attribute, np.full(self.n_atoms, np.nan))
        self._as_read.setdefault(attribute, getattr(self.universe.atoms, attribute))
        setattr(self.universe.atoms[atoms], attribute, values)

    def undo_changes(self) -> None:
        for attribute, values in self._as_read.items():
            setattr(self.universe.atoms, attribute, values)

    def coordinates(self, comparison: bool) -> CoordinateSet:
        return self.comparison if comparison else self.main

    def positions(self, atoms: Array | None = None, *, comparison: bool = False) -> Array:
        """A whole set, checked to be defined for these atoms, by default all. Others may be 0."""
        chosen = self.coordinates(comparison)
        atoms = np.arange(self.n_atoms) if atoms is None else np.ravel(atoms)
        chosen.require("positions", atoms)
        if not (defined := chosen.defined[atoms]).all():
            keyword = " COMP" * comparison
            raise ValueError(
                f"The {chosen.name} coordinates of {self.describe(atoms[~defined])} are undefined. Fill "
                f"them first, with READ COOR{keyword} or COOR DYNA{keyword}."
            )
        return np.asarray(np.nan_to_num(chosen.positions))

    def scalars(self, key: str) -> Array:
        """One of the arrays that PROPerty and SCALar know by name."""
        key = key[:4]
        if key in ("X", "Y", "Z", "XCOM", "YCOM", "ZCOM"):
            return self.positions(comparison=len(key) > 1)[:, "XYZ".index(key[0])]
        if key in ("WMAI", "WCOM"):
            (chosen := self.coordinates(key == "WCOM")).require("weights")
            return chosen.weights
        if key in ("MASS", "CHAR"):
            return self._stated("masses" if key == "MASS" else "charges")
        raise ValueError(
            f"The property {key} is not known. Use X, Y, Z, WMAIn, XCOMp, YCOMp, ZCOMp, WCOMp, MASS or "
            "CHARge."
        )


def _numbered_psf(path: Path) -> io.StringIO:
    """MDAnalysis refuses a resid such as 28A, so for it each of those becomes a negative number."""
    numbers: dict[str, int] = defaultdict(itertools.count(-1, -1).__next__)
    head, mark, rest = decode(path.read_bytes()).partition("!NATOM")
    atoms, next_mark, tail = rest.partition("!NBOND")
    atoms = _LETTERED.sub(lambda found: f"{found[1]}{numbers[found[2]]} ", atoms)
    head = head.replace("PSF", "PSF NAMD", 1) if numbers else head  # so that blanks part the fields
    return io.StringIO(head + mark + atoms + next_mark + tail + "\n")


def _format(path: Path) -> str | None:
    """CHARMM's files go by any suffix."""
    with path.open("rb") as stream:
        head = stream.read(3)
    return "PSF" if head == b"PSF" else "CRD" if head[:1] == b"*" and path.suffix.lower() == ".cor" else None
