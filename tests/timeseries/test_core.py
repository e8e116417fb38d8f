import copy
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel import CorrelWarning, TimeSeries, as_series


def finished(**results):
    return SimpleNamespace(run=None, results=results)


@pytest.mark.parametrize(
    ("given", "stored", "plain"),
    [
        ((5,), (5, 1, 1), (5,)),
        ((5, 3), (5, 1, 3), (5, 3)),
        ((5, 4, 1), (5, 4, 1), (5, 4)),
        ((1, 4, 3), (1, 4, 3), (1, 4, 3)),
    ],
)
def test_axes(given, stored, plain):
    series = TimeSeries(np.ones(given, dtype=np.float32))
    assert series.values.shape == TimeSeries(series).values.shape == stored
    assert series.values.dtype == np.float64
    assert np.asarray(series).shape == series.shape == plain


@pytest.mark.parametrize(
    ("values", "options", "error", "message"),
    [
        ([], {}, ValueError, "none of them empty"),
        (np.ones((2, 2, 2, 2)), {}, ValueError, "shape"),
        ([1j], {}, TypeError, "real numbers"),
        ([TimeSeries([1, 2])] * 3, {}, TypeError, "stack_components"),
        ([1, 2], {"dt": 0}, ValueError, "dt must be"),
        ([1, 2], {"t0": np.nan}, ValueError, "t0 must be"),
        ([1, 2], {"dt": 1, "times": [0, 1]}, ValueError, "not both"),
        ([1, 2], {"times": [0]}, ValueError, "2 frames"),
        ([1, 2], {"times": [0, np.inf]}, ValueError, "frame 1"),
        ([1, 2], {"members": ["a", "b"]}, ValueError, "2 labels"),
    ],
)
def test_bad_input(values, options, error, message):
    with pytest.raises(error, match=message):
        TimeSeries(values, **options)


def test_masked_values_become_nan():
    assert_array_equal(TimeSeries(np.ma.array([1, 2], mask=[0, 1])), [1, np.nan])


def test_nothing_changes_a_series():
    source = np.arange(3.0)
    series = alias = TimeSeries(source)
    source[0] = 9
    alias += 1
    np.array(series)[0] = 9
    with pytest.raises(ValueError, match="read-only"):
        np.asarray(series)[0] = 9
    with pytest.raises(ValueError, match="WRITEABLE"):
        series.values.flags.writeable = True
    with pytest.raises(TypeError, match="in place"):
        np.add(series, 1, out=series)
    with pytest.raises(TypeError, match="in place"):
        np.add.at(series, [0], 1)
    assert_array_equal(series, [0, 1, 2])
    assert_array_equal(alias, [1, 2, 3])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda series: pickle.loads(pickle.dumps(series))])
def test_copies_are_equal_and_immutable(vectors, clone):
    original = vectors[[0, 1, 5]]
    twin = clone(original)
    for attribute in ("values", "times", "name", "unit", "members", "components", "history"):
        assert_array_equal(getattr(twin, attribute), getattr(original, attribute))
    assert not twin.values.flags.writeable
    assert not twin.times.flags.writeable


@pytest.mark.parametrize("shape", [(6, 1, 3), (6, 3, 1), (6, 3, 3)])
@pytest.mark.parametrize(
    "key",
    [2, -1, np.s_[1::2], [0, 3], np.s_[:, 1], np.s_[2, 1], np.s_[2, :2], np.s_[..., 2], np.s_[0, ..., 2]],
)
def test_indexing_follows_the_plain_array(shape, key):
    series = TimeSeries(np.arange(np.prod(shape)).reshape(shape))
    assert_array_equal(np.asarray(series[key]), np.asarray(series)[key], strict=True)


def test_three_indices_and_labels(vectors):
    picked = vectors[2:8:3, "b", ["z", "x"]]
    assert_array_equal(picked, vectors.values[2:8:3, 1][:, [2, 0]])
    assert (picked.t0, picked.dt, picked.members, picked.components) == (11, 1.5, ("b",), ("z", "x"))
    assert vectors[3, "b", "y"] == vectors.values[3, 1, 1]
    assert picked[0, :, :].shape == (1, 2)


def test_a_mask_keeps_the_times():
    series = TimeSeries([1, -1, 2, 3], dt=2)
    assert_array_equal(series[series > 0].times, [0, 4, 6])


@pytest.mark.parametrize(
    ("key", "error", "message"),
    [
        (np.s_[5:5], IndexError, "no frames"),
        ([], IndexError, "no frames"),
        ("x", IndexError, "first index picks frames"),
        (np.s_[:, None], IndexError, "axes"),
        (np.s_[:, 2:], IndexError, "none of the 2 members"),
        (np.s_[:, "c"], KeyError, "they are a, b"),
    ],
)
def test_bad_indices(vectors, key, error, message):
    with pytest.raises(error, match=message):
        vectors[key]


@pytest.mark.parametrize(
    ("formula", "unit"),
    [
        (lambda v, w: 2 * v - 1, "Å"),
        (lambda v, w: v * w, "Å^2/ps"),
        (lambda v, w: v / w, "ps"),
        (lambda v, w: 1 / v, "1/Å"),
        (lambda v, w: v**3, "Å^3"),
        (lambda v, w: np.sqrt(v * v), "Å"),
        (lambda v, w: np.exp(-abs(v)), ""),
        (lambda v, w: np.degrees(np.arctan2(v, v + 1)), "deg"),
        (lambda v, w: v - v.mean(axis=0), "Å"),
        (lambda v, w: np.array([1, 2, 3]) * w, "Å/ps"),
    ],
)
def test_arithmetic(vectors, others, formula, unit):
    result = formula(vectors, others)
    assert_allclose(result, formula(vectors.values, others.values), rtol=1e-15)
    assert (result.unit, result.t0, result.dt) == (unit, 10, 0.5)
    assert result.history


def test_broadcasting_keeps_the_labels_of_both(vectors):
    product = vectors[:, :, 0] * vectors[:, 0, :]
    assert (product.members, product.components) == (vectors.members, vectors.components)


def test_reductions_and_comparisons_are_plain(vectors):
    assert np.max(vectors) == vectors.values.max()
    assert np.mean(vectors) == vectors.values.mean()
    assert_array_equal(vectors.std(), vectors.values.std(axis=0))
    assert_array_equal(vectors > 0, vectors.values > 0, strict=True)


def test_misfits_are_refused(vectors, others):
    with pytest.raises(ValueError, match="in Å and one in Å/ps"):
        vectors + others
    with pytest.raises(ValueError, match="do not combine"):
        vectors + vectors[:, :, :2]
    with pytest.raises(ValueError, match="does not fit"):
        vectors + np.ones(23)
    with pytest.warns(CorrelWarning, match="degrees"):
        np.cos(vectors.rename(unit="deg"))


@pytest.mark.parametrize(
    "combine",
    [np.add, np.divmod, lambda a, b: np.add(a, b, dtype=float), TimeSeries.dot, TimeSeries.stack_members],
)
def test_different_clocks_do_not_combine(vectors, combine):
    for other in (vectors.with_times(dt=0.501), vectors.with_times(t0=10.5), vectors[1:]):
        with pytest.raises(ValueError, match="different clocks"):
            combine(vectors, other)


def test_rename_keeps_the_class_and_the_rest(vectors):
    class Special(TimeSeries):
        pass

    renamed = vectors.rename("r", unit="nm")
    assert repr(renamed) == "<TimeSeries r (nm): 23 frames 0.5 ps apart from 10, 2 members, 3 components>"
    assert (vectors.name, renamed.members) == ("v", ("a", "b"))
    assert type(Special([1]).rename("s")) is Special


def test_history_is_bounded():
    series = TimeSeries([1], history=["made"])
    for _ in range(300):
        series = series + 1
    assert (series.history[0], series.history[-1]) == ("made", "add(series, 1)")
    assert len(series.history) <= 200


def test_as_series(vectors):
    assert as_series(vectors) is as_series(finished(series=vectors)) is vectors
    assert as_series([1, 2], dt=0.1).dt == 0.1
    assert not (vectors - finished(series=vectors)).values.any()
    lengths = vectors.norm()
    twin = as_series(np.asarray(lengths), like=lengths)
    assert (twin.values.shape, twin.t0) == ((23, 2, 1), 10)
    with pytest.raises(ValueError, match="run"):
        as_series(finished())


def test_plot(vectors):
    ax = vectors.square().plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (ps)", "v (Å²)")
    assert [line.get_label() for line in ax.lines] == ["a x", "a y", "a z", "b x", "b y", "b z"]
    assert_array_equal(ax.lines[4].get_xydata().T, [vectors.times, vectors.values[:, 1, 1] ** 2])
    assert vectors[:, 0, 0].plot(ax, color="k") is ax
