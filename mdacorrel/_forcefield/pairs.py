"""CHARMM's Coulomb and Lennard-Jones energies, with each of its shifts and switches, as OpenMM forces.

The expressions are in kcal/mol and Å: R is the distance, c the cut-off (CTOFNB), and o where a switch starts.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._support.constants import KJ_PER_KCAL
from .._support.types import Array
from .options import Nonbonded
from .parameters import openmm

COULOMB = 332.0716  # kcal Å/(mol e²), as CHARMM has it
_OPENMM_COULOMB = 138.935457644382 * 10 / KJ_PER_KCAL
_MESH_ERROR = 1e-6
_SWITCH = "select(step(o-R), 1, (c^2-R^2)^2*(c^2+2*R^2-3*o^2)/(c^2-o^2)^3)"


def _switched_force(n: int, c: float, o: float) -> str:
    """The integral from R to c of the force of R^-n, times the switch, which is a cubic in R²."""
    cubic = np.array([c**4 * (c**2 - 3 * o**2), 6 * c**2 * o**2, -3 * (c**2 + o**2), 2]) / (c**2 - o**2) ** 3
    parts = [
        f"({n * factor:.17g})*"
        + (f"(c^({power})-max(R,o)^({power}))/({power})" if power else "log(c/max(R,o))")
        for factor, power in zip(cubic, range(-n, 8 - n, 2), strict=True)
    ]
    return f"(1/min(R,o)^{n}-1/o^{n}+{'+'.join(parts)})"


def _inverse_power(n: int, ending: str, c: float, o: float) -> str:
    """What takes the place of R^-n below the cut-off."""
    if o == c and "SWITCH" in ending:  # a switch of no width
        return f"(1/R^{n}-1/c^{n})" if "FSWITCH" in ending else f"(1/R^{n})"
    if ending == "FSWITCH":
        return _switched_force(n, c, o)
    m = n // 2
    return {
        "PLAIN": f"(1/R^{n})",
        "SHIFT": f"((1-R^2/c^2)^2/R^{n})",
        "FSHIFT": f"((1-R/c)^2/R^{n})",
        "SWITCH": f"({_SWITCH}/R^{n})",
        "VSWITCH": f"({_SWITCH}/R^{n})",
        "VSHIFT": f"(1/R^{n}+({n}/6*(R/c)^6-1-{n}/6)/c^{n})",
        "VFSWITCH": f"select(step(o-R), 1/R^{n}-1/(o*c)^{m}, c^{m}/(c^{m}-o^{m})*(1/R^{m}-1/c^{m})^2)",
    }[ending]


def _expression(how: Nonbonded) -> str:
    """The energy in OpenMM's units of a pair with the product qq of charges, and the coefficients A and B."""
    c, o, terms = how.cutoff, how.switch, ["0*R"]
    if how.coulomb not in (None, "EWALD"):
        shape = _inverse_power(1 + how.distance_dielectric, str(how.coulomb), c, o)
        terms.append(f"{COULOMB / how.dielectric!r}*qq*{shape}")
    if how.lennard_jones is not None:
        terms.append("A*{}-B*{}".format(*(_inverse_power(n, how.lennard_jones, c, o) for n in (12, 6))))
    energy = f"{KJ_PER_KCAL}*({'+'.join(terms)})"
    return f"{energy}; R=10*r" if c == math.inf else f"step(c-R)*{energy}; R=10*r; c={c!r}; o={o!r}"


def pair_forces(
    how: Nonbonded,
    charges: Array,
    kinds: Array,
    table: Array,
    special: tuple[Array, Array],
    cell: Array | None,
) -> list[Any]:
    """`kinds` numbers each atom's type in the `table` of wells. The pairs left out and the 1-4 pairs are
    `special`, and `cell` has its vectors in Å, or is None.
    """
    mm, expression, (left_out, near) = openmm(), _expression(how), special
    depths, distances = table[..., 0::2], table[..., 1::2]
    repulsion, attraction = depths * distances**12, 2 * depths * distances**6

    distant = mm.CustomNonbondedForce(f"{expression}; qq=q1*q2; A=a(kind1, kind2); B=b(kind1, kind2)")
    for name, values in (("a", repulsion), ("b", attraction)):
        function = mm.Discrete2DFunction(len(table), len(table), values[..., 0].ravel().tolist())
        distant.addTabulatedFunction(name, function)
    distant.addPerParticleParameter("q")
    distant.addPerParticleParameter("kind")
    for row in zip(charges.tolist(), kinds.tolist(), strict=True):
        distant.addParticle(row)
    for pair in np.concatenate(special).tolist():
        distant.addExclusion(*pair)
    if how.cutoff < math.inf:
        distant.setNonbondedMethod(distant.CutoffNonPeriodic if cell is None else distant.CutoffPeriodic)
        distant.setCutoffDistance(how.cutoff / 10)

    one_four = mm.CustomBondForce(expression)
    for name in ("qq", "A", "B"):
        one_four.addPerBondParameter(name)
    products, at = how.scale_14 * charges[near].prod(1), (*kinds[near].T, 1)
    rows = np.column_stack([products, repulsion[at], attraction[at]])
    for pair, row in zip(near.tolist(), rows.tolist(), strict=True):
        one_four.addBond(*pair, row)
    if how.coulomb != "EWALD" or cell is None:
        return [distant, one_four]

    ewald, scale = mm.NonbondedForce(), COULOMB / _OPENMM_COULOMB / how.dielectric
    ewald.setNonbondedMethod(ewald.PME)
    ewald.setCutoffDistance(how.cutoff / 10)
    ewald.setUseDispersionCorrection(False)
    ewald.setEwaldErrorTolerance(_MESH_ERROR)
    if how.kappa is not None:  # with the mesh that OpenMM's own rule gives for it
        points = 2 * how.kappa * np.linalg.norm(cell, axis=1) / (3 * _MESH_ERROR**0.2)
        ewald.setPMEParameters(10 * how.kappa, *np.maximum(np.ceil(points), 6).astype(int).tolist())
    for charge in charges.tolist():
        ewald.addParticle(charge * scale**0.5, 1, 0)
    for pair, product in zip(
        np.concatenate(special).tolist(), [0] * len(left_out) + products.tolist(), strict=True
    ):
        ewald.addException(*pair, product * scale, 1, 0)
    return [distant, one_four, ewald]
