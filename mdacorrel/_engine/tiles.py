"""A correlation function, summed tile by tile, on any back end, so that nobody holds the series."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any, Protocol

import numpy as np

from .._support.threads import single_threaded, thread_count, thread_map
from .._support.types import Array
from ..corfun._plan import Plan, Sums
from ..corfun._shared import motion
from ..frames.block import Source, Stamps
from ..geometry.strides import Strides
from .backends import Backend
from .job import Formula, Job, Part, Passes, Reading
from .kinds import Rows, RowStore
from .passes import Reader
from .scratch import Scratch, scratch_folder
from .tiling import BLOCK, Budget, Tile, Tiling, choose_tilings


class MemberFormula(Formula, Protocol):
    """A formula whose rows are (members, columns), and which can give a run of the members alone."""

    @property
    def labels(self) -> Sequence[str]:
        """Of the members."""

    @property
    def member_width(self) -> float:
        """Each member's share of `width`."""

    def of_members(self, members: range) -> Formula: ...


@dataclass
class Summed:
    """The sums of some tiles, and what else was learnt on the way."""

    sums: Sums
    means: Array | None
    """(members, columns), if the estimator needs them."""
    strides: Strides | None = None
    """If the rows are steps."""
    motion: Any = 0.0
    """What shows the fluctuations that the members share."""


class Tiles(Job):
    """Sums a `Plan` over the formula's rows, and gives `Summed`. The plan may keep all lags, or only some.

    It keeps its rows from the common pass if they fit. Otherwise it reads windows of frames or groups of
    members, perhaps through `scratch` files. `lost_frames` at the start have no row of their own.
    """

    formula: MemberFormula

    def __init__(
        self,
        formula: MemberFormula,
        plan: Plan,
        n_columns: int,
        *,
        lost_frames: int = 0,
        max_memory: int | None = None,
        scratch: Any = None,
    ) -> None:
        self.formula, self.plan, self.n_columns, self.max_memory = formula, plan, n_columns, max_memory
        self.frame_bytes = 8 * plan.n_members * n_columns
        self._lost, self._scratch, self._threaded = lost_frames, scratch, True

    def store(self, n_frames: int) -> RowStore:
        return RowStore(n_frames, (self.plan.n_members, self.n_columns))

    def _budget(self, backend: Backend) -> Budget:
        """Share out one task's memory there. The plan then sums in pieces that suit it."""
        n_threads = thread_count() if backend.is_local else 1
        budget = Budget(self.plan, 8 * self.n_columns, backend.task_memory(self.max_memory), n_threads)
        self._threaded = budget.threaded
        return budget

    def claim(self, passes: Passes, taken: int, alone: bool) -> int | None:
        if alone and not passes.backend.is_local:
            return None  # with no pass to share, the workers may as well do the sums too
        budget = self._budget(Backend())
        size = (self.plan.n_frames + self._lost) * self.frame_bytes
        size += self.plan.n_members * budget.member_bytes
        return size if taken + size <= budget.room else None

    def run(self, passes: Passes, frames: Array) -> Reading:
        backend, source, formula = passes.backend, passes.source, self.formula
        budget = self._budget(backend)
        fixed = formula.width - round(formula.member_width * self.plan.n_members)
        fixed = 2 * fixed + source.n_atoms * source.decodes
        fixed += BLOCK // Reader(source, [], budget.blocks).block_size(thread_count())
        n_tasks = passes.n_parts or (1 if backend.is_local else 4 * backend.n_workers)
        tilings = choose_tilings(budget, fixed, formula.member_width, backend.n_workers, n_tasks)
        stream = Stream(passes, self, budget, Part(frames)[self._lost :])
        summed = stream.run(tilings, self._scratch)
        lost = [passes.stamps(frames[: self._lost])] if self._lost else []
        return Reading(Stamps.join([*lost, stream.stamps()]), None, [summed])

    def conclude(self, result: Any, passes: Passes | None = None, frames: Array | None = None) -> Summed:
        if isinstance(result, Summed):
            return result
        plan = self.plan
        everything = Tile(range(plan.end), range(plan.n_frames), range(plan.n_members))
        return self.sum_tile(result[self._lost :], everything, None)

    def sum_tile(self, values: Array, tile: Tile, means: Array | None) -> Summed:
        """`means` are None if the tile has all frames, or the estimator does not need them."""
        plan = self.plan
        if plan.steps:
            values[0, :, : plan.n_components] = 0  # only differences count, so a window may start anywhere
        if means is None and plan.estimator.needs_means:
            means = values.mean(0)
        a, b = values[..., : plan.n_components], values[..., plan.n_components :]
        pieces = np.array_split(a, min(len(a), 1 + a.size // 1_000_000))
        with np.errstate(invalid="ignore"), nullcontext() if self._threaded else single_threaded():
            strides = reduce(or_, thread_map(Strides.of, pieces)) if self.formula.looks_back else None
            sums = plan.accumulate(
                a,
                b if b.size else None,
                split_means(plan, means),
                origins=(tile.origins.start, tile.origins.stop),
                first_member=tile.members.start,
            )
            mean = None if means is None else means[:, : plan.n_components]
            moved = motion(plan, a, mean, tile.origins, tile.members.start, plan.inside(b))
        if not np.isfinite(sums.sums).all():
            frame, member, _ = (
                np.argwhere(~np.isfinite(values))[0] if not np.isfinite(values).all() else (0, 0, 0)
            )
            raise ValueError(
                f"Cannot correlate: {self.formula.labels[tile.members[member]]} is NaN or infinite, from "
                f"frame {tile.frames[frame]} of the run on. If the simulation blew up, end before it with "
                "stop=."
            )
        return Summed(sums, means, strides, moved)


def split_means(plan: Plan, means: Array | None) -> tuple[Array, Array] | None:
    """The means of the earlier and of the later series, from those of the rows."""
    return None if means is None else (means[:, : plan.n_components], means[:, -plan.n_components :])


@dataclass(frozen=True, eq=False)
class Supply:
    """What every task of a streamed correlation is given."""

    job: Tiles
    source: Source
    part: Part
    block_memory: int
    scratch: Scratch | None = None
    means: Array | None = None
    advance: Callable[[int], Any] | None = None

    def load(self, tile: Tile) -> tuple[Array, Stamps | None]:
        """The tile's rows, and their stamps if it is the one to report them."""
        if self.scratch is not None:
            if self.advance is not None:
                self.advance(len(tile.frames))
            return self.scratch.read(tile.frames, tile.members), None
        rows = Rows(self.job.formula.of_members(tile.members), (len(tile.members), self.job.n_columns))
        reader = Reader(self.source, [rows], self.block_memory, self.advance)
        reading = reader.read(self.part[tile.frames.start : tile.frames.stop])
        reports = tile.members.start == 0 and not self.source.quick_stamps
        return reading.results[0], reading.stamps if reports else None


def _spill(supply: Supply, tile: Tile) -> tuple[None, Stamps | None]:
    values, stamps = replace(supply, scratch=None).load(tile)
    assert supply.scratch is not None
    supply.scratch.write(tile.frames.start, values)
    return None, stamps


def _add_up(supply: Supply, tile: Tile) -> tuple[Array, Stamps | None]:
    values, stamps = supply.load(tile)
    return values.sum(0), stamps


def _correlate(supply: Supply, tile: Tile) -> tuple[Summed, Stamps | None]:
    values, stamps = supply.load(tile)
    means = None if supply.means is None else supply.means[tile.members.start : tile.members.stop]
    return supply.job.sum_tile(values, tile, means), stamps


class Stream:
    """The passes of one correlation function."""

    def __init__(self, passes: Passes, job: Tiles, budget: Budget, part: Part) -> None:
        self._passes, self._plan, self._row_bytes = passes, budget.plan, budget.row_bytes
        self._supply = Supply(job, passes.source, part, budget.blocks)
        self._seen: list[tuple[int, Stamps]] = []

    def _each(self, work: Any, tiles: Sequence[Tile], stage: str) -> Iterator[tuple[Tile, Any]]:
        backend = self._passes.backend
        with self._passes.progress(sum(len(tile.frames) for tile in tiles), stage) as bar:
            supply = replace(self._supply, advance=bar.update if backend.is_local else None)
            with closing(backend.map(work, supply, tiles)) as results:
                for tile, (result, stamps) in zip(tiles, results, strict=True):
                    if stamps is not None:
                        self._seen.append((tile.frames.start, stamps))
                    if not backend.is_local:
                        bar.update(len(tile.frames))
                    yield tile, result

    def _try_scratch(self, stack: ExitStack, length: int, parent: Any) -> bool:
        """Write the series to scratch files, if there is room for them and the workers can see them."""
        plan, folder = self._plan, stack.enter_context(scratch_folder(parent))
        if plan.n_frames * plan.n_members * self._row_bytes > 0.9 * shutil.disk_usage(folder).free:
            return False
        if parent is None and not self._passes.backend.sees(str(folder)):
            return False
        self._supply = replace(
            self._supply, scratch=Scratch(folder, length, plan.n_frames, self._row_bytes // 8)
        )
        tiles = Tiling(length, plan.n_members, 0, 0).stretches(plan)
        for _ in self._each(_spill, tiles, "reading"):
            pass
        return True

    def run(self, tilings: Sequence[Tiling], scratch: Any) -> Summed:
        """Sum all tiles, of the first tiling that can be used."""
        plan = self._plan
        with ExitStack() as stack:
            tiling = next(t for t in tilings if not t.spill or self._try_scratch(stack, t.spill, scratch))
            shape = (plan.n_members, self._row_bytes // 8)
            total = Summed(plan.empty(), np.zeros(shape) if plan.estimator.needs_means else None)
            if total.means is not None and tiling.n_origins < plan.end:
                for tile, sums in self._each(_add_up, tiling.stretches(plan), "means"):
                    total.means[tile.members.start : tile.members.stop] += sums / plan.n_frames
                self._supply = replace(self._supply, means=total.means.copy())
            for tile, summed in self._each(_correlate, tiling.tiles(plan), "correlating"):
                total.sums.add(summed.sums)
                total.motion = total.motion + summed.motion
                total.strides = summed.strides and summed.strides | total.strides
                if total.means is not None:
                    total.means[tile.members.start : tile.members.stop] = summed.means
        return total

    def stamps(self) -> Stamps:
        """The stamps of the part's frames: those that tasks came across, and the rest."""
        frames, pieces, count = self._supply.part.frames, [], 0
        for start, stamps in self._seen:
            if start <= count < start + len(stamps.times):
                pieces.append(stamps[count - start :])
                count += len(pieces[-1].times)
        return Stamps.join([*pieces, self._passes.stamps(frames[count:])] if count < len(frames) else pieces)
