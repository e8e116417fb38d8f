"""Numbers with errors, for the rooms that each know one subject.

A transport coefficient is an `integral` of a correlation function. What follows from several estimates is
`derive`d, and a quantity that is no function of the lag comes `from_samples`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.messages import check_positive
from .._support.types import Array, SeriesLike
from . import _integral
from ._curves import as_function, for_each
from ._estimate import Estimate, spread, student


def integral(
    function: SeriesLike,
    name: str,
    unit: str,
    factor: float = 1.0,
    cutoff: float | None = None,
    method: str = "Green-Kubo",
) -> Estimate | tuple[Estimate, ...]:
    """A positive `factor` times the integral of a correlation function, normalised or not as it is given."""
    scale, checked = check_positive("factor", factor), as_function(function, None)
    return for_each(
        checked, lambda curve: _integral.integral(curve.scaled(scale, ""), cutoff, name, unit, method)
    )


def from_samples(
    samples: ArrayLike, name: str, unit: str, source: str | None = "blocks", **facts: Any
) -> Estimate:
    """From a quantity for all data, followed by its values without each part. `facts` are attributes."""
    return Estimate._build(np.asarray(samples), name, unit, error_source=source, **facts)


def derive(
    formula: Callable[..., Any],
    *estimates: Estimate,
    name: str,
    unit: str = "",
    method: str = "",
    independent: bool = False,
    **facts: Any,
) -> Estimate:
    """A formula of several estimates, with its error, their warnings and their assumptions.

    The formula is applied without each part of the data in turn, which keeps the correlations between
    estimates from the same parts. If the parts differ, or with `independent`, the errors add in quadrature.
    So does what each interval allows beyond its standard error, such as a slow tail. `facts` are attributes.
    """
    values = np.array([each.value for each in estimates])
    rows = [np.append(each.value, each.jackknife()) for each in estimates]
    sources = {each.error_source for each in estimates}
    paired = not independent and len(sources) == 1 and len({len(row) for row in rows}) == 1
    samples = np.asarray(formula(*(rows if paired else _one_at_a_time(rows))), dtype=np.float64)
    halves = np.abs([each.interval for each in estimates] - values[:, None])
    common = 0.0
    if paired:
        factor = student(max(len(samples) - 2, 1))
        common = factor * spread(samples)
        halves = np.sqrt(np.maximum(halves**2 - (factor * spread(np.transpose(rows))[:, None]) ** 2, 0))
    moves = (
        np.array([formula(*_moved(values, index, halves[index])) for index in range(len(values))])
        - samples[0]
    )
    below, above = (np.hypot(common, np.linalg.norm(np.maximum(side * moves, 0).max(1))) for side in (-1, 1))
    members = {each.member for each in estimates} - {None}
    return Estimate._build(
        samples,
        name,
        unit,
        interval=(samples[0] - below, samples[0] + above),
        method=method,
        error_source=None if None in sources else " and ".join(sorted(map(str, sources))),
        warnings=tuple(dict.fromkeys(text for each in estimates for text in each.warnings)),
        assumptions=tuple(dict.fromkeys(text for each in estimates for text in each.assumptions)),
        **({"member": members.pop() if len(members) == 1 else None} | facts),
    )


def _moved(values: Array, index: int, halves: Array) -> Array:
    """The values twice, with one of them moved down and up."""
    moved = np.column_stack([values, values])
    moved[index] += halves * [-1, 1]
    return moved


def _one_at_a_time(rows: Sequence[Array]) -> Array:
    """Rows over the parts of all estimates. Each varies in its own parts alone, and keeps its error."""
    total = sum(len(row) - 1 for row in rows)
    joined, start = np.tile([[row[0]] for row in rows], total + 1), 1
    for mine, row in zip(joined, rows, strict=True):
        count = len(row) - 1
        scale = np.sqrt((count - 1) / count * total / max(total - 1, 1))
        mine[start : start + count] += scale * (row[1:] - row[1:].mean())
        start += count
    return joined
