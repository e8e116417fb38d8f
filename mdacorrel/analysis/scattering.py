"""How far things move, in distribution and in waves: van Hove and intermediate scattering functions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._atoms.groups import check_compound
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._engine.job import Joined
from .._support import units
from .._support.messages import check_count, check_positive, warn
from .._support.types import Array
from ..corfun._derived import derived, jackknife_rows
from ..corfun._displacements import HistogramPlan, WavePlan
from ..corfun._lags import Lags
from ..corfun._plan import Plan
from ..geometry.reciprocal import directions, indices, nearest_shell, phasors, reciprocal
from ..geometry.vectors import norm
from ..spectral import spectrum
from ..timeseries._clock import Clock
from ._one_call import CorrelationAnalysis, only
from .base import TupleSeries
from .collection import Combined
from .correlations import MSD

__all__ = ["IntermediateScattering", "VanHove"]

_COMMON = ("n_lags", "errors", "dt", "max_memory", "pbc", "verbose")
_MISFIT = 0.02  # of a period across the cell: room for a q with few digits
_SAMPLES, _STRETCHES = (
    8,
    3,
)  # at constant pressure, q may be off by so many times the change among a few frames
_PHASES_AT_A_TIME = 1 << 18


class VanHove(MSD):
    r"""The distribution of the distance that an atom moves in a time t, and how far it is from Gaussian.

    That is the self part of the van Hove function, as :math:`4\pi r^2 G_s(r, t)`, whose integral over r is 1.
    Paths are followed as by `MSD`.

    Parameters
    ----------
    atoms, compound, axes, remove_drift
        As for `MSD`.
    lags
        "log", or a list of lags in frames.
    bin_width, r_max
        In Å. The bins are centred on the multiples of their width, as in ``gmx vanhove``. Those after the
        longest displacement are left out.
    **options
        `n_lags`, `errors`, `dt`, `max_memory`, `pbc` and `verbose`, as for `CorrelationAnalysis`.

    Attributes
    ----------
    results.distribution
        A `Correlation` over r, with a member for each lag but 0, in 1/Å.
    results.r, results.lags
        Its distances in Å, and its lags in ps.
    results.msd
        The mean square displacement at those lags.
    results.non_gaussian
        :math:`\alpha_2 = \frac{d}{d + 2} \langle r^4 \rangle / \langle r^2 \rangle^2 - 1` in d dimensions.
        It is 0 for a Gaussian distribution.

    Examples
    --------
    >>> VanHove(oxygens, lags=[1, 2, 4]).run().results.distribution.plot()
    """

    def __init__(
        self,
        atoms: Any,
        *,
        compound: str | None = "atoms",
        axes: str = "xyz",
        lags: str | Sequence[int] = "log",
        bin_width: float = 0.1,
        r_max: float = 100.0,
        remove_drift: Any = False,
        **options: Any,
    ) -> None:
        options = only(options, (*_COMMON, "unwrap"), "VanHove")
        lags = "log" if lags is None else lags
        super().__init__(atoms, compound=compound, axes=axes, remove_drift=remove_drift, lags=lags, **options)
        self._bin_width = check_positive("bin_width", bin_width)
        self._n_bins = round(check_positive("r_max", r_max) / self._bin_width) + 1
        if not 2 < self._n_bins <= 100_000:
            raise ValueError(f"r_max / bin_width gives {self._n_bins} bins. Choose between 3 and 100000.")

    def _make_plan(self, shape: tuple[int, ...], source: str | None, lags: Lags | None) -> Plan:
        assert lags is not None
        return HistogramPlan(self._estimator, shape, source, lags, self._bin_width, self._n_bins, steps=True)

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        whole = super()._finish(result, joined)["correlation"]
        curves, length, size = jackknife_rows(whole), units.power(whole.unit, 0.5), len(self._axes)
        if (beyond := curves[0, :, -1]).max() > 0.01:
            warn(
                f"{beyond.max():.0%} of the displacements at the longest lags lie beyond the last bin, and "
                f"are missing from the distribution. Raise r_max={self._bin_width * (self._n_bins - 1):g}."
            )
        moments = jackknife_rows(whole[:, :2, :], shared=False)
        squares, fourths, shares = moments[..., :1], moments[..., 1:], curves[:, 1:, 2:-1]
        ratio = np.divide(fourths, squares**2, out=np.full_like(squares, 1 + 2 / size), where=squares != 0)
        shares = shares[:, :, : np.flatnonzero(shares[0].any(0)).max(initial=0) + 2]
        distances = Clock(shares.shape[2], 0.0, self._bin_width, name="r", unit=length)
        return {
            "distribution": derived(
                shares.swapaxes(1, 2) / self._bin_width,
                whole,
                "the density of |r(t+k) - r(t)| over members and origins",
                name="van Hove distribution",
                unit=units.power(length, -1),
                members=[f"{lag:.6g} {whole.time_unit}" for lag in whole.times[1:]],
                axis=distances,
            ),
            "r": distances.times,
            "lags": np.array(whole.times[1:]),
            "msd": whole[:, 0, :],
            "non_gaussian": derived(
                ratio * size / (size + 2) - 1,
                whole,
                f"{size} <r^4> / ({size + 2} <r^2>^2) - 1, of r = |r(t+k) - r(t)|",
                name="non-Gaussian parameter",
            ),
        }


class _Waves:
    """The wave vectors that were asked for: rows (n, 3), or the lengths of shells."""

    def __init__(self, q: Any, max_vectors: int, q_tolerance: float) -> None:
        self._given = np.atleast_1d(np.array(q, dtype=np.float64))
        self._most = check_count("max_vectors", max_vectors)
        self._tolerance = check_positive("q_tolerance", q_tolerance)
        self.are_shells = self._given.ndim == 1
        shaped = self.are_shells or self._given.shape[1:] == (3,)
        shaped &= not self.are_shells or len(np.unique(self._given)) == len(self._given)
        if not (shaped and self._given.size and np.isfinite(self._given).all()) or self._lengths.min() <= 0:
            raise ValueError(
                "q must be different positive lengths, such as [0.5, 2.0], or vectors of shape (n, 3) that "
                f"are not zero, such as [[0, 0, 2.0]], in rad/Å; not {q!r:.60}."
            )

    @property
    def _lengths(self) -> Array:
        return self._given if self.are_shells else norm(self._given)

    def sets(self, cell: Array | None, setup: InnerSetup) -> list[Array]:
        """The vectors of each function. With a cell, they fit it."""
        if cell is None:
            shell = directions(self._most)
            return (
                [length * shell for length in self._given] if self.are_shells else list(self._given[:, None])
            )
        if self.are_shells:
            return [self._shell(q, cell) for q in self._given]
        cells = np.concatenate([block.cells for block in setup.samples(_SAMPLES)])
        return [self._fitting(q, cell, cells) for q in self._given]

    def _shell(self, length: float, cell: Array) -> Array:
        vectors = nearest_shell(length, cell, self._most)
        near = np.abs(norm(vectors) - length) <= self._tolerance * length
        if not near.any():
            raise ValueError(
                f"No wave with |q| within {self._tolerance:.0%} of {length:g} rad/Å fits the cell; the "
                f"nearest has {float(norm(vectors[0])):.4g}. Use that, raise q_tolerance=, or give "
                "coherent=False."
            )
        return vectors[near]

    @staticmethod
    def _fitting(vector: Array, cell: Array, cells: Array) -> Array:
        periods = indices(vector, cell)
        nearest = vector + (np.rint(periods) - periods) @ reciprocal(cell)
        room = _MISFIT + _STRETCHES * np.ptp(cells @ vector, axis=0) / (2 * np.pi)
        if (np.abs(periods - np.rint(periods)) > room).any() or not nearest.round(9).any():
            raise ValueError(
                f"q = {vector.round(6).tolist()} does not fit the cell, along whose vectors it has "
                f"{(periods.round(3) + 0.0).tolist()} periods. The coherent function needs whole "
                f"numbers, as in {(nearest.round(6) + 0.0).tolist()}. Use that, give lengths of q, or give "
                "coherent=False."
            )
        return nearest[None]

    def labels(self, sets: Sequence[Array]) -> list[str]:
        if self.are_shells:
            return [f"|q| = {norm(vectors).mean():.4g}" for vectors in sets]
        return ["q = ({:.4g} {:.4g} {:.4g})".format(*vectors[0].round(9) + 0.0) for vectors in sets]


def _cell(setup: InnerSetup) -> Array | None:
    if setup.box is not None and setup.run.fitted is not None:
        raise ValueError(
            "A fit turns the cell, which the waves must fit. Leave out orient=, or give pbc=False."
        )
    return None if setup.box is None else setup.box.vectors[0]


class _DensityModes(TupleSeries):
    """A member for each set of waves. Its components are those of Σ exp(i q.r), scaled for the set's mean."""

    _name = "density"

    def __init__(self, atoms: Any, waves: _Waves, compound: str | None) -> None:
        super().__init__(atoms)
        self._waves, self._compound = waves, check_compound(compound)

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        self._centers, self._cell = setup.centers(self._atoms[:, 0], self._compound)[0], _cell(setup)
        self._sets = self._waves.sets(self._cell, setup)
        self._members, self._most = self._waves.labels(self._sets), max(map(len, self._sets))

    def _keep_members(self, members: slice) -> None:
        self._sets = self._sets[members]

    def _formula(self, view: InnerView) -> Array:
        points = self._centers.sums(view.positions(self._centers.group))
        modes = np.zeros((len(view), len(self._sets), 2, self._most))
        size = max(1, _PHASES_AT_A_TIME // points[..., 0].size)
        follow = None  # what turns a wave of the first cell into that of each frame's
        if self._cell is not None and view.box is not None and (view.box.vectors != self._cell).any():
            change = reciprocal(view.box.vectors) - reciprocal(self._cell)
            follow = np.eye(3) + indices(np.eye(3), self._cell) @ change
        for member, vectors in enumerate(self._sets):
            for start in range(0, len(vectors), size):
                some = vectors[start : start + size]
                phases = (some if follow is None else some @ follow) @ points.swapaxes(1, 2)
                sums = phasors(phases).sum(2)
                modes[:, member, :, start : start + len(some)] = np.stack([sums.real, sums.imag], axis=1)
            modes[:, member] /= np.sqrt(len(vectors) * points.shape[1])
        return modes.reshape(len(view), len(self._sets), -1)


class _Coherent(CorrelationAnalysis):
    def __init__(self, atoms: Any, waves: _Waves, compound: str | None, options: dict[str, Any]) -> None:
        errors = options.get("errors", "auto") and "blocks"  # all atoms are in every value
        own = {"average": False, "normalize": False, "errors": errors}
        super().__init__([_DensityModes(atoms, waves, compound)], options | own)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._member_atoms = 0.0


class _Incoherent(MSD):
    _follows_plane = False  # the waves have three components

    def __init__(self, atoms: Any, waves: _Waves, on_lattice: bool, **options: Any) -> None:
        super().__init__(atoms, **options)
        self._waves, self._on_lattice, self._operands[0]._unit = waves, on_lattice, ""
        term = "mean of cos q.(r(t+k) - r(t)) over members and origins"
        self._estimator = replace(self._estimator, kind="product", term=term)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        if setup.run.facts.flat and self._waves.are_shells and not (self._on_lattice and setup.box):
            raise ValueError(
                "Shells of q would leave the plane of this simulation. Give vectors (qx, qy, 0)."
            )
        self._sets = self._waves.sets(_cell(setup) if self._on_lattice else None, setup)

    def _make_plan(self, shape: tuple[int, ...], source: str | None, lags: Lags | None) -> Plan:
        return WavePlan(self._estimator, shape, source, lags, self._sets)

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        found = super()._finish(result, joined)["correlation"]
        return {"correlation": found.rename(members=self._waves.labels(self._sets)), "sets": self._sets}


class IntermediateScattering(Combined):
    r"""The intermediate scattering functions, which neutron and light scattering measure, and their spectra.

    For n atoms, the self or incoherent function is :math:`F_s(q, t) = \langle \cos q \cdot (r(t) - r(0))
    \rangle`, and the coherent one :math:`F(q, t) = \mathrm{Re} \langle \rho^*(q, 0) \rho(q, t) \rangle / n`
    with :math:`\rho = \sum e^{i q \cdot r}`. F(q, 0) is the structure factor. All atoms scatter alike.

    Parameters
    ----------
    atoms, compound
        As for `MSD`.
    q
        In rad/Å: vectors of shape (n, 3), or a list of lengths, each for the mean over a shell of vectors.
    coherent
        The coherent function needs waves that fit the periodic cell; at constant pressure they follow it.
        False leaves it out, and allows any q.
    max_vectors, q_tolerance
        A shell is the `max_vectors` vectors that fit the cell and are nearest to its length, if they are
        within this fraction of it. Where nothing must fit, they are spread evenly over the directions.
    **options
        `n_lags`, `lags`, `errors`, `dt`, `max_memory`, `pbc` and `verbose`, as for `CorrelationAnalysis`.

    Attributes
    ----------
    results.incoherent, results.coherent
        Each a `Correlation` of shape (lags, q).
    results.incoherent_spectrum, results.coherent_spectrum
        Their one-sided spectra over ω ≥ 0 in rad/ps, which is 2 S(q, ω), with a Hann window. They are left
        out with `lags`. `mdacorrel.spectrum` gives others.
    results.q, results.q_vectors
        The mean length, and the vectors, behind each column.

    Examples
    --------
    >>> IntermediateScattering(oxygens, [1.0, 2.2]).run().results.incoherent
    """

    def __init__(
        self,
        atoms: Any,
        q: Any,
        *,
        compound: str | None = "atoms",
        coherent: bool = True,
        max_vectors: int = 24,
        q_tolerance: float = 0.1,
        **options: Any,
    ) -> None:
        options = only(options, (*_COMMON, "lags"), "IntermediateScattering")
        waves = _Waves(q, max_vectors, q_tolerance)
        parts = {"incoherent": _Incoherent(atoms, waves, bool(coherent), compound=compound, **options)}
        others = {"coherent": _Coherent(atoms, waves, compound, options)} if coherent else {}
        super().__init__({**parts, **others})

    def _combine(self, parts: dict[str, Any]) -> dict[str, Any]:
        sets, found = parts["incoherent"].sets, {}
        for kind, part in parts.items():
            found[kind] = part.correlation.rename("F(q, t)" if kind == "coherent" else "Fs(q, t)")
        for kind, function in list(found.items()):
            if function.is_even and len(function) > 1:
                found[f"{kind}_spectrum"] = spectrum(function, "hann", unit="rad/ps")
        return found | {"q": np.array([norm(vectors).mean() for vectors in sets]), "q_vectors": tuple(sets)}
