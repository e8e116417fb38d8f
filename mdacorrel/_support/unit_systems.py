"""LAMMPS' unit systems, for trajectories and tables alike."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .constants import AVOGADRO, ELEMENTARY_CHARGE, KJ_PER_KCAL
from .messages import check_choice

_JOULE = AVOGADRO / 1000  # kJ/mol
_EV = ELEMENTARY_CHARGE * _JOULE
_BOHR, _HARTREE = 0.529177210903, 27.211386245988 * _EV
_COULOMB = 1 / ELEMENTARY_CHARGE


@dataclass(frozen=True)
class UnitSystem:
    """The size of each of a system's units in Å, ps, Å/ps, kJ/mol, bar, u and e; all 1 if `reduced`."""

    name: str
    length: float
    time: float
    velocity: float
    energy: float
    pressure: float
    mass: float
    charge: float
    default_timestep: float
    """LAMMPS' own, in the system's unit of time."""

    @property
    def force(self) -> float:
        return self.energy / self.length

    @property
    def reduced(self) -> bool:
        """Whether nothing can be converted, so that results are in σ, τ, ε and m."""
        return self.name == "lj"


UNIT_SYSTEMS = {
    system.name: system
    for system in (
        UnitSystem("real", 1, 1e-3, 1e3, KJ_PER_KCAL, 1.01325, 1, 1, 1.0),
        UnitSystem("metal", 1, 1, 1, _EV, 1, 1, 1, 1e-3),
        UnitSystem("lj", 1, 1, 1, 1, 1, 1, 1, 0.005),
        UnitSystem("si", 1e10, 1e12, 1e-2, _JOULE, 1e-5, 1e3 * AVOGADRO, _COULOMB, 1e-8),
        UnitSystem("cgs", 1e8, 1e12, 1e-4, 1e-7 * _JOULE, 1e-6, AVOGADRO, _COULOMB / 2997924580, 1e-8),
        # LAMMPS integrates these velocities as bohr/fs, although its manual gives them per 1.03275 fs.
        UnitSystem("electron", _BOHR, 1e-3, _BOHR / 1e-3, _HARTREE, 1e-5, 1, 1, 1e-3),
        UnitSystem("micro", 1e4, 1e6, 1e-2, 1e-15 * _JOULE, 1e-2, 1e-12 * AVOGADRO, 1e-12 * _COULOMB, 2.0),
        UnitSystem("nano", 10, 1e3, 1e-2, 1e-21 * _JOULE, 10, 1e-18 * AVOGADRO, 1, 4.5e-4),
    )
}


def unit_system(name: str) -> UnitSystem:
    """The system that `units=` names."""
    check_choice("units", name, UNIT_SYSTEMS)
    return UNIT_SYSTEMS[name]


_REDUCED = {"Å": "σ", "ps": "τ", "u": "m", "e": "q", "kJ/mol": "ε", "K": "ε/k", "D": "q σ"}


def reduced_label(unit: str) -> str:
    """What stands for this unit in a run in reduced units."""
    return re.sub(r"kJ/mol|[^\W\d]+", lambda found: _REDUCED.get(found[0], found[0]), unit)
