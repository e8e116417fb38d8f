"""The base of the analysis classes."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._atoms.arguments import as_atoms, as_tuples
from .._atoms.reference import Snapshot
from .._atoms.setup import InnerSetup, Options, Run, Setup
from .._atoms.view import InnerView, Lens, View
from .._engine.driver import Finish, Request
from .._engine.job import Job, Joined
from .._engine.kinds import Rows, Sum
from .._engine.schedule import missing_field
from .._support.assumptions import as_history
from .._support.types import Array
from .._support.unit_systems import reduced_label
from .._version import __version__
from ..frames.block import Block
from ..frames.generic import read_block
from ..frames.stated import restate
from ..frames.timeline import run_clock
from ..timeseries import TimeSeries
from ..timeseries._clock import Clock
from ..timeseries._interface import adopt
from ._results import Results
from ._runnable import Runnable

__all__ = ["BlockAnalysis", "GroupSeries", "SeriesAnalysis", "Setup", "TupleSeries", "View"]

XYZ = ("x", "y", "z")
_STATED = ("units", "timestep", "dt", "box", "velocity_unit")


class BlockAnalysis(Runnable):
    """An analysis that works on blocks of frames.

    Each run works on a copy of its settings, which `_setup` prepares and which goes to the workers as the
    formula of a job. So those are indices and numbers, never AtomGroups.
    """

    _needs: tuple[str, ...] = ("positions",)
    """The fields that a frame must have."""
    _looks_back = False
    """Whether the formula calls `View.steps`."""
    _thread_safe = True
    """Whether several threads may run the formula. What it caches on itself lasts for one task."""
    _wants_clock = False
    """Whether `_job` must be given the clock."""
    _reducible = True
    """Whether it can do without physical units."""
    _max_memory: int | None = None
    _lens: Lens
    _width: int
    _row_shape: tuple[int, ...] | None
    _notes: tuple[str, ...]
    _assumed: Sequence[str]

    def __init__(self, universe: Any, atoms: Array, *, pbc: bool = True, verbose: bool = False) -> None:
        super().__init__(universe, verbose=verbose)
        self._atoms, self._pbc = atoms, bool(pbc)
        self._own_reference: Snapshot | int | None = None

    # What a subclass provides

    def _setup(self, setup: InnerSetup) -> None:
        """Prepare for a run: narrow its atoms, and look up what the formula needs."""

    def _evaluate(self, view: InnerView) -> Any:
        """The result for a block: an array with a row for each frame, or something that adds up with +."""
        raise TypeError(f"{type(self).__name__} is a base class; use one of its subclasses.")

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        """The entries of `results`, from all rows or from the total."""
        return {"values": result}

    def _use_reduced_units(self) -> None:
        """Change the labels over to reduced units, after `_setup`."""

    def _check_clock(self, clock: Clock) -> None:
        """Refuse a clock that will not do, before reading if it can be known."""

    def _job(self, frames: Array, clock: Clock | None) -> Job:
        """The work for the engine, once this is set up. It gives what `_finish` takes."""
        if self._row_shape is None:
            return Sum(Bound(self), self._max_memory)
        return Rows(Bound(self), self._row_shape, self._max_memory, len(frames) * self._row_bytes)

    # From an analysis to its job, and back

    def _request(self, run: Run) -> Request:
        def prepare(first: Block, frames: Array, clock: Clock | None) -> tuple[Job, Finish]:
            run.frames = frames
            bound = self._bind(run, first)
            return bound._job(frames, clock), partial(self._adopt, bound)

        return Request(self._fields(run), self._check_clock, prepare, self._wants_clock)

    def _fields(self, run: Run) -> tuple[str, ...]:
        return tuple(sorted({*self._needs, *(() if run.fitted is None else ("positions",))}))

    def _prepared(self, setup: InnerSetup) -> Self:
        """A copy of the settings that is set up, and holds nothing of MDAnalysis or of an earlier run."""
        whole, settings = copy.copy(self), object.__new__(type(self))
        if setup.run.reduced and not self._reducible:
            raise ValueError(f'{type(self).__name__} needs physical units, which units="lj" does not have.')
        whole._setup(setup)
        if setup.run.reduced:
            whole._use_reduced_units()
        settings.__dict__ = whole.__dict__
        return settings

    def _bind(self, run: Run, first: Block) -> Self:
        """The copy for a run, tried on its first frame."""
        setup = InnerSetup(run, first, pbc=self._pbc, atoms=self._atoms, reference=self._own_reference)
        bound = self._prepared(setup)
        bound._needs, bound._lens = self._fields(run), setup.lens(self._needs)
        run.facts.rely_on(*bound._needs, *["cell"] * self._pbc)
        bound._width = max(1, setup.width + (0 if run.fitted is None else len(run.fitted)))
        bound._notes, bound._assumed = (_provenance(self, run), *setup.notes), run.assumed
        bound._max_memory = run.max_memory or bound._max_memory
        sample = copy.copy(Bound(bound))(first, None)
        bound._row_shape = sample.shape[1:] if isinstance(sample, np.ndarray) else None
        return bound

    def _for_task(self) -> Self:
        """A copy with which one task can do as it likes."""
        return copy.copy(self)

    @property
    def _history(self) -> tuple[str, ...]:
        """How the result was made, with all that the run has assumed so far."""
        return (*self._notes, *as_history(self._assumed))

    @property
    def _row_bytes(self) -> int:
        return 0 if self._row_shape is None else 8 * int(np.prod(self._row_shape, dtype=np.int64))

    def _adopt(self, bound: BlockAnalysis, result: Any, joined: Joined) -> None:
        self._outcome: dict[str, Any] | None = bound._finish(result, joined)
        self.frames, self.times = joined.frames, np.array(joined.clock.times)
        self.n_frames = len(joined.frames)
        self._conclude()

    # MDAnalysis' frame-by-frame protocol, for drivers other than our `run`: a block of one

    def _prepare(self) -> None:
        self._outcome = None
        self._single: tuple[Any, Any, list[Any], Block | None] = (None, None, [], None)

    def _single_frame(self) -> None:
        run, bound, rows, previous = self._single
        block = read_block(np.array([self._ts.frame]), [self._ts], self._ts.n_atoms)
        run = run or Run(self._universe, Options())
        if len(rows) == 1:
            run.facts.rely_on("clock")
        block = restate(block, run.facts, self._ts.n_atoms)
        if run.source.quick_stamps:  # the file may know more of times and cells than its reader
            block = replace(run.source.frame(self._ts.frame), fields=block.fields)
        if missing := [name for name in self._needs if not block.stamps.having([name])[0]]:
            raise missing_field(missing[0])
        bound = bound or self._bind(run, block)
        rows.append((block.frames, block.stamps.times, block.cells, Bound(bound)(block, previous)))
        self._single = (run, bound, rows, block)

    def _get_aggregator(self) -> Any:
        return _FirstResults()

    def _conclude(self) -> None:
        if self._outcome is None:
            run, bound, rows, _ = self._single
            self._prepare()
            frames, times, cells = (np.concatenate([row[column] for row in rows]) for column in range(3))
            joined = Joined(frames, run_clock(times, run.facts.time_unit), cells)
            job = bound._job(frames, joined.clock)
            store = job.store(len(rows))
            for start, row in enumerate(rows):
                store.put(start, row[3])
            self._outcome = bound._finish(job.conclude(store.result), joined)
        self.results = Results(self._outcome)


@dataclass(frozen=True, eq=False)
class Bound:
    """An analysis that is set up, as the engine's `Formula`."""

    analysis: Any
    needs = property(lambda self: self.analysis._needs)
    looks_back = property(lambda self: self.analysis._looks_back)
    thread_safe = property(lambda self: self.analysis._thread_safe)
    width = property(lambda self: self.analysis._width)

    def __copy__(self) -> Self:
        return type(self)(self.analysis._for_task())

    def __call__(self, block: Block, previous: Block | None) -> Any:
        return self.analysis._evaluate(InnerView(block, self.analysis._lens, previous))


class _FirstResults:
    """Stands in for MDAnalysis' merging of results, which `_conclude` makes afresh."""

    def merge(self, objects: Sequence[Any], require_all_aggregators: bool = True) -> Any:
        if len(objects) > 1:
            raise ValueError("To cut the frames into parts, call this analysis' own run().")
        return objects[0]


def _provenance(analysis: BlockAnalysis, run: Run) -> str:
    names = [str(name) for name in getattr(run.reader, "filenames", [run.reader.filename or "memory"])]
    files = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
    settings = {"pbc": analysis._pbc} | {
        name: value if isinstance(value, str | int | float) else type(value).__name__
        for name in ("select", "orient", "orient_mass", "reference", *_STATED)
        if (value := getattr(run.options, name)) is not None and value is not False
    }
    options = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    return f"mdacorrel {__version__} {type(analysis).__name__} of {files} ({options})"


class SeriesAnalysis(BlockAnalysis):
    """An analysis that gives a time series: `results.series`, and its array as `results.timeseries`.

    A subclass sets `_name`, `_unit` and perhaps `_components`, and writes `_formula`.

    Attributes
    ----------
    results.series
        A `TimeSeries`, with its times, its unit and the labels of its members.
    results.timeseries
        The same numbers as a read-only array.
    """

    _name = ""
    _unit = ""
    _components: Sequence[str] | None = None
    _component_units: Sequence[str] | None = None
    _members: Sequence[str] | None = None
    _mean_weights: Array | None = None
    """Set by `_setup` to have the members averaged with these weights."""

    def _use_reduced_units(self) -> None:
        self._unit = reduced_label(self._unit)
        if self._component_units is not None:
            self._component_units = [reduced_label(unit) for unit in self._component_units]

    def _formula(self, view: InnerView) -> Array:
        """The values for a block: shape (frames,), (frames, members) or (frames, members, components)."""
        raise TypeError(f"{type(self).__name__} has no formula; use one of its subclasses.")

    def _mean(self, values: Array, weights: Array) -> Array:
        """The mean over the members of (frames, members, components), as one member."""
        return np.einsum("fmc,m->fc", values, weights / weights.sum())[:, None]

    def _join(self, values: Array, joined: Joined) -> Array:
        """What depends on the order of the frames. It is given all rows, and may change them in place."""
        return values

    def _evaluate(self, view: InnerView) -> Array:
        values = np.asarray(self._formula(view))
        values = values.reshape(*values.shape, *[1] * (3 - values.ndim))
        return values if self._mean_weights is None else self._mean(values, self._mean_weights)

    def _series(self, values: Array, joined: Joined) -> TimeSeries:
        values = self._join(values, joined)
        members, history = self._members, self._history
        if members is not None and len(members) > values.shape[1] == 1:
            members, history = ["mean"], (*history, f"mean of {len(members)} members")
        return adopt(
            values,
            joined.clock,
            name=self._name,
            unit=self._unit,
            units=self._component_units,
            members=members,
            components=self._components,
            history=history,
        )

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        series = self._series(result, joined)
        return {"series": series, "timeseries": np.asarray(series)}


class TupleSeries(SeriesAnalysis):
    """A series with a member for each tuple of `_size` atoms. The formula finds them in `_atoms`.

    Parameters
    ----------
    *groups
        For tuples of k atoms: k groups of equal length, one group that is cut into consecutive tuples, a list
        of k-atom groups, or a TopologyGroup such as ``u.bonds``.
    average
        Give the mean over the members, as CORREL does for repeats.
    pbc
        Use minimum images.
    verbose
        Show a progress bar.
    """

    _size = 1

    def __init__(self, *groups: Any, average: bool = False, pbc: bool = True, verbose: bool = False) -> None:
        super().__init__(*as_tuples(groups, self._size), pbc=pbc, verbose=verbose)
        self._average = bool(average)

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        self._members = setup.labels(self._atoms)
        self._mean_weights = np.ones(len(self._atoms)) if self._average else None

    def _with_atoms(self, atoms: Array) -> Self:
        other = copy.copy(self)
        other._atoms = atoms
        return other

    def _keep_members(self, members: slice) -> None:
        """Have the formula work on a run of the members only."""
        self._atoms = self._atoms[members]


class GroupSeries(SeriesAnalysis):
    """A series of one group of atoms as a whole. The formula finds `_group`, and `_weights` if `mass`.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    mass
        Weight the atoms by their masses.
    pbc
        Make the group whole across the periodic boundary.
    verbose
        Show a progress bar.
    """

    def __init__(self, atoms: Any, *, mass: bool = False, pbc: bool = True, verbose: bool = False) -> None:
        atoms = as_atoms(atoms)
        super().__init__(atoms.universe, np.array(atoms.indices), pbc=pbc, verbose=verbose)
        self._mass = bool(mass)

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        self._group = setup.group(self._atoms)
        self._weights = setup.masses(self._atoms) if self._mass else np.ones(len(self._atoms))
