"""The equal-time covariance matrix, and the entropies and correlation maps that follow from it."""

from ._entropy import Entropy
from ._generalized import generalized_correlation
from ._maps import CorrelationMap
from ._matrix import CovarianceMatrix, covariance_matrix

__all__ = ["CorrelationMap", "CovarianceMatrix", "Entropy", "covariance_matrix", "generalized_correlation"]
