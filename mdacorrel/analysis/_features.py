"""What `Covariance` and `FCA` share: series side by side, and coordinates that bring their own fit."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._atoms.setup import InnerSetup, Run
from .._atoms.view import InnerView
from .._engine.job import Joined
from .._support.memory import format_size, free_memory
from .._support.messages import warn
from .._support.types import Array
from ..covariance._moments import Tally
from ..frames.block import Block
from ..geometry.periodic import Box
from ..timeseries._clock import Clock
from ..timeseries._columns import side_by_side
from .base import XYZ, BlockAnalysis, GroupSeries, SeriesAnalysis
from .dipoles import Dipole
from .internal import Distance
from .vectors import Position, Vector, _Vectors

MATRICES = 4  # that exist at once while two sets of moments are joined


def rows_are_final(job: Any) -> bool:
    """Whether it is known that nothing happens to a series' rows once all have been read."""
    kind = type(job)
    checking = (SeriesAnalysis._finish, Distance._finish, Vector._finish)
    if kind._finish not in checking or kind._series is not SeriesAnalysis._series:
        return False
    if kind._join in (_Vectors._join, Position._join):
        return not (job._ordered or job._looks_back)
    return kind._join is SeriesAnalysis._join or (kind._join is Dipole._join and not job._looks_back)


class Coordinates(GroupSeries):
    """The positions of a whole group, fitted on itself if `orient` and the run has no fit."""

    _name, _unit, _components = "position", "Å", XYZ

    def __init__(self, atoms: Any, *, orient: bool, mass: bool, pbc: bool) -> None:
        super().__init__(atoms, pbc=pbc)
        if not isinstance(orient, bool | np.bool_):
            raise TypeError(
                f"orient must be True or False, not {orient!r:.60}. To fit on other atoms, give them to "
                "run(orient=...)."
            )
        self._orient, self._orient_mass = bool(orient), bool(mass)

    def _bind(self, run: Run, first: Block) -> Self:
        if self._orient and run.fitted is None:
            run = copy.copy(run)
            setup = InnerSetup(run, first, pbc=self._pbc, atoms=self._atoms)
            run.fitted, run.fits = setup.narrow(self._atoms), {}
            run.options = replace(run.options, orient=True, orient_mass=self._orient_mass)
            if len(run.fitted) < 3:
                raise ValueError(
                    f"A fit needs at least 3 atoms, but there are {len(run.fitted)}. Fit on others with "
                    "run(orient=...), or give orient=False."
                )
        return super()._bind(run, first)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._members = setup.labels(self._atoms)
        self._group = setup.on_sites(self._group, setup.first_view(self._needs).positions(self._group)[0])
        box, fitted = Box.of(setup.first.cells), setup.run.fitted
        self._jump = np.inf
        if self._pbc and box is not None:
            one_body = fitted is not None and setup.topology.count_molecules(np.r_[self._atoms, fitted]) == 1
            self._jump = np.inf if one_body else 1.8 * box.safe_radius

    def _formula(self, view: InnerView) -> Array:
        return view.positions(self._group)

    def _warn_of_jumps(self, spans: Array) -> None:
        """`spans` are the ranges of the coordinates."""
        lengths = np.linalg.norm(spans.reshape(-1, 3), axis=1)
        if self._members is not None and lengths.max() > self._jump:
            warn(
                f"{self._members[lengths.argmax()]} ranges over {lengths.max():.3g} Å, about the width of "
                "the box, so jumps between periodic images may pass for motion. Choose atoms that stay "
                "together and fit them, or give pbc=False if the file is unwrapped."
            )

    def _placing(self) -> dict[str, Any]:
        """The entries of `results` that say which atoms these are, and what they were fitted to."""
        fit = self._lens.fit
        return {"indices": self._atoms.copy(), "reference": None if fit is None else fit.target.copy()}


class TableAnalysis(BlockAnalysis):
    """An analysis of the table whose columns are those of some series analyses, each with its own options."""

    _tallies = False
    """Whether blocks add up to a `Tally`, in place of giving their rows."""

    def __init__(self, parts: Sequence[SeriesAnalysis], *, verbose: bool) -> None:
        super().__init__(parts[0]._universe, parts[0]._atoms, pbc=parts[0]._pbc, verbose=verbose)
        self._parts: list[Any] = list(parts)

    def _for_task(self) -> Self:
        other = copy.copy(self)
        other._parts = [part._for_task() for part in self._parts]
        return other

    def _fields(self, run: Run) -> tuple[str, ...]:
        return tuple(sorted({name for part in self._parts for name in part._fields(run)}))

    def _check_clock(self, clock: Clock) -> None:
        for part in self._parts:
            part._check_clock(clock)

    def _setup(self, setup: InnerSetup) -> None:
        self._parts = [part._bind(setup.run, setup.first) for part in self._parts]
        self._looks_back = any(part._looks_back for part in self._parts)
        self._thread_safe = all(part._thread_safe for part in self._parts)
        self._n_columns = sum(part._row_bytes for part in self._parts) // 8
        self._max_memory = setup.run.max_memory
        setup.handles(max(self._n_columns // 3, *(part._width for part in self._parts)))

    def _label(self, first: Block) -> None:
        """Keep one frame of the table, for its labels and units. No part may depend on order."""
        joined = Joined(first.frames, Clock(1, 0.0, 1.0), first.cells)
        self._sample, self._units = side_by_side(
            [
                part._series(part._evaluate(InnerView(first, part._lens)), joined)
                for part in self._for_task()._parts
            ]
        )

    def _require_memory(self, size: int, remedy: str) -> None:
        room = self._max_memory or free_memory()
        if size > room:
            raise MemoryError(
                f"{type(self).__name__} of {self._n_columns} columns takes {format_size(size)} of memory, "
                f"but {'max_memory' if self._max_memory else 'what is free'} is {format_size(room)}. {remedy}"
            )

    def _rows(self, view: InnerView) -> Array:
        """The table for a block, of shape (frames, columns)."""
        tables = [part._evaluate(view.through(part._lens)).reshape(len(view), -1) for part in self._parts]
        for part, table in zip(self._parts, tables, strict=True):
            if rows_are_final(part) and not (finite := np.isfinite(table).all(axis=1)).all():
                raise ValueError(
                    f"The {part._name or 'series'} is NaN or infinite in frame "
                    f"{view.frames[finite.argmin()]}. If the simulation blew up, end before it with stop=."
                )
        return np.concatenate(tables, axis=1, dtype=np.float64)

    def _evaluate(self, view: InnerView) -> Any:
        return Tally((self._rows(view),)) if self._tallies else self._rows(view)
