"""Analysis classes: from a trajectory to time series, correlation functions and modes."""

from ..frames import VelocityDCDReader
from .base import BlockAnalysis, GroupSeries, SeriesAnalysis, Setup, TupleSeries, View
from .collection import Collection
from .dipoles import Dipole
from .internal import Angle, Bond, Dihedral, Distance, Improper
from .vectors import Fluctuation, PlaneNormal, Position, Vector, Velocity

__all__ = [
    "Angle",
    "BlockAnalysis",
    "Bond",
    "Collection",
    "Dihedral",
    "Dipole",
    "Distance",
    "Fluctuation",
    "GroupSeries",
    "Improper",
    "PlaneNormal",
    "Position",
    "SeriesAnalysis",
    "Setup",
    "TupleSeries",
    "Vector",
    "Velocity",
    "VelocityDCDReader",
    "View",
]
