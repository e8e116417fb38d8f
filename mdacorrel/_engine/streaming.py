"""A correlation function summed tile by tile, on any back end, so that nobody holds the whole series."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.threads import single_threaded
from .._support.types import Array
from ..corfun._plan import Plan, Sums
from ..frames.block import Source, Stamps
from .passes import Engine, Part, Reader
from .scratch import Scratch, scratch_folder
from .tiling import Budget, Tile, Tiling

if TYPE_CHECKING:
    from ..analysis._one_call import CorrelationAnalysis


@dataclass
class Summed:
    """The sums of some tiles, and what else was learnt on the way."""

    sums: Sums
    means: Array | None
    """(members, columns), if the estimator needs them."""
    longest_step: float = 0.0


@dataclass(frozen=True, eq=False)
class Supply:
    """What every task of a streamed correlation is given."""

    job: CorrelationAnalysis
    plan: Plan
    source: Source
    part: Part
    block_memory: int
    threaded: bool
    scratch: Scratch | None = None
    means: Array | None = None
    advance: Callable[[int], Any] | None = None

    def load(self, tile: Tile) -> tuple[Array, Stamps | None]:
        """The tile's rows, and their stamps if it is the one to report them."""
        if self.scratch is not None:
            if self.advance is not None:
                self.advance(len(tile.frames))
            return self.scratch.read(tile.frames, tile.members), None
        reader = Reader(self.source, [self.job._of_members(tile.members)], self.block_memory, self.advance)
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
    with nullcontext() if supply.threaded else single_threaded():
        return supply.job._sum_tile(supply.plan, values, tile, means), stamps


class Stream:
    """The passes of one correlation function."""

    def __init__(self, engine: Engine, job: CorrelationAnalysis, budget: Budget, part: Part) -> None:
        self._engine, self._plan, self._row_bytes = engine, budget.plan, budget.row_bytes
        self._supply = Supply(job, budget.plan, engine.source, part, budget.blocks, budget.threaded)
        self._seen: list[tuple[int, Stamps]] = []

    def _each(self, work: Any, tiles: Sequence[Tile], stage: str) -> Iterator[tuple[Tile, Any]]:
        backend = self._engine.backend
        with self._engine.progress(sum(len(tile.frames) for tile in tiles), stage) as bar:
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
        if parent is None and not self._engine.backend.sees(str(folder)):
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
                total.longest_step = max(total.longest_step, summed.longest_step)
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
        return Stamps.join([*pieces, self._engine.stamps(frames[count:])] if count < len(frames) else pieces)
