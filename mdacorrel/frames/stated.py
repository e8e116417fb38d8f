"""What the user states about a trajectory, and how that settles what its file leaves open."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.constants import PS_PER_AKMA
from .._support.messages import check_choice, check_positive
from .._support.types import Array
from .._support.unit_systems import UnitSystem, unit_system
from ..geometry.periodic import cell_dimensions, cell_vectors
from .block import Block, Source, Stamps
from .corners import moved
from .facts import QUANTITIES, Facts, Unit

_VELOCITY_UNITS = {"A/ps": 1.0, "A/fs": 1000.0, "nm/ps": 10.0, "AKMA": 1 / PS_PER_AKMA}
_NAME_SYSTEM = 'Give units="real", or "metal", "lj" or another of LAMMPS\' unit systems'


@dataclass(frozen=True, eq=False)
class Stated:
    """The options of `run` that speak of the file."""

    units: str | None = None
    timestep: float | None = None
    dt: float | None = None
    box: Any = None
    velocity_unit: str | None = None

    def __post_init__(self) -> None:
        for name in ("timestep", "dt"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_positive(name, value))
        if self.timestep and self.dt:
            raise ValueError("timestep= and dt= both set the clock. Give one of them.")
        if self.units is not None:
            unit_system(self.units)
        if self.box is not None:
            object.__setattr__(self, "box", _box_vectors(self.box))
        check_choice("velocity_unit", self.velocity_unit, (*_VELOCITY_UNITS, None))


def _box_vectors(box: Any) -> Array:
    try:
        numbers = np.array(box, dtype=np.float64)
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if numbers.size == 9 and np.isfinite(numbers).all():
        vectors = numbers.reshape(3, 3)
        if np.linalg.matrix_rank(vectors) == vectors.any(1).sum():
            return vectors
    elif numbers.size in (1, 3, 6) and numbers.ndim < 2 and (numbers >= 0).all():
        lengths = np.resize(numbers, 3)
        vectors = cell_vectors(np.append(lengths, numbers[3:] if numbers.size == 6 else [90.0] * 3)[None])[0]
        if (vectors.any(1) == (lengths > 0)).all():
            return np.asarray(vectors)
    raise ValueError(
        f"box={box!r} is no cell. Give the edge of a cube, three lengths, those and three angles in degrees, "
        "or three vectors as rows. A length of 0 is a direction that is not periodic."
    )


def settle(facts: Facts, stated: Stated, topology: Facts) -> Facts:
    """The facts with every unit and the clock decided, and a doubt for each that had to be assumed.

    The units that the `topology` states hold unless the trajectory or the user names others.
    """
    if stated.units and facts.units and stated.units != facts.units:
        raise ValueError(
            f'The trajectory states that its units are {facts.units}, so units="{stated.units}" cannot be '
            "right. Leave it out."
        )
    facts = replace(facts, doubts=(*facts.doubts, *topology.doubts))
    name = stated.units or facts.units or topology.units
    system = None if name is None else unit_system(name)
    if system is not None:
        idle = not (system.reduced or stated.timestep) and all(getattr(facts, q).stated for q in QUANTITIES)
        if idle and stated.units and topology.writer != "LAMMPS":
            sentence = f'The trajectory states its own units, so units="{name}" has no effect.'
            facts = facts.doubting("atoms", sentence, "Leave it out.", assumed=False)
        facts = replace(_in_system(facts, system), masses_in_units=topology.writer == "LAMMPS")
    if stated.velocity_unit is not None:
        if facts.reduced:
            raise ValueError("Velocities in reduced units are not converted. Leave out velocity_unit=.")
        facts = replace(facts, velocity=Unit(_VELOCITY_UNITS[stated.velocity_unit]))
    if stated.box is not None:
        kept = tuple(doubt for doubt in facts.doubts if doubt.topic != "cell")
        facts = replace(facts, box=stated.box, periodic=(True,) * 3, doubts=kept)
    elif facts.cell == "lengths" and topology.angles is not None:
        facts = replace(facts, angles=None if set(topology.angles) == {90} else topology.angles)
    elif facts.cell == "lengths":
        facts = facts.doubting(
            "cell",
            "The trajectory holds only the lengths of its cell, so the angles are taken as 90 degrees.",
            "Load it with its PRMTOP file, or give box=.",
        )
    if facts.corners is not None and not np.ptp(facts.corners, axis=0).any():
        facts = replace(facts, corners=None)
    return _with_field_doubts(_with_clock(facts, stated, system))


def _in_system(facts: Facts, system: UnitSystem) -> Facts:
    if facts.mixed:
        raise ValueError("Only some of the chained files are in LAMMPS' units. Analyse the formats apart.")
    units: dict[str, Any] = {
        name: Unit(getattr(system, name) / unit.converted, converted=unit.converted)
        for name in QUANTITIES
        if not (unit := getattr(facts, name)).stated or system.reduced
    }
    return replace(facts, units=system.name, **units)


def _with_clock(facts: Facts, stated: Stated, system: UnitSystem | None) -> Facts:
    if stated.dt or stated.timestep:
        facts = replace(facts, doubts=tuple(doubt for doubt in facts.doubts if doubt.topic != "clock"))
    if stated.dt:
        return replace(facts, dt=stated.dt, timestep=None)
    if stated.timestep:
        if not facts.has_steps:
            raise ValueError(
                "The trajectory holds no step numbers, so timestep= cannot give its times. Give the time "
                "between frames with run(dt=...)."
            )
        facts = replace(facts, timestep=stated.timestep * (1.0 if system is None else system.time))
        if system is None and facts.writer == "LAMMPS":
            sentence = (
                "The trajectory does not state its units, so the time step is taken as ps, and lengths as Å."
            )
            return facts.doubting("clock", sentence, f"{_NAME_SYSTEM}.")
        return facts
    if facts.timestep:
        return facts
    if facts.clock == "none":
        assumed = f"{facts.placeholder:.4g} {facts.time_unit}"
        return replace(facts, dt=facts.placeholder).doubting(
            "clock",
            f"The trajectory does not state the time between frames, so {assumed} is assumed.",
            "Give run(dt=...), or the integrator's step as timestep=."
            if facts.has_steps
            else "Give run(dt=...).",
        )
    if facts.clock == "steps":
        return _with_usual_step(facts, system)
    if not facts.time.stated:
        unit = "fs" if facts.time.size * facts.time.converted < 0.01 else "ps"
        return facts.doubting(
            "clock",
            f"The trajectory does not state the unit of its times, so they are taken as {unit}.",
            'Give units="real" for fs, "metal" for ps or "lj", or the ps between frames with run(dt=...).',
        )
    return facts


def _with_usual_step(facts: Facts, system: UnitSystem | None) -> Facts:
    if system is None:
        return replace(facts, timestep=1.0).doubting(
            "clock",
            "The trajectory holds step numbers, but neither times nor units, so steps of 1 ps and lengths in "
            "Å are assumed.",
            "Give units= and timestep= as in LAMMPS' input, or the ps between frames with run(dt=...).",
        )
    timestep = system.default_timestep * system.time
    return replace(facts, timestep=timestep).doubting(
        "clock",
        f"The trajectory holds step numbers but no times, so LAMMPS' default step of {timestep:g} "
        f"{facts.time_unit} is assumed.",
        f"Give timestep= as in LAMMPS' input, or the {facts.time_unit} between frames with run(dt=...).",
    )


def _with_field_doubts(facts: Facts) -> Facts:
    if not facts.files:  # arrays are in the units that MDAnalysis asks for
        return facts
    if not facts.velocity.stated:
        unit = "Å/fs" if facts.velocity.converted == 1000 else "Å/ps"
        sentence = f"The trajectory does not state its units, and its velocities are taken as {unit}."
        facts = facts.doubting("velocities", sentence, f"{_NAME_SYSTEM}; or give velocity_unit=.")
    if not facts.force.stated:
        sentence = "The trajectory does not state its units, and its forces are taken as kJ/(mol Å)."
        facts = facts.doubting("forces", sentence, f"{_NAME_SYSTEM}.")
    return facts


def restate(block: Block, facts: Facts, n_atoms: int) -> Block:
    """A block as its source gave it, in the units and the box of the settled facts."""
    sizes = {"positions": facts.length.size, "velocities": facts.velocity.size, "forces": facts.force.size}
    fields = {
        name: data if sizes[name] == 1 else data.scaled(sizes[name]) for name, data in block.fields.items()
    }
    bounds = block.cells * facts.length.size if facts.box is None else np.tile(facts.box, (len(block), 1, 1))
    if facts.angles is not None:
        bounds = cell_vectors(np.where([1, 1, 1, 0, 0, 0], cell_dimensions(bounds), [0, 0, 0, *facts.angles]))
    shifts = None
    if facts.corners is not None and "positions" in fields:
        shifts = (facts.corners.take(block.frames, 0, mode="clip") - facts.corners[0]) * facts.length.size
        if (free := shifts * np.logical_not(facts.periodic)).any():
            fields["positions"], shifts = moved(fields["positions"], n_atoms, free), shifts - free
    cells = bounds * np.array(facts.periodic)[:, None]
    return Block(block.frames, _restate_stamps(block.stamps, facts), cells, fields, bounds, shifts)


def _restate_stamps(stamps: Stamps, facts: Facts) -> Stamps:
    if facts.timestep:
        return replace(stamps, times=stamps.steps * facts.timestep + facts.time_offset)
    return replace(stamps, times=stamps.times * facts.time.size)


class Restated(Source):
    """The frames of another source, under settled facts."""

    def __init__(self, source: Source, facts: Facts) -> None:
        self._source, self.facts = source, facts
        for name in ("n_atoms", "n_frames", "quick_stamps", "decodes", "concurrent", "holds_several"):
            setattr(self, name, getattr(source, name))

    def stamps(self, frames: Array) -> Stamps:
        return _restate_stamps(self._source.stamps(frames), self.facts)

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        blocks = self._source.blocks(frames, size)
        try:
            yield from (restate(block, self.facts, self.n_atoms) for block in blocks)
        finally:
            blocks.close()

    def detached(self) -> Source:
        return Restated(self._source.detached(), self.facts)


def under(source: Source, facts: Facts) -> Source:
    """The source with these settled facts. It is only wrapped if they change its numbers."""
    scaled = any(getattr(facts, name).size != 1 for name in QUANTITIES)
    boxed = facts.angles or facts.box is not None or facts.corners is not None or not all(facts.periodic)
    if scaled or boxed or facts.timestep:
        return Restated(source, facts)
    source.facts = facts
    return source
