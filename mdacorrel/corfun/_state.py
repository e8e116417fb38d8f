"""What is saved of a `Correlation`, beyond what any series has."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

from .._support.types import Array
from ..timeseries import TimeSeries
from ._estimator import Estimator
from ._partials import Partials
from ._result import Basis, Correlation

_PARTIAL_ARRAYS = ("sums", "counts", "squares", "origins")


def correlation_state(function: Correlation) -> tuple[dict[str, Any], dict[str, Array]]:
    """What it holds beyond a plain series: facts that JSON can store, and arrays."""
    basis, parts = function._basis, function._partials
    facts = {
        "estimator": asdict(basis.estimator),
        "shape": [int(length) for length in basis.shape],
        "raw_unit": basis.raw_unit,
        **({"raw_units": basis.raw_units} if basis.raw_units else {}),
        "auto": basis.auto,
        "error_source": parts.source,
        **({"shares_slowly": True} if parts.shares_slowly else {}),
    }
    arrays = {"lags": basis.lags, "counts": basis.counts, "mean_squares": basis.mean_squares}
    if parts.widening is not None:
        arrays["widening"] = parts.widening
    return facts, arrays | {f"part_{name}": getattr(parts, name) for name in _PARTIAL_ARRAYS}


def restore_correlation(series: TimeSeries, facts: dict[str, Any], arrays: dict[str, Array]) -> Correlation:
    """The inverse of `correlation_state`."""
    n_parts, n_lags, n_members = len(arrays["part_origins"]), len(series), series.n_members
    shapes = {
        "lags": (n_lags,),
        "counts": (n_lags,),
        "mean_squares": (2, n_members),
        "part_sums": (n_parts, n_lags, n_members),
        "part_counts": (n_parts, n_lags),
        "part_squares": (n_parts, 2, n_members),
        **({"widening": (n_lags,)} if "widening" in arrays else {}),
    }
    for name, shape in shapes.items():
        if arrays[name].shape != shape:
            raise ValueError(f"{name} has shape {arrays[name].shape}, where {shape} is expected")
    made = Correlation.__new__(Correlation)
    made.__dict__.update(series.__dict__)
    made._basis = Basis(
        Estimator(**facts["estimator"]),
        tuple(facts["shape"]),
        facts["raw_unit"],
        facts["auto"],
        arrays["lags"],
        arrays["counts"],
        arrays["mean_squares"],
        tuple(facts.get("raw_units", ())),
    )
    sums, counts, squares, origins = (arrays[f"part_{name}"] for name in _PARTIAL_ARRAYS)
    parts = Partials(facts["error_source"], sums, counts, squares, origins)
    made._parts = replace(parts, widening=arrays.get("widening"), shares_slowly="shares_slowly" in facts)
    return made
