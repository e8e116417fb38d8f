"""H5MD files, read through h5py in slabs of many frames."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .._support.types import Array
from .block import FIELDS, Block, Source, Stamps, batches
from .field import Field, LazyField
from .file import TrajectoryFile

_GROUPS = dict(zip(FIELDS, ("position", "velocity", "force"), strict=True))
_EDGES = "box/edges/value"


def _slab(dataset: Any, frames: Array, *rest: slice) -> Array:
    """``dataset[frames, *rest]``. HDF5 is quick with slices, and takes only rising lists."""
    steps = np.diff(frames)
    step = int(steps[0]) if len(steps) else 1
    if step > 0 and (steps == step).all():
        return np.asarray(dataset[int(frames[0]) : int(frames[-1]) + 1 : step, *rest])
    rising, back = np.unique(frames, return_inverse=True)
    return np.asarray(dataset[rising, *rest][back])


class H5mdSource(Source):
    """The frames of an H5MDReader's file, if all that it holds was sampled at the same steps."""

    def __init__(self, reader: Any) -> None:
        if reader._driver is not None:
            raise ValueError("The file is opened through a driver of the user's choice.")
        self.file, self.n_atoms = TrajectoryFile(reader.filename), reader.n_atoms
        particles, count = reader._particle_group, len(reader)
        converters = (
            reader.convert_pos_from_native,
            reader.convert_velocities_from_native,
            reader.convert_forces_from_native,
        )
        self._scales = {
            field: float(convert(1.0))
            for field, convert in zip(FIELDS, converters, strict=True)
            if _GROUPS[field] in particles
        }
        for field in self._scales:
            if particles[_GROUPS[field]]["value"].shape != (count, self.n_atoms, 3):
                raise ValueError(f"The {field} are not there for every frame and atom.")
        self._group, self.holds_several = particles.name, len(self._scales) > 1
        clock = particles[_GROUPS[next(iter(self._scales))]]
        times = clock["time"][:count]
        precision = (times[0] * 1.0).dtype  # the reader's, which depends on the version of NumPy
        times = reader.convert_time_from_native(times.astype(precision), inplace=False)
        self._times = times.astype(np.float64) + reader.ts.data.get("time_offset", 0)
        self._steps = clock["step"][:count].astype(np.int64)
        self._length = float(reader.convert_pos_from_native(1.0)) if "edges" in particles["box"] else None

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import h5py

        self.file.check()
        with h5py.File(self.file.path, "r") as file:
            yield file[self._group]

    def stamps(self, frames: Array) -> Stamps:
        present = Stamps.plain(frames, list(self._scales)).present
        return Stamps(self._times[frames], self._steps[frames], present)

    def _cells(self, frames: Array) -> Array:
        if self._length is None:
            return np.zeros((len(frames), 3, 3))
        with self._opened() as particles:
            edges = _slab(particles[_EDGES], frames).astype(np.float32) * self._length
        return (edges if edges.ndim == 3 else edges[:, None] * np.eye(3)).astype(np.float64)

    def _load(self, field: str, frames: Array, runs: Array) -> tuple[Array, Field]:
        start, stop = int(runs[0, 0]), int(runs[-1, 1])  # in one piece, as a chunk may hold all atoms
        with self._opened() as particles:
            dataset = particles[_GROUPS[field]]["value"]
            try:
                values = _slab(dataset, frames, slice(start, stop))
            except OSError:  # a chunk that cannot be unpacked, or fails its checksum
                for frame in frames.tolist():
                    try:
                        dataset[frame, start:stop]
                    except OSError as error:
                        raise self.file.damage(frame) from error
                raise
        return np.array([[start, stop]]), Field.of(values.astype(np.float32, copy=False))

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        for batch in batches(frames, size):
            fields = {
                field: LazyField.of(partial(self._load, field, batch), len(batch), self.n_atoms, scale)
                for field, scale in self._scales.items()
            }
            yield Block(batch, self.stamps(batch), self._cells(batch), fields)
