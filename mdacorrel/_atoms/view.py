"""A block of frames as one analysis sees it: through the periodic boundary, and after the fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.messages import check_choice
from .._support.types import Array
from ..frames.block import Block
from ..geometry.fit import best_rotation
from ..geometry.periodic import Box, path_steps
from ..geometry.vectors import center, run_sums, transform
from .groups import Anchor, Compounds, Group, spread

UNWRAPPINGS = ("scaled", "toroidal")


@dataclass(frozen=True, eq=False)
class Fit:
    """The superposition that ``run(orient=...)`` asks for."""

    group: Group
    weights: Array | None
    target: Array
    """(atoms, 3): the reference positions."""


@dataclass(frozen=True, eq=False)
class Lens:
    """How an analysis looks at every block."""

    pbc: bool = True
    fit: Fit | None = None


class View:
    """What a formula is given. Vectors are float64 ``(frames, atoms, 3)``, in Å, ps and kJ/mol.

    Each call returns a new array, which the formula may change.
    """

    def __init__(self, block: Block, lens: Lens, previous: Block | None = None) -> None:
        self._block, self._lens, self._previous = block, lens, previous

    def __len__(self) -> int:
        return len(self._block)

    @property
    def frames(self) -> Array:
        """The frames' numbers in the trajectory."""
        return self._block.frames

    @property
    def cells(self) -> Array:
        """``(frames, 3, 3)``: the cell vectors as rows, never fitted; zeros where it is not periodic."""
        return self._block.cells

    @cached_property
    def _box(self) -> Box | None:
        if self._lens.pbc and Box not in self._block.cache:
            self._block.cache[Box] = Box.of(self.cells)
        return self._block.cache[Box] if self._lens.pbc else None

    @cached_property
    def box(self) -> Box | None:
        """The periodic box in the axes of `positions`, so turned by a fit. None without one, or `pbc`."""
        return self._box if self._box is None or self._lens.fit is None else Box(self.turn(self._box.vectors))

    def _pose(self, fit: Fit) -> tuple[Anchor, Array, Array]:
        """Where the fit's atoms are, the rotation, and the centre of the reference."""
        if fit not in self._block.cache:
            points = fit.group.place(self._block.fields["positions"], self._box)
            middle, goal = center(points, fit.weights), center(fit.target[None], fit.weights)
            rotation = best_rotation(points - middle, fit.target - goal[0], fit.weights)
            self._block.cache[fit] = Anchor(points, middle), rotation, goal
        return self._block.cache[fit]

    def turn(self, vectors: Array) -> Array:
        """Directions in the file's axes, rotated as the fit rotates their frame."""
        return vectors if self._lens.fit is None else transform(vectors, self._pose(self._lens.fit)[1])

    def positions(self, group: Group) -> Array:
        """The positions of a group from `Setup.group`."""
        if self._lens.fit is None:
            return group.place(self._block.fields["positions"], self._box)
        anchor, _, goal = self._pose(self._lens.fit)
        points = self.turn(group.place(self._block.fields["positions"], self._box, anchor) - anchor.middle)
        points += goal
        return points

    def separation(self, atoms: Array, others: Array) -> Array:
        """The shortest vectors from `others` to `atoms`, both given by index."""
        vectors = self._block.fields["positions"].take(atoms, np.broadcast_to(others, np.shape(atoms)))
        return self.turn(self._shortest(vectors))

    def bonds(self, tuples: Array) -> list[Array]:
        """For (members, k) indices, the k - 1 shortest vectors from each atom to the next."""
        bonds = self._block.fields["positions"].take(tuples.T[1:], tuples.T[:-1])
        return [self.turn(self._shortest(vectors)) for vectors in bonds.swapaxes(0, 1)]

    def velocities(self, atoms: Array) -> Array:
        """The velocities of atoms given by index. A fit rotates them, and subtracts nothing."""
        return self.turn(self._block.fields["velocities"].take(atoms))

    def forces(self, atoms: Array) -> Array:
        """The forces on atoms given by index."""
        return self.turn(self._block.fields["forces"].take(atoms))

    def steps(
        self, group: Group, reduce: Callable[[Array], Array] = np.asarray, unwrap: str = "scaled"
    ) -> Array:
        """The move of each atom since the frame before, through the periodic boundary.

        `reduce` turns the atoms' positions into other points first, such as centres. The first row of a
        run is the position itself, so the running sum is the unwrapped path. `unwrap` is as for `MSD`.
        """
        check_choice("unwrap", unwrap, UNWRAPPINGS)
        if self._lens.fit is not None and self._box is not None and group.is_loose:
            raise ValueError(
                "Molecules that are not part of the fit jump between periodic images in its frame, so they "
                "have no continuous path. Leave out orient=, or use pbc=False if the file is unwrapped."
            )
        points = reduce(self._on_path(group))
        first, cell = points[:1], self.cells[:1]
        if self._previous is not None:
            first, cell = reduce(View(self._previous, self._lens)._on_path(group)), self._previous.cells
        box = self._box if self._lens.fit is None else None
        earlier = Box.of(np.concatenate([cell, self.cells[:-1]])) if box and unwrap == "scaled" else None
        steps = path_steps(points, first, box, earlier)
        if self._previous is None:
            steps[0] = points[0]
        return steps

    def _on_path(self, group: Group) -> Array:
        """Without a box to take fractions of, the moves of its corner are no part of a path."""
        points, corners = self.positions(group), self._block.corners
        if corners is not None and not self._lens.pbc and self._lens.fit is None:
            points += corners[:, None]
        return points

    def _shortest(self, vectors: Array) -> Array:
        return vectors if self._box is None else self._box.shorten(vectors)


class InnerView(View):
    """What the package's own formulas may ask besides. Unlike `View`, it is free to change."""

    @property
    def bounds(self) -> Array:
        """Like `cells`, with the sides of the box that are not periodic too, as a volume needs them."""
        return self.cells if self._block.bounds is None else self._block.bounds

    @property
    def is_fitted(self) -> bool:
        return self._lens.fit is not None

    @property
    def before(self) -> InnerView | None:
        """The frame before the block, for a formula that looks back; None at the start of a run."""
        return None if self._previous is None else InnerView(self._previous, self._lens)

    def through(self, lens: Lens) -> InnerView:
        """The same frames as another analysis sees them."""
        return InnerView(self._block, lens, self._previous)

    def unfitted(self) -> InnerView:
        """The same frames in the file's own axes, which are those of `cells`."""
        return self.through(replace(self._lens, fit=None))

    def moves(self, points: Array, origin: Array) -> Array:
        """In place: the differences from `origin`, of the image of the whole group that is nearest to it."""
        points -= origin
        if self.box is not None and (shift := self.box.image_shift(center(points))) is not None:
            points -= shift
        return points

    def center_steps(self, centers: Compounds, unwrap: str = "scaled") -> Array:
        """The `steps` of centres. Each molecule crosses the boundary on its own, and so is followed alone."""
        if centers.molecules is None or centers.weights is None:
            steps = self.steps(centers.group.apart, centers.sums, unwrap)
        else:
            starts = np.union1d(centers.starts, np.flatnonzero(np.diff(centers.molecules)) + 1)
            shares = spread(centers.weights, starts)
            weights = np.where(shares > 0, centers.weights, 1)
            pieces = Compounds(centers.group, starts, weights / spread(weights, starts))
            steps = self.steps(centers.group.apart, pieces.sums, unwrap) * shares[starts, None]
            steps = run_sums(steps, np.searchsorted(starts, centers.starts))
        if self._previous is None and centers.group.gathering is not None:
            steps[:1] = centers.sums(View(self._block[:1], self._lens).positions(centers.group))
        return steps


def require_cells(view: InnerView, remedy: str) -> Array:
    """The cell vectors of a block, or an error that names the first frame without any."""
    cells = view.bounds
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
