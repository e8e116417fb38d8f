"""Thermal conductivity by the Green-Kubo relation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support import conversion
from .._support.assumptions import ledger
from .._support.messages import check_choice, warn
from .._support.types import SeriesLike
from .._thermo_output import green_kubo, read_runs
from ..relaxation import Estimate
from ._flux import heat_currents

_UNIT, _REDUCED_UNIT = "W/(m K)", "kB/(σ τ)"
_FACTOR = conversion.factor("kJ/(mol Å ps K)", _UNIT)
_PLAUSIBLE = (1e-4, 1e5)  # W/(m K): far below any gas, and far above diamond


def thermal_conductivity(
    flux: SeriesLike,
    *,
    volume: float | None = None,
    temperature: float | None = None,
    cutoff: float | None = None,
    axes: str | None = None,
    subtract_mean: bool = False,
    n_lags: int | None = None,
    flux_unit: str | None = None,
    times_volume: bool | None = None,
    dt: float | None = None,
    units: str | None = None,
    timestep: float | None = None,
    run: int | str | Sequence[int] | None = None,
    strict: bool = False,
    begin: float | None = None,
    end: float | None = None,
    step: int | None = None,
    **reading: Any,
) -> Estimate:
    """The thermal conductivity in W/(m K), with its error. The result's `running` is the running integral.

    kappa = V / (kB T^2) times the integral of <J(0) J(t)> over positive times. The mean is over the
    components J of the heat flux.

    Parameters
    ----------
    flux
        The path of a LAMMPS log, a file of fix ave/time or any other table; or a DataFrame or a series. The
        columns are those of a compute heat/flux, or have names like Jx. Or an array with the columns x, y and
        z. A list of these is a set of independent runs.
    volume, temperature
        V in Å^3 and T in K. By default they are the means of their columns, or else what a LAMMPS log says of
        the box and the thermostat.
    cutoff
        Where the integral ends, in ps, by the trapezoid rule. By default it goes to infinity.
    axes
        The components, such as "z" or "xy" for an anisotropic solid. By default, all that are not zero.
    subtract_mean
        Remove the mean of each component, which at equilibrium is 0 anyway.
    n_lags
        The length of the running integral; half the frames by default.
    flux_unit
        Such as "W/m^2"; or for the flux times the volume, such as "eV Å/ps". By default it is each column's
        own, or that of `units`.
    times_volume
        For numbers in LAMMPS' `units`: True if they are J V, as compute heat/flux gives it, and False if they
        are J. A log that defines the columns needs neither.
    dt
        The time between rows in ps, for a plain array or in place of the source's own.
    units, timestep, run, strict, **reading
        As for `read_series`, like its other keywords. In LAMMPS' reduced units, all that you give and get is
        in σ, ε and τ, and the conductivity is in kB/(σ τ).
    begin, end, step
        Use the rows from one time in ps to another, and of those every `step`-th.

    Examples
    --------
    >>> kappa = mc.thermal_conductivity("log.lammps")  # doctest: +SKIP
    >>> kappa.plot()  # doctest: +SKIP
    """
    check_choice("axes", axes, (None, "x", "y", "z", "xy", "xz", "yz", "xyz"))
    check_choice("times_volume", times_volume, (None, True, False))
    if flux_unit and times_volume is not None:
        raise ValueError("flux_unit= says if the flux is times the volume. Leave out times_volume=.")
    reading |= {"dt": dt, "units": units, "timestep": timestep, "run": run}
    with ledger(strict) as assumed:
        runs, terms = read_runs(flux, [], begin=begin, end=end, step=step, **reading), []
        for one in runs:
            size = one.volume(volume)
            currents = heat_currents(one, axes, flux_unit, times_volume, size)
            scale = size * one.thermal_energy(temperature) * one.temperature(temperature)
            terms.append((currents, (1 if one.reduced else _FACTOR) / scale))
    unit = _REDUCED_UNIT if runs[0].reduced else _UNIT
    names = ("the heat flux", "κ", unit)
    found = green_kubo(runs, terms, assumed, names, cutoff=cutoff, n_lags=n_lags, subtract_mean=subtract_mean)
    if unit == _UNIT and not _PLAUSIBLE[0] < np.nanmax([abs(found), found.stderr]) < _PLAUSIBLE[1]:
        warn(
            f"No material conducts {found.value:.2g} {_UNIT}. Check units=, and whether the flux is times "
            "the volume (times_volume=)."
        )
    return found
