"""Which element an atom is, as far as it matters for guessing its bonds."""

from __future__ import annotations

import numpy as np

from .._support.types import Array

SITE, ION, UNKNOWN = "site", "ion", ""
"""A virtual site; a metal or noble gas, which is never bonded by a guess; and a bead or anything else."""

VIRTUAL_SITES = ("M", "OM", "EP", "LP", "DUM", "D0", "VS")
COVALENT_RADII = {  # Å
    "H": 0.31, "B": 0.84, "C": 0.76, "N": 0.71, "O": 0.66, "F": 0.57, "SI": 1.11, "P": 1.07, "S": 1.05,
    "CL": 1.02, "AS": 1.19, "SE": 1.20, "BR": 1.20, "I": 1.39,
}  # fmt: skip
HALOGENS = ("F", "CL", "BR", "I")
_MASSES = {
    "H": 1.008, "LI": 6.94, "C": 12.011, "N": 14.007, "O": 15.999, "F": 18.998, "NA": 22.99, "MG": 24.305,
    "SI": 28.085, "P": 30.974, "S": 32.06, "CL": 35.45, "K": 39.098, "AR": 39.948, "BR": 79.904, "I": 126.904,
}  # fmt: skip
_IONS = {"SOD": ION, "POT": ION, "CAL": ION, "CES": ION, "LIT": ION, "RUB": ION, "BAR": ION, "CLA": "CL"}
_ORGANIC = "HCNOSP"


def _from_name(name: str, among_organic: bool) -> str:
    """Among organic atoms, CA is a carbon and HG a hydrogen. Written as Ca and Hg, they never are."""
    from MDAnalysis.guesser.tables import SYMB2Z

    letters = name.strip("0123456789+-'* ")
    symbol = letters.upper()
    if symbol in COVALENT_RADII or symbol in _IONS:
        return _IONS.get(symbol, symbol)
    if symbol == "D":
        return "H"
    like_organic = symbol[:1] in tuple(_ORGANIC)
    if letters.capitalize() in SYMB2Z and not (
        like_organic and letters.isupper() and (among_organic or len(letters) > 2)
    ):
        return ION
    if name.upper().startswith(VIRTUAL_SITES):
        return SITE
    return symbol[0] if like_organic else UNKNOWN


def _from_mass(mass: float) -> str:
    for symbol, known in _MASSES.items():
        if abs(mass - known) < (0.003 if symbol == "H" else 0.012):  # a mass of 1 is that of a reduced unit
            return symbol if symbol in COVALENT_RADII else ION
    return UNKNOWN


def numbered(labels: Array) -> tuple[list[str], Array]:
    """The different labels, and each one's number among them. Far quicker than sorting strings."""
    listed = labels.tolist()
    numbers = {label: number for number, label in enumerate(dict.fromkeys(listed))}
    return list(map(str, numbers)), np.fromiter(map(numbers.__getitem__, listed), np.intp, len(listed))


def guess_elements(residues: Array, labels: list[Array], masses: Array | None) -> Array:
    """Each atom's symbol in capitals if it is in `COVALENT_RADII`; else SITE, ION or UNKNOWN.

    The first of the columns of `labels` that tells decides, and then the masses, which must not be guesses.
    """
    elements = np.full(len(residues), UNKNOWN, dtype="U4")
    for column in labels:
        if not (unknown := elements == UNKNOWN).any():
            break
        names, numbers = numbered(column)
        table = np.array([[_from_name(name, organic) for name in names] for organic in (False, True)], "U4")
        surely = (table[0] == table[1]) & np.isin(table[0], ("C", "N"))
        organic = np.bincount(residues, surely[numbers])[residues] > 0
        elements[unknown] = table[organic.astype(np.intp), numbers][unknown]
    if masses is not None:
        elements[(elements == SITE) & (masses >= 0.1)] = UNKNOWN
        unknown = elements == UNKNOWN
        values, numbers = np.unique(masses[unknown], return_inverse=True)
        if len(values) < 1000:  # more are grains of many sizes, and no elements
            elements[unknown] = np.array([_from_mass(mass) for mass in values.tolist()], "U4")[numbers]
        elements[masses < 0.1] = SITE
    return elements
