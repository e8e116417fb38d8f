"""The base of the one-call analyses."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._engine.job import Job, Joined
from .._engine.tiles import Summed, Tiles, split_means
from .._support.memory import parse_size
from .._support.messages import check_choice, check_positive, warn
from .._support.types import Array
from ..corfun._correlate import finish
from ..corfun._estimator import Estimator
from ..corfun._lags import Lags, check_lags, choose_lags, even_step, lags_to_reach
from ..corfun._pairs import make_plan
from ..corfun._plan import FEWEST_MEMBERS, Plan
from ..corfun._shared import widened
from ..timeseries import TimeSeries
from ..timeseries._clock import Clock
from .base import BlockAnalysis, Bound

_OPTIONS = (
    *(field.name for field in fields(Estimator) if field.name not in ("kept", "term", "dipolar")),
    *("lags", "weights", "dt", "max_memory", "pbc", "verbose"),
)


def only(options: dict[str, Any], known: Sequence[str], owner: str) -> dict[str, Any]:
    """The options, after refusing any but the known ones."""
    for name in options:
        if name not in known:
            raise TypeError(
                f"{owner}() got an unexpected keyword argument {name!r}. Besides its own, it takes "
                f"{', '.join(known)}."
            )
    return options


class _Members(Bound):
    """A one-call analysis that is set up, as the engine's `MemberFormula`."""

    labels = property(lambda self: self.analysis._members)
    member_width = property(lambda self: self.analysis._member_atoms)

    def of_members(self, members: range) -> Bound:
        if (left_out := len(self.labels) - len(members)) == 0:
            return self
        some = copy.copy(self.analysis)
        some._operands = [copy.copy(operand) for operand in some._operands]
        for operand in some._operands:
            operand._keep_members(slice(members.start, members.stop))
        some._width = max(1, self.width - int(self.member_width * left_out))
        return Bound(some)


class CorrelationAnalysis(BlockAnalysis):
    """From a trajectory to `results.correlation` in one call, without keeping the series.

    Besides their own arguments, these analyses take the options of `mdacorrel.correlate`, with its defaults,
    and the following. With ``errors="auto"`` the error comes from the members if they belong to 8 or more
    separate molecules, widened by the fluctuations that they share; and else from blocks of time.

    Parameters
    ----------
    max_memory
        Bytes, or text such as "2GB"; by default half of what is free. It is shared among local workers, and
        holds for each worker of a cluster. It does not change the numbers.
    pbc
        Use minimum images, and make molecules whole.
    verbose
        Show a progress bar.

    Attributes
    ----------
    results.correlation
        A `Correlation`, with its lags and standard errors.
    """

    _kinds: tuple[str, ...] = ("product", "difference")
    _sums_steps = False
    """Whether the series is the running sum of the rows."""
    _lost_frames = 0
    """Frames at the start that have no row of their own."""
    _reach: float | None = None

    def __init__(self, operands: Sequence[Any], options: dict[str, Any]) -> None:
        only(options, _OPTIONS, type(self).__name__)
        first, options = operands[0], {"kind": self._kinds[0]} | options
        super().__init__(
            first._universe, first._atoms, pbc=options.pop("pbc", True), verbose=options.pop("verbose", False)
        )
        self._operands, self._needs, self._looks_back = list(operands), first._needs, first._looks_back
        self._weights, size, dt = (options.pop(name, None) for name in ("weights", "max_memory", "dt"))
        self._max_memory = parse_size(size)
        self._dt = None if dt is None else check_positive("dt", dt)
        check_choice("kind", options["kind"], self._kinds)
        lags = options.pop("lags", None)
        self._estimator = Estimator(**options)
        self._lags = check_lags(lags, self._estimator)
        self._wants_clock = self._lags is not None

    def _setup(self, setup: InnerSetup) -> None:
        self._operands = [operand._prepared(setup) for operand in self._operands]
        self._members = self._operands[0]._members
        atoms = self._operands[0]._atoms.reshape(-1)
        self._separate = setup.topology.count_molecules(atoms) >= FEWEST_MEMBERS
        self._member_atoms = setup.width / len(self._members)
        self._scratch = setup.run.options.scratch

    def _evaluate(self, view: InnerView) -> Array:
        values = [operand._evaluate(view) for operand in self._operands]
        return values[0] if len(values) == 1 else np.concatenate(values, axis=2)

    @property
    def _columns(self) -> int:
        assert self._row_shape is not None
        return self._row_shape[1]

    @property
    def _n_components(self) -> int:
        return self._columns // len(self._operands)

    def _make_plan(self, shape: tuple[int, ...], source: str | None, lags: Lags | None) -> Plan:
        return make_plan(self._estimator, shape, source, lags, weights=self._weights, steps=self._sums_steps)

    def _plan_for(self, n_frames: int, lags: Lags | None) -> Plan:
        estimator, count = self._estimator, len(self._members)
        source = estimator.errors
        if source == "auto":
            source = (
                "members" if estimator.average and count >= FEWEST_MEMBERS and self._separate else "blocks"
            )
        shape = (n_frames - self._lost_frames, count, self._n_components)
        return self._make_plan(shape, source, lags)

    def _check_clock(self, clock: Clock) -> None:
        if self._lags is None:
            self._estimator.lags_for(clock.length - self._lost_frames)
        if self._dt is None and self._lost_frames:
            clock.require_even()  # a velocity from positions needs one step throughout
        elif self._dt is None and self._lags is None:
            even_step(clock)

    def _job(self, frames: Array, clock: Clock | None) -> Job:
        lags, self._tick = None, self._dt
        if self._wants_clock and clock is not None:
            clock = clock if self._dt is None else Clock(clock.length, 0.0, self._dt, unit=clock.unit)
            rows = clock.take(slice(self._lost_frames, None))
            if self._reach is None:
                lags, self._tick = choose_lags(self._lags, self._estimator.n_lags, rows)
            else:
                self._estimator = replace(self._estimator, n_lags=lags_to_reach(self._reach, rows))
        self._plan = self._plan_for(len(frames), lags)
        return Tiles(
            _Members(self),
            self._plan,
            self._columns,
            lost_frames=self._lost_frames,
            max_memory=self._max_memory,
            scratch=self._scratch,
        )

    def _settle(self, summed: Summed, dt: float) -> None:
        """What waits for all tiles and for the clock."""

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        plan = self._plan
        dt = self._tick or joined.clock.require_even()
        stride = int(np.diff(joined.frames).min(initial=joined.frames.max()))
        if self._dt and stride > 1 and len(joined.frames) > 1 and not np.isclose(dt, joined.clock.dt):
            warn(
                f"dt={dt:g} is taken as the ps between the frames that were read, which are {stride} frames "
                "apart. For the time between the frames of the file, give run(dt=...) instead."
            )
        self._settle(result, dt)
        first, *second = (
            TimeSeries(
                [0.0],
                name=operand._name,
                unit=operand._unit,
                time_unit=joined.clock.unit,
                history=() if number else self._history,
            )
            for number, operand in enumerate(self._operands)
        )
        whole = widened(plan, plan.partials(result.sums), result.motion)
        means = split_means(plan, result.means)
        later, counts = second[0] if second else None, plan.samples(result.sums)
        return {"correlation": finish(plan, whole, dt, first, later, self._members, means, counts=counts)}


def reaching(analysis: CorrelationAnalysis, time: float | None) -> CorrelationAnalysis:
    """Unless its lags were chosen, have them reach this far, for a fit that is to follow."""
    if time is not None and analysis._lags is None and analysis._estimator.n_lags is None:
        analysis._reach, analysis._wants_clock = time, True
    return analysis
