"""What GROMACS' two formats share: frames found by MDAnalysis' offsets, in nm, with big-endian headers."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np

from .._support.types import Array
from .block import Source, Stamps
from .file import TrajectoryFile

ANGSTROM_PER_NM = 10.0


class XdrSource(Source):
    """The frames of an XTC or TRR reader's file."""

    header_words: int
    magic: int
    time_word: int
    step_word: int
    real_bytes = 4

    def __init__(self, reader: Any) -> None:
        if reader._sub is not None:
            raise ValueError("The reader holds only some of the file's atoms.")
        self.file = TrajectoryFile(reader.filename)
        self.n_atoms = reader.n_atoms
        self.offsets = np.array(reader._xdr.offsets, dtype=np.int64)
        self._dt = reader._kwargs.get("dt")
        self._time_offset = reader.ts.data.get("time_offset", 0)

    @abstractmethod
    def _contents(self, headers: Array) -> tuple[Array, Array]:
        """Which fields each frame holds, and its length in bytes."""

    def _is_damaged(self, headers: Array) -> Array:
        return np.asarray(headers[:, 0] != self.magic)

    def headers(self, frames: Array) -> Array:
        return self.file.records(self.offsets[frames], 4 * self.header_words).view(">i4")

    def stamps(self, frames: Array) -> Stamps:
        return self._stamps(frames, self.headers(frames))

    def _stamps(self, frames: Array, headers: Array) -> Stamps:
        if (damaged := self._is_damaged(headers)).any():
            raise self.file.damage(frames[np.argmax(damaged)])
        present, lengths = self._contents(headers)
        present &= (self.offsets[frames] + lengths <= self.file.size)[:, None]  # a running job cuts the last
        times = self._reals(headers[:, self.time_word :], 1)[:, 0] if self._dt is None else frames * self._dt
        steps = headers[:, self.step_word].astype(np.int64)
        return Stamps(times.astype(np.float64) + self._time_offset, steps, present)

    def _reals(self, words: Array, count: int) -> Array:
        """The numbers that each row begins with, in single precision as MDAnalysis has them."""
        return words[:, : count * self.real_bytes // 4].view(f">f{self.real_bytes}").astype(np.float32)

    def _cells(self, words: Array) -> Array:
        return (self._reals(words, 9) * ANGSTROM_PER_NM).astype(np.float64).reshape(-1, 3, 3)
