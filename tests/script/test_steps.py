"""Which frames TRAJectory takes, and at what times."""

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel import CorrelWarning
from mdacorrel.analysis import Collection
from mdacorrel.script import ScriptError

from .. import systems
from .conftest import write_dcd


def stamped(steps):
    """Frames of one atom, whose x is the step."""
    return np.array(steps, dtype=float)[:, None, None] * [1, 0, 0]


def dcd(first, last, interval=100, name=None, **header):
    steps = range(first, last + 1, interval)
    return write_dcd(name or f"{first}.dcd", stamped(steps), first=first, interval=interval, **header)


def other(name, steps, *, with_steps=True):
    u = systems.particles(stamped(steps))
    with mda.Writer(name, 1) as writer:
        for frame, step in enumerate(steps):
            ts = u.trajectory[frame]
            ts.time, ts.data["step"] = 5 + 0.002 * step, step * with_steps
            ts.frame = ts.data["step"]  # which older XTC writers take for the step
            writer.write(u.atoms)
    return name


@pytest.fixture
def read(run):
    def read(files, options="", **more):
        script = f"correl\nenter x atom x bynu 1\nenter t time\ntraj firstu 1 nunit {len(files)} {options}"
        result = run(
            script, topology=systems.particles(stamped([0])), units=dict(enumerate(files, 1)), **more
        )
        assert_allclose(result.series["t"], result.series["x"].times)
        read.notes = result.notes
        return result.series["x"]

    return read


@pytest.mark.parametrize(
    ("options", "manual", "program"),
    [
        ("", range(3100, 5001, 100), None),
        ("begin 0 stop 0 skip 50", range(3100, 5001, 100), None),
        ("skip 500", range(3500, 5001, 500), None),
        ("skip 150", range(3300, 5001, 300), None),
        ("begin 3250 stop 4250", range(3300, 4201, 100), None),
        ("begin 3100 skip 500", range(3500, 5001, 500), range(3100, 5001, 500)),
    ],
)
def test_steps(read, options, manual, program):
    files = [dcd(3100, 4000), dcd(4100, 5000)]
    series = read(files, options)
    assert_array_equal(series, manual)
    assert_allclose(series.times, 0.002 * np.array(manual))
    assert ("other steps" in read.notes[0]) == (program is not None)
    series = read(files, options, like_charmm=True)
    assert_array_equal(series, program or manual)
    assert series.t0 == series.dt
    assert not read.notes


def test_no_note_where_the_flag_changes_nothing(read):
    read([dcd(100, 500)])
    assert not read.notes


def test_steps_that_are_never_multiples_of_skip(read):
    assert_array_equal(read([dcd(50, 550)], "begin 50 skip 200"), [50, 250, 450])


def test_files_must_follow_each_other(read):
    first, second, third = dcd(100, 300), dcd(400, 600), dcd(700, 900)
    for files in ([first, third], [second, first]):
        with pytest.raises(ScriptError, match="NOCHeck"):
            read(files)
    series = read([first, third], "nocheck")
    assert_array_equal(series, [100, 200, 300, 700, 800, 900])
    assert series.dt == pytest.approx(0.2)
    with pytest.raises(ScriptError, match="time step"):
        read([first, dcd(400, 600, delta=0.001)])
    with pytest.raises(ScriptError, match="Step 450 follows step 400"):
        read([first, dcd(400, 600, 50)])
    assert_array_equal(read([dcd(100, 400), dcd(600, 800, 200)], "skip 200"), [200, 400, 600, 800])


def test_restarts(read):
    with pytest.warns(CorrelWarning, match="repeated"):
        assert_array_equal(read([dcd(100, 300), dcd(300, 500)]), range(100, 501, 100))
    again = write_dcd("again.dcd", stamped([400, 500, 600]), first=100, interval=100)
    with pytest.warns(CorrelWarning, match="starts again"):
        assert_array_equal(read([dcd(100, 300), again], "skip 200"), [200, 400, 600])


def test_a_cut_file(read, run):
    cut = dcd(100, 2500, claimed=30)
    with pytest.warns(CorrelWarning, match="counts 30 frames, and it holds 25"):
        assert len(read([cut])) == 25
    found = run.quietly("traj query unit 1", units={1: cut}).substitutions
    assert [found[key] for key in ("NFILE", "START", "SKIP", "NSTEP", "DELTA")] == [25, 100, 100, 2500, 0.002]


def test_limits_beyond_the_data(read):
    with pytest.warns(CorrelWarning, match="steps 300 to 500"):
        assert len(read([dcd(300, 500)], "begin 1 stop 9000")) == 3
    with pytest.raises(ScriptError, match="count dynamics steps"):
        read([dcd(300, 500)], "stop 3")


def test_the_time_step_can_be_overridden(read):
    assert read([dcd(100, 300)], "tset 0.004").dt == pytest.approx(0.4)
    assert read([dcd(100, 300, delta=0.001 * 0.0488882129)], "rpico").dt == pytest.approx(0.1)


@pytest.mark.parametrize("suffix", ["xtc", "trr"])
def test_gromacs_files_have_steps_too(read, suffix):
    files = [other(f"a.{suffix}", range(0, 501, 50)), other(f"b.{suffix}", range(500, 1001, 50))]
    with pytest.warns(CorrelWarning, match="repeated"):
        series = read(files, "begin 200 skip 100")
    assert_allclose(series, range(200, 1001, 100), atol=0.01)
    assert_allclose(series.times, 5 + 0.002 * np.arange(200, 1001, 100))
    with pytest.raises(ScriptError, match="Step 200 follows step 100"):
        read([other(f"gap.{suffix}", [0, 50, 100, 200, 250])])


def test_a_format_without_steps_counts_frames(read):
    files = [other("a.ncdf", range(50, 501, 50)), other("b.ncdf", range(550, 1001, 50))]
    series = read(files)
    assert_allclose(series.times, 5 + 0.002 * np.asarray(series))
    with pytest.warns(CorrelWarning, match="count its frames"):
        assert_allclose(read(files, "begin 5 skip 5"), [250, 500, 750, 1000])
    with pytest.raises(ScriptError, match="follows"):
        read([other("gap.ncdf", [50, 100, 150, 200, 300, 350])])


def test_the_wrong_kind_of_file(read, run):
    with pytest.raises(ScriptError, match="holds coordinates"):
        read([dcd(100, 300)], "velocity")
    with pytest.raises(ScriptError, match="Add VELOcity"):
        read([dcd(100, 300, kind=b"VELD")])
    with pytest.raises(ScriptError, match="has no velocities"):
        read([other("a.xtc", [0, 1])], "velocity")
    with pytest.raises(ScriptError, match="has 1 atoms and the structure 73"):
        run("correl\nenter t time\ntraj firstu 1", units={1: dcd(100, 300)})


def test_one_pass_fills_the_empty_series_alone(run, monkeypatch, xyz):
    sizes, original = [], Collection.run
    monkeypatch.setattr(
        Collection, "run", lambda self, **options: sizes.append(len(self)) or original(self, **options)
    )
    script = """correl
        enter a atom xyz bynu 1
        enter b dihe bynu 1 2 3 4
        enter c dupl a
        traj firstu 51 stop 100
        edit c index 2 total 0
        traj firstu 51 begin 110 stop 200"""
    series = run(script).series
    assert sizes == [2, 1]
    assert_allclose(series["a"], xyz[:10, 0])
    assert_allclose(series["c"], np.column_stack([xyz[:10, 0, 0], xyz[10:20, 0, 1], xyz[:10, 0, 2]]))
