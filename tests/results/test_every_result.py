"""Every kind of result is a data frame, shows in a notebook, and comes back from a file."""

import dataclasses
import html
import importlib
import json
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel._support.members import site_of
from mdacorrel.analysis import Covariance
from mdacorrel.results import NamedResults, Result

from .conftest import GUESS

SAMPLE = Path(__file__).parent / "samples" / "results-v2.npz"


def test_every_kind_comes_back_as_it_was(results, tmp_path):
    for name, result in results.items():
        mc.save(result, tmp_path / "a.npz")
        back = mc.load(tmp_path / "a.npz")
        assert (type(back), repr(back)) == (type(result), repr(result)), name
        pd.testing.assert_frame_equal(back.to_dataframe(), result.to_dataframe(), check_exact=True)
        assert back.to_dataframe().attrs == result.to_dataframe().attrs
        with np.load(tmp_path / "a.npz", allow_pickle=False) as archive:
            assert all(archive[entry].dtype.kind != "O" for entry in archive)


def test_what_comes_back_still_works(results, tmp_path):
    mc.save(results, tmp_path / "all.npz")
    back, series = mc.read_series(tmp_path / "all.npz"), results["series"]
    assert_array_equal(back["clusters"].assign(series), results["clusters"].assign(series))
    assert_array_equal(back["modes"].project(series), results["modes"].project(series))
    assert_array_equal(back["estimate"].fitted, results["estimate"].fitted)
    assert back["estimate"].parameters == results["estimate"].parameters
    assert_array_equal(back["correlation"].jackknife(), results["correlation"].jackknife())
    assert (back["columns"].units, back["columns"].periods) == (("Å", "deg", "deg") * 5, (None, 180, 360) * 5)
    assert list(map(site_of, back["series"].members)) == list(map(site_of, series.members))


def test_every_kind_shows_its_assumptions(results):
    for name, result in results.items():
        assert result.to_dataframe().attrs["assumptions"] == (GUESS,), name
        assert html.escape(GUESS) in result._repr_html_(), name
        assert len(ET.fromstring(result._repr_html_()).findall(".//tr")) <= 22, name
        if hasattr(result, "plot"):
            for notes in (True, False):
                texts = [text.get_text() for ax in np.ravel(result.plot(notes=notes)) for text in ax.texts]
                assert (GUESS in " ".join(" ".join(texts).split())) == notes, name
                plt.close("all")


def test_every_public_dataclass_of_the_numerical_modules_is_a_result():
    modules = [importlib.import_module(f"mdacorrel.{name}") for name in mc._HOMES if name != "script"]
    found = [getattr(module, name) for module in modules for name in module.__all__]
    assert [kind for kind in found if dataclasses.is_dataclass(kind) and not issubclass(kind, Result)] == []


def test_the_numbers_in_data_frames(results):
    series, function, clusters = results["series"], results["correlation"][:, 0], results["clusters"]
    assert_array_equal(series.to_dataframe(), series.values.reshape(512, 15))
    assert_array_equal(series.to_dataframe().index, series.times)
    assert_array_equal(function.to_dataframe()[["value", "stderr"]], np.c_[function, function.stderr])
    assert function.to_dataframe().attrs["units"] == {"lag": "ps"}
    assert_allclose(results["covariance"].to_dataframe(), series.to_dataframe().cov(ddof=0), atol=1e-12)
    assert_allclose(results["summary"].to_dataframe()["mean"], series.to_dataframe().mean())
    assert_array_equal(clusters.to_dataframe()["size"], np.bincount(clusters.labels))
    assert_array_equal(results["polynomial"].to_dataframe().p2, results["polynomial"].coefficients[2].ravel())


def test_the_results_of_an_analysis(analysis, results, tmp_path):
    mc.save(analysis, tmp_path / "a.npz")
    back = mc.load(tmp_path / "a.npz")
    assert_array_equal(back.timeseries, analysis.results.timeseries)
    assert mc.as_series(back) is back.series
    assert back.series.to_dataframe().equals(analysis.results.to_dataframe())
    assert (tmp_path / "a.npz").stat().st_size < 1.3 * back.timeseries.nbytes
    assert "timeseries" in analysis.results._repr_html_()
    tau = results["estimate"]
    table = NamedResults(tau=tau, pairs={("Na", "Cl"): tau}, count=3, curve=tau.curve).to_dataframe()
    assert list(table.index) == ["tau", "pairs Na-Cl", "count"]
    assert_array_equal(table[["value", "stderr"]], [[tau, tau.stderr], [tau, tau.stderr], [3, np.nan]])


def test_a_report_has_the_unit_of_each_column():
    energies = mc.TimeSeries([[300, 1], [302, 3]], units=["K", "bar"], components=["T", "P"])
    table = energies.summary().to_dataframe()
    assert table[["member", "mean", "unit"]].to_numpy().tolist() == [["T", 301, "K"], ["P", 2, "bar"]]


def test_analyses_without_a_series(universe, tmp_path):
    atoms = universe.select_atoms("name CA")
    covariance = Covariance(atoms).run(stop=50)
    mc.write_series(covariance, tmp_path / "a.csv")
    assert_allclose(pd.read_csv(tmp_path / "a.csv", comment="#", index_col=0), covariance.results.covariance)


def test_matrices_are_written_without_a_time(results, tmp_path):
    mc.write_series(results["map"], tmp_path / "map.csv")
    table = pd.read_csv(tmp_path / "map.csv", comment="#", index_col=0)
    assert tuple(table.index) == tuple(table.columns) == results["map"].labels
    assert_allclose(table, results["map"].matrix)


def test_a_series_is_still_written_as_version_1(results, tmp_path):
    mc.save(results["columns"], tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as archive:
        header = json.loads(str(archive["mdacorrel"]))
    assert header["format_version"] == 1
    assert set(header["labels"]) == {"name", "unit", "members", "components", "history"}


def test_a_file_of_version_2_keeps_opening():
    found = mc.load(SAMPLE)
    ramp = np.arange(12.0)
    assert list(found["s2"].resid) == [26, 27]
    assert_allclose(found["s2"].value, found["order"].p2)
    assert found["tau"].plot().get_title().startswith("correlation time")
    assert_allclose(found["covariance"].matrix, np.cov(ramp, ramp**2, bias=True))
    assert_array_equal(found["clusters"].assign([1.0, 10.0]), [0, 1])
    assert_allclose(found["blocks"].mean, ramp.mean())
    assert all(len(result.to_dataframe()) for result in found.values())


LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
LEAVES |= arrays.arrays(
    st.sampled_from(["<f8", ">f4", "<i8", "u1", "?", "<c16", "<U3"]),
    arrays.array_shapes(min_dims=0, min_side=0),
)


@given(
    st.recursive(
        LEAVES, lambda x: st.lists(x) | st.tuples(x, x) | st.dictionaries(st.text(), x), max_leaves=6
    )
)
def test_plain_values_come_back(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "plain.npz"
    mc.save(value, path)
    np.testing.assert_equal(mc.load(path), value)


@pytest.mark.parametrize(
    "name", ["tables.Packer", "_support.UnitSystem", "results.Path", "os.system", "fca.Later"]
)
def test_only_results_are_built_from_a_file(tmp_path, name):
    header = {"format_version": 2, "result": {"object": [name, {}]}}
    np.savez(tmp_path / "a.npz", mdacorrel=json.dumps(header))
    with pytest.raises(ValueError, match="does not know"):
        mc.load(tmp_path / "a.npz")


def test_bad_input(results, universe, tmp_path, monkeypatch):
    with pytest.raises(TypeError, match="Cannot save atoms, which is a AtomGroup"):
        mc.save({"atoms": universe.atoms}, tmp_path / "a.npz")
    with pytest.raises(ValueError, match=r"name it \.npz"):
        mc.save(results["s2"], tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"mdacorrel\[pandas\]"):
        results["s2"].to_dataframe()


def test_named_results_hold_the_numbers_of_their_parts(results):
    rate, tau = results["one rate"], results["estimate"]
    table = NamedResults(tau=tau, bond=rate).to_dataframe()
    assert_array_equal(table.value[["tau", "bond r1", "bond noe"]], [tau, rate.r1, rate.noe])
    assert (
        NamedResults(rates=results["rates"], tau=tau).to_dataframe().equals(results["rates"].to_dataframe())
    )
    lines = str(NamedResults(tau=tau, count=3)).splitlines()
    assert lines[0].startswith("tau    correlation time") and lines[1] == "count  3" and GUESS in lines[-1]


def test_plots_by_member_take_a_time_unit(results):
    ax = results["times"].plot(time_unit="ns")
    assert_allclose(ax.lines[0].get_ydata(), results["times"].value / 1000)
    assert ax.get_ylabel().endswith("(ns)")
    assert_allclose(results["s2"].plot(time_unit="ns").lines[0].get_ydata(), results["s2"].value)
