"""The covariance matrix of atoms or of series, added up as the trajectory is read."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._atoms.setup import InnerSetup
from .._engine.job import Job, Joined
from .._support.assumptions import in_history
from .._support.messages import warn
from .._support.types import Array
from ..covariance._matrix import covariance_matrix, from_moments
from ..timeseries._clock import Clock
from ._features import MATRICES, Coordinates, TableAnalysis, rows_are_final
from .base import BlockAnalysis, SeriesAnalysis
from .collection import Collection, flatten

__all__ = ["Covariance"]


def _is_analysis(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(_is_analysis, given))
    return isinstance(given, BlockAnalysis | Collection)


class Covariance(TableAnalysis):
    r"""The equal-time covariance matrix of atoms' positions or of a set of series (COVAriance).

    .. math:: C_{ij} = \frac{1}{N} \sum_t (x_i(t) - \bar x_i)(x_j(t) - \bar x_j)

    over the :math:`N` frames. No series is kept, unless one of them depends on the order of the frames, as
    `Fluctuation` and unwrapped positions do.

    Parameters
    ----------
    *sources
        An AtomGroup or a Universe; or series analyses, lists or collections of them. These need not have
        been run, and their own `results` are left alone.
    orient
        For atoms: fit each frame on them, to the reference of `run`. ``run(orient=...)`` replaces this fit.
        By default atoms are fitted, and series are not.
    orient_mass
        Weight that fit by mass, as an entropy wants. The matrix itself is never weighted.
    pbc
        For atoms: make them whole across the periodic boundary, which is the default.
    verbose
        Show a progress bar.

    Attributes
    ----------
    results.covariance
        A `mdacorrel.CovarianceMatrix`, which gives entropies and correlation maps.
    results.indices, results.reference
        For atoms: their indices, and the positions that the atoms of the fit were fitted to, or None.

    Examples
    --------
    >>> Covariance(u.select_atoms("name CA")).run().results.covariance.cross_correlation().plot()
    """

    def __init__(
        self,
        *sources: Any,
        orient: bool | None = None,
        orient_mass: bool = False,
        pbc: bool | None = None,
        verbose: bool = False,
    ) -> None:
        parts: Any
        if len(sources) == 1 and not _is_analysis(sources):
            orient, pbc = True if orient is None else orient, True if pbc is None else pbc
            if orient_mass and not orient:
                raise ValueError("orient_mass weights the fit, but orient is False. Leave one of them out.")
            parts = [Coordinates(sources[0], orient=orient, mass=orient_mass, pbc=pbc)]
        elif any(hasattr(source, "universe") for source in sources):
            raise TypeError(
                "Covariance takes one group of atoms, or else series analyses. Join groups with +, or give "
                "Position(atoms) beside the other series."
            )
        else:
            parts = flatten(sources, "Covariance")
            if others := [type(part).__name__ for part in parts if not isinstance(part, SeriesAnalysis)]:
                raise TypeError(f"Covariance takes series analyses, and {others[0]} is not one.")
            if orient or orient_mass or pbc is not None:
                raise ValueError(
                    "orient, orient_mass and pbc are for a group of atoms. For series, give the fit to "
                    "run(orient=...), and pbc to each series."
                )
        super().__init__(parts, verbose=verbose)
        self._orient_mass = bool(orient_mass)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._require_memory(
            MATRICES * 8 * self._n_columns**2, 'Take fewer atoms or series, such as select="name CA".'
        )
        if self._orient_mass and setup.run.fitted is not None and not setup.run.options.orient_mass:
            warn("orient_mass has no effect on the fit of run(orient=...). Give it to run() instead.")
        self._tallies = all(map(rows_are_final, self._parts))
        if self._tallies:
            self._label(setup.first)
        self._masses: Array | None = None
        if isinstance(first := self._parts[0], Coordinates):
            with suppress(ValueError):  # only an entropy needs them, and it says so
                self._masses = setup.masses(first._atoms)

    def _job(self, frames: Array, clock: Clock | None) -> Job:
        job = super()._job(frames, clock)
        job.least_bytes *= 2 if len(self._parts) == 1 else 3  # the rows, the series, and those side by side
        return job

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        assumed = in_history(self._history)
        if not self._tallies:
            edges = np.cumsum([part._row_bytes // 8 for part in self._parts])[:-1]
            series = [
                part._finish(np.ascontiguousarray(rows).reshape(-1, *part._row_shape), joined)["series"]
                for part, rows in zip(self._parts, np.split(result, edges, axis=1), strict=True)
            ]
            return {"covariance": replace(covariance_matrix(series), assumptions=assumed)}
        moments = result.moments()
        matrix = from_moments(moments, self._sample, self._units, self._masses)
        found = {"covariance": replace(matrix, assumptions=assumed)}
        if isinstance(first := self._parts[0], Coordinates):
            first._warn_of_jumps(moments.high - moments.low)
            found |= first._placing()
        return found
