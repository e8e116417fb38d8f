import csv
import gzip
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import mdacorrel as mc

from ..charmmio.cases import SAMPLES

TEXT = ["a.xvg", "a.csv", "A.TSV", "a.dat", "a.txt", "COLVAR", "a.csv.gz"]
VERSION_1 = Path(__file__).parent / "samples" / "correlation-v1.npz"


def velocities():
    values = np.sin(np.arange(360.0) ** 1.5).reshape(40, 3, 3)
    labels = {"members": ["O", "H1", "H2"], "components": ["x", "y", "z"], "history": ["made up"]}
    return mc.TimeSeries(values, dt=0.1, t0=5, name="v", unit="Å/ps", **labels)


def assert_same(read, series):
    np.testing.assert_array_equal(read.values, series.values)
    np.testing.assert_allclose(read.times, series.times, rtol=1e-13)
    for label in ("name", "unit", "members", "components", "time_name", "time_unit"):
        assert getattr(read, label) == getattr(series, label)


@pytest.mark.parametrize("name", [*TEXT, "a.npz", "a.npz.gz"])
def test_round_trip(tmp_path, name):
    series = velocities()
    correlation = mc.correlate(series, average=False)
    for original in (
        series,
        series[[0, 1, 5]],
        correlation,
        mc.spectrum(correlation),
        series.norm().histogram(5),
    ):
        mc.write_series(original, tmp_path / name)
        read = mc.read_series(tmp_path / name)
        assert_same(read, original)
        assert read.history[0] == "made up"


@given(
    arrays(
        float,
        array_shapes(min_dims=3, max_dims=3, max_side=3),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    ),
    st.text(max_size=8)
    | st.sampled_from(["1", "nan", "time", "#a", "=1", "a,b", '"', "(a)", "sep=;", "&", "1,5", "(", "0.0"]),
    st.text(max_size=4),
    st.sampled_from([*TEXT, "a.npz"]),
    st.booleans(),
)
@pytest.mark.filterwarnings("ignore:.*there are no times")
def test_any_numbers_and_names_come_back(tmp_path_factory, values, name, unit, file, time):
    series = mc.TimeSeries(values, name=name, unit=unit, members=[name] * values.shape[1], history=[name])
    path = tmp_path_factory.getbasetemp() / file
    mc.write_series(series, path, time=time or file == "a.xvg", comments=name)
    assert_same(mc.read_series(path), series)


@pytest.mark.parametrize("name", ["a.xvg", "a.dat", "a.colvar"])
@pytest.mark.parametrize("spectrum", [False, True])
def test_errors_are_columns_for_other_readers(tmp_path, name, spectrum):
    result = mc.correlate(velocities())
    result = mc.spectrum(result) if spectrum else result
    mc.write_series(result, tmp_path / name, comments="mdacorrel acf\nin.csv")
    table = np.loadtxt(tmp_path / name, comments=("#", "@"), encoding="utf-8")
    np.testing.assert_allclose(table.T, [result.times, np.asarray(result), result.stderr], rtol=1e-14)
    np.testing.assert_array_equal(mc.read_series(tmp_path / name, columns="stderr"), result.stderr)
    text = (tmp_path / name).read_text("utf-8")
    assert f"# Written by mdacorrel {mc.__version__}\n# mdacorrel acf\n# in.csv\n" in text
    assert "N-k origins" in text
    mc.write_series(result, tmp_path / name, errors=False, precision=3)
    table = np.loadtxt(tmp_path / name, comments=("#", "@"), encoding="utf-8")
    assert table[:, 1:].ravel().tolist() == [float(f"{x:.3g}") for x in result]


def test_names_stay_text(tmp_path):
    names = ["=SUM(A1)", "+x", "@y", "1e3", 'a,"b"', "two\nlines", "x,=1;-2"]
    series = mc.TimeSeries(np.ones((2, 7)), name=",=A1", components=names, history=['a,=1,"b'])
    mc.write_series(series, tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text().splitlines()
    cells = list(csv.reader(lines))
    assert cells[-3] == ["time (ps)", "'=SUM(A1)", "'+x", "'@y", "'1e3", 'a,"b"', "two lines", "x,'=1;'-2"]
    assert len(cells) == len(lines)
    for separator in ",;|\t":
        cells = csv.reader(lines, delimiter=separator)
        assert not any(cell.startswith(tuple("=+-@")) for row in cells for cell in row)
    mc.write_series(series.rename('a"\n@ print to "b\\'), tmp_path / "a.xvg")
    for line in (tmp_path / "a.xvg").read_text().splitlines()[:-2]:
        assert line.startswith("#") or (line.count('"') in (0, 2) and not line.startswith("@ print"))


def test_edited_headings_overrule_the_layout_line(tmp_path):
    mc.write_series(velocities(), tmp_path / "a.csv")
    text = (tmp_path / "a.csv").read_text("utf-8")
    (tmp_path / "a.csv").write_text(text.replace("time (ps)", "time (fs)"), "utf-8")
    read = mc.read_series(tmp_path / "a.csv")
    assert (read.dt, read.shape, read.components[0]) == (0.0001, (40, 9), "O x")


def test_several_series_side_by_side(tmp_path):
    a, b = (
        mc.TimeSeries([1, 2, 3], dt=2, name="a", unit="K"),
        mc.TimeSeries([4, 5, 6], dt=2, name="b", unit="bar"),
    )
    for name in ("a.csv", "a.xvg"):
        mc.write_series([a, b], tmp_path / name)
        assert_same(mc.read_series(tmp_path / name, columns="b").rename(components=["0"]), b)
    with pytest.raises(ValueError, match="different clocks"):
        mc.write_series([a, b[:2]], tmp_path / "a.csv")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a.plot").write_text("old")
    for name, message in [("a.plot", "one column"), ("a.edr", "only read"), ("a.xlsx", "names no format")]:
        with pytest.raises(ValueError, match=message):
            mc.write_series(velocities(), tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_gzip_is_gzip(tmp_path):
    for name in ("a.dat", "a.dat.GZ"):
        mc.write_series([1.0, 2.0], tmp_path / name)
    assert gzip.decompress((tmp_path / "a.dat.GZ").read_bytes()) == (tmp_path / "a.dat").read_bytes()


@pytest.mark.parametrize(("form", "error"), [("card", 5e-7), ("file", 0), ("dumb", 5e-7)])
@pytest.mark.parametrize("name", ["a.dat", "a.gz"])
def test_charmms_forms_are_known_by_their_content(tmp_path, form, error, name):
    series = velocities()
    mc.write_series(series, tmp_path / name, format=form, long=form != "dumb")
    read = mc.read_series(tmp_path / name, n_components=3)
    np.testing.assert_allclose(read.values, series.values, atol=error, rtol=0)
    assert (read.dt, read.t0) == (0.1, 5)
    np.testing.assert_allclose(
        mc.read_series(tmp_path / name, columns=5), series[:, 1, 1], atol=error, rtol=0
    )


def test_charmm_columns_of_unequal_length():
    with pytest.raises(ValueError, match=r"fortran.card: Columns PHI and VEL"):
        mc.read_series(SAMPLES / "fortran.card")
    vector = mc.read_series(SAMPLES / "big-wide.file", columns="vel")
    assert (vector.name, vector.shape, vector.dt, vector.history[0]) == (
        "VEL",
        (4, 3),
        0.02,
        "* TWELVE COLUMNS",
    )
    with pytest.raises(ValueError, match="PLOT file cannot be read"):
        mc.read_series(SAMPLES / "ours.plot")


def test_six_decimals_warn_of_what_they_lose(tmp_path):
    with pytest.warns(mc.CorrelWarning, match="under three digits"):
        mc.write_series(velocities() * 1e-5, tmp_path / "a.card")
    with pytest.warns(mc.CorrelWarning, match="turn the step"):
        mc.write_series(velocities().with_times(dt=2.5e-6), tmp_path / "a.dumb")


def test_npz_keeps_errors_and_estimator(tmp_path):
    correlation = mc.correlate(velocities(), normalize=False, subtract_mean=True)
    for original in (correlation[2:9], mc.spectrum(correlation), correlation):
        mc.write_series(original, tmp_path / "a.npz")
        read = mc.read_series(tmp_path / "a.npz")
        assert (type(read), read.history, read.dt) == (type(original), original.history, original.dt)
        np.testing.assert_array_equal(read.stderr, original.stderr)
    assert read.estimator == correlation.estimator
    np.testing.assert_array_equal(read.renormalize(True).stderr, correlation.renormalize(True).stderr)
    mc.write_series(mc.correlate(velocities(), average=False), tmp_path / "a.npz")
    assert isinstance(mc.read_series(tmp_path / "a.npz", columns="H1"), mc.Correlation)
    mc.write_series(velocities(), tmp_path / "a.npz")
    np.testing.assert_array_equal(mc.read_series(tmp_path / "a.npz", columns="H1 z"), velocities()[:, 1, 2])


def test_version_1_stays_readable():
    """The sample is correlate(velocities(), n_lags=4, normalize=False). It must never be written again."""
    read, values = mc.read_series(VERSION_1), velocities().values
    each = np.array([(values[: 40 - k] * values[k:]).sum(2).mean(0) for k in range(4)])
    np.testing.assert_allclose(read, each.mean(1), rtol=1e-9)
    with np.load(VERSION_1) as stored:
        np.testing.assert_allclose(read.stderr, stored["stderr"].ravel(), rtol=1e-12)
    assert (read.dt, read.unit, read.counts.tolist()) == (0.1, "Å^2/ps^2", [40, 39, 38, 37])


def test_npz_that_is_foreign_newer_pickled_or_damaged(tmp_path):
    path, stored = tmp_path / "a.npz", dict(np.load(VERSION_1))
    newer = json.dumps(json.loads(str(stored["mdacorrel"])) | {"format_version": 2})
    for content, message in [
        ({"x": np.ones(3)}, "did not make"),
        (stored | {"mdacorrel": newer}, "format version 2"),
        (stored | {"values": np.array([{}])}, "not the plain array"),
        (stored | {"counts": np.ones(9)}, "counts has shape"),
        (stored | {"times": np.ones(9)}, "times of shape"),
    ]:
        np.savez(path, **content)
        with pytest.raises(ValueError, match=message):
            mc.read_series(path)
    with zipfile.ZipFile(path, "w") as archive, archive.open("mdacorrel.npy", "w") as entry:
        np.lib.format.write_array_header_1_0(
            entry, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        )
    with pytest.raises(ValueError, match="not the plain array"):
        mc.read_series(path)
    np.savez_compressed(path, **stored, padding=np.zeros(10**5))
    with pytest.raises(ValueError, match="max_size"):
        mc.read_series(path, max_size=10**5)
    data, whole = VERSION_1.read_bytes(), mc.read_series(VERSION_1)
    for at in range(0, len(data), 37):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]):
            path.write_bytes(damaged)
            try:
                np.testing.assert_array_equal(mc.read_series(path).stderr, whole.stderr)
            except ValueError as error:
                assert "a.npz" in str(error)


def test_files_need_no_mdanalysis():
    code = "import sys, mdacorrel.tables, mdacorrel.charmmio; assert 'MDAnalysis' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", ["a.card", "a.file", "a.plot", "a.csv"])
def test_only_dumb_has_short_lines(tmp_path, name):
    with pytest.warns(mc.CorrelWarning, match="long=False has no effect"):
        mc.write_series([1.0, 2.0], tmp_path / name, long=False)
