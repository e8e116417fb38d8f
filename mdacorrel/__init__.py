"""Time series, correlation functions, spectra and transport coefficients from MD trajectories.

The analysis classes, which need MDAnalysis, are in `mdacorrel.analysis`. The names here work on plain
arrays too, and load on first use so that importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from ._support.messages import CorrelWarning
    from .clustering import Clusters, art2
    from .corfun import Correlation, combine_replicas, correlate
    from .covariance import CovarianceMatrix, covariance_matrix, generalized_correlation
    from .fca import FCAModes, full_correlation_analysis
    from .heat import thermal_conductivity
    from .lifetimes import StateKinetics, state_kinetics
    from .nmr import nmr_relaxation, order_parameter
    from .relaxation import Estimate, block_error, correlation_time, effective_sample_size, equilibration_time
    from .results import ByMember
    from .script import run_script
    from .spectral import Spectrum, spectrum
    from .tables import load, read_series, save, write_series
    from .timeseries import TimeSeries, as_series
    from .transport import einstein_diffusion, green_kubo_diffusion, yeh_hummer
    from .vibrations import density_of_states, infrared_spectrum
    from .viscosity import shear_viscosity

__all__ = [
    "ByMember",
    "Clusters",
    "CorrelWarning",
    "Correlation",
    "CovarianceMatrix",
    "Estimate",
    "FCAModes",
    "Spectrum",
    "StateKinetics",
    "TimeSeries",
    "__version__",
    "art2",
    "as_series",
    "block_error",
    "combine_replicas",
    "correlate",
    "correlation_time",
    "covariance_matrix",
    "density_of_states",
    "effective_sample_size",
    "einstein_diffusion",
    "equilibration_time",
    "full_correlation_analysis",
    "generalized_correlation",
    "green_kubo_diffusion",
    "infrared_spectrum",
    "load",
    "nmr_relaxation",
    "order_parameter",
    "read_series",
    "run_script",
    "save",
    "shear_viscosity",
    "spectrum",
    "state_kinetics",
    "thermal_conductivity",
    "write_series",
    "yeh_hummer",
]

# The modules that the names come from, the lightest first.
_HOMES = (
    "results",
    *("timeseries", "corfun", "spectral", "relaxation", "transport", "vibrations", "nmr", "tables"),
    *("viscosity", "heat", "covariance", "clustering", "fca", "lifetimes", "script"),
)
_MODULES = (*_HOMES, "analysis", "charmmio", "data", "tumbling")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name == "CorrelWarning":
        return importlib.import_module("._support.messages", __name__).CorrelWarning
    if name not in __all__:
        raise AttributeError(f"module 'mdacorrel' has no attribute {name!r}")
    home = next(module for module in map(__getattr__, _HOMES) if name in module.__all__)
    return globals().setdefault(name, getattr(home, name))


def __dir__() -> list[str]:
    return sorted({*__all__, *_MODULES})
