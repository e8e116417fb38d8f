"""A series in temporary files: written a stretch of frames at a time, read a group of members at a time."""

from __future__ import annotations

import os
import shutil
import socket
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._support.types import Array

_PIECES = 16  # a stretch is turned round in so many pieces, so that it is never in memory twice


@contextmanager
def scratch_folder(parent: Any) -> Iterator[Path]:
    """A new folder that goes away with all in it, after an error or an interrupt too."""
    folder = Path(tempfile.mkdtemp(prefix="mdacorrel-", dir=parent)).resolve()
    try:
        yield folder
    finally:
        # Under another name, a task that is still running somewhere cannot add a file.
        shutil.rmtree(folder.rename(folder.with_suffix(".done")), ignore_errors=True)


@dataclass(frozen=True)
class Scratch:
    """File i holds `length` frames from frame i × `length` on, as float64 (members, frames, components)."""

    folder: Path
    length: int
    n_frames: int
    n_components: int

    def _path(self, start: int) -> Path:
        if not self.folder.is_dir():
            raise FileNotFoundError(
                f"The scratch folder {self.folder} cannot be seen from {socket.gethostname()}. Give "
                "run(scratch=...) a folder on a file system that all workers share."
            )
        return self.folder / str(start)

    def write(self, start: int, values: Array) -> None:
        path = self._path(start)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")  # a worker may die in mid-file
        try:
            with open(draft, "wb") as file:
                for piece in np.array_split(values, min(_PIECES, values.shape[1]), axis=1):
                    file.write(np.ascontiguousarray(piece.swapaxes(0, 1)).data)
        except OSError as error:
            raise OSError(
                f"Cannot write scratch files in {self.folder.parent}: {error.strerror}. Give "
                "run(scratch=...) another folder."
            ) from error
        os.replace(draft, path)

    def read(self, frames: range, members: range) -> Array:
        """Values of shape (frames, members, components)."""
        values = np.empty((len(members), len(frames), self.n_components))
        for start in range(frames.start - frames.start % self.length, frames.stop, self.length):
            count = min(self.length, self.n_frames - start)
            low, high = max(start, frames.start), min(start + count, frames.stop)
            size = max(1, values[:, :, 0].size // (_PIECES * count))
            with open(self._path(start), "rb") as file:
                file.seek(8 * members.start * count * self.n_components)
                for first in range(0, len(members), size):
                    piece = np.empty((min(size, len(members) - first), count, self.n_components))
                    if file.readinto(piece.data) != piece.nbytes:
                        raise OSError(f"The scratch file {file.name} has been cut short. Run again.")
                    wanted = piece[:, low - start : high - start]
                    values[first : first + size, low - frames.start : high - frames.start] = wanted
        return values.swapaxes(0, 1)
