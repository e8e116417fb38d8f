"""Least-squares fits of decays to every row of a curve.

The amplitudes enter linearly and are solved for at each step, so the search is over the time constants alone.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from .._support.types import Array
from ._curves import Curve
from ._doubts import SHORT_RUN, UNSETTLED_START, is_short, leaves_plateau, not_decayed, starts_unsettled
from ._estimate import Estimate, spread
from ._ranges import decay_range

_SHORTEST, _LONGEST = 0.05, 1000  # time constants, in steps and in lengths of the range
_BETA = (0.1, 2.0)
_MISFIT = 0.03  # of the function at lag 0

POOR_FIT = (
    "The model does not describe the correlation function: it misses by much more than the error. Look at "
    "plot(), and try another model or fit_range."
)


@dataclass(frozen=True)
class Model:
    """A sum of `terms` exponentials with amplitudes that are not negative."""

    terms: int = 1
    stretched: bool = False
    plateau: bool = False
    from_one: bool = False
    """The one amplitude is fixed at 1."""

    @property
    def n_parameters(self) -> int:
        return 2 * self.terms + self.stretched + self.plateau - self.from_one

    def solve(self, logs: Array, lags: Array, values: Array) -> tuple[Array, Array]:
        """The best amplitudes and the fit, for the logarithms of the time constants and of beta."""
        from scipy.optimize import nnls

        reduced = lags[:, None] / np.exp(logs[: self.terms])
        basis = np.exp(-(reduced ** np.exp(logs[-1]) if self.stretched else reduced))
        if self.plateau:
            basis = np.column_stack([basis, np.ones(len(lags))])
        amplitudes = np.ones(1) if self.from_one else nnls(basis, values, maxiter=1000)[0]
        return amplitudes, basis @ amplitudes


@dataclass(frozen=True, eq=False)
class Fit:
    """The parameters for each row of a curve. The terms are in order of their time constants."""

    curve: Curve
    model: Model
    lags: tuple[int, int]
    amplitudes: Array
    """(rows, terms)"""
    times: Array
    """(rows, terms), in ps"""
    beta: Array
    plateau: Array
    fitted: Array
    warnings: tuple[str, ...]

    def parameters(self) -> dict[str, Estimate]:
        found = {}
        for term in range(self.model.terms):
            number = str(term + 1) if self.model.terms > 1 else ""
            if not self.model.from_one:
                found[f"amplitude{number}"] = self.amplitudes[:, term], ""
            found[f"tau{number}"] = self.times[:, term], self.curve.time_unit
        if self.model.stretched:
            found["beta"] = self.beta, ""
        if self.model.plateau:
            found["plateau"] = self.plateau, ""
        return {name: self.curve.number(each, name, unit, self.lags) for name, (each, unit) in found.items()}

    def estimate(
        self, samples: Array, name: str, unit: str, method: str, *doubts: str, skewed: bool = True
    ) -> Estimate:
        """A quantity that was computed from the parameters."""
        facts: dict[str, Any] = {
            "method": method,
            "parameters": self.parameters(),
            "warnings": self.warnings + doubts,
        }
        return self.curve.estimate(samples, name, unit, self.lags, fitted=self.fitted, skewed=skewed, **facts)


def _search(model: Model, lags: Array, rows: Array, longest: float) -> Array:
    """The logarithms of the time constants (in steps) and of beta, for each row."""
    from scipy.optimize import least_squares

    def residuals(logs: Array, values: Array) -> Array:
        return np.asarray(model.solve(logs, lags, values)[1] - values)

    # A term that is gone before the range begins would fit its first point with a huge amplitude.
    shortest = max(_SHORTEST, lags[0] / 5)
    limits = [(shortest, longest)] * model.terms + [_BETA] * model.stretched
    bounds = tuple(np.log(limits).T)
    grid = np.linspace(np.log(max(0.5, 2 * shortest)), np.log(min(2 * lags[-1], 0.9 * longest)), 9)
    starts = [np.array([*logs, *[-0.3] * model.stretched]) for logs in combinations(grid, model.terms)]
    starts.sort(key=lambda logs: np.sum(residuals(logs, rows[0]) ** 2))

    def refine(start: Array, values: Array) -> Any:
        return least_squares(residuals, start, bounds=bounds, args=(values,), ftol=1e-11, gtol=1e-13)

    best = min((refine(start, rows[0]) for start in starts[: 2 * model.terms]), key=lambda fit: fit.cost).x
    return np.array([best, *(refine(best, row).x for row in rows[1:])])


def fit_decay(
    curve: Curve,
    model: Model,
    fit_range: Any,
    *,
    first: int = 0,
    last: int | None = None,
    restored: Curve | None = None,
) -> Fit:
    """Fit from lag `first` to `last`, or to where the decay is over, unless `fit_range` says otherwise.

    If a removed mean has lowered the curve, the `restored` one shows whether it has decayed.
    """
    needed, decayed = decay_range(curve, plateau=model.plateau)
    first, last = curve.lags(fit_range, (first, needed if last is None else last), model.n_parameters + 1)
    lags, rows = np.arange(first, last + 1.0), curve.rows[:, first : last + 1]
    if not np.isfinite(rows).all():
        raise ValueError("The last lags of fit_range have too few time origins for an error. End it sooner.")
    # In a function that is seen to end, a term slower than that end would be noise with a huge integral.
    logs = _search(model, lags, rows, max(needed, last) if decayed else _LONGEST * last)
    solved = [model.solve(found, lags, row) for found, row in zip(logs, rows, strict=True)]
    linear, fitted = np.array([amplitudes for amplitudes, _ in solved]), solved[0][1]
    order = np.argsort(logs[:, : model.terms], axis=1)
    warnings = [UNSETTLED_START] * starts_unsettled(curve)
    if restored is not None and restored is not curve:
        needed, decayed = decay_range(restored, plateau=model.plateau)
    if not decayed or (model.plateau and leaves_plateau(curve, last, linear[:, -1])):
        warnings.append(not_decayed(curve))
    elif is_short(restored or curve, needed, plateau=model.plateau):
        warnings.append(SHORT_RUN)
    noise = 3 * _rms(spread(rows)) if curve.has_errors else 0
    if _rms(fitted - rows[0]) > max(noise, _MISFIT * abs(curve.rows[0, 0])):
        warnings.append(POOR_FIT)
    return Fit(
        curve,
        model,
        (first, last),
        np.take_along_axis(linear, order, axis=1),
        np.exp(np.take_along_axis(logs, order, axis=1)) * curve.dt,
        np.exp(logs[:, -1]) if model.stretched else np.ones(len(rows)),
        linear[:, -1] if model.plateau else np.zeros(len(rows)),
        fitted,
        tuple(warnings),
    )


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
