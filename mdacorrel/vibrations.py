"""The vibrational density of states and the infrared spectrum."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support import units
from ._support.constants import BOLTZMANN_SI, DEBYE_PER_E_ANGSTROM, LIGHT_SPEED, VACUUM_PERMITTIVITY
from ._support.jackknife import jackknife_error
from ._support.messages import check_positive, warn
from ._support.types import Array, SeriesLike
from .corfun import Correlation
from .corfun._given import function_of, unnormalized
from .corfun._result import basis_of
from .relaxation._measured import is_derivative, is_from_steps
from .spectral import Spectrum, as_spectrum, cosine_transform, is_damped, per_cycle, undamping, weighted
from .timeseries import TimeSeries, as_series
from .timeseries._interface import derive

__all__ = ["density_of_states", "infrared_spectrum"]

_SPEED = LIGHT_SPEED * 1e10  # m/s
_DEBYE = 1e-21 / _SPEED  # C m
_SQUARE_DEBYES = {"D^2": 1.0, "e^2 Å^2": DEBYE_PER_E_ANGSTROM**2}
_FOLDED = 0.3  # the top tenth of the frequencies, at this fraction of the mean density, shows aliasing


def density_of_states(
    vacf: SeriesLike,
    *,
    masses: ArrayLike | None = None,
    degrees_of_freedom: float = 1,
    window: Any = "hann",
    size: int | None = None,
    unit: str = "cm^-1",
    dt: float | None = None,
) -> Spectrum:
    """The vibrational density of states, which integrates to `degrees_of_freedom`.

    With C(t) = sum over atoms of m <v(0).v(t)>, a window w and n degrees of freedom, it is

        g(f) = 4 n integral of w(t) C(t) / C(0) cos(2 pi f t) dt

    per THz, converted to a density per `unit`. Velocities that are differences of positions damp the high
    frequencies, which is corrected for.

    Parameters
    ----------
    vacf
        The velocity autocorrelation, best weighted by mass: a finished `VelocityACF`, a result of
        `correlate`, or values. Velocity vectors are correlated first.
    masses
        The mass of each member, when velocities are given.
    degrees_of_freedom
        n, such as 3 for each atom less the constraints.
    window, size, unit
        As for `spectrum`.
    dt
        The step in ps, for a plain array or in place of the function's own.
    """
    count = check_positive("degrees_of_freedom", degrees_of_freedom)
    if masses is not None and as_series(vacf).n_components == 1:
        raise ValueError("masses= is for velocity vectors. Weight a correlation function when you make it.")
    function = unnormalized(function_of(vacf, dt, weights=masses), "velocities")
    if not (function.values[0] > 0).all():
        raise ValueError("This is not positive at lag 0, so it is no autocorrelation of moving atoms.")
    if isinstance(function, Correlation):
        function = function.renormalize(True)
    else:
        function = function.divide_by_first().rename(unit="")
    density = cosine_transform(function, window, size, unit)
    _warn_if_folded(density)
    step, gain = f"density_of_states: integrates to {count:g}", np.ones((1, 1, 1))
    if is_from_steps(function.history):
        gain = undamping(density, function.dt)[:, None, None]
        gain = gain * _area(density.values) / _area(gain * density.values)
        step += ", corrected for velocities from positions"
    elif is_derivative(function.history, "central") and is_damped(density, 2 * function.dt):
        warn(
            "Central differences of the positions damp the high frequencies of this spectrum, which cannot "
            "be undone. Use derivative() with its forward rule, whose damping is corrected for."
        )
    return weighted(density, count * gain, name="density of states", unit=density.unit, step=step)


def infrared_spectrum(
    dipole: SeriesLike,
    *,
    volume: float | None = None,
    temperature: float | None = None,
    window: Any = "hann",
    size: int | None = None,
    unit: str = "cm^-1",
    dt: float | None = None,
) -> Spectrum:
    """The infrared absorption spectrum, from the fluctuations of the dipole moment M.

    With `volume` V and `temperature` T it is the absorption coefficient times the refractive index, in 1/cm,

        n(w) alpha(w) = w^2 / (3 eps0 c V kB T) integral of <M(0).M(t)> cos(w t) dt

    at the angular frequency w, over positive times. This is the classical result, and
    equally the quantum one with the harmonic correction. Without V and T, the result has the same shape: w^2
    times the `spectrum` of the function. The window smooths that product.

    Parameters
    ----------
    dipole
        The total dipole in Debye, whose mean is removed; or its autocorrelation, normalised or not, such as
        a finished `DipoleACF`. With V, the spectra of molecules that were averaged are summed, which leaves
        out the correlations between them.
    volume, temperature
        In Å^3 and K.
    window, size, unit
        As for `spectrum`.
    dt
        The step in ps, for a plain array or in place of the function's own.
    """
    if (volume is None) != (temperature is None):
        raise ValueError(
            "An absorption coefficient needs both volume= and temperature=; give both or neither."
        )
    function = unnormalized(function_of(dipole, dt, normalize=False, subtract_mean=True), "the dipole")
    density = _of_derivative(function, window, size, unit)
    _warn_if_folded(density, level=True)
    gain = undamping(density, function.dt)
    if volume is None:
        return weighted(density, gain, name="infrared intensity", unit=density.unit, step="infrared_spectrum")
    if function.time_unit != "ps":
        raise ValueError("Reduced units give no absorption in 1/cm. Leave out volume= and temperature=.")
    cubic_metres, kelvin = (
        1e-30 * check_positive("volume", volume),
        check_positive("temperature", temperature),
    )
    integral = (
        per_cycle(density.frequency_unit) / 4 * _total_square_debyes(function) * _DEBYE**2 * 1e-12
    )  # C^2 m^2 s
    per_metre = (
        1e24 * gain * integral / (3 * VACUUM_PERMITTIVITY * _SPEED * cubic_metres * BOLTZMANN_SI * kelvin)
    )
    step = f"infrared_spectrum: volume {volume:g} Å^3, temperature {kelvin:g} K"
    return weighted(density, per_metre / 100, name="n α", unit="cm^-1", step=step)


def _of_derivative(function: TimeSeries, window: Any, size: int | None, unit: str) -> Spectrum:
    """The spectrum of minus the second difference of a function, which is that of the series' steps.

    Multiplying by w^2 after the window would turn the broadened peak at 0 into a false band.
    """

    def transform(values: Array) -> Spectrum:
        bend = -np.diff(np.concatenate([values[1:2], values]), 2, axis=0) / function.dt**2
        label = units.divide(function.unit, f"{function.time_unit}^2")
        steps = derive(function, np.concatenate([bend, bend[-1:]]), "minus the second difference", unit=label)
        return cosine_transform(steps, window, size, unit)

    density = transform(function.values)
    if isinstance(function, Correlation) and np.isfinite(curves := function.jackknife()).all():
        samples = [transform(curve.reshape(function.values.shape)).values for curve in curves]
        return as_spectrum(density, jackknife_error(np.array(samples)))
    return density


def _total_square_debyes(function: TimeSeries) -> float:
    """The factor from this function to that of the whole system, in three dimensions and D^2."""
    factor = next((f for unit, f in _SQUARE_DEBYES.items() if units.same(unit, function.unit or "D^2")), None)
    if factor is None:
        raise ValueError(f"This needs dipoles in D or e Å, but their correlation is in {function.unit}.")
    if not isinstance(function, Correlation):
        return factor
    basis = basis_of(function)
    _, members, components = basis.shape
    return factor * (members if basis.estimator.average else 1) * 3 / components


def _area(values: Array) -> Array:
    return np.asarray(values.sum(0) - (values[0] + values[-1]) / 2)


def _warn_if_folded(density: Spectrum, *, level: bool = False) -> None:
    """With `level`, a flat background does not count: absorption by slow relaxation has one."""
    values = density.values.mean(1)
    top = values[-max(len(values) // 10, 1) :].mean() - (np.median(values) if level else 0)
    if top > _FOLDED * values.mean():
        warn(
            f"The spectrum has not decayed by {density.frequencies[-1]:.4g} {density.frequency_unit}, the "
            "highest frequency that this time step resolves, so faster motion is folded into it. Save "
            "frames more often."
        )
