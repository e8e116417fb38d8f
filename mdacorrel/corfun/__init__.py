"""Correlation functions: CORREL's CORFUN and GROMACS' estimators, with standard errors."""

from ._correlate import correlate
from ._replicas import combine_replicas
from ._result import Correlation

__all__ = ["Correlation", "combine_replicas", "correlate"]
