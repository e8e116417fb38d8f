"""For each of MDAnalysis' readers: the facts of its file, and the source that reads it directly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from MDAnalysis.coordinates import LAMMPS
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.coordinates.H5MD import H5MDReader
from MDAnalysis.coordinates.PDB import PDBReader
from MDAnalysis.coordinates.TRJ import NCDFReader
from MDAnalysis.coordinates.TRR import TRRReader
from MDAnalysis.coordinates.XTC import XTCReader
from MDAnalysis.coordinates.XYZ import XYZReader

from .block import Source
from .dcd import DcdSource, dcd_facts
from .facts import OPEN, Facts, Unit
from .generic import reader_facts
from .h5md import H5mdSource
from .lammps_data import DataReader
from .lammps_dump import DumpSource, dump_facts
from .netcdf import NetcdfSource
from .pdb import PdbHeaders
from .text_readers import DumpReader, ExtendedXYZReader
from .trr import TrrSource
from .veldcd import VelocityDCDReader
from .xtc import XtcSource
from .xyz import XyzSource, xyz_facts

UNSUITABLE = (ValueError, OSError, AttributeError, TypeError, KeyError, IndexError)
"""What a file raises that a source cannot take, or a reader whose insides have changed."""


def _netcdf_facts(reader: Any) -> Facts:
    variables = reader.trjfile.variables
    facts = replace(reader_facts(reader), writer=getattr(reader.trjfile, "program", b"").decode())
    if facts.writer == "MDTraj" and "time" in variables and len(reader) > 1:
        numbered = np.array_equal(variables["time"][:3], np.arange(min(3, len(reader))))
        return replace(facts, clock="none") if numbered else facts  # what it writes if it was given no times
    return facts


def _data_facts(reader: Any) -> Facts:
    velocity = Unit(stated=False, converted=1000)  # MDAnalysis takes them as Å/fs
    return Facts(writer="LAMMPS", clock="none", length=OPEN, velocity=velocity)


class Format(NamedTuple):
    """Each is given the reader, with an absolute `filename`."""

    facts: Callable[[Any], Facts]
    source: Callable[[Any], Source] | None = None


FORMATS: dict[type, Format] = {
    XTCReader: Format(reader_facts, XtcSource),
    TRRReader: Format(reader_facts, TrrSource),
    NCDFReader: Format(_netcdf_facts, NetcdfSource),
    H5MDReader: Format(reader_facts, H5mdSource),
    DCDReader: Format(dcd_facts, DcdSource.of),
    LAMMPS.DCDReader: Format(dcd_facts, DcdSource.of),
    VelocityDCDReader: Format(dcd_facts, partial(DcdSource.of, field="velocities")),
    LAMMPS.DumpReader: Format(dump_facts, DumpSource.of),
    DumpReader: Format(dump_facts, lambda reader: reader.source()),
    LAMMPS.DATAReader: Format(_data_facts),
    DataReader: Format(_data_facts),
    XYZReader: Format(partial(xyz_facts, plain=True), XyzSource.of),
    ExtendedXYZReader: Format(xyz_facts, lambda reader: reader.source()),
    PDBReader: Format(lambda reader: PdbHeaders(reader).facts, PdbHeaders),
}
"""By the exact class, since a subclass may read in another way."""
