"""Series to and from files: text tables, GROMACS' and PLUMED's files, CHARMM's forms, and .npz."""

from ._load import load
from ._read import read_series
from ._write import save, write_series

__all__ = ["load", "read_series", "save", "write_series"]
