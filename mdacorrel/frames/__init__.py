"""Blocks of frames from a trajectory. Internal, but for the loader and the reader of velocity DCD files."""

from . import formats  # noqa: F401  (MDAnalysis learns of a reader when its class is made)
from .loading import load_universe
from .veldcd import VelocityDCDReader

__all__ = ["VelocityDCDReader", "load_universe"]
