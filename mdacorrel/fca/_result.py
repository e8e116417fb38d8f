"""Sets of orthonormal modes, and what describes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._support.constants import BOLTZMANN
from .._support.messages import check_count, check_positive
from .._support.types import Array, SeriesLike
from .._support.units import power
from ..plotting._curves import axis_label
from ..plotting._notes import add_notes
from ..plotting._surfaces import Surface, surfaces
from ..results._as_table import Column, Table
from ..results._base import Result, notes_of
from ..timeseries import TimeSeries
from ..timeseries._columns import side_by_side
from ..timeseries._interface import derive
from ._components import Components
from ._density import pairwise_information, surface


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Result):
    r"""Orthonormal modes and the motion along them. ``np.asarray`` gives `modes`.

    Attributes
    ----------
    modes
        One unit vector in each row, with its largest element positive. With `masses` they are orthonormal
        in the mass-weighted coordinates :math:`\sqrt{m}\,x`.
    projections
        A series with a member for each mode: the (mass-weighted) deviation from `mean` along it.
    mean
        The mean of the series, of shape ``(members, components)``.
    variance
        The variance :math:`v` of each projection, with the number of frames as divisor.
    anharmonicity
        The negentropy :math:`\frac12 \ln(2 \pi e v) - H` of each projection with entropy :math:`H`, in
        nats. It is 0 for a Gaussian and positive for all else, up to the error of the estimate.
    collectivity
        :math:`-\sum_k q_k \ln q_k / \ln N`, with :math:`q_k` the squared length of member k's part of the
        mode: 0 if one of the :math:`N` members moves, and 1 if all move equally far.
    masses
        The mass of each member, or None if the coordinates were not weighted.

    Examples
    --------
    >>> pca = FCA(u.select_atoms("name CA"), n_modes=3).run().results.modes.pca
    >>> pca.variance, pca.projections
    """

    modes: Array
    projections: TimeSeries
    mean: Array
    variance: Array
    anharmonicity: Array
    collectivity: Array
    masses: Array | None
    _roots: Array
    _seed: int | None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.modes, dtype=dtype) if copy else np.asarray(self.modes, dtype=dtype)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.n_modes} modes of {self.modes.shape[1]} columns from "
            f"{len(self.projections)} frames; anharmonicity up to {self.anharmonicity.max():.3f}>"
        )

    @property
    def n_modes(self) -> int:
        """The number of modes."""
        return len(self.modes)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What had to be assumed about the input."""
        return self.projections.assumptions

    def _table(self) -> Table:
        unit = self.projections.unit
        columns = [
            Column("mode", np.arange(self.n_modes)),
            Column("variance", self.variance, unit if unit == "mixed" else power(unit, 2)),
            Column("anharmonicity", self.anharmonicity, "nats"),
            Column("collectivity", self.collectivity),
        ]
        return Table(columns, indexed=True)

    @cached_property
    def mutual_information(self) -> Array:
        """The information in nats that each two projections share, with 0 on the diagonal.

        It is H(a, shuffled b) - H(a, b), and so scatters about 0 for independent modes.
        """
        information = pairwise_information(self._rows(range(self.n_modes)), self._seed)
        information.flags.writeable = False
        return information

    def _rows(self, modes: Sequence[int]) -> Array:
        return np.ascontiguousarray(self.projections.values[:, [self._number(mode) for mode in modes], 0].T)

    def _number(self, mode: int) -> int:
        if check_count("A mode's number", mode, 0) >= self.n_modes:
            raise ValueError(f"There is no mode {mode}: they are numbered from 0 to {self.n_modes - 1}.")
        return int(mode)

    def suggest_pairs(self, n_pairs: int = 3) -> list[tuple[int, int]]:
        """Up to `n_pairs` planes to look at: each leading mode, with the one it shares most information with.

        No pair comes twice; a mode whose best pair is taken gets its next best.
        """
        pairs: list[tuple[int, int]] = []
        most = check_count("n_pairs", n_pairs)
        for mode, shared in enumerate(self.mutual_information):
            partners = np.argsort(-shared, kind="stable").tolist()
            pairs += [(mode, other) for other in partners if other != mode and (other, mode) not in pairs][:1]
        return pairs[:most]

    def free_energy(self, first: int, second: int, *, temperature: float | None = None) -> tuple[Array, ...]:
        """The free-energy surface -kT ln(p / max p) of the smoothed density p of two projections.

        Returns ``x, y, energy`` with ``energy[i, j]`` at ``x[i], y[j]``, and NaN where no frame is near.
        It is in kJ/mol if a `temperature` in K is given, and otherwise in units of kT.
        """
        thermal = 1.0 if temperature is None else BOLTZMANN * check_positive("temperature", temperature)
        x, y, energy = surface(self._rows((first, second)))
        return x, y, thermal * energy

    def project(self, series: SeriesLike) -> TimeSeries:
        """The projections of other data with the same columns. Positions must have the same fit."""
        table, units = side_by_side(series)
        if len(units) != self.mean.size:
            raise ValueError(
                f"The modes have {self.mean.size} columns, but these data have {len(units)}. Give the same "
                "series in the same order, with the frames on the first axis."
            )
        values = Components(self.modes, self.mean, self._roots).project(table.values.reshape(len(table), -1))
        own = self.projections
        step = f"projection on {self.n_modes} modes"
        return derive(
            table,
            values[:, :, None],
            step,
            name=own.name,
            unit=own.unit,
            members=own.members,
            components=None,
            periods=0,
            others=[own],
        )

    def path(self, mode: int, *, n_frames: int = 30, extent: tuple[float, float] | None = None) -> Array:
        """The mean, displaced along one mode in even steps: shape ``(n_frames, members, components)``.

        `extent` is the first and the last projection, by default the least and the greatest that occurred.
        """
        row = self._rows((mode,))
        ends = (row.min(), row.max()) if extent is None else extent
        if np.shape(ends) != (2,) or not all(map(math.isfinite, ends)):
            raise ValueError(f"extent must be two projections, such as (-5, 5), not {extent!r}.")
        steps = np.linspace(ends[0], ends[1], check_count("n_frames", n_frames, 2))
        return self.mean + steps[:, None, None] * (self.modes[mode] / self._roots).reshape(self.mean.shape)

    def _surface(self, pair: Sequence[int], temperature: float | None) -> Surface:
        x, y, energy = self.free_energy(pair[0], pair[1], temperature=temperature)
        xlabel, ylabel = (axis_label(self.projections.members[mode], self.projections.unit) for mode in pair)
        return Surface(
            x, y, energy, xlabel, ylabel, f"I = {self.mutual_information[pair[0], pair[1]]:.3f} nats"
        )

    def _columns(self, pair: Sequence[int], temperature: float | None) -> list[Surface]:
        return [self._surface(pair, temperature)]

    def plot(
        self,
        pairs: Any = None,
        *,
        temperature: float | None = None,
        ax: Any = None,
        notes: bool = True,
        **style: Any,
    ) -> Any:
        """Draw the free-energy surfaces of pairs of modes, by default the suggested ones; return the axes.

        There is a column for each pair. Below a pair of FCA modes stands the pair of principal components
        that overlaps it most. `ax` is an array of as many axes, and `style` goes to ``contourf``.
        """
        if self.n_modes < 2:
            raise ValueError("A surface needs two modes, and there is one. Use projections.plot().")
        chosen = np.atleast_2d(self.suggest_pairs() if pairs is None else pairs)
        if chosen.shape[1:] != (2,):
            raise ValueError(f"pairs must be pairs of mode numbers, such as [(0, 1), (0, 2)], not {pairs!r}.")
        panels = [self._columns(pair, temperature) for pair in chosen.tolist()]
        title = axis_label("free energy", "kT" if temperature is None else "kJ/mol")
        return add_notes(surfaces(panels, title=title, ax=ax, **style), notes_of(self) if notes else ())


@dataclass(frozen=True, eq=False, repr=False)
class FCAModes(Modes):
    """The result of `full_correlation_analysis`: all that `Modes` has, and the following.

    Attributes
    ----------
    pca
        The principal components that it started from, as `Modes`, by falling variance.
    rotation
        The orthogonal matrix for which ``modes = rotation @ pca.modes``.
    information_change
        The total mutual information in nats, less that of the principal components, at the start and after
        each sweep over the planes. It never rises.
    converged
        Whether no plane was left to search.

    Examples
    --------
    >>> modes = FCA(u.select_atoms("name CA"), n_modes=3).run().results.modes
    >>> modes.anharmonicity, modes.pca.anharmonicity

    References
    ----------
    Lange and Grubmüller, Proteins 70, 1294 (2008).
    """

    pca: Modes
    rotation: Array
    information_change: Array
    converged: bool

    @property
    def warnings(self) -> tuple[str, ...]:
        """What deserves a look."""
        return () if self.converged else ("The search for the modes was stopped before it had converged.",)

    def _columns(self, pair: Sequence[int], temperature: float | None) -> list[Surface]:
        own = self._surface(pair, temperature)
        overlap = np.add.outer(self.rotation[pair[0]] ** 2, self.rotation[pair[1]] ** 2)
        np.fill_diagonal(overlap, -1)
        return [own, self.pca._surface(divmod(int(overlap.argmax()), self.n_modes), temperature)]
