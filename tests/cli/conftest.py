import shlex
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.signal import lfilter

from mdacorrel import data
from mdacorrel.cli import main

from ..systems import water, write


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def water_files(tmp_path_factory):
    """The flags for 20 waters over 200 frames 0.1 ps apart, with charges and velocities."""
    folder, u = tmp_path_factory.mktemp("cli"), water()
    u.add_TopologyAttr("radii", np.ones(60))
    u.atoms.write(folder / "water.pqr")
    u.atoms.write(folder / "water.gro")
    write(u, folder / "water.trr")
    return folder


@pytest.fixture
def command(tmp_path, monkeypatch, capsys, water_files):
    """Runs a command line in a folder that holds in.csv. WATER and PEPTIDE stand for -s and -f."""
    monkeypatch.chdir(tmp_path)
    noise = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(2000, 3)), axis=0)
    table = np.column_stack([0.5 * np.arange(2000), noise])
    np.savetxt("in.csv", table, delimiter=",", header="time (ps),a,b,c", comments="")
    stand_ins = {
        "WATER": ["-s", water_files / "water.pqr", "-f", water_files / "water.trr"],
        "PEPTIDE": ["-s", data.PSF, "-f", data.DCD],
        "BOX": [water_files / "water.gro"],
    }

    def run(line, status=0):
        try:
            found = main([word for given in shlex.split(line) for word in stand_ins.get(given, [given])])
        except SystemExit as stop:
            found = stop.code
        outcome = Outcome(found, *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run
