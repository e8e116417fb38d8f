"""NMR order parameters and relaxation rates of bond vectors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ._support.constants import HBAR_SI
from ._support.messages import check_choice, check_count, check_positive, warn
from ._support.types import Array, SeriesLike
from .corfun import Correlation
from .relaxation import Estimate
from .relaxation._coefficients import from_samples
from .relaxation._curves import Curve, as_function, for_each, warn_once
from .relaxation._doubts import is_short, leaves_plateau, not_decayed
from .relaxation._estimate import quantity, spread
from .relaxation._fits import Fit, Model, fit_decay
from .relaxation._ranges import decay_range
from .results import ByMember, Result
from .results._as_table import Column, Table
from .results._base import assumed_lines, columns_of
from .timeseries import TimeSeries, as_series
from .timeseries._interface import adopt, clock_of, finite_number

__all__ = ["RelaxationRates", "nmr_relaxation", "order_parameter"]

_PROTON = 2.6752218744e8  # gyromagnetic ratios are in rad/(s T)
_NUCLEI = {"15N": (-2.7126e7, 1.02, -160.0), "13C": (6.728284e7, 1.09, 25.0)}  # ratio, Å, ppm
_MU0_OVER_4PI = 1e-7
_STRONGEST_MAGNET = 50  # T
_MOST_TERMS = 5
_TUMBLING_TIMES = 4  # after which internal motion no longer adds to the rates
_BLOCKS = 16
_DRIFT = 0.02
_NO_PLATEAU = (
    "The P2 function has not decayed to a plateau, so S² depends on the length of the run and its error is "
    "too small. Use a longer run, and remove the overall rotation if you have not."
)
_ROUNDING = 1e-4
_IMPOSSIBLE = (
    "S² lies outside 0 to 1, which only noise or a function without a plateau can give. Remove the overall "
    "rotation if you have not; or give order_parameter the vectors, whose S² is always within those limits."
)


def order_parameter(
    source: SeriesLike, *, fit_range: tuple[float | None, float | None] | None = None, dt: float | None = None
) -> Estimate | tuple[Estimate, ...]:
    """The generalised order parameter S² with its error; a tuple of them for several members.

    From unit vectors u it is 3/2 tr(<u u^T>^2) - 1/2, with the error from 16 blocks of time. From a P2
    function it is the mean over the plateau. Either way, remove the overall rotation first.

    Parameters
    ----------
    source
        Bond vectors, or their P2 or normalised dipolar function: a series, an array or a finished analysis.
    fit_range
        (start, stop) of the plateau in ps. By default, the last third of the lags up to three times the one
        from which the function no longer changes significantly. If it has no such plateau, or sinks later,
        S² is its mean over all pairs of frames, as from the vectors.
    dt
        The step in ps, for a plain array of P2 values or in place of the function's own.

    References
    ----------
    Lipari and Szabo, J. Am. Chem. Soc. 104, 4546 (1982), doi:10.1021/ja00381a009.
    """
    series = as_series(source)
    if series.n_components == 1:
        return for_each(_p2_function(source, dt), lambda curve: _from_plateau(curve, fit_range))
    if fit_range is not None:
        raise ValueError("fit_range is for a P2 function. From vectors, S² needs none.")
    found = _from_vectors(series)
    warn_once((each.member, each.warnings) for each in found)
    return ByMember(found) if len(found) > 1 else found[0]


def is_unsettled(whole: Array, blocks: list[Array]) -> Array:
    """For each S²: motion as slow as a block makes the blocks look more ordered than the whole."""
    return np.asarray(np.mean(blocks, axis=0) - whole > np.maximum(_DRIFT, 0.25 * (1 - whole)))


def _from_vectors(vectors: TimeSeries) -> tuple[Estimate, ...]:
    def p2(values: Array) -> Array:
        return np.atleast_1d(adopt(values, clock_of(vectors).take(slice(len(values)))).order_parameters().p2)

    if len(vectors) < 3:
        raise ValueError(f"S² with an error needs at least 3 frames, but there are {len(vectors)}.")
    n_blocks = min(_BLOCKS, len(vectors))
    whole = np.atleast_1d(vectors.order_parameters().p2)
    blocks = [slice(*ends) for ends in pairwise(np.arange(n_blocks + 1) * len(vectors) // n_blocks)]
    samples = np.array([whole, *(p2(np.delete(vectors.values, block, axis=0)) for block in blocks)])
    unsettled = is_unsettled(whole, [p2(vectors.values[block]) for block in blocks])
    return tuple(
        from_samples(
            samples[:, index],
            "S²",
            "",
            method="from the vectors",
            assumptions=vectors.assumptions,
            member=label if vectors.n_members > 1 else None,
            warnings=(_NO_PLATEAU,) if unsettled[index] or n_blocks < _BLOCKS else (),
        )
        for index, label in enumerate(vectors.members)
    )


def _farthest(curve: Curve) -> int:
    """The last lag to use for a function that leaves its first plateau.

    A rare jump is too uncertain to count as a change, so the automatic range ends before it shows.
    """
    half = np.inf if curve.sampling is None else curve.sampling.run_frames // 2
    return int(min(np.isfinite(curve.rows).all(0).sum() - 1, half))


def _over_all_pairs(curve: Curve) -> Array:
    """The mean of P2 over all pairs of frames, which is S² as the vectors give it.

    The late lags alone can be far from that after a rare jump, and below 0. They stand in only for the lags
    beyond them; which are all that count, if the length of the run is not known.
    """
    end = _farthest(curve)
    if curve.sampling is None:
        return np.asarray(curve.rows[:, 2 * end // 3 : end + 1].mean(1))
    late = curve.rows[:, 7 * end // 8 : end + 1].mean(1)
    lags, frames = np.arange(end + 1), curve.sampling.run_frames
    shares = np.where(lags, 2, 1) * (frames - lags) / frames**2
    return np.asarray(late + (curve.rows[:, : end + 1] - late[:, None]) @ shares)


def _from_plateau(curve: Curve, fit_range: object) -> Estimate:
    if fit_range is None:
        curve.require(np.inf)  # it may sink at any lag
    needed, decayed = decay_range(curve, plateau=True)
    first, last = curve.lags(fit_range, (2 * needed // 3, needed), 2)
    level, average, method = curve.rows[:, first : last + 1].mean(1), _over_all_pairs(curve), "plateau of P2"
    apart = curve.has_errors and abs(level[0] - average[0]) > max(_DRIFT, 2 * float(spread(level)))
    no_plateau = not decayed or leaves_plateau(curve, last, level)
    no_plateau |= apart and (fit_range is not None or bool(is_unsettled(average[0], [level[0]])))
    if (no_plateau or apart) and fit_range is None:
        level, last = average, _farthest(curve)
        first, method = (
            (2 * last // 3, method) if curve.sampling is None else (0, "P2 over all pairs of frames")
        )
    doubts = (_NO_PLATEAU,) * bool(no_plateau or is_short(curve, needed, plateau=True))
    return curve.estimate(
        level,
        "S²",
        "",
        (first, last),
        fitted=np.full(last - first + 1, level[0]),
        skewed=False,
        method=method,
        warnings=doubts + (_IMPOSSIBLE,) * (not -_ROUNDING <= level[0] <= 1 + _ROUNDING),
    )


def _p2_function(source: SeriesLike, dt: float | None) -> TimeSeries:
    function = as_function(source, dt)
    if isinstance(function, Correlation) and not (function.legendre == 2 or function.dipolar):
        raise ValueError(f"This needs a P2 function (legendre=2), but it is the {function.estimator}.")
    if np.abs(function.values[0] - 1).max() > 1e-3:
        raise ValueError(
            "This needs the P2 autocorrelation of unit vectors, which starts at 1; this does not."
        )
    return function


@dataclass(frozen=True, eq=False)
class RelaxationRates(Result):
    """The rates `r1` and `r2` in 1/s and the steady-state `noe` of one bond, at `field` tesla.

    Examples
    --------
    >>> p2 = RotationalACF(find_bonds(u, "N", "H")).run()
    >>> rates = mc.nmr_relaxation(p2, proton_frequency=600)
    >>> rates.r1, rates.r2, rates.noe
    """

    r1: Estimate
    r2: Estimate
    noe: Estimate
    field: float
    s2: Estimate | None = None
    """The order parameter, if the rates come from `mdacorrel.analysis.NMRRelaxation`."""
    _doubts: tuple[str, ...] = ()
    """The warnings about the tumbling that these rates rest on."""

    @property
    def member(self) -> str | None:
        """The label of the member, where there is a result for each."""
        return self.r1.member

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The amplitudes and time constants of the fit. With `tumbling`, its "plateau" is S²."""
        return self.r1.parameters

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that were given about the fit, S² and the tumbling."""
        own = self.r1.warnings + (() if self.s2 is None else self.s2.warnings)
        return tuple(dict.fromkeys(own + self._doubts))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the P2 function, the fit and its range; return the axes."""
        ax = self.r1.plot(ax, **style)
        ax.set_title(self._summary(), fontsize="medium")
        return ax

    def _table(self) -> Table:
        rates = columns_of({"s2": self.s2, "r1": self.r1, "r2": self.r2, "noe": self.noe}, 1)
        return Table([*rates, Column("field", [self.field], "T", detail=True)])

    def _summary(self) -> str:
        found = [each for each in (self.s2, self.r1, self.r2, self.noe) if each is not None]
        return ", ".join(f"{each.name} = {quantity(each)}" for each in found)

    def __repr__(self) -> str:
        whose = "" if self.member is None else f"{self.member}: "
        return f"{whose}{self._summary()} at {self.field:.4g} T{assumed_lines(self.r1)}"


def nmr_relaxation(
    p2: SeriesLike,
    field: float | None = None,
    *,
    proton_frequency: float | None = None,
    tumbling: float | None = None,
    nucleus: str = "15N",
    distance: float | None = None,
    csa: float | None = None,
    n_exponentials: int = 2,
    fit_range: tuple[float | None, float | None] | None = None,
    dt: float | None = None,
) -> RelaxationRates | tuple[RelaxationRates, ...]:
    """R1, R2 and the NOE of a nucleus X bound to a proton H; a tuple of results for several members.

    The P2 function is fitted by a sum of A_i exp(-t/tau_i), which gives the spectral density
    J(w) = 2/5 sum of A_i tau_i / (1 + w^2 tau_i^2). With the signed Larmor frequencies wH and wX,
    d = mu0 hbar gH gX / (4 pi r^3) and c = wX csa / sqrt(3),

        R1  = d^2/4 [J(wH - wX) + 3 J(wX) + 6 J(wH + wX)] + c^2 J(wX)
        R2  = R1/2 + d^2/4 [2 J(0) + 3 J(wH)] + 2/3 c^2 J(0)
        NOE = 1 + d^2/4 (gH/gX) [6 J(wH + wX) - J(wH - wX)] / R1

    Parameters
    ----------
    p2
        The P2 function of the X-H vectors: a result of `correlate`, a finished `RotationalACF`, or values.
    field, proton_frequency
        The magnetic field in tesla, or the spectrometer's frequency in MHz. Give one.
    tumbling
        The correlation time of isotropic overall rotation in ps, if that was removed from the vectors. The
        fit then has a plateau, S², and is multiplied by exp(-t/tumbling). Otherwise `p2` must decay to 0.
        The error of an `Estimate` is carried into the rates if it has as many parts as `p2`.
    nucleus
        "15N" or "13C".
    distance, csa
        r in Å, and the axial chemical shift anisotropy in ppm. By default 1.02 and -160 for 15N, and 1.09
        and 25 for 13C.
    n_exponentials
        The number of terms, from 1 to 5.
    fit_range
        (start, stop) in ps, by default from the first step to where the decay is over. Motion within the
        first step only lowers the amplitudes, and adds its unknown time to the errors.
    dt
        The step in ps, for a plain array or in place of the function's own.
    """
    tesla, ratio, dipolar, shielding = couplings(field, proton_frequency, nucleus, distance, csa)
    times = None if tumbling is None else tumbling_times(tumbling)
    if check_count("n_exponentials", n_exponentials) > _MOST_TERMS:
        raise ValueError(f"No data determine {n_exponentials} exponentials; use at most {_MOST_TERMS}.")
    h, x = _PROTON * tesla, ratio * tesla
    model = Model(terms=n_exponentials, plateau=tumbling is not None)

    def rates(curve: Curve) -> RelaxationRates:
        if curve.time_unit != "ps":
            raise ValueError(
                "Rates in 1/s need lags in ps, not in reduced units. Put the function on such a clock."
            )
        fit = fit_decay(curve, model, fit_range, first=1)
        if times is not None:
            fit = _with_slow_motion(fit, times[0] if fit_range is None else 0)
        overall = None if times is None else 1 / (times if len(times) == len(curve.rows) else times[:1])
        j0, jx, jh, j_less, j_more = (_spectral_density(fit, overall, w) for w in (0, x, h, h - x, h + x))
        if not j0.all():
            raise ValueError(
                "P2 is gone within one step, so there is nothing to fit. Save frames more often."
            )
        r1 = dipolar * (j_less + 3 * jx + 6 * j_more) + shielding * jx
        r2 = r1 / 2 + dipolar * (2 * j0 + 3 * jh) + 2 / 3 * shielding * j0
        noe = 1 + dipolar * _PROTON / ratio * (6 * j_more - j_less) / r1
        how = f"fit of {n_exponentials} exponential{'s' * (n_exponentials > 1)}"
        return RelaxationRates(
            fit.estimate(r1, "R1", "1/s", how),
            fit.estimate(r2, "R2", "1/s", how),
            fit.estimate(noe, "NOE", "", how, skewed=False),
            tesla,
        )

    return for_each(_p2_function(p2, dt), rates)


def _with_slow_motion(fit: Fit, tumbling: float) -> Fit:
    """If the function leaves the fit's plateau, a fit as far as the tumbling lets that matter."""
    curve, warnings = fit.curve, fit.warnings
    end = min(_farthest(curve), int(_TUMBLING_TIMES * tumbling / curve.dt))
    if end > fit.lags[1] and leaves_plateau(curve, fit.lags[1], fit.plateau):
        fit = fit_decay(curve, fit.model, None, first=1, last=end)
    return replace(fit, warnings=tuple(_NO_PLATEAU if x == not_decayed(curve) else x for x in warnings))


def couplings(
    field: float | None,
    proton_frequency: float | None,
    nucleus: str,
    distance: float | None,
    csa: float | None,
) -> tuple[float, float, float, float]:
    """The field in tesla, X's gyromagnetic ratio, d^2/4 and c^2, from the options of `nmr_relaxation`."""
    check_choice("nucleus", nucleus, _NUCLEI)
    ratio, usual_distance, usual_csa = _NUCLEI[nucleus]
    tesla = _field(field, proton_frequency)
    length = 1e-10 * (usual_distance if distance is None else check_positive("distance", distance))
    anisotropy = 1e-6 * (usual_csa if csa is None else finite_number("csa", csa))
    dipolar = (_MU0_OVER_4PI * HBAR_SI * _PROTON * ratio / length**3) ** 2 / 4
    return tesla, ratio, dipolar, (ratio * tesla * anisotropy) ** 2 / 3


def tumbling_times(tumbling: float) -> Array:
    """τc in ps, followed by its jackknife if it has one."""
    if isinstance(tumbling, Estimate):
        tumbling = tumbling.to("ps")
        check_positive("tumbling", tumbling)
        return np.append(tumbling, tumbling.jackknife() if np.isfinite(tumbling.stderr) else [])
    if check_positive("tumbling", tumbling) < 100:
        warn(f"tumbling={tumbling:g} is taken in ps, which is quick for a molecule. Was it meant in ns?")
    return np.array([tumbling], dtype=np.float64)


def _field(field: float | None, proton_frequency: float | None) -> float:
    if (field is None) == (proton_frequency is None):
        raise ValueError("Give either field= in tesla or proton_frequency= in MHz.")
    if field is None:
        return 2e6 * np.pi * check_positive("proton_frequency", proton_frequency) / _PROTON
    if check_positive("field", field) > _STRONGEST_MAGNET:
        raise ValueError(f"field={field:g} is in tesla. For a frequency in MHz, use proton_frequency=.")
    return float(field)


def _spectral_density(fit: Fit, overall: Array | None, omega: float) -> Array:
    """J in seconds at `omega` rad/s, for each row. `overall` is the rate of tumbling in 1/ps."""
    amplitudes, rates = fit.amplitudes, 1 / fit.times
    if overall is not None:
        amplitudes = np.column_stack([amplitudes, fit.plateau])
        rates = np.column_stack([rates, np.zeros(len(rates))]) + overall[:, None]
    rates = 1e12 * rates
    return np.asarray(0.4 * (np.sum(amplitudes * rates / (rates**2 + omega**2), axis=1) + _unresolved(fit)))


def _unresolved(fit: Fit) -> Array:
    """For each row, an integral in seconds for the decay that is over before the fit begins.

    The value takes it as 0, but its time may be up to half of the first lag. So the other rows are given the
    scatter of a standard error of half that. Without any slower internal motion, the NOE has no other error.
    """
    n_parts, curve = len(fit.plateau) - 1, fit.curve
    if not curve.has_errors:
        return np.zeros(n_parts + 1)
    lost = abs(curve.rows[0, 0] - fit.amplitudes[0].sum() - fit.plateau[0])
    error = 1e-12 * lost * fit.lags[0] * curve.dt / 4
    return np.append(0, error * (-1.0) ** np.arange(n_parts) / np.sqrt(n_parts - 1))
