"""The commands on what simulation programs write."""

import io
import sys
from pathlib import Path

import numpy as np
import pytest

import mdacorrel as mc
from mdacorrel.cli import main

from ..relaxation.processes import ornstein_uhlenbeck
from ..tables import programs

STRESS = 100 * ornstein_uhlenbeck(np.random.default_rng(0), 0.4, 4000, 6)


def test_viscosity_of_a_log_is_the_librarys(command):
    Path("log.lammps").write_text(programs.lammps(programs.numbers(500)) + programs.lammps(STRESS))
    outcome = command("viscosity log.lammps -b 2 --run -1 --strict")
    assert str(mc.shear_viscosity("log.lammps", begin=2)) in outcome.out and not outcome.err
    assert "--run from 0 to 1" in command("viscosity log.lammps --run 2", 1).err
    assert "--run takes" in command("viscosity log.lammps --run last", 1).err


def test_a_missing_clock_is_said_in_flags(command):
    Path("p.dat").write_text(programs.ave_time(STRESS))
    assert "--timestep" in command("acf p.dat").err
    assert "--strict" in command("convert p.dat p.csv --strict", 1).err
    assert not command("convert p.dat p.csv --units real --timestep 2 --strict").err
    assert (mc.read_series("p.csv").dt, mc.read_series("p.csv").unit) == (0.02, "atm")
    np.savetxt("bare.dat", STRESS)
    assert "--dt" in command("viscosity bare.dat --volume 27000 -T 300", 1).err


def test_periodic_variables_of_plumed(command):
    """One narrow state that lies across the end of the range, and a distance."""
    rng = np.random.default_rng(0)
    phi, distance = (0.1 * rng.normal(size=1000)) % (2 * np.pi) - np.pi, 0.2 * rng.normal(size=1000)
    head = "#! FIELDS time phi d\n#! SET min_phi -pi\n#! SET max_phi pi"
    np.savetxt("COLVAR", np.column_stack([np.arange(1000), phi, distance]), header=head, comments="")
    command("acf COLVAR -subav -nonormalize -o c.csv")
    assert mc.read_series("c.csv").values[0, :, 0] == pytest.approx([0.01, 0.04], rel=0.15)
    command("cluster COLVAR -r 1.5 -o labels.csv")
    assert np.ptp(mc.read_series("labels.csv").values) == 0
    command("fca COLVAR -o modes.csv")
    assert np.sort(mc.read_series("modes.csv").values.var(axis=0).ravel()) == pytest.approx(
        [0.01, 0.04], rel=0.15
    )


@pytest.mark.parametrize(("encoding", "sign"), [("ascii", "+/-"), ("cp1252", "±"), ("cp437", "±")])
def test_any_console_encoding(command, monkeypatch, encoding, sign):
    Path("log.lammps").write_text(programs.lammps(STRESS))
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), encoding))
    assert main(["viscosity", "log.lammps"]) == 0
    with pytest.raises(SystemExit):
        main(["viscosity", "--help"])
    printed = console.buffer.getvalue().decode(encoding)
    assert printed.startswith("eta = ") and sign in printed and console.errors == "strict"
