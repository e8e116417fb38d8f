"""Sums over time origins of a function of two frames, by FFT and directly.

Arrays here have the axes (members, components, frames). `x` holds the origins; `y` starts at the same frame
and runs on for as long as there are later frames. Both routes give, for each lag k,

    S(k) = sum of f(x(t), y(t + k)) over the origins t that have a frame t + k.
"""

import math

import numpy as np

from .._support.types import Array
from ._estimator import Estimator


def dot(x: Array, y: Array) -> Array:
    return np.einsum("mc...,mc...->m...", x, y)


def pair_function(estimator: Estimator, x: Array, y: Array) -> Array:
    """f(x, y), as the definitions have it."""
    if estimator.kind == "difference":
        return dot(moves := x - y, moves)
    if estimator.kind == "dihedral":
        return np.cos(x - y)[:, 0]
    if estimator.legendre is None:
        return dot(x, y)
    return np.polynomial.legendre.legval(dot(x, y), [0] * estimator.legendre + [1])


def direct_sums(estimator: Estimator, x: Array, y: Array, n_lags: int) -> Array:
    """S(k) of each member, term by term."""
    sums = np.zeros((len(x), n_lags))
    for lag in range(min(n_lags, y.shape[-1])):
        later = y[..., lag : lag + x.shape[-1]]
        sums[:, lag] = pair_function(estimator, x[..., : later.shape[-1]], later).sum(-1)
    return sums


def spaced_sums(estimator: Estimator, x: Array, y: Array, n_lags: int) -> Array:
    """S(k) of each member for origins `n_lags` apart, in which each frame is used once."""
    first = x[..., ::n_lags, None]
    later = y[..., : first.shape[2] * n_lags].reshape(*first.shape[:3], n_lags)
    return pair_function(estimator, first, later).sum(1)


def harmonics(unit: Array, order: int) -> Array:
    """The 2n+1 real spherical harmonics of order n, scaled so that Y(u).Y(v) = P_n(u.v).

    They are (x + iy)^m times a polynomial in z, which the three-term recurrence in n gives without overflow.
    """
    x, y, z = unit[:, 0], unit[:, 1], unit[:, 2] if unit.shape[1] == 3 else 0.0
    result = np.empty((len(unit), 2 * order + 1, unit.shape[-1]))
    real, imaginary, start = x, y, 1.0
    for m in range(order + 1):
        if m > 1:
            start *= math.sqrt((2 * m - 1) / (2 * m))
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
        before: Array | float = 0.0
        polynomial: Array | float = start
        for n in range(m + 1, order + 1):
            scale = 1 / math.sqrt(n * n - m * m)
            step = ((2 * n - 1) * scale * polynomial) * z - math.sqrt((n - 1) ** 2 - m * m) * scale * before
            before, polynomial = polynomial, step
        if m == 0:
            result[:, 0] = polynomial
        else:
            np.multiply(real, polynomial, out=result[:, 2 * m - 1])
            np.multiply(imaginary, polynomial, out=result[:, 2 * m])
    return result


def dipolar_terms(vectors: Array) -> Array:
    """For (frames, members, 3) vectors r u, five numbers whose dot product is P2(u.u') / (r r')^3."""
    x = np.asarray(vectors, dtype=np.float64).swapaxes(1, 2)
    lengths = np.sqrt(dot(x, x))[:, None]
    if not lengths.all():
        raise ValueError("A vector has length zero, so it has no direction. Check that its atoms differ.")
    return (harmonics(x / lengths, 2) / lengths**3).swapaxes(1, 2)


def features(estimator: Estimator, x: Array) -> Array:
    """Functions of one frame whose dot product is the part of f that needs both frames."""
    if estimator.kind == "dihedral":
        return np.concatenate([np.cos(x), np.sin(x)], axis=1)
    if estimator.legendre in (None, 1):
        return x
    if estimator.unit_vectors:
        return harmonics(x, estimator.legendre or 0)
    rows, columns = np.triu_indices(x.shape[1])
    return x[:, rows] * x[:, columns] * np.sqrt(np.where(rows == columns, 1.5, 3.0))[:, None]


def reduce_members(values: Array, weights: Array | None) -> Array:
    """The weighted sum over members, as one member; or, without weights, all of them."""
    return values if weights is None else np.einsum("m,mt->t", weights, values)[None]


def _quick_size(least: int) -> int:
    """A length that is nearly all factors of 2. Its FFT beats that of a shorter one with more 3s and 5s."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9))


def product_sums(x: Array, y: Array, n_lags: int, weights: Array | None) -> Array:
    """S(k) for f = x.y. Spectra are summed over components and members before the one inverse transform."""
    from scipy import fft

    size = _quick_size(max(x.shape[-1] + n_lags - 1, y.shape[-1]))
    later = fft.rfft(y, size)
    if x is y:
        parts = later.view(np.float64)
        squares = reduce_members(dot(parts, parts), weights)
        spectrum = squares[:, ::2] + squares[:, 1::2]
    else:
        earlier = fft.rfft(x, size)
        later *= np.conjugate(earlier, out=earlier)
        spectrum = reduce_members(later.sum(1), weights)
    return fft.irfft(spectrum, size)[:, :n_lags]


def single_sums(u: Array, v: Array, n_lags: int) -> Array:
    """S(k) for f = u(t) + v(t + k), with u and v of shape (members, frames)."""
    lags = np.minimum(np.arange(n_lags), v.shape[-1])
    used = np.minimum(u.shape[-1], v.shape[-1] - lags)
    # Running sums start at the end that the longest lags use, so that their few terms keep every digit.
    from_start = np.concatenate([np.zeros((len(u), 1)), np.cumsum(u, -1)], -1)
    to_end = np.concatenate([np.cumsum(v[:, ::-1], -1)[:, ::-1], np.zeros((len(v), 1))], -1)
    return from_start[:, used] + (to_end[:, lags] - to_end[:, lags + used])


def fft_sums(estimator: Estimator, x: Array, y: Array, n_lags: int, auto: bool, w: Array | None) -> Array:
    """S(k) in O(N log N), reduced over members. `auto` says that `x` is the start of `y`."""
    if estimator.kind == "difference":
        center = x.mean(-1, keepdims=True)  # or |x|^2 would swamp the differences
        y = y - center
        x = x if auto else x - center
    later = features(estimator, y)
    n_origins = x.shape[-1]
    if auto:
        earlier = later if n_origins == y.shape[-1] else later[..., :n_origins]
    else:
        earlier = features(estimator, x)
    sums = product_sums(earlier, later, n_lags, w)
    if estimator.kind == "difference":
        squares = reduce_members(dot(later, later), w)
        first = squares[:, :n_origins] if auto else reduce_members(dot(earlier, earlier), w)
        sums = single_sums(first, squares, n_lags) - 2 * sums
        if auto:
            sums[:, 0] = 0
    elif estimator.legendre == 2 and not estimator.unit_vectors:
        sums -= 0.5 * np.clip(y.shape[-1] - np.arange(n_lags), 0, n_origins) * (1 if w is None else w.sum())
    return sums
