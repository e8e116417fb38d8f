"""What is read of a table's clock and columns, what is assumed, and what comes back from a written file."""

import gzip
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import mdacorrel as mc
from mdacorrel.tables import _source

X = [1.5, 0.25, 2.75, 0.5, 3.25, 1.0]


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, name="table.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return mc.read_series(tmp_path / name, **options)

    return saved_and_read


def table(head, form):
    """Six rows, where {n} is the row's number, {s} its step and {x} its value."""
    return head + "\n" + "".join(form.format(n=n, s=50 * n, t=n / 2, x=x) + "\n" for n, x in enumerate(X))


@pytest.mark.parametrize(
    ("head", "form", "said", "dt", "told", "right"),
    [
        ("Time,x", "{t},{x}", "'Time' is taken as the time in ps", 0.5, {"time_unit": "ns"}, 500),
        ("Time,x", "{s},{x}", "time_unit=", 50, {"units": "real"}, 0.05),
        ("x,Step", "{x},{s}", "counts steps", 50, {"units": "metal", "timestep": 0.002}, 0.1),
        ("Step,Time,x", "{s},{t},{x}", "'Time'", 0.5, {"timestep": 2, "time_unit": "fs"}, 0.1),
        ("Step,v_time,x", "{s},{t},{x}", "counts steps", 50, {"dt": 3}, 3),
        ("", "{s} {x}", "If it counts steps", 50, {"units": "real", "timestep": 2}, 0.1),
        (",Frame,x", "{n},{n},{x}", "numbers the frames", 1, {"dt": 3}, 3),
        ("ETITLE: TS x", "ENERGY: {s} {x}", "'TS' counts steps", 50, {"dt": 3}, 3),
        ("x", "{x}", "there are no times", 1, {"dt": 3}, 3),
        ("Elapsed Time (s),x", "{t},{x}", "there are no times", 1, {"dt": 3}, 3),
        ("Time,x", "12:00:0{n},{x}", "there are no times", 1, {"dt": 3}, 3),
        (",0", "{n},{x}", "dt=", 1, {"dt": 3}, 3),
    ],
)
def test_a_clock_is_said_until_it_is_given(read, head, form, said, dt, told, right):
    with pytest.warns(mc.CorrelWarning, match=said) as caught:
        series = read(table(head, form))
    assert (series.dt, np.asarray(series).tolist(), len(series.assumptions), len(caught)) == (dt, X, 1, 1)
    with pytest.raises(ValueError, match="strict=True"):
        read(table(head, form), strict=True)
    series = read(table(head, form), strict=True, **told)
    assert (series.dt, np.asarray(series).tolist(), series.assumptions) == (right, X, ())


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("ns,x", "{t},{x}"),
        (",Frame,ns,x", "{n},{n},{t},{x}"),
        ("x,Time (ns),Step Nr.,CPU", "{x},{t},{s},{t}"),
        ("Frame #,ns,x,Iteration,ns/day", "{n},{t},{x},{s},{x}"),
        ("id,Runtime (s),Time (ns),x,Time (ps)", "{n},{t},{t},{x},{s}"),
        ('"Time (ns)" "x"', '"{n}" {t} {x}'),
        ("run,i,t [ns],x,Wall time (s),when", "a,{n},{t},{x},{t},2024-01-0{n} 10:00"),
    ],
)
def test_counters_labels_and_wall_clocks_are_no_values(read, head, form):
    series = read(table(head, form), strict=True)
    assert (series.dt, series.name, np.asarray(series).tolist()) == (500, "x", X)


def test_values_with_a_counters_name_stay(read):
    text = "t (ps),n,index\n0,4,3\n1,2,1\n2,5,0\n3,1,2\n"
    assert read(text).components == ("n", "index")
    assert read(table("t (ps),Step,x", "{t},{s},{x}"), columns="step")[1] == 50


def test_numbered_headings_of_pandas(read):
    assert read(table("0,1,2", "{x},{x},{x}"), dt=1).shape == (6, 3)
    assert read("0,1,2\n1,5,7\n2,6,4\n", dt=1).shape == (3, 2)
    assert read(table("0,1", "{x},{x}"), dt=1).shape == (6, 2)
    assert np.asarray(read("0,1\n0.5,0.75\n1.0,0.25\n", dt=1)).tolist() == [1, 0.75, 0.25]
    with pytest.warns(mc.CorrelWarning, match="skip_rows=1"):
        read(table("0", "{x}"), dt=1)


def test_a_named_time_beats_a_first_column_in_seconds(read):
    series = read(table("Exposure (s),Time (ns),x", "{s},{t},{x}"))
    assert (series.dt, series.components) == (500, ("Exposure", "x"))


def test_a_time_step_without_its_unit(read):
    text = table("Step,x", "{s},{x}")
    with pytest.warns(mc.CorrelWarning, match="0.002 is taken to be in ps"):
        assert read(text, timestep=0.002).dt == 0.1
    with pytest.warns(mc.CorrelWarning, match="0.002 fs is unusual"):
        read(text, timestep=0.002, time_unit="fs")
    with pytest.warns(mc.CorrelWarning, match="each is taken as 1 fs"):
        assert read(text, time_unit="fs").dt == 0.05
    reduced = read(text, units="lj", timestep=0.005)
    assert (reduced.dt, reduced.time_unit) == (0.25, "τ")


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(20, 40)), min_size=1, max_size=3), st.booleans())
def test_later_rows_replace_those_that_a_restart_repeats(tmp_path_factory, restarts, with_dt):
    rows, end = [(step, 0) for step in range(30)], 30
    for part, (back, length) in enumerate(restarts, 1):
        rows += [(step, part) for step in range(end - back - 1, end - back + length)]
        end += length - back
    path = tmp_path_factory.getbasetemp() / "restarted.colvar"
    path.write_text("#! FIELDS time part\n" + "".join(f"{0.1 * step:.6f} {part}\n" for step, part in rows))
    with pytest.warns(mc.CorrelWarning, match="later rows replace"):
        series = mc.read_series(path, dt=0.1 if with_dt else None)
    assert (np.asarray(series).tolist(), series.dt) == (list(dict(rows).values()), 0.1)


def test_parts_that_each_start_at_zero_lose_nothing(read):
    text = "t (ps),x\n" + "".join(f"{n % 20},{n}.5\n" for n in range(40))
    with pytest.warns(mc.CorrelWarning, match="goes from 19 to 0"):
        assert len(read(text)) == 40
    assert len(read(text, dt=1)) == 40


@pytest.mark.parametrize(
    "name", ["a.csv", "a.tsv", "a.dat", "a.xvg", "a.colvar", "a.npz", "a.card", "a.file"]
)
def test_assumptions_come_back_from_files(read, tmp_path, name):
    with pytest.warns(mc.CorrelWarning):
        series = read(table("TimeStep,x", "{s},{x}"), "a table with a rather long name, for a title.csv")
    mc.write_series(mc.correlate(series), tmp_path / name)
    assert mc.read_series(tmp_path / name).assumptions == series.assumptions != ()


@pytest.mark.parametrize("name", ["a.csv", "a.dat", "a.xvg", "a.colvar", "a.npz"])
def test_each_column_keeps_its_unit_and_period(tmp_path, name):
    units, periods = ("atm", "deg", "", "rad"), (None, 360, 2.5, None)
    series = mc.TimeSeries(np.ones((3, 4)), components=list("abcd"), units=units, periods=periods)
    mc.write_series(series, tmp_path / name)
    for options in ({}, {"n_components": 1}, {"n_components": 2}):
        read = mc.read_series(tmp_path / name, **options)
        assert (read.units, read.periods) == (units, periods)
    some = mc.read_series(tmp_path / name, columns=["d", "c"])
    assert (some.units, some.periods) == (("rad", ""), (None, 2.5))
    if name == "a.csv":
        assert "time (ps),a (atm),b (deg),c,d (rad)\n" in (tmp_path / name).read_text()


def test_plumeds_ranges(read, tmp_path):
    ranges = {"a": ("-pi", "pi"), "b": ("0", "2*pi"), "c": ("0", "3.5")}
    lines = [
        f"#! SET {end}_{name} {x}"
        for name in ranges
        for end, x in zip(("min", "max"), ranges[name], strict=True)
    ]
    series = read("\n".join(["#! FIELDS time a b c d", *lines, "0 -3 6 3 1", "1 3 1 1 2", ""]), "COLVAR")
    assert series.periods == (2 * np.pi, 2 * np.pi, 3.5, None)
    mc.write_series(series, tmp_path / "copy.colvar")
    assert (tmp_path / "copy.colvar").read_text().splitlines()[1:7] == lines


def test_a_unit_in_a_legend_beats_that_of_the_axis(read):
    head = (
        '@ xaxis label "Time (ps)"\n@ yaxis label "(nm)"\n@ s0 legend "E (kJ/mol)"\n@ s1 legend "LJ (SR)"\n'
    )
    series = read(head + "0 1 2\n1 3 4\n", "a.xvg")
    assert (series.components, series.units) == (("E", "LJ (SR)"), ("kJ/mol", "nm"))


def test_numbers_in_a_column_of_text_are_noticed(read):
    text = "t (ps),x,y\n" + "".join(f"{n},1.5,{'none' if n < 30000 else 2.5}\n" for n in range(30010))
    with pytest.raises(ValueError, match=r"line 2: .*'none'"):
        read(text)


def test_pandas_objects_are_read_by_names_and_index():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"Step": 50 * np.arange(6), "Time (ns)": np.arange(6) / 2, "d (nm)": X})
    durations = pd.Series(X, pd.to_timedelta(np.arange(6), unit="ns"), name="d (nm)")
    levels = frame.assign(state=0.5).set_index(["Time (ns)", "state"])
    indexed = frame.set_index("Time (ns)")
    for source, dt in [
        (frame, 500),
        (indexed, 500),
        (indexed["d (nm)"], 500),
        (levels, 500),
        (durations, 1000),
    ]:
        for series in (mc.as_series(source), mc.read_series(source, strict=True)):
            assert (series.dt, series.name, series.unit, np.asarray(series).tolist()) == (dt, "d", "nm", X)
    assert mc.correlate(frame).dt == 500
    with pytest.warns(mc.CorrelWarning, match="taken as the time in ps"):
        assert mc.as_series(pd.Series(X, np.arange(6) / 4)).dt == 0.25
    plain = pd.DataFrame(np.arange(12.0).reshape(6, 2))
    assert_array_equal(mc.as_series(plain), plain)
    assert_array_equal(mc.as_series(frame["Time (ns)"]), frame["Time (ns)"])
    with pytest.raises(ValueError, match="no clock"):
        mc.correlation_time(plain[0])
    with pytest.raises(ValueError, match="holds 'oops'"):
        mc.as_series(pd.DataFrame({"x": [1.0, "oops"]}))


def test_a_series_comes_back_from_its_dataframe():
    pytest.importorskip("pandas")
    values = np.random.default_rng(0).normal(size=(400, 2))
    series = mc.TimeSeries(values, 0.5, components=["a", "b"], units=["K", "atm"], history=["assumed: Much."])
    back = mc.as_series(series.to_dataframe())
    assert (back.dt, back.units, back.components, back.assumptions) == (
        0.5,
        ("K", "atm"),
        ("a", "b"),
        ("Much.",),
    )
    function = mc.correlate(series[:, 0])
    assert_array_equal(mc.as_series(function.to_dataframe()), function)


def test_a_large_packed_file_is_measured_and_then_read(tmp_path, monkeypatch):
    monkeypatch.setattr(_source, "_KEPT_UNMEASURED", 1000)
    values = np.random.default_rng(0).normal(size=20000)
    mc.write_series(values, tmp_path / "a.csv.gz")
    assert_array_equal(mc.read_series(tmp_path / "a.csv.gz"), values)
    (tmp_path / "cut.csv.gz").write_bytes((tmp_path / "a.csv.gz").read_bytes()[:-50000])
    with pytest.warns(mc.CorrelWarning, match="cut short|no line end"):
        start = mc.read_series(tmp_path / "cut.csv.gz")[:-1]
    assert_array_equal(start, values[: max(len(start), 10000)])


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_a_packed_file_beyond_the_limit_is_refused_under_a_memory_cap(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0 1\n" * (1 << 22)) * 300)  # 5 GB
    code = "import os, resource, sys; os.environ['OPENBLAS_NUM_THREADS'] = '1'\n"
    code += "resource.setrlimit(resource.RLIMIT_AS, (1 << 30,) * 2)\n"
    code += "from mdacorrel import read_series; read_series(sys.argv[1])"
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "a.csv.gz"], capture_output=True, text=True)
    assert done.returncode == 1 and "more than fits in the memory" in done.stderr


def test_functions_of_columns_keep_each_unit(read, tmp_path):
    text = table("t (ps),T (K),p (bar)", "{t},{x},{x}")
    function = mc.correlate(read(text, n_components=1), average=False, normalize=False)
    mc.write_series(function, tmp_path / "c.npz")
    again = mc.read_series(tmp_path / "c.npz").renormalize(True)
    assert function.units == again.renormalize(False).units == ("K^2", "bar^2")
    assert again[:, 1].renormalize(False).unit == "bar^2"
    assert mc.spectrum(function, unit="THz").units == ("K^2/THz", "bar^2/THz")
    with pytest.warns(mc.CorrelWarning, match="adds up terms in K.2 and in bar.2"):
        assert mc.correlate(read(text), normalize=False).unit == "mixed"


@pytest.mark.parametrize("title", ["nsteps = 250", "pair_style lj/cut 2.5"])
def test_settings_above_a_table_are_its_title(read, title):
    assert np.asarray(read(table(f"{title}\nt (ps),x", "{t},{x}"))).tolist() == X
    with pytest.raises(ValueError, match="seems to be"):
        read(f"{title}\nunits real\n")
