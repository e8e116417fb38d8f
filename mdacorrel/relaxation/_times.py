"""`correlation_time`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support.messages import check_choice
from .._support.types import SeriesLike
from ..timeseries._interface import finite_number
from ._curves import Curve, as_function, for_each
from ._doubts import COARSE, is_coarse
from ._estimate import Estimate
from ._fits import Model, fit_decay
from ._integral import integral
from ._mean import loss_warning, with_mean_restored

_MODELS = {
    "correl": Model(from_one=True),
    "exponential": Model(),
    "biexponential": Model(terms=2),
    "stretched": Model(stretched=True),
}
_NAME = "correlation time"
_FIT_REACH = 4  # a fit answers to a shift of the function as an integral over so many correlation times does


def correlation_time(
    correlation: SeriesLike,
    method: str = "integral",
    *,
    cutoff: float | None = None,
    fit_range: tuple[float | None, float | None] | None = None,
    plateau: bool | float = False,
    dt: float | None = None,
) -> Estimate | tuple[Estimate, ...]:
    """The correlation time in ps, with its error; a tuple of them if the function has several members.

    With c(t) = C(t) / C(0), it is the integral of c from 0 on; or, for a fit, the integral of
    the fitted decay from 0 to infinity, divided by that decay's value at 0.

    Parameters
    ----------
    correlation
        A result of `correlate` or a finished one-call analysis. Plain values from lag 0 give no error.
    method
        "integral" needs no model. The others fit c by unweighted least squares:

        - "exponential": A exp(-t/tau), which gives tau;
        - "biexponential": A1 exp(-t/tau1) + A2 exp(-t/tau2), which gives (A1 tau1 + A2 tau2) / (A1 + A2);
        - "stretched": A exp(-(t/tau)^beta), which gives tau Gamma(1 + 1/beta);
        - "correl": exp(-t/tau), over the first N/8 lags for N frames, or up to the first zero crossing.
    cutoff
        Where the integral ends, in ps, by the trapezoid rule. By default it goes to infinity: the function is
        continued beyond the lags that the data determine well, and a removed mean is corrected for.
    fit_range
        (start, stop) of a fit in ps, by default from 0 to three times the lag from which the integral no
        longer changes significantly. Either may be None.
    plateau
        The level p at which c ends. A number replaces c by (c - p) / (1 - p); True adds p to the fit.
    dt
        The step in ps, for a plain array or in place of the function's own.
    """
    check_choice("method", method, ("integral", *_MODELS))
    fit_plateau = isinstance(plateau, bool | np.bool_) and bool(plateau)
    level = 0.0 if isinstance(plateau, bool | np.bool_) else finite_number("plateau", plateau)
    if level >= 1:
        raise ValueError(f"plateau is a fraction of C(0) and must be below 1, not {level:g}.")
    if fit_plateau and method in ("integral", "correl"):
        raise ValueError(f'method="{method}" cannot fit a plateau. Give its level, or use "exponential".')
    if (fit_range if method == "integral" else cutoff) is not None:
        raise ValueError('cutoff= is for method="integral", and fit_range= for the fits.')

    def measure(curve: Curve) -> Estimate:
        curve = curve.normalized()
        curve = replace(
            curve, rows=(curve.rows - level) / (1 - level), takes_plateau=not (level or fit_plateau)
        )
        if method == "integral":
            return integral(curve, cutoff, _NAME, curve.time_unit, method, relative=True)
        return _by_fit(curve, method, fit_plateau, fit_range)

    return for_each(as_function(correlation, dt), measure)


def _by_fit(curve: Curve, method: str, plateau: bool, fit_range: object) -> Estimate:
    from scipy.special import gamma

    last, restored = None, with_mean_restored(curve)
    if fit_range is None and method != "correl":
        curve = restored = restored.normalized()
    if method == "correl":
        before_crossing = int(np.argmax(np.append(curve.rows[0], 0) <= 0))
        last = min((curve.n_frames or curve.n_lags) // 8, before_crossing) - 1
    fit = fit_decay(curve, replace(_MODELS[method], plateau=plateau), fit_range, last=last, restored=restored)
    total = fit.amplitudes.sum(1)
    if total[0] == 0:
        raise ValueError("The function does not decay over the range of the fit. Try another fit_range.")
    mean = (fit.amplitudes * fit.times).sum(1) / np.where(total > 0, total, np.nan) * gamma(1 + 1 / fit.beta)
    coarse = [COARSE] if is_coarse(curve) and mean[0] < curve.dt else []
    span = min(fit.lags[1] * curve.dt, _FIT_REACH * mean[0])
    lost = loss_warning(curve, restored, span, mean, 'method="correl"' if method == "correl" else "fit_range")
    return fit.estimate(mean, _NAME, curve.time_unit, f"{method} fit", *coarse, *lost)
