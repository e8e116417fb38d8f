"""Thermal conductivity, from a heat flux in a file or an array."""

from ._conductivity import thermal_conductivity

__all__ = ["thermal_conductivity"]
