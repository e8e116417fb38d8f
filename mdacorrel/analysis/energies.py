"""Potential energies, and the Onsager-Machlup score."""

from __future__ import annotations

from typing import Any

import numpy as np
from MDAnalysis.core.topologyobjects import TopologyGroup, TopologyObject

from .._atoms.arguments import as_atoms
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView, require_cells, require_finite
from .._engine.job import Joined
from .._support.constants import KJ_PER_KCAL, KJ_PER_MOL_PER_KINETIC
from .._support.messages import check_choice, check_positive, warn
from .._support.types import Array
from ..geometry.vectors import dot
from .base import GroupSeries, SeriesAnalysis
from .forcefield import ForceField, as_forcefield
from .internal import Angle, Dihedral, Distance, Improper

__all__ = ["Energy", "OnsagerMachlup"]

_KINDS = {"improper": Improper, "dihedral": Dihedral, "angle": Angle, "bond": Distance}


class _WholeSystem:
    """A force field's energy or forces in the frames of a view."""

    def __init__(self, forcefield: ForceField, setup: InnerSetup, *, forces: bool) -> None:
        self._potential, self._forces = forcefield._potential(setup, forces=forces), forces
        atoms, periodic = np.arange(len(setup.universe.atoms)), self._potential.periodic
        setup.handles(len(atoms))
        setup.note(f"OpenMM on {self._potential.platform}, {'' if periodic else 'not '}periodic")
        self._group = setup.group(atoms, "molecules" if periodic else "together")

    def context(self) -> Any:
        return self._potential.context()

    def evaluate(self, context: Any, view: InnerView) -> Array:
        raw = view.unfitted()
        positions = require_finite(raw, raw.positions(self._group))
        if self._potential.periodic:
            require_cells(raw, "The force field is periodic: give the trajectory a box, or use another.")
        results = self._potential.evaluate(context, positions, raw.cells, view.frames, forces=self._forces)
        return view.turn(results) if self._forces else results


class Energy(SeriesAnalysis):
    """The potential energy in kJ/mol, computed by OpenMM: of the system, or of each of some bonded terms.

    Parameters
    ----------
    what
        A Universe, for its total energy. Or a `Bond`, `Angle`, `Dihedral` or `Improper`, which need not have
        been run, or a TopologyGroup such as ``u.angles``, for the energy of each member. With CHARMM's
        files these need parameters for their atom types, and no entry in the PSF. An angle's energy has no
        Urey-Bradley part, and a dihedral's has all its multiplicities but no CMAP or 1-4 part. From a
        System it is the sum of all its terms on just those atoms.
    forcefield
        A `ForceField`, an OpenMM ``System``, or the paths of CHARMM parameter files.
    average, pbc
        Give the mean over the members; make molecules whole and, with CHARMM's files, let them meet their
        periodic images. By default they are as in `what`, or else False and True.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> Energy(u.dihedrals, ["par_all36m_prot.prm"]).run().results.series  # doctest: +SKIP
    """

    _name, _unit, _thread_safe = "potential energy", "kJ/mol", False
    _reducible = False
    _context: Any = None

    def __init__(
        self,
        what: Any,
        forcefield: Any,
        *,
        average: bool | None = None,
        pbc: bool | None = None,
        verbose: bool = False,
    ) -> None:
        if isinstance(what, TopologyGroup | TopologyObject) and what.btype in _KINDS:
            what = _KINDS[what.btype](what)
        self._kind = next((kind for kind, form in _KINDS.items() if isinstance(what, form)), None)
        if self._kind is None:
            if isinstance(what, SeriesAnalysis):
                raise TypeError(f"A {type(what).__name__} has no energy. Give a Bond, Angle or Dihedral.")
            atoms = as_atoms(what)
            if len(atoms.unique) != len(atoms.universe.atoms):
                raise ValueError(
                    f"The total energy is that of all {len(atoms.universe.atoms)} atoms, not of "
                    f"{len(atoms)}. Give the Universe, or bonded terms such as atoms.bonds."
                )
            super().__init__(atoms.universe, atoms.indices, pbc=pbc is None or pbc, verbose=verbose)
        else:
            super().__init__(
                what._universe, what._atoms, pbc=what._pbc if pbc is None else pbc, verbose=verbose
            )
            self._name, self._average = f"{self._kind} energy", what._average if average is None else average
        self._forcefield = as_forcefield(forcefield)

    def _setup(self, setup: InnerSetup) -> None:
        forcefield: ForceField = self.__dict__.pop("_forcefield")
        if self._kind is None:
            if not setup.selected(self._atoms).all():
                warn("select does not narrow the total energy, which is that of all atoms.")
            self._potential = _WholeSystem(forcefield, setup, forces=False)
            return
        self._atoms = setup.narrow(self._atoms)
        self._members = setup.labels(self._atoms)
        self._mean_weights = np.ones(len(self._atoms)) if self._average else None
        self._terms = forcefield._terms(setup, self._kind, self._atoms)

    def _formula(self, view: InnerView) -> Array:
        if self._kind is None:
            self._context = self._context or self._potential.context()
            return self._potential.evaluate(self._context, view)
        self._context = self._context or self._terms.context()
        return self._terms.energies(self._context, view.bonds(self._terms.atoms))


class OnsagerMachlup(GroupSeries):
    r"""The cumulative Onsager-Machlup score of a path, in Å^2/ps^2, from 0 at the first frame.

    A step of duration :math:`h` scores :math:`s = \sum |\Delta r / h - F / (m \eta)|^2` over the atoms that
    have a mass :math:`m`: how far their moves :math:`\Delta r` are from overdamped drift under the forces
    :math:`F`. Compare scores only between paths of one system, length and time step.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    friction
        :math:`\eta`, in 1/ps.
    forcefield
        As for `Energy`, to compute the forces. By default they are read from the trajectory.
    forces_at
        "end" takes the forces in the later frame of each step, as CHARMM does; "start" in the earlier one,
        as an Euler integrator does.
    normalize
        Give what CORREL writes: the score of the first step, and then the cumulative scores divided by it.
    like_charmm
        Score :math:`\frac{h}{2\eta} \sum |m \eta \Delta r / h + F|^2`, in plain numbers with :math:`F` in
        kcal/(mol Å) and no conversion between the two parts.
    pbc
        Take each move as a minimum image.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> OnsagerMachlup(solute, friction=50).run().results.series.plot()
    """

    _name, _looks_back, _reducible = "Onsager-Machlup score", True, False
    _context: Any = None

    def __init__(
        self,
        atoms: Any,
        friction: float,
        *,
        forcefield: Any = None,
        forces_at: str = "end",
        normalize: bool = False,
        like_charmm: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(atoms, mass=True, pbc=pbc, verbose=verbose)
        check_choice("forces_at", forces_at, ("end", "start"))
        self._friction, self._early = check_positive("friction", friction), forces_at == "start"
        self._normalize, self._like_charmm = bool(normalize), bool(like_charmm)
        self._unit = "" if normalize or like_charmm else "Å^2/ps^2"
        self._forcefield = None if forcefield is None else as_forcefield(forcefield)
        self._needs = ("forces", "positions") if forcefield is None else ("positions",)
        self._thread_safe = forcefield is None

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        masses = setup.masses(self._atoms)
        self._group, self._drag = (
            setup.group(self._atoms[masses > 0], None),
            masses[masses > 0] * self._friction,
        )
        forcefield = self.__dict__.pop("_forcefield")
        self._potential = None if forcefield is None else _WholeSystem(forcefield, setup, forces=True)

    def _forces(self, view: InnerView) -> Array:
        if self._potential is None:
            return view.forces(self._group.atoms)
        self._context = self._context or self._potential.context()
        return self._potential.evaluate(self._context, view)[:, self._group.atoms]

    def _formula(self, view: InnerView) -> Array:
        """The step's duration is not known yet, so these are the three sums of the expanded square."""
        moves, forces = view.steps(self._group), self._forces(view)
        if self._early:
            before = forces[:1] if view.before is None else self._forces(view.before)
            forces = np.concatenate([before, forces[:-1]])
        if self._like_charmm:
            moves, drifts = moves * self._drag[:, None], -forces / KJ_PER_KCAL
        else:
            drifts = forces / (KJ_PER_MOL_PER_KINETIC * self._drag[:, None])
        return np.stack([dot(a, b).sum(1) for a, b in ((moves, moves), (moves, drifts), (drifts, drifts))], 1)

    def _join(self, values: Array, joined: Joined) -> Array:
        h, (moves, mixed, drifts) = np.diff(joined.clock.times), values[1:, :, 0].T
        if not len(h) or (h <= 0).any():
            raise ValueError(
                "A path needs at least two frames, in the order of time. Check the frames and dt=."
            )
        scores = np.maximum(moves / h**2 - 2 * mixed / h + drifts, 0)
        total = np.append(0, np.cumsum(scores * h / (2 * self._friction) if self._like_charmm else scores))
        if self._normalize:
            if total[1] == 0:
                raise ValueError(
                    "The first step scores 0, so nothing can be divided by it. Leave out normalize."
                )
            total = np.append(total[1], total[1:] / total[1])
        return total[:, None, None]
