"""Series to and from files: text tables, GROMACS' and PLUMED's files, CHARMM's forms, and .npz."""

from ._read import read_series
from ._write import write_series

__all__ = ["read_series", "write_series"]
