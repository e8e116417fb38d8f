"""Amber's NetCDF trajectories, which are files of the classic format with 64-bit offsets."""

from __future__ import annotations

import io
import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

from .._support.types import Array
from ..geometry.periodic import cell_vectors
from .block import FIELDS, Block, Source, Stamps, batches
from .file import StoredVectors, TrajectoryFile

_TYPES = {1: "i1", 2: "S1", 3: ">i2", 4: ">i4", 5: ">f4", 6: ">f8"}
_VARIABLES = dict(zip(FIELDS, ("coordinates", "velocities", "forces"), strict=True))


@dataclass(frozen=True)
class _Variable:
    """Where the values of a variable lie, whose first dimension is the frame."""

    dtype: str
    shape: tuple[int, ...]
    begin: int
    stride: int

    def offsets(self, frames: Array) -> Array:
        return self.begin + self.stride * frames.astype(np.int64)


def _variables(stream: BinaryIO) -> dict[str, _Variable]:
    """From the header: lists of dimensions, attributes and variables, each after a tag and its length."""

    def number(size: int = 4) -> int:
        if len(content := stream.read(size)) < size:
            raise ValueError("The header is cut short.")
        return int.from_bytes(content, "big")

    def entries() -> Generator[str]:
        number()
        for _ in range(number()):
            length = number()
            yield stream.read(length + -length % 4)[:length].decode()

    def skip_attributes() -> None:
        for _ in entries():
            size = np.dtype(_TYPES[number()]).itemsize * number()
            stream.seek(size + -size % 4, io.SEEK_CUR)

    if stream.read(8)[:4] != b"CDF\x02":
        raise ValueError("This is no NetCDF file with 64-bit offsets.")
    lengths = [number() for _ in entries()]  # 0 for the dimension that grows
    skip_attributes()
    found, record_bytes = {}, 0
    for name in entries():
        first, *shape = [lengths[number()] for _ in range(number())] or [1]
        skip_attributes()
        dtype, _, begin = _TYPES[number()], number(), number(8)
        size = np.dtype(dtype).itemsize * math.prod(shape)
        found[name] = _Variable(dtype, tuple(shape), begin, size if first else 0)
        record_bytes += 0 if first else size + -size % 4
    # The variables that grow are stored a frame of each in turn, and the others each in one piece.
    return {name: replace(one, stride=one.stride or record_bytes) for name, one in found.items()}


class NetcdfSource(Source):
    """The frames of an NCDFReader's file."""

    def __init__(self, reader: Any) -> None:
        self.file, self.n_atoms = TrajectoryFile(reader.filename), reader.n_atoms
        with open(self.file.path, "rb") as stream:
            self._variables = _variables(stream)
        self._factors = {name: factor for name, factor in reader.scale_factors.items() if factor is not None}
        self._factors = {
            name: factor for name, factor in self._factors.items() if not math.isclose(factor, 1)
        }
        self._time_offset, self._dt = reader.ts.data.get("time_offset", 0), reader.ts.data.get("dt")
        self._stored: dict[str, StoredVectors] = {}
        for field, name in _VARIABLES.items():
            if variable := self._variables.get(name):
                if variable.shape != (self.n_atoms, 3) or np.dtype(variable.dtype).kind != "f":
                    raise ValueError(f"The {name} are not three real numbers for each atom.")
                scale = reader.convert_forces_from_native(1.0) if field == "forces" else 1.0
                self._stored[field] = StoredVectors(
                    self.file, self.n_atoms, variable.dtype, float(scale), factor=self._factors.get(name)
                )
        self.holds_several = len(self._stored) > 1

    def _values(self, name: str, frames: Array) -> Array:
        variable = self._variables[name]
        length = np.dtype(variable.dtype).itemsize * math.prod(variable.shape)
        values = self.file.records(variable.offsets(frames), length).view(variable.dtype)
        return values * self._factors[name] if name in self._factors else values

    def stamps(self, frames: Array) -> Stamps:
        times = (
            self._values("time", frames)[:, 0] if "time" in self._variables else frames * (self._dt or 1.0)
        )
        return Stamps.plain(times.astype(np.float64) + self._time_offset, list(self._stored))

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        for batch in batches(frames, size):
            dimensions = np.zeros((len(batch), 6), np.float32)
            if "cell_lengths" in self._variables:
                dimensions[:] = np.hstack([self._values(n, batch) for n in ("cell_lengths", "cell_angles")])
            fields = {
                field: stored.at(self._variables[_VARIABLES[field]].offsets(batch))
                for field, stored in self._stored.items()
            }
            yield Block(batch, self.stamps(batch), cell_vectors(dimensions), fields)
