"""The passes of ART-2' from start to convergence."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.messages import progress_bar
from .._support.types import Array
from ._learn import learn
from ._refine import assign, refine
from ._space import Space, squares, wrap


@dataclass(frozen=True, eq=False)
class Rules:
    """How to cluster. `radius` and `max_error` times `stretch` are Euclidean lengths."""

    radius: float
    stretch: float
    max_clusters: int
    max_iterations: int
    max_error: float
    like_charmm: bool
    initial_centers: Array | None

    @property
    def reach(self) -> float:
        return self.radius * self.stretch


class Outcome(NamedTuple):
    labels: Array
    centers: Array
    n_iterations: int
    shift: float
    converged: bool


def _drop_empty(labels: Array, centers: Array, sizes: Array) -> tuple[Array, Array]:
    if sizes.all():
        return labels, centers
    return (np.cumsum(sizes > 0) - 1)[labels], centers[sizes > 0]


def _too_many(space: Space, rules: Rules, pattern: int) -> ValueError:
    sample = space.patterns[:: max(len(space) // 1000, 1)]
    partners = np.random.default_rng(0).permutation(sample)
    typical = np.sqrt(squares(wrap(sample - partners, space.periods)).mean()) / rules.stretch
    features = sample.shape[1]
    hint = ""
    if rules.stretch == 1 and features > 1:
        hint = (
            f" The radius is a Euclidean distance over all {features} features; with per_feature=True it is "
            "the rms difference per feature, as in today's CHARMM."
        )
    return ValueError(
        f"A radius of {rules.radius:g} needs more than max_clusters={rules.max_clusters} clusters: they ran "
        f"out at pattern {pattern + 1} of {len(space)}. Raise the radius (two patterns are typically "
        f"{typical:.3g} apart) or max_clusters.{hint}"
    )


def run_passes(space: Space, rules: Rules, verbose: bool = False) -> Outcome:
    """Learn, unless centres are given, and refine until the centres stand still or the passes run out."""

    def make_room(clusters: int, pattern: int) -> None:
        if clusters > rules.max_clusters:
            raise _too_many(space, rules, pattern)

    most = rules.max_iterations + rules.like_charmm
    passes, shift, converged = 0, math.nan, False
    with progress_bar(most, verbose=verbose, desc="ART-2'", unit="pass") as bar:
        if rules.initial_centers is None:
            labels, centers = learn(space, rules.reach, make_room)
            passes += 1
            bar.update()
        else:
            centers = rules.initial_centers
        while passes < most and not converged:
            labels, means, sizes = refine(space, centers, rules.reach, make_room, rules.like_charmm)
            kept = sizes[: len(centers)] > 0
            moves = np.sqrt(squares(wrap(means[: len(centers)] - centers, space.periods)))[kept]
            moves /= rules.stretch
            shift = math.sqrt(np.sum(moves**2) / np.count_nonzero(sizes))
            if rules.like_charmm:
                converged = bool(kept.all() and moves.max() <= rules.max_error)
            else:
                converged = bool(kept.all() and len(means) == len(centers) and shift <= rules.max_error)
            labels, centers = _drop_empty(labels, means, sizes)
            passes += 1
            bar.set_postfix(clusters=len(centers), shift=shift, refresh=False)
            bar.update()
        bar.total = passes
    if rules.like_charmm:
        labels = assign(space, centers)
        labels, centers = _drop_empty(labels, centers, np.bincount(labels, minlength=len(centers)))
    return Outcome(labels, centers, passes - (rules.like_charmm and converged), shift, converged)
