import os
import shutil
import subprocess

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import mdacorrel as mc
from mdacorrel import shear_viscosity

from ..relaxation.processes import DT, TEMPERATURE, VISCOSITY_PER_BAR2_PS, VOLUME, ornstein_uhlenbeck

STATE = {"volume": VOLUME, "temperature": TEMPERATURE}
NAMES = [f"Pres-{a}{b}" for a in "XYZ" for b in "XYZ"]
TRUTH = VISCOSITY_PER_BAR2_PS * 2 * 100**2 * 0.5


@pytest.fixture(scope="module")
def tensor():
    """Isotropic fluctuations about 500 bar."""
    half = 100 * ornstein_uhlenbeck(np.random.default_rng(0), 0.5, 6000, 3, 3)
    return half + half.transpose(0, 2, 1) + 500 * np.eye(3)


@pytest.fixture(scope="module")
def eta(tensor):
    return shear_viscosity(tensor, dt=DT, **STATE)


def test_running_integral_is_the_plain_sum(tensor, eta):
    shear = tensor[:, [0, 0, 1], [1, 2, 2]]
    function = [np.mean(shear[: len(shear) - lag] * shear[lag:]) for lag in range(50)]
    expected = VISCOSITY_PER_BAR2_PS * cumulative_trapezoid(function, dx=DT, initial=0)
    np.testing.assert_allclose(eta.running[:50], expected)
    assert eta.interval[0] < TRUTH < eta.interval[1] and "mPa s" in repr(eta)


def test_diagonal_stresses_have_the_same_correlation(tensor, eta):
    five = shear_viscosity(tensor, diagonal=True, dt=DT, **STATE)
    assert five.running[1] == pytest.approx(eta.running[1], rel=0.03)
    assert five.interval[0] < TRUTH < five.interval[1]


def test_every_layout_gives_the_same(tensor, eta):
    nine = tensor.reshape(-1, 9)
    lammps = mc.TimeSeries(
        nine[:, [5, 0, 1, 2]] / 1.01325, components=["pyz", "pxx", "pxy", "pxz"], unit="atm"
    )
    twist = 50 * np.sin(np.arange(len(tensor)))[:, None, None] * np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])
    for source in (
        nine,
        nine[:, [1, 2, 5]],
        nine[:, [0, 4, 8, 1, 2, 5]],
        mc.TimeSeries(tensor),
        tensor + twist,
        lammps,
    ):
        assert shear_viscosity(source, dt=DT, **STATE) == pytest.approx(eta)
    assert shear_viscosity(tensor / 10, pressure_unit="MPa", dt=DT, **STATE) == pytest.approx(eta)
    singles = [shear_viscosity(nine[:, column], cutoff=3, dt=DT, **STATE) for column in (1, 2, 5)]
    assert np.mean(singles) == pytest.approx(eta.running[30])


def test_xvg_gives_its_volume_and_temperature(tensor, eta, tmp_path):
    legends = [f'@ s{n} legend "{name}"' for n, name in enumerate(["Temperature", "Volume", *NAMES])]
    header = ['@ xaxis label "Time (ps)"', '@ yaxis label "(K), (nm^3), (bar)"', *legends]
    state = np.tile([TEMPERATURE, VOLUME / 1000], (len(tensor), 1))
    table = np.column_stack([DT * np.arange(len(tensor)), state, tensor.reshape(-1, 9)])
    np.savetxt(path := tmp_path / "energy.xvg", table, "%.6f", header="\n".join(header), comments="")
    assert shear_viscosity(path) == pytest.approx(eta)
    assert shear_viscosity(str(path), temperature=2 * TEMPERATURE) == pytest.approx(eta / 2)
    np.savetxt(path := tmp_path / "bare.dat", tensor.reshape(-1, 9), "%.6f")
    with pytest.warns(mc.CorrelWarning, match="taken to be in bar"):
        assert shear_viscosity(path, dt=DT, **STATE) == pytest.approx(eta)
    with pytest.raises(ValueError, match="no column of times"):
        shear_viscosity(path, **STATE)


def test_runs_are_pooled(tensor):
    runs, options = np.split(tensor, 4), {"cutoff": 3, "dt": DT, **STATE}
    pooled, each = shear_viscosity(runs, **options), [shear_viscosity(run, **options) for run in runs]
    assert pooled.error_source == "replicas"
    assert (pooled, pooled.stderr) == pytest.approx((np.mean(each), np.std(each, ddof=1) / 2))


def test_lasting_stress_and_a_volume_in_nm3_warn(tensor):
    with pytest.warns(mc.CorrelWarning, match="not decayed"):
        shear_viscosity(tensor + 200, dt=DT, **STATE)
    assert shear_viscosity(tensor + 200, subtract_mean=True, dt=DT, **STATE) == pytest.approx(TRUTH, rel=0.3)
    with pytest.warns(mc.CorrelWarning, match="nm\\^3"):
        shear_viscosity(tensor, dt=DT, volume=30, temperature=300)


def test_wrong_input(tensor):
    three = tensor[:, 0]
    for source, options, message in [
        (tensor, STATE, "dt="),
        (tensor, {"dt": DT, "temperature": 300}, "Give volume="),
        (tensor, {"dt": DT, "volume": VOLUME}, "Give temperature="),
        (three[:, :2], {"dt": DT, **STATE}, "no pressure tensor"),
        (three, {"dt": DT, "diagonal": True, **STATE}, "xx, yy and zz"),
        (mc.TimeSeries(three, components=NAMES[::4]), STATE, "no off-diagonal"),
        (mc.TimeSeries(three[:, 0], name="Pressure", unit="bar"), STATE, "no pressure tensor"),
        (mc.TimeSeries(three, components=["pxy", "pxz", "pyz"]), STATE, "pressure_unit="),
        (mc.TimeSeries(three, unit="kJ/mol"), STATE, "pressure_unit="),
        (mc.correlate(three), STATE, "tensor itself"),
    ]:
        with pytest.raises(ValueError, match=message):
            shear_viscosity(source, **options)


@pytest.mark.skipif(shutil.which("gmx") is None, reason="needs GROMACS")
@pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")  # the run is far too short to converge
def test_edr_matches_gmx_energy(tmp_path):
    pytest.importorskip("pyedr")

    def gmx(command):
        environment = {**os.environ, "OMP_NUM_THREADS": "1"}
        subprocess.run(
            ["gmx", *command.split()], cwd=tmp_path, env=environment, check=True, capture_output=True
        )

    gmx("solvate -cs spc216 -box 1.86206 -o start.gro")
    count = (tmp_path / "start.gro").read_text().count("OW")
    includes = '#include "oplsaa.ff/forcefield.itp"\n#include "oplsaa.ff/spce.itp"\n'
    (tmp_path / "topol.top").write_text(f"{includes}[ system ]\nwater\n[ molecules ]\nSOL {count}\n")
    settings = (
        "dt=0.001 nsteps=100 nstenergy=2 nstcalcenergy=2 rcoulomb=0.7 rvdw=0.7 "
        "gen-vel=yes gen-seed=1 ld-seed=1 tcoupl=v-rescale tc-grps=System tau-t=1 ref-t=300 "
        "pcoupl=c-rescale tau-p=5 ref-p=1 compressibility=4.5e-5"
    )
    (tmp_path / "md.mdp").write_text(settings.replace(" ", "\n") + "\n")
    gmx("grompp -f md.mdp -c start.gro -o md.tpr -maxwarn 3")
    gmx("mdrun -deffnm md -ntmpi 1")
    gmx("energy -f md.edr -vis")
    times, expected, _ = np.loadtxt(tmp_path / "visco.xvg", comments=("#", "@")).T
    running = shear_viscosity(tmp_path / "md.edr").running[1:]
    np.testing.assert_allclose(running.times, times)
    np.testing.assert_allclose(
        running, expected, atol=2e-5 * np.abs(expected).max()
    )  # six digits are printed
