"""For each of MDAnalysis' readers: the facts of its file, and the source that reads it directly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from MDAnalysis.coordinates import LAMMPS
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.coordinates.GRO import GROReader
from MDAnalysis.coordinates.H5MD import H5MDReader
from MDAnalysis.coordinates.PDB import PDBReader
from MDAnalysis.coordinates.TRJ import NCDFReader, TRJReader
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
from .text import open_text
from .text_readers import DumpReader, ExtendedXYZReader
from .trr import TrrSource
from .veldcd import VelocityDCDReader
from .xdr import XdrSource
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


def _xdr_facts(kind: type[XdrSource], reader: Any) -> Facts:
    facts, source = reader_facts(reader), kind(reader)
    if np.triu(source.frame(0).cells, 1).any():  # CHARMM's, as cpptraj passes them on
        facts = replace(facts, cell="own")
    frames = np.arange(min(3, len(reader)))
    stamps = source.stamps(frames)
    if len(frames) > 1 and (stamps.times == frames).all() and (stamps.steps == frames).all():
        # No integrator takes steps of 1 ps. MDTraj and MDAnalysis write these if they know no times.
        return facts if reader._kwargs.get("dt") else replace(facts, clock="none", has_steps=False)
    return facts


def _mdcrd_facts(reader: Any) -> Facts:
    return replace(reader_facts(reader), cell="lengths" if reader.periodic else "standard")


def _gro_facts(reader: Any) -> Facts:
    with open_text(reader.filename) as stream:
        beyond = list(islice(stream, reader.n_atoms + 3, reader.n_atoms + 6))
    if len(beyond) < 3 or beyond[1].strip() != str(reader.n_atoms).encode():
        return reader_facts(reader)
    sentence = "The GRO file holds several frames, of which MDAnalysis reads only the first."
    return reader_facts(reader).doubting("atoms", sentence, "Convert it to XTC or TRR.", assumed=False)


def _data_facts(reader: Any) -> Facts:
    velocity = Unit(stated=False, converted=1000)  # MDAnalysis takes them as Å/fs
    return Facts(writer="LAMMPS", clock="none", length=OPEN, velocity=velocity)


class Format(NamedTuple):
    """Each is given the reader, with an absolute `filename`."""

    facts: Callable[[Any], Facts]
    source: Callable[[Any], Source] | None = None


FORMATS: dict[type, Format] = {
    XTCReader: Format(partial(_xdr_facts, XtcSource), XtcSource),
    TRRReader: Format(partial(_xdr_facts, TrrSource), TrrSource),
    TRJReader: Format(_mdcrd_facts),
    GROReader: Format(_gro_facts),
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
