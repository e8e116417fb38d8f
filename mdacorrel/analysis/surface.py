"""The solvent-accessible surface, from FreeSASA."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms, common_universe
from .._atoms.elements import VIRTUAL_SITES
from .._atoms.groups import Group, check_compound, sort_into
from .._atoms.setup import InnerSetup
from .._atoms.topology import System
from .._atoms.view import InnerView, require_finite
from .._support.messages import check_count, require
from .._support.types import Array
from ..geometry.neighbours import close_pairs, neighbourhood
from ..geometry.whole import molecule_numbers
from .base import SeriesAnalysis
from .forcefield import as_forcefield

__all__ = ["SurfaceArea"]

_SAME_SPOT = 1e-3  # Å


def _freesasa() -> Any:
    return require("freesasa", "surface", "SurfaceArea")


def _elements(system: System, atoms: Array) -> list[str]:
    """The symbols in capitals, guessed from the names where the topology has none; "" for a virtual site."""
    from MDAnalysis.guesser.default_guesser import DefaultGuesser
    from MDAnalysis.guesser.tables import vdwradii

    def column(name: str) -> list[str]:
        values = system.column(name, atoms)
        return [""] * len(atoms) if values is None else [str(value).upper() for value in values]

    def guess(name: str, is_ion: bool) -> str:
        if is_ion and name.strip("+-12") in vdwradii:  # CA is calcium if it is a residue on its own
            return name.strip("+-12")
        if name.startswith(VIRTUAL_SITES) and name not in vdwradii:
            return ""
        return str(DefaultGuesser(None).guess_atom_element(name)) if name else "?"

    residues = system.universe.atoms.resindices
    keys = list(zip(column("names"), (np.bincount(residues)[residues[atoms]] == 1).tolist(), strict=True))
    guesses = {key: guess(*key) for key in set(keys)}
    return [stated or guesses[key] for stated, key in zip(column("elements"), keys, strict=True)]


def _by_label(system: System, atoms: Array, table: Mapping[str, float], columns: tuple[str, ...]) -> Array:
    """Each atom's entry under its label in the first of these columns that has one, or else its element."""
    known = {"": 0.0} | {str(label).upper(): radius for label, radius in table.items()}
    radii = np.array([known.get(element, np.nan) for element in _elements(system, atoms)])
    for name in reversed(columns):
        if (labels := system.column(name, atoms)) is not None:
            radii = np.array([table.get(*pair) for pair in zip(labels, radii, strict=True)])
    return radii


def _coincident(points: Array, radii: Array) -> tuple[Array, Array]:
    """For each atom, the largest on its spot, and its share of that one's area. Equal atoms share equally."""
    pairs, _ = close_pairs(points, None, _SAME_SPOT)
    if not len(pairs):
        return np.arange(len(points)), np.ones(len(points))
    spots = molecule_numbers(pairs, len(points))
    order = np.lexsort((-radii, spots))
    shown = order[np.searchsorted(spots[order], spots)]
    outermost = radii == radii[shown]
    return shown, outermost / np.bincount(spots, outermost)[spots]


class SurfaceArea(SeriesAnalysis):
    """The solvent-accessible surface area in Å^2, by Lee and Richards' slices (``surface`` extra).

    Parameters
    ----------
    atoms
        The atoms whose area is wanted: an AtomGroup, or a Universe for all.
    context
        Other atoms that may cover them. By default those of ``run(select=...)``, if it is given.
    probe
        The radius of the solvent in Å. CHARMM's default is 1.6.
    radii
        In Å: one number; an array for all atoms of the Universe, or for `atoms` if there is no context; or a
        dict by atom name, type or element. An atom of radius 0 is not there. By default they come from
        `forcefield`, or else the topology (PQR), or else MDAnalysis' table of van der Waals radii by element.
    forcefield
        As for `Energy`, to take the radii as half the distance of the Lennard-Jones minimum.
    contact
        Give the part of the atoms' own surface that the probe touches: each atom's accessible area times
        ``(radius / (radius + probe))**2``.
    compound
        None for the total; or "atoms", "residues", "molecules", "fragments" or "segments" for a member each.
    n_slices
        Slices through each atom. The time is proportional to it; 100 give a protein's area to about 0.01 %.
    like_charmm
        Only the `context` is there: those of `atoms` that are not in it have no area, and cover nothing.
    pbc
        Let periodic images cover the atoms too, so that molecules need not be whole.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> SurfaceArea(trp.atoms, context=u.atoms).run(step=100).results.series.mean()  # doctest: +SKIP
    """

    _name, _unit, _thread_safe = "accessible surface area", "Å^2", False

    def __init__(
        self,
        atoms: Any,
        *,
        context: Any = None,
        probe: float = 1.4,
        radii: Any = None,
        forcefield: Any = None,
        contact: bool = False,
        compound: str | None = None,
        n_slices: int = 100,
        like_charmm: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        _freesasa()
        atoms = as_atoms(atoms)
        super().__init__(atoms.universe, np.array(atoms.indices), pbc=pbc, verbose=verbose)
        self._context = None
        if context is not None:
            common_universe([atoms, as_atoms(context)])
            self._context = np.array(as_atoms(context).indices)
        if not (np.ndim(probe) == 0 and 0 <= probe < np.inf):
            raise ValueError(f"probe must be a radius of at least 0 Å, not {probe!r}.")
        if radii is not None and forcefield is not None:
            raise ValueError("Both radii and forcefield give the radii. Leave out one.")
        self._given: Any = dict(radii) if isinstance(radii, Mapping) else self._spread(radii)
        self._forcefield = None if forcefield is None else as_forcefield(forcefield)
        self._probe, self._n_slices = float(probe), check_count("n_slices", n_slices)
        self._compound, self._contact, self._like_charmm = check_compound(compound), contact, like_charmm
        self._name = "contact surface area" if contact else self._name

    def _spread(self, radii: Any) -> Array | None:
        """An array or a number as a radius for each atom of the Universe, NaN where there is none."""
        if radii is None:
            return None
        given, everyone = np.asarray(radii, dtype=np.float64), np.full(len(self._universe.atoms), np.nan)
        if given.shape not in ((), everyone.shape, self._atoms.shape):
            raise ValueError(
                f"radii has the shape {given.shape}. Give one for each of the {len(self._atoms)} atoms, or "
                f"of the Universe's {len(everyone)}."
            )
        everyone[self._atoms if given.shape == self._atoms.shape else slice(None)] = given
        return everyone

    def _find_radii(self, setup: InnerSetup, atoms: Array) -> Array:
        system, forcefield = setup.topology, self.__dict__.pop("_forcefield")
        if forcefield is not None:
            radii, source = forcefield._radii(setup, atoms), "of the force field"
        elif isinstance(self._given, dict):
            radii, source = _by_label(system, atoms, self._given, ("names", "types")), "as given"
        elif self._given is not None:
            radii, source = self._given[atoms], "as given"
        elif setup.run.reduced:
            raise ValueError("In reduced units there are no radii to look up. Give radii= and probe= in σ.")
        elif (radii := system.column("radii", atoms)) is not None:
            source = "of the topology"
        else:
            from MDAnalysis.guesser.tables import vdwradii

            radii, source = _by_label(system, atoms, vdwradii, ()), "by element"
        if (missing := ~((radii >= 0) & (radii < np.inf))).any():
            raise ValueError(
                f"There is no radius {source} for {system.describe(atoms[missing])}. Give radii= of at "
                "least 0 for all the atoms and their context, or forcefield=."
            )
        setup.note(f"radii {source}, probe {self._probe:g} {'σ' if setup.run.reduced else 'Å'}")
        return np.asarray(radii, dtype=np.float64)

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        atoms, self._starts, self._members = sort_into(setup.topology, self._atoms, self._compound)
        present = setup.run.selected if self._context is None else self._context
        present = atoms if present is None else present[setup.selected(present)]
        present = np.unique(present) if self._like_charmm else np.union1d(present, atoms)
        radii = self._find_radii(setup, present)
        present, radii = present[radii > 0], radii[radii > 0]
        wanted = np.isin(present, atoms)
        order = np.argsort(~wanted, kind="stable")
        self._group, self._radii, self._count = Group(present[order]), radii[order], int(wanted.sum())
        self._rows = np.where(np.isin(atoms, present), np.searchsorted(present[wanted], atoms), self._count)
        setup.handles(len(present))

    def _formula(self, view: InnerView) -> Array:
        freesasa, view, count = _freesasa(), view.unfitted(), self._count
        settings = freesasa.Parameters({"probe-radius": self._probe, "n-slices": self._n_slices})
        areas = np.zeros((len(view), count + 1))  # the last is that of atoms that are not there
        for frame, points in enumerate(require_finite(view, view.positions(self._group)) if count else ()):
            cell = None if view.box is None else view.box.vectors[frame]
            points, sources = neighbourhood(points, count, cell, 2 * (self._radii.max() + self._probe))
            radii = self._radii[sources]
            shown, shares = _coincident(points, radii)
            kept, places = np.unique(shown, return_inverse=True)
            result = freesasa.calcCoord(points[kept].ravel().tolist(), radii[kept].tolist(), settings)
            areas[frame, :count] = [result.atomArea(atom) for atom in places[:count].tolist()] * shares[
                :count
            ]
        if self._contact:
            areas[:, :count] *= (self._radii[:count] / (self._radii[:count] + self._probe)) ** 2
        return np.add.reduceat(areas[:, self._rows], self._starts, axis=1)
