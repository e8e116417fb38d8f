"""Generalized correlation: mutual information on the scale of a correlation coefficient."""

from itertools import combinations

import numpy as np

from .._support.messages import check_choice, check_count, progress_bar, warn
from .._support.threads import thread_map
from .._support.types import Array, SeriesLike
from ..timeseries._columns import side_by_side, warn_of_wrapped_columns
from ..timeseries._interface import require_finite
from ._maps import CorrelationMap, from_information, require_motion
from ._matrix import UNWRAP_FIRST, covariance_matrix

_USUAL_NEIGHBORS = 6


def generalized_correlation(
    series: SeriesLike, *, method: str = "linear", n_neighbors: int = _USUAL_NEIGHBORS, verbose: bool = False
) -> CorrelationMap:
    r"""The generalized correlation of every pair of members, such as the fitted positions of atoms.

    :math:`r_{ij} = \sqrt{1 - \exp(-2 I_{ij} / D)}`, for members of :math:`D` components with the mutual
    information :math:`I_{ij}`, taken as 0 if its estimate is negative. Unlike the cross-correlation it
    does not depend on the angle between two motions.

    Parameters
    ----------
    series
        A series of shape ``(frames, members, components)``, or a list of series on one clock.
    method
        "linear": :math:`I_{ij} = (\ln\det C_i + \ln\det C_j - \ln\det C_{ij}) / 2`, from the covariance
        of each member and of both together. This is exact for Gaussian motion.

        "neighbors": Kraskov's second estimator, which also finds nonlinear coupling:
        :math:`I_{ij} = \psi(k) - 1/k + \psi(N) - \langle \psi(n_i) + \psi(n_j) \rangle` over the :math:`N`
        frames. With coordinates of unit variance and the maximum norm, :math:`n_i` counts the other frames
        that, in member i, are no farther than all of the frame's :math:`k` nearest in both members.
    n_neighbors
        :math:`k`.
    verbose
        Show a progress bar.
    """
    check_choice("method", method, ("linear", "neighbors"))
    k = check_count("n_neighbors", n_neighbors)
    if method == "linear":
        if k != _USUAL_NEIGHBORS:
            warn('n_neighbors has no effect on the linear estimate. It is for method="neighbors".')
        return covariance_matrix(series).generalized_correlation()
    table, _ = side_by_side(series)
    require_finite(table, "estimate mutual information")
    if len(table) <= k + 1:
        raise ValueError(f"{len(table)} frames are too few for n_neighbors={k}. Give many more frames.")
    warn_of_wrapped_columns(table, UNWRAP_FIRST)
    require_motion((np.ptp(table.values, axis=0) > 0).all(axis=1), table.members, " in every direction")
    standard = (table.values - table.values.mean(axis=0)) / table.values.std(axis=0)
    information = _kraskov(np.ascontiguousarray(standard.transpose(1, 0, 2)), k, verbose)
    return from_information(
        information, table.n_components, table.members, "generalized correlation", table.assumptions
    )


def _kraskov(points: Array, k: int, verbose: bool) -> Array:
    """The mutual information of members i < j, from points of shape ``(members, frames, components)``."""
    from scipy.spatial import KDTree
    from scipy.special import digamma

    trees = [KDTree(member, leafsize=32) for member in points]
    constant = digamma(k) - 1 / k + digamma(points.shape[1])

    def estimate(pair: tuple[int, int]) -> float:
        joint = np.hstack([points[member] for member in pair])
        near = KDTree(joint, leafsize=32).query(joint, k + 1, p=np.inf)[1]  # each frame finds itself too
        total = constant
        for member in pair:
            own = points[member]
            reach = np.abs(own[near] - own[:, None]).max(axis=(1, 2))
            total -= digamma(
                trees[member].query_ball_point(own, reach, np.inf, return_length=True) - 1
            ).mean()
        return float(total)

    information, pairs = np.zeros((len(points),) * 2), list(combinations(range(len(points)), 2))
    with progress_bar(len(pairs), verbose=verbose, desc="Mutual information", unit="pair") as bar:
        for pair, value in zip(pairs, thread_map(estimate, pairs), strict=True):
            information[pair] = value
            bar.update()
    return information
