"""One small reader for each program's output. A file goes to the first that recognises it."""

from .._request import Reader
from .._source import decode
from . import amber, ase, charmm, colvars, cp2k, cpptraj, gromacs, ipi, lammps_fixes, lammps_log, namd, openmm

READERS = (
    *lammps_fixes.READERS,
    openmm.READER,
    cp2k.READER,
    ipi.READER,
    ase.READER,
    colvars.READER,
    cpptraj.READER,
    namd.XST,
    amber.MDEN,
    lammps_log.READER,
    namd.LOG,
    amber.MDOUT,
    charmm.READER,
    gromacs.READER,
)
_HEAD = 1 << 16


def reader_for(text: bytes) -> Reader | None:
    """Each is shown the start of the file behind a line end, so that every line follows one."""
    head = "\n" + decode(text[:_HEAD])
    return next((reader for reader in READERS if reader.recognises(head)), None)
