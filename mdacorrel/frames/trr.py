"""Single-precision TRR files, read in place. Each frame's header says which fields follow it."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from .._support.types import Array
from .block import FIELDS, Block, Field, batches
from .xdr import ANGSTROM_PER_NM, XdrSource

_BOX_BYTES, _MATRIX_BYTES, _FIELD_BYTES = 8, slice(8, 11), slice(13, 16)
_SCALES = (ANGSTROM_PER_NM, ANGSTROM_PER_NM, 1 / ANGSTROM_PER_NM)


class TrrSource(XdrSource):
    """The frames of a TRR file."""

    header_words, magic, step_word, time_word = 21, 1993, 17, 19
    holds_several = True

    def _contents(self, headers: Array) -> tuple[Array, Array]:
        sizes = headers[:, _FIELD_BYTES].astype(np.int64)
        present = sizes == 12 * self.n_atoms
        if (~present & (sizes != 0)).any() or (headers[:, _BOX_BYTES] > 36).any():
            raise ValueError(
                f"{self.file.path} has frames in double precision, or of another number of atoms."
            )
        return present, 4 * self.header_words + headers[:, _MATRIX_BYTES].sum(1) + sizes.sum(1)

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        longest = 4 * (self.header_words + 27 + 9 * self.n_atoms)
        for batch in batches(frames, size):
            offsets = self.offsets[batch]
            words, first = self.file.words(int(offsets.min()), int(offsets.max()) + longest, ">f4")
            starts = (offsets - first) // 4
            headers = words.view(">i4").take(starts[:, None] + np.arange(self.header_words + 9), mode="clip")
            stamps = self._stamps(batch, headers)
            cells = self._cells(headers[:, self.header_words :])
            cells[headers[:, _BOX_BYTES] == 0] = 0
            starts = starts + self.header_words + headers[:, _MATRIX_BYTES].sum(1) // 4
            fields = {}
            for name, scale, sizes in zip(FIELDS, _SCALES, headers[:, _FIELD_BYTES].T, strict=True):
                fields[name] = Field(words, starts, scale=scale)
                starts = starts + sizes // 4
            yield Block(batch, stamps, cells, fields)
