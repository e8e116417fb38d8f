"""MDAnalysis readers and parsers over the text sources, for what its own cannot open or pass over."""

from __future__ import annotations

import copy
import errno
import os
from abc import abstractmethod
from typing import Any

import numpy as np
from MDAnalysis.coordinates.base import ReaderBase
from MDAnalysis.core import topologyattrs as attrs
from MDAnalysis.core.topology import Topology
from MDAnalysis.lib.util import store_init_arguments
from MDAnalysis.topology.base import TopologyReaderBase

from .._support.types import Array
from ..geometry.periodic import cell_dimensions
from . import lammps_dump
from .block import FIELDS
from .kinds import only_ours
from .lammps_dump import DumpSource
from .text import TextSource, first_header
from .xyz import XyzSource, clock_options, element_masses


class _TextReader(ReaderBase):
    """Gives the frames of a source as it has them. It holds no file open, and knows the absolute path."""

    units = {"time": "ps", "length": "Angstrom", "velocity": "Angstrom/ps", "force": "kJ/(mol*Angstrom)"}  # noqa: RUF012
    counts_whole_frames = True

    def _start(self, source: TextSource) -> None:
        self._source, self.n_atoms, self.n_frames = source, source.n_atoms, source.n_frames
        self.filename = self._kwargs["filename"] = source.index.file.path
        held = {name: name in source.fields for name in FIELDS}
        options = {name: value for name, value in self._ts_kwargs.items() if value is not None}
        self.ts = self._Timestep(self.n_atoms, **held, **options)
        self._read_frame(0)

    @abstractmethod
    def _time(self, frame: int) -> float | None:
        """In ps, or as the file has it if it does not state the unit."""

    def _read_frame(self, frame: int) -> Any:
        if frame >= self.n_frames:
            raise OSError(errno.EIO, f"{self.filename} has only {self.n_frames} frames")
        source, ts, texts = self._source, self.ts, self._source.texts([frame])
        for name in source.fields:
            setattr(ts, name, source.vectors(name, texts)[0])
        cell = source.cells(np.array([frame]))
        ts.frame, ts.dimensions = frame, cell_dimensions(cell)[0] if cell.any() else ts.dimensions
        if source.index.first.step is not None:
            ts.data["step"] = int(source.index.steps[frame])
        if (time := self._time(frame)) is not None:
            ts.time = time
        return ts

    def _read_next_timestep(self, ts: Any = None) -> Any:
        return self._read_frame(self.ts.frame + 1)

    def _reopen(self) -> None:
        self.ts.frame = -1

    def close(self) -> None:
        """No file is kept open."""


def _is_dump(thing: Any) -> bool:
    """Whether this is a dump that MDAnalysis would refuse."""
    if (own_suffix := only_ours(thing, "LAMMPSTRJ", "LAMMPSDUMP")) is not None:
        return own_suffix
    try:
        header = first_header(os.fspath(thing), lammps_dump.read_header)
    except (ValueError, IndexError):
        return False
    has_z = {"z", "zs", "zu", "zsu"} & set(header.columns)
    return header.time is not None or "units" in header.notes or not has_z


class DumpReader(_TextReader):
    """Reads a LAMMPS dump, also with ITEM: TIME and ITEM: UNITS, in two dimensions, or without positions.

    The numbers are those of the file, whatever its units; a run converts them. The options are those of
    MDAnalysis' reader, and `unwrapped`, which takes xu, xsu or the image flags if the dump has any of them.
    """

    format = ("LAMMPSTRJ", "DUMP")
    _format_hint = staticmethod(_is_dump)

    @store_init_arguments
    def __init__(
        self,
        filename: Any,
        lammps_coordinate_convention: str = "auto",
        unwrap_images: bool = False,
        unwrapped: bool = False,
        **kwargs: Any,
    ) -> None:
        if kwargs.get("additional_columns"):
            raise ValueError('This reader has no additional_columns. Use format="LAMMPSDUMP" for those.')
        super().__init__(filename, **kwargs)
        path, convention = self.filename, lammps_coordinate_convention
        self._start(DumpSource.unwrapped(path) if unwrapped else DumpSource(path, convention, unwrap_images))

    def source(self) -> TextSource:
        return copy.copy(self._source)

    def _time(self, frame: int) -> float:
        index, dt = self._source.index, self.ts.data.get("dt")
        return float(
            index.steps[frame] * (dt or 1) if dt or np.isnan(index.times[frame]) else index.times[frame]
        )


class ExtendedXYZReader(_TextReader):
    """Reads an XYZ file with the cell, time, velocities and forces that it holds."""

    format = "EXTXYZ"
    _format_hint = staticmethod(lambda thing: bool(only_ours(thing, "EXTXYZ", "XYZ")))

    @store_init_arguments
    def __init__(self, filename: Any, **kwargs: Any) -> None:
        super().__init__(filename, **kwargs)
        self._start(XyzSource(self.filename))

    def source(self) -> TextSource:
        return XyzSource(self.filename, **clock_options(self))

    def _time(self, frame: int) -> float | None:
        index = self._source.index
        if self.ts.data.get("dt") or np.isnan(index.times[frame]):
            return None
        return float(index.times[frame]) * (1 if index.first.notes.get("writer") == "LAMMPS" else 1e-3)


def _topology(ids: Array, molecules: Array, found: list[Any]) -> Any:
    resids, owners = np.unique(molecules, return_inverse=True)
    found += [attrs.Atomids(ids), attrs.Resids(resids), attrs.Resnums(resids.copy())]
    segments = attrs.Segids(np.array(["SYSTEM"], dtype=object))
    return Topology(len(ids), len(resids), 1, attrs=[*found, segments], atom_resindex=owners)


class DumpParser(TopologyReaderBase):
    """The atoms of a dump, from its columns id, mol, type, element, mass and q.

    As in MDAnalysis, a mass that neither a column nor an element gives is 1.
    """

    format = ("LAMMPSTRJ", "DUMP")
    _format_hint = staticmethod(_is_dump)

    def parse(self, **kwargs: Any) -> Any:
        source = DumpSource(str(self.filename))
        names = ("id", "mol", "type", "element", "mass", "q")
        held = [name for name in names if name in source.index.first.columns]
        table: Any = source.ordered(source.texts([0]), held, str)[:, 0] if held else []
        columns, ones = dict(zip(held, table, strict=True)), np.ones(source.n_atoms, dtype=int)
        masses = element_masses(columns["element"]) if "element" in columns else ones * 0.0
        masses = columns["mass"].astype(float) if "mass" in columns else np.where(masses > 0, masses, 1.0)
        found = [attrs.Masses(masses), attrs.Atomtypes(columns.get("type", ones.astype(str)).astype(object))]
        if "element" in columns:
            found += [kind(columns["element"].astype(object)) for kind in (attrs.Elements, attrs.Atomnames)]
        if "q" in columns:
            found.append(attrs.Charges(columns["q"].astype(float)))
        return _topology(
            columns.get("id", ones.cumsum()).astype(int), columns.get("mol", ones).astype(int), found
        )


class ExtendedXYZParser(TopologyReaderBase):
    """The atoms of an XYZ file, with their masses and charges if it has them."""

    format = "EXTXYZ"
    _format_hint = staticmethod(lambda thing: bool(only_ours(thing, "EXTXYZ", "XYZ")))

    def parse(self, **kwargs: Any) -> Any:
        source = XyzSource(str(self.filename))
        ones, found = np.ones(source.n_atoms, dtype=int), []
        if (names := source.column("species", dtype=str)) is not None:
            found += [kind(names.astype(object)) for kind in (attrs.Atomnames, attrs.Elements)]
        if (masses := source.masses()).all():
            found.append(attrs.Masses(masses))
        if (charges := source.column("charges", "charge", "initial_charges", "q")) is not None:
            found.append(attrs.Charges(charges))
        return _topology(ones.cumsum(), ones, found)
