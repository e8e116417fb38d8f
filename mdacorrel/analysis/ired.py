"""Order parameters without a fit, by isotropic reorientational eigenmode dynamics."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._engine.job import Formula, Job, Joined
from .._support.assumptions import in_history
from .._support.memory import format_size, free_memory, parse_size
from .._support.messages import check_choice, check_positive, warn
from .._support.threads import thread_count
from .._support.types import Array
from ..corfun._kernels import harmonics
from ..geometry.vectors import norm
from ..nmr import is_unsettled
from ..relaxation._coefficients import from_samples
from ..relaxation._curves import warn_once
from ..results import ByMember
from ..timeseries._clock import Clock
from .base import BlockAnalysis, Bound
from .vectors import Vector

__all__ = ["IRED"]

_OVERALL = 5  # the modes of overall rotation
_BLOCKS = 16
_SEPARATED = 2  # the fifth eigenvalue over the sixth
_LEFT_OUT = 0.1
_FEWEST_FRAMES = 10
_FEW = 25  # vectors: with fewer, the five modes take in more than a fifth of the internal motion
_SLOW = (
    "Some motion is about as slow as the run, so S² depends on the length of the run and its error is too "
    "small. Use a longer run, or give window= to leave such motion out."
)


def _order(matrix: Array) -> Array:
    """S² of each vector: its share in the five largest modes, as the diagonal is 1."""
    from scipy.linalg import eigh

    values, modes = eigh(matrix, subset_by_index=(len(matrix) - _OVERALL, len(matrix) - 1))
    return np.asarray(modes**2 @ values)


@dataclass(frozen=True, eq=False)
class _Parts:
    """Stretches of the run: blocks, or windows. Part k has the frames from `edges[k]` to the next edge."""

    edges: Array
    sizes: Array
    are_windows: bool


@dataclass(eq=False)
class _Sums:
    """The sums of P2(u_i.u_j) in each part. A window that is complete keeps only its order parameters."""

    open: dict[int, tuple[int, Array]] = field(default_factory=dict)
    closed: dict[int, Array] = field(default_factory=dict)
    of_closed: Array | float = 0.0


class _Store:
    def __init__(self, parts: _Parts) -> None:
        self._parts, self.result = parts, _Sums()

    def put(self, start: int, value: _Sums | tuple[Array, Array]) -> None:
        """Takes the sums of another store, or some frames' numbers and harmonics."""
        if isinstance(value, _Sums):
            self.result.closed |= value.closed
            self.result.of_closed += value.of_closed
            for part, (count, matrix) in value.open.items():
                self._add(part, count, matrix)
            return
        numbers = np.searchsorted(self._parts.edges, value[0], "right") - 1
        for part in np.unique(numbers[numbers < len(self._parts.sizes)]).tolist():
            rows = value[1][numbers == part]
            table = rows.reshape(-1, rows.shape[2])
            self._add(part, len(rows), table.T @ table)

    def _add(self, part: int, count: int, matrix: Array) -> None:
        earlier, total = self.result.open.pop(part, (0, 0.0))
        matrix += total
        if self._parts.are_windows and earlier + count == self._parts.sizes[part]:
            self.result.closed[part] = _order(matrix / (earlier + count))
            self.result.of_closed += matrix
        else:
            self.result.open[part] = earlier + count, matrix

    def for_thread(self) -> _Store:
        return _Store(self._parts)


class _PartSums(Job):
    def __init__(self, formula: Formula, parts: _Parts, max_memory: int | None, least_bytes: int) -> None:
        self.formula, self.parts, self.max_memory, self.least_bytes = formula, parts, max_memory, least_bytes

    def store(self, n_frames: int) -> _Store:
        return _Store(self.parts)


class IRED(BlockAnalysis):
    """The order parameters S² of bond vectors, with no fit to a reference (iRED).

    The matrix M is the mean over the frames of P2(u_i.u_j), which no overall rotation changes. Its five
    largest modes are the tumbling, and S² is a vector's share in them. It takes some dozens of vectors that
    point in many directions: with n of them, 1 - S² comes out too small by about 5/n.

    Parameters
    ----------
    *groups
        The pairs of atoms, such as ``IRED(h, n)`` or ``IRED(find_bonds(protein, "N", "H"))``.
    window
        In ps. S² is then the mean over windows of this length, and its error comes from their scatter. A few
        τc leave out the slower motion, which NMR relaxation does not see.
    errors
        "blocks", or None for no errors and less memory.
    max_memory, pbc, verbose
        As for `CorrelationAnalysis`.

    Attributes
    ----------
    results.s2
        An `Estimate` for each vector, as a `ByMember`.
    results.matrix, results.eigenvalues
        M of all frames that were used, and its eigenvalues, falling.

    Examples
    --------
    >>> IRED(find_bonds(u, "N C*", "H"), window=100).run().results.s2.plot()

    References
    ----------
    Prompers and Brüschweiler, J. Am. Chem. Soc. 124, 4522 (2002).
    """

    def __init__(
        self,
        *groups: Any,
        window: float | None = None,
        errors: str | None = "blocks",
        max_memory: float | str | None = None,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        self._vectors = Vector(*groups, pbc=pbc)
        super().__init__(self._vectors._universe, self._vectors._atoms, pbc=pbc, verbose=verbose)
        check_choice("errors", errors, ("auto", "blocks", None))
        self._window = None if window is None else check_positive("window", window)
        self._wants_clock, self._errors = window is not None, errors is not None
        self._max_memory = parse_size(max_memory)

    def _setup(self, setup: InnerSetup) -> None:
        self._vectors = self._vectors._prepared(setup)
        self._members = list(self._vectors._members or ())
        if len(self._members) <= _OVERALL:
            raise ValueError(
                f"iRED needs more than {_OVERALL} vectors, and works well with dozens, but there are "
                f"{len(self._members)}. Add more, or fit the frames and use order_parameter."
            )

    def _evaluate(self, view: InnerView) -> tuple[Array, Array]:
        vectors = self._vectors._evaluate(view)
        lengths = norm(vectors)
        if not (good := np.isfinite(lengths) & (lengths > 0)).all():
            frame, member = np.argwhere(~good)[0]
            raise ValueError(
                f"{self._members[member]} has no direction in frame {view.frames[frame]}. Check that its "
                "atoms differ; if the simulation blew up, end before it with stop=."
            )
        return view.frames, harmonics((vectors / lengths[:, :, None]).swapaxes(1, 2), 2)

    def _cut(self, frames: Array, clock: Clock | None) -> _Parts:
        frames = np.sort(frames)
        count = min(_BLOCKS if self._errors else 1, len(frames))
        starts = np.arange(count + 1, dtype=np.int64) * len(frames) // count
        if self._window is not None and clock is not None:
            step = clock.require_even()
            if not 2 <= (length := round(self._window / step)) <= len(frames):
                raise ValueError(
                    f"window={self._window:g} must lie between two frames and the whole run, which is from "
                    f"{2 * step:g} to {len(frames) * step:g} {clock.unit}."
                )
            starts = np.arange(0, len(frames) + 1, length)
        edges = np.unique(np.append(frames, frames[-1] + 1)[starts])
        return _Parts(edges, np.diff(np.searchsorted(frames, edges)), self._window is not None)

    def _job(self, frames: Array, clock: Clock | None) -> Job:
        self._parts, count = self._cut(frames, clock), len(self._members)
        kept = 2 if self._parts.are_windows else len(self._parts.sizes)
        size = 8 * count * (count * (kept + 2 * thread_count() + 3) + len(self._parts.sizes))
        if size > (room := self._max_memory or free_memory()):
            raise MemoryError(
                f"IRED of {count} vectors takes {format_size(size)} of memory, but there is room for "
                f"{format_size(room)}. Take fewer vectors, or give window= or errors=None."
            )
        return _PartSums(Bound(self), self._parts, self._max_memory, size)

    def _from_windows(self, sums: _Sums, n_frames: int) -> tuple[Array, Array]:
        """The matrix, and S² of all windows and without each group of them."""
        each, used = np.array([sums.closed[part] for part in sorted(sums.closed)]), self._parts.sizes.sum()
        if used < (1 - _LEFT_OUT) * n_frames:
            warn(
                f"The last {n_frames - used} of the {n_frames} frames fill no window, and are left out. "
                "Choose a window= that divides the run."
            )
        groups = np.array_split(np.arange(len(each)), min(_BLOCKS, len(each)))
        others = [np.delete(each, group, 0).mean(0) for group in groups if self._errors and len(groups) > 1]
        return np.asarray(sums.of_closed) / used, np.array([each.mean(0), *others])

    def _finish(self, result: _Sums, joined: Joined) -> dict[str, Any]:
        count, method, slow = len(joined.frames), "iRED", np.zeros(len(self._members), dtype=bool)
        if self._parts.are_windows:
            matrix, samples = self._from_windows(result, count)
            method = f"iRED, mean of {len(result.closed)} windows of {self._parts.sizes[0]} frames"
        else:
            blocks = [result.open[part] for part in sorted(result.open)]
            matrix = np.asarray(sum(block for _, block in blocks)) / count
            others = (_order((count * matrix - block) / (count - size)) for size, block in blocks)
            samples = np.array([_order(matrix), *(others if len(blocks) > 1 else ())])
            if count >= 4 * _BLOCKS and len(blocks) > 1:
                slow = is_unsettled(samples[0], [_order(block / size) for size, block in blocks])
        values, doubts = np.linalg.eigvalsh(matrix)[::-1], []
        if (frames := self._parts.sizes[0] if self._parts.are_windows else count) < _FEWEST_FRAMES:
            doubts.append(
                f"A mean over {frames} frames misses {1 / frames:.0%} of the motion or more, so S² is too "
                "high. Use more frames, or a longer window=."
            )
        if len(values) < _FEW:
            doubts.append(
                f"With only {len(values)} vectors, iRED takes about {_OVERALL / len(values):.0%} of their "
                "motion for tumbling, so S² is too high. Add others, such as CA-HA, or fit the frames and "
                "use order_parameter."
            )
        elif values[_OVERALL - 1] < _SEPARATED * values[_OVERALL]:
            doubts.append(
                "The five modes of tumbling do not stand out from the rest, so S² is not reliable. iRED "
                "needs one folded molecule with vectors in many directions: add others, such as CA-HA."
            )
        facts: dict[str, Any] = {"method": method, "assumptions": in_history(self._history)}
        source = "blocks" if len(samples) > 2 else None
        s2 = ByMember(
            from_samples(column, "S²", "", source, member=label, warnings=(*doubts, *[_SLOW] * flag), **facts)
            for column, label, flag in zip(samples.T, self._members, slow.tolist(), strict=True)
        )
        warn_once([(None, doubts), *((label, [_SLOW]) for label in np.array(self._members)[slow].tolist())])
        return {"s2": s2, "matrix": matrix, "eigenvalues": values}
