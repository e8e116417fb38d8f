"""The error of a mean from block averages, and the effective sample size."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.messages import check_count, warn
from .._support.types import Array, SeriesLike
from ..plotting import _estimates as drawing
from ..plotting._curves import axis_label
from ..plotting._notes import add_notes
from ..results._base import notes_of
from ..results._by_member import concerning
from ..timeseries import as_series
from ..timeseries._interface import clock_of, require_finite, warn_if_wrapped
from ..timeseries._report_base import Report, about, per_column
from ._doubts import UNSETTLED_START
from ._estimate import student
from ._start import starts_apart

_FEWEST_BLOCKS = 4
_CHANCE = 0.001
_MARGIN = 4
_UNSETTLED = (
    "The error of the mean is still growing with the block size, so the series has not decorrelated and the "
    "true error is larger. Use a longer run, and leave out any drift at its start."
)


@dataclass(frozen=True, eq=False, repr=False)
class BlockError(Report):
    """The mean of a series and its error: numbers, or arrays over members and components.

    Attributes
    ----------
    mean, stderr, interval
        The mean over all frames, its standard error, and the two ends of its 95% interval, in `unit`.
    effective_samples
        The number of independent values that would give this error.
    inefficiency
        The frames for each of those: the statistical inefficiency.
    block_size
        The frames in a block.
    converged
        Whether the error has stopped growing at that size.
    block_sizes, errors
        All sizes that were tried, and along the first axis the standard error that each gives.

    Examples
    --------
    >>> size = mc.block_error(Gyration(u).run())
    >>> size.mean, size.stderr, size.effective_samples

    References
    ----------
    Flyvbjerg and Petersen, J. Chem. Phys. 91, 461 (1989), doi:10.1063/1.457480.
    """

    mean: Any
    stderr: Any
    unit: str
    effective_samples: Any
    block_size: Any
    interval: tuple[Any, Any] = field(repr=False)
    inefficiency: Any = field(repr=False)
    converged: Any = field(repr=False)
    block_sizes: Array = field(repr=False)
    errors: Array = field(repr=False)
    _n_frames: int = field(repr=False)
    _labels: tuple[str, ...] = field(repr=False)
    _starts_apart: tuple[int, ...] = field(default=(), repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What deserves a look."""
        labels = self._labels if self._labels[1:] else (None,)
        found = [(labels[at], [_UNSETTLED]) for at in np.flatnonzero(~np.ravel(self.converged))]
        return concerning(found + [(labels[at], [UNSETTLED_START]) for at in self._starts_apart])

    def _shown(self) -> dict[str, Any]:
        low, high = self.interval
        return super()._shown() | {"low": low, "high": high, "converged": self.converged}

    def plot(self, ax: Any = None, *, notes: bool = True, **style: Any) -> Any:
        """Draw the error against the block size, with a ring at the size used; return the axes."""
        errors = self.errors.reshape(len(self.errors), -1)
        uncertainty = errors / np.sqrt(2 * (self._n_frames // self.block_sizes - 1))[:, None]
        chosen = np.searchsorted(self.block_sizes, np.ravel(self.block_size))
        ylabel = axis_label("standard error of the mean", self.unit)
        ax = drawing.blocks(
            self.block_sizes, errors, uncertainty, chosen, ylabel=ylabel, labels=self._labels, ax=ax, **style
        )
        return add_notes(ax, notes_of(self) if notes else ())


def block_error(series: SeriesLike, *, block_size: int | None = None) -> BlockError:
    """The mean of each member and component, with the standard error from averages over blocks of frames.

    For N frames, let s_B^2 be the variance of the means of the n = N // B blocks of B frames, with divisor
    n - 1. The squared error is B s_B^2 / N, the statistical inefficiency g = B s_B^2 / s_1^2, and the
    effective sample size N / g. Frames that are left over join the last block, which then weighs more.

    Parameters
    ----------
    series
        A series, an array or a finished analysis.
    block_size
        B. By default the smallest power of two with B^3 > 2 N g^2, which balances the bias of short blocks
        against the noise of few, and 4 times the size at which the error stops growing significantly.

    References
    ----------
    Flyvbjerg and Petersen, J. Chem. Phys. 91, 461 (1989), doi:10.1063/1.457480.
    """
    source = as_series(series)
    require_finite(source, "average")
    clock_of(source).require_even()
    source = warn_if_wrapped(source, "mean")
    n = len(source)
    if n < 2 * _FEWEST_BLOCKS:
        raise ValueError(f"Block averages need at least {2 * _FEWEST_BLOCKS} frames, but there are {n}.")
    sizes = 2 ** np.arange((n // _FEWEST_BLOCKS).bit_length())
    if block_size is not None:
        if check_count("block_size", block_size) > n // 2:
            raise ValueError(f"block_size={block_size} leaves fewer than 2 blocks; use at most {n // 2}.")
        sizes = np.union1d(sizes, [block_size])
    values = (source.values - source.values[0]).reshape(n, -1)  # so that a constant has no variance at all
    variances = np.array([_squared_error(values, size) for size in sizes.tolist()])
    growth = np.divide(variances, variances[0], out=np.ones_like(variances), where=variances[0] > 0)
    enough = _long_enough(sizes, growth, n)
    chosen = np.where(enough.any(0), enough.argmax(0), len(sizes) - 1)
    converged = np.asarray(enough.any(0))
    if block_size is not None:
        converged &= block_size >= sizes[chosen] // 2
        chosen = np.full_like(chosen, np.searchsorted(sizes, block_size))
    columns = np.arange(len(chosen))

    def shaped(flat: Array) -> Any:
        return per_column(flat.reshape(source.values.shape[1:]))

    mean, stderr = source.values.mean(0).ravel(), np.sqrt(variances[chosen, columns])
    half, inefficiency = student(n // sizes[chosen] - 1) * stderr, growth[chosen, columns]
    result = BlockError(
        mean=shaped(mean),
        stderr=shaped(stderr),
        unit=source.unit,
        effective_samples=shaped(
            np.divide(n, inefficiency, out=np.full(len(mean), np.inf), where=inefficiency > 0)
        ),
        block_size=shaped(sizes[chosen]),
        interval=(shaped(mean - half), shaped(mean + half)),
        inefficiency=shaped(inefficiency),
        converged=shaped(converged),
        block_sizes=sizes,
        errors=np.sqrt(variances).reshape(-1, *source.shape[1:]),
        _n_frames=n,
        _starts_apart=tuple(np.flatnonzero(starts_apart(values) & converged).tolist()),
        _labels=source.column_labels,
        **about(source),
    )
    for message in result.warnings:
        warn(message)
    return result


def effective_sample_size(series: SeriesLike, *, block_size: int | None = None) -> Any:
    """The number of independent values that a series is worth for its mean: see `block_error`."""
    return block_error(series, block_size=block_size).effective_samples


def _squared_error(values: Array, size: int) -> Array:
    starts = size * np.arange(len(values) // size)
    sizes = np.diff(starts, append=len(values))
    means = np.add.reduceat(values, starts) / sizes[:, None]
    return np.asarray(sizes @ (means - values.mean(0)) ** 2 / ((len(sizes) - 1) * len(values)))


def _long_enough(sizes: Array, growth: Array, n: int) -> Array:
    """(sizes, columns): whether blocks of that size will do."""
    from scipy.special import chdtri

    dof = n // sizes - 1
    # The least that the inefficiency at each size can be, given its chi-squared scatter.
    least = growth * (dof / chdtri(dof, _CHANCE))[:, None]
    still_to_come = np.maximum.accumulate(least[::-1], axis=0)[::-1]
    steady = growth >= still_to_come
    # Growth too small to be significant goes on for a while, so stay two doublings clear where there is room.
    clear = np.minimum(_MARGIN * sizes[steady.argmax(0)], n // (8 * _FEWEST_BLOCKS))
    return np.asarray(steady & (sizes[:, None] >= clear) & (sizes[:, None] ** 3.0 > 2 * n * growth**2))
