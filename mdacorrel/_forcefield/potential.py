"""The energy and the forces of a whole system, from OpenMM."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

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


def is_skewed(cell: Array) -> bool:
    return bool(np.abs(np.tril(upright(cell)[0], -1)).max() > 1e-6)


@dataclass(frozen=True, eq=False)
class Potential:
    """An OpenMM System as text, which can go to any worker."""

    xml: str
    platform: str
    periodic: bool

    def context(self) -> Any:
        """What `evaluate` needs. It is slow to make, and serves one thread."""
        options = {"Threads": str(thread_count())} if self.platform == "CPU" else {}
        return evaluator(self.xml, self.platform, options, periodic=self.periodic)

    def evaluate(
        self, context: Any, positions: Array, cells: Array, frames: Array, *, forces: bool = False
    ) -> Array:
        """The energy of each frame in kJ/mol, or the forces (frames, atoms, 3) in kJ/(mol Å)."""
        results = np.empty(positions.shape if forces else len(positions))
        for frame, points in enumerate(positions / 10):
            try:
                cell, rotation = upright(cells[frame] / 10) if self.periodic else (None, np.eye(3))
                turned = np.ascontiguousarray(points @ rotation)
                turned[np.abs(turned) < 1e-12] = 0  # OpenMM loses the pairs of an atom a hair below zero
                result = context(turned, cell, forces)
            except (openmm().OpenMMException, np.linalg.LinAlgError) as error:
                raise ValueError(f"OpenMM cannot evaluate frame {frames[frame]}: {error}") from error
            results[frame] = result @ rotation.T / 10 if forces else result
        return results
