"""Checks of tuples of atoms against the molecules that they belong to."""

from __future__ import annotations

import numpy as np

from .._support.messages import warn
from .._support.types import Array
from ..geometry.periodic import Box
from ..geometry.vectors import norm, take
from ..geometry.whole import molecule_numbers
from .setup import InnerSetup
from .topology import System

_TOUCHING = 1.6  # Å: an atom never comes closer to one of another periodic image
_FEW = 3  # tuples
_SAMPLES = 16, 4  # frames that are looked at, of a quick format and of a slow one


def _keys(pairs: Array, n_atoms: int) -> Array:
    return np.asarray(pairs.min(1) * n_atoms + pairs.max(1))


def _first_lengths(setup: InnerSetup, pairs: Array) -> Array:
    ends = [setup.first.fields["positions"].take(atoms) for atoms in pairs.T]
    return norm(ends[1] - ends[0] if setup.box is None else setup.box.minimum_image(ends[1] - ends[0]))[0]


def check_pairs(setup: InnerSetup, pairs: Array, *, selected: bool, any_distance: bool) -> None:
    """Warn if (n, 2) atoms are bonded across a box that is not there, or are `selected` out of step.

    With `any_distance`, pairs that are all unbonded may well be meant.
    """
    touching = _first_lengths(setup, pairs) < _TOUCHING
    if setup.box is None and setup.pbc:
        warned = not touching.all() and setup.check_bonds(pairs.ravel())
        if not warned and len(pairs) >= 3 and touching.mean() > 0.5:
            _check_unwrapped(setup, pairs)
    if touching.all():
        return
    if selected and len(pairs) >= 3 and len(np.unique(pairs)) == pairs.size:
        _check_step(setup.topology, pairs, any_distance)


def _check_unwrapped(setup: InnerSetup, pairs: Array) -> None:
    """Most pairs are as close as bonds. Warn if, in some frame, one lies across the whole system."""
    for block in setup.samples(_SAMPLES[1]):
        positions = block.fields["positions"]
        lengths = norm(positions.take(pairs[:, 1]) - positions.take(pairs[:, 0]))[0]
        if lengths.max() < 4 * _TOUCHING:
            continue
        extent = np.ptp(positions.take(np.arange(setup.topology.n_atoms))[0], axis=0).min()
        if lengths.max() > 0.7 * extent and not ((lengths > 2 * _TOUCHING) & (lengths < extent / 3)).any():
            warn(
                f"Most of these pairs are bonded, but in frame {block.frames[0]} the atoms "
                f"{setup.topology.labels(pairs[[lengths.argmax()]])[0]} lie across the whole system. If the "
                "file is wrapped into a periodic box that it does not state, give box=."
            )
            return


def _check_step(system: System, pairs: Array, any_distance: bool) -> None:
    """The atoms form small bonded sets, such as N-H or CH2, but the pairs cut across these."""
    bonds = system.chemical_bonds(pairs.ravel())
    wrong = ~np.isin(_keys(pairs, system.n_atoms), _keys(bonds, system.n_atoms))
    if len(bonds) < 3 or not wrong.any():
        return
    sets = molecule_numbers(bonds, system.n_atoms)
    sizes, across = np.bincount(sets)[sets[pairs]], sets[pairs[:, 0]] != sets[pairs[:, 1]]
    if not across.any() or sizes.max() > 4 or (sizes > 1).mean() < 0.7 or (sizes[across] > 1).mean() < 0.5:
        return
    apart = system.molecules[pairs[:, 0]] != system.molecules[pairs[:, 1]]
    if wrong.all() and (any_distance or apart.mean() > 0.5):
        return
    example = system.labels(pairs[across][:1])[0]
    warn(
        f"{wrong.sum()} of the {len(pairs)} pairs are not bonded, such as {example}, though their atoms have "
        "bonded partners in the selection: it seems out of step. Pair atoms by their bonds, as in "
        'find_bonds(atoms, "N", "H"), or give a list of two-atom groups if these pairs are meant.'
    )


def check_cut(system: System, tuples: Array) -> None:
    """For one selection cut into angles or torsions: warn if it starts along the bonds, and then slips."""
    if len(tuples) < 2 * _FEW or not len(system.bonds) or (np.diff(tuples.ravel()) <= 0).any():
        return
    pairs = np.column_stack([tuples[:, :-1].ravel(), tuples[:, 1:].ravel()])
    bonded = np.isin(_keys(pairs, system.n_atoms), _keys(system.bonds, system.n_atoms))
    wrong = np.count_nonzero(~bonded.reshape(len(tuples), -1), axis=1) > 0
    residues = system.universe.atoms.resindices[tuples]
    if not wrong[0] and np.count_nonzero(wrong & (residues[:, 0] != residues[:, -1])) >= _FEW:
        warn(
            f"{wrong.sum()} of the {len(tuples)} tuples do not follow the bonds, from "
            f"{system.labels(tuples[wrong][:1])[0]} on, though the first does: the selection seems out of "
            "step. Leave out the residues that lack an atom, or give a list with a group for each tuple."
        )


def check_images(setup: InnerSetup, pairs: Array) -> Array:
    """Warn if the minimum image of two atoms of one molecule is not their vector within that molecule.

    Only some frames are looked at. It returns the mask of the pairs that may yet be so in the others.
    """
    system, box = setup.topology, setup.box
    if box is None or (_first_lengths(setup, pairs) < _TOUCHING).all():
        return np.zeros(len(pairs), dtype=bool)
    molecules = system.molecules[pairs]
    spans = (np.bincount(system.molecules)[molecules[:, 0]] - 1) * system.link_lengths.max(initial=0)
    open_ = (molecules[:, 0] == molecules[:, 1]) & (spans > box.safe_radius)
    if open_.any():
        open_ &= ~np.isin(_keys(pairs, system.n_atoms), _keys(system.links, system.n_atoms))
    if open_.any():
        open_[open_] = ~system.endless(pairs[open_, 0])
    if not open_.any():
        return open_
    pairs, unit = pairs[open_], setup.run.facts.length_unit
    forest = system.forest(pairs.ravel(), box)
    for block in setup.samples(_SAMPLES[not setup.run.source.quick_stamps]):
        if (box := Box.of(block.cells)) is None:
            continue
        points = forest.make_whole(block.fields["positions"].take(forest.atoms), box)
        vectors = take(points, forest.nodes(pairs[:, 1])) - take(points, forest.nodes(pairs[:, 0]))
        lengths, shortest = norm(vectors)[0], norm(box.minimum_image(vectors))[0]
        if (lengths - shortest)[pair := int(np.argmax(lengths - shortest))] > 1e-3:
            warn_of_image(
                system.labels(pairs[[pair]])[0],
                f"are {lengths[pair]:.3g} {unit} apart within their molecule in frame {block.frames[0]}, but "
                f"the nearest periodic image is taken, at {shortest[pair]:.3g} {unit}",
            )
            return np.zeros_like(open_)
    return open_


def warn_of_image(label: str, finding: str) -> None:
    warn(f"The atoms {label} {finding}. Give whole=True to measure through the molecule.")
