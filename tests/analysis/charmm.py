"""CHARMM parameter files for the tests: made up for the demo peptide, and the TIP3P model's."""

import zlib

import numpy as np

TIP3P = """* TIP3P, with the type numbers of an old PSF
*
read rtf card
MASS 4 HT 1.008
MASS 58 OT 15.9994
end
read para card flex
BONDS
HT HT   0.0 1.5139
OT HT 450.0 0.9572 ! Å
ANGLES
HT OT HT 55.0 104.52
NONBONDED nbxmod 5 -
  cutnb 14.0
HT 0.0 -0.046  0.2245
OT 0.0 -0.1521 1.7682
END
"""


def number(types, low, high):
    """A value that depends on these atom types alone, either way round."""
    key = " ".join(min(tuple(types), tuple(types)[::-1]))
    return round(low + (high - low) * zlib.crc32(key.encode()) / 2**32, 3)


def kinds(terms):
    return sorted({min(types, types[::-1]) for types in (tuple(term.atoms.types) for term in terms)})


def parameter_text(u, extra=""):
    """With Urey-Bradley terms, wildcards, two multiplicities for each dihedral, and a flat CMAP."""
    masses = dict(zip(u.atoms.types, u.atoms.masses, strict=True))
    lines = ["* made up", "*", "ATOMS", *(f"MASS -1 {name} {mass}" for name, mass in masses.items()), "BONDS"]
    lines += [f"{' '.join(t)} {number(t, 200, 400)} {number(t, 1.0, 1.5)}" for t in kinds(u.bonds)]
    lines += [
        "ANGLES",
        *(f"{' '.join(t)} {number(t, 30, 60)} {number(t, 105, 125)} 9 2.2" for t in kinds(u.angles)),
    ]
    lines += ["DIHEDRALS"]
    for t in sorted({min(t[1:3], t[2:0:-1]) for t in kinds(u.dihedrals)}):
        lines += [f"X {' '.join(t)} X {number(t, 0.1, 2)} 3 0", f"X {' '.join(t)} X 0.3 1 40"]
    lines += ["IMPROPER", *(f"{' '.join(t)} {number(t, 20, 120)} 0 5.0" for t in kinds(u.impropers)), "CMAP"]
    for residue in u.residues:
        alpha = residue.atoms.select_atoms("name CA")[0].type
        lines += [f"C NH1 {alpha} C NH1 {alpha} C NH1 4", " ".join(map(str, np.zeros(16)))]
    lines += ["NONBONDED", *(f"{name} 0 -0.05 {number([name], 0.9, 1.6)}" for name in masses)]
    return "\n".join([*lines, extra, "END", ""])
