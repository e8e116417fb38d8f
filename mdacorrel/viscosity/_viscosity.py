"""Shear viscosity by the Green-Kubo relation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._support import conversion
from .._support.assumptions import ledger
from .._support.types import SeriesLike
from .._thermo_output import green_kubo, read_runs
from ..relaxation import Estimate
from ._pressure import shear_stresses

_UNIT, _REDUCED_UNIT = "mPa s", "ε τ/σ^3"
_FACTOR = conversion.factor("Å^3 bar^2 ps mol/kJ", _UNIT)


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
    units: str | None = None,
    timestep: float | None = None,
    run: int | str | Sequence[int] | None = None,
    strict: bool = False,
    begin: float | None = None,
    end: float | None = None,
    step: int | None = None,
    **reading: Any,
) -> Estimate:
    """The shear viscosity in mPa s, with its error. The result's `running` is the running integral.

    eta = V / (kB T) times the integral of <P(0) P(t)> over positive times. The mean
    is over the off-diagonal elements P of the symmetrised pressure tensor.

    Parameters
    ----------
    pressure
        The path of a log, an .edr file or any other table; or a DataFrame or a series. The columns are found
        by names like Pres-XY, Pxy or c_thermo_press[4]. Or an array: (frames, 3, 3), or with the columns xy;
        (xy, xz, yz); (xx, yy, zz, xy, xz, yz); or all nine. A list of these is a set of independent runs.
    volume, temperature
        V in Å^3 and T in K. By default they are the means of their columns, or else what a LAMMPS log says of
        the box and the thermostat. GROMACS does not record the volume if it is constant.
    cutoff
        Where the integral ends, in ps, by the trapezoid rule. By default it goes to infinity.
    diagonal
        Also average over (Pxx - Pyy) / 2 and (Pxx + Pyy - 2 Pzz) / sqrt(12), which in an isotropic fluid
        are two more independent shear stresses.
    subtract_mean
        Remove the mean of each stress, which in a fluid at equilibrium is 0 anyway.
    n_lags
        The length of the running integral; half the frames by default.
    pressure_unit
        "bar", "atm", "Pa", "kPa", "MPa", "GPa" or "kbar". By default it is each column's own, or that of
        `units`; and bar for GROMACS' terms and plain arrays.
    dt
        The time between rows in ps, for a plain array or in place of the source's own.
    units, timestep, run, strict, **reading
        As for `read_series`, like its other keywords. In LAMMPS' reduced units, all that you give and get is
        in σ, ε and τ, and the viscosity is in ε τ/σ^3.
    begin, end, step
        Use the rows from one time in ps to another, and of those every `step`-th.
    """
    reading |= {"dt": dt, "units": units, "timestep": timestep, "run": run}
    with ledger(strict) as assumed:
        runs, terms = read_runs(pressure, ["Pxy"], begin=begin, end=end, step=step, **reading), []
        for one in runs:
            stresses = shear_stresses(one, pressure_unit, diagonal=diagonal)
            prefactor = one.volume(volume) / one.thermal_energy(temperature) * (1 if one.reduced else _FACTOR)
            terms.append((stresses, prefactor))
    names = ("the shear stress", "η", _REDUCED_UNIT if runs[0].reduced else _UNIT)
    return green_kubo(runs, terms, assumed, names, cutoff=cutoff, n_lags=n_lags, subtract_mean=subtract_mean)
