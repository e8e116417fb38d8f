"""GROMACS' energy files, through pyedr."""

import contextlib
import io
import struct
import tempfile
import warnings
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from .._support.messages import require, warn
from ..timeseries._from_table.table import Table

MAGIC = struct.pack(">i", -55555)


def _open(pyedr: Any, path: Path, data: bytes) -> Any:
    """pyedr's reader, with each count checked against the file's size before objects are made for it."""

    def check(count: int) -> None:
        if count > len(data) // 8:
            raise ValueError(f"a count of {count} does not fit the file")

    class Block(pyedr.Block):
        def add_subblocks(self, count: int) -> None:
            check(count)
            super().add_subblocks(count)

    class Frame(pyedr.Frame):
        def add_blocks(self, count: int) -> None:
            check(count)
            self.nblock, self.block = count, [Block() for _ in range(count)]

    class Reader(pyedr.EDRFile):
        def do_eheader(self) -> None:
            self.frame.__class__ = Frame
            super().do_eheader()
            if self.frame.nre not in (0, self.nre):
                raise ValueError(f"it has {self.frame.nre} of the {self.nre} terms")

    check(int.from_bytes(data[:4], "big", signed=True))  # the oldest files start with their number of terms
    return Reader(path)


def read_edr(data: bytes, path: Path) -> Table:
    """The time and every term, so that columns have the numbers that gmx energy gives them."""
    pyedr = require("pyedr.pyedr", "edr", "Reading an .edr file")
    values, n_frames = array("d"), 0
    # pyedr takes only a path, prints when it fails, and warns of old versions that it reads well.
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Note: enx file_version")
        plain = path
        if not path.is_file() or path.stat().st_size != len(data):
            (plain := Path(folder, "unpacked.edr")).write_bytes(data)
        try:
            energies = _open(pyedr, plain, data)
            end = energies.data.get_position()
            for frame in energies:
                end = energies.data.get_position()
                if frame.ener:
                    values.extend([frame.t, *(term.e for term in frame.ener)])
                    n_frames += 1
        except (ValueError, RuntimeError, EOFError, AssertionError, IndexError) as error:
            raise ValueError(
                f"{path}, frame {n_frames}: this is no GROMACS energy file, or it is damaged here "
                f"({str(error) or 'it ends early'}). Try it with gmx check -e."
            ) from error
    if not n_frames:
        raise ValueError(f"{path} holds no whole frame of energies. Wait until more is written.")
    if end < len(data):
        warn(f"{path}, frame {n_frames}: the last frame is cut short, and is left out.")
    names = ["time", *(term.name for term in energies.nms)]
    units = ["ps", *(term.unit for term in energies.nms)]
    table = np.frombuffer(values).reshape(n_frames, -1)
    return Table(path, table, names, names, units, has_axis=True, from_program=True)
