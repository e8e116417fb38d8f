"""Full Correlation Analysis of fitted coordinates."""

from __future__ import annotations

import copy
import os
import warnings
from typing import Any

import MDAnalysis as mda
import numpy as np
from MDAnalysis.coordinates.memory import MemoryReader

from .._engine.driver import Joined
from .._engine.passes import Engine, Part
from .._support.files import whole_file
from .._support.memory import free_memory
from .._support.types import Array
from ..covariance._entropy import root_masses
from ..fca._components import Components
from ..fca._fca import Search, require_frames
from ..frames.block import Stamps
from ..timeseries import TimeSeries
from ..timeseries._clock import Clock
from ._features import MATRICES, Coordinates, TableAnalysis
from .base import Setup, View

__all__ = ["FCA"]

_WORTH_KEEPING = 256 << 20  # bytes of coordinates that may be kept to save the second pass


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

    def _setup(self, setup: Setup) -> None:
        super()._setup(setup)
        self._atoms, fit = self._parts[0]._atoms, self._parts[0]._lens.fit
        fitted = "not fitted" if fit is None else f"fitted on {len(fit.target)}"
        setup._notes.append(f"{'mass-weighted ' * self._mass}positions of {len(self._atoms)} atoms, {fitted}")
        self._roots = None
        if self._mass:
            masses = setup.masses(self._atoms)
            if not masses.all():
                raise ValueError(
                    f"{setup._system.describe(self._atoms[masses == 0])} have no mass. Leave them out."
                )
            self._roots = root_masses(masses, len(masses), self._n_columns)

    def _check_clock(self, clock: Clock) -> None:
        require_frames(clock.length)

    def _evaluate(self, view: View) -> Any:
        rows = super()._evaluate(view)
        return rows if self._components is None else self._components.project(rows)

    def _kept_bytes(self, n_frames: int) -> int:
        return 0

    def _size_in_shared_pass(self, engine: Engine, n_frames: int, taken: int) -> int | None:
        self._verbose = engine._verbose
        kept = 8 * (n_frames * self._n_columns + min(n_frames, self._n_columns) ** 2)
        streamed = 8 * (MATRICES * self._n_columns**2 + n_frames * self._search.n_modes)
        self._require_memory(min(kept, streamed), 'Use step=, or fewer atoms, such as select="name CA".')
        room = min((self._max_memory or free_memory()) // 2 - taken, _WORTH_KEEPING)
        return kept if kept <= max(room, streamed) else None

    def _run_alone(self, engine: Engine, frames: Array) -> tuple[Stamps, Any]:
        job = copy.copy(self)
        job._tallies, job._row_shape = True, None
        moments = engine.read([job], Part(frames), self._max_memory).results[0].moments()
        components = Components.of_moments(moments, len(self._atoms), self._roots, self._search.n_modes)
        job._tallies, job._row_shape, job._components = False, (len(components.axes),), components
        reading = engine.read([job], Part(frames), self._max_memory)
        return reading.stamps, (moments.high - moments.low, components, reading.results[0].T)

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        self._check_clock(joined.clock)
        if isinstance(result, tuple):
            spans, components, start = result
        else:
            spans, positions = np.ptp(result, axis=0), result.reshape(len(result), -1, 3)
            components, start = Components.of_rows(positions, self._roots, self._search.n_modes)
        coordinates = self._parts[0]
        coordinates._warn_of_jumps(spans)
        like = TimeSeries._adopt(
            np.zeros((len(joined.frames), 1, 1)), joined.clock, unit="Å", history=self._history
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
        with whole_file(path) as draft, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of the box and the fields that a format would like
            with writer(str(draft), n_atoms=len(movie.atoms)) as output:
                for _ in movie.trajectory:
                    output.write(movie.atoms)
