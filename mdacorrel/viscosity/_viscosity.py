"""Shear viscosity by the Green-Kubo relation."""

from __future__ import annotations

import os

import numpy as np

from .._support.constants import BOLTZMANN_SI
from .._support.messages import check_positive, warn
from .._support.types import SeriesLike
from ..corfun import combine_replicas, correlate
from ..relaxation import Estimate
from ..relaxation._curves import as_function, curves_of, warn_once
from ..relaxation._integral import integral
from ..timeseries import TimeSeries
from ._pressure import Pressure, read_pressure

_SMALLEST_BOX = 1000  # Å^3


def shear_viscosity(
    pressure: SeriesLike,
    *,
    volume: float | None = None,
    temperature: float | None = None,
    cutoff: float | None = None,
    diagonal: bool = False,
    subtract_mean: bool = False,
    n_lags: int | None = None,
    pressure_unit: str | None = None,
    dt: float | None = None,
) -> Estimate:
    """The shear viscosity in mPa s, with its error. The result's `running` is the running integral.

    eta = V / (kB T) times the integral of <P(0) P(t)> from 0 to the cut-off, by the trapezoid rule. The mean
    is over the off-diagonal elements P of the symmetrised pressure tensor.

    Parameters
    ----------
    pressure
        The path of an .edr, .xvg or other table, or a series, whose columns are found by names like Pres-XY
        or pxy. Or an array: (frames, 3, 3), or with the columns xy; (xy, xz, yz); (xx, yy, zz, xy, xz, yz);
        or all nine. A list of paths, series or 2-D and 3-D arrays is a set of independent runs.
    volume, temperature
        V in Å^3 and T in K. By default they are the means of GROMACS' terms Volume and Temperature. A run
        at constant volume does not record the volume.
    cutoff
        In ps. By default, three times the lag from which the integral no longer changes significantly.
    diagonal
        Also average over (Pxx - Pyy) / 2 and (Pxx + Pyy - 2 Pzz) / sqrt(12), which in an isotropic fluid
        are two more independent shear stresses.
    subtract_mean
        Remove the mean of each stress, which in a fluid at equilibrium is 0 anyway.
    n_lags
        The length of the running integral; half the frames by default.
    pressure_unit
        "bar", "atm", "Pa", "kPa", "MPa", "GPa" or "kbar". By default it is the series' own, and bar for
        GROMACS' terms and plain arrays.
    dt
        The step in ps, for a plain array or in place of the series' own.
    """
    if volume is not None and check_positive("volume", volume) < _SMALLEST_BOX:
        warn(
            f"volume={volume:g} is taken in Å^3, which is a very small box. Was it meant in nm^3 (1000 Å^3)?"
        )
    functions = []
    for run in pressure if _is_several(pressure) else [pressure]:
        tensor = read_pressure(run, dt, pressure_unit)
        stresses = tensor.shear(diagonal=diagonal)
        # Each run has its own volume and temperature, so the prefactor goes in before they are pooled.
        scale = np.sqrt(_prefactor(tensor, volume, temperature) / stresses.shape[2])
        series = TimeSeries(stresses * scale, tensor.dt, name="the shear stress")
        lags = max(len(series) // 2, 1) if n_lags is None else n_lags
        functions.append(correlate(series, n_lags=lags, normalize=False, subtract_mean=subtract_mean))
    pooled = functions[0] if len(functions) == 1 else combine_replicas(functions)
    (curve,) = curves_of(as_function(pooled, None))
    result = integral(curve, cutoff, "η", "mPa s", "Green-Kubo")
    warn_once([(None, result.warnings)])
    return result


def _is_several(pressure: object) -> bool:
    if not isinstance(pressure, list | tuple) or not pressure:
        return False
    first = pressure[0]
    return isinstance(first, str | os.PathLike | TimeSeries) or (np.ndim(first) > 1 and len(first) > 3)


def _prefactor(tensor: Pressure, volume: float | None, temperature: float | None) -> float:
    """V / (kB T), such that Pa^2 ps becomes mPa s."""
    volume = tensor.volume if volume is None else volume
    temperature = tensor.temperature if temperature is None else temperature
    if volume is None:
        raise ValueError(
            "The volume is not among the data (GROMACS records it only at constant pressure). Give volume= "
            "in Å^3, such as universe.trajectory.ts.volume."
        )
    if temperature is None:
        raise ValueError("The temperature is not among the data. Give temperature= in K.")
    energy = BOLTZMANN_SI * check_positive("temperature", temperature)
    return 1e-30 * check_positive("volume", volume) / energy * 1e-12 * 1e3
