"""Shear viscosity, from a pressure tensor in a file or an array."""

from ._viscosity import shear_viscosity

__all__ = ["shear_viscosity"]
