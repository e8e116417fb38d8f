"""XTC files, through MDAnalysis' decoder but without its Timesteps.

MDAnalysis' wrapper of the decoder holds the interpreter lock. Where its library exports the C functions, we
call those, so that several threads can decode at once.
"""

from __future__ import annotations

import ctypes
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from MDAnalysis.lib.formats import libmdaxdr

from .._support.types import Array
from .block import Block, Field, batches
from .xdr import ANGSTROM_PER_NM, XdrSource

_BOX, _ATOM_COUNTS, _PACKED_BYTES = slice(4, 13), [1, 13], 22
_MOST_UNPACKED = 9  # so few atoms are stored as plain floats


@cache
def _library() -> Any:
    """The xdrfile functions within MDAnalysis, or None if they are hidden."""
    pointer, integer = ctypes.c_void_p, ctypes.c_int
    try:
        library = ctypes.CDLL(libmdaxdr.__file__)
        library.xdrfile_open.argtypes, library.xdrfile_open.restype = [ctypes.c_char_p] * 2, pointer
        library.xdrfile_close.argtypes = [pointer]
        library.xdr_seek.argtypes = [pointer, ctypes.c_int64, integer]
        library.read_xtc.argtypes = [pointer, integer, *[pointer] * 5]
    except (OSError, AttributeError):
        return None
    return library


class XtcSource(XdrSource):
    """The frames of an XTC file."""

    header_words, magic, step_word, time_word = 23, 1995, 2, 3
    decodes = True

    def _is_damaged(self, headers: Array) -> Array:
        # The decoder trusts these counts, and would write past the end of our array.
        return super()._is_damaged(headers) | (headers[:, _ATOM_COUNTS] > self.n_atoms).any(1)

    def _contents(self, headers: Array) -> tuple[Array, Array]:
        present = np.tile([True, False, False], (len(headers), 1))
        if self.n_atoms <= _MOST_UNPACKED:
            return present, np.full(len(headers), 56 + 12 * self.n_atoms)
        return present, 4 * self.header_words + headers[:, _PACKED_BYTES].astype(np.int64)

    @contextmanager
    def _decoder(self) -> Iterator[Callable[[int, bool, Array], bool]]:
        """A function that decodes a frame into an array, after a seek if told to, and says if it could."""
        self.file.check()
        if (library := _library()) is None:
            with libmdaxdr.XTCFile(self.file.path) as file:
                file.set_offsets(self.offsets)

                def wrapped(frame: int, seek: bool, out: Array) -> bool:
                    try:
                        if seek:
                            file.seek(frame)
                        file.read_direct_x(out)
                    except (OSError, StopIteration):
                        return False
                    return True

                yield wrapped
            return
        if not (handle := library.xdrfile_open(os.fsencode(self.file.path), b"r")):
            raise OSError(f"Cannot open {self.file.path}. Check that it may be read.")
        unused = (ctypes.c_float * 9)()  # takes the step, time, box and precision

        def direct(frame: int, seek: bool, out: Array) -> bool:
            if seek and library.xdr_seek(handle, int(self.offsets[frame]), os.SEEK_SET):
                return False
            return not library.read_xtc(handle, self.n_atoms, unused, unused, unused, out.ctypes.data, unused)

        try:
            yield direct
        finally:
            library.xdrfile_close(handle)

    def blocks(self, frames: Array, size: int) -> Generator[Block]:
        following = 0
        with self._decoder() as decode:
            for batch in batches(frames, size):
                headers = self.headers(batch)
                stamps = self._stamps(batch, headers)
                positions, whole = np.empty((len(batch), self.n_atoms, 3), np.float32), stamps.present[:, 0]
                for row, frame in zip(np.flatnonzero(whole).tolist(), batch[whole].tolist(), strict=True):
                    if not decode(frame, frame != following, positions[row]):
                        raise self.file.damage(frame)
                    following = frame + 1
                fields = {"positions": Field.of(positions, ANGSTROM_PER_NM)}
                yield Block(batch, stamps, self._cells(headers[:, _BOX]), fields)
