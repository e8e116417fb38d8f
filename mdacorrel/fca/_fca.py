"""`full_correlation_analysis`: principal components, their rotation, and the ranking of the modes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.messages import check_choice, check_count
from .._support.types import Array, SeriesLike
from .._support.units import multiply
from ..covariance._entropy import root_masses
from ..covariance._matrix import NULL, UNWRAP_FIRST
from ..timeseries import TimeSeries
from ..timeseries._columns import degree_spans, side_by_side, warn_if_wrapped
from ._density import entropy
from ._result import FCAModes, Modes
from ._rotate import untangle

_FEWEST_FRAMES = 10


def check_options(n_modes: int, sort: str, max_sweeps: int) -> None:
    """Refuse bad options before any work is done."""
    check_count("n_modes", n_modes)
    check_choice("sort", sort, ("anharmonicity", "variance"))
    check_count("max_sweeps", max_sweeps)


def full_correlation_analysis(
    series: SeriesLike,
    n_modes: int = 8,
    *,
    masses: ArrayLike | None = None,
    sort: str = "anharmonicity",
    max_sweeps: int = 50,
    seed: int | None = 0,
    verbose: bool = False,
) -> FCAModes:
    r"""Rotate the leading principal components of a series to the least mutual information.

    The information in the projections :math:`y_i` is :math:`I = \sum_i H(y_i) - H(y)`. A rotation leaves
    the joint entropy :math:`H(y)` alone, so planes of two modes are turned, one after another, to the least
    sum of their own entropies. :math:`H(y_i) = -\frac1N \sum_t \ln p(y_i(t))` over the :math:`N` frames,
    where :math:`p` is the projection's histogram smoothed by a Gaussian. The minimum is a local one.

    Parameters
    ----------
    series
        A series, or a list of series on one clock. Every member and component is a column. Nothing is
        fitted or whitened; `mdacorrel.analysis.FCA` takes atoms and fits them.
    n_modes
        How many principal components to rotate. There are fewer modes if the data span fewer dimensions.
    masses
        A mass for each member, whose root multiplies its columns.
    sort
        Order the modes by falling "anharmonicity" or "variance".
    max_sweeps
        Stop with a warning after this many sweeps over the planes.
    seed
        For the shuffle in `Modes.mutual_information`. The modes involve no random numbers.
    verbose
        Show a progress bar.

    Returns
    -------
    FCAModes

    References
    ----------
    O. F. Lange and H. Grubmüller, Proteins 70, 1294 (2008).
    """
    check_options(n_modes, sort, max_sweeps)
    table, units = side_by_side(series)
    table._require_finite("find modes")
    if len(table) < _FEWEST_FRAMES:
        raise ValueError(
            f"FCA estimates densities, and {len(table)} frames are too few. Give hundreds or more, along the "
            "first axis."
        )
    values = table.values.reshape(len(table), -1)
    warn_if_wrapped(degree_spans(values, units == "deg"), table.column_labels, UNWRAP_FIRST)
    roots = np.ones(len(units)) if masses is None else root_masses(masses, table.n_members, len(units))
    deviations = values - values[0]  # a constant column stays exactly 0
    offset = deviations.mean(axis=0)
    deviations -= offset
    deviations *= roots
    shared = {
        "mean": (values[0] + offset).reshape(table.values.shape[1:]),
        "masses": None if masses is None else roots[:: table.n_components] ** 2,
        "_roots": roots,
        "_seed": seed,
    }
    unit = table.unit if masses is None or table.unit in ("", "mixed") else multiply(table.unit, "u", 0.5)

    axes = _principal_axes(deviations, n_modes)
    axes *= _signs(axes)
    start = axes @ deviations.T
    rotation, history, converged = untangle(start, max_sweeps, verbose)
    rows = rotation @ start
    rank = rows.var(axis=1) if sort == "variance" else _negentropy(rows)
    rotation = (rotation * _signs(rotation @ axes))[np.argsort(-rank, kind="stable")]
    return FCAModes(
        **_describe(rotation @ axes, rotation @ start, table, "FCA", unit),
        **shared,
        pca=Modes(**_describe(axes, start, table, "PCA", unit), **shared),
        rotation=rotation,
        information_change=history - history[0],
        converged=converged,
    )


def _principal_axes(deviations: Array, most: int) -> Array:
    """The leading principal axes as rows, from the smaller of the two matrices of products."""
    from scipy.linalg import eigh

    wide = deviations.shape[1] > len(deviations)
    products = deviations @ deviations.T if wide else deviations.T @ deviations
    size = len(products)
    values, vectors = eigh(products, subset_by_index=(max(size - most, 0), size - 1), overwrite_a=True)
    if values[-1] <= 0:
        raise ValueError("The series is constant, so it has no modes. Check the selection and the frames.")
    vectors = vectors[:, values > NULL * values[-1]][:, ::-1]
    return (np.linalg.qr(deviations.T @ vectors)[0] if wide else vectors).T.copy()


def _signs(modes: Array) -> Array:
    """A column of the signs of each row's largest element."""
    return np.sign(np.take_along_axis(modes, np.abs(modes).argmax(axis=1)[:, None], axis=1))


def _negentropy(rows: Array) -> Array:
    return np.log(2 * np.pi * np.e * rows.var(axis=1)) / 2 - [entropy(row) for row in rows]


def _describe(modes: Array, rows: Array, table: TimeSeries, method: str, unit: str) -> dict[str, Any]:
    """The fields of `Modes` that follow from the modes and the projections ``(modes, frames)``."""
    from scipy.special import entr

    shares = (modes**2).reshape(len(modes), table.n_members, -1).sum(axis=2)
    fields = {
        "modes": modes,
        "variance": rows.var(axis=1),
        "anharmonicity": _negentropy(rows),
        "collectivity": np.clip(entr(shares).sum(axis=1) / np.log(max(table.n_members, 2)), 0, 1),
    }
    for array in fields.values():
        array.flags.writeable = False
    projections = table._derive(
        np.ascontiguousarray(rows.T)[:, :, None],
        f"projection on {len(modes)} {method} modes",
        name=f"{method} projection",
        unit=unit,
        members=[f"{method} {number}" for number in range(len(modes))],
        components=None,
    )
    return {**fields, "projections": projections}
