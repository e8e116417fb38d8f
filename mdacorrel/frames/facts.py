"""The one record of what a trajectory's file states, and of what it leaves open."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._support.assumptions import assume
from .._support.messages import warn
from .._support.types import Array

QUANTITIES = ("length", "time", "velocity", "force")


@dataclass(frozen=True)
class Unit:
    """What the numbers of a source are in."""

    size: float = 1.0
    """In Å, ps, Å/ps or kJ/(mol Å)."""
    stated: bool = True
    """If not, `size` holds only until a unit system is named."""
    converted: float = 1.0
    """What the reader has multiplied the file's own numbers by."""


OPEN = Unit(stated=False)


@dataclass(frozen=True)
class Doubt:
    """Something to be said to a run that relies on `topic`: "clock", "cell", "atoms" or a field."""

    topic: str
    sentence: str
    remedy: str
    assumed: bool = True
    """Whether it is an assumption, or only deserves a look."""


@dataclass(frozen=True, eq=False)
class Facts:
    """The defaults are those of a file that states everything, and whose reader converts it to Å and ps."""

    files: tuple[str, ...] = ()
    """Absolute paths; none for arrays and streams."""
    writer: str = ""
    """The program, if the file names it."""
    clock: Literal["times", "steps", "none"] = "times"
    """What the times of the frames come from."""
    has_steps: bool = False
    """Whether the stamps hold the integrator's step numbers."""
    placeholder: float = 1.0
    """The ps between frames that are taken if there is no clock."""
    timestep: float | None = None
    """The ps in one step, if the times are to be made from the steps."""
    time_offset: float = 0.0
    """What is added to those times."""
    dt: float | None = None
    """The ps between frames, if the frames are to be counted instead."""
    units: str | None = None
    """LAMMPS' name for the unit system."""
    masses_in_units: bool = False
    """Whether the topology's masses and charges are in that system too."""
    length: Unit = Unit()
    time: Unit = Unit()
    velocity: Unit = Unit()
    force: Unit = Unit()
    periodic: tuple[bool, ...] = (True, True, True)
    """For each cell vector."""
    flat: bool = False
    """Whether the simulation is in the xy plane."""
    cell: Literal["standard", "own", "lengths"] = "standard"
    """The cell's convention: as MDAnalysis reads it, one that its source knows, or lengths without angles."""
    angles: tuple[float, ...] | None = None
    """Those of the cell, from a topology that states them."""
    corners: Array | None = None
    """(frames, 3): the corner of the box, from which the positions count."""
    box: Array | None = None
    """(3, 3): cell vectors in place of the file's."""
    mixed: bool = False
    """Whether these are the facts of several files that keep their numbers in different ways."""
    doubts: tuple[Doubt, ...] = ()

    @classmethod
    def without_units(cls) -> Facts:
        """For bare numbers, with a clock in ps."""
        return cls(length=OPEN, velocity=OPEN, force=OPEN)

    @property
    def reduced(self) -> bool:
        return self.units == "lj"

    @property
    def time_unit(self) -> str:
        return "τ" if self.reduced else "ps"

    @property
    def length_unit(self) -> str:
        return "σ" if self.reduced else "Å"

    def doubting(self, topic: str, sentence: str, remedy: str, *, assumed: bool = True) -> Facts:
        return replace(self, doubts=(*self.doubts, Doubt(topic, sentence, remedy, assumed)))

    def rely_on(self, *topics: str) -> None:
        """Say what is in doubt about these."""
        for doubt in self.doubts:
            if doubt.topic in topics and doubt.assumed:
                assume(doubt.sentence, doubt.remedy)
            elif doubt.topic in topics:
                warn(f"{doubt.sentence} {doubt.remedy}")


def joint_facts(parts: Sequence[Facts], lengths: Sequence[int]) -> Facts:
    """Those of a chain of files with so many frames. A structure among trajectories has no say."""
    files = tuple(file for part in parts for file in part.files)
    own = [part.corners for part in parts if part.corners is not None]
    corners = np.concatenate(own) if sum(map(len, own)) == sum(lengths) else None
    pairs = zip(parts, lengths, strict=True)
    parts = [part for part, length in pairs if length > 1 or part.has_steps] or parts
    if len(systems := {part.units for part in parts} - {None}) > 1:
        raise ValueError(
            f"The files are in different units: {' and '.join(sorted(map(str, systems)))}. Run them apart."
        )
    vaguest = min(parts, key=lambda part: sum(getattr(part, name).stated for name in QUANTITIES))
    facts = replace(
        vaguest,
        files=files,
        corners=corners,
        units=systems.pop() if systems else None,
        has_steps=all(part.has_steps for part in parts),
        periodic=tuple(map(all, zip(*(part.periodic for part in parts), strict=True))),
        cell="own" if any(part.cell == "own" for part in parts) else vaguest.cell,
        mixed=len({(part.length.stated, part.velocity.stated) for part in parts}) > 1,
        doubts=tuple(dict.fromkeys(doubt for part in parts for doubt in part.doubts)),
    )
    if len({(part.clock, part.time) for part in parts}) == 1:
        return facts
    if all(part.writer == "LAMMPS" and part.has_steps for part in parts):
        return replace(facts, clock="steps")
    placeholder = next((part.placeholder for part in parts if part.clock == "none"), 1.0)
    return replace(facts, clock="none", placeholder=placeholder)
