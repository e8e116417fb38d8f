"""`full_correlation_analysis`: its options, and the ranking of the modes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.messages import check_choice, check_count
from .._support.types import Array, SeriesLike
from .._support.units import multiply
from ..covariance._entropy import root_masses
from ..covariance._matrix import UNWRAP_FIRST
from ..timeseries import TimeSeries
from ..timeseries._columns import side_by_side, warn_of_wrapped_columns
from ..timeseries._interface import derive, require_finite
from ._components import Components, signs
from ._density import entropy
from ._result import FCAModes, Modes
from ._rotate import untangle

_FEWEST_FRAMES = 10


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
    search = Search(n_modes, sort, max_sweeps, seed)
    table, units = side_by_side(series)
    require_finite(table, "find modes")
    require_frames(len(table))
    warn_of_wrapped_columns(table, UNWRAP_FIRST)
    roots = None if masses is None else root_masses(masses, table.n_members, len(units))
    components, projections = Components.of_rows(table.values.copy(), roots, search.n_modes)
    return search.rotate(components, projections, table, verbose)


@dataclass(frozen=True)
class Search:
    """The options of `full_correlation_analysis`, checked before any work is done."""

    n_modes: int
    sort: str
    max_sweeps: int
    seed: int | None

    def __post_init__(self) -> None:
        check_count("n_modes", self.n_modes)
        check_choice("sort", self.sort, ("anharmonicity", "variance"))
        check_count("max_sweeps", self.max_sweeps)
        if self.seed is not None:
            check_count("seed", self.seed, 0)

    def rotate(self, components: Components, start: Array, like: TimeSeries, verbose: bool) -> FCAModes:
        """From the projections ``(modes, frames)`` on `components`. `like` gives clock, unit and history."""
        axes, mean, roots = components.axes, components.mean, components.roots
        mean.flags.writeable = False
        shared: dict[str, Any] = {
            "mean": mean,
            "masses": None if roots is None else roots[:: mean.shape[1]] ** 2,
            "_roots": np.ones(mean.size) if roots is None else roots,
            "_seed": self.seed,
        }
        unit = like.unit if roots is None or like.unit in ("", "mixed") else multiply(like.unit, "u", 0.5)
        rotation, history, converged = untangle(start, self.max_sweeps, verbose)
        rows = rotation @ start
        rank = rows.var(axis=1) if self.sort == "variance" else _negentropy(rows)
        rotation = (rotation * signs(rotation @ axes))[np.argsort(-rank, kind="stable")]
        return FCAModes(
            **_describe(rotation @ axes, rotation @ start, len(mean), like, "FCA", unit),
            **shared,
            pca=Modes(**_describe(axes, start, len(mean), like, "PCA", unit), **shared),
            rotation=rotation,
            information_change=history - history[0],
            converged=converged,
        )


def require_frames(count: int) -> None:
    """Refuse frames too few for a density."""
    if count < _FEWEST_FRAMES:
        raise ValueError(
            f"FCA estimates densities, and {count} frames are too few. Give hundreds or more, along the "
            "first axis."
        )


def _negentropy(rows: Array) -> Array:
    return np.log(2 * np.pi * np.e * rows.var(axis=1)) / 2 - [entropy(row) for row in rows]


def _describe(
    modes: Array, rows: Array, n_members: int, like: TimeSeries, method: str, unit: str
) -> dict[str, Any]:
    """The fields of `Modes` that follow from the modes and the projections ``(modes, frames)``."""
    from scipy.special import entr

    shares = (modes**2).reshape(len(modes), n_members, -1).sum(axis=2)
    fields = {
        "modes": modes,
        "variance": rows.var(axis=1),
        "anharmonicity": _negentropy(rows),
        "collectivity": np.clip(entr(shares).sum(axis=1) / np.log(max(n_members, 2)), 0, 1),
    }
    for array in fields.values():
        array.flags.writeable = False
    projections = derive(
        like,
        np.ascontiguousarray(rows.T)[:, :, None],
        f"projection on {len(modes)} {method} modes",
        name=f"{method} projection",
        unit=unit,
        members=[f"{method} {number}" for number in range(len(modes))],
        components=None,
        periods=0,
    )
    return {**fields, "projections": projections}
