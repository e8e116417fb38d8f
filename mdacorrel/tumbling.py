"""The rotational diffusion tensor of a rigid body, from the P2 functions of directions that are fixed in it.

For a direction n with the five harmonics y(n), P2 is y.M(t) y, where M = exp(-G t) is the same 5 x 5 matrix
for all. Fifteen directions determine M. Each eigenvalue of its integral gives one of G's, and y.G y / 6 is
the local coefficient n.Q n with D = tr(Q) - 2 Q. No step needs the anisotropy to be small.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ._support.messages import check_positive
from ._support.types import Array
from .corfun import Correlation
from .corfun._kernels import harmonics
from .corfun._result import basis_of
from .relaxation import Estimate
from .relaxation._coefficients import from_samples
from .relaxation._curves import Curve, curves_of
from .relaxation._estimate import headline, spread, student
from .relaxation._ranges import running_integral
from .results import ByMember, Result

__all__ = ["DiffusionTensor"]

_GOLDEN = (1 + 5**0.5) / 2
_SEEDS = [(2, 0, 0), *((_GOLDEN, a, b / _GOLDEN) for a, b in product((1, -1), repeat=2))]
DIRECTIONS = np.array([np.roll(seed, turn) for seed in _SEEDS for turn in range(3)]) / 2
"""The two-fold axes of an icosahedron. The mean of P2 over them is that over all directions."""

FEWEST_TIMES = 10  # τc in a run
_RUN_SHARE = 64  # the automatic cut-off stays within this fraction of the run, a quarter of a block
_DRIFT, _DRIFT_CHANCE = 0.05, 0.002
_GONE = 0.05
_FEWEST_LAGS = 4
_SLOWEST = 1e-14  # per step


@dataclass(frozen=True, eq=False)
class DiffusionTensor(Result):
    """A rotational diffusion tensor, in 1/ps and in the axes of the reference structure.

    Examples
    --------
    >>> tensor = RotationalDiffusion(u.select_atoms("name CA")).run().results.tensor
    >>> tensor.dx, tensor.dy, tensor.dz, tensor.axes

    References
    ----------
    Wong and Case, J. Phys. Chem. B 112, 6013 (2008).
    """

    tau_c: Estimate
    """The rotational correlation time 1 / (6 D)."""
    mean: Estimate
    """D, a third of the trace."""
    dx: Estimate
    dy: Estimate
    dz: Estimate
    """The principal values, which rise from `dx` to `dz`."""
    anisotropy: Estimate
    """2 Dz / (Dx + Dy)."""
    axes: Array
    """(3, 3): the principal axes as rows, right-handed."""
    axis_errors: Array
    """Their standard errors in degrees. An axis has no meaning if its value is level with another."""
    matrix: Array
    stderr: Array
    """The tensor and its standard errors, each (3, 3)."""

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the principal values with their errors, as `ByMember.plot` does; return the axes."""
        named = zip(("Dx", "Dy", "Dz"), (self.dx, self.dy, self.dz), strict=True)
        values = [
            from_samples(
                np.append(x, x.jackknife()),
                "D",
                x.unit,
                x.error_source,
                member=name,
                assumptions=x.assumptions,
            )
            for name, x in named
        ]
        ax = ByMember(values).plot(ax, **{"linestyle": "", **style})
        ax.set(xlabel="", xlim=(-0.5, 2.5), ylim=(0, None))
        ax.set_title(headline(self.anisotropy), fontsize="medium")
        return ax

    def _title(self) -> str:
        return "Rotational diffusion tensor"

    def __repr__(self) -> str:
        lines = [repr(self.tau_c).partition("\n")[0], headline(self.mean)]
        for value, axis, error in zip((self.dx, self.dy, self.dz), self.axes, self.axis_errors, strict=True):
            along = "along ({:.3f} {:.3f} {:.3f})".format(*axis.round(3) + 0.0)
            lines.append(f"{headline(value)} {along}" + f" ± {error:.0f}°" * bool(np.isfinite(error)))
        return "\n".join([*lines, repr(self.anisotropy)])


def _harmonics(directions: Array) -> Array:
    return harmonics(directions[:, :, None], 2)[:, :, 0]


def _form(values: Array, vectors: Array) -> Array:
    """The symmetric matrices A for which v.A v best gives the last axis of `values`, for these `vectors`."""
    size = vectors.shape[1]
    products = (vectors[:, :, None] * vectors[:, None]).reshape(len(vectors), -1)
    return np.asarray((values @ np.linalg.pinv(products, 1e-10).T).reshape(*values.shape[:-1], size, size))


def _rates(integrals: Array, last: int) -> Array:
    """The rates per step of the exponentials with these trapezoid integrals up to lag `last`."""
    low, high = np.full(integrals.shape, np.log(_SLOWEST)), np.full(integrals.shape, np.log(10.0))
    for _ in range(56):
        middle = (low + high) / 2
        too_slow = -np.expm1(-np.exp(middle) * last) / (2 * np.tanh(np.exp(middle) / 2)) > integrals
        low, high = np.where(too_slow, middle, low), np.where(too_slow, high, middle)
    return np.asarray(np.exp(low))


def _tensors(integrals: Array, last: int) -> Array:
    """D per step, from the integrals (rows, directions) of P2."""
    y = _harmonics(DIRECTIONS)
    values, modes = np.linalg.eigh(_form(integrals, y))
    local = np.einsum("rnm,rm->rn", (y @ modes) ** 2, _rates(values, last)) / 6
    q = _form(local, DIRECTIONS)
    return np.asarray(np.trace(q, axis1=1, axis2=2)[:, None, None] * np.eye(3) - 2 * q)


def _traces(tensors: Array) -> Array:
    return np.asarray(np.trace(tensors, axis1=1, axis2=2))


def _reach(p2: Correlation, cutoff: float | None) -> Correlation:
    """The lags that the estimate and its plot need."""
    times, below = p2.times, np.flatnonzero(p2.values[:, :, 0].mean(1) < np.exp(-1))
    frames = basis_of(p2).shape[0] * times[1] / basis_of(p2).lags[1]
    if cutoff is None:
        cutoff = min([frames / _RUN_SHARE, *times[below[:1]]])
    return p2[: max(int(np.searchsorted(times, 3 * check_positive("cutoff", cutoff))) + 2, 8)]


def _doubts(curve: Curve, integrals: Array, last: int, tau: Array) -> tuple[str, ...]:
    """`tau` is in steps."""
    if tau[0] < 1:
        return (
            "The body turns so far from one frame to the next that its tumbling is not resolved. Save frames "
            "more often.",
        )
    if (curve.n_frames or 0) < FEWEST_TIMES * tau[0]:
        return (too_short(curve.dt * (curve.n_frames or 0), curve.dt * tau[0], curve.time_unit),)
    if last > 2 and curve.rows[0, : last + 1].min() < _GONE:
        return (
            "P2 has decayed long before the cut-off, so its integral is mostly noise. Lower cutoff= to about "
            "τc, or leave it out.",
        )
    if last >= 4 and curve.has_errors:
        change = 1 / (2 * _traces(_tensors(integrals[:, last // 4], last // 4))) / tau - 1
        if abs(change[0]) > max(_DRIFT, student(len(tau) - 2, _DRIFT_CHANCE) * spread(change)):
            return (
                "τc changes with the cut-off by more than its error, so this is not the diffusion of a rigid "
                "body alone. Select a more rigid part, such as the secondary structure, or raise cutoff=.",
            )
    return ()


def too_short(length: float, tau: float, unit: str) -> str:
    """The message for a run that has fewer than `FEWEST_TIMES` correlation times."""
    if tau > 1000 * length:
        return (
            f"The atoms hardly turn in this run of {length:.4g} {unit}, so it has no τc. If the trajectory "
            "was fitted to a reference, use the original; otherwise, a far longer run."
        )
    return (
        f"The run of {length:.4g} {unit} is too short for its tumbling: τc seems to be about "
        f"{float(f'{tau:.2g}'):g} {unit}, and takes a run of {FEWEST_TIMES} times that. Use a longer run, "
        "and one that was not fitted."
    )


def _with_repulsion(curve: Curve, samples: Array, name: str, unit: str, shift: Array) -> Estimate:
    """An estimate whose interval also allows for a `shift` down and up."""
    half = np.hypot(student(max(len(samples) - 2, 1)) * spread(samples), shift)
    if samples[0] > half[1]:  # a value that is too low comes with an error that is too low
        half[1] *= 1 + half[1] / samples[0]
    return curve.number(samples, name, unit, interval=(samples[0] - half[0], samples[0] + half[1]))


def _repulsion(turned: Array) -> Array:
    """(3, 2): by how much each principal value may be too high, and too low.

    Noise off the diagonal pushes two eigenvalues apart, and all the more the closer they are.
    """
    values = np.diagonal(turned[0])
    gaps = values[:, None] - values
    noise = 2 * student(max(len(turned) - 2, 1)) * spread(turned)
    pushed = (np.abs(gaps) - np.sqrt(np.maximum(gaps**2 - noise**2, 0))) / 2
    return np.column_stack([(pushed * (gaps > 0)).sum(1), (pushed * (gaps < 0)).sum(1)])


def diffusion_tensor(p2: Correlation, cutoff: float | None) -> DiffusionTensor:
    """From the P2 functions of the `DIRECTIONS`. Its doubts are in `tau_c.warnings`, and are not given."""
    if len(p2) < _FEWEST_LAGS:
        raise ValueError(
            f"τc takes at least {_FEWEST_LAGS} lags, not {len(p2)}. Use more frames, or raise n_lags."
        )
    curves = curves_of(_reach(p2, cutoff))
    rows = np.stack([curve.rows for curve in curves], axis=-1)
    curve = replace(curves[0], rows=rows.mean(-1), member=None, name="P2, mean over all directions")
    if cutoff is None:
        decayed = np.flatnonzero(curve.rows[0] < np.exp(-1))[:1]
        last = max(min([(curve.n_frames or 0) // _RUN_SHARE, curve.n_lags - 1, *decayed]), 1)
    elif (last := curve.lag("cutoff", cutoff)) == 0:
        raise ValueError(f"cutoff must be at least one step, which is {curve.dt:g} {curve.time_unit}.")
    if not np.isfinite(rows[:, : last + 1]).all():
        raise ValueError("The last lags before the cut-off have too few time origins. Lower cutoff=.")
    integrals = running_integral(rows[:, : last + 1].swapaxes(1, 2)).swapaxes(1, 2)
    tensors = _tensors(integrals[:, last], last) / curve.dt
    tau, per_time = 1 / (2 * _traces(tensors)), f"1/{curve.time_unit}"

    axes = np.linalg.eigh(tensors[0])[1].T
    axes *= np.sign(axes[np.arange(3), np.abs(axes).argmax(1)])[:, None]
    axes[1] = np.cross(axes[2], axes[0])
    turned = axes @ tensors @ axes.T
    values, pushed = np.diagonal(turned, axis1=1, axis2=2).T, _repulsion(turned)
    gaps = np.abs(values[:, :1] - values[:, 0]) + np.diag([np.inf] * 3)
    tilts = np.linalg.norm(spread(turned) / np.maximum(gaps, 1e-100), axis=1)
    ratio = 2 * values[2] / (values[0] + values[1])
    # What Dz has too much, Dx and Dy have too little.
    lowest = 2 * (values[2, 0] - pushed[2, 0]) / (values[:2, 0].sum() + pushed[2, 0])

    rates = 3 * values[:, 0].mean() + 3 * values[:, 0]
    width = 6 * np.sqrt(np.mean((values[:, 0] - np.roll(values[:, 0], 1)) ** 2) / 6)
    rates = np.append(rates, rates.mean() + width * np.array([-1, 1]))
    return DiffusionTensor(
        curve.estimate(
            tau,
            "τc",
            curve.time_unit,
            (0, last),
            fitted=np.exp(-np.outer(curve.dt * np.arange(last + 1), rates.clip(0))).mean(1),
            method="rotational diffusion",
            warnings=_doubts(curve, integrals, last, tau / curve.dt),
        ),
        curve.number(values.mean(0), "D", per_time),
        _with_repulsion(curve, values[0], "Dx", per_time, pushed[0]),
        _with_repulsion(curve, values[1], "Dy", per_time, pushed[1]),
        _with_repulsion(curve, values[2], "Dz", per_time, pushed[2]),
        _with_repulsion(curve, ratio, "anisotropy", "", np.array([ratio[0] - lowest, 0])),
        axes,
        np.degrees(np.arctan(tilts)),
        tensors[0],
        spread(tensors),
    )


def along(curves: Array, directions: Array) -> Array:
    """The P2 functions of other unit vectors, from those of the `DIRECTIONS` along the last axis."""
    y = _harmonics(directions)
    return np.asarray(curves @ np.einsum("nab,da,db->nd", _form(np.eye(15), _harmonics(DIRECTIONS)), y, y))
