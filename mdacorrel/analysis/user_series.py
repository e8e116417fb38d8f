"""A series from a function of the user's own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._support.messages import check_choice
from .._support.types import Array
from ..frames.block import FIELDS
from .base import GroupSeries

__all__ = ["UserSeries"]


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

    Examples
    --------
    >>> UserSeries(u, lambda positions: np.ptp(positions[:, 2]), unit="Å").run().results.series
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

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._shapes: list[tuple[int, ...]] = []  # the trial on the first frame leaves its shape here for all

    def _use_reduced_units(self) -> None:
        """The unit is the user's own word."""

    def _argument(self, view: InnerView, name: str) -> Array:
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

    def _formula(self, view: InnerView) -> Array:
        arguments = [np.ascontiguousarray(self._argument(view, name)) for name in self._arguments]
        if self._vectorized:
            return self._checked(self._function(*arguments), view.frames[0], len(view))
        rows = zip(view.frames, *arguments, strict=True)
        return np.concatenate([self._checked(self._function(*given), frame) for frame, *given in rows])
