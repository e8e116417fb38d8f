"""What a PSF file says about the energy: types, charges, bonded terms, and which pairs are left out."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._support.types import Array

_HEADING = re.compile(r"^[ \t]*(\d+)[ \t\d]*!([A-Z]+).*$", re.MULTILINE)
_TERMS = {
    "bond": ("NBOND", 2),
    "angle": ("NTHETA", 3),
    "dihedral": ("NPHI", 4),
    "improper": ("NIMPHI", 4),
    "CMAP": ("NCRTERM", 8),
    "donor": ("NDON", 2),
    "acceptor": ("NACC", 2),
}


@dataclass(frozen=True, eq=False)
class Psf:
    """Atoms count from 0."""

    labels: list[str]
    types: list[str]
    charges: Array
    terms: dict[str, Array]
    excluded: Array
    """(n, 2): the pairs that the file lists as having no non-bonded energy."""
    hosts: Array
    """For each atom, itself; for a lone pair, the atom that carries it."""
    is_drude: bool

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Psf:
        head, *pieces = _HEADING.split(Path(path).read_text(encoding="latin-1").upper())
        sections = {name: (int(count), body) for count, name, body in zip(*[iter(pieces)] * 3, strict=True)}
        try:
            return cls._of(sections, "DRUDE" in head)
        except (ValueError, IndexError, KeyError) as error:
            raise ValueError(f"{path} could not be read as a PSF ({error}). Have CHARMM write it.") from None

    @classmethod
    def _of(cls, sections: dict[str, tuple[int, str]], is_drude: bool) -> Psf:
        def numbers(name: str) -> tuple[int, Array]:
            count, body = sections.get(name, (0, ""))
            return count, np.array(body.split() if count else [], dtype=np.intp)

        n_atoms, body = sections["NATOM"]
        rows = [line.split() for line in body.strip().splitlines()]
        if len(rows) != n_atoms:
            raise ValueError(f"it counts {n_atoms} atoms, and holds {len(rows)}")
        terms = {}
        for kind, (name, size) in _TERMS.items():
            count, atoms = numbers(name)
            terms[kind] = atoms.reshape(count, size) - 1
        count, listed = numbers("NNB")  # the partners, and then where each atom's partners end
        owners = np.searchsorted(listed[count:], np.arange(count), side="right")
        count, body = sections.get("NUMLP", (0, ""))
        words, hosts = body.split(), np.arange(n_atoms)
        for pointer in words[1 : 6 * count : 6]:  # to a list that has each lone pair before its hosts
            pair, host = words[6 * count + int(pointer) - 1 :][:2]
            hosts[int(pair) - 1] = int(host) - 1
        return cls(
            [f"{row[3]}{row[2]}:{row[4]}" for row in rows],
            [row[5] for row in rows],
            np.array([row[6] for row in rows], dtype=np.float64),
            terms,
            np.column_stack([owners, listed[: len(owners)] - 1]),
            hosts,
            is_drude,
        )

    def special_pairs(self, mode: int) -> tuple[Array, Array]:
        """For this NBXMod, (n, 2) each: the pairs that are left out, and the 1-4 pairs with their own terms.

        A lone pair counts as its host.
        """
        from scipy.sparse import csr_array, triu

        size = len(self.hosts)

        def graph(pairs: Array) -> csr_array:
            return csr_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(size, size))

        def listed(matrix: csr_array) -> Array:
            return np.column_stack(triu(matrix, 1).nonzero())

        carried = graph(np.column_stack([np.arange(size), self.hosts]))
        bonds = graph(self.hosts[self.terms["bond"]])
        within = [graph(np.column_stack([self.hosts, self.hosts]))]  # 0, 1, 2 and 3 bonds
        for _ in range(3):
            within.append(within[-1] + within[-1] @ (bonds + bonds.T))
        within = [carried @ reach @ carried.T for reach in within]
        explicit = graph(self.excluded if mode >= 0 else self.excluded[:0])
        left_out = within[(0, 0, 1, 2, 3, 2)[abs(mode)]] + explicit + explicit.T
        return listed(left_out), listed((within[3] if abs(mode) == 5 else left_out) > left_out)
