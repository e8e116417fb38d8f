"""The energy and the forces of a whole system, from OpenMM."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._atoms.groups import Group
from .._atoms.view import InnerView, require_cells, require_finite
from .._support.threads import thread_count
from .._support.types import Array
from .evaluator import evaluator
from .parameters import openmm


def upright(cell: Array) -> tuple[Array, Array]:
    """The lattice of these cell vectors in the reduced form that OpenMM needs, and the rotation to it."""
    cell = cell * np.sign(np.linalg.det(cell))
    lower = np.linalg.cholesky(cell @ cell.T)
    rotation = np.linalg.solve(cell, lower)
    for row, axis in ((2, 1), (2, 0), (1, 0)):
        lower[row] -= lower[axis] * np.rint(lower[row, axis] / lower[axis, axis])
        half = lower[axis, axis] / 2
        lower[row, axis] = np.clip(lower[row, axis], -half, half)
    return lower, rotation


@dataclass(frozen=True, eq=False)
class Potential:
    """An OpenMM System as text, which can go to any worker, and the group of all atoms."""

    xml: str
    platform: str
    periodic: bool
    group: Group

    def context(self) -> Any:
        """What `evaluate` needs. It is slow to make, and serves one thread."""
        options = {"Threads": str(thread_count())} if self.platform == "CPU" else {}
        return evaluator(self.xml, self.platform, options, periodic=self.periodic)

    def evaluate(self, context: Any, view: InnerView, *, forces: bool = False) -> Array:
        """The energy of each frame in kJ/mol, or the forces (frames, atoms, 3) in kJ/(mol Å)."""
        raw = view.unfitted()
        positions = require_finite(raw, raw.positions(self.group)) / 10
        if self.periodic:
            require_cells(raw, "The force field is periodic: give the trajectory a box, or use another.")
        results = np.empty(positions.shape if forces else len(view))
        for frame, points in enumerate(positions):
            try:
                cell, rotation = upright(raw.cells[frame] / 10) if self.periodic else (None, np.eye(3))
                result = context(np.ascontiguousarray(points @ rotation), cell, forces)
            except (openmm().OpenMMException, np.linalg.LinAlgError) as error:
                raise ValueError(f"OpenMM cannot evaluate frame {view.frames[frame]}: {error}") from error
            results[frame] = result @ rotation.T / 10 if forces else result
        return view.turn(results) if forces else results
