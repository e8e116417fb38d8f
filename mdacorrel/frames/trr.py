"""TRR files in single or double precision. Each frame's header says which fields follow it."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np

from .._support.types import Array
from .block import FIELDS, Block, batches
from .file import StoredVectors
from .xdr import ANGSTROM_PER_NM, XdrSource

_BOX_BYTES, _MATRIX_BYTES, _FIELD_BYTES = 8, slice(8, 11), slice(13, 16)
_SCALES = (ANGSTROM_PER_NM, ANGSTROM_PER_NM, 1 / ANGSTROM_PER_NM)


class TrrSource(XdrSource):
    """The frames of a TRR file."""

    header_words, magic, step_word, time_word = 21, 1993, 17, 19
    holds_several = True

    def __init__(self, reader: Any) -> None:
        super().__init__(reader)
        first = self.headers(np.zeros(1, np.intp))[0]
        if first[_BOX_BYTES] == 72 or first[_FIELD_BYTES].max() == 24 * self.n_atoms:
            self.real_bytes, self.header_words = 8, 23  # the header ends with the time and lambda

    def _contents(self, headers: Array) -> tuple[Array, Array]:
        sizes = headers[:, _FIELD_BYTES].astype(np.int64)
        present, boxes = sizes == 3 * self.real_bytes * self.n_atoms, headers[:, _BOX_BYTES]
        if (~present & (sizes != 0)).any() or ((boxes != 0) & (boxes != 9 * self.real_bytes)).any():
            raise ValueError(
                f"The frames of {self.file.path} differ in precision or in their number of atoms."
            )
        return present, 4 * self.header_words + headers[:, _MATRIX_BYTES].sum(1) + sizes.sum(1)

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        for batch in batches(frames, size):
            headers = self.file.records(self.offsets[batch], 4 * self.header_words + 72).view(">i4")
            stamps = self._stamps(batch, headers)
            headers[headers[:, _BOX_BYTES] == 0, self.header_words :] = 0
            offsets = self.offsets[batch] + 4 * self.header_words + headers[:, _MATRIX_BYTES].sum(1)
            fields = {}
            for name, scale, sizes in zip(FIELDS, _SCALES, headers[:, _FIELD_BYTES].T, strict=True):
                fields[name] = StoredVectors(self.file, self.n_atoms, f">f{self.real_bytes}", scale).at(
                    offsets
                )
                offsets = offsets + sizes
            yield Block(batch, stamps, self._cells(headers[:, self.header_words :]), fields)
