import os
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import mdacorrel as mc
from mdacorrel import shear_viscosity

from ..relaxation.processes import DT, TEMPERATURE, VISCOSITY_PER_BAR2_PS, VOLUME, ornstein_uhlenbeck
from ..tables import programs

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
    mc.write_series(mc.read_series(path, dt=DT).rename(unit="bar"), tmp_path / "timed.csv")
    assert shear_viscosity(tmp_path / "timed.csv", **STATE) == pytest.approx(eta)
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


@pytest.fixture(scope="module")
def six(tensor):
    return tensor.reshape(-1, 9)[:, [0, 4, 8, 1, 2, 5]]


def lammps_log(path, commands, six, names=programs.TENSOR, head=programs.LAMMPS_HEAD):
    path.write_text(f"{head}{commands}\nrun 1\n{programs.thermo(six, names)}{programs.LOOP}")
    return path


@pytest.mark.parametrize(
    ("units", "fs", "angstrom", "bar"),
    [
        ("real", 1, 1, 1 / 1.01325),
        ("metal", 1e-3, 1, 1),
        ("si", 1e-15, 1e-10, 1e5),
        ("cgs", 1e-15, 1e-8, 1e6),
    ],
)
def test_a_lammps_log_needs_nothing_more(six, eta, tmp_path, units, fs, angstrom, bar):
    edge = VOLUME ** (1 / 3) * angstrom
    commands = f"units {units}\nCreated orthogonal box = (0 0 0) to ({edge} {edge} {edge})\n"
    commands += f"timestep {100 * DT * fs}\nfix 1 all langevin {TEMPERATURE} {TEMPERATURE} 100 1"
    path = lammps_log(tmp_path / "log.lammps", commands, six * bar)
    found = shear_viscosity(path, cutoff=3, strict=True)
    assert (found, found.unit) == (pytest.approx(eta.running[round(3 / DT)], rel=1e-6), "mPa s")
    mc.write_series(mc.read_series(path, columns=["Pxy", "Pxz", "Pyz"]), tmp_path / "copy.csv")
    assert shear_viscosity(tmp_path / "copy.csv", cutoff=3, strict=True) == pytest.approx(found)


def test_reduced_units_convert_nothing(six, tmp_path):
    commands = "units lj\ntimestep 0.002\nfix 1 all nvt temp 0.7 0.7 1"
    found = shear_viscosity(lammps_log(tmp_path / "log", commands, six), cutoff=3, strict=True)
    function = [np.mean(six[: len(six) - lag, 3:] * six[lag:, 3:]) for lag in range(151)]
    assert found == pytest.approx(30000 / 0.7 * cumulative_trapezoid(function, dx=0.02)[-1], rel=1e-6)
    assert (found.unit, found.running.time_unit) == ("ε τ/σ^3", "τ")
    assert shear_viscosity(
        six, units="lj", dt=0.02, volume=30000, temperature=0.7, cutoff=3
    ) == pytest.approx(found)


def test_what_a_log_leaves_open_is_not_guessed(six, tmp_path):
    for commands, message in [
        ("fix 2 all press/berendsen iso 1 1 100", "Give volume="),
        (f"fix 2 all nph iso 1 1 9\nrun 9\n{programs.thermo(six[:3])}{programs.LOOP}unfix 2", "Give volume="),
        ("boundary p p s", "Give volume="),
        ("unfix 1", "Give temperature="),
        ("fix 1 all nvt temp 250 300 100", "Give temperature="),
    ]:
        with pytest.raises(ValueError, match=message):
            shear_viscosity(lammps_log(tmp_path / "log", commands, six[:50]))
    with pytest.raises(ValueError, match="no pressure tensor"):
        shear_viscosity(lammps_log(tmp_path / "log", "", six[:50, :3], ["Xy", "Xz", "Yz"]))
    with pytest.raises(ValueError, match=r"v_pxy, which is pxy\*101325, is taken to be in atm"):
        path = lammps_log(tmp_path / "log", "variable pxy equal pxy*101325", six[:50, :1], ["v_pxy"])
        shear_viscosity(path, strict=True)


def test_each_column_is_in_its_own_unit(six, eta, tmp_path):
    pd = pytest.importorskip("pandas")
    columns = {
        "t (fs)": 1000 * DT * np.arange(len(six)),
        "T (K)": TEMPERATURE,
        "Volume (nm^3)": VOLUME / 1000,
    }
    columns |= {"Pres-XY (MPa)": six[:, 3] / 10, "Pres-XZ (kbar)": six[:, 4] / 1000, "Pres-YZ": six[:, 5]}
    frame = pd.DataFrame(columns)
    frame.to_csv(tmp_path / "a.csv")
    for source in (frame, tmp_path / "a.csv"):
        assert shear_viscosity(source, strict=True) == pytest.approx(eta)
    half = shear_viscosity(six[3000:], dt=DT, cutoff=3, **STATE)
    assert shear_viscosity(frame, begin=3000 * DT, cutoff=3) == pytest.approx(half)
    with pytest.warns(mc.CorrelWarning, match="stated to be in (MPa|kbar)"):
        shear_viscosity(frame, pressure_unit="bar")
    with pytest.raises(ValueError, match="Volume is without a unit"):
        shear_viscosity(
            frame.set_axis(["t (fs)", "Temp", "Volume", "pxy", "pxz", "pyz"], axis=1), pressure_unit="bar"
        )


def test_the_tensors_of_namd_charmm_ase_and_ipi(six, tmp_path):
    six, path = np.round(six[:600], 2), tmp_path / "output"
    options = {"cutoff": 0.2, "strict": True}
    energies = np.tile([0, 0, 0, TEMPERATURE, 0, VOLUME], (60, 1))
    tensors = programs.each(six[:, [0, 3, 4, 3, 1, 5, 4, 5, 2]], "PRESSURE: %d" + " %g" * 9 + "\n", 1)
    crystal = "      DYNA PIXX = %11.2f PIYY = %11.2f PIZZ = %11.2f\n"
    crystal += crystal.replace("XX", "XY").replace("YY", "XZ").replace("ZZ", "YZ")
    rows = np.hstack([np.tile([0, 0, 0, TEMPERATURE, 0, VOLUME], (600, 1)), six])
    for text, unit, told in [
        (programs.NAMD_HEAD + tensors + programs.namd_energies(energies), "bar", {}),
        (programs.CHARMM_HEAD + programs.each(rows, programs.CHARMM_STEP + crystal, 1, 0.002), "atm", {}),
        (programs.ase(six[:, [0, 1, 2, 5, 4, 3]]), "GPa", STATE),
        (programs.ipi(six), "MPa", STATE),
    ]:
        path.write_text(text)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mc.CorrelWarning)  # of so short a run
            right = shear_viscosity(six, dt=0.02, pressure_unit=unit, diagonal=True, **options, **STATE)
            assert shear_viscosity(path, diagonal=True, **options, **told) == pytest.approx(right)


def test_assumptions_reach_the_viscosity(six, tmp_path):
    (path := tmp_path / "printed").write_text(programs.fix_print(six))
    with pytest.warns(mc.CorrelWarning, match="in ps|in bar") as caught:
        assert len(shear_viscosity(path, **STATE).assumptions) == len(caught) == 2
