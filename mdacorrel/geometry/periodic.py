"""Periodic boxes: true minimum images, and unwrapping in time."""

from __future__ import annotations

from functools import cached_property
from itertools import permutations, product

import numpy as np

from .. import _compiled
from .._support.types import Array
from .vectors import dot, empty, largest, norm, planes, transform

_NEIGHBOURS = np.array([step for step in product((-1, 0, 1), repeat=3) if step > (0, 0, 0)], dtype=float)


def cell_vectors(dimensions: Array) -> Array:
    """(frames, 3, 3) with a along x and b in the xy plane, from (frames, 6) lengths and angles.

    A cell that cannot exist gives zeros.
    """
    dimensions = np.asarray(dimensions, dtype=np.float64)
    angles = dimensions[:, 3:]
    cos_a, cos_b, cos_g = np.where(angles == 90, 0, np.cos(np.radians(angles))).T
    unit = np.zeros((len(dimensions), 3, 3))
    with np.errstate(invalid="ignore", divide="ignore"):
        sin_g = np.sqrt(1 - cos_g**2)
        lean = (cos_a - cos_b * cos_g) / sin_g
        unit[:, 0, 0], unit[:, 1, 0], unit[:, 1, 1] = 1, cos_g, sin_g
        unit[:, 2, 0], unit[:, 2, 1], unit[:, 2, 2] = cos_b, lean, np.sqrt(1 - cos_b**2 - lean**2)
        vectors = unit * dimensions[:, :3, None]
    return np.where(np.isfinite(vectors).all((1, 2), keepdims=True), vectors, 0)


def cell_dimensions(vectors: Array) -> Array:
    """(frames, 6) lengths and angles, from (frames, 3, 3) cell vectors as rows."""
    lengths = norm(vectors)
    scale = lengths[:, [1, 0, 0]] * lengths[:, [2, 2, 1]]
    products = dot(vectors[:, [1, 0, 0]], vectors[:, [2, 2, 1]])
    cosines = np.divide(products, scale, out=np.zeros_like(scale), where=scale > 0)
    return np.concatenate([lengths, np.degrees(np.arccos(np.clip(cosines, -1, 1)))], axis=1)


def symmetric_cells(vectors: Array) -> Array:
    """The same cells, each turned so that its matrix is symmetric: CHARMM's shape matrix."""
    left, lengths, _ = np.linalg.svd(vectors)
    symmetric = (vectors == vectors.swapaxes(1, 2)).all((1, 2), keepdims=True)
    return np.where(symmetric, vectors, left * lengths[:, None] @ left.swapaxes(1, 2))


class Box:
    """The cell vectors (rows) of each frame of a block. A zero vector is a direction that is not periodic."""

    def __init__(self, vectors: Array) -> None:
        self.vectors = vectors

    @classmethod
    def of(cls, vectors: Array | None) -> Box | None:
        """The box, or None if no frame has one. The unit cube is what programs write for no box."""
        if vectors is None:
            return None
        vectors = np.where((vectors == np.eye(3)).all((1, 2), keepdims=True), 0, vectors)
        return cls(vectors) if vectors.any() else None

    @cached_property
    def _rectangular(self) -> bool:
        return not (self.vectors * (1 - np.eye(3))).any()

    @cached_property
    def _inverse(self) -> Array:
        if self._rectangular:
            return np.divide(1, self.vectors, out=np.zeros_like(self.vectors), where=self.vectors != 0)
        regular = self.vectors.any(-1).all()
        return np.linalg.inv(self.vectors) if regular else np.linalg.pinv(self.vectors)

    @cached_property
    def safe_radius(self) -> float:
        """Half the least width of any frame's cell: a shorter vector is its own minimum image."""
        return float(0.5 / norm(self._inverse.swapaxes(1, 2)).max())

    @cached_property
    def image_distance(self) -> float:
        """The least distance, in any frame, from a point to its own periodic image."""
        lengths = norm(self._reduced)
        return float(lengths[lengths > 0].min())

    @cached_property
    def reaches(self) -> Array:
        """How long a vector along x, y or z can be in every frame, and be its own minimum image."""
        steps = (_NEIGHBOURS @ self._reduced).reshape(-1, 3)
        lengths = np.full(steps.shape, np.inf)
        along = np.abs(steps) > 1e-6 * norm(steps)[:, None]
        np.divide(dot(steps, steps)[:, None], 2 * np.abs(steps), out=lengths, where=along)
        return np.asarray(lengths.min(0))

    @cached_property
    def _reduced(self) -> Array:
        """The shortest basis of each lattice, in which only adjacent cells can hold a nearer image."""
        basis = self.vectors.copy()
        while True:
            before = dot(basis, basis).sum(1)
            for i, j, k in permutations(range(3)):
                square = dot(basis[:, j], basis[:, j])
                times = np.rint(dot(basis[:, i], basis[:, j]) / np.where(square > 0, square, 1))
                basis[:, i] -= times[:, None] * basis[:, j]
                for first, second in ((1, 1), (1, -1), (-1, -1)):
                    trial = basis[:, i] + first * basis[:, j] + second * basis[:, k]
                    shorter = dot(trial, trial) < dot(basis[:, i], basis[:, i])
                    basis[shorter, i] = trial[shorter]
            if not (dot(basis, basis).sum(1) < before * (1 - 1e-12)).any():
                return basis

    def fractions(self, vectors: Array) -> Array:
        """Vectors (frames, ..., 3) in units of the cell vectors."""
        return self._apply(vectors, self._inverse)

    def cartesian(self, fractions: Array) -> Array:
        return self._apply(fractions, self.vectors)

    def _apply(self, vectors: Array, matrices: Array) -> Array:
        if not self._rectangular:
            return transform(vectors, matrices)
        result = empty(vectors.shape[:-1])
        for axis in range(3):
            scales = matrices[:, axis, axis].reshape(-1, *[1] * (vectors.ndim - 2))
            np.multiply(vectors[..., axis], scales, out=result[..., axis])
        return result

    def image_shift(self, vectors: Array) -> Array | None:
        """The lattice vector to subtract from each vector to make it shortest; None if all are zero."""
        if _compiled.enabled:
            shortest = np.array(vectors, np.float64)
            return np.subtract(vectors, shortest, out=shortest) if self._shorten(shortest) else None
        if vectors.size == 0 or largest(vectors) * np.sqrt(3) < self.safe_radius:
            return None
        cells = self.fractions(vectors)
        shift = self.cartesian(np.rint(cells, out=cells))
        if not self._rectangular:
            rest = vectors - shift
            far = np.nonzero(dot(rest, rest) > self.safe_radius**2)
            if len(far[0]):
                shift[far] += rest[far] - self._descend(rest[far], far[0])
        return shift

    def _descend(self, vectors: Array, frames: Array) -> Array:
        """Step each vector to a nearer image until there is none. In a skewed cell, rounding can miss it."""
        steps = _NEIGHBOURS @ self._reduced
        squares = dot(steps, steps)
        squares[squares == 0] = 1
        active = np.arange(len(vectors))
        while len(active):
            moved = np.zeros(len(active), dtype=bool)
            current, at = vectors[active], frames[active]
            for neighbour in range(len(_NEIGHBOURS)):
                step = steps[at, neighbour]
                times = np.rint(dot(current, step) / squares[at, neighbour] * (1 - 1e-12))
                current -= times[:, None] * step
                moved |= np.abs(times) > 0
            vectors[active] = current
            active = active[moved]
        return vectors

    def matrices(self, n_frames: int) -> tuple[Array, Array]:
        """The cells and their inverses, for the compiled kernels. A single cell serves every frame."""
        cells, inverses = (np.ascontiguousarray(each, np.float64) for each in (self.vectors, self._inverse))
        if len(cells) != n_frames:
            cells, inverses = (np.broadcast_to(each, (n_frames, 3, 3)) for each in (cells, inverses))
        return cells, inverses

    def lattice(self, n_frames: int) -> tuple[Array, Array, float]:
        """What the kernels for minimum images need of the box."""
        return *self.matrices(n_frames), self.safe_radius

    def shorten(self, vectors: Array) -> Array:
        """Make each vector (frames, ..., 3) its minimum image, in place."""
        if _compiled.enabled:
            self._shorten(vectors)
        elif (shift := self.image_shift(vectors)) is not None:
            vectors -= shift
        return vectors

    def _shorten(self, vectors: Array) -> bool:
        """The same by the compiled kernel, which says whether any may have moved."""
        flat = planes(vectors)
        moved = _compiled.kernels.shorten(flat, *self.lattice(len(vectors)))
        if moved and not np.may_share_memory(flat, vectors):
            vectors[...] = flat.transpose(1, 2, 0).reshape(vectors.shape)
        return bool(moved)

    def minimum_image(self, vectors: Array) -> Array:
        """The shortest periodic image of each vector (frames, ..., 3)."""
        return self.shorten(np.array(vectors, np.float64))

    def strain_from(self, earlier: Box) -> Array:
        """(frames, 3, 3): a point r that keeps its fractions of the cell moves by ``r @ strain``.

        An engine may tilt a leaning cell back by a cell vector. That is the same lattice, and no strain.
        """
        before = earlier.vectors
        basis = np.rint(self.vectors @ earlier._inverse) + np.eye(3) * ~before.any(2, keepdims=True)
        tilted = (basis != np.eye(3)).any((1, 2)) & (np.abs(np.linalg.det(basis) - 1) < 0.5)
        if tilted.any():
            earlier = Box(np.where(tilted[:, None, None], basis @ before, before))
        periodic = self.vectors.any(2, keepdims=True) & before.any(2, keepdims=True)
        return np.asarray(earlier._inverse @ ((self.vectors - earlier.vectors) * periodic))


def path_steps(points: Array, first: Array, box: Box | None, earlier: Box | None = None) -> Array:
    """The shortest step to each frame of (frames, n, 3) from the one before; `first` (1, n, 3) precedes all.

    With the `earlier` box of each frame, the steps are taken in fractions of the cell, and measured in the
    mean of the two cells. They then hold nothing of a barostat's scaling, whichever image a point is in.
    """
    steps = np.empty_like(points)
    if box is None or earlier is None or np.array_equal(box.vectors, earlier.vectors):
        np.subtract(points[1:], points[:-1], out=steps[1:])
        np.subtract(points[:1], first, out=steps[:1])
        halfway = None
    else:
        growth = np.eye(3) + box.strain_from(earlier)
        np.subtract(points[:1], Box(growth[:1]).cartesian(first), out=steps[:1])
        if len(points) > 1:
            np.subtract(points[1:], Box(growth[1:]).cartesian(points[:-1]), out=steps[1:])
        halfway = Box((np.eye(3) + np.linalg.inv(growth)) / 2)
    if box is not None:
        box.shorten(steps)
    return steps if halfway is None else halfway.cartesian(steps)


def unwrap_lattice(points: Array, cells: Array, near: Array | None = None) -> None:
    """Make (frames, members, 3) continuous in place, by whole lattice vectors of each frame's box.

    This keeps the atoms of a molecule at their true distances, and leaves continuous input as it is.
    The first frame takes the images nearest the positions `near`, if there are any.
    """
    last, crossed = points[:1].copy(), np.zeros_like(points[:1])
    box = Box.of(cells[:1])
    if near is not None and box is not None and (shift := box.image_shift(last - near)) is not None:
        crossed = np.rint(box.fractions(shift))
        points[:1] -= shift
    size = max(1, 100_000 // points[0].size)  # frames that stay in cache
    for start in range(1, len(points), size):
        rows = slice(start, min(start + size, len(points)))
        steps = np.diff(points[rows], axis=0, prepend=last)
        last = points[rows.stop - 1 : rows.stop].copy()
        if (box := Box.of(cells[rows])) is not None:
            if (shift := box.image_shift(steps)) is not None:
                crossed = crossed + np.cumsum(np.rint(box.fractions(shift)), axis=0)
            points[rows] -= box.cartesian(np.broadcast_to(crossed, steps.shape))
            crossed = crossed[-1:]
