"""Time series, correlation functions, spectra and transport coefficients from MD trajectories.

The analysis classes, which need MDAnalysis, are in `mdacorrel.analysis`. The names here work on plain
arrays too, and load on first use so that importing the package costs nothing.
"""

import importlib
from typing import Any

from ._version import __version__

_PUBLIC = {
    "_support.messages": ["CorrelWarning"],
    "timeseries": ["TimeSeries", "as_series"],
    "corfun": ["Correlation", "combine_replicas", "correlate"],
    "spectral": ["Spectrum", "spectrum"],
    "transport": ["einstein_diffusion", "green_kubo_diffusion"],
    "clustering": ["art2"],
    "fca": ["full_correlation_analysis"],
    "tables": ["read_series", "write_series"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = ["__version__", *_HOME]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'mdacorrel' has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOME[name]}", __name__), name)
