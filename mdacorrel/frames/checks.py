"""Facts held against the first few frames, which is cheap, and catches a wrong unit or step."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support.types import Array
from ..geometry.periodic import Box
from .block import Block, Source
from .facts import Facts, Unit
from .stated import Stated, restate

_DENSEST = 0.25  # atoms in an Å^3; diamond has 0.18, and a liquid in reduced units about 0.8 in a σ^3
_DENSEST_REDUCED = 10.0
_FASTEST = 500.0  # Å/ps, which hydrogen reaches at 100,000 K
_OPENMM_DEFAULT = 20.0 * np.eye(3)
_SAMPLE = 2000  # atoms
_FEWEST = 20  # atoms, for their steps to show what is usual
_WATCHED = 16  # frames in which atoms are watched as they cross a given box


def checked(source: Source, facts: Facts, stated: Stated) -> Facts:
    """The `facts` that were settled from the source's own, with what its frames add or put in doubt."""
    raw = source.facts
    unsure = raw.writer == "LAMMPS" or not raw.time.stated or bool(raw.files and not raw.velocity.stated)
    if not (unsure or facts.units or facts.box is not None or stated.timestep or raw.writer == "MDTraj"):
        return facts
    frames = np.arange(min(2, source.n_frames))
    blocks = [source.frame(frame) for frame in frames.tolist()]
    if not all(block.stamps.present.any() for block in blocks):
        return facts
    atoms = np.arange(0, source.n_atoms, 1 + source.n_atoms // _SAMPLE)
    if (raw.writer == "LAMMPS" or facts.units) and (facts.flat or _is_flat(blocks, atoms)):
        facts = replace(facts, flat=True, periodic=(*facts.periodic[:2], False))
    facts = _check_cell(blocks[0].cells[0], source.n_atoms, facts)
    if facts.box is not None and len(atoms) >= _FEWEST and not any(x.topic == "cell" for x in facts.doubts):
        facts = _check_box(source, atoms, facts, facts.box)
    if len(blocks) < 2:
        return facts
    if stated.timestep and raw.clock == "times" and (raw.time.stated or facts.units):
        facts = _check_step(blocks, facts)
    if stated.timestep and facts.units and not facts.reduced and len(atoms) >= _FEWEST:
        facts = _check_speed([restate(block, facts, source.n_atoms) for block in blocks], atoms, facts)
    if unsure and not any(doubt.topic in ("clock", "velocities") for doubt in facts.doubts):
        facts = _check_velocities([restate(block, facts, source.n_atoms) for block in blocks], atoms, facts)
    return facts


def _vectors(blocks: list[Block], name: str, atoms: Array) -> Array | None:
    if not all(block.stamps.having([name])[0] for block in blocks):
        return None
    return np.concatenate([block.fields[name].take(atoms) for block in blocks])


def _is_flat(blocks: list[Block], atoms: Array) -> bool:
    """Whether several atoms move in x and y, and all stay at one z."""
    vectors = _vectors(blocks, "positions", atoms)
    vectors = _vectors(blocks, "velocities", atoms) if vectors is None else vectors
    if vectors is None or len(atoms) < 3:
        return False
    return bool(np.ptp(vectors[..., 2]) == 0 and np.ptp(vectors[..., :2], axis=0).any(0).all())


def _check_cell(cell: Array, n_atoms: int, facts: Facts) -> Facts:
    """`cell` is that of the first frame, as the source gives it."""
    placeholder = facts.writer == "MDTraj" and np.allclose(cell, _OPENMM_DEFAULT, rtol=0, atol=1e-5)
    if facts.box is not None:
        periodic = facts.box.any(1)
        own = (cell * facts.length.size)[periodic]
        if Box.of(cell[None]) and not placeholder and not np.allclose(own, facts.box[periodic], atol=0.01):
            sentence = "The trajectory has a cell of its own, which box= replaces in every frame."
            return facts.doubting("cell", sentence, "Leave it out to use the file's.", assumed=False)
        return facts
    if placeholder:
        return facts.doubting(
            "cell",
            "The cell is taken as periodic, but it is the cube of 20 Å that MDTraj writes for an OpenMM "
            "system without a box.",
            "Give box=0 if there is none, or box=20 if it is real.",
        )
    volume = abs(np.linalg.det(cell[:2, :2]) * 2 if facts.flat else np.linalg.det(cell))
    density = n_atoms / volume / facts.length.size**3 if volume else 0.0
    if facts.reduced and facts.length.converted != 1 and density > _DENSEST_REDUCED:
        # No simulation wrote this file: a converter took σ for Å, and the reader has undone that.
        return replace(facts, length=Unit(), velocity=Unit(), force=Unit())
    if facts.writer == "LAMMPS" and not facts.reduced and density > _DENSEST and n_atoms > 8:
        sentence = f"Lengths are taken as {'Å' if facts.units is None else f'those of units {facts.units}'}, "
        sentence += "but no matter is as dense as that makes these atoms."
        return facts.doubting("atoms", sentence, 'Give units="lj", or the unit system that LAMMPS was given.')
    return facts


def _check_box(source: Source, atoms: Array, facts: Facts, cell: Array) -> Facts:
    """A given box must have room for the atoms, and be the one into which they were wrapped."""
    if source.n_atoms > _DENSEST_REDUCED * abs(np.linalg.det(cell)) > 0:
        sentence = f"The box that box= gives is far too small for {source.n_atoms} atoms."
        return facts.doubting("cell", sentence, "Give its lengths in Å, not in nm.", assumed=False)
    blocks = [source.frame(frame) for frame in range(min(_WATCHED, source.n_frames))]
    positions, box = _vectors(blocks, "positions", atoms), Box.of(cell[None])
    if positions is None or box is None or not np.isfinite(positions).all():
        return facts
    positions = positions * facts.length.size
    moves = np.diff(positions, axis=0).reshape(-1, 3)
    crossing = np.abs(moves) > np.ptp(positions, axis=(0, 1)) / 2
    longest = np.linalg.norm(moves[~crossing.any(1)], axis=1).max(initial=0)
    for axis in np.flatnonzero(crossing.any(0) & cell.any(1) & (longest > 0)):
        jumps = moves[crossing[:, axis]]
        if (left := np.median(np.linalg.norm(box.minimum_image(jumps[None])[0], axis=1))) > 1.5 * longest:
            return facts.doubting(
                "cell",
                f"The atoms were not wrapped into the box that box= gives: they jump by about "
                f"{np.median(np.abs(jumps[:, axis])):.3g} {facts.length_unit} along {'xyz'[axis]}, and "
                f"{left:.2g} {facts.length_unit} of each jump is taken for real motion.",
                "Give the box of the simulation, which must have been at constant volume.",
                assumed=False,
            )
    return facts


def _check_step(blocks: list[Block], facts: Facts) -> Facts:
    first, second = (block.stamps for block in blocks)
    steps, lapse = int(second.steps[0] - first.steps[0]), (second.times[0] - first.times[0]) * facts.time.size
    slack = 0.01 * lapse + 2e-7 * abs(second.times[0]) * facts.time.size
    if steps <= 0 or lapse <= 0 or not facts.timestep or abs(steps * facts.timestep - lapse) <= slack:
        return facts
    return facts.doubting(
        "clock",
        f"By the trajectory's own times a step lasts {lapse / steps:.4g} {facts.time_unit}, and not "
        f"{facts.timestep:.4g}.",
        "Leave out timestep= to use those.",
        assumed=False,
    )


def _check_speed(blocks: list[Block], atoms: Array, facts: Facts) -> Facts:
    """A step that was given in ps, where the unit system counts fs, makes the atoms far too fast."""
    positions = _vectors(blocks, "positions", atoms)
    lapse = float(blocks[1].stamps.times[0] - blocks[0].stamps.times[0])
    if positions is None or lapse <= 0 or not np.isfinite(positions).all():
        return facts
    moves, box = np.diff(positions, axis=0), Box.of(blocks[1].cells)
    speed = np.median(np.linalg.norm(moves if box is None else box.minimum_image(moves), axis=2)) / lapse
    if speed < _FASTEST or any(doubt.topic == "clock" for doubt in facts.doubts):
        return facts
    return facts.doubting(
        "clock",
        f"By this time step most atoms move at over {speed / 10:.0f} km/s, far faster than heat moves them.",
        f"Give timestep= as in LAMMPS' input, in the time unit of units {facts.units}.",
        assumed=False,
    )


def _check_velocities(blocks: list[Block], atoms: Array, facts: Facts) -> Facts:
    """No atom moves further than its speed allows; and while velocities persist, it moves just so far."""
    positions, velocities = (_vectors(blocks, name, atoms) for name in ("positions", "velocities"))
    lapse = facts.dt or float(blocks[1].stamps.times[0] - blocks[0].stamps.times[0])
    if positions is None or velocities is None or lapse <= 0 or not velocities.any((1, 2)).all():
        return facts
    moves, box = np.diff(positions, axis=0), Box.of(blocks[1].cells)
    moves, expected = (moves if box is None else box.minimum_image(moves))[0], velocities.mean(0) * lapse
    if not (np.isfinite(moves).all() and moves.any()):
        return facts
    ratio = float(np.sqrt(np.median((moves**2).sum(1)) / np.mean((velocities**2).sum(2))) / lapse)
    if min(_cosine(moves, expected), _cosine(*velocities)) > 0.9:
        ratio = float(np.linalg.norm(moves) / np.linalg.norm(expected))
        if 0.8 < ratio < 1.25:
            return facts
    elif ratio < 20 or (box is not None and np.abs(moves).mean() > 0.3 * box.safe_radius):
        return facts
    return facts.doubting(
        "clock",
        f"Between the first two frames the atoms move {ratio:.2g} times as far as their velocities and the "
        "clock imply.",
        "Check units=, and timestep= or dt=.",
        assumed=False,
    )


def _cosine(first: Array, second: Array) -> float:
    return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) or 1))
