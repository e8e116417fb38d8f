"""What a topology's file says of the trajectory: LAMMPS' units and masses, and the angles of Amber's cell."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from .._support.unit_systems import UNIT_SYSTEMS
from .facts import Facts
from .kinds import head_of, own_format
from .text import open_text


def topology_path(universe: Any, trajectory: Facts) -> str | None:
    """Its file is closed, so a relative name counts from the folder in which the trajectory was opened."""
    name = getattr(universe, "filename", None)
    if not isinstance(name, str | os.PathLike):
        return None
    folders = [os.getcwd()]
    for path in trajectory.files[:1]:
        reader = getattr(universe.trajectory, "readers", [universe.trajectory])[0]
        given = os.sep + os.path.normpath(str(reader.filename))
        folders.insert(0 if path.endswith(given) else 1, path.removesuffix(given))
        folders += map(str, Path(path).parents[:2])
    return next(filter(os.path.isfile, (os.path.join(folder, name) for folder in folders)), None)


def topology_facts(universe: Any, trajectory: Facts) -> Facts:
    """If its writer is LAMMPS, the masses and charges are in the unit system of the trajectory."""
    if (path := topology_path(universe, trajectory)) is None:
        return Facts()
    head, kind = head_of(path), own_format(path)
    if kind == "LAMMPSDATA":
        found = re.match(rb"LAMMPS data file[^\n]*units = (\w+)", head)  # write_data says so since 2023
        units = found[1].decode() if found else None
        return Facts(writer="LAMMPS", units=units if units in UNIT_SYSTEMS else None)
    if head.startswith(b"%VERSION") and trajectory.cell == "lengths":
        return Facts(angles=_amber_angles(path))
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


def _amber_angles(path: str) -> tuple[float, ...] | None:
    """A PRMTOP file has only beta, which stands for all three in a truncated octahedron."""
    with open_text(path) as stream:
        found = re.search(rb"%FLAG BOX_DIMENSIONS\s+(?:%.*\s+)+(\S+)", stream.read())
    beta = float(found[1]) if found else 0.0
    return (beta,) * 3 if beta == 90 or abs(beta - 109.47) < 0.01 else None
