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
            np.ascontiguousarray(array).reshape(-1), np.arange(len(array)) * array[0].size, scale=scale
        )

    def __getitem__(self, rows: Array | slice) -> Field:
        return replace(self, starts=self.starts[rows])

    def scaled(self, factor: float) -> Field:
        return replace(self, scale=self.scale * factor)

    def take(self, atoms: Array) -> Array:
        """Float64 of shape (frames, *atoms.shape, 3)."""
        columns = np.ravel(atoms).astype(np.int64, copy=False) * self.atom_stride
        result = vectors.empty((len(self.starts), columns.size))
        if _compiled.enabled and (kind := _KINDS.get(self.words.dtype)) is not None:
            words, starts = self.words.view(np.uint8), np.ascontiguousarray(self.starts, np.int64)
            out = result.transpose(2, 0, 1)
            _compiled.kernels.gather(words, kind, starts, columns, self.axis_stride, self.scale, out)
        else:
            self._gather(columns, result)
        return result.reshape(len(result), *np.shape(atoms), 3)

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


class Leading:
    """The first atoms of some frames, loaded once somebody wants them, and again if more are wanted.

    ``load(count)`` gives (frames, atoms, 3), with at least the first `count` of the `n_atoms`.
    """

    def __init__(self, load: Callable[[int], Array], n_atoms: int) -> None:
        self._load, self._n_atoms = load, n_atoms
        self._loaded = np.empty((0, 0, 3), np.float32)

    def up_to(self, count: int) -> Array:
        loaded = self._loaded
        if loaded.shape[1] < count:  # with some to spare, as a formula often asks for the neighbours next
            count = max(count + count // 64 + 32, 2 * loaded.shape[1])
            self._loaded = loaded = self._load(min(count, self._n_atoms))
        return loaded


@dataclass(frozen=True, eq=False)
class LazyField:
    """Vectors that are read or decoded only when atoms are taken, and only as far as the last of those."""

    leading: Leading
    rows: Array
    scale: float = 1.0

    @classmethod
    def of(cls, load: Callable[[int], Array], n_frames: int, n_atoms: int, scale: float = 1.0) -> LazyField:
        """`load` is as for `Leading`."""
        return cls(Leading(load, n_atoms), np.arange(n_frames), scale)

    def __getitem__(self, rows: Array | slice) -> LazyField:
        return replace(self, rows=self.rows[rows])

    def scaled(self, factor: float) -> LazyField:
        return replace(self, scale=self.scale * factor)

    def take(self, atoms: Array) -> Array:
        """Float64 of shape (frames, *atoms.shape, 3)."""
        loaded = self.leading.up_to(int(np.max(atoms, initial=0)) + 1)
        return Field(loaded.reshape(-1), self.rows * loaded[0].size, scale=self.scale).take(atoms)


AnyField: TypeAlias = Field | LazyField
