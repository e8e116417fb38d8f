"""The logs and tables of simulation programs: miniatures of them, and what the installed programs write."""

import io
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc

from . import programs as p
from .programs import LAMMPS_HEAD, LOOP, SAMPLES, numbers, thermo

VALUES = numbers(12)


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, **options):
        (tmp_path / "output").write_bytes(text if isinstance(text, bytes) else text.encode())
        return mc.read_series(tmp_path / "output", **options)

    return saved_and_read


def last_six(series):
    return np.asarray(series.values[:, 0, -6:])


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("name", SAMPLES)
def test_clock_names_units_and_numbers(read, name, ending):
    sample = SAMPLES[name]
    series = read(sample.write(VALUES).replace("\n", ending), strict=True, **sample.told)
    assert_array_equal(last_six(series), VALUES)
    assert (series.dt, series.t0, series.time_unit) == (pytest.approx(0.02), 0, "ps")
    assert ",".join(series.components[-6:]) == sample.names
    assert ",".join(series.units[-6:]) == sample.units
    assert series.n_components == (10 if name == "ASE" else 6)


@pytest.mark.parametrize("name", [name for name, sample in SAMPLES.items() if sample.told])
def test_a_clock_that_the_file_lacks_is_said(read, name):
    text = SAMPLES[name].write(VALUES)
    with pytest.warns(mc.CorrelWarning, match="dt=") as caught:
        assert len(read(text).assumptions) == len(caught) == 1
    with pytest.raises(ValueError, match="strict=True"):
        read(text, strict=True)


@pytest.mark.parametrize("name", ["LAMMPS log with warnings", "NAMD log", "Amber mdout", "CHARMM", "Colvars"])
def test_files_of_many_blocks(read, name):
    values = numbers(4000)
    assert_array_equal(last_six(read(SAMPLES[name].write(values), **SAMPLES[name].told)), values)


@settings(max_examples=150)
@given(st.sampled_from([name for name in SAMPLES if name != "cpptraj .agr"]), st.floats(0.6, 1))
def test_a_running_job_gives_the_first_rows_or_says_why_not(tmp_path_factory, name, share):
    text, path = SAMPLES[name].write(VALUES), tmp_path_factory.getbasetemp() / "running"
    path.write_text(text[: int(share * len(text))])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            series = mc.read_series(path, **SAMPLES[name].told)
        except ValueError as error:
            assert name == "fix ave/correlate" and "whole block" in str(error)
            return
    sure = len(series) - any("may be only the start" in str(warning.message) for warning in caught)
    assert sure >= 3 and len(caught) <= 1
    assert_array_equal(last_six(series)[:sure], VALUES[:sure])


def runs(*parts):
    return LAMMPS_HEAD + "".join(f"{commands}\n{table}{LOOP}" for commands, table in parts)


def test_lammps_runs(read):
    text = runs(("run 50", thermo(VALUES[:6])), ("run 60", thermo(VALUES[5:], first=50)))
    assert_array_equal(read(text), VALUES[5:])
    assert (read(text).t0, read(text, run=-2).t0) == (0.1, 0)
    for both in ("all", [0, 1]):
        assert_array_equal(read(text, run=both), VALUES)
    assert_array_equal(read(text.replace("run 60\n", "").replace("run 50", "run 110 every 50 NULL")), VALUES)
    for changed, run, message in [
        (text, 2, "holds 2 runs"),
        (text, 1.0, "run must be"),
        (text.replace("run 60", "timestep 1\nrun 60"), "all", "different time steps"),
        (text.replace("Pxx", "Temp", 1), "all", "different columns"),
        (p.mden(VALUES), 1, "one run only"),
        (LAMMPS_HEAD + "ERROR: Unknown command: fux\n", None, "LAMMPS log.*Unknown command"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(changed, run=run)
    with pytest.warns(mc.CorrelWarning, match="longest is run=0"):
        assert len(read(runs(("run 990", thermo(numbers(100))), ("run 0", thermo(VALUES[:1]))))) == 1


def test_rows_off_the_beat_and_remarks_with_numbers(read):
    lines = thermo(VALUES[:, :3], ["Temp", "Press", "PotEng"], first=100).splitlines(keepends=True)
    lines[2:2] = ["        97   1 2 3\n"]
    lines[6:6] = [
        "SHAKE stats (type/ave/delta/count) on step 120\n",
        "     1   0.97 1e-06 400\n",
        "3 ions left\n",
    ]
    series = read(runs(("run 116", "".join(lines) + "       213   1 2 3\n")))
    assert_array_equal(series, VALUES[:, :3])
    assert series.t0 == 0.2
    del lines[10]
    with pytest.warns(mc.CorrelWarning, match="uneven"):
        read(runs(("run 116", "".join(lines))))


@pytest.mark.parametrize(
    ("commands", "after", "dt", "time_unit", "unit"),
    [
        ("units metal", "", 0.01, "ps", "bar"),
        ("units lj\ntimestep 0.002 # small", "", 0.02, "τ", "ε/σ^3"),
        ("units nano\ntimestep 1e-5", "", 0.1, "ps", "ag/(nm ns^2)"),
        ("clear", "Performance: 43200.000 tau/day, 100.000 timesteps/s\n", 0.05, "τ", "ε/σ^3"),
        (
            "read_restart a",
            "Performance: 4.320 ns/day, 5.556 hours/ns, 100.000 timesteps/s\n",
            0.005,
            "ps",
            "atm",
        ),
    ],
)
def test_lammps_units_and_time_step(read, commands, after, dt, time_unit, unit):
    series = read(runs((f"{commands}\nrun 90", thermo(VALUES))) + after, strict=True)
    assert (series.dt, series.time_unit, series.unit) == (pytest.approx(dt), time_unit, unit)


def test_a_running_lammps_log_without_its_banner(read):
    assert read("units real\ntimestep 2\nrun 90\n" + thermo(VALUES).removeprefix(p.MEMORY)).dt == 0.02


def test_rows_of_another_pace_are_not_dropped(read):
    rows = "".join(f"{step} 1.5\n" for step in [0, 1, 2, *range(10, 100, 10)])
    with pytest.warns(mc.CorrelWarning, match="uneven"):
        assert len(read(runs(("run 90", "Step Temp\n" + rows)))) == 12


def test_lammps_user_columns_and_contradictions(read):
    commands = "compute p all pressure thermo_temp\nvariable t equal temp\nvariable x equal 2*pxy\n"
    commands += "thermo_style custom step c_p[4] v_t v_x pxy cpu elapsed\nrun 90"
    text = runs((commands, thermo(VALUES, ["c_p[4]", "v_t", "v_x", "Shear", "CPU", "Elapsed"])))
    assert read(text).units == ("atm", "K", "", "atm")
    with pytest.warns(mc.CorrelWarning, match="states a time step of 2 fs"):
        assert read(text, timestep=1).dt == 0.01
    with pytest.warns(mc.CorrelWarning, match="states units real"):
        assert read(text, units="metal").units[0] == "bar"
    with pytest.warns(mc.CorrelWarning, match="LAMMPS' default, 1 fs"):
        read(runs(("read_restart a\nrun 90", thermo(VALUES))))
    assert read(runs(("minimize 0 0 9 9", thermo(VALUES)))).time_unit == "iterations"


def test_times_get_their_digits_from_the_steps(read):
    times = 1e9 + 20 * np.arange(12.0) + 40
    log = runs(("run 90", thermo(np.column_stack([times, VALUES[:, 0]]), ["Time", "Temp"])))
    assert read(log).dt == 0.02
    amber = p.AMBER_HEAD.replace("0.00200", "0.00005") + p.each(VALUES, p.AMBER_STEP, 1, 0.00005)
    assert read(amber).dt == pytest.approx(0.0005)


def test_ave_correlate_blocks(read):
    first, second = p.ave_correlate(VALUES), p.ave_correlate(2 * VALUES).split("\n", 3)[3]
    options = {"units": "real", "timestep": 2}
    assert_array_equal(read(first + second, **options), 2 * VALUES)
    assert_array_equal(read(first + second, run=0, **options), VALUES)
    assert read(first, **options).time_name == "lag"
    assert len(read(first.replace("12 110 1 ", "12 110 0 "), **options)) == 11
    with pytest.warns(mc.CorrelWarning, match="last block is cut"):
        assert_array_equal(read(first + second[:-30], **options), VALUES)
    long = "# Time-correlated data for fix 1\n# Time v_a*v_a\n"
    long += "# Timestep: 10\n0 5\n2 4\n# Timestep: 20\n0 3\n2 2\n4 1\n"
    assert (read(long, units="real").dt, np.asarray(read(long, units="real")).tolist()) == (0.002, [3, 2, 1])


def test_namd_minimisation_and_pressure_tensor(read):
    tensor = np.hstack([VALUES, VALUES[:, :3]])
    head = f"{p.NAMD_HEAD}TCL: Minimizing for 20 steps\n{p.namd_energies(numbers(3))}"
    head += "TCL: Running for 110 steps\n"
    energies = p.namd_energies(VALUES, 20)
    lines = p.each(tensor, "PRESSURE: %d" + " %g" * 9 + "\n", 1, first=20)
    series = read(head + lines + energies)
    assert (series.t0, series.components[6:9]) == (0.04, ("Pxx", "Pxy", "Pxz"))
    assert_array_equal(series, np.hstack([VALUES, tensor]))
    assert read(head + energies, run=0).time_unit == "iterations"
    finer = head + lines + "".join(energies.splitlines(keepends=True)[:3])
    assert_array_equal(read(finer, columns=["Pxy", "Pzz"]), tensor[:, [1, 8]])
    assert_array_equal(read(finer, dataset=1), tensor)
    assert read(finer, run=-1).shape == (1, 6)


def test_amber_averages_regions_and_asterisks(read):
    steps = [p.each(VALUES[at : at + 1], p.AMBER_STEP, 1, 0.002, first=10 * at) for at in range(12)]
    average = "\n      A V E R A G E S   O V E R  5 S T E P S\n" + p.AMBER_STEP % (40, 0.08, *np.ones(6))
    assert_array_equal(read(p.AMBER_HEAD + "".join([*steps[:5], average, *steps[5:]])), VALUES)
    regions = "".join(f"| TI region  1\n{step}| TI region  2\n{step.replace('.', '1.', 3)}" for step in steps)
    with pytest.warns(mc.CorrelWarning, match="two TI regions"):
        assert_array_equal(read(p.AMBER_HEAD + regions), VALUES)
    text = p.mdout(VALUES).replace(f"{VALUES[2, 2]:14.4f}", "*" * 14)
    with pytest.raises(ValueError, match=r"line 19: Etot .* too wide"):
        read(text)
    assert_array_equal(read(text, columns="TEMP"), VALUES[:, 0])
    extra = p.mdout(VALUES).replace(" Ewald", " EAMBER (non-restraint)  =   1.0\n Ewald", 1)
    assert_array_equal(read(extra), VALUES)
    with pytest.raises(ValueError, match="only some of its steps"):
        read(extra, columns="EAMBER (non-restraint)")


def test_charmm_fields_that_touch_and_runs(read):
    wide = VALUES.copy()
    wide[:, 2:4] = -123456.5, 1234567.25
    assert_array_equal(read(p.charmm(VALUES) + p.charmm(wide)), wide)
    assert_array_equal(read(p.charmm(VALUES) + p.charmm(wide).replace("CHARMM>", ""), run=0), VALUES)


@pytest.mark.parametrize("separator", ["\t", " ", ";", " | ", "::"])
def test_openmm_separators(read, separator):
    assert_array_equal(read(p.openmm(VALUES, separator)), VALUES)


def test_openmm_through_pandas_and_colours_of_a_terminal(read):
    frame = pytest.importorskip("pandas").read_csv(io.StringIO(p.openmm(VALUES)))
    for series in (
        mc.as_series(frame),
        read(frame.to_csv()),
        read(p.namd(VALUES).replace("\n", "\x1b[0m\n")),
    ):
        assert_array_equal(series, VALUES)
        assert series.dt == pytest.approx(0.02)


def test_colvars_restart_and_new_columns(read):
    rows = p.colvars(VALUES).splitlines(keepends=True)
    assert_array_equal(read("".join([*rows[:7], rows[0], *rows[6:]]), dt=1), VALUES)
    more = "# step         a\n         120   1.5\n         130   2.5\n         140   0.5\n"
    assert np.asarray(read("".join(rows) + more, dt=1, run=1)).tolist() == [1.5, 2.5, 0.5]


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n1\n", "a LAMMPS dump"),
        ("2\nwater\nO 0.0 0.0 0.0\nH 1.0 0.0 0.0\n", "an XYZ trajectory"),
        ("ATOM      1  N   ALA A   1      11.104   6.134  -6.504  1.00  0.00\n", "a PDB structure"),
        (" vasp.6.3.0 20Jan22\n POSCAR found\n", "VASP's OUTCAR"),
        ("# Chunk-averaged data for fix 1 and group all\n0 2 10\n1 0.5 5\n", "a profile"),
        (b"T\0\0\0CORD" + bytes(90), "a DCD trajectory"),
        (b"\xfd7zXZ\0" + bytes(9), "an archive"),
        (p.AMBER_HEAD + "   NSTEP       ENERGY\n      1      -1.0E+03\n", "Amber's mdout.*minimisation"),
        (" CHARMM>    energy\nENER>        0   -1.00000\n", "CHARMM's output"),
        (p.NAMD_HEAD + "FATAL ERROR: no atoms\n", "a NAMD log"),
        (
            "".join(f"{'word ' * (k % 11)}cycle {k} energy {k}.5 {k}.25\n" for k in range(60)),
            "a log or other text",
        ),
        ("".join(" ".join(["7"] * (2 + k % 12)) + "\n" for k in range(40)), "a list whose rows differ"),
    ],
)
def test_other_files_get_one_message_that_says_what_they_are(read, content, kind):
    with pytest.raises(ValueError, match=f"seems to be {kind}") as caught:
        read(content)
    assert "Mend" not in str(caught.value)


ARGON = """units real
lattice fcc 5.78
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 39.948
pair_style lj/cut 8.0
pair_coeff 1 1 0.238 3.405
velocity all create 180 1
timestep 4
fix 1 all npt temp 94 94 200 iso 1 1 2000
run 200
unfix 1
fix 1 all nvt temp 94 94 200
reset_timestep 0
variable pxy equal pxy
variable volume equal vol
fix a all ave/time 1 1 5 c_thermo_press[*] file scalars format " %.12g"
fix b all ave/time 1 1 5 c_thermo_press file vector mode vector format " %.12g"
fix c all ave/correlate 5 20 1000 v_pxy file correlation
fix d all print 5 "$(step) $(pxy) $(pxz) $(pyz)" file printed screen no
fix e all print 100 "volume ${volume}"
thermo_style custom step temp pxy pxz pyz
thermo 5
run 1003
"""


@pytest.mark.skipif(not shutil.which("lmp"), reason="LAMMPS is not installed")
@pytest.mark.filterwarnings("ignore:The run is shorter|.*not decayed:mdacorrel.CorrelWarning")
def test_every_file_of_one_lammps_run_gives_its_correlation_and_one_viscosity(tmp_path):
    subprocess.run(["lmp"], input=ARGON, cwd=tmp_path, text=True, check=True, capture_output=True)
    log = mc.read_series(tmp_path / "log.lammps", strict=True)
    theirs = mc.read_series(tmp_path / "correlation", **p.REAL | {"timestep": 4})
    ours = mc.correlate(mc.read_series(tmp_path / "log.lammps", columns="Pxy"), n_lags=20, normalize=False)
    assert (len(log), log.dt, theirs.dt) == (201, 0.02, 0.02)
    assert_allclose(ours, theirs, rtol=1e-4, atol=1e-2)
    volume = float((tmp_path / "log.lammps").read_text().rsplit("\nvolume ", 1)[1].split()[0])
    told = {"units": "real", "timestep": 4, "volume": volume, "temperature": np.mean(log.values[:, 0, 0])}
    eta = mc.shear_viscosity(tmp_path / "log.lammps", cutoff=0.4, strict=True)
    for name in ("scalars", "vector", "printed"):
        assert mc.shear_viscosity(tmp_path / name, cutoff=0.4, strict=True, **told) == pytest.approx(
            eta, rel=1e-5
        )


def test_openmms_own_reporter(tmp_path):
    openmm, app = pytest.importorskip("openmm"), pytest.importorskip("openmm.app")
    system = openmm.System()
    system.addParticle(40)
    integrator = openmm.LangevinMiddleIntegrator(300, 1, 0.002)
    simulation = app.Simulation(
        app.Topology(), system, integrator, openmm.Platform.getPlatformByName("Reference")
    )
    simulation.context.setPositions([(0, 0, 0)])
    wanted = [
        "step",
        "time",
        "kineticEnergy",
        "temperature",
        "volume",
        "progress",
        "remainingTime",
        "speed",
        "elapsedTime",
    ]
    with (tmp_path / "state.csv").open("w") as file:
        simulation.reporters.append(
            app.StateDataReporter(file, 10, totalSteps=100, **dict.fromkeys(wanted, True))
        )
        simulation.step(100)
    series = mc.read_series(tmp_path / "state.csv", strict=True)
    assert (series.components, series.dt) == (
        ("Kinetic Energy", "Temperature", "Box Volume"),
        pytest.approx(0.02),
    )
    energy = simulation.context.getState(getEnergy=True).getKineticEnergy()
    assert series[-1, 0] == energy.value_in_unit(energy.unit)


@pytest.mark.parametrize(
    ("write", "start"), [(p.mdout, " NSTEP ="), (p.charmm, "DYNA DYN:"), (p.namd, "ETITLE:")]
)
def test_a_log_without_its_head(read, write, start):
    text = write(VALUES)
    assert_array_equal(last_six(read(text[text.index("\n" + start) + 1 :], dt=1)), VALUES)


@pytest.mark.parametrize("write", [p.ave_time_vector, p.ave_correlate])
def test_a_fix_with_a_title_of_its_own(read, write):
    assert_array_equal(last_six(read("# stress\n" + write(VALUES).partition("\n")[2], dt=1)), VALUES)


def test_fix_print_repeats_the_first_step_of_a_run(read):
    lines = p.fix_print(VALUES).splitlines(keepends=True)
    assert_array_equal(last_six(read("".join(lines[:6] + lines[5:]), dt=1)), VALUES)


def test_sums_and_tensors_are_named_so(read):
    legends = "".join(f'@ s{at} legend "{name}"\n' for at, name in enumerate(["Bond", "Angle", "Sum"]))
    assert read(legends + "0 1.5\n1 2.5\n", dt=1).name == "Sum"
    heading = "#Frame" + "rg[Tensor]".rjust(26) + "\n"
    series = read(heading + "       1 1.5 2.5 3.5 4.5 5.5 6.5\n", dt=1)
    assert series.components[3] == "rg[Tensor] xy"
