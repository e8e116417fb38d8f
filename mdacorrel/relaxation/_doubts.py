"""Reasons to doubt a number that was read from a function of the lag, each with a remedy that fits."""

from __future__ import annotations

import numpy as np

from .._support.types import Array
from ._curves import Curve
from ._estimate import spread, student
from ._ranges import running_integral

_BLOCKS_NEED = 50  # correlation times in the run, which is 3 in each of the 16 blocks
_UNRESOLVED = np.exp(-1)
_STEP_ERROR = 0.02
_SAG, _DIP = 0.02, 0.15  # how far a function may sink below its plateau: on average, and at any one lag
_STRETCHES, _STEADY = 8, -0.9  # so many independent means fall this steadily once in 1000
_START_CHANCE = 0.0005
_START_SIZE = 0.05  # a smaller difference in a sixteenth of the run changes no result

CUT_SHORT = (
    "The correlation function has not decayed by the cut-off, so the result depends on it and its error is "
    "too small. Raise cutoff, or leave it out."
)
SHORT_RUN = (
    f"The run is shorter than {_BLOCKS_NEED} correlation times, so the function has not reliably decayed "
    "and the error from blocks of time is too small. Use a longer run, or combine replicas."
)
COARSE = (
    "The frames are too far apart to resolve the first decay of the correlation function, so the result "
    "depends on the step, and is likely too high. Save frames more often."
)
UNSETTLED_START = (
    "The start of the run is unlike the rest, so the system may not have been in equilibrium yet. Leave the "
    "start out: equilibration_time(series) says how much of it, from a series that should be steady, "
    "such as velocities or the energy."
)


def more_data(curve: Curve) -> str:
    """What would let the function be followed further."""
    if curve.n_lags > 0.7 * curve.useful_lags:
        return "a longer run"
    return "more lags or a longer run" if curve.sampling is None else "more lags (n_lags=)"


def not_decayed(curve: Curve) -> str:
    """The warning, with those remedies that fit where the function ends."""
    above = bool(curve.rows[0, 3 * curve.n_lags // 4 :].mean() * curve.rows[0, 0] > 0)
    has_mean = curve.sampling is None or (curve.sampling.plain and not curve.sampling.centered)
    remedies = {
        f"Use {more_data(curve)}.": True,
        "If the series has a mean that is not part of the motion, remove it.": above and has_mean,
        "If the function levels off above 0, a correlation time needs plateau=.": above
        and curve.takes_plateau,
        "If a mean was subtracted, give the result of correlate() itself, which is corrected for that.": (
            not above and curve.sampling is None
        ),
    }
    return (
        "The correlation function has not decayed within the range used, so the result depends on that range "
        "and its error is too small. " + " ".join(text for text, fits in remedies.items() if fits)
    )


def is_short(curve: Curve, last: int, *, plateau: bool = False) -> bool:
    """Whether the error comes from blocks of time that are not much longer than the correlation time."""
    values = curve.rows[0, : last + 1]
    values = values - (values[last // 2 :].mean() if plateau else 0)
    return too_short_for(curve, np.abs(running_integral(values)).max() / max(abs(values[0]), 1e-300))


def too_short_for(curve: Curve, steps: float) -> bool:
    """The same, for a correlation time of so many steps."""
    return curve.source == "blocks" and (curve.n_frames or 0) < _BLOCKS_NEED * steps


def leaves_plateau(curve: Curve, last: int, level: Array) -> bool:
    """Whether the function goes on to fall, after lag `last`, below the `level` that each row has there."""
    end = curve.n_lags if curve.sampling is None else int(curve.sampling.run_frames // 2) + 1
    if not curve.has_errors and _falls_steadily(curve.rows[0, :end] / curve.rows[0, 0]):
        return True
    drops = (level[0] - curve.rows[0, last + 1 : end]) / curve.rows[0, 0]
    if not drops.size:
        return False
    error = np.nan_to_num(student(max(len(level) - 2, 1)) * spread(level) / curve.rows[0, 0])
    return bool(drops[len(drops) // 2 :].mean() > _SAG + error or drops.max() > _DIP + error)


def _falls_steadily(values: Array) -> bool:
    """Whether the later half of a function is a slope, and not the ripple that noise leaves."""
    later = values[len(values) // 2 :]
    if len(later) < _STRETCHES:
        return False
    means = np.array([part.mean() for part in np.array_split(later, _STRETCHES)])
    return bool(means[0] - means[-1] > _SAG / 2 and np.corrcoef(means, range(_STRETCHES))[0, 1] < _STEADY)


def step_error(curve: Curve) -> float:
    """By how much the trapezoid rule overshoots, in steps times the function's unit.

    The rule is exact but for the motion that the frames are too far apart to resolve. If that falls off as
    1/frequency², as for any exponential decay, it adds a sixth of the spectrum at the highest frequency.
    """
    if curve.sampling is not None and curve.sampling.from_steps:
        return 0.0
    lags = np.arange(min(16, curve.n_lags))
    window = np.cos(np.pi * lags / (2 * len(lags))) ** 4 * np.where(lags, 2, 1) * (-1.0) ** lags
    return max(float(curve.rows[0, lags] @ window) / 6, 0.0)


def is_coarse(curve: Curve, integral: float = np.inf, error: float = np.nan) -> bool:
    """Whether the step matters to the function, or to an `integral` of it with this `error`, in steps."""
    if curve.sampling is not None and curve.sampling.from_steps:
        return False
    if curve.sampling is not None and not curve.sampling.auto:
        integral = np.inf  # only an autocorrelation has a spectrum to judge by
    allowed = np.fmax(_STEP_ERROR * abs(integral), error)
    return bool(curve.rows[0, 1] / curve.rows[0, 0] < _UNRESOLVED or step_error(curve) > allowed)


def starts_unsettled(curve: Curve, *, difference: bool = False) -> bool:
    """Whether, on some time scale, the first block of time moves much more or less than the others."""
    sampling, count = curve.sampling, len(curve.rows) - 1
    if sampling is not None and sampling.starts_apart:
        return True
    if sampling is None or not sampling.auto or curve.source != "blocks" or count < 8 * sampling.n_runs:
        return False
    longest = min(sampling.n_frames // (4 * count), curve.n_lags - 1)
    blocks = count * curve.rows[0, : longest + 1] - (count - 1) * curve.rows[1:, : longest + 1]
    if not difference:  # the mean square of sums over 1, 2, ... frames
        blocks = np.cumsum(2 * np.cumsum(blocks, axis=1) - blocks[:, :1], axis=1)
    scales = 4 ** np.arange((max(longest, 1).bit_length() + 1) // 2) - (not difference)
    return first_stands_out(blocks[:, np.minimum(scales, longest)], sampling.n_runs)


def first_stands_out(squares: Array, n_runs: int = 1) -> bool:
    """Whether the runs' first blocks stand out, in any column of mean squares by block of time."""
    sizes = np.cbrt(squares)  # which makes them nearly normal
    first = np.arange(len(sizes)) % (len(sizes) // n_runs) == 0
    rest, excess = sizes[~first], sizes[first].mean(0) - sizes[~first].mean(0)
    error = rest.std(0, ddof=1) * np.sqrt(1 / first.sum() + 1 / len(rest))
    allowed = np.maximum(
        student(len(rest) - 1, _START_CHANCE) * error, _START_SIZE / 3 * np.abs(rest.mean(0))
    )
    return bool((np.abs(excess) > allowed).any())
