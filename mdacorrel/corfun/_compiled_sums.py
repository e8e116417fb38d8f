"""The commonest autocorrelations through the compiled FFT, which takes eight members at a time.

It gives the S(k) of `_kernels.fft_sums`, from the series as it is stored: (frames, members, components).
"""

from functools import lru_cache

import numpy as np

from .. import _compiled
from .._support.types import Array
from ._estimator import Estimator
from ._kernels import single_sums

LANES = 8
FEWEST = 4  # members: with fewer, too many lanes would be idle
_PLAIN, _DIFFERENCE = 0, 1  # as in spectra.c, where Legendre's orders follow


def kind_of(estimator: Estimator, n_components: int) -> int | None:
    """The kernel's number for this function, or None if it has none."""
    if not _compiled.enabled or estimator.kind == "dihedral":
        return None
    if estimator.legendre is None:
        return _DIFFERENCE if estimator.kind == "difference" else _PLAIN
    directions = estimator.legendre in (1, 2) and estimator.unit_vectors and n_components == 3
    return _DIFFERENCE + estimator.legendre if directions else None


def _fits(values: Array) -> bool:
    return bool(values.dtype == np.float64 and values.strides[2] == 8 and values.flags.aligned)


def time_last(values: Array, steps: bool) -> Array:
    """A float64 copy as (members, components, frames); of `steps`, their running sums."""
    if _compiled.enabled and _fits(values):
        _compiled.kernels.time_last(values, steps, out := np.empty((*values.shape[1:], len(values))))
        return out
    out = np.array(values.transpose(1, 2, 0), dtype=np.float64, order="C")
    return np.cumsum(out, axis=-1, out=out) if steps else out


def _size(least: int) -> int:
    return min(odd << max(2, (-(-least // odd) - 1).bit_length()) for odd in (1, 3))


def working_bytes(n_frames: int, n_lags: int, n_components: int, average: bool) -> int:
    """What eight members take in the kernel, with its tables, and in their results."""
    transforms = (2 if average else 5) * _size(n_frames + n_lags - 1)
    return 8 * LANES * (n_frames * n_components + transforms)


@lru_cache(maxsize=4)
def _tables(size: int) -> tuple[Array, Array]:
    """The roots of unity as (size, 2), and the place at which the transform leaves each frequency."""
    twos = (size & -size).bit_length() - 1
    radices = [3] * (size % 3 == 0) + [2] * (twos % 2) + [4] * (twos // 2)
    roots = np.exp(-2j * np.pi * np.arange(size) / size).view(np.float64).reshape(size, 2)
    return roots, np.arange(size, dtype=np.int64).reshape(radices).T.ravel()


def auto_sums(
    kind: int,
    values: Array,
    means: Array | None,
    steps: bool,
    n_origins: int,
    n_lags: int,
    weights: Array | None,
) -> Array | None:
    """S(k), reduced over the members if there are `weights`; None if a vector has no direction."""
    if not _fits(values):
        values = np.array(values, np.float64, order="C")
    sums = _all_origins(kind, values, means, steps, n_lags, weights)
    if sums is not None and n_origins < len(values):  # the frames after the last origin are only partners
        later = _all_origins(kind, values[n_origins:], means, steps, n_lags, weights)
        return None if later is None else sums - later
    return sums


def _all_origins(
    kind: int, values: Array, means: Array | None, steps: bool, n_lags: int, weights: Array | None
) -> Array | None:
    from scipy import fft

    n_frames, n_members, n_components = values.shape
    size, rows = _size(n_frames + n_lags - 1), n_members if weights is None else 1
    means = np.zeros((0, n_components)) if means is None else np.ascontiguousarray(means, np.float64)
    weights = np.ones(n_members) if weights is None else np.ascontiguousarray(weights, np.float64)
    power, squares = np.zeros((rows, size // 2 + 1)), np.zeros((rows, n_frames))
    if not _compiled.kernels.power_spectra(
        values, means, weights, kind, steps, *_tables(size), power, squares
    ):
        return None
    sums = fft.irfft(power, size)[:, :n_lags]
    if kind == _DIFFERENCE:
        sums = single_sums(squares, squares, n_lags) - 2 * sums
        sums[:, 0] = 0
    return np.asarray(sums)
