"""Analysis classes: from a trajectory to time series, correlation functions and modes."""

from ..frames import VelocityDCDReader, load_universe
from .average import AverageStructure
from .axes import HelixAxis, Inertia
from .base import BlockAnalysis, GroupSeries, SeriesAnalysis, Setup, TupleSeries, View
from .cell_and_clock import Cell, Time, Zero
from .collection import Collection
from .contacts import ContactACF, HydrogenBondACF
from .correlations import MSD, CorrelationAnalysis, DihedralACF, DipoleACF, RotationalACF, VelocityACF
from .covariance import Covariance
from .deviations import RMSD, DistanceRMSD, ModeProjection
from .dipoles import Dipole
from .electrolytes import Conductivity, Dielectric
from .energies import Energy, OnsagerMachlup
from .fca import FCA
from .forcefield import ForceField
from .gyration_and_density import Density, Gyration
from .hbonds import HydrogenBond
from .internal import Angle, Bond, Dihedral, Distance, Improper
from .ired import IRED
from .membranes import LipidOrder, find_leaflets
from .molecules import find_bonds, find_molecules
from .nmr import NMRRelaxation
from .products import CrossProduct, DotProduct
from .prototypes import GroupDipole, GroupVelocity
from .puckers import RingPucker, SugarPucker
from .regions import Shell, Slab
from .scattering import IntermediateScattering, VanHove
from .shells import ShellDipole, ShellMembership
from .surface import SurfaceArea
from .temperature import Temperature
from .tumbling import RotationalDiffusion
from .user_series import UserSeries
from .vectors import Fluctuation, PlaneNormal, Position, Vector, Velocity

__all__ = [
    "FCA",
    "IRED",
    "MSD",
    "RMSD",
    "Angle",
    "AverageStructure",
    "BlockAnalysis",
    "Bond",
    "Cell",
    "Collection",
    "Conductivity",
    "ContactACF",
    "CorrelationAnalysis",
    "Covariance",
    "CrossProduct",
    "Density",
    "Dielectric",
    "Dihedral",
    "DihedralACF",
    "Dipole",
    "DipoleACF",
    "Distance",
    "DistanceRMSD",
    "DotProduct",
    "Energy",
    "Fluctuation",
    "ForceField",
    "GroupDipole",
    "GroupSeries",
    "GroupVelocity",
    "Gyration",
    "HelixAxis",
    "HydrogenBond",
    "HydrogenBondACF",
    "Improper",
    "Inertia",
    "IntermediateScattering",
    "LipidOrder",
    "ModeProjection",
    "NMRRelaxation",
    "OnsagerMachlup",
    "PlaneNormal",
    "Position",
    "RingPucker",
    "RotationalACF",
    "RotationalDiffusion",
    "SeriesAnalysis",
    "Setup",
    "Shell",
    "ShellDipole",
    "ShellMembership",
    "Slab",
    "SugarPucker",
    "SurfaceArea",
    "Temperature",
    "Time",
    "TupleSeries",
    "UserSeries",
    "VanHove",
    "Vector",
    "Velocity",
    "VelocityACF",
    "VelocityDCDReader",
    "View",
    "Zero",
    "find_bonds",
    "find_leaflets",
    "find_molecules",
    "load_universe",
]
