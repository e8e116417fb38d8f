"""Blocks of frames from a trajectory. Internal, but for the reader of CHARMM's velocity files."""

from .veldcd import VelocityDCDReader

__all__ = ["VelocityDCDReader"]
