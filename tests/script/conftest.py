import io
import struct
import warnings

import MDAnalysis as mda
import numpy as np
import pytest

from mdacorrel.data import DCD, PSF
from mdacorrel.script import run_script

AKMA = 0.0488882129


def write_dcd(
    path, frames, *, first=10, interval=10, delta=0.002, kind=b"CORD", claimed=None, freedom=0, box=None
):
    """A DCD file with the header that CHARMM would give it."""

    def record(data):
        return struct.pack("<i", len(data)) + data + struct.pack("<i", len(data))

    count = claimed or len(frames)
    slots = struct.pack("<9if", count, first, interval, count * interval, 0, 0, 0, freedom, 0, delta / AKMA)
    slots += struct.pack("<10i", box is not None, *[0] * 8, 42)
    parts = [kind + slots, struct.pack("<i", 1) + b"* TEST".ljust(80), struct.pack("<i", frames.shape[1])]
    for frame in frames:
        parts += [] if box is None else [struct.pack("<6d", box, 0, box, 0, 0, box)]
        parts += [axis.astype("<f4").tobytes() for axis in frame.T]
    with open(path, "wb") as file:
        file.write(b"".join(map(record, parts)))
    return path


@pytest.fixture(scope="session")
def peptide():
    return mda.Universe(PSF, DCD)


@pytest.fixture(scope="session")
def all_frames(peptide):
    return peptide.trajectory.timeseries(order="fac").astype(np.float64)


@pytest.fixture(scope="session")
def xyz(all_frames):
    """The frames on unit 51, which are steps 10 to 400 of 2 fs."""
    return all_frames[:40]


@pytest.fixture(scope="session")
def short_dcd(tmp_path_factory, xyz):
    return write_dcd(tmp_path_factory.mktemp("script") / "short.dcd", xyz)


class Runner:
    """Runs a script in an empty folder, and keeps what it printed."""

    def __init__(self, trajectory):
        self.defaults = {"topology": PSF, "units": {51: trajectory}}

    def __call__(self, text, **options):
        output = io.StringIO()
        try:
            script = text + "\n" if isinstance(text, str) else text
            return run_script(script, output=output, **self.defaults | options)
        finally:
            self.printed = output.getvalue()

    def bare(self, text, **options):
        return self(text, **{"topology": None, "units": None} | options)

    def quietly(self, text, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return self(text, **options)


@pytest.fixture
def run(tmp_path, monkeypatch, short_dcd):
    monkeypatch.chdir(tmp_path)
    return Runner(short_dcd)
