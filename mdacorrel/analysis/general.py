"""Series that are no property of particular atoms: the cell, the time, zero, and a user's own function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._support.constants import PS_PER_AKMA
from .._support.messages import check_choice, check_count
from .._support.types import Array
from ..frames.block import FIELDS
from ..geometry.periodic import cell_dimensions, symmetric_cells
from ._arguments import as_atoms
from ._driver import Joined
from .base import GroupSeries, SeriesAnalysis, Setup, View

__all__ = ["Cell", "Time", "UserSeries", "Zero"]

_DIMENSIONS = ("a", "b", "c", "alpha", "beta", "gamma")


def require_cells(view: View, remedy: str) -> Array:
    """The cell vectors of a block, or an error that names the first frame without any."""
    cells = view.cells
    if (missing := ~cells.any((1, 2)) | (cells == np.eye(3)).all((1, 2))).any():
        raise ValueError(f"Frame {view.frames[np.argmax(missing)]} has no periodic box. {remedy}")
    return cells


def require_finite(view: View, points: Array) -> Array:
    """The (frames, atoms, 3) positions, for code that cannot pass a NaN on."""
    if not (finite := np.isfinite(points).all((1, 2))).all():
        raise ValueError(
            f"Frame {view.frames[np.argmin(finite)]} has positions that are NaN or infinite. If the "
            "simulation blew up, end before it with stop=."
        )
    return points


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
    """

    def __init__(self, universe: Any, component: str = "all", *, verbose: bool = False) -> None:
        super().__init__(universe, verbose)
        self._component = component.lower() if isinstance(component, str) else component
        check_choice("component", self._component, ("all", *_DIMENSIONS, "shape", "volume"))
        self._name, self._unit = f"cell {self._component}", "Å"
        if self._component == "all":
            self._name, self._unit, self._components = "cell", "mixed", _DIMENSIONS
        elif self._component == "shape":
            self._components = ("xx", "xy", "yy", "xz", "yz", "zz")
        elif self._component in _DIMENSIONS[3:]:
            self._unit = "deg"
        elif self._component == "volume":
            self._unit = "Å^3"

    def _formula(self, view: View) -> Array:
        cells = require_cells(view, "Load a trajectory that stores one.")
        if self._component == "volume":
            return np.asarray(np.abs(np.linalg.det(cells)))
        if self._component == "shape":
            return symmetric_cells(cells)[:, None, *np.tril_indices(3)]
        dimensions = cell_dimensions(cells)
        return dimensions[:, None] if self._components else dimensions[:, _DIMENSIONS.index(self._component)]


class Time(_FrameSeries):
    """The time of each frame: in ps, or with `akma` in CHARMM's unit of 0.0488882129 ps."""

    _name = "time"

    def __init__(self, universe: Any, *, akma: bool = False, verbose: bool = False) -> None:
        super().__init__(universe, verbose)
        self._unit = "AKMA" if akma else "ps"

    def _formula(self, view: View) -> Array:
        return np.zeros(len(view))

    def _join(self, values: Array, joined: Joined) -> Array:
        return joined.clock.times[:, None, None] / (PS_PER_AKMA if self._unit == "AKMA" else 1.0)


class Zero(_FrameSeries):
    """Zeros on the trajectory's clock, with `n_components` components."""

    _name = "zero"

    def __init__(self, universe: Any, *, n_components: int = 1, verbose: bool = False) -> None:
        super().__init__(universe, verbose)
        self._n_components = check_count("n_components", n_components)

    def _formula(self, view: View) -> Array:
        return np.zeros((len(view), 1, self._n_components))


class UserSeries(GroupSeries):
    """Whatever a function makes of each frame.

    The function must work from its arguments alone. The Universe stays on its frame during a run, so an
    AtomGroup that the function refers to does not move; and frames may come in any order, or in other
    processes.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    function
        It is given the atoms' positions, of shape (atoms, 3), and returns a number, an array of components,
        or one of shape (members, components). It may also be given before `atoms`.
    needs
        What the function is given, in this order: any of "positions", "velocities", "forces" and "cell",
        which is the (3, 3) cell vectors as rows.
    vectorized
        Call the function on blocks of frames: its arguments and its result have the frames as a first axis.
    name, unit, components
        Labels of the series.
    pbc
        Make the group whole across the periodic boundary.
    verbose
        Show a progress bar.
    """

    _thread_safe = False

    def __init__(
        self,
        atoms: Any,
        function: Callable[..., Any],
        *,
        needs: str | Sequence[str] = "positions",
        vectorized: bool = False,
        name: str | None = None,
        unit: str = "",
        components: Sequence[str] | None = None,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        if callable(atoms) and not callable(function):
            atoms, function = function, atoms
        super().__init__(atoms, pbc=pbc, verbose=verbose)
        if not callable(function):
            raise TypeError(f"function must be callable, but it is a {type(function).__name__}.")
        self._arguments = (needs,) if isinstance(needs, str) else tuple(needs)
        for argument in self._arguments or (None,):
            check_choice("needs", argument, (*FIELDS, "cell"))
        self._needs = tuple(field for field in FIELDS if field in self._arguments)
        self._function, self._vectorized = function, bool(vectorized)
        own_name = getattr(function, "__name__", "")
        self._name = (own_name if own_name.isidentifier() else "user") if name is None else name
        self._unit, self._components = unit, components

    def _setup(self, setup: Setup) -> None:
        super()._setup(setup)
        self._shapes: list[tuple[int, ...]] = []  # the trial on the first frame leaves its shape here for all

    def _argument(self, view: View, name: str) -> Array:
        if name == "cell":
            return np.array(view.turn(view.cells))
        return view.positions(self._group) if name == "positions" else getattr(view, name)(self._atoms)

    def _checked(self, result: Any, frame: int, count: int | None = None) -> Array:
        """(frames, members, components) from the result for one frame, or for a block of `count`."""
        values = np.asarray(result)
        if values.dtype.kind not in "biuf" or values.size == 0:
            raise TypeError(
                f"The function must return real numbers; for frame {frame} it gave {result!r:.60}."
            )
        values = values[None] if count is None else values
        if values.shape[:1] != (count or 1,) or values.ndim > 3:
            raise ValueError(
                f"The function returned the shape {np.shape(result)}. It must give a number, (components,) "
                "or (members, components) for a frame, and with vectorized=True one of these for each frame."
            )
        self._shapes[:] = self._shapes or [values.shape[1:]]
        if values.shape[1:] != self._shapes[0]:
            raise ValueError(
                f"The function returned the shape {values.shape[1:]} for frame {frame}, and "
                f"{self._shapes[0]} for the first. A series needs the same shape in every frame."
            )
        return np.array(values if values.ndim == 3 else values.reshape(len(values), 1, -1), np.float64)

    def _formula(self, view: View) -> Array:
        arguments = [np.ascontiguousarray(self._argument(view, name)) for name in self._arguments]
        if self._vectorized:
            return self._checked(self._function(*arguments), view.frames[0], len(view))
        rows = zip(view.frames, *arguments, strict=True)
        return np.concatenate([self._checked(self._function(*given), frame) for frame, *given in rows])
