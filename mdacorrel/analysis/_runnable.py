"""The `run` method: from its options to the engine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

from MDAnalysis.analysis.base import AnalysisBase

from .._atoms.setup import Options, Run
from .._engine.backends import choose_backend
from .._engine.driver import run_all
from .._engine.passes import Engine
from .._engine.replay import kept_state
from .._engine.schedule import choose_frames, choose_window
from .._support.assumptions import ledger
from .._support.messages import check_count
from .._support.progress import showing_progress, waiting
from .._support.types import Array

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
