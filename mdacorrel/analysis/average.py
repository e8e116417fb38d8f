"""The average structure, as CHARMM's COOR DYNAmics gives it."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._engine.job import Joined
from .._support.types import Array
from .base import BlockAnalysis

__all__ = ["AverageStructure"]


class _Sums(tuple[Array, Array]):
    def __add__(self, other: Any) -> _Sums:
        return _Sums((self[0] + other[0], self[1] + other[1]))


class AverageStructure(BlockAnalysis):
    """Each atom's mean position, and its rms distance from that. No series is kept.

    To remove the overall motion, give `orient` to `run`.

    Parameters
    ----------
    atoms
        A Universe or an AtomGroup.
    pbc
        Make the group whole, and take its periodic image nearest to the first frame's. With False, the
        positions are those of the file, as in CHARMM.

    Attributes
    ----------
    results.positions : numpy.ndarray
        (atoms, 3), in Å.
    results.rmsf : numpy.ndarray
        (atoms,), in Å.

    Examples
    --------
    >>> alphas = u.select_atoms("name CA")
    >>> AverageStructure(alphas).run(orient="name CA").results.positions.shape
    (5, 3)
    """

    def __init__(self, atoms: Any, *, pbc: bool = True) -> None:
        atoms = as_atoms(atoms)
        super().__init__(atoms.universe, np.array(atoms.indices), pbc=pbc)

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        group = setup.group(self._atoms)
        self._origin = setup.first_view(self._needs).positions(group)[0]
        self._group = setup.on_sites(group, self._origin)

    def _evaluate(self, view: InnerView) -> _Sums:
        points = view.moves(view.positions(self._group), self._origin)
        return _Sums((points.sum(0), np.einsum("fac,fac->a", points, points)))

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        mean, square = (total / len(joined.frames) for total in result)
        return {"positions": self._origin + mean, "rmsf": np.sqrt(np.maximum(square - (mean**2).sum(1), 0))}
