"""The base of the one-call analyses."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import fields
from typing import Any, Self

import numpy as np

from .._engine.driver import Joined
from .._engine.passes import Engine, Part, Reader
from .._engine.streaming import Stream, Summed
from .._engine.tiling import BLOCK, Budget, Tile, choose_tilings
from .._support.memory import parse_size
from .._support.messages import check_choice, check_positive, warn
from .._support.threads import single_threaded, thread_count, thread_map
from .._support.types import Array
from ..corfun._correlate import finish
from ..corfun._estimator import Estimator
from ..corfun._plan import FEWEST_MEMBERS, Plan
from ..frames.block import Stamps
from ..geometry.vectors import largest
from ..timeseries import TimeSeries
from ..timeseries._clock import Clock
from .base import BlockAnalysis, Setup, View

_OPTIONS = (*(field.name for field in fields(Estimator)), "weights", "dt", "max_memory", "pbc", "verbose")


class CorrelationAnalysis(BlockAnalysis):
    """From a trajectory to `results.correlation` in one call, without keeping the series.

    Besides their own arguments, these analyses take the options of `mdacorrel.correlate`, with its defaults,
    and the following. With ``errors="auto"`` the error comes from the members if they belong to 8 or more
    separate molecules, and else from blocks of time.

    Parameters
    ----------
    max_memory
        Bytes, or text such as "2GB"; by default half of what is free. It is shared among local workers, and
        holds for each worker of a cluster. It does not change the numbers.
    pbc
        Use minimum images, and make molecules whole.
    verbose
        Show a progress bar.
    """

    _kinds: tuple[str, ...] = ("product", "difference")
    _sums_steps = False
    """Whether the series is the running sum of the rows."""
    _lost_frames = 0
    """Frames at the start that have no row of their own."""

    def __init__(self, operands: Sequence[Any], options: dict[str, Any]) -> None:
        for name in options:
            if name not in _OPTIONS:
                raise TypeError(
                    f"{type(self).__name__}() got an unexpected keyword argument {name!r}. Besides its own, "
                    f"it takes {', '.join(_OPTIONS)}."
                )
        first, options = operands[0], {"kind": self._kinds[0]} | options
        super().__init__(
            first._universe, first._atoms, pbc=options.pop("pbc", True), verbose=options.pop("verbose", False)
        )
        self._operands, self._needs, self._looks_back = list(operands), first._needs, first._looks_back
        self._weights, size, dt = (options.pop(name, None) for name in ("weights", "max_memory", "dt"))
        self._max_memory = None if size is None else parse_size(size)
        self._dt = None if dt is None else check_positive("dt", dt)
        check_choice("kind", options["kind"], self._kinds)
        self._estimator = Estimator(**options)

    def _setup(self, setup: Setup) -> None:
        self._operands = [operand._prepared(setup) for operand in self._operands]
        self._members = self._operands[0]._members
        self._separate = setup._system.count_molecules(self._operands[0]._atoms.reshape(-1)) >= FEWEST_MEMBERS
        self._member_atoms = setup._width / len(self._members)
        options = setup._run.options
        self._scratch = options.scratch
        if options.max_memory is not None:
            self._max_memory = parse_size(options.max_memory)

    def _evaluate(self, view: View) -> Array:
        values = [operand._evaluate(view) for operand in self._operands]
        return values[0] if len(values) == 1 else np.concatenate(values, axis=2)

    def _of_members(self, members: range) -> Self:
        """The job for a run of the members."""
        if len(members) == len(self._members):
            return self
        job = copy.copy(self)
        job._operands = [copy.copy(operand) for operand in self._operands]
        for operand in job._operands:
            operand._keep_members(slice(members.start, members.stop))
        job._row_shape = (len(members), self._columns)
        job._width = max(1, self._width - int(self._member_atoms * (len(self._members) - len(members))))
        return job

    @property
    def _columns(self) -> int:
        assert self._row_shape is not None
        return self._row_shape[1]

    def _plan(self, n_frames: int) -> Plan:
        estimator, count = self._estimator, len(self._members)
        source = estimator.errors
        if source == "auto":
            source = (
                "members" if estimator.average and count >= FEWEST_MEMBERS and self._separate else "blocks"
            )
        shape = (n_frames - self._lost_frames, count, self._columns // len(self._operands))
        return Plan(estimator, shape, source, weights=self._weights, steps=self._sums_steps)

    def _check_clock(self, clock: Clock) -> None:
        self._estimator.lags_for(clock.length - self._lost_frames)
        if self._dt is None:
            clock.require_even()

    def _budget(self, engine: Engine, n_frames: int) -> Budget:
        n_threads = thread_count() if engine.backend.is_local else 1
        return Budget(
            self._plan(n_frames), 8 * self._columns, engine.backend.task_memory(self._max_memory), n_threads
        )

    def _kept_bytes(self, n_frames: int) -> int:
        return 0

    def _size_in_shared_pass(self, engine: Engine, n_frames: int, taken: int) -> int | None:
        if not engine.backend.is_local:
            return None
        self._own_budget = self._budget(engine, n_frames)
        size = n_frames * self._row_bytes + len(self._members) * self._own_budget.member_bytes
        return size if taken + size <= self._own_budget.room else None

    def _run_alone(self, engine: Engine, frames: Array) -> tuple[Stamps, Any]:
        budget, backend = self._budget(engine, len(frames)), engine.backend
        fixed = self._width - round(self._member_atoms * len(self._members))
        fixed = 2 * fixed + engine.source.n_atoms * engine.source.decodes
        fixed += BLOCK // Reader(engine.source, [], budget.blocks).block_size(thread_count())
        n_tasks = engine.n_parts or (1 if backend.is_local else 4 * backend.n_workers)
        tilings = choose_tilings(budget, fixed, self._member_atoms, backend.n_workers, n_tasks)
        stream = Stream(engine, self, budget, Part(frames)[self._lost_frames :])
        summed = stream.run(tilings, self._scratch)
        lost = [engine.stamps(frames[: self._lost_frames])] if self._lost_frames else []
        return Stamps.join([*lost, stream.stamps()]), summed

    def _sum_tile(self, plan: Plan, values: Array, tile: Tile, means: Array | None) -> Summed:
        """`means` are None if the tile has all frames, or the estimator does not need them."""
        if self._sums_steps:
            values[0] = 0  # only differences count, so a window may start anywhere
        pieces = np.array_split(values, min(len(values), 1 + values.size // 100_000))
        longest = max(thread_map(largest, pieces)) if self._looks_back else 0.0
        if means is None and plan.estimator.needs_means:
            means = values.mean(0)
        a, b = values[..., : plan.n_components], values[..., plan.n_components :]
        origins = (tile.origins.start, tile.origins.stop)
        with np.errstate(invalid="ignore"):
            sums = plan.accumulate(
                a,
                b if b.size else None,
                self._pair(plan, means),
                origins=origins,
                first_member=tile.members.start,
            )
        if not np.isfinite(sums.sums).all():
            frame, member, _ = (
                np.argwhere(~np.isfinite(values))[0] if not np.isfinite(values).all() else (0, 0, 0)
            )
            raise ValueError(
                f"Cannot correlate: {self._members[tile.members[member]]} is NaN or infinite, from frame "
                f"{tile.frames[frame]} of the run on. If the simulation blew up, end before it with stop=."
            )
        return Summed(sums, means, longest)

    @staticmethod
    def _pair(plan: Plan, means: Array | None) -> tuple[Array, Array] | None:
        return None if means is None else (means[:, : plan.n_components], means[:, -plan.n_components :])

    def _settle(self, summed: Summed, dt: float) -> None:
        """What waits for all tiles and for the clock."""

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        plan = self._plan(len(joined.frames))
        if not isinstance(result, Summed):
            tile = Tile(range(plan.end), range(plan.n_frames), range(plan.n_members))
            budget = getattr(self, "_own_budget", None)
            with nullcontext() if budget is None or budget.threaded else single_threaded():
                result = self._sum_tile(
                    plan if budget is None else budget.plan, result[self._lost_frames :], tile, None
                )
        dt = self._dt or joined.clock.require_even()
        stride = int(np.diff(joined.frames).min(initial=joined.frames.max()))
        if stride > 1 and len(joined.frames) > 1 and not np.isclose(dt, joined.clock.dt):
            warn(
                f"dt={dt:g} is taken as the ps between the frames that were read, which are {stride} frames "
                "apart. For the time between the frames of the file, give run(dt=...) instead."
            )
        self._settle(result, dt)
        first, *second = (
            TimeSeries([0.0], name=operand._name, unit=operand._unit, history=() if number else self._history)
            for number, operand in enumerate(self._operands)
        )
        whole, means = plan.partials(result.sums), self._pair(plan, result.means)
        return {
            "correlation": finish(plan, whole, dt, first, second[0] if second else None, self._members, means)
        }
