"""Diffusion coefficients and shear viscosity, with their errors."""

from ._diffusion import einstein_diffusion, green_kubo_diffusion
from ._viscosity import shear_viscosity

__all__ = ["einstein_diffusion", "green_kubo_diffusion", "shear_viscosity"]
