"""Spectra of correlation functions."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._support import units
from ._support.conversion import PER_THZ
from ._support.jackknife import jackknife_error
from ._support.messages import check_choice, check_count, warn
from ._support.types import Array, SeriesLike
from .corfun import Correlation
from .relaxation._measured import FROM_STEPS
from .timeseries import TimeSeries, as_series
from .timeseries._interface import Clock, adopt, clock_of, labels_of, require_finite, warn_if_wrapped

__all__ = ["Spectrum", "spectrum"]

_KEPT = 0.95  # the share of the power below which damping is warned of
_AXES = {
    "cm^-1": ("wavenumber", PER_THZ["cm^-1"]),
    **{unit: ("frequency", PER_THZ[unit]) for unit in ("THz", "GHz", "MHz")},
    "rad/ps": ("angular frequency", PER_THZ["rad/ps"]),
    "1/τ": ("frequency", 1.0),
    "rad/τ": ("angular frequency", 2 * np.pi),
}


def per_cycle(unit: str) -> float:
    """One cycle per ps (or per τ) in this unit of frequency."""
    return _AXES[unit][1]


def _frequency_unit(unit: str, time_unit: str) -> str:
    """Reduced time converts to nothing, so its frequencies are per τ."""
    check_choice("unit", unit, [known for known in _AXES if time_unit == "τ" or "τ" not in known])
    if time_unit == "τ":
        return "rad/τ" if unit.startswith("rad") else "1/τ"
    return unit


class Spectrum(TimeSeries):
    """A one-sided spectral density: a `TimeSeries` whose first axis is the frequency.

    Examples
    --------
    >>> s = mc.spectrum(mc.correlate(Gyration(u).run(), subtract_mean=True), window="hann")
    >>> s.frequencies[:3], s.frequency_unit
    >>> s.plot(frequency_unit="GHz")
    """

    _error: _Error | None = None

    @property
    def frequencies(self) -> Array:
        """The frequencies, from zero, in `frequency_unit`."""
        return self.times

    @property
    def frequency_unit(self) -> str:
        """One of "cm^-1", "THz", "GHz", "MHz" and "rad/ps"; "1/τ" or "rad/τ" in reduced units."""
        return self.time_unit

    @property
    def stderr(self) -> Array:
        """The standard error of each value, carried from the correlation function; NaN if that has none."""
        return np.full(self.shape, np.nan) if self._error is None else self._error.get().reshape(self.shape)

    def plot(
        self, ax: Any = None, *, errors: bool = True, frequency_unit: str | None = None, **style: Any
    ) -> Any:
        """Draw the spectrum, within a band of one standard error, and return the axes.

        `frequency_unit`, such as "GHz", is that of the axis; the heights keep their unit unless `unit` is
        given. The other options are `TimeSeries.plot`'s.
        """
        error = self.stderr if errors and self.n_members <= 10 else None
        style.setdefault("time_unit", frequency_unit)
        ax = self._draw(ax, error, **style)
        if not self.is_even:  # as a dielectric spectrum is, whose frequencies rise by equal factors
            ax.set_xscale("log", nonpositive="mask")
        return ax


def as_spectrum(series: TimeSeries, stderr: Array | None = None) -> Spectrum:
    """A series over frequencies as a spectrum, with errors in the shape of its `values`."""
    made = Spectrum._adopt(series.values, clock_of(series), **labels_of(series))
    made._error = None if stderr is None else _Error(known=stderr)
    return made


def weighted(density: Spectrum, factor: Array | float, *, name: str, unit: str, step: str) -> Spectrum:
    """A spectrum times a function of frequency, errors and all."""
    factor = factor if np.ndim(factor) == 3 else np.reshape(factor, (-1, 1, 1))
    labels = {"members": labels_of(density)["members"], "history": (*density.history, step)}
    made = adopt(density.values * factor, clock_of(density), name=name, unit=unit, **labels)
    if density._error is None:
        return as_spectrum(made)
    return as_spectrum(made, density.stderr.reshape(density.values.shape) * np.abs(factor))


@dataclass
class _Error:
    """A spectrum's standard error, worked out when it is first asked for."""

    known: Array | None = None
    recipe: tuple[Any, ...] = field(default=(), repr=False)

    def get(self) -> Array:
        if self.known is None:
            correlation, weights, size = self.recipe
            curves = correlation.jackknife().reshape(-1, len(correlation), correlation.n_members)
            self.known = jackknife_error(np.array([_transform(curve, weights, size) for curve in curves]))
            self.recipe = ()
        return self.known


def _transform(values: Array, weights: Array, size: int) -> Array:
    """The sum over lags k of weights(k) values(k) cos(2 pi j k / size), for j up to size / 2."""
    return np.fft.rfft((values.T * weights).T, size, axis=0).real


def _window(window: Any, n_lags: int) -> Array:
    """The window at each lag."""
    if window is None:
        return np.ones(n_lags)
    if isinstance(window, list) and window and all(isinstance(item, str | tuple) for item in window):
        return np.asarray(np.prod([_window(item, n_lags) for item in window], axis=0))
    if not isinstance(window, str | tuple):
        given = np.asarray(window, dtype=np.float64)
        if given.shape != (n_lags,) or not np.isfinite(given).all():
            raise ValueError(f"A window given as numbers needs {n_lags} finite ones, one for each lag.")
        return given
    fraction = np.arange(n_lags) / n_lags
    if window == "ramp":
        return 1 - fraction
    if window == "switch":
        return np.asarray((1 + np.cos(np.pi * fraction)) / 2)
    from scipy.signal import get_window

    try:
        half = get_window(window, 2 * n_lags + 1, fftbins=False)[n_lags:-1]
    except ValueError as error:
        raise ValueError(
            f'window={window!r} is not usable ({error}). Use "ramp", "switch", or a window of '
            'scipy.signal.get_window, such as "hann" or ("kaiser", 8).'
        ) from error
    return np.asarray(half / half[0])


def spectrum(
    correlation: SeriesLike,
    window: Any = None,
    size: int | None = None,
    fold: bool = True,
    unit: str = "cm^-1",
    *,
    scaled: bool = True,
    dt: float | None = None,
) -> Spectrum:
    """The cosine transform of a correlation function.

    For L lags h apart, a window w and a size M, at the frequencies j / (M h) up to j = M / 2,

        S(j) = 2 h [w(0) C(0) + 2 sum over k = 1 ... L-1 of w(k) C(k) cos(2 pi j k / M)]

    per THz, converted to a density per `unit`. The trapezoid integral over frequency is C(0): exactly for
    an even M, and but for the last half step for an odd one.

    Parameters
    ----------
    correlation
        A correlation function from lag 0: a result, a series or an array.
    window
        "ramp" is 1 - k/L and "switch" (1 + cos(pi k/L))/2. Any other name or tuple is the falling half of
        that SciPy window, and a list of them is their product. An array gives w(k) itself.
    size
        M, by default 2L. A larger one gives a finer grid, not a finer resolution.
    fold
        False counts the lags k > 0 once, leaving out their mirror image (CORREL without FOLD). Peaks are
        then half as high and stand on a level of h C(0).
    unit
        "cm^-1", "THz", "GHz", "MHz" or "rad/ps". Lags in the reduced τ give "1/τ", or "rad/τ" for "rad/ps".
    scaled
        False gives CORREL's numbers: the bare sum for j < L, with "ramp" and "switch" each doubled.
    dt
        The step in ps, for a plain array or in place of the function's own.
    """
    source = as_series(correlation, dt=dt)
    made = cosine_transform(source, window, size, unit, fold=fold, scaled=scaled)
    if scaled and FROM_STEPS in source.history and is_damped(made, source.dt):
        warn(
            "These velocities are differences of positions, which damps the high frequencies of their "
            "spectrum. Use density_of_states, which corrects for that."
        )
    return made


def undamping(density: Spectrum, dt: float) -> Array:
    """The factor by which a difference over the time `dt` has less power than the derivative."""
    return np.asarray(np.sinc(density.frequencies / per_cycle(density.frequency_unit) * dt) ** -2)


def is_damped(density: Spectrum, dt: float) -> bool:
    """Whether much of the spectrum lies where a difference over the time `dt` loses power."""
    values = density.values.mean((1, 2))
    return bool(values @ (1 / undamping(density, dt)) < _KEPT * values.sum())


def cosine_transform(
    source: TimeSeries, window: Any, size: int | None, unit: str, *, fold: bool = True, scaled: bool = True
) -> Spectrum:
    """`spectrum`, for callers that know what the function is of."""
    source = warn_if_wrapped(source, "spectrum")
    unit = _frequency_unit(unit, source.time_unit)
    n_lags = _checked_length(source)
    size = 2 * n_lags if size is None else check_count("size", size)
    least = 2 * n_lags - 1 if fold else n_lags
    if size < least:
        raise ValueError(f"size={size} is too small for {n_lags} lags: use at least {least}, or fewer lags.")
    weights = _window(window, n_lags) * np.where(np.arange(n_lags) > 0, 1 + bool(fold), 1)
    if scaled:
        weights = weights * 2 * source.dt / per_cycle(unit)
    else:
        named = window if isinstance(window, list) else [window]
        weights = weights * 2 ** sum(isinstance(item, str) and item in ("ramp", "switch") for item in named)
    values = _transform(source.values, weights, size)
    if not scaled:
        values = values[np.minimum(np.arange(n_lags), size - np.arange(n_lags))]
    shown = "given as numbers" if isinstance(window, np.ndarray) else repr(window)
    scale = "one-sided, integrates to C(0)" if scaled else "unscaled"
    mixed = source.unit == units.MIXED
    made = Spectrum._adopt(
        values,
        Clock(len(values), 0.0, per_cycle(unit) / (size * source.dt), name=_AXES[unit][0], unit=unit),
        name="spectral density",
        unit=units.divide(source.unit, unit) if scaled else source.unit,
        units=[units.divide(own, unit * bool(scaled)) for own in source.units] if mixed else None,
        members=labels_of(source)["members"],
        components=labels_of(source)["components"],
        history=(*source.history, f"spectrum: window {shown}, size {size}, fold {fold}, {scale}"),
    )
    if scaled and isinstance(source, Correlation):
        made._error = _Error(recipe=(source, weights, size))
    return made


def _checked_length(source: TimeSeries) -> int:
    require_finite(source, "take a spectrum")
    if len(source) < 2:
        raise ValueError("A spectrum needs at least 2 lags. Correlate more frames, or raise n_lags.")
    if source.time_unit not in ("ps", "τ"):
        raise ValueError(f"A spectrum needs lags in ps or τ, but this series runs over {source.time_unit!r}.")
    if source.time_name == "lag" and source.t0 != 0:
        raise ValueError(f"This correlation function starts at lag {source.t0:g}; give it from lag 0.")
    return len(source)
