"""Analysis classes: from a trajectory to time series, correlation functions and modes."""

from ..frames import VelocityDCDReader
from .base import BlockAnalysis, GroupSeries, SeriesAnalysis, Setup, TupleSeries, View
from .collection import Collection
from .correlations import MSD, CorrelationAnalysis, DihedralACF, DipoleACF, RotationalACF, VelocityACF
from .covariance import Covariance
from .dipoles import Dipole
from .fca import FCA
from .internal import Angle, Bond, Dihedral, Distance, Improper
from .vectors import Fluctuation, PlaneNormal, Position, Vector, Velocity

__all__ = [
    "FCA",
    "MSD",
    "Angle",
    "BlockAnalysis",
    "Bond",
    "Collection",
    "CorrelationAnalysis",
    "Covariance",
    "Dihedral",
    "DihedralACF",
    "Dipole",
    "DipoleACF",
    "Distance",
    "Fluctuation",
    "GroupSeries",
    "Improper",
    "PlaneNormal",
    "Position",
    "RotationalACF",
    "SeriesAnalysis",
    "Setup",
    "TupleSeries",
    "Vector",
    "Velocity",
    "VelocityACF",
    "VelocityDCDReader",
    "View",
]
