"""The commands for heat conduction and for the correction of D give what the library gives."""

import json
from pathlib import Path

import MDAnalysis as mda
import pytest

import mdacorrel as mc
from mdacorrel.analysis import MSD

pytestmark = pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")


def test_thermal(command):
    table = Path("in.csv").read_text().replace("a,b,c", "Jx,Jy,Jz")
    Path("flux.csv").write_text(table)
    line = "thermal flux.csv --units metal --volume 9000 -T 80"
    for word, meaning in (("yes", True), ("no", False)):
        expected = mc.thermal_conductivity(
            "flux.csv", units="metal", volume=9000, temperature=80, times_volume=meaning, axes="xy"
        )
        assert str(expected) in command(f"{line} --times-volume {word} --axes xy --plot").out
    assert mc.read_series("thermal.xvg")[5] == pytest.approx(expected.running[5], rel=1e-5)
    assert Path("thermal.png").exists()
    assert "--times-volume" in command(f"{line} --strict", 1).err


def test_msd_corrects_for_the_box(command, water_files):
    u = mda.Universe(water_files / "water.pqr", water_files / "water.trr")
    plain = mc.einstein_diffusion(MSD(u.atoms[::3], axes="z").run())
    expected = mc.yeh_hummer(plain, viscosity=(0.7, 0.1), temperature=300, box=u.dimensions, axes="z")
    line = "msd WATER -g 'name OW' -type z --viscosity 0.7 0.1"
    assert str(expected) in command(f"{line} -T 300").out
    assert "D∞" in str(json.loads(command(f"{line} -T 300 --json").out))
    assert "--temperature" in command(line, 1).err
