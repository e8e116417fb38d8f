"""The base of the analysis classes."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from MDAnalysis.analysis.base import AnalysisBase

from .._atoms.arguments import as_atoms, as_tuples
from .._atoms.reference import Snapshot
from .._atoms.setup import InnerSetup, Options, Run, Setup
from .._atoms.view import InnerView, Lens, View
from .._engine.backends import choose_backend
from .._engine.driver import Finish, Request, run_all
from .._engine.job import Job, Joined
from .._engine.kinds import Rows, Sum
from .._engine.passes import Engine
from .._engine.replay import kept_state
from .._engine.schedule import choose_frames, choose_window, missing_field
from .._support.assumptions import as_history, ledger
from .._support.messages import check_count
from .._support.progress import showing_progress, waiting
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

__all__ = ["BlockAnalysis", "GroupSeries", "SeriesAnalysis", "Setup", "TupleSeries", "View"]

XYZ = ("x", "y", "z")
_STATED = ("units", "timestep", "dt", "box", "velocity_unit")
_OF_MDANALYSIS = ("_sliced_trajectory", "_trajectory", "_ts", "frames", "results", "times")


class Runnable(AnalysisBase):
    """What single analyses and a `Collection` have in common: `run`."""

    # What ties an analysis to this process or to a finished run is in slots. `vars()` holds its settings.
    __slots__ = (*_OF_MDANALYSIS, "assumptions", "_outcome", "_own_reference", "_single", "_universe")
    _analysis_algorithm_is_parallelizable = True
    results: Any
    frames: Array
    times: Array
    n_frames: int
    assumptions: tuple[str, ...]
    """What the last run had to assume about its input."""

    def __init__(self, universe: Any, *, verbose: bool = False) -> None:
        if not hasattr(universe, "trajectory"):
            raise ValueError("The Universe has no coordinates. Load it as Universe(topology, trajectory).")
        super().__init__(universe.trajectory, verbose=verbose)
        self._universe, self.assumptions = universe, ()

    @classmethod
    def get_supported_backends(cls) -> tuple[str, ...]:
        """The back ends that `run` knows by name."""
        return ("serial", "multiprocessing", "dask")

    def _children(self) -> Sequence[Runnable]:
        """The analyses that this one is made of."""
        return ()

    def _family(self) -> list[Any]:
        """This analysis and all that it is made of, each once and after its own children."""
        return list(dict.fromkeys([*(each for child in self._children() for each in child._family()), self]))

    def _arrange(self, run: Run, first: int) -> None:
        """Settle the children, if they depend on the topology or the `first` frame."""
        for child in self._children():
            child._arrange(run, first)

    def _gather(self) -> None:
        """Take over what the children have found."""
        if children := self._children():
            self.frames, self.times, self.n_frames = (
                children[0].frames,
                children[0].times,
                children[0].n_frames,
            )

    def run(
        self,
        start: int | None = None,
        stop: int | None = None,
        step: int | None = None,
        frames: Any = None,
        verbose: bool | None = None,
        n_workers: int | None = None,
        n_parts: int | None = None,
        backend: Any = None,
        *,
        select: Any = None,
        orient: Any = None,
        orient_mass: bool = False,
        reference: Any = None,
        begin: float | None = None,
        end: float | None = None,
        units: str | None = None,
        timestep: float | None = None,
        dt: float | None = None,
        box: Any = None,
        max_memory: float | str | None = None,
        scratch: Any = None,
        velocity_unit: str | None = None,
        strict: bool = False,
        unsupported_backend: bool = False,
        progressbar_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """Read the trajectory, fill `results` and return the analysis. The Universe is left as it was.

        Parameters
        ----------
        start, stop, step, frames
            The frames, as for any MDAnalysis analysis.
        verbose, progressbar_kwargs
            Show a tqdm bar, on any back end, and its options.
        backend
            "serial" (which uses threads), "multiprocessing", "dask" (on the active Client, if there is one),
            a ``dask.distributed.Client``, or an instance of MDAnalysis' ``BackendBase``.
        n_workers, n_parts
            The number of workers, and of parts that the frames are cut into. Neither changes the numbers.
        select
            A selection or group that narrows the atoms for this run. A tuple stays if all its atoms do.
        orient, orient_mass
            Fit each frame to the reference on this selection or group first, weighted by mass or not.
            True fits on `select`, or on all atoms.
        reference
            A Universe or AtomGroup on its present frame, positions of shape (atoms, 3), or the number of a
            frame. By default the analysis' own reference, or else the first frame that is read.
        begin, end
            The times in ps of the first and the last frame, in place of `start` and `stop`.
        units
            LAMMPS' unit system, for a file that does not state its units: "real", "metal", "lj", "si", "cgs",
            "electron", "micro" or "nano". Results are in Å and ps all the same, but with "lj" in σ and τ, as
            are then all lengths and times that are given.
        timestep
            The integrator's step in the time unit of `units`, or else in ps. It makes times of step numbers.
        dt
            The time in ps between the frames of the file, in place of its clock.
        box
            The periodic cell in Å, for a file without one: the edge of a cube, three lengths, those and three
            angles, or three vectors as rows. A length of 0 is a direction that is not periodic.
        max_memory
            Bytes, or text such as "2GB". A one-call analysis keeps within it, and a series that would not
            is refused. By default it follows the memory that is free.
        scratch
            The folder in which a one-call analysis may keep temporary files.
        velocity_unit
            What the velocities that MDAnalysis gives are really in, for a format that does not say:
            "A/ps", "A/fs", "nm/ps" or "AKMA".
        strict
            Raise an error where something about the input would have to be assumed. Otherwise each
            assumption is a warning, and is listed in the `assumptions` of the analysis and of its results.
        unsupported_backend
            Accepted for MDAnalysis' sake; any back-end instance works without it.
        """
        n_parts = None if n_parts is None else check_count("n_parts", n_parts)
        executor = choose_backend(backend, n_workers)
        reader = self._universe.trajectory  # it may have been replaced since the constructor ran
        window = choose_window(begin, end, start, stop, frames)
        options = Options(
            units,
            timestep,
            dt,
            box,
            velocity_unit,
            select,
            orient,
            orient_mass,
            reference,
            max_memory,
            scratch,
        )
        bar = progressbar_kwargs or {}
        verbose = any(analysis._verbose for analysis in self._family()) if verbose is None else verbose
        with ledger(strict) as assumed, showing_progress(verbose, bar), kept_state(reader) as carried:
            with waiting("opening"):
                run = Run(self._universe, options, verbose=verbose, assumed=assumed)
            chosen = choose_frames(reader, run.source.n_frames, start, stop, step, frames)
            self._arrange(run, int(chosen[0]))
            family = self._family()
            engine = Engine(run.source, executor, n_parts, verbose, bar, carried)
            requests = [analysis._request(run) for analysis in family if not analysis._children()]
            run_all(requests, run.source, engine, chosen, window=window, max_memory=run.max_memory)
            with waiting("finishing"):
                for analysis in family:
                    analysis._gather()
                run.warn_of_unused()
        span: Any = (chosen.start, chosen.stop, chosen.step) if isinstance(chosen, range) else (None,) * 3
        span = span if window is None else (int(self.frames[0]), int(self.frames[-1]) + 1, span[2])
        for analysis in family:
            analysis._trajectory, (analysis.start, analysis.stop, analysis.step) = reader, span
            analysis.assumptions = tuple(assumed)
        return self

    def __repr__(self) -> str:
        found = next(iter(getattr(self, "results", {}).values()), None)
        return f"<{type(self).__name__}: {'not run yet' if found is None else repr(found).strip('<>')}>"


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
