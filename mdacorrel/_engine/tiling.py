"""How a correlation is cut into windows of frames and groups of members that fit in memory.

Short lags are cheapest in windows, which overlap by the lag. Long lags need groups of members, and each
group reads the frames again, unless the series is first written to scratch files. The cheapest wins.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from .. import _compiled
from .._support.memory import format_size
from ..corfun._plan import WORKING_COPIES, Plan

# Costs, in units of decoding one atom of one XTC frame, which is about 25 ns.
_FRAME, _FORMULA, _TRANSFORM, _SCRATCH, _FILE, _TASK = 300, 2, 3, 2, 2_000, 100_000
_KERNEL_GAIN = 4  # compiled, the rest costs so many times less, but scratch files take as long
BLOCK = 20_000
_CLOCK = 96  # bytes that a run keeps of every frame: its numbers and times
_ALWAYS_THERE = 4 << 20  # bytes of working arrays that are not worth economising on


@dataclass(frozen=True)
class Tile:
    """A task: the time origins and the members that it sums over, and the frames that this takes."""

    origins: range
    frames: range
    members: range


@dataclass(frozen=True)
class Tiling:
    """So many origins by so many members, after writing `spill` frames to each scratch file if not 0."""

    n_origins: int
    n_members: int
    spill: int
    cost: float

    def _groups(self, plan: Plan) -> list[range]:
        return _runs(plan.n_members, self.n_members)

    def tiles(self, plan: Plan) -> list[Tile]:
        """The tiles of the correlation. A window that has all origins has all frames."""
        extra = plan.n_frames if self.n_origins >= plan.end else plan.n_lags - plan.stride
        return [
            Tile(origins, range(origins.start, min(origins.stop + extra, plan.n_frames)), members)
            for members in self._groups(plan)
            for origins in _runs(plan.end, self.n_origins)
        ]

    def stretches(self, plan: Plan) -> list[Tile]:
        """Tiles that hold every frame once."""
        stretches = _runs(plan.n_frames, self.n_origins)
        return [Tile(frames, frames, members) for members in self._groups(plan) for frames in stretches]


def _runs(count: int, size: int) -> list[range]:
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


class Budget:
    """How one task's bytes are shared out. `row_bytes` is what one member takes in one frame."""

    def __init__(self, plan: Plan, row_bytes: int, memory: int, n_threads: int) -> None:
        self.plan, self.row_bytes, self.blocks = plan, row_bytes, memory // 4
        sums = 8 * plan.n_parts * len(plan.lags) * plan.n_outputs
        self.member_bytes = 0 if plan.estimator.average else sums
        totals = 2 * sums if plan.estimator.average else sums * plan.n_members
        self.room = max(memory // 4, memory // 2 - totals - _CLOCK * plan.n_frames)
        self.shortest = min(plan.n_frames, 2 * plan.n_lags)
        per_frame, working = 8 * WORKING_COPIES * plan.n_features, max(memory // 4, _ALWAYS_THERE)
        least = max(row_bytes * self.shortest, (per_frame + row_bytes) * self.shortest - _ALWAYS_THERE)
        if least > memory:
            raise MemoryError(
                f"{plan.n_lags} lags need {format_size(least)} for a single member, but max_memory leaves "
                f"{format_size(memory)} for each worker. Raise it, or use fewer n_lags or a larger step."
            )
        self.threaded = n_threads * per_frame * self.shortest <= working
        frames = working // (per_frame * (n_threads if self.threaded else 1))
        plan.limit_tiles(frames)

    def window(self, n_members: int) -> int:
        """The most frames of so many members that fit; one member always gets what it must have."""
        frames = (self.room // n_members - self.member_bytes) // self.row_bytes
        return min(self.plan.n_frames, max(frames, self.shortest) if n_members == 1 else frames)


def _counts(least: int, most: int, n_workers: int) -> Iterator[int]:
    """Numbers of pieces that are worth trying."""
    yield least
    count = -(-least // n_workers) * n_workers
    while count < most:
        yield count
        count = max(count + n_workers, count * 5 // 4 // n_workers * n_workers)
    yield most


def _cheapest(
    budget: Budget, frame_cost: float, member_cost: float, n_workers: int, n_tasks: int, spill: int
) -> Tiling:
    plan, found = budget.plan, []
    extra = plan.n_lags - plan.stride
    for n_groups in _counts(1, plan.n_members, n_workers):
        n_members = math.ceil(plan.n_members / n_groups)
        if (window := budget.window(n_members)) < budget.shortest:
            continue
        steps = plan.end // plan.stride
        fewest = 1 if window == plan.n_frames else math.ceil(steps / ((window - extra) // plan.stride))
        for n_windows in _counts(fewest, min(steps, max(fewest, n_tasks)), n_workers):
            n_origins = math.ceil(steps / n_windows) * plan.stride
            frames = min(plan.n_frames, n_origins + extra)
            tasks = math.ceil(plan.end / n_origins) * math.ceil(plan.n_members / n_members)
            each = (
                _TASK
                + frames * (frame_cost + n_members * member_cost)
                + (_FILE * frames / spill if spill else 0)
            )
            lumpy = 1.03 if tasks < n_tasks else 1  # more tasks even out the load, and move the bar
            found.append(Tiling(n_origins, n_members, spill, math.ceil(tasks / n_workers) * each * lumpy))
    return min(found, key=lambda tiling: tiling.cost)


def choose_tilings(
    budget: Budget, fixed_atoms: int, member_atoms: float, n_workers: int, n_tasks: int
) -> list[Tiling]:
    """The best tiling that reads the trajectory itself, after the best through scratch files if that wins.

    Every reading of a frame handles `fixed_atoms`, and `member_atoms` for each member.
    """
    plan, formula = budget.plan, _FORMULA * member_atoms
    direct = _cheapest(budget, _FRAME + fixed_atoms, formula + _TRANSFORM, n_workers, n_tasks, 0)
    spill = min(budget.room // (plan.n_members * budget.row_bytes), math.ceil(plan.n_frames / n_tasks))
    if spill == 0:
        return [direct]
    each_way = _SCRATCH / 2 * (_KERNEL_GAIN if _compiled.enabled else 1)
    spilt = _cheapest(budget, 0, each_way + _TRANSFORM, n_workers, n_tasks, spill)
    writing = plan.n_frames * (_FRAME + fixed_atoms + plan.n_members * (formula + each_way)) / n_workers
    writing += _TASK * math.ceil(plan.n_frames / spill / n_workers)
    return [spilt, direct] if spilt.cost + writing < direct.cost else [direct]
