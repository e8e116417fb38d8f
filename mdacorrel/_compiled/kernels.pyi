"""The functions of the extension. kernels.h has the type and the axes of each argument.

Arguments that do not fit are a TypeError, and indices outside an array an IndexError. All run without the
interpreter lock, and write their results into the arrays that they are given. `file` is a file descriptor.
"""

from .._support.types import Array

SOURCE_DIGEST: int

def read_records(file: int, offsets: Array, out: Array, /) -> int:
    """Fill each row of `out` with the bytes at its offset, and with zeros past the end of the file."""

def decode_xtc(file: int, offsets: Array, n_atoms: int, out: Array, /) -> int:
    """The first atoms of the frames at these offsets, in nm. Returns how many precede a damaged frame."""

def gather(
    words: Array, kind: int, starts: Array, columns: Array, axis_stride: int, scale: float, out: Array, /
) -> int:
    """``out[c, f, i] = scale * words[starts[f] + columns[i] + c * axis_stride]``.

    `kind` is 0 for words of float32, 1 for those of the other byte order, and 2 for float64.
    """
