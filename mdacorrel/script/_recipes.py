"""What ENTEr leaves for TRAJectory: the columns of a series, and how to make the analysis that fills them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.types import Array
from ..charmmio import Column


@dataclass
class Pass:
    """One TRAJectory command, as a recipe sees it."""

    universe: Any
    selection: Array
    """The atoms of its first selection."""
    velocities: bool
    referred: list[Array] = field(default_factory=list)
    """Atoms that need comparison coordinates."""
    used: list[bytes] = field(default_factory=list)
    """The atoms of each series, by which a pass that only repeats another is known."""
    imaged: bool = False
    """Whether some series takes periodic images into account."""
    timed: bool = False
    """Whether some series depends on the time between frames."""

    def atoms(self, indices: Array | None = None) -> Any:
        """These atoms in a row, by default those of the selection."""
        indices = np.ravel(self.selection if indices is None else indices)
        self.used.append(indices.tobytes())
        return self.universe.atoms[indices]

    def referring(self, indices: Array | None = None) -> Any:
        """`atoms` that are measured against the comparison set."""
        self.referred.append((atoms := self.atoms(indices)).indices)
        return atoms


@dataclass(frozen=True, eq=False)
class Recipe:
    kind: str
    build: Callable[[Pass, Column], Any] | None
    """Makes the analysis, given the first column as EDIT has left it. None for TIME and ZERO."""
    codes: Sequence[int] = (1,)
    """The secondary code of each column."""
    value: float = 0.0
    source: str = "coordinates"
    """What the trajectory must hold: "coordinates", "velocities" or "either"."""
    needs_whole: bool = True
    """Whether molecules that the periodic boundary splits would spoil it."""
    torsions: Array | None = None
    """The atoms of dihedrals whose transitions are to be reported."""
