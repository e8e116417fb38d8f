"""Series that are no property of atoms: the cell, the time, and zero."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms
from .._atoms.view import InnerView, require_cells
from .._engine.job import Joined
from .._support.constants import PS_PER_AKMA
from .._support.messages import check_choice, check_count
from .._support.types import Array
from ..geometry.periodic import cell_dimensions, symmetric_cells
from .base import SeriesAnalysis

__all__ = ["Cell", "Time", "Zero"]

_DIMENSIONS = ("a", "b", "c", "alpha", "beta", "gamma")


class _FrameSeries(SeriesAnalysis):
    """A series that reads no atoms, and so takes any frame, whether of positions or of velocities."""

    _needs = ()

    def __init__(self, universe: Any, verbose: bool) -> None:
        atoms = as_atoms(universe)
        super().__init__(atoms.universe, np.array(atoms.indices), verbose=verbose)


class Cell(_FrameSeries):
    """The unit cell of each frame, with all the digits that the file has.

    Parameters
    ----------
    universe
        A Universe, or any of its groups.
    component
        "all" for a, b, c (Å) and alpha, beta, gamma (degrees); one of those six; "volume" (Å^3); or "shape"
        for xx, xy, yy, xz, yz, zz (Å) of the symmetric matrix whose rows are the cell vectors.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> Cell(water, "volume").run().results.series.mean()
    """

    def __init__(self, universe: Any, component: str = "all", *, verbose: bool = False) -> None:
        super().__init__(universe, verbose)
        self._component = component.lower() if isinstance(component, str) else component
        check_choice("component", self._component, ("all", *_DIMENSIONS, "shape", "volume"))
        self._name, self._unit = f"cell {self._component}", "Å"
        if self._component == "all":
            self._name, self._unit, self._components = "cell", "mixed", _DIMENSIONS
            self._component_units = ("Å",) * 3 + ("deg",) * 3
        elif self._component == "shape":
            self._components = ("xx", "xy", "yy", "xz", "yz", "zz")
        elif self._component in _DIMENSIONS[3:]:
            self._unit = "deg"
        elif self._component == "volume":
            self._unit = "Å^3"

    def _formula(self, view: InnerView) -> Array:
        cells = require_cells(view, "Load a trajectory that stores one.")
        if self._component == "volume":
            return np.asarray(np.abs(np.linalg.det(cells)))
        if self._component == "shape":
            return symmetric_cells(cells)[:, None, *np.tril_indices(3)]
        dimensions = cell_dimensions(cells)
        return dimensions[:, None] if self._components else dimensions[:, _DIMENSIONS.index(self._component)]


class Time(_FrameSeries):
    """The time of each frame: in ps, or with `akma` in CHARMM's unit of 0.0488882129 ps.

    Examples
    --------
    >>> Time(u).run(step=500).results.timeseries
    """

    _name = "time"

    def __init__(self, universe: Any, *, akma: bool = False, verbose: bool = False) -> None:
        super().__init__(universe, verbose)
        self._unit, self._reducible = "AKMA" if akma else "ps", not akma

    def _formula(self, view: InnerView) -> Array:
        return np.zeros(len(view))

    def _join(self, values: Array, joined: Joined) -> Array:
        return joined.clock.times[:, None, None] / (PS_PER_AKMA if self._unit == "AKMA" else 1.0)


class Zero(_FrameSeries):
    """Zeros on the trajectory's clock, with `n_components` components.

    Examples
    --------
    >>> Zero(u, n_components=3).run(stop=10).results.series
    """

    _name = "zero"

    def __init__(self, universe: Any, *, n_components: int = 1, verbose: bool = False) -> None:
        super().__init__(universe, verbose)
        self._n_components = check_count("n_components", n_components)

    def _formula(self, view: InnerView) -> Array:
        return np.zeros((len(view), 1, self._n_components))
