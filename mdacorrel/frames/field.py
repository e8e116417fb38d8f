"""The positions, velocities or forces of a block, of which only the wanted atoms are ever taken."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .. import _compiled
from .._support.types import Array
from ..geometry import vectors

_KINDS = {np.dtype("=f4"): 0, np.dtype("=f4").newbyteorder(): 1, np.dtype("=f8"): 2}  # as gather.c has them
_MARGIN = 32  # atoms that are loaded on either side of a wanted one
_SKIPPED = 1024  # atoms from which on it pays to leave a gap unread
_DENSE = 32  # if one atom in so many is wanted, gaps are not looked for


@dataclass(frozen=True, eq=False)
class Field:
    """Where the vectors of a block lie in a flat buffer.

    Coordinate c of atom i in frame f is ``words[starts[f] + i * atom_stride + c * axis_stride] * scale``.
    """

    words: Array
    starts: Array
    atom_stride: int = 3
    axis_stride: int = 1
    scale: float = 1.0

    @classmethod
    def of(cls, array: Array, scale: float = 1.0) -> Field:
        """From an array of shape (frames, atoms, 3)."""
        return cls(
            np.ascontiguousarray(array).reshape(-1),
            np.arange(len(array), dtype=np.int64) * array[0].size,
            scale=scale,
        )

    def __getitem__(self, rows: Array | slice) -> Field:
        return replace(self, starts=self.starts[rows])

    def scaled(self, factor: float) -> Field:
        return replace(self, scale=self.scale * factor)

    def take(self, atoms: Array, less: Array | None = None) -> Array:
        """Float64 of shape (frames, *atoms.shape, 3); less the vectors of as many other atoms, if given."""
        columns = self._columns(atoms)
        result = vectors.empty((len(self.starts), columns.size))
        if _compiled.enabled and (kind := _KINDS.get(self.words.dtype)) is not None:
            words, starts = self.words.view(np.uint8), np.ascontiguousarray(self.starts, np.int64)
            out, others = result.transpose(2, 0, 1), columns[:0] if less is None else self._columns(less)
            _compiled.kernels.gather(words, kind, starts, columns, self.axis_stride, self.scale, out, others)
        else:
            self._gather(columns, result)
            if less is not None:
                result -= self.take(np.ravel(less))
        return result.reshape(len(result), *np.shape(atoms), 3)

    def _columns(self, atoms: Array) -> Array:
        return np.ravel(atoms).astype(np.int64, copy=False) * self.atom_stride

    def _convert(self, stored: Array, out: Array) -> None:
        if self.scale == 1:
            out[...] = stored
        else:  # scaling in the file's own precision gives the very numbers that MDAnalysis does
            np.multiply(stored, float(self.scale), out=out)

    def _gather(self, columns: Array, result: Array) -> None:
        count, gaps = len(self.starts), np.diff(self.starts)
        width = max(0, int(gaps[0])) if count > 1 else 0
        # Evenly spaced frames are the rows of a matrix, and need no index of their own. The buffer may end
        # before the last row does.
        rows = count - 1 if width > 0 and (gaps == width).all() else 0
        matrix = self.words[self.starts[0] :][: rows * width].reshape(rows, width)
        step = int(columns[1] - columns[0]) if len(columns) > 1 else 0
        regular = step > 0 and (np.diff(columns) == step).all()  # as one atom of each solvent molecule is
        for axis in range(3):
            at = columns + axis * self.axis_stride
            if rows:
                wanted = matrix[:, at[0] : at[-1] + 1 : step] if regular else matrix.take(at, 1, mode="wrap")
                self._convert(wanted, result[:rows, :, axis])
            self._convert(self.words.take(self.starts[rows:, None] + at), result[rows:, :, axis])


Loader: TypeAlias = Callable[[Array], tuple[Array, Field]]
"""Given rising runs of atoms as (n, 2) starts and stops, it loads those, or runs that hold them.

It returns the runs that it loaded, and a field of their atoms one after the other.
"""


class _Loaded:
    """The atoms of some frames that have been wanted so far."""

    def __init__(self, load: Loader, n_atoms: int) -> None:
        self._load, self._n_atoms, self._margin = load, n_atoms, _MARGIN
        self._held: tuple[Array, Field] | None = None

    def find(self, atoms: Array) -> tuple[Field, Array]:
        """A field that holds these atoms, and their places in it."""
        held = self._held
        if held is None or (places := _places(held[0], atoms)) is None:
            runs = self._runs(atoms, np.zeros((0, 2), np.int64) if held is None else held[0])
            self._held = held = None  # not both in memory
            self._held = held = self._load(runs)
            self._margin *= 4  # so that many small requests lead to few loads
            places = _places(held[0], atoms)
        assert places is not None
        return held[1], places

    def _runs(self, atoms: Array, held: Array) -> Array:
        """Runs that take in the held ones, these atoms, and the neighbours that are often wanted next."""
        first, last = int(atoms.min()), int(atoms.max())
        if first < 0 or last >= self._n_atoms:
            raise IndexError(
                f"The trajectory has {self._n_atoms} atoms, and no atom {min(first, 0) or last}."
            )
        if not len(held) and last - first < _SKIPPED + _DENSE * atoms.size:
            return np.array([[max(0, first - self._margin), min(last + 1 + self._margin, self._n_atoms)]])
        starts = np.flatnonzero(np.bincount(atoms.ravel() // _MARGIN)) * _MARGIN
        runs = np.concatenate([held, np.add.outer(starts, [-self._margin, _MARGIN + self._margin])])
        starts, stops = np.sort(runs.clip(0, self._n_atoms), axis=0).T
        breaks = starts[1:] - stops[:-1] > _SKIPPED
        return np.column_stack([starts[np.append(True, breaks)], stops[np.append(breaks, True)]])


def _places(runs: Array, atoms: Array) -> Array | None:
    """Where the atoms are if only these runs are kept; None if one is in no run."""
    if atoms.min() < runs[0, 0] or atoms.max() >= runs[-1, 1]:
        return None
    if len(runs) == 1:
        return atoms - runs[0, 0] if runs[0, 0] else atoms
    run = np.searchsorted(runs[:, 0], atoms, side="right") - 1
    left_out = runs[:, 1] - np.cumsum(runs[:, 1] - runs[:, 0])
    return None if (atoms >= runs[run, 1]).any() else atoms - left_out[run]


@dataclass(frozen=True, eq=False)
class LazyField:
    """Vectors that are read or decoded only when atoms are taken, and only in the neighbourhood of those."""

    loaded: _Loaded
    rows: Array
    scale: float = 1.0

    @classmethod
    def of(cls, load: Loader, n_frames: int, n_atoms: int, scale: float = 1.0) -> LazyField:
        return cls(_Loaded(load, n_atoms), np.arange(n_frames), scale)

    def __getitem__(self, rows: Array | slice) -> LazyField:
        return replace(self, rows=self.rows[rows])

    def scaled(self, factor: float) -> LazyField:
        return replace(self, scale=self.scale * factor)

    def take(self, atoms: Array, less: Array | None = None) -> Array:
        """As `Field.take`."""
        atoms = np.asarray(atoms)
        if not atoms.size:
            return np.empty((len(self.rows), *atoms.shape, 3))
        field, places = self.loaded.find(atoms[None] if less is None else np.stack([atoms, less]))
        return field[self.rows].scaled(self.scale).take(*places)


AnyField: TypeAlias = Field | LazyField
