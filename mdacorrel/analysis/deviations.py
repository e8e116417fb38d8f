"""Deviations from a reference structure: as a whole, and along modes."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms, common_universe
from .._atoms.reference import snapshot
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._support import units
from .._support.messages import check_count, warn
from .._support.types import Array
from ..charmmio import NormalModes, read_modes
from ..fca import Modes
from ..geometry.fit import deviations, fitted_rmsd
from ..geometry.vectors import dot, norm, take
from .base import GroupSeries

__all__ = ["RMSD", "DistanceRMSD", "ModeProjection"]


class RMSD(GroupSeries):
    r"""The root-mean-square deviation in Å from a reference: :math:`\sqrt{\sum w |r - r_0|^2 / \sum w}`.

    It takes the arguments of `GroupSeries`, and:

    Parameters
    ----------
    reference
        A Universe, an AtomGroup, positions, or the number of a frame. By default the reference of `run`, or
        else the first frame that is read.
    orient
        Whether to superpose these atoms on the reference first, with the same weights (CORREL's ORIEnt). By
        default they are, unless ``run(orient=...)`` has already fitted the frame on atoms of its own choice.
        Other analyses of a `Collection` are not affected.

    Examples
    --------
    >>> RMSD(u.select_atoms("backbone"), reference=0).run().results.series.plot()
    """

    _name, _unit = "RMSD", "Å"

    def __init__(
        self,
        atoms: Any,
        reference: Any = None,
        *,
        orient: bool | None = None,
        mass: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(atoms, mass=mass, pbc=pbc, verbose=verbose)
        if not isinstance(orient, bool | np.bool_ | None):
            raise TypeError("orient is True or False here. To fit on other atoms, use run(orient=selection).")
        self._own_reference, self._orient = snapshot(reference), orient

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._origin = setup.reference(self._group)
        self._group = setup.on_sites(self._group, self._origin)
        self._orient = setup.run.fitted is None if self._orient is None else self._orient
        setup.note("after the best fit of these atoms" if self._orient else "with no fit of its own")

    def _formula(self, view: InnerView) -> Array:
        points = view.positions(self._group)
        if self._orient:
            return fitted_rmsd(points, self._origin, self._weights)
        moves = view.moves(points, self._origin)
        return np.asarray(np.sqrt(dot(moves, moves) @ self._weights / self._weights.sum()))


class DistanceRMSD(GroupSeries):
    """The root-mean-square change in Å of the distances between atoms, which needs no fit (CHARMM's DRMS).

    Parameters
    ----------
    atoms, others
        All pairs within `atoms`; or, with `others`, all pairs of two different atoms, one from each.
    reference
        As for `RMSD`.
    pbc
        Make the atoms whole across the periodic boundary.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> DistanceRMSD(u.select_atoms("name CA")).run().results.series.plot()
    """

    _name, _unit = "distance RMSD", "Å"

    def __init__(
        self,
        atoms: Any,
        others: Any = None,
        *,
        reference: Any = None,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        first = as_atoms(atoms)
        second = first if others is None else as_atoms(others)
        common_universe([first, second])
        super().__init__((first + second).asunique(sorted=False), pbc=pbc, verbose=verbose)
        self._sides, self._own_reference = (first.indices.copy(), second.indices.copy()), snapshot(reference)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        first, second = (np.isin(self._atoms, side) for side in self._sides)
        self._pairs = np.nonzero(np.triu(np.outer(first, second) | np.outer(second, first), 1))
        if not len(self._pairs[0]):
            raise ValueError("A distance needs two different atoms, and there is no such pair. Select more.")
        setup.handles(len(self._pairs[0]))
        points = setup.reference(self._group)
        self._group, self._origin = setup.on_sites(self._group, points), self._distances(points[None])

    def _distances(self, points: Array) -> Array:
        return norm(take(points, self._pairs[0]) - take(points, self._pairs[1]))

    def _formula(self, view: InnerView) -> Array:
        return np.asarray(
            np.sqrt(((self._distances(view.positions(self._group)) - self._origin) ** 2).mean(1))
        )


class ModeProjection(GroupSeries):
    r"""The projection on each mode :math:`e`: :math:`\sum \sqrt{m}\, (r - r_0) \cdot e` over the atoms.

    The frames must have the orientation of the modes, which ``run(orient=..., reference=...)`` gives them.
    Modes are used as they are, and not normalised again if `select` leaves only some of their atoms.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    modes
        For these atoms or for all of the Universe: an array of shape (modes, atoms, 3) or (modes, 3 * atoms),
        or one such mode; a finished `FCA`, the result of `full_correlation_analysis` or its ``pca``; or a
        CHARMM normal-mode file, by its path or from `charmmio.read_modes`.
    mode
        The number of a mode, from 0, or a list of them. By default every mode is a member.
    reference
        :math:`r_0`, as for `RMSD`. For FCA modes it is by default their mean.
    mass
        Whether the modes are in mass-weighted coordinates; if not, :math:`m` is 1. An array is taken to be,
        as in CORREL. FCA modes and files say so themselves, and bring their own masses.
    velocities
        Project the velocities, from which nothing is subtracted.
    pbc
        Make the group whole across the periodic boundary.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> atoms = u.select_atoms("name CA")
    >>> fca = FCA(atoms, n_modes=2).run(stop=1000)
    >>> ModeProjection(atoms, fca).run(start=1000, orient=atoms, reference=fca.results.reference)
    """

    _name = "mode projection"

    def __init__(
        self,
        atoms: Any,
        modes: Any,
        mode: Any = None,
        *,
        reference: Any = None,
        mass: bool | None = None,
        velocities: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(atoms, mass=mass is None or mass, pbc=pbc, verbose=verbose)
        modes = read_modes(modes) if isinstance(modes, str | os.PathLike) else modes
        if hasattr(modes, "results"):
            if "modes" not in modes.results:
                raise ValueError(f"The {type(modes).__name__} has no modes. Give an FCA that has been run.")
            modes = modes.results.modes
        vectors, rows = self._vectors(modes.vectors if isinstance(modes, NormalModes) else modes)
        numbers = range(len(vectors)) if mode is None else np.atleast_1d(mode).tolist()
        if max((check_count("mode", number, 0) for number in numbers), default=len(vectors)) >= len(vectors):
            raise ValueError(f"There is no mode {mode}: they are numbered from 0 to {len(vectors) - 1}.")
        self._modes = vectors[list(numbers)][:, rows]
        self._members = [f"mode {number}" for number in numbers]
        self._masses = self._average = None
        if isinstance(modes, Modes | NormalModes):
            self._mass = modes.masses is not None
            if mass is not None and bool(mass) != self._mass:
                raise ValueError(f"These modes were made with mass={self._mass}. Leave out mass=.")
            if modes.masses is not None:
                self._masses = np.broadcast_to(modes.masses, vectors.shape[1])[rows]
        if isinstance(modes, Modes):
            self._members = [modes.projections.members[number] for number in numbers]
            self._average = modes.mean.reshape(-1, 3)[rows] if reference is None else None
            self._spread = float(modes.variance.sum())
            self._were_fitted = any(
                "orient=" in line or "fitted on" in line for line in modes.projections.history
            )
        if velocities and reference is not None:
            raise ValueError("Nothing is subtracted from velocities. Leave out reference=.")
        self._own_reference = snapshot(reference)
        self._needs = ("velocities",) if velocities else ("positions",)
        self._unit = units.multiply("Å/ps" if velocities else "Å", "u" if self._mass else "", 0.5)

    def _vectors(self, modes: Any) -> tuple[Array, Array]:
        """The modes as (modes, atoms, 3), and which of their atoms are ours."""
        array = np.asarray(modes, dtype=np.float64)
        if not np.isfinite(array).all():
            raise ValueError("The modes hold numbers that are not finite. Check how they were made.")
        n_atoms = len(self._universe.atoms)
        for count, rows in ((len(self._atoms), np.arange(len(self._atoms))), (n_atoms, self._atoms)):
            if array.size and {array.shape, array.shape[1:]} & {(count, 3), (3 * count,)}:
                return array.reshape(-1, count, 3), rows
        raise ValueError(
            f"Modes of shape {array.shape} fit neither the {len(self._atoms)} atoms nor the Universe's "
            f"{n_atoms}. Give one mode in each row, as (modes, atoms, 3) or (modes, 3 * atoms)."
        )

    def _setup(self, setup: InnerSetup) -> None:
        kept = setup.keeps(self._atoms)
        self._atoms, self._modes = self._atoms[kept], self._modes[:, kept]
        if self._masses is not None:
            self._weights = self._masses[kept]
        else:
            self._weights = setup.masses(self._atoms) if self._mass else np.ones(len(self._atoms))
        self._modes = self._modes * np.sqrt(self._weights)[:, None]
        if "positions" in self._needs:
            self._group = setup.group(self._atoms)
            self._origin = setup.reference(self._group) if self._average is None else self._average[kept]
            self._group = setup.on_sites(self._group, self._origin)
            if self._average is not None:
                self._check_pose(setup.first_view(self._needs))

    def _check_pose(self, view: InnerView) -> None:
        """Warn if the frames lack the fit that the modes' data had."""
        points = view.positions(self._group)
        fitted = deviations(points, self._origin, self._weights)
        moves = view.moves(points, self._origin)
        least, actual = (float(dot(some, some)[0] @ self._weights) for some in (fitted, moves))
        if actual > max(4 * least, 25 * self._spread) or (self._were_fitted and not view.is_fitted):
            warn(
                "The frames are not fitted as the data of the modes were, so their turning and drifting may "
                "pass for motion along a mode. Give run() the same orient= and reference= as those had."
            )

    def _formula(self, view: InnerView) -> Array:
        if "velocities" in self._needs:
            moves = view.velocities(self._atoms)
        else:
            moves = view.moves(view.positions(self._group), self._origin)
        return np.asarray(moves.reshape(len(view), -1) @ self._modes.reshape(len(self._modes), -1).T)
