"""What removing a run's own mean takes off its correlation function.

It lowers the function at every lag by the variance of that mean, which is 2 integral / frames. Averaging over
members or replicas does not make that smaller, but it does make it significant.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support.types import Array
from ._curves import Curve
from ._estimate import spread
from ._limit import Limit, limit_of
from ._ranges import decay_range, running_integral

_MATTERS = 0.02


def with_mean_restored(curve: Curve, limit: Limit | None = None) -> Curve:
    """The function as it would be about the true mean. `limit` is the curve's, if that is at hand."""
    if curve.sampling is None or not curve.sampling.centered:
        return curve
    frames, limit = curve.sampling.run_frames, limit or limit_of(curve)
    integrals = _own_integral(curve, frames) if limit is None else limit.samples
    most = np.abs(curve.rows[:, 0])
    return replace(curve, rows=curve.rows + np.clip(2 * integrals / frames, -most, most)[:, None])


def _own_integral(curve: Curve, frames: float) -> Array:
    """The integral of a function that cannot be continued; 0 if it is not seen to decay.

    Once the decay is over, the integral up to lag t is the true one times 1 - 2 t / frames.
    """
    rows = curve.rows[:, : max(int(frames // 4), 4)]
    kept = np.maximum(1 - 2 * np.arange(rows.shape[1]) / frames, 0.5)
    running = running_integral(rows) / kept
    last, decayed = decay_range(replace(curve, rows=(rows + 2 * running / frames) / kept))
    return running[:, last] if decayed else np.zeros(len(rows))


def loss_warning(curve: Curve, restored: Curve, span: float, samples: Array, option: str) -> tuple[str, ...]:
    """Of what a result that was not corrected has lost, if it is like an integral over the time `span`."""
    lost = span * abs(restored.rows[0, 0] - curve.rows[0, 0])
    if not lost > np.fmax(spread(samples), _MATTERS * abs(samples[0])):
        return ()
    return (
        "Removing the mean has lowered the function at every lag, and this result by more than its error. "
        f"Leave {option} out, and that is corrected for.",
    )
