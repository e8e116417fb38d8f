"""Thermal conductivity against LAMMPS' own integral and a closed form."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import constants
from scipy.signal import lfilter

import mdacorrel as mc

pytestmark = pytest.mark.filterwarnings("ignore:The run is shorter|.*not decayed:mdacorrel.CorrelWarning")

# The units of length, time and energy in SI, from LAMMPS' manual.
SYSTEMS = {
    "real": (1e-10, 1e-15, 4184 / constants.N_A),
    "metal": (1e-10, 1e-12, constants.e),
    "si": (1, 1, 1),
    "cgs": (1e-2, 1, 1e-7),
    "electron": (constants.value("Bohr radius"), 1e-15, constants.value("Hartree energy")),
    "micro": (1e-6, 1e-6, 1e-15),
    "nano": (1e-9, 1e-9, 1e-21),
}
STATE = {"dt": 0.02, "volume": 30000, "temperature": 90}


@pytest.fixture(scope="module")
def flux():
    """In W/m², with a correlation time of 0.2 ps."""
    memory, noise = np.exp(-0.1), np.random.default_rng(0).normal(size=(30000, 3))
    return 2e9 * lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)


def kappa(flux, **options):
    return mc.thermal_conductivity(flux, **STATE | {"cutoff": 2, "n_lags": 128} | options)


def test_an_exponential_flux(flux):
    found = mc.thermal_conductivity(flux, flux_unit="W/m^2", **STATE)
    truth = 30000e-30 * 4e18 * 0.2e-12 / (constants.k * 90**2)
    assert abs(found - truth) < 3 * found.stderr < 0.2 * truth
    assert found.to("mW/(cm K)") == pytest.approx(10 * found)
    pooled = mc.thermal_conductivity(np.split(flux, 10), flux_unit="W/m^2", **STATE)
    assert abs(pooled - truth) < 3 * pooled.stderr


@pytest.mark.parametrize("system", SYSTEMS)
def test_every_unit_system(flux, system):
    length, time, energy = SYSTEMS[system]
    expected = pytest.approx(kappa(flux, flux_unit="W/m^2"), rel=1e-8)
    assert kappa(flux * length**2 * time / energy, units=system, times_volume=False) == expected
    assert kappa(flux * 30000e-30 * time / (energy * length), units=system, times_volume=True) == expected


def test_columns_by_their_names_and_units(flux):
    each = [kappa(flux[:, at], flux_unit="W/m^2") for at in range(3)]
    table = pd.DataFrame(flux[:, ::-1] / 1e9, columns=[f"J{axis} (GW/m^2)" for axis in "zyx"])
    assert kappa(table, strict=True) == pytest.approx(np.mean(each))
    assert kappa(table, axes="x") == pytest.approx(each[0])
    assert kappa(flux * [1, 1, 0], flux_unit="W/m^2") == pytest.approx(np.mean(each[:2]))
    assert kappa(flux * 3e-26 / (100 * constants.e), flux_unit="eV Å/ps") == pytest.approx(np.mean(each))


def test_what_is_not_known_is_asked_for(flux):
    for options, message in (
        ({}, "units=, or flux_unit="),
        ({"flux_unit": "bar"}, "not known as a unit of heat flux"),
        ({"flux_unit": "W/m^2", "volume": None}, "volume="),
        ({"flux_unit": "W/m^2", "times_volume": True}, "Leave out"),
        ({"units": "metal", "strict": True}, "times_volume="),
    ):
        with pytest.raises(ValueError, match=message):
            kappa(flux, **options)
    with pytest.raises(ValueError, match="no heat flux"):
        kappa(pd.DataFrame(flux, columns=["Pxy", "Pxz", "Pyz"]), units="real")
    with pytest.raises(ValueError, match="no z component"):
        kappa(flux[:, :2], flux_unit="W/m^2", axes="z")
    with pytest.warns(mc.CorrelWarning, match="No material"):
        kappa(flux, units="si", times_volume=True)


SCRIPT = """units {system}
lattice fcc {lattice}
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 {mass}
pair_style lj/cut {cutoff}
pair_coeff 1 1 {pair}
velocity all create {hot} 1
timestep {timestep}
fix 1 all nve
compute ke all ke/atom
compute pe all pe/atom
compute stress all stress/atom NULL virial
compute q all heat/flux ke pe stress
variable V equal vol
variable Jx equal c_q[1]/vol
variable Jy equal c_q[2]/vol
variable Jz equal c_q[3]/${{V}}
variable Qx equal c_q[1]/v_V
fix a all ave/time 5 1 5 c_q[*] file scalars format " %.12g"
fix b all ave/time 5 1 5 c_q file vector mode vector format " %.12g"
fix c all ave/time 5 1 5 v_Jx v_Jy v_Jz file divided format " %.12g"
fix JJ all ave/correlate 5 20 1000 c_q[1] c_q[2] c_q[3] type auto ave running
thermo_style custom step temp c_q[1] c_q[2] c_q[3] v_Jx v_Jy v_Jz v_Qx
{modify}
thermo 5
run 1000
print "integral $((trap(f_JJ[3])+trap(f_JJ[4])+trap(f_JJ[5]))*5*dt/(3*vol)) $(vol)"
"""
REDUCED = {"lattice": 0.8, "mass": 1, "cutoff": 2.5, "pair": "1 1", "hot": 2, "timestep": 0.005}
ARGON = {"lattice": 5.78, "mass": 39.948, "cutoff": 8, "pair": "0.238 3.405", "hot": 180, "timestep": 4}
BOHRS = {"lattice": 10.9, "mass": 39.948, "cutoff": 15, "pair": "3.8e-4 6.43", "hot": 180, "timestep": 4}


@pytest.mark.skipif(not shutil.which("lmp"), reason="LAMMPS is not installed")
@pytest.mark.parametrize(
    ("system", "model", "modify"),
    [
        ("lj", REDUCED, ""),
        ("lj", REDUCED, "thermo_modify norm no"),
        ("real", ARGON, ""),
        ("electron", BOHRS, "thermo_modify flush no norm yes"),
    ],
)
def test_every_file_of_a_lammps_run_gives_its_own_integral(tmp_path, system, model, modify):
    script, log = SCRIPT.format(system=system, modify=modify, **model), tmp_path / "log.lammps"
    subprocess.run(["lmp"], input=script, cwd=tmp_path, text=True, check=True, capture_output=True)
    integral, volume = map(float, re.findall(r"\nintegral (.*)", log.read_text())[-1].split())
    temperature, step = mc.read_series(log, columns="Temp").values.mean(), model["timestep"]
    if system == "lj":
        expected, cutoff = integral / temperature**2, 95 * step
    else:
        length, time, energy = SYSTEMS[system]
        expected = integral * energy**2 / (length * time * constants.k * temperature**2)
        cutoff, volume = 95 * step * time * 1e12, volume * (length * 1e10) ** 3
    expected = pytest.approx(expected, rel=1e-5)

    found = mc.thermal_conductivity(log, cutoff=cutoff, strict=True)
    assert (found, found.unit) == (expected, "kB/(σ τ)" if system == "lj" else "W/(m K)")
    variables = ["Temp", "v_Jx", "v_Jy", "v_Jz"]
    assert mc.thermal_conductivity(log, cutoff=cutoff, columns=variables, strict=True) == expected
    told = {"units": system, "timestep": step, "volume": volume, "temperature": temperature, "cutoff": cutoff}
    for name in ("scalars", "vector"):
        with pytest.warns(mc.CorrelWarning, match="times the volume"):
            assert mc.thermal_conductivity(tmp_path / name, **told) == expected
    assert mc.thermal_conductivity(tmp_path / "divided", times_volume=False, strict=True, **told) == expected
    with pytest.raises(ValueError, match=r"c_q\[1\]/v_V.*times_volume="):
        mc.thermal_conductivity(log, columns=["Temp", "v_Qx"])
