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
from ._sampling import decorrelation_lags

_USUAL_NEIGHBORS = 6
_FEWEST_FRAMES, _ENOUGH_FRAMES = 32, 200  # independent ones
_SUBSETS = 8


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
        that, in member i, are no farther than all of the frame's :math:`k` nearest in both members. Frames
        that are correlated in time are thinned until they no longer are, and the mean is taken over up to 8
        such subsets.
    n_neighbors
        :math:`k`.
    verbose
        Show a progress bar.

    References
    ----------
    Lange and Grubmüller, Proteins 62, 1053 (2006), doi:10.1002/prot.20784.

    Kraskov, Stögbauer and Grassberger, Phys. Rev. E 69, 066138 (2004), doi:10.1103/PhysRevE.69.066138.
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
    points = np.ascontiguousarray(standard.transpose(1, 0, 2))
    fewest = max(_FEWEST_FRAMES, 4 * k)
    strides = decorrelation_lags(points, max(len(table) // fewest, 1))
    information = np.zeros((len(points),) * 2)
    pairs = list(combinations(range(len(points)), 2))

    def estimate(pair: tuple[int, int]) -> float:
        # Frames close in time are neighbours in both members, whether or not these are coupled.
        stride = strides[list(pair)].min()
        starts = np.unique(np.arange(_SUBSETS) * stride // _SUBSETS)
        return float(np.mean([_kraskov(points[list(pair), start::stride], k) for start in starts]))

    with progress_bar(len(pairs), verbose=verbose, desc="Mutual information", unit="pair") as bar:
        for pair, value in zip(pairs, thread_map(estimate, pairs), strict=True):
            information[pair] = value
            bar.update()
    stride = np.sort(strides)[-2:][0]
    warnings: tuple[str, ...] = ()
    if stride > 1 and len(table) // stride < _ENOUGH_FRAMES:
        warnings += (
            f"The frames are correlated in time: for the slowest members they are worth at most "
            f"{len(table) // stride} independent ones. Weak couplings are then lost in noise, and strong "
            "ones come out too low. Use a longer run.",
        )
    name = "generalized correlation"
    return from_information(information, table.n_components, table.members, name, table.assumptions, warnings)


def _kraskov(points: Array, k: int) -> float:
    """The mutual information of two members, from points of shape ``(2, frames, components)``."""
    from scipy.spatial import KDTree
    from scipy.special import digamma

    joint = np.hstack(list(points))
    near = KDTree(joint, leafsize=32).query(joint, k + 1, p=np.inf)[1]  # each frame finds itself too
    total = digamma(k) - 1 / k + digamma(len(joint))
    for own in points:
        reach = np.abs(own[near] - own[:, None]).max(axis=(1, 2))
        total -= digamma(
            KDTree(own, leafsize=32).query_ball_point(own, reach, np.inf, return_length=True) - 1
        ).mean()
    return float(total)
