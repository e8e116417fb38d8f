"""One-call analyses: from a trajectory to a correlation function, in bounded memory."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from MDAnalysis.core.groups import Atom
from MDAnalysis.core.topologyobjects import TopologyGroup

from .._atoms.arguments import as_atoms, common_universe
from .._atoms.groups import Group
from .._atoms.setup import InnerSetup
from .._atoms.view import UNWRAPPINGS, InnerView
from .._engine.job import Joined
from .._engine.tiles import Summed
from .._support.messages import check_choice, warn_ignored
from .._support.types import Array
from ..corfun._kernels import dipolar_terms
from ..geometry.vectors import center
from ..relaxation._measured import FROM_STEPS
from ._confined import ConfinedAnalysis
from ._one_call import CorrelationAnalysis
from .base import XYZ
from .dipoles import Dipole
from .internal import Dihedral
from .vectors import PlaneNormal, Position, Vector, Velocity

__all__ = ["MSD", "CorrelationAnalysis", "DihedralACF", "DipoleACF", "RotationalACF", "VelocityACF"]

_AXES = ("xyz", "xy", "xz", "yz", "x", "y", "z")


class _Motion(CorrelationAnalysis):
    """A function of how atoms or centres of mass move. If it looks back, its rows are steps."""

    _mass = False
    _follows_plane = True
    """Whether a simulation in two dimensions has x and y alone."""

    def _weigh(self, mass: bool) -> None:
        if mass and (self._weights is not None or not self._estimator.average):
            raise ValueError(
                "mass=True weights the mean over the members: leave out weights and average=False."
            )
        self._mass = bool(mass)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        if setup.run.facts.flat and self._follows_plane and self._operands[0]._component == "xyz":
            self._operands[0]._component, self._operands[0]._components = "xy", XYZ[:2]
            self._axes = [0, 1]
            setup.note("two dimensions, x and y")
        if self._mass:
            self._weights = self._operands[0]._masses(setup)
        self._room = setup.room() if self._looks_back else None

    def _settle(self, summed: Summed, dt: float) -> None:
        if self._room is not None:
            self._room.check(summed.strides, self._operands[0]._axes)


def _axes(axes: str) -> str:
    axes = "".join(sorted(axes.lower())) if isinstance(axes, str) else axes
    check_choice("axes", axes, _AXES)
    return axes


class VelocityACF(_Motion):
    """The velocity autocorrelation function <v(t).v(t+k)>. See `CorrelationAnalysis` for further options.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    compound
        "atoms", or the centres of mass of "residues", "molecules", "fragments", "segments" or the "group".
    axes
        The components to use, such as "xy" or "z".
    mass
        Weight the mean over the members by their masses, as a vibrational density of states wants.
    from_positions
        Take (r(t+dt) - r(t)) / dt for the velocity, across the periodic boundary. This is the mean velocity
        over a step: it keeps the diffusion coefficient, and damps the power at frequency f by sinc²(π f dt),
        which `density_of_states` corrects for.

    Examples
    --------
    >>> vacf = VelocityACF(water, compound="residues").run()
    >>> vacf.results.correlation.plot()
    """

    def __init__(
        self,
        atoms: Any,
        *,
        compound: str | None = "atoms",
        axes: str = "xyz",
        mass: bool = False,
        from_positions: bool = False,
        **options: Any,
    ) -> None:
        velocity: Any = Velocity(atoms, compound=compound, component=_axes(axes))
        if from_positions:
            steps = Position(atoms, compound=compound, component=_axes(axes), unwrap=True)
            steps._name, steps._unit = velocity._name, velocity._unit
            velocity, self._lost_frames = steps, 1
        super().__init__([velocity], options)
        self._weigh(mass)
        if from_positions and self._estimator.legendre and not self._estimator.unit_vectors:
            raise ValueError("unit_vectors=False does not go with from_positions=True; leave one out.")

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        if self._looks_back:
            setup.note(FROM_STEPS)

    def _settle(self, summed: Summed, dt: float) -> None:
        super()._settle(summed, dt)
        if self._looks_back and self._estimator.legendre is None:
            summed.sums.sums /= dt**2
            summed.sums.squares /= dt**2
            summed.means = None if summed.means is None else summed.means / dt


class MSD(_Motion, ConfinedAnalysis):
    """The mean square displacement in Å^2. See `CorrelationAnalysis` for further options.

    The path is the sum of the shortest steps. So the input may be wrapped or unwrapped, skewed and at
    constant pressure, provided nothing moves half a box from one frame to the next.

    Parameters
    ----------
    atoms, compound, axes, mass
        As for `VelocityACF`.
    remove_drift
        Subtract the motion of the centre of mass: of these atoms if True, or of another group.
    within, throughout
        A `Shell` or a `Slab`. A member then counts only from the origins at which its centre is inside; with
        `throughout`, only for as long as it stays there. `Correlation.counts` has the samples at each lag.
    unwrap
        How steps are taken if the box changes. "scaled" takes them in fractions of the box, which leaves out
        the barostat's scaling. "toroidal" takes the minimum image in the later frame's box, as cpptraj does;
        that is right only for a wrapped liquid.

    Examples
    --------
    >>> msd = MSD(water, compound="residues").run()
    >>> msd.results.correlation.plot()
    >>> mc.einstein_diffusion(msd)

    References
    ----------
    For "toroidal":
    von Bülow, Bullerjahn and Hummer, J. Chem. Phys. 153, 021101 (2020), doi:10.1063/5.0008316.
    """

    _kinds, _sums_steps = ("difference",), True

    def __init__(
        self,
        atoms: Any,
        *,
        compound: str | None = "atoms",
        axes: str = "xyz",
        mass: bool = False,
        remove_drift: Any = False,
        within: Any = None,
        throughout: bool = False,
        unwrap: str = "scaled",
        **options: Any,
    ) -> None:
        check_choice("unwrap", unwrap, UNWRAPPINGS)
        super().__init__([Position(atoms, compound=compound, component=_axes(axes), unwrap=unwrap)], options)
        if unwrap != UNWRAPPINGS[0] and not self._pbc:
            warn_ignored(f"unwrap={unwrap!r}", "with pbc=False")
        self._weigh(mass)
        if self._estimator.subtract_mean:
            warn_ignored("subtract_mean", "on a displacement (a common drift needs remove_drift=)")
            self._estimator = replace(self._estimator, subtract_mean=False)
        if options.get("normalize") is True:
            warn_ignored("normalize=True", "on a mean square displacement, which starts at 0")
        self._confine(within, throughout)
        self._axes = [XYZ.index(axis) for axis in _axes(axes)]
        self._drift: Any = bool(remove_drift) if remove_drift is None or np.isscalar(remove_drift) else None
        if isinstance(remove_drift, str) or self._drift is None:
            common_universe([self._universe, group := as_atoms(remove_drift)])
            self._drift = np.array(group.indices)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        if self._drift is False:
            return
        own = self._operands[0]
        if self._drift is True and len(self._members) == 1:
            raise ValueError(
                "Without its own drift, a single member does not move. Give remove_drift a group."
            )
        centers = own._centers if self._drift is True else setup.centers(self._drift, "atoms")[0]
        self._drift = centers, np.add.reduceat(setup.masses(centers.group.atoms), centers.starts)
        setup.handles(len(centers.group.atoms))
        setup.note(f"drift of {len(centers.group.atoms)} atoms removed")

    def _evaluate(self, view: InnerView) -> Array:
        steps = super()._evaluate(view)
        if self._drift is not False:
            centers, masses = self._drift
            drift = center(view.center_steps(centers, self._operands[0]._unwrap), masses)
            steps[:, :, : len(self._axes)] -= drift[:, :, self._axes]
        return steps

    def _places(self, view: InnerView) -> Array:
        centers = self._operands[0]._centers
        return centers.sums(view.positions(centers.group))

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        axes = "".join(XYZ[axis] for axis in self._axes)
        found = super()._finish(result, joined)["correlation"]
        return {"correlation": found.rename("MSD" if axes == "xyz" else f"MSD in {axes}")}


class _DipolarTerms(Vector):
    _unit = "Å^-3"

    def _formula(self, view: InnerView) -> Array:
        return dipolar_terms(super()._formula(view))


def _directions(groups: tuple[Any, ...], normal: bool, whole: bool, dipolar: bool) -> Vector | PlaneNormal:
    size, first = len(groups), groups[0] if groups else None
    if size == 1 and isinstance(first, TopologyGroup) and len(first):
        size = first.indices.shape[1]
    elif size == 1 and isinstance(first, list | tuple) and first and not isinstance(first[0], Atom):
        size = len(as_atoms(first[0]))
    if not (normal or size == 3):
        return (_DipolarTerms if dipolar else Vector)(*groups, whole=whole)
    if dipolar:
        raise ValueError("dipolar=True is for pairs of nuclei, not for planes. Give pairs of atoms.")
    return PlaneNormal(*groups, whole=whole)


class RotationalACF(ConfinedAnalysis):
    """The reorientation <P_n(u(t).u(t+k))> of unit vectors u. See `CorrelationAnalysis` for further options.

    Parameters
    ----------
    *groups
        Pairs of atoms for the vectors a - b, or triples for the normals of their planes, in any form that
        `TupleSeries` takes.
    legendre
        The order n. None gives the plain product of the vectors as they are.
    normal
        Cut a single group into triples, and not into pairs.
    second
        A tuple of further groups, for the later vector of a cross-correlation. Fluorescence anisotropy is
        2/5 of P2 between the absorption vector and the later emission vector.
    within, throughout
        As for `MSD`.
    at
        The place in each tuple, from 0, of the atom that must be within. By default it is the tuple's middle.
    whole
        As for `Distance`: take the vectors through their molecules, as a chain's end-to-end vector needs.
    dipolar
        Give the dipolar function <P_2(u.u') / (r r')^3> of vectors of length r, as `correlate` does.

    Examples
    --------
    >>> RotationalACF(find_bonds(u, "N", "H"), n_lags=200).run().results.correlation.correlation_time()
    """

    def __init__(
        self,
        *groups: Any,
        legendre: int | None = 2,
        normal: bool = False,
        second: Any = None,
        within: Any = None,
        throughout: bool = False,
        at: int | None = None,
        whole: bool = False,
        dipolar: bool = False,
        **options: Any,
    ) -> None:
        operands = [_directions(groups, normal, whole, dipolar)]
        if second is not None:
            later = second if isinstance(second, tuple) else (second,)
            operands.append(_directions(later, normal, whole, dipolar))
            common_universe(operand._universe for operand in operands)
            if len(set(counts := [len(operand._atoms) for operand in operands])) > 1:
                raise ValueError(
                    f"There are {counts[0]} first vectors but {counts[1]} second ones. Give one for each."
                )
        super().__init__(operands, {"legendre": None if dipolar and legendre == 2 else legendre, **options})
        if dipolar:
            self._estimator = self._estimator.as_dipolar()
        self._confine(within, throughout)
        if at is not None and (within is None or at not in range(operands[0]._size)):
            raise ValueError(f"at={at!r} needs within=, and must be below {operands[0]._size}.")
        self._at = at
        if whole and not self._pbc:
            warn_ignored("whole=True", "with pbc=False")

    def _places(self, view: InnerView) -> Array:
        tuples = self._operands[0]._atoms
        points = view.positions(Group(tuples[:, self._at or 0]))
        if self._at is None:
            points += np.cumsum(view.bonds(tuples), axis=0).sum(0) / tuples.shape[1]
        return points

    def _setup(self, setup: InnerSetup) -> None:
        kept = setup.selected(np.concatenate([operand._atoms for operand in self._operands], axis=1))
        if kept.any():  # a member stays only with both its vectors
            self._operands = [operand._with_atoms(operand._atoms[kept]) for operand in self._operands]
        super()._setup(setup)


class DihedralACF(CorrelationAnalysis):
    """The function <cos(θ(t) - θ(t+k))> of torsions θ. See `CorrelationAnalysis` for further options.

    Parameters
    ----------
    *groups
        Sets of four atoms, in any form that `TupleSeries` takes.
    whole
        As for `Distance`.

    Examples
    --------
    >>> DihedralACF(trp.chi1_selection()).run().results.correlation.plot()
    """

    _kinds = ("dihedral", "product", "difference")

    def __init__(self, *groups: Any, whole: bool = False, **options: Any) -> None:
        super().__init__([Dihedral(*groups, whole=whole)], options)
        if whole and not self._pbc:
            warn_ignored("whole=True", "with pbc=False")


class DipoleACF(CorrelationAnalysis):
    """The dipole autocorrelation function <μ(t).μ(t+k)>. See `CorrelationAnalysis` for further options.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    compound
        "residues", "molecules", "fragments" or "segments". None gives the function of the total dipole: the
        sum of the molecules' dipoles, which leaves out the current of ions.
    mass
        Take a charged compound's dipole about its centre of mass. False takes its centre of geometry.

    Examples
    --------
    >>> DipoleACF(water).run().results.correlation.plot()
    """

    def __init__(
        self, atoms: Any, *, compound: str | None = "residues", mass: bool = True, **options: Any
    ) -> None:
        total = compound in (None, "group")
        dipole = Dipole(atoms, compound="fragments" if total else compound, mass=mass)
        dipole._continuous = False
        if total:
            dipole._summed, dipole._name = True, "total dipole"
        super().__init__([dipole], options)
