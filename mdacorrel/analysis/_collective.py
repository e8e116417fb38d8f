"""The series of a whole sample from which its conductivity and its permittivity follow."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.groups import Compounds, sort_into
from .._atoms.setup import InnerSetup
from .._atoms.species import Species
from .._atoms.view import InnerView, require_cells
from .._engine.job import Joined
from .._support.assumptions import assume
from .._support.memory import parse_size
from .._support.types import Array
from ..geometry.vectors import center, norm, run_sums
from .base import XYZ, SeriesAnalysis
from .dipoles import centered_charges


class _Part(SeriesAnalysis):
    """A series of the whole sample, which takes the options of its owner."""

    def __init__(self, universe: Any, atoms: Array, options: dict[str, Any]) -> None:
        super().__init__(universe, atoms, pbc=options.get("pbc", True))
        self._max_memory = parse_size(options.get("max_memory"))

    def _setup(self, setup: InnerSetup) -> None:
        if setup.run.fitted is not None:
            raise ValueError("A fit turns the sample, and its dipole and current with it. Leave out orient=.")


class SampleVolume(_Part):
    _name, _unit = "volume", "Å^3"

    def _formula(self, view: InnerView) -> Array:
        cells = require_cells(view, "Give the cell with box=, or the sample's volume with volume=.")
        return np.asarray(np.abs(np.linalg.det(cells)))


class _Mixture(_Part):
    """For each species, the sum of a motion of its molecules' centres of mass, as the `frame` sees it.

    That is the centre of mass of some atoms, or the file's own frame if there are none.
    """

    _components = XYZ

    def __init__(
        self, universe: Any, species: list[Species], compound: str, frame: Array, options: dict[str, Any]
    ) -> None:
        super().__init__(universe, np.concatenate([each.atoms for each in species]), options)
        self._species, self._compound, self._frame = species, compound, frame

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        whole = "positions" in self._needs
        self._centers = [setup.centers(each.atoms, self._compound, whole=whole)[0] for each in self._species]
        self._counts = np.array([each.count for each in self._species])
        self._weights: Array | None = None
        setup.handles(len(self._atoms))
        if not len(self._frame):
            return
        masses = np.zeros(setup.topology.n_atoms)
        try:
            masses[self._frame] = setup.masses(self._frame)
        except ValueError:
            assume(
                "Some atoms have no mass, so the system's centre of mass is taken to be at rest.",
                'Give them with universe.add_TopologyAttr("masses", values).',
            )
            return
        if len(others := np.setdiff1d(np.flatnonzero(masses), self._atoms)):
            self._centers.append(setup.centers(others, "atoms")[0])
            setup.handles(len(others))
        self._weights = np.concatenate(
            [np.add.reduceat(masses[each.group.atoms], each.starts) for each in self._centers]
        )

    def _sums(self, motions: list[Array]) -> Array:
        sums = np.stack([each.sum(1) for each in motions[: len(self._counts)]], axis=1)
        if self._weights is not None:
            sums -= self._counts[:, None] * center(np.concatenate(motions, axis=1), self._weights)
        return sums


class SummedPaths(_Mixture):
    _name, _unit, _looks_back = "summed path", "Å", True

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._members = [each.name for each in self._species]

    def _formula(self, view: InnerView) -> Array:
        return self._sums([view.center_steps(each) for each in self._centers])

    def _join(self, values: Array, joined: Joined) -> Array:
        values[0] = 0
        return np.cumsum(values, axis=0, out=values)


class Current(_Mixture):
    _name, _unit, _needs = "current", "e Å/ps", ("velocities",)

    def _formula(self, view: InnerView) -> Array:
        sums = self._sums([each.sums(view.velocities(each.group.atoms)) for each in self._centers])
        return np.einsum("s,fsc->fc", [each.charge for each in self._species], sums)[:, None]


class Polarization(_Part):
    """Two members: the sum of the molecules' dipoles, and the sum of their lengths with their number."""

    _name, _unit, _components = "total dipole", "D", XYZ

    def __init__(self, universe: Any, atoms: Array, charges: Array, options: dict[str, Any]) -> None:
        super().__init__(universe, atoms, options)
        self._charges = charges

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        atoms, starts, _ = sort_into(setup.topology, self._atoms, "fragments")
        sizes = np.diff(starts, append=len(atoms))
        polar = (sizes > 1) & (np.add.reduceat(np.abs(self._charges[atoms]), starts) > 0)
        if not polar.any():
            raise ValueError(
                "None of the molecules has several atoms with charges, so none has a dipole. Load a topology "
                "with bonds and partial charges, or give those with charges=."
            )
        atoms, starts = atoms[np.repeat(polar, sizes)], np.cumsum(sizes[polar]) - sizes[polar]
        charges = centered_charges(setup, atoms, starts, True, self._charges[atoms])
        self._dipoles = Compounds(setup.group(atoms, "molecules"), starts, charges * setup.dipole_factor)
        setup.handles(len(atoms))

    def _formula(self, view: InnerView) -> Array:
        dipoles = self._dipoles.sums(view.positions(self._dipoles.group))
        lengths = np.repeat(norm(dipoles).sum(1), 3).reshape(-1, 1, 3)
        return np.concatenate([run_sums(dipoles, np.zeros(1, dtype=np.intp)), lengths], axis=1)

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        count = len(self._dipoles)
        dipole = self._series(np.ascontiguousarray(result[:, :1]), joined)
        return {"dipole": dipole, "count": count, "length": float(result[:, 1, 0].mean() / count)}
