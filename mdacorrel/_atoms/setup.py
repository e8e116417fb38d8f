"""What an analysis may ask about the run that is about to start."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.assumptions import assume
from .._support.constants import DEBYE_PER_E_ANGSTROM
from .._support.files import note_input
from .._support.memory import parse_size
from .._support.messages import warn
from .._support.types import Array
from .._support.unit_systems import unit_system
from ..frames.block import Block
from ..frames.opening import open_settled
from ..frames.stated import Stated
from ..frames.topologies import topology_path
from ..geometry.fit import best_rotation
from ..geometry.periodic import Box
from ..geometry.vectors import center
from .arguments import as_atoms, common_universe
from .groups import ONE_SET, Compounds, Group, sort_into, spread
from .links import LONGEST_LINK
from .paths import Room
from .reference import Reference, Snapshot, snapshot
from .topology import System
from .view import Fit, InnerView, Lens


@dataclass(frozen=True, eq=False)
class Options(Stated):
    """TRAJ's options, as `BlockAnalysis.run` describes them."""

    select: Any = None
    orient: Any = None
    orient_mass: bool = False
    reference: Any = None
    max_memory: float | str | None = None
    scratch: Any = None


class Run:
    """What all the analyses of one run share."""

    def __init__(
        self, universe: Any, options: Options, *, verbose: bool = False, assumed: Sequence[str] = ()
    ) -> None:
        self.assumed = assumed
        """The entries of the run's ledger, which grow as it goes."""
        self.system, self.options, self.reader = System(universe), options, universe.trajectory
        self.max_memory = parse_size(options.max_memory)
        self.verbose = verbose
        self.reference = snapshot(options.reference)
        self.selected = None if options.select is None else self._atoms("select", options.select)
        self.fitted: Array | None = None
        if options.orient is True:
            self.fitted = np.arange(self.system.n_atoms) if self.selected is None else self.selected
        elif options.orient is not None and options.orient is not False:
            self.fitted = self._atoms("orient", options.orient)
        if self.fitted is None and options.orient_mass:
            raise ValueError('orient_mass weights the fit, but there is none. Add orient="name CA".')
        if self.fitted is not None and len(self.fitted) < 3:
            raise ValueError(f"A fit needs at least 3 atoms, but orient has {len(self.fitted)}. Select more.")
        if options.scratch is not None and not os.path.isdir(options.scratch):
            raise FileNotFoundError(
                f"scratch={options.scratch!r} is not a folder. Create it, or leave it out."
            )
        if not getattr(self.reader, "convert_units", True):
            warn("The trajectory was loaded with convert_units=False, but its numbers are taken as Å and ps.")
        self.source = open_settled(self.reader, options, universe)
        self.facts = self.source.facts
        note_input(*filter(None, [topology_path(universe, self.facts)]), *self.facts.files)
        self.facts.rely_on("atoms")
        self.system.reduced = self.facts.reduced
        if self.facts.units is not None and self.facts.masses_in_units:
            system = unit_system(self.facts.units)
            self.system.sizes = {"masses": system.mass, "charges": system.charge}
        self.fits: dict[Any, Fit] = {}
        self.frames = np.zeros(0, dtype=np.intp)
        """Those of the analysis that is being set up."""
        self.used: set[str] = set()
        """The options that some analysis has had a use for, of those that `warn_of_unused` knows."""

    def warn_of_unused(self) -> None:
        """Once all analyses are set up: name each option that none of them has a use for."""
        for option, reason in (
            ("reference", "nothing is fitted to it or measured from it. Add orient=, or leave it out."),
            ("velocity_unit", "nothing here reads velocities. Leave it out."),
        ):
            if getattr(self.options, option) is not None and option not in self.used:
                warn(f"The {option}= of run() has no effect: {reason}")

    def _atoms(self, option: str, given: Any) -> Array:
        universe = self.system.universe
        atoms = universe.select_atoms(given) if isinstance(given, str) else as_atoms(given)
        if len(atoms) == 0:
            raise ValueError(f"{option}={given!r} is empty: it matches no atoms. Check it and the topology.")
        common_universe([universe, atoms])
        return np.array(atoms.indices)

    @property
    def reduced(self) -> bool:
        """Whether all numbers are in σ, τ, ε, m and q, which nothing converts."""
        return self.facts.reduced


class Setup:
    """Given to an analysis' ``_setup``. Atoms are arrays of their indices in the Universe."""

    def __init__(
        self, run: Run, first: Block, *, pbc: bool, atoms: Array, reference: Snapshot | int | None = None
    ) -> None:
        self._run, self._first, self._pbc, self._atoms = run, first, pbc, atoms
        self._system, self._own_reference = run.system, reference
        if run.system.frame is None and first.stamps.having(["positions"])[0]:
            run.system.frame = first
        self._width = 0  # atoms that a formula handles in each frame
        self._notes: list[str] = []

    @property
    def universe(self) -> Any:
        """The Universe. Nothing that refers to it may be kept for the formula."""
        return self._system.universe

    def keeps(self, atoms: Array) -> Array:
        """Which atoms, or rows of (members, k) tuples, ``run(select=...)`` leaves."""
        kept = self._selected(atoms)
        if not kept.any():
            what = "tuples whole" if atoms.size > len(atoms) else "atoms"
            raise ValueError(
                f"select={self._run.options.select!r} leaves none of the {len(atoms)} {what}, so the "
                "selection is empty. Widen it, or leave it out."
            )
        self._width += atoms[kept].size
        return kept

    def narrow(self, atoms: Array) -> Array:
        """The atoms, or tuples, that ``run(select=...)`` leaves."""
        return atoms[self.keeps(atoms)]

    def labels(self, atoms: Array) -> list[str]:
        """A label for each atom or tuple."""
        return self._system.labels(atoms)

    def masses(self, atoms: Array) -> Array:
        """The masses, or an error that names the atoms without one."""
        masses = self._system.masses(atoms)
        self._run.facts.rely_on("masses")
        if self._system.masses_guessed and "masses guessed from atom names" not in self._notes:
            self._notes.append("masses guessed from atom names")
        return masses

    def charges(self, atoms: Array) -> Array:
        """The charges, or an error that names the atoms without one."""
        return self._system.charges(atoms)

    def group(self, atoms: Array, whole: str | None = "together") -> Group:
        """A handle for `View.positions`.

        With `whole="molecules"` each molecule is in one piece; "together" also brings them next to each
        other; None takes the positions as the file has them, unless there is a fit.
        """
        if whole == "together":
            return self._together(atoms, self._run.fitted)
        if whole is None and self._run.fitted is None:
            return Group(atoms)
        return self._group(atoms, None, self._run.fitted)

    def _group(self, atoms: Array, sets: Array | None, fitted: Array | None) -> Group:
        if not self._pbc:
            return Group(atoms)
        self._check_bonds(atoms)
        return Group.of(self._system, atoms, Box.of(self._first.cells), sets, fitted)

    def _together(self, atoms: Array, fitted: Array | None) -> Group:
        group = self._group(atoms, ONE_SET, fitted)
        if self._pbc and self._system.doubtful[atoms].any() and self._sparing_filled(group).fills_box:
            assume(
                "The atoms have no bonds and reach across the whole box, so it is a guess which of their "
                "periodic images belong together.",
                "Load a topology with bonds, or give pbc=False if the file has them as they should be.",
            )
        return group

    def _sparing_filled(self, group: Group) -> Group:
        if group.gathering is None or self._system.structure is None:
            return group
        return group.sparing_filled(self._first.fields["positions"], Box.of(self._first.cells))

    def _check_bonds(self, atoms: Array) -> bool:
        """Warn of bonds that are far too long: the box or the topology is not that of the positions."""
        system = self._system
        lengths = system.link_lengths[: len(system.bonds)]
        if lengths.max(initial=0) <= LONGEST_LINK:
            return False
        long = lengths > max(LONGEST_LINK, 5 * np.median(lengths))
        long &= np.isin(system.molecules[system.bonds[:, 0]], system.molecules[atoms])
        # With a box, a few long ones may be restraints.
        boxless = Box.of(self._first.cells) is None
        if found := bool(long.any() and (boxless or long.mean() > 0.01)):
            bond = int(np.argmax(lengths * long))
            remedy = "Check that the topology and the box are those of this trajectory."
            if boxless:
                remedy = "The file seems to be wrapped into a periodic box that it does not state. Give box=."
            label, unit = system.labels(system.bonds[[bond]])[0], self._run.facts.length_unit
            warn(f"The bond {label} is {lengths[bond]:.3g} {unit} long. {remedy}")
        return found

    @property
    def has_reference(self) -> bool:
        """Whether the constructor or the run was given a reference."""
        return self._own_reference is not None or self._run.reference is not None

    def reference(self, group: Group) -> Array:
        """A group's (atoms, 3) positions in the constructor's reference, the run's, or the first frame.

        With a fit, the reference is fitted as the frames are.
        """
        fit, own = self._fit(), self._own_reference is not None
        reference = self._reference(own, group.atoms)
        points = reference.positions(group, None if fit is None else fit.group)
        if fit is None or not own or self._run.reference is None:
            return points
        if not reference.has(fit.group.atoms):
            assume(
                "The analysis' own reference lacks the atoms of the fit, so it is taken to be fitted to the "
                "reference of the run already.",
                "Give it a reference with all atoms, or leave out one of the two.",
            )
            return points
        fitted = reference.positions(fit.group)[None]
        middle, goal = center(fitted, fit.weights), center(fit.target[None], fit.weights)[0]
        rotation = best_rotation(fitted - middle, fit.target - goal, fit.weights)[0]
        return np.asarray((points - middle[0]) @ rotation + goal)

    def _reference(self, own: bool, wanted: Array) -> Reference:
        run = self._run
        given = self._own_reference if own else run.reference
        owners = [self._atoms, self._atoms[self._selected(self._atoms)]]
        if not own:
            run.used.add("reference")
            owners = [wanted if run.fitted is None else run.fitted, *owners]
        given = int(self._first.frames[0]) if given is None else given
        return Reference(given, self._system, run.source, owners, self._first)

    def _selected(self, atoms: Array) -> Array:
        if self._run.selected is None:
            return np.ones(len(atoms), dtype=bool)
        return np.asarray(np.isin(atoms, self._run.selected).reshape(len(atoms), -1).all(1))

    def _fit(self) -> Fit | None:
        run = self._run
        if run.fitted is None:
            return None
        own = run.reference is None and self._own_reference is not None
        key = (self._pbc, self if own else int(self._first.frames[0]))  # analyses share a fit where they can
        if key not in run.fits:
            group = self._together(run.fitted, None)
            weights = self.masses(run.fitted) if run.options.orient_mass else None
            target = self._reference(own, run.fitted).positions(group)
            run.fits[key] = Fit(self._on_sites(group, target), weights, target)
        return run.fits[key]

    def _on_sites(self, group: Group, points: Array) -> Group:
        box = Box.of(self._first.cells)
        return group.on_sites(points, box) if box and self._sparing_filled(group).fills_box else group


class InnerSetup(Setup):
    """What the package's own analyses may ask besides. Unlike `Setup`, it is free to change."""

    @property
    def run(self) -> Run:
        return self._run

    @property
    def topology(self) -> System:
        return self._system

    @property
    def first(self) -> Block:
        """The first frame that is read."""
        return self._first

    @property
    def box(self) -> Box | None:
        """That of the first frame; None without one, or without `pbc`."""
        return Box.of(self._first.cells) if self._pbc else None

    @property
    def width(self) -> int:
        """The atoms that the formula handles in each frame, so far."""
        return self._width

    def handles(self, count: int) -> None:
        """Count atoms that the formula handles besides those from `narrow`."""
        self._width += count

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._notes)

    def note(self, line: str) -> None:
        """Add a line to the history of the result."""
        self._notes.append(line.replace(" Å", f" {self._run.facts.length_unit}"))

    def selected(self, atoms: Array) -> Array:
        """Like `keeps`, but it neither counts them nor minds if none is left."""
        return self._selected(atoms)

    def sets(self, atoms: Array, starts: Array) -> Group:
        """Like `group`, with the molecules next to each other in each run of atoms from `starts` on."""
        return self._group(atoms, starts, self._run.fitted)

    def on_sites(self, group: Group, points: Array) -> Group:
        """A `group` that is compared with these positions. A crystal takes their periodic images."""
        return self._on_sites(group, points)

    def centers(
        self, atoms: Array, compound: str, *, whole: bool = True, together: bool = False
    ) -> tuple[Compounds, list[str]]:
        """The centres of mass of these atoms' compounds, and their labels.

        The molecules of each compound lie next to each other, or with `together` those of all. Along a cell
        vector that they fill there is no centre, and they stay where the file has them.
        """
        atoms, starts, labels = sort_into(self._system, atoms, compound)
        single = len(starts) == len(atoms)
        if whole and (together or not single):
            group = self._sparing_filled(self.sets(atoms, ONE_SET if together else starts))
        else:
            group = self.group(atoms, None)
        if single:
            return Compounds(group, starts, None), labels
        masses = self.masses(atoms)
        totals = spread(masses, starts)
        if not totals.all():
            raise ValueError(f"{self._system.describe(atoms[totals == 0])} have no mass. Leave them out.")
        molecules = None
        if group.gathering is not None:
            numbers = self._system.molecules[atoms]
            molecules = None if np.isin(np.flatnonzero(np.diff(numbers)) + 1, starts).all() else numbers
        return Compounds(group, starts, masses / totals, molecules), labels

    @property
    def dipole_factor(self) -> float:
        """What takes a charge times a length to Debye; 1 in reduced units."""
        return 1.0 if self._run.reduced else DEBYE_PER_E_ANGSTROM

    @property
    def pbc(self) -> bool:
        return self._pbc

    def check_bonds(self, atoms: Array) -> bool:
        """Warn if the molecules of these atoms have bonds that are far too long, and say whether they do."""
        return self._check_bonds(atoms)

    def samples(self, count: int) -> Iterator[Block]:
        """The first frame, and others with positions that are spread over the run: `count` at most."""
        yield self._first
        frames = self._run.frames
        chosen = np.unique(np.linspace(0, len(frames) - 1, min(count, len(frames))).astype(np.intp))
        for frame in frames[chosen[1:]].tolist():
            if (block := self._run.source.frame(frame)).stamps.having(["positions"])[0]:
                yield block

    def room(self) -> Room:
        """What the steps of paths are to be checked against."""
        room = Room.of(self._first, self._system, pbc=self._pbc, fitted=self._run.fitted is not None)
        return replace(room, unit=self._run.facts.length_unit)

    def lens(self, needs: tuple[str, ...]) -> Lens:
        if "velocities" in needs:
            self._run.used.add("velocity_unit")
        return Lens(self._pbc, self._fit())

    def first_view(self, needs: tuple[str, ...]) -> InnerView:
        return InnerView(self._first, self.lens(needs))
