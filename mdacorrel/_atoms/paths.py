"""Whether paths could be followed through the periodic boundary, judged by their steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.assumptions import assume
from .._support.messages import warn
from .._support.types import Array
from ..frames.block import Block, Source
from ..geometry.periodic import Box, path_steps
from ..geometry.strides import Strides
from .topology import System

_FEW = 8  # molecules
_RARE = 10  # times the median step: that is nearly 7 standard deviations of a random walk
_PAIRS = 4  # of neighbouring frames, in which the two ways of taking a step are compared
_NOISIER = 1.1  # the ratio of their squares from which the difference matters


@dataclass(frozen=True, eq=False)
class Room:
    """The space in which paths run, along x, y and z."""

    reaches: Array
    """The longest step that can be followed; infinite where nothing is periodic."""
    extents: Array
    """A step that is longer crosses the whole system; infinite where none is looked for."""
    pbc: bool
    unit: str = "Å"

    @classmethod
    def of(cls, first: Block, system: System, *, pbc: bool, fitted: bool) -> Room:
        box = Box.of(first.cells) if pbc else None
        reaches = np.full(3, np.inf) if box is None else box.reaches
        if fitted:  # the axes turn, and what is fitted does not jump
            return cls(np.full(3, reaches.min()), np.full(3, np.inf), pbc)
        if np.isfinite(reaches).all() or not first.stamps.having(["positions"])[0]:
            return cls(reaches, np.full(3, np.inf), pbc)
        everything = np.arange(system.n_atoms)
        extents = np.ptp(first.fields["positions"].take(everything)[0], axis=0)
        if system.count_molecules(everything) < _FEW:  # in vacuum a flip can cross a molecule's thin side
            return cls(reaches, np.full(3, 0.9 * extents.max()), pbc)
        return cls(reaches, 0.6 * extents, pbc)  # whole molecules reach beyond their box

    def check(self, strides: Strides | None, axes: Sequence[int] = (0, 1, 2)) -> None:
        """Warn if these steps, along these axes, cannot be the true ones."""
        if strides is None:
            return
        axes = list(axes)
        typical = strides.typical[: len(axes)]  # any further columns are no steps
        longest, reaches, extents = strides.longest[: len(axes)], self.reaches[axes], self.extents[axes]
        # Steps of nearly half the box show that others were longer, and were taken for shorter ones.
        if (long := longest > 0.9 * reaches).any():
            warn(
                f"Something moves {longest[long].max():.3g} {self.unit} from one frame to the next, which is "
                "nearly half the box, so its path cannot be followed. Use closer frames of one continuous "
                "run, or pbc=False if the file is unwrapped already."
            )
        jumps = np.isinf(reaches) & (longest > extents) & (longest > _RARE * typical)
        if (jumps := jumps & (typical > 0)).any():
            assume(
                f"Something jumps {longest[jumps].max():.3g} {self.unit} across the whole system from one "
                "frame to the next, as if wrapped into a periodic box, and that is taken for real motion.",
                "The file states no box there: give it with box=." if self.pbc else "Leave out pbc=False.",
            )


def check_breathing(source: Source, frames: Array, atoms: Array, *, scaled: bool) -> None:
    """Warn if steps are taken in the way that does not suit a file that was unwrapped at constant pressure.

    An engine scales each position with the box, however far outside it lies, and cpptraj does not. The wrong
    way adds the box's noise times the number of the image, so the shorter steps are the true ones.
    """
    if len(frames) < 2 or not source.quick_stamps:
        return
    rows = np.unique(np.linspace(0, len(frames) - 2, _PAIRS).astype(np.intp))
    if not np.ptp(source.cells(frames[[0, 1, -1]]), axis=0).any():
        return
    atoms, squares = atoms[:: 1 + len(atoms) // 1000], np.zeros(2)
    for row in rows[::-1].tolist():
        blocks = [source.frame(frame) for frame in frames[row : row + 2].tolist()]
        earlier, box = (Box.of(block.cells) for block in blocks)
        if box is None or earlier is None or not all(b.stamps.having(["positions"])[0] for b in blocks):
            return
        first, points = (block.fields["positions"].take(atoms) for block in blocks)
        if row == rows[-1] and not np.abs(box.fractions(points)).max() > 2:
            return
        squares += [np.square(path_steps(points, first, box, way)).sum() for way in (None, earlier)]
    taken, other = squares[::-1] if scaled else squares
    if taken > _NOISIER * other:
        remedy = "Give pbc=False." if scaled else "Leave out pbc=False and unwrap=."
        warn(
            "The file is unwrapped already and its box changes. Taken this way, the steps hold the noise of "
            f"the box, and their squares are {taken / max(other, 1e-30):.3g} times too large. {remedy}"
        )
