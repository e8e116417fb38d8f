"""Trajectories that are in memory already."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np

from .._support.types import Array
from ..geometry.periodic import cell_vectors
from .block import FIELDS, Block, Source, Stamps, batches
from .field import Field


class MemorySource(Source):
    """The arrays of a MemoryReader, which has applied its transformations to them once and for all."""

    def __init__(self, reader: Any) -> None:
        if reader.stored_order != "fac":
            raise ValueError("The arrays are not stored frame by frame.")
        arrays = (reader.coordinate_array, reader.velocity_array, reader.force_array)
        self._arrays = {name: array for name, array in zip(FIELDS, arrays, strict=True) if array is not None}
        self._dimensions = reader.dimensions_array
        self._dt, self._time_offset = reader.dt, reader.ts.data.get("time_offset", 0)
        self.n_atoms = reader.n_atoms
        dt = float(self._dt)  # a binary fraction such as 13/128, which nobody chose
        if reader.filename and (dt * 2**14).is_integer() and not dt.is_integer() and float(f"{dt:.2e}") != dt:
            self.rounded_step = dt

    def stamps(self, frames: Array) -> Stamps:
        return Stamps.plain(frames * float(self._dt) + self._time_offset, list(self._arrays))

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        for batch in batches(frames, size):
            fields = {
                name: Field(array.reshape(-1), batch * array[0].size)
                if array.flags.c_contiguous
                else Field.of(array[batch])
                for name, array in self._arrays.items()
            }
            cells = cell_vectors(np.asarray(self._dimensions[batch]))
            yield Block(batch, self.stamps(batch), cells, fields)
