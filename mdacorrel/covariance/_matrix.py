"""The covariance matrix of a set of series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import units
from .._support.messages import check_count, check_positive, warn
from .._support.types import Array, SeriesLike
from ..plotting._curves import axis_label
from ..plotting._matrices import heat_map
from ..plotting._notes import add_notes
from ..results._as_table import Table, matrix_table
from ..results._base import Result, notes_of
from ..timeseries import TimeSeries
from ..timeseries._columns import side_by_side, warn_of_wrapped_columns
from ..timeseries._interface import require_finite
from ._entropy import Entropy, oscillator_entropy, root_masses, shortfall_warning
from ._maps import CorrelationMap, from_information, gaussian_information, require_motion
from ._moments import Moments
from ._sampling import chance_warning

NULL = 1e-12  # an eigenvalue below this fraction of the largest is rounding error
UNWRAP_FIRST = "Use their sines and cosines, or series.unwrap() if they only rock about one value."


@dataclass(frozen=True, eq=False, repr=False)
class CovarianceMatrix(Result):
    """The covariances of a set of columns. ``np.asarray`` gives `matrix`.

    Attributes
    ----------
    matrix, mean
        Shapes ``(columns, columns)`` and ``(columns,)``. The mean is removed, and the divisor is `n_frames`.
    n_frames
        The number of frames.
    columns, members
        Labels of the columns, and of the atoms or vectors that they make up. A lone series of one member,
        or a set of series with unlike components, has a member for each column.
    unit
        The unit of `matrix`, or "mixed".
    masses
        The mass of each member in u, if the matrix came from atoms. `matrix` is not weighted by them.
    assumptions
        What had to be assumed about the input.

    Examples
    --------
    >>> c = Covariance(u.select_atoms("name CA")).run().results.covariance
    >>> c.matrix.shape, c.cross_correlation().matrix
    """

    matrix: Array
    mean: Array
    n_frames: int
    columns: tuple[str, ...]
    members: tuple[str, ...]
    unit: str
    masses: Array | None = None
    assumptions: tuple[str, ...] = ()
    _steps: Array | None = None
    """The mean square of each column's steps, which shows how correlated the frames are."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.matrix, dtype=dtype) if copy else np.asarray(self.matrix, dtype=dtype)

    def __repr__(self) -> str:
        unit = f" ({self.unit})" if self.unit else ""
        return f"<CovarianceMatrix{unit}: {len(self.matrix)} columns over {self.n_frames} frames>"

    def cross_correlation(self) -> CorrelationMap:
        r"""The dynamical cross-correlation map; for members with one component, Pearson's coefficients.

        .. math:: C_{ij} = \langle \Delta r_i \cdot \Delta r_j \rangle
                  / \sqrt{\langle \Delta r_i^2 \rangle \langle \Delta r_j^2 \rangle},

        where :math:`\Delta r_i` is the deviation of member i from its mean.
        """
        count = len(self.members)
        dots = np.einsum("iaja->ij", self.matrix.reshape(count, -1, count, len(self.matrix) // count))
        lengths = np.sqrt(np.diag(dots))
        require_motion(lengths > 0, self.members)
        coefficients = np.clip(dots / np.outer(lengths, lengths), -1, 1)
        np.fill_diagonal(coefficients, 1)
        return CorrelationMap(coefficients, self.members, "cross-correlation", self.assumptions)

    def generalized_correlation(self) -> CorrelationMap:
        """The linear form of `mdacorrel.covariance.generalized_correlation`."""
        size = len(self.matrix) // len(self.members)
        if self.n_frames <= 2 * size:
            raise ValueError(
                f"With only {self.n_frames} frames every pair is fully correlated. "
                f"Give many more than {2 * size}."
            )
        information = gaussian_information(self.matrix, self.members)
        warnings = (
            ()
            if self._steps is None
            else chance_warning(np.diag(self.matrix), self._steps, size, self.n_frames)
        )
        return from_information(
            information,
            size,
            self.members,
            "linear generalized correlation",
            self.assumptions,
            warnings,
        )

    def entropy(
        self, temperature: float, *, masses: ArrayLike | None = None, n_modes: int | None = None
    ) -> Entropy:
        r"""The Schlitter and quasi-harmonic entropies of fitted positions in Å, in J/(mol K).

        .. math::
            S_\mathrm{Schlitter} = \frac{R}{2} \sum_i \ln(1 + e^2 / \alpha_i^2), \qquad
            S_\mathrm{qh} = R \sum_i \frac{\alpha_i}{e^{\alpha_i} - 1} - \ln(1 - e^{-\alpha_i}),

        with :math:`\alpha_i = \hbar / \sqrt{k_B T \lambda_i}`, and :math:`\lambda_i` the positive
        eigenvalues of :math:`M^{1/2} C M^{1/2}` for the masses :math:`M` and this matrix :math:`C`.
        The six modes that a fit removes have eigenvalues of zero, and so add nothing.

        Parameters
        ----------
        temperature
            In K.
        masses
            The mass of each atom in u; by default `masses`.
        n_modes
            Use only so many of the largest eigenvalues.
        """
        temperature = check_positive("temperature", temperature)
        if self.unit and not units.same(self.unit, "Å^2"):
            raise ValueError(f"Entropies need the covariance of positions in Å, but its unit is {self.unit}.")
        masses = self.masses if masses is None else masses
        if masses is None:
            raise ValueError("Entropies need the masses: give masses=atoms.masses, in u.")
        roots = root_masses(masses, len(self.members), len(self.matrix))
        most = len(roots) if n_modes is None else check_count("n_modes", n_modes)
        eigenvalues = np.linalg.eigvalsh(self.matrix * np.outer(roots, roots))[::-1]
        n_moving = np.count_nonzero(eigenvalues > NULL * eigenvalues[0])
        eigenvalues = eigenvalues[: min(most, self.n_frames - 1)]
        found = oscillator_entropy(eigenvalues[eigenvalues > NULL * eigenvalues[0]], temperature)
        warnings: tuple[str, ...] = ()
        if self.n_frames - 1 < (wanted := min(most, len(roots) - 6)):
            warnings = (
                f"{self.n_frames} frames sample only {self.n_frames - 1} of {wanted} modes, so the entropy "
                "is far from converged. Use many more frames, or fewer atoms.",
            )
        elif self._steps is not None and len(found.eigenvalues) > 1:
            steps = self._steps @ roots**2 * len(found.eigenvalues) / max(n_moving, 1)
            warnings = shortfall_warning(found, steps, self.n_frames)
        for message in warnings:
            warn(message)
        return replace(found, assumptions=self.assumptions, warnings=warnings)

    def _table(self) -> Table:
        return matrix_table(self.matrix, self.columns, self.unit)

    def plot(self, ax: Any = None, *, notes: bool = True, **style: Any) -> Any:
        """Draw the matrix, and return the axes. `style` goes to matplotlib's ``imshow``."""
        title = axis_label("covariance", self.unit)
        ax = heat_map(self.matrix, self.columns, title=title, signed=True, ax=ax, **style)
        return add_notes(ax, notes_of(self) if notes else ())


def from_moments(
    moments: Moments, sample: TimeSeries, column_units: Array, masses: Array | None = None
) -> CovarianceMatrix:
    """The matrix for `moments`, labelled like `sample`, which `side_by_side` gave with `column_units`."""
    if moments.count < 2:
        raise ValueError("A covariance needs at least 2 frames, along the first axis; there is 1.")
    columns: Sequence[str] = sample.column_labels if len(column_units) > 1 else sample.members
    warn_of_wrapped_columns(sample, UNWRAP_FIRST, spans=moments.high - moments.low)
    matrix = moments.products / moments.count
    matrix.flags.writeable = False
    unit = units.power(sample.unit, 2)
    return CovarianceMatrix(
        matrix,
        moments.mean,
        moments.count,
        tuple(columns),
        sample.members,
        unit,
        masses,
        sample.assumptions,
        moments.steps / moments.count,
    )


def covariance_matrix(series: SeriesLike) -> CovarianceMatrix:
    r"""The equal-time covariance of every column of a series, or of a list of series on one clock.

    .. math:: C_{ij} = \frac{1}{N} \sum_t (x_i(t) - \bar x_i)(x_j(t) - \bar x_j)

    over the :math:`N` frames. Columns run over the series, then their members, then their components.
    `mdacorrel.analysis.Covariance` gives the same from a trajectory without keeping the series.
    """
    table, column_units = side_by_side(series)
    require_finite(table, "take a covariance")
    return from_moments(Moments.of(table.values.reshape(len(table), -1)), table, column_units)
