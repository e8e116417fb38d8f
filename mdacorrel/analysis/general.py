"""A released import path for the classes of `cell_and_clock` and `user_series`."""

from .cell_and_clock import Cell, Time, Zero
from .user_series import UserSeries

__all__ = ["Cell", "Time", "UserSeries", "Zero"]
