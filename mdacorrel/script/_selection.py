"""CHARMM's selection language."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.numerals import excerpt
from .._support.types import Array
from .._support.wildcards import WILDCARDS, fits
from ._errors import Limits
from ._structure import Structure
from ._words import COMPARISONS, to_integer, to_real

_OPERATOR = re.compile(r"\.(AND|OR|NOT|AROU|SUBS|BOND|BYRE|BYGR|EQ|NE|GT|LT|GE|LE|AE)[A-Z]*\.")
_RESID = re.compile(r"(-?\d+)(.*)")
_LIGHTEST_ATOM, _HEAVIEST_HYDROGEN = 0.002, 3.5  # u


def select(
    text: str, structure: Structure, limits: Limits, show: Callable[[Array], None] | None = None
) -> Array:
    """Whether each atom is in a selection, given the capitals between SELE and END.

    If it closes with SHOW, `show` is given the atoms.
    """
    parser = _Parser(text, structure, limits)
    chosen = parser.union(0)
    if parser.tokens == ["SHOW"]:
        if show is not None:
            show(np.flatnonzero(chosen))
    elif parser.tokens:
        raise ValueError(
            f"The selection has {excerpt(parser.tokens[-1])} out of place. Join its terms with .AND. or .OR."
        )
    return chosen


def _where(column: Array, test: Callable[[str], bool]) -> Array:
    words, places = np.unique(column, return_inverse=True)
    return np.array([test(word) for word in words.tolist()], dtype=bool)[places]


def _matching(column: Array, pattern: str) -> Array:
    if WILDCARDS.isdisjoint(pattern):
        return np.asarray(column == pattern)
    return _where(column, lambda word: word == pattern or fits(pattern, word))


def _resid_order(resid: str) -> tuple[float, str]:
    match = _RESID.fullmatch(resid)
    return (int(match[1]), match[2]) if match else (np.inf, resid)


class _Parser:
    def __init__(self, text: str, structure: Structure, limits: Limits) -> None:
        spaced = re.sub(r"[():]", r" \g<0> ", _OPERATOR.sub(r" .\1. ", text))
        self.tokens, self._structure, self._limits = spaced.split()[::-1], structure, limits

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def _word(self, what: str) -> str:
        if not self.tokens or self.tokens[-1] in ("(", ")", ":", ".AND.", ".OR."):
            found = excerpt(self.tokens[-1]) if self.tokens else "its END"
            raise ValueError(f"The selection has {found} where {what} should be.")
        return self.tokens.pop()

    def _real(self, what: str) -> float:
        return to_real(self._word(what), what.capitalize())

    def union(self, depth: int) -> Array:
        chosen = self._intersection(depth)
        while self._take(".OR."):
            chosen = chosen | self._intersection(depth)
        return chosen

    def _intersection(self, depth: int) -> Array:
        chosen = self._suffixed(depth)
        while self._take(".AND."):
            chosen = chosen & self._suffixed(depth)
        return chosen

    def _suffixed(self, depth: int) -> Array:
        chosen = self._prefixed(depth)
        while suffix := self._take(".AROU.", ".SUBS."):
            if suffix == ".SUBS.":
                chosen = chosen & self._numbered(np.cumsum(chosen), ".SUBSET.")
            else:
                chosen = self._near(self._structure.positions()[chosen], self._real("the radius"))
        return chosen

    def _prefixed(self, depth: int) -> Array:
        self._limits.check("max_depth", depth, "The selection is nested more than {} deep")
        structure = self._structure
        if self._take("("):
            chosen = self.union(depth + 1)
            if not self._take(")"):
                raise ValueError("The selection lacks a closing parenthesis, or an .AND. or .OR. before it.")
            return chosen
        if (prefix := self._take(".NOT.", ".BOND.", ".BYRE.", ".BYGR.")) is None:
            return self._term(self._word("a term"))
        chosen = self._prefixed(depth + 1)
        if prefix == ".NOT.":
            return ~chosen
        if prefix == ".BOND.":
            if not len(bonds := structure.bonds):
                raise ValueError(".BONDED. needs bonds, and the topology has none. Use a PSF, TPR or PRMTOP.")
            return np.isin(np.arange(structure.n_atoms), bonds[chosen[bonds[:, ::-1]]])
        numbers = structure.residue_numbers if prefix == ".BYRE." else self._groups()
        return np.isin(numbers, numbers[chosen])

    def _groups(self) -> Array:
        if self._structure.groups is None:
            raise ValueError(
                "The topology has no charge groups. Use a PSF of CHARMM's, or select by residue."
            )
        return self._structure.groups

    def _near(self, points: Array, radius: float) -> Array:
        from scipy.spatial import KDTree

        reach = np.nextafter(max(radius, 0), np.inf) + 1e-12
        return np.asarray(
            KDTree(points).query(self._structure.positions(), distance_upper_bound=reach)[0] <= radius
        )

    def _numbered(self, numbers: Array, key: str) -> Array:
        low = high = to_integer(self._word("a number"), key)
        if self._take(":"):
            high = to_integer(self._word("a number"), key)
        return np.asarray((low <= numbers) & (numbers <= high))

    def _named(self, column: Array, order: Callable[[str], Any] = str) -> Array:
        first = self._word("a name")
        if not self._take(":"):
            return _matching(column, first)
        low, high = order(first), order(self._word("the end of a range"))
        return _where(column, lambda word: low <= order(word) <= high)

    def _term(self, word: str) -> Array:
        structure, key = self._structure, word[:4]
        if word in structure.definitions:
            if isinstance(defined := structure.definitions[word], str):
                raise ValueError(f"The atoms of {word} are not known: {defined}")
            return defined
        if column := {"SEGI": "segids", "RESN": "resnames", "TYPE": "names", "CHEM": "types"}.get(key):
            if key == "CHEM" and np.char.isdigit(structure.types).all():
                raise ValueError("This PSF has numbers for types. READ the RTF that it was made with first.")
            return self._named(getattr(structure, column))
        if key == "RESI":
            return self._named(structure.resids, _resid_order)
        if key == "ATOM":
            segment, residue = self._named(structure.segids), self._named(structure.resids, _resid_order)
            return np.asarray(segment & residue & self._named(structure.names))
        if key == "BYNU":
            return self._numbered(np.arange(1, structure.n_atoms + 1), word)
        if key in ("IRES", "ISEG"):
            return self._numbered(
                structure.residue_numbers if key == "IRES" else structure.segment_numbers, word
            )
        if key == "IGRO":
            return self._numbered(self._groups(), word)
        if key == "POIN":
            point = np.array([[self._real("a coordinate") for _ in range(3)]])
            return self._near(point, self._real("the radius") if self._take("CUT", "CUTOFF") else 8.0)
        if key == "PROP":
            return self._property()
        if key in ("HYDR", "LONE"):
            masses = structure.scalars("MASS")
            lone = masses < _LIGHTEST_ATOM
            drude = np.char.startswith(structure.names, "D") & (masses < 1)
            return np.asarray(lone if key == "LONE" else (masses < _HEAVIEST_HYDROGEN) & ~lone & ~drude)
        if key == "INIT":
            structure.main.require("positions")
            return structure.main.defined
        if word in ("ALL", "NONE"):
            return np.full(structure.n_atoms, word == "ALL")
        raise ValueError(
            f"{excerpt(word)} is neither a term of CHARMM's selections nor a name from DEFIne. Atoms go by "
            "TYPE, residues by RESId or RESName, and segments by SEGId."
        )

    def _property(self) -> Array:
        absolute = self._take("ABS")
        values = self._structure.scalars(self._word("a property"))
        if (relation := self._word("a comparison").strip(".")) not in COMPARISONS:
            raise ValueError(
                f"PROPerty compares with one of {', '.join(COMPARISONS)}, not {excerpt(relation)}."
            )
        return np.asarray(
            COMPARISONS[relation](np.abs(values) if absolute else values, self._real("a value"))
        )
