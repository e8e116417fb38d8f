"""An MDAnalysis reader for DCD files that hold velocities."""

from __future__ import annotations

import errno
from typing import Any

import numpy as np
from MDAnalysis.coordinates.base import ReaderBase
from MDAnalysis.lib.util import store_init_arguments

from ..geometry.periodic import cell_dimensions
from .dcd import DcdLayout, DcdSource


class VelocityDCDReader(ReaderBase):
    """Reads a CHARMM or NAMD velocity DCD, whose numbers are in Å per AKMA time, as velocities in Å/ps.

    Once `mdacorrel.analysis` is imported, load one with ``Universe(psf, path, format="VELDCD")``. Its frames
    have no positions.

    Examples
    --------
    >>> velocities = mda.Universe("system.psf", "run.vel", format="VELDCD")  # doctest: +SKIP
    """

    format = "VELDCD"
    units = {"time": "ps", "length": "Angstrom", "velocity": "Angstrom/ps"}  # noqa: RUF012

    @store_init_arguments
    def __init__(
        self, filename: str, convert_units: bool = True, dt: float | None = None, **kwargs: Any
    ) -> None:
        super().__init__(filename, convert_units=convert_units, **kwargs)
        layout = DcdLayout(self.filename)
        self.n_atoms, self.n_frames = layout.n_atoms, layout.n_frames
        self._ts_kwargs["dt"] = dt or layout.dt
        self._source = DcdSource(layout, self._ts_kwargs["dt"], field="velocities")
        self.ts = self._Timestep(self.n_atoms, positions=False, velocities=True, **self._ts_kwargs)
        self._read_frame(0)

    def _read_frame(self, frame: int) -> Any:
        if frame >= self.n_frames:
            raise OSError(errno.EIO, f"{self.filename} has only {self.n_frames} frames")
        block = self._source.frame(frame)
        self.ts.frame, self.ts.time = frame, block.stamps.times[0]
        self.ts.velocities = block.fields["velocities"].take(np.arange(self.n_atoms))[0]
        self.ts.dimensions = cell_dimensions(block.cells)[0]
        return self.ts

    def _read_next_timestep(self, ts: Any = None) -> Any:
        return self._read_frame(self.ts.frame + 1)

    def _reopen(self) -> None:
        self.ts.frame = -1

    def close(self) -> None:
        """No file is kept open."""
