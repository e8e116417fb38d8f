"""A block of frames, and what every source of blocks provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.types import Array
from ..geometry.periodic import cell_dimensions, cell_vectors
from .facts import Facts
from .field import AnyField, Field

FIELDS = ("positions", "velocities", "forces")


@dataclass(frozen=True, eq=False)
class Stamps:
    """What a file says about some frames, apart from their atoms."""

    times: Array
    steps: Array
    """The integration step, or 0 where the format has none."""
    present: Array
    """(frames, 3): whether each of FIELDS is there."""

    def __getitem__(self, rows: Any) -> Stamps:
        return Stamps(self.times[rows], self.steps[rows], self.present[rows])

    @classmethod
    def join(cls, parts: Sequence[Stamps]) -> Stamps:
        return cls(
            *(np.concatenate([getattr(p, name) for p in parts]) for name in ("times", "steps", "present"))
        )

    @classmethod
    def plain(cls, times: Array, fields: Sequence[str]) -> Stamps:
        """For frames without step numbers that all hold the same fields."""
        present = np.tile([name in fields for name in FIELDS], (len(times), 1))
        return cls(np.asarray(times, dtype=np.float64), np.zeros(len(times), dtype=np.int64), present)

    def having(self, fields: Sequence[str]) -> Array:
        return np.asarray(self.present[:, [FIELDS.index(name) for name in fields]].all(1))


@dataclass(frozen=True, eq=False)
class Block:
    """Some frames, in MDAnalysis' units."""

    frames: Array
    stamps: Stamps
    cells: Array
    """(frames, 3, 3): the cell vectors as rows, in the positions' axes; zeros where it is not periodic."""
    fields: Mapping[str, AnyField]
    bounds: Array | None = None
    """Like `cells`, with the sides of the box that are not periodic too, if there are any."""
    corners: Array | None = None
    """(frames, 3): how far the corner of the box has moved, if the positions count from it."""
    cache: dict[Any, Any] = field(default_factory=dict, init=False)
    """For what several analyses of one block share, such as a fit."""

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, rows: Array | slice) -> Block:
        fields = {name: data[rows] for name, data in self.fields.items()}
        bounds = None if self.bounds is None else self.bounds[rows]
        corners = None if self.corners is None else self.corners[rows]
        return Block(self.frames[rows], self.stamps[rows], self.cells[rows], fields, bounds, corners)

    @classmethod
    def of_positions(cls, positions: Array, dimensions: Array | None = None) -> Block:
        """One frame, from (atoms, 3) positions."""
        cells = np.zeros((1, 3, 3)) if dimensions is None else cell_vectors(np.asarray(dimensions)[None])
        stamps = Stamps.plain(np.zeros(1), ["positions"])
        return cls(np.zeros(1, dtype=np.intp), stamps, cells, {"positions": Field.of(positions[None])})


class Source(ABC):
    """Gives any frames of one trajectory, in blocks. After `detached`, it can go to another process."""

    n_atoms: int
    n_frames: int
    facts = Facts()
    """What its numbers mean. `opening` sets them."""
    own_clock = False
    """Whether it knows the times better than MDAnalysis' reader."""
    quick_stamps = True
    """Whether `stamps` costs much less than reading the frames."""
    decodes = False
    """Whether taking a few atoms costs as much as taking all."""
    concurrent = True
    """Whether several threads may ask for blocks at once."""
    holds_several = False
    """Whether a frame may hold velocities and forces besides positions."""

    @property
    def assumed_dt(self) -> float | None:
        """The ps between frames, or steps, that are taken if the file has no times."""
        return None if self.facts.clock == "times" else self.facts.placeholder

    @abstractmethod
    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        """The frames in the order given, at most `size` in a block."""

    @abstractmethod
    def stamps(self, frames: Array) -> Stamps:
        """The stamps of these frames."""

    def cells(self, frames: Array) -> Array:
        """The cells of these frames. A source whose facts say that they are its own gives them quickly."""
        return np.concatenate([block.cells for block in self.blocks(frames, 1 + 1_000_000 // self.n_atoms)])

    def misread_cells(self, frames: Array) -> Array:
        """What MDAnalysis' reader may make of those cells."""
        return cell_vectors(cell_dimensions(self.cells(frames)))

    def detached(self) -> Source:
        """A source that shares no open file with the user's Universe."""
        return self

    def frame(self, index: int) -> Block:
        (block,) = self.blocks(np.array([index]), 1)
        return block


def true_cells(shown: Array, true: Array, misread: Array) -> Array:
    """The `true` cells where a reader has `shown` what it makes of them, and not a box that the user set."""
    readings = (misread, cell_vectors(cell_dimensions(true)))
    slack = 1e-4 * np.abs(true).max((1, 2))
    own = np.any([np.abs(shown - cells).max((1, 2)) <= slack for cells in readings], axis=0)
    return np.where(own[:, None, None], true, shown)


def batches(frames: Array, size: int) -> Iterator[Array]:
    """In 64 bits, as offsets are computed from them: NumPy 1 has 32-bit integers on Windows."""
    return (frames[start : start + size].astype(np.int64) for start in range(0, len(frames), size))
