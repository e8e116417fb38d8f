"""Tables as people and programs save them."""

import codecs
import gzip
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdacorrel as mc

CLEAN = "Time (ns),RMSD (Å),Énergie (Å)\n0.000,1.250,-1234.500\n0.002,1.375,0.250\n0.004,0.500,12.125\n"
VALUES = [[1.25, -1234.5], [1.375, 0.25], [0.5, 12.125]]
HEAD, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def saved_and_read(content, name="table.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings():  # what is assumed of the clock has tests of its own
            warnings.filterwarnings("ignore", r".*(as the time in ps\. (Give|If it counts)|are no times)")
            return mc.read_series(tmp_path / name, **options)

    return saved_and_read


def each_line(text, form):
    return "".join(form(line) + "\n" for line in text.splitlines())


def quoted(line, separator):
    return ",".join(f'"{cell}"' for cell in line.split(separator))


SAME = {
    "clean": CLEAN,
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "mixed encodings": b"# caf\xe9\n" + CLEAN.encode(),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons": GERMAN,
    "thousands": GERMAN.replace("1234", "1.234"),
    "quoted thousands": CLEAN.replace("-1234.500", '"-1,234.500"'),
    "sep hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs and commas": GERMAN.replace(";", "\t"),
    "blanks and commas": GERMAN.replace(";", "  "),
    "quoted": each_line(CLEAN, lambda line: quoted(line, ",")),
    "quoted commas": each_line(GERMAN, lambda line: quoted(line, ";")),
    "spaced": CLEAN.replace(",", ", "),
    "blanks": CLEAN.replace(",", " "),
    "comment heading": "# made by a script\n# " + CLEAN.replace(",", " "),
    "commas in the heading only": f"# {HEAD}\n{BODY.replace(',', ' ')}",
    "titles": "Run 3, at 300 K\n300 K water run,,\n,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "margins": each_line(CLEAN, lambda line: f",{line},,"),
    "units row": "Time,RMSD,Énergie\nns,Å,Å\n" + BODY,
    "joined files": CLEAN.replace("0.004", f"{HEAD}\n# restart\n0.004"),
    "remarks": HEAD + "\n" + each_line(BODY, lambda line: line + " # ok"),
    "fortran": CLEAN.replace("1.250", "0.125D+01").replace("0.250", "2.5d-1").replace("0.500", "0.5+000"),
    "minus sign": CLEAN.replace("-", "−"),
    "wide brackets": CLEAN.replace("(", "（").replace(")", "）"),
    "row numbers": f",{HEAD}\n" + "".join(f"{at},{line}\n" for at, line in enumerate(BODY.splitlines())),
}


@pytest.mark.parametrize("form", SAME)
def test_reads_as_the_clean_table(read, form):
    series = read(SAME[form], "TABLE.CSV")
    assert np.asarray(series).tolist() == VALUES
    assert (series.dt, series.t0, series.time_unit) == (2, 0, "ps")
    assert (series.components, series.unit) == (("RMSD", "Énergie"), "Å")


@pytest.mark.parametrize(
    ("heading", "step"),
    [
        ("time", 2), ("t [fs]", 0.002), ("TIME(NS)", 2000), ("time_ns", 2000), ("t/fs", 0.002),
        ("Time in nanoseconds", 2000), ("time (µs)", 2e6), ("Zeit (ns)", 2000),
        ("time since start / ns", 2000), ("timeNs", 2000), ("x", 2),
        ("Time (AKMA)", 0.0977764258),
    ],
)  # fmt: skip
def test_time_units(read, heading, step):
    series = read(f"{heading},y\n2,1.5\n4,2.5\n6,0.5\n")
    assert (series.dt, series.t0, series.time_unit) == (step, step, "ps")


def test_time_unit_in_words(read):
    assert read("# time in ns and then the radius\n0 1.5\n1 2.5\n2 0.5\n").dt == 1000
    text = "# All times: time in ns\n# t r\n0 1.5\n1 2.5\n2 0.5\n"
    with pytest.warns(mc.CorrelWarning, match="says 'time in ns'.*time_unit="):
        assert read(text).dt == 1
    assert read(text, time_unit="ns").dt == 1000


def test_which_column_is_the_time(read):
    rising = "10 1.5\n12 2.5\n14 0.5\n"
    assert (read(rising).t0, read(rising).dt, read(rising).shape) == (10, 2, (3,))
    assert (read(rising, time=None).shape, read(rising, time=None, dt=0.1).dt) == ((3, 2), 0.1)
    assert read("3 1.5\n1 2.5\n2 0.5\n").shape == (3, 2)
    assert read("1.0\n2.0\n3.0\n").shape == (3,)
    assert read("T,x\n300,1.5\n299,2.5\n302,0.5\n").shape == (3, 2)
    assert read("a,b\n1.5,0\n0.5,4\n2.5,8\n", time="b").dt == 4
    openmm = read('#"Step","Time (ps)","Temperature (K)"\n100,0.2,301.5\n200,0.4,299.5\n300,0.6,300.5\n')
    assert (openmm.dt, openmm.name, openmm.unit) == (0.2, "Temperature", "K")
    rdf = read("r (nm),g\n0.1,0.5\n0.2,2.5\n0.3,1.0\n")
    assert (rdf.time_name, rdf.time_unit, rdf.dt) == ("r", "nm", 0.1)


def test_frame_numbers_are_not_silently_picoseconds(read):
    text = "#Frame RMSD\n1 1.5\n2 2.5\n3 0.5\n"
    with pytest.warns(mc.CorrelWarning, match="dt="):
        read(text)
    assert read(text, dt=10).times.tolist() == [0, 10, 20]


def rows(times):
    return "".join(f"{time} {np.sin(at):.6f}\n" for at, time in enumerate(times))


def test_gaps_restarts_and_rounded_times(read):
    gap = rows([0, 1, 2, 3, 5, 6])
    with pytest.raises(ValueError, match=r"line 5: .*time=0"):
        read(gap)
    with pytest.warns(mc.CorrelWarning, match="line 6: the time goes from 3 to 5"):
        assert not read("time x\n" + gap).is_even
    assert read("time x\n" + gap, dt=2).is_even
    with pytest.warns(mc.CorrelWarning, match="line 5: the time 2 comes again"):
        series = read("time x\n" + rows([0, 1, 2, 2, 3]))
    assert np.asarray(series) == pytest.approx(np.sin([0, 1, 3, 4]), abs=1e-6)
    times = [f"{0.0025 * k:.3f}" for k in range(401)]
    assert read(rows(times)).dt == pytest.approx(0.0025)
    with pytest.warns(mc.CorrelWarning, match="uneven"):
        read("time x\n" + rows(times[:200] + times[201:]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1.375", ""), r"line 3: column 1 \(RMSD \(Å\)\) is empty"),
        (CLEAN.replace("1.250", "NA"), "line 2: .* 'NA', which is not a number"),
        (CLEAN.replace("0.000", "O.000"), "line 2: .* 'O.000'"),
        (CLEAN.replace("0.002", "#N/A"), "line 3: .* '#N/A'"),
        (CLEAN.replace("0.002", "nan"), "line 3: the time is nan"),
        (CLEAN.replace("1.375", "1_375"), "line 3: .* '1_375'"),
        (BODY.replace("1.250", "*****"), "line 1: .* asterisks"),
        (BODY.replace("1.250,", ""), "line 1: .* has 2 cells"),
        (CLEAN.replace("1.375,", ""), "line 3: .* has 2 cells"),
        (CLEAN.replace("1.375", "1,375"), "line 3: .* has 4 cells"),
        (CLEAN + "Mean,1.0,2.0\n", "line 5: .* 'Mean'"),
        (CLEAN.replace(".", ","), "line 1: there are 3 headings for 6 columns"),
        (GERMAN.replace("1,375", "1.375"), "line 3: .* the decimal mark is ','"),
        ("t;x\n0;1,250\n1;2,375\n", "line 2: .* thousands"),
        ("t;x\n0;1.250\n1;2.375\n", "line 2: .* thousands"),
        ("1,5\n2,25\n0,5\n", "line 1: .* two whole numbers"),
        ("0 1.5\n1 2.5\n", "only two rows"),
        (CLEAN.replace("0.004", "\0\0\0"), "line 4: this is binary"),
        ("time\n0\n1\n", "no column but the time"),
        (HEAD, "no rows of numbers"),
        ("", "no rows of numbers"),
    ],
)
def test_holes_and_doubts_name_the_line(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("text", [CLEAN, BODY, CLEAN.replace(",", " "), BODY.replace(",", " "), GERMAN])
def test_a_stray_character_never_loses_a_row_in_silence(read, text):
    for at in range(text.index("000") - 2, len(text)):
        for stray in "x*":
            with warnings.catch_warnings(), pytest.raises((ValueError, mc.CorrelWarning), match=r"line \d"):
                warnings.simplefilter("error")
                read(text[:at] + stray + text[at + 1 :])


def test_options_settle_doubts(read):
    assert np.asarray(read("1,5\n2,25\n0,5\n", decimal=",")).tolist() == [1.5, 2.25, 0.5]
    assert read("1,5\n2,25\n0,5\n", delimiter=",").shape == (3, 2)
    assert np.asarray(read("t;x\n0;1,250\n1;2,375\n", decimal=",")).tolist() == [1.25, 2.375]
    assert np.asarray(read("3\n" + BODY, skip_rows=1)).tolist() == VALUES
    assert read("t,Энергия\n0,1.5\n".encode("cp1251"), encoding="cp1251").name == "Энергия"
    assert read(CLEAN.replace("1.375", ""), columns=2).shape == (3,)


def test_what_is_read_with_a_warning(read):
    with pytest.warns(mc.CorrelWarning, match="line 3: column 1 is nan"):
        assert np.isnan(read(CLEAN.replace("1.375", "NaN"))[1, 0])
    with pytest.warns(mc.CorrelWarning, match="left out: ok"):
        assert np.asarray(read(each_line(CLEAN, lambda line: line + ",ok"))).tolist() == VALUES
    with pytest.warns(mc.CorrelWarning, match="line 2 is blank"):
        read("1.5\n\n2.5\n")
    with pytest.warns(mc.CorrelWarning, match="line 1: .* not taken as data"):
        assert len(read(BODY.replace("0.000", "O.000"), time=0)) == 2
    with pytest.warns(mc.CorrelWarning, match="may be only the start of a number"):
        assert len(read("t,x\n0,1.25\n1,2.5\n2,0.1")) == 3


@pytest.mark.parametrize("form", ["{:12.6f}", "{:14.6e}", " {!r}"])
def test_a_cut_anywhere_in_the_last_line_is_never_silent(read, form):
    table = np.column_stack([np.arange(6.0), np.random.default_rng(0).normal(size=(6, 2)) * 1e-4 + [1, 0]])
    lines = ["".join(map(form.format, row)) + "\n" for row in table.tolist()]
    whole = np.asarray(read("".join(lines)))
    for size in range(1, len(lines[-1]) - 1):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            series = read("".join(lines[:-1]) + lines[-1][:size])
        np.testing.assert_array_equal(series[:5], whole[:5])
        assert "line 6" in str(caught[0].message) if lines[-1][:size].strip() else not caught
        assert len(series) == 5 or "!r" in form


def test_long_files_keep_their_line_numbers(read):
    lines = rows(range(40000)).splitlines()
    lines[100:100] = ["", "# remark"]
    np.testing.assert_array_equal(read("\n".join(lines)), np.loadtxt(lines)[:, 1])
    lines[39000] += "x"
    with pytest.raises(ValueError, match="line 39001"):
        read("\n".join(lines))


def test_columns(read):
    text = "time,Pres-XY (bar),Pres XZ (bar),Temp (K),Temp (K)\n0,1,2,3,4\n1,5,6,7,8\n"
    assert (read(text).unit, read(text, columns=["pres-xz", 1]).unit) == ("mixed", "bar")
    assert read(text, columns=["pres-xz", 1]).components == ("Pres XZ", "Pres-XY")
    assert np.asarray(read(text, columns=-1)).tolist() == [4, 8]
    assert read(text, n_components=2).values[1].tolist() == [[5, 6], [7, 8]]
    assert read(text, columns=[1, 2], n_components=1).members == ("Pres-XY", "Pres XZ")
    for options, message in [
        ({"columns": "Volume"}, "It has time, Pres-XY"),
        ({"columns": "Temp (K)"}, "Choose by number"),
        ({"columns": 5}, "numbered 0 to 4"),
        ({"columns": 1.0}, "name or its number"),
        ({"columns": []}, "empty"),
        ({"n_components": 3}, "4 columns do not make"),
        ({"time_unit": "weeks"}, "not known"),
        ({"time": None, "time_unit": "ns"}, "no column of times"),
        ({"encoding": "runes"}, "not known"),
        ({"delimiter": "::"}, "one character"),
        ({"dataset": 1}, "one set only"),
        ({"format": "plot"}, "only written"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(text, **options)


GRACE = '@ xaxis  label "Time (ns)"\n@ yaxis  label "MSD (nm\\S2\\N)"\n'
GRACE += '@ s0 legend "Rg\\sX\\N"\n@ s1 legend "\\xa\\f{}"\n'


def test_xvg_sets(read):
    text = GRACE + "0 1\n1 2\n&\n@target G0.S1\n0 3\n1 4\n&\n"
    series = read(text, "a.xvg")
    assert np.asarray(series).tolist() == [[1, 3], [2, 4]]
    assert (series.name, series.unit, series.components, series.dt) == ("MSD", "nm^2", ("Rg_X", "α"), 1000)
    unequal = text.replace("1 4", "2 4")
    with pytest.raises(ValueError, match="line 9: set 1 starts here"):
        read(unequal, "a.xvg")
    second = read(unequal, "a.xvg", dataset=1)
    assert (second.name, second.dt, np.asarray(second).tolist()) == ("α", 2000, [3, 4])
    assert np.asarray(read("1\n2\n&\n3\n4\n", "a.xvg")).tolist() == [[1, 3], [2, 4]]


def test_xvg_error_bars_are_no_values(read):
    text = "@TYPE xydy\n0 1 0.1\n1 2 0.2\n"
    assert np.asarray(read(text, "a.xvg")).tolist() == [1, 2]
    assert np.asarray(read(text, "a.xvg", columns="stderr")).tolist() == [0.1, 0.2]


def test_colvar(read):
    head = "#! FIELDS time d1 phi\n#! SET min_phi -pi\n#! SET max_phi pi\n"
    text = f"{head} 0.0 1.0 -1.1\n 0.5 2.0 -1.2\n{head} 1.0 3.0 2.1\n"
    phi = read(text, "COLVAR", columns="phi")
    assert (phi.unit, phi.dt, np.asarray(phi).tolist()) == ("rad", 0.5, [-1.1, -1.2, 2.1])
    with pytest.raises(ValueError, match="line 6: these 3 FIELDS"):
        read(text.replace("d1", "d2", 1), "COLVAR")


def test_gzip_and_the_size_limit(read, tmp_path):
    text = rows(range(20000))
    packed = gzip.compress(text.encode())
    with pytest.warns(mc.CorrelWarning, match="cut short"):
        start = read(packed[: len(packed) // 2], "a.dat.gz")
    np.testing.assert_array_equal(start, read(text)[: len(start)])
    with pytest.raises(ValueError, match="damaged gzip"):
        read(packed[:-8] + bytes(8))
    for content in (text, packed):
        with pytest.raises(ValueError, match="max_size"):
            read(content, max_size=len(text) - 1)
    with pytest.raises(FileNotFoundError, match="no such file"):
        mc.read_series(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError):
        mc.read_series(tmp_path)


pieces = st.sampled_from([*'\n\n,;\t "#@&.-e0179x*', "nan", "1e999", "time", "(ns)", "\r", "é", "#! FIELDS "])


@settings(max_examples=300)
@given(
    st.sampled_from([CLEAN, GERMAN, GRACE + "0 1\n1 2\n&\n", ""]),
    st.integers(0, 200),
    st.lists(pieces, max_size=8),
)
def test_mutated_tables_are_read_or_refused_by_name(tmp_path_factory, text, at, added):
    path = tmp_path_factory.getbasetemp() / "mutated.dat"
    path.write_bytes((text[:at] + "".join(added) + text[at + 1 :]).encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.CorrelWarning)
        try:
            mc.read_series(path)
        except ValueError as error:
            assert str(path) in str(error)
