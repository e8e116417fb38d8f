"""Analysis classes: from a trajectory to time series, correlation functions and modes."""

from ..frames import VelocityDCDReader
from .axes import HelixAxis, Inertia
from .base import BlockAnalysis, GroupSeries, SeriesAnalysis, Setup, TupleSeries, View
from .collection import Collection
from .correlations import MSD, CorrelationAnalysis, DihedralACF, DipoleACF, RotationalACF, VelocityACF
from .covariance import Covariance
from .deviations import RMSD, DistanceRMSD, ModeProjection
from .dipoles import Dipole
from .fca import FCA
from .general import Cell, Time, UserSeries, Zero
from .hbonds import HydrogenBond
from .internal import Angle, Bond, Dihedral, Distance, Improper
from .products import CrossProduct, DotProduct
from .puckers import RingPucker, SugarPucker
from .size import Density, Gyration
from .temperature import Temperature
from .vectors import Fluctuation, PlaneNormal, Position, Vector, Velocity

__all__ = [
    "FCA",
    "MSD",
    "RMSD",
    "Angle",
    "BlockAnalysis",
    "Bond",
    "Cell",
    "Collection",
    "CorrelationAnalysis",
    "Covariance",
    "CrossProduct",
    "Density",
    "Dihedral",
    "DihedralACF",
    "Dipole",
    "DipoleACF",
    "Distance",
    "DistanceRMSD",
    "DotProduct",
    "Fluctuation",
    "GroupSeries",
    "Gyration",
    "HelixAxis",
    "HydrogenBond",
    "Improper",
    "Inertia",
    "ModeProjection",
    "PlaneNormal",
    "Position",
    "RingPucker",
    "RotationalACF",
    "SeriesAnalysis",
    "Setup",
    "SugarPucker",
    "Temperature",
    "Time",
    "TupleSeries",
    "UserSeries",
    "Vector",
    "Velocity",
    "VelocityACF",
    "VelocityDCDReader",
    "View",
    "Zero",
]
