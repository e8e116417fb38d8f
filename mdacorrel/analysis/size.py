"""A released import path for the classes of `gyration_and_density`."""

from .gyration_and_density import Density, Gyration

__all__ = ["Density", "Gyration"]
