"""Full Correlation Analysis of fitted coordinates."""

from __future__ import annotations

import copy
import os
import warnings
from typing import Any

import MDAnalysis as mda
import numpy as np
from MDAnalysis.coordinates.memory import MemoryReader

from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._engine.job import Job, Joined
from .._engine.kinds import Condensable, Condensed, Rows, Sum
from .._support.files import files_of, whole_file
from .._support.types import Array
from ..covariance._entropy import root_masses
from ..fca._components import Components
from ..fca._fca import Search, require_frames
from ..timeseries._clock import Clock
from ..timeseries._interface import adopt
from ._features import MATRICES, Coordinates, TableAnalysis
from .base import Bound

__all__ = ["FCA"]


class FCA(TableAnalysis):
    """Full Correlation Analysis of atoms' fitted positions; see `mdacorrel.full_correlation_analysis`.

    Coordinates that would take much memory are not kept. The trajectory is then read twice: for the
    covariance matrix, and for the projections on the principal components.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    n_modes, sort, max_sweeps, seed
        As for `mdacorrel.full_correlation_analysis`.
    orient
        Fit each frame on these atoms, to the reference of `run`. ``run(orient=...)`` replaces this fit.
    mass
        Weight the coordinates by the roots of the masses, and that fit by the masses.
    pbc
        Make the atoms whole across the periodic boundary.
    verbose
        Show progress bars.

    Attributes
    ----------
    results.modes
        The `mdacorrel.FCAModes`.
    results.series, results.timeseries
        Their projections, as a series with a member for each mode and as an array.
    results.indices, results.reference
        The indices of the atoms, and the positions that the atoms of the fit were fitted to, or None.

    Examples
    --------
    >>> modes = FCA(u.select_atoms("backbone"), n_modes=3).run().results.modes
    >>> modes.plot(temperature=400)

    References
    ----------
    Lange and Grubmüller, Proteins 70, 1294 (2008).
    """

    _components: Components | None = None
    """Set for the second pass, whose rows are projections."""

    def __init__(
        self,
        atoms: Any,
        n_modes: int = 8,
        *,
        orient: bool = True,
        mass: bool = False,
        sort: str = "anharmonicity",
        max_sweeps: int = 50,
        seed: int | None = 0,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__([Coordinates(atoms, orient=orient, mass=mass, pbc=pbc)], verbose=verbose)
        self._search, self._mass = Search(n_modes, sort, max_sweeps, seed), bool(mass)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._atoms, fit = self._parts[0]._atoms, self._parts[0]._lens.fit
        fitted = "not fitted" if fit is None else f"fitted on {len(fit.target)}"
        setup.note(f"{'mass-weighted ' * self._mass}positions of {len(self._atoms)} atoms, {fitted}")
        self._roots, self._verbose = None, setup.run.verbose
        if self._mass:
            masses = setup.masses(self._atoms)
            if not masses.all():
                raise ValueError(
                    f"{setup.topology.describe(self._atoms[masses == 0])} have no mass. Leave them out."
                )
            self._roots = root_masses(masses, len(masses), self._n_columns)

    def _check_clock(self, clock: Clock) -> None:
        require_frames(clock.length)

    def _evaluate(self, view: InnerView) -> Any:
        rows = super()._evaluate(view)
        return rows if self._components is None else self._components.project(rows)

    def _job(self, frames: Array, clock: Clock | None) -> Job:
        count = len(frames)
        kept = 8 * (count * self._n_columns + min(count, self._n_columns) ** 2)
        condensed = 8 * (MATRICES * self._n_columns**2 + count * self._search.n_modes)
        self._require_memory(min(kept, condensed), 'Use step=, or fewer atoms, such as select="name CA".')
        survey = copy.copy(self)
        survey._tallies = True
        rows = Rows(Bound(self), (self._n_columns,), self._max_memory)
        return Condensable(rows, Sum(Bound(survey), self._max_memory), self._condense, (kept, condensed))

    def _condense(self, tally: Any) -> tuple[tuple[Array, Components], Rows]:
        """The ranges of the coordinates and their principal components, and the job that projects."""
        moments, projecting = tally.moments(), copy.copy(self)
        components = Components.of_moments(moments, len(self._atoms), self._roots, self._search.n_modes)
        projecting._components = components
        rows = Rows(Bound(projecting), (len(components.axes),), self._max_memory)
        return (moments.high - moments.low, components), rows

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        self._check_clock(joined.clock)
        if isinstance(result, Condensed):
            (spans, components), start = result.summary, result.rows.T
        else:
            spans, positions = np.ptp(result, axis=0), result.reshape(len(result), -1, 3)
            components, start = Components.of_rows(positions, self._roots, self._search.n_modes)
        coordinates = self._parts[0]
        coordinates._warn_of_jumps(spans)
        like = adopt(
            np.zeros((len(joined.frames), 1, 1)), joined.clock, unit=coordinates._unit, history=self._history
        )
        modes = self._search.rotate(components, start, like, self._verbose)
        series = modes.projections
        return {"modes": modes, "series": series, "timeseries": np.asarray(series), **coordinates._placing()}

    def animate(
        self, mode: int, *, n_frames: int = 30, extent: tuple[float, float] | None = None, pca: bool = False
    ) -> Any:
        """A new Universe of the analysed atoms, whose frames move the mean structure along one mode.

        Parameters
        ----------
        mode
            Its number, from 0.
        n_frames, extent
            The number of even steps, and the first and last projection: by default the least and the
            greatest that occurred.
        pca
            Take the principal component of that number instead.
        """
        if "modes" not in self.results:
            raise ValueError("This FCA has no modes yet. Call its run() first.")
        modes = self.results.modes.pca if pca else self.results.modes
        positions = modes.path(mode, n_frames=n_frames, extent=extent)
        movie = mda.Merge(self._universe.atoms[self.results.indices])
        return movie.load_new(positions.astype(np.float32), format=MemoryReader)

    def write_mode(
        self,
        mode: int,
        path: str | os.PathLike[str],
        *,
        n_frames: int = 30,
        extent: tuple[float, float] | None = None,
        pca: bool = False,
    ) -> None:
        """Write the frames of `animate` for a viewer, in the format of the suffix; .pdb needs no topology."""
        movie = self.animate(mode, n_frames=n_frames, extent=extent, pca=pca)
        try:
            writer = mda.coordinates.core.get_writer_for(os.fspath(path), multiframe=True)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"Cannot write {path}: its suffix names no format for several frames. Use .pdb, .dcd or .xtc."
            ) from error
        with whole_file(path, files_of(self._universe)) as draft, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of the box and the fields that a format would like
            with writer(str(draft), n_atoms=len(movie.atoms)) as output:
                for _ in movie.trajectory:
                    output.write(movie.atoms)
