"""What a topology that comes from LAMMPS says of its units and masses."""

from __future__ import annotations

import os
import re
from typing import Any

from .._support.unit_systems import UNIT_SYSTEMS
from .facts import Facts
from .kinds import head_of, own_format


def topology_facts(universe: Any) -> Facts:
    """If its writer is LAMMPS, the masses and charges are in the unit system of the trajectory."""
    name = getattr(universe, "filename", None)
    if not isinstance(name, str | os.PathLike) or not os.path.isfile(name):
        return Facts()
    head, kind = head_of(path := str(os.fspath(name))), own_format(path)
    if kind == "LAMMPSDATA":
        found = re.match(rb"LAMMPS data file[^\n]*units = (\w+)", head)  # write_data says so since 2023
        units = found[1].decode() if found else None
        return Facts(writer="LAMMPS", units=units if units in UNIT_SYSTEMS else None)
    if kind != "LAMMPSTRJ":
        return Facts()
    masses = getattr(universe.atoms, "masses", None)
    if masses is None or (masses != 1).any() or re.search(rb"ITEM: ATOMS[^\n]* mass\b", head):
        return Facts(writer="LAMMPS")
    return Facts(writer="LAMMPS").doubting(
        "masses",
        "The dump holds no masses, so every atom's is taken as 1.",
        "Give the data file as the topology, or dump the column mass or element.",
    )
