"""A small CHARMM system, written to files, and its energy from plain loops over the formulas."""

from itertools import combinations, product

import numpy as np
from scipy.integrate import quad

# A chain of five atoms, a ring of four, and three ions.
TYPES = ["CA", "CB", "NA", "CA", "CB", "CA", "CA", "NA", "CB", "ION", "ION", "NA"]
CHARGES = np.array([0.5, -0.25, 0.25, -0.75, 0.25, 0.5, -0.5, 0.125, -0.125, 1, -0.5, -0.5])
BONDS = [(0, 1), (1, 2), (2, 3), (3, 4), (5, 6), (6, 7), (7, 8), (8, 5)]
X = np.float32(
    [
        *([0, 1.4, 0], [0, 0, 0], [1.5, 0, 0], [1.9, -0.6, 1.3], [3.3, -0.9, 1.6]),
        *([5, 3, 0], [6.5, 3, 0.3], [6.5, 4.5, 0], [5, 4.5, 0.3]),
        *([-3, -2, 2], [8.5, -1, 3], [2, 3.5, -3.5]),
    ]
).astype(float)
WELLS = {"CA": (0.1, 1.9, 0.05, 1.6), "CB": (0.3, 1.5, 0.3, 1.5), "NA": (0.2, 1.7, 0.1, 1.4)}
WELLS["ION"] = (0.5, 2.2, 0.5, 2.2)
FIXED = {frozenset(["ION", "CB"]): (0.9, 3.4, 0.9, 3.4), frozenset(["CB"]): (0.4, 3.2, 0.7, 2.9)}


def psf_text(types=TYPES, charges=CHARGES, bonds=BONDS, *, excluded=(), names=None, more="", **terms):
    """`terms` are NTHETA, NPHI, NIMPHI and NCRTERM."""

    def section(name, count, numbers):
        rows = ("".join(f"{n:10}" for n in numbers[at : at + 8]) for at in range(0, len(numbers), 8))
        return f"\n{count:10} !{name}\n" + "\n".join(rows) + "\n"

    def listing(name, rows):
        return section(name, len(rows), [atom + 1 for row in rows for atom in row])

    text = f"PSF EXT XPLOR\n\n{1:10} !NTITLE\n* toy\n\n{len(types):10} !NATOM\n"
    for at, (kind, charge) in enumerate(zip(types, charges, strict=True)):
        name = names[at] if names else f"C{at + 1}"
        text += f"{at + 1:10} {'A':8} {1:<8} {'TOY':8} {name:8} {kind:6} {charge:10.6f} {12:13.4f} {0:11}\n"
    text += listing("NBOND", bonds)
    for name in ("NTHETA", "NPHI", "NIMPHI", "NDON", "NACC"):
        text += listing(name, terms.get(name, ()))
    ends = [sum(first <= atom for first, _ in excluded) for atom in range(len(types))]
    text += section("NNB", len(excluded), [second + 1 for _, second in sorted(excluded)] + ends)
    text += f"\n{1:10}{0:10} !NGRP NST2\n{0:10}{0:10}{0:10}\n{more}"
    return text + listing("NCRTERM", terms.get("NCRTERM", ())) + "\n"


def parameter_text(options="", more=""):
    """The bonds have no energy."""
    lines = ["* toy", "*", "BONDS", *(f"{a} {b} 0 1.5" for a, b in product(WELLS, repeat=2))]
    lines += [f"NONBONDED {options}"]
    lines += [f"{name} 0 {-e} {r} 0 {-e14} {r14}" for name, (e, r, e14, r14) in WELLS.items()]
    return "\n".join([*lines, "NBFI", "ION CB -0.9 3.4", "CB CB -0.4 3.2 -0.7 2.9", more, "END", ""])


def switch(r, on, off):
    return 1 if r <= on else (off**2 - r**2) ** 2 * (off**2 + 2 * r**2 - 3 * on**2) / (off**2 - on**2) ** 3


def coulomb(r, how, power, on, off):
    if how == "fswitch":
        return quad(lambda x: power / x ** (power + 1) * switch(x, on, off), r, off, points=[on])[0]
    factors = {"shift": (1 - r**2 / off**2) ** 2, "fshift": (1 - r / off) ** 2, "noelec": 0, "": 1}
    return (switch(r, on, off) if how == "switch" else factors[how]) / r**power


def lennard_jones(r, a, b, how, on, off):
    def plain(x):
        return a / x**12 - b / x**6

    def force_switched(n):
        if r <= on:
            return r**-n - (on * off) ** (-n / 2)
        return off ** (n / 2) / (off ** (n / 2) - on ** (n / 2)) * (r ** (-n / 2) - off ** (-n / 2)) ** 2

    if how == "vshift":  # C r^6 + D, so that the slope and the value are 0 at the cut-off
        c = (12 * a / off**13 - 6 * b / off**7) / (6 * off**5)
        return plain(r) + c * r**6 - plain(off) - c * off**6
    if how == "vfswitch":
        return a * force_switched(12) - b * force_switched(6)
    return plain(r) * (switch(r, on, off) if how == "vswitch" else how != "novdw")


def bonds_between(first, second):
    reached = {first}
    for count in range(1, 4):
        reached |= {b for pair in BONDS for a, b in (pair, pair[::-1]) if a in reached}
        if second in reached:
            return count
    return 99


def energy(elec="", vdw="", on=5.0, off=7.5, *, x=X, charges=CHARGES, cell=None, excluded=(), **options):
    """In kcal/mol. `options` are eps, rdie, e14fac, nbxmod and geom."""
    total, mode = 0.0, abs(options.get("nbxmod", 5))
    shifts = np.zeros((1, 3)) if cell is None else np.array(list(product(range(-2, 3), repeat=3))) @ cell
    for i, j in combinations(range(len(x)), 2):
        r, apart = np.linalg.norm(x[i] - x[j] + shifts, axis=1).min(), bonds_between(i, j)
        if r > off or apart < (3 if mode == 5 else mode) or (i, j) in excluded:
            continue
        is_14 = mode == 5 and apart == 3
        (e1, r1), (e2, r2) = (WELLS[TYPES[at]][2 * is_14 :][:2] for at in (i, j))
        depth, distance = (e1 * e2) ** 0.5, 2 * (r1 * r2) ** 0.5 if options.get("geom") else r1 + r2
        if fixed := FIXED.get(frozenset([TYPES[i], TYPES[j]])):
            depth, distance = fixed[2 * is_14 :][:2]
        total += lennard_jones(r, depth * distance**12, 2 * depth * distance**6, vdw, on, off)
        scale = 332.0716 / options.get("eps", 1) * (options.get("e14fac", 1) if is_14 else 1)
        total += scale * charges[i] * charges[j] * coulomb(r, elec, 1 + options.get("rdie", 0), on, off)
    return total
