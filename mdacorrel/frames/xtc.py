"""XTC files, through MDAnalysis' decoder but without its Timesteps."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np
from MDAnalysis.lib.formats.libmdaxdr import XTCFile

from .._support.types import Array
from .block import Block, Field, batches
from .xdr import ANGSTROM_PER_NM, XdrSource

_BOX, _PACKED_BYTES = slice(4, 13), 22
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
        self.file.check()
        with XTCFile(self.file.path) as decoder:
            decoder.set_offsets(self.offsets)
            following = 0
            for batch in batches(frames, size):
                headers = self.headers(batch)
                stamps = self._stamps(batch, headers)
                positions = np.empty((len(batch), self.n_atoms, 3), dtype=np.float32)
                for row, frame in zip(
                    np.flatnonzero(stamps.present[:, 0]), batch[stamps.present[:, 0]].tolist(), strict=True
                ):
                    try:
                        if frame != following:
                            decoder.seek(frame)
                        decoder.read_direct_x(positions[row])
                    except (OSError, StopIteration) as error:
                        raise OSError(
                            f"Frame {frame} of {self.file.path} is damaged. Use the frames before it."
                        ) from error
                    following = frame + 1
                fields = {"positions": Field.of(positions, ANGSTROM_PER_NM)}
                yield Block(batch, stamps, self._cells(headers[:, _BOX]), fields)
