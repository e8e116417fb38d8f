"""XTC files. A frame is decoded when atoms are taken from it, and only as far as the last of those.

A solute stands before its solvent, so that skips most of a frame, on the disk too. Without the compiled
kernels, MDAnalysis' decoder gives the same numbers from whole frames.
"""

from __future__ import annotations

from collections.abc import Generator
from functools import partial

import numpy as np
from MDAnalysis.lib.formats.libmdaxdr import XTCFile

from .. import _compiled
from .._support.types import Array
from .block import Block, batches
from .field import Field, LazyField
from .xdr import ANGSTROM_PER_NM, XdrSource

_BOX, _ATOM_COUNTS, _LOW, _HIGH = slice(4, 13), [1, 13], slice(15, 18), slice(18, 21)
_PRECISION, _LEVEL, _PACKED_BYTES = 14, 21, 22
_MOST_UNPACKED = 9  # so few atoms are stored as plain floats


class XtcSource(XdrSource):
    """The frames of an XTC file."""

    header_words, magic, step_word, time_word = 23, 1995, 2, 3
    decodes = True

    def _contents(self, headers: Array) -> tuple[Array, Array]:
        present = np.tile([True, False, False], (len(headers), 1))
        if self.n_atoms <= _MOST_UNPACKED:
            return present, np.full(len(headers), 56 + 12 * self.n_atoms)
        return present, 4 * self.header_words + headers[:, _PACKED_BYTES].astype(np.int64)

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        for batch in batches(frames, size):
            headers = self.headers(batch)
            stamps = self._stamps(batch, headers)
            load = partial(self._decode, batch, stamps.present[:, 0])
            positions = LazyField.of(load, len(batch), self.n_atoms, ANGSTROM_PER_NM)
            yield Block(batch, stamps, self._cells(headers[:, _BOX]), {"positions": positions})

    def _decode(self, frames: Array, whole: Array, runs: Array) -> tuple[Array, Field]:
        """The atoms up to the end of the runs, in nm; NaN in the frames that are not `whole`."""
        wanted, count = frames[whole], runs[-1, 1] if _compiled.enabled else self.n_atoms
        decoded = np.empty((len(wanted), count, 3), np.float32)
        if _compiled.enabled:
            with self.file.open() as file:
                done = _compiled.kernels.decode_xtc(
                    file.fileno(), self.offsets[wanted], self.n_atoms, decoded
                )
        else:
            done = self._decode_by_mdanalysis(wanted, decoded)
        if done < len(wanted):
            raise self.file.damage(wanted[done])
        positions = decoded
        if not whole.all():
            positions = np.full((len(frames), count, 3), np.nan, np.float32)
            positions[whole] = decoded
        return np.array([[0, count]]), Field.of(positions)

    def _decode_by_mdanalysis(self, frames: Array, out: Array) -> int:
        """How many frames were decoded before a damaged one."""
        headers = self.headers(frames)
        sound = self._is_sound(headers)
        with XTCFile(self.file.path) as file:
            file.set_offsets(self.offsets)
            for row, frame in enumerate(frames.tolist()):
                if not sound[row]:
                    return row
                try:
                    if frame != file.tell():
                        file.seek(frame)
                    file.read_direct_x(out[row])
                except (OSError, StopIteration):
                    return row
        return len(frames)

    def _is_sound(self, headers: Array) -> Array:
        """MDAnalysis' decoder trusts these numbers, and would divide by zero or write past an array."""
        sound = (headers[:, _ATOM_COUNTS] == self.n_atoms).all(1)
        if self.n_atoms > _MOST_UNPACKED:
            sound &= (headers[:, _LOW] <= headers[:, _HIGH]).all(1) & (headers.view(">f4")[:, _PRECISION] > 0)
            sound &= (headers[:, _LEVEL] >= 9) & (headers[:, _LEVEL] <= 73)  # writers begin one past the last
            sound &= (headers[:, _PACKED_BYTES] > 0) & (headers[:, _PACKED_BYTES] <= 13 * self.n_atoms)
        return np.asarray(sound)
