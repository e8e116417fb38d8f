import pickle

import numpy as np
import pytest
import tidynamics
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import eval_legendre

import mdacorrel as mc

FORMS = [
    {},
    {"long_tail": True},
    {"subtract_mean": True},
    {"kind": "difference"},
    {"kind": "dihedral"},
    *({"legendre": order} for order in (1, 2, 3, 4, 9)),
    {"legendre": 2, "unit_vectors": False},
]


def by_loop(a, b, n_lags, origins="all", kind="product", legendre=None, unit_vectors=True, **means):
    """The manuals' formulas, for one member of shape (frames, components)."""
    n = len(a)
    tail = a.mean(0) @ b.mean(0) if means.get("long_tail") else 0
    if means.get("subtract_mean"):
        a, b = a - a.mean(0), b - b.mean(0)

    def term(x, y):
        if kind == "difference":
            return (x - y) @ (x - y)
        if kind == "dihedral":
            return np.cos(np.radians(x[0] - y[0]))
        if legendre:
            return eval_legendre(legendre, x @ y / (np.sqrt((x @ x) * (y @ y)) if unit_vectors else 1))
        return x @ y - tail

    def starts(k):
        spaced = range(0, n // n_lags * n_lags, n_lags)
        return {"all": range(n - k), "equal": range(n - n_lags), "blocks": spaced}[origins]

    return np.array([np.mean([term(a[t], b[t + k]) for t in starts(k)]) for k in range(n_lags)])


@pytest.mark.parametrize("origins", ["all", "equal", "blocks"])
@pytest.mark.parametrize("form", FORMS, ids=str)
@settings(max_examples=8)
@given(seed=st.integers(0, 999), n=st.integers(2, 41), cross=st.booleans(), fraction=st.floats(0, 1))
def test_every_estimator_is_the_manuals_sum(form, origins, seed, n, cross, fraction):
    angles = form.get("kind") == "dihedral"
    a, b = np.random.default_rng(seed).normal(0.5, 100 if angles else 1, (2, n, 2, 1 if angles else 3))
    n_lags = max(1, round((1 - fraction) * (n // 2 if origins == "equal" else n)))
    b = b if cross else a
    each = np.transpose([by_loop(a[:, m], b[:, m], n_lags, origins, **form) for m in range(2)])
    options = {"n_lags": n_lags, "origins": origins, "normalize": False, **form}
    tolerance = 1e-10 * max(np.abs(each).max(), 1e-3)
    for method in ("fft", "direct"):
        found = mc.correlate(a, b, method=method, average=False, **options)
        np.testing.assert_allclose(found, each, rtol=0, atol=tolerance)
        found = mc.correlate(a, b, method=method, weights=[1, 3], **options)
        np.testing.assert_allclose(found, each @ [0.25, 0.75], rtol=0, atol=tolerance)
        np.testing.assert_allclose(found._partials.mean()[:, 0], found, rtol=0, atol=tolerance)


def test_against_tidynamics():
    a, b = np.random.default_rng(0).normal(size=(2, 1009, 3)).cumsum(1)
    options = {"n_lags": 1009, "normalize": False}
    np.testing.assert_allclose(mc.correlate(a, **options), tidynamics.acf(a), atol=1e-8)
    np.testing.assert_allclose(mc.correlate(a, kind="difference", **options), tidynamics.msd(a), atol=1e-8)
    cross = tidynamics.correlation(a[:, 0], b[:, 0])[1008:]
    np.testing.assert_allclose(mc.correlate(a[:, 0], b[:, 0], **options), cross, atol=1e-8)


def test_the_second_series_is_the_later_one():
    a = np.random.default_rng(0).normal(size=500)
    assert np.argmax(np.asarray(mc.correlate(a, np.roll(a, 7)))) == 7


@pytest.mark.parametrize("n_lags", [3, 6, 50])
@pytest.mark.parametrize(
    "options", [{"kind": "difference"}, {"long_tail": True}, {"subtract_mean": True}], ids=str
)
def test_far_and_drifting_series_keep_their_digits(options, n_lags):
    walk = np.random.default_rng(1).normal(size=(70001, 3)).cumsum(0)
    series = 1e6 + walk + 5.0 * np.arange(len(walk))[:, None]
    direct = np.asarray(mc.correlate(series, n_lags=n_lags, method="direct", **options))
    found = mc.correlate(series, n_lags=n_lags, **options)
    np.testing.assert_allclose(found, direct, rtol=0, atol=1e-10 * direct.max())


def test_float32_input_is_summed_in_float64():
    walk = (1000 + np.random.default_rng(2).normal(size=(3000, 3)).cumsum(0)).astype(np.float32)
    expected = np.mean(np.sum(np.diff(walk.astype(float), axis=0) ** 2, axis=1))
    assert mc.correlate(walk, kind="difference")[1] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("long_tail", [False, True])
def test_normalization(long_tail):
    a, b = np.random.default_rng(3).normal(2, 1, (2, 200, 3))
    va, vb = ((x**2).sum(1).mean() - long_tail * x.mean(0) @ x.mean(0) for x in (a, b))
    raw = by_loop(a, b, 64, long_tail=long_tail)
    c = mc.correlate(a, b, long_tail=long_tail)
    np.testing.assert_allclose(c, raw / np.sqrt(va * vb), atol=1e-12)
    assert c.normalization == pytest.approx(1 / np.sqrt(va * vb))
    np.testing.assert_allclose(mc.correlate(a, b, long_tail=long_tail, normalize=2.5), 2.5 * raw, atol=1e-12)
    np.testing.assert_allclose(c.renormalize(False), raw, atol=1e-12)
    assert mc.correlate(a, long_tail=long_tail)[0] == 1


def test_members_are_averaged_before_normalising():
    values = np.random.default_rng(4).normal(size=(300, 2, 1)) * [[1], [10]]
    raw = np.asarray(mc.correlate(values, normalize=False, average=False)).mean(1)
    np.testing.assert_allclose(mc.correlate(values), raw / raw[0], atol=1e-12)


@pytest.mark.parametrize("form", [{"kind": "difference"}, {"kind": "dihedral"}, {"legendre": 2}], ids=str)
def test_only_the_product_is_rescaled(form):
    a = np.random.default_rng(5).normal(10, 10, (50, 3))
    for option, value in {"normalize": 3, "long_tail": True}.items():
        with pytest.warns(mc.CorrelWarning, match=f"{option}.* has no effect"):
            np.testing.assert_array_equal(mc.correlate(a, **{option: value}, **form), mc.correlate(a, **form))


def test_steady_rotation_in_closed_form():
    turn = 0.05 * np.arange(400)
    vectors = 3 * np.stack([np.cos(turn), np.sin(turn)], axis=1)
    np.testing.assert_allclose(
        mc.correlate(vectors, legendre=3), eval_legendre(3, np.cos(turn[:128])), atol=1e-12
    )
    wrapped = (np.degrees(turn) + 180) % 360 - 180
    for angles in (wrapped, mc.TimeSeries(turn, unit="rad"), np.stack([wrapped, -wrapped], axis=1)):
        np.testing.assert_allclose(mc.correlate(angles, kind="dihedral"), np.cos(turn[:128]), atol=1e-12)


@pytest.mark.parametrize(("n", "n_lags"), [(2, 1), (100, 32), (128, 64), (255, 64)])
def test_default_length(n, n_lags):
    assert len(mc.correlate(np.arange(n))) == n_lags


def test_result_states_what_it_is():
    series = mc.TimeSeries(np.random.default_rng(6).normal(size=(40, 3, 3)), 0.5, 7, name="v", unit="Å/ps")
    c = mc.correlate(series, normalize=False, n_lags=5, average=False)
    np.testing.assert_array_equal(c.times, [0, 0.5, 1, 1.5, 2])
    np.testing.assert_array_equal(c.counts, [40, 39, 38, 37, 36])
    assert c.unit == "Å^2/ps^2"
    assert "N-k origins, means kept" in c.history[-1]
    ax = c.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lag (ps)", "C of v (Å²/ps²)")
    part = pickle.loads(pickle.dumps(c[1:4, 2]))
    np.testing.assert_allclose(part.stderr, c.stderr[1:4, 2], rtol=1e-14)
    np.testing.assert_array_equal(part.counts, [39, 38, 37])


def test_threads_change_no_digit(monkeypatch):
    values = np.random.default_rng(7).normal(size=(500, 70, 3))
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.append(np.asarray(mc.correlate(values, legendre=2)))
    np.testing.assert_array_equal(*found)


NOISE = np.random.default_rng(8).normal(size=20)


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        ([1.0], {}, "at least 2 frames"),
        ([1, 2, np.nan, 3], {}, "nan at frame 2"),
        (np.full(20, 0.1), {}, "constant.*normalize=False"),
        (np.full(20, 0.1), {"long_tail": True}, "constant"),
        (
            np.stack([NOISE, 0 * NOISE + 0.1], 1)[:, :, None],
            {"subtract_mean": True, "average": False},
            "member 1",
        ),
        (NOISE, {"n_lags": 21}, "at most 20"),
        (NOISE, {"n_lags": 11, "origins": "equal"}, "at most 10"),
        (NOISE, {"n_lags": 2.5}, "whole number"),
        (NOISE, {"kind": "sum"}, "'difference'"),
        (NOISE, {"legendre": 2}, "2 or 3 components"),
        (NOISE, {"legendre": 0}, "None for the plain product"),
        (NOISE, {"normalize": "yes"}, "True, False or"),
        (NOISE, {"b": NOISE[1:]}, "different clocks"),
        (NOISE, {"b": np.ones((20, 3))}, "same components"),
        (NOISE, {"weights": [1, 2]}, "one for each member"),
        (np.outer(np.arange(20) - 4, [1, 1, 1]), {"legendre": 1}, "length zero at frame 4"),
        (mc.TimeSeries(NOISE[:5], times=[0, 1, 2, 5, 6]), {}, "first gap is from 2 to 5"),
        (mc.TimeSeries(NOISE, dt=1), {"b": mc.TimeSeries(NOISE, dt=2)}, "different clocks"),
    ],
)
def test_bad_input(series, options, message):
    with pytest.raises(ValueError, match=message):
        mc.correlate(series, **options)
