"""Opening any program's files as a Universe."""

from __future__ import annotations

import os
import warnings
from typing import Any

import MDAnalysis as mda
import numpy as np
from MDAnalysis.coordinates.core import get_reader_for

from . import lammps_dump
from .kinds import own_format, suffix_format
from .text import first_header, index_of

_OURS_INSTEAD = {"LAMMPSDUMP": "LAMMPSTRJ", "DATA": "LAMMPSDATA", "XYZ": "EXTXYZ"}


def _format(path: str, given: str | None = None) -> str:
    name = (given or own_format(path) or suffix_format(path)).upper()
    return _OURS_INSTEAD.get(name, name)


def _existing(path: Any) -> str:
    path = str(os.fspath(path))
    if not os.path.exists(path):
        raise FileNotFoundError(f"There is no file {path}. Check its name and the present folder.")
    if os.path.isdir(path):
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    return path


def reopen(path: str, n_atoms: int, bare: bool) -> Any:
    """A reader like the one that gave frames of this file, which are `bare` if they hold only positions."""
    name = "XYZ" if bare and suffix_format(path) == "XYZ" else _format(path)
    return get_reader_for(path, format=name)(path, n_atoms=n_atoms)


def load_universe(topology: Any, *trajectory: Any, format: str | None = None, **options: Any) -> Any:
    """An ``MDAnalysis.Universe`` of these files, each read by the reader that gets the most out of it.

    LAMMPS' dumps and data files, XYZ files and CHARMM's velocity files are known by their content, whatever
    their names. A dump of only some atoms gives a Universe of those.

    Parameters
    ----------
    topology
        A file that lists the atoms. A dump or an XYZ file can be given alone.
    *trajectory
        One file, or the parts of one run in their order, singly or as a list. Dumps of one frame each
        are put in the order of their steps.
    format
        MDAnalysis' name for the trajectory's format, if neither suffix nor content tells.
    **options
        Passed on to ``MDAnalysis.Universe``. For a dump, ``unwrapped=True`` takes the positions that LAMMPS
        has unwrapped (xu, or x with image flags) where it also has wrapped ones.
    """
    topology = _existing(topology)
    paths = [
        _existing(path)
        for part in trajectory
        for path in (part if isinstance(part, list | tuple) else [part])
    ]
    # Left to find a format itself, MDAnalysis first imports OpenMM, to see if a name is a Simulation.
    files = [(path, _format(path, format)) for path in paths or [topology]]
    kind = options.pop("topology_format", None) or (
        files[0][1] if files[0][0] == topology else _format(topology)
    )
    if all(name == "LAMMPSTRJ" for _, name in files):
        files = _snapshots_in_order(files)
    if files[0][1] != "LAMMPSTRJ":
        options.pop("unwrapped", None)
    if not paths and files[0][1] not in mda._READERS:
        return mda.Universe(topology, topology_format=kind, **options)
    coordinates: Any = files if len(files) > 1 else files[0][0]
    options |= {} if len(files) > 1 else {"format": files[0][1]}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Reader has no dt")  # a run has its own word on that
        if kind == "LAMMPSDATA" and files[0][1] == "LAMMPSTRJ":
            return _dumped_atoms(topology, files[0][0], coordinates, options)
        return mda.Universe(topology, coordinates, topology_format=kind, **options)


def _snapshots_in_order(files: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """LAMMPS names them by their steps, and a wildcard puts dump.1000 before dump.200."""
    steps = []
    for path, _ in files if len(files) > 1 else ():
        if len(own := index_of(path, lammps_dump.read_header).steps) != 1:
            return files
        steps.append(own[0])
    return [files[at] for at in np.argsort(steps)] if len(set(steps)) == len(files) else files


def _dumped_atoms(data: str, dump: str, coordinates: Any, options: dict[str, Any]) -> Any:
    """A data file's topology, cut down to the atoms of a dump."""
    header = first_header(dump, lammps_dump.read_header)
    with mda._PARSERS["LAMMPSDATA"](data) as parser:
        topology = parser.parse(**options)
    if header.n_atoms < topology.n_atoms and "id" in header.columns:
        whole, ids = mda.Universe(topology, to_guess=()), lammps_dump.DumpSource(dump).ids
        topology = mda.Merge(whole.atoms[np.isin(whole.atoms.ids, np.asarray(ids))])._topology
    universe = mda.Universe(topology, coordinates, **options)
    universe.filename = data
    return universe
