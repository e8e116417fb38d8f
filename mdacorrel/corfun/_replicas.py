"""One correlation function from independent runs."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._support.assumptions import as_history
from .._support.messages import check_choice
from .._support.types import SeriesLike
from ..relaxation._measured import STARTS_APART
from ..timeseries import as_series
from ..timeseries._interface import clock_of, labels_of
from ._partials import Partials
from ._result import POOLED, Correlation

_FEWEST_REPLICAS = 4  # for their scatter to give the error


def combine_replicas(correlations: Iterable[SeriesLike], *, errors: str = "auto") -> Correlation:
    """Pool the correlation functions of independent runs, without joining the runs in time.

    At each lag the functions are averaged before normalising, weighted by their time origins and members.
    The result is as long as the shortest. A mean that was subtracted was each run's own.

    Parameters
    ----------
    correlations
        Results of `correlate`, or finished one-call analyses, made with the same options and time step.
    errors
        "replicas" takes the error from the scatter between runs, which also shows states that one run never
        leaves. "parts" pools the members or time blocks of all runs. "auto" takes replicas from 4 runs on.
    """
    check_choice("errors", errors, ("auto", "replicas", "parts"))
    runs = _comparable(correlations)
    first = runs[0]
    # A mean over twice the members counts twice.
    shares = [
        run._basis.shape[1] / first._basis.shape[1] if run._basis.estimator.average else 1 for run in runs
    ]
    whole = _join("replicas" if len(runs) > 1 else None, [_as_one_part(run) for run in runs], shares)
    parts = whole
    if errors == "parts" or (errors == "auto" and len(runs) < _FEWEST_REPLICAS):
        sources = {run.error_source for run in runs}
        if None not in sources:
            source = "blocks" if "blocks" in sources else first.error_source
            parts = _join(source, [run._partials for run in runs], shares)
        elif errors == "parts":
            raise ValueError('A run was made with errors=None, so it has no parts; use errors="replicas".')
    basis = replace(
        first._basis,
        shape=(sum(run._basis.shape[0] for run in runs), *first._basis.shape[1:]),
        counts=np.sum([run.counts for run in runs], axis=0),
        mean_squares=whole.mean_squares(),
    )
    assumed = as_history(line for run in runs for line in run.assumptions if line not in first.assumptions)
    # One start in many may stand out by chance, and then changes little.
    doubt = [STARTS_APART] * (4 * sum(STARTS_APART in run.history for run in runs) >= len(runs))
    history = (*first.history, *assumed, *doubt, f"{POOLED} {len(runs) - 1} more")
    return Correlation._build(
        whole.mean(),
        basis,
        parts,
        clock_of(first),
        name=first.name,
        members=labels_of(first)["members"],
        history=history,
    )


def _comparable(correlations: Iterable[SeriesLike]) -> list[Correlation]:
    """The runs, checked to estimate one thing and cut to one length."""
    given = [as_series(item) for item in correlations]
    runs = [run for run in given if isinstance(run, Correlation) and run._basis.lags[0] == 0]
    if not runs or len(runs) < len(given):
        raise TypeError("combine_replicas takes a list of results of correlate(), each from lag 0.")
    runs = [run[: min(map(len, runs))] for run in runs]

    def traits(run: Correlation) -> tuple[object, ...]:
        basis = run._basis
        return run.estimator, basis.auto, basis.raw_units or basis.raw_unit, run.n_members, basis.shape[2]

    for number, run in enumerate(runs):
        if traits(run) != traits(runs[0]) or not clock_of(run).agrees_with(clock_of(runs[0])):
            raise ValueError(
                f"Replica {number} is {run!r} ({run.estimator}), but the first is {runs[0]!r} "
                f"({runs[0].estimator}). Make them from one quantity, with the same options and time step."
            )
    return runs


def _as_one_part(run: Correlation) -> Partials:
    counts = run.counts[None].astype(np.float64)
    squares = run._basis.mean_squares[None] * counts[0, 0]
    return Partials(None, run._raw[None] * counts[:, :, None], counts, squares, counts[:, 0])


def _join(source: str | None, parts: list[Partials], shares: list[float]) -> Partials:
    sums, counts, squares, origins = (
        np.concatenate([getattr(part, name) * share for part, share in zip(parts, shares, strict=True)])
        for name in ("sums", "counts", "squares", "origins")
    )
    joined = Partials(source, sums, counts, squares, origins)
    if all(part.widening is None for part in parts):
        return joined
    factors = [np.ones(part.sums.shape[1]) if part.widening is None else part.widening for part in parts]
    sizes = [part.origins.sum() * share for part, share in zip(parts, shares, strict=True)]
    widening = np.sqrt(np.average(np.square(factors), axis=0, weights=sizes))
    return replace(joined, widening=widening, shares_slowly=any(part.shares_slowly for part in parts))
