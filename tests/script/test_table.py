"""MANTIME, EDIT, READ, WRITe, CORFUN, SPECtrum and CLUSter, against the manual's formulas."""

from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel import CorrelWarning, charmmio
from mdacorrel.script import ScriptError

DATA = np.random.default_rng(1).normal(size=(23, 8))
A, B, U, V = DATA[:, 0], DATA[:, 1], DATA[:, 2:5], DATA[:, 5:]
K = np.arange(23)
T = 1 + 0.5 * K


@pytest.fixture
def correl(run):
    """Runs commands on the scalars A and B and the vectors U and V."""
    np.savetxt("data.txt", DATA)
    start = "prnlev 0\ncorrel\n" + "".join(
        f"enter {name} zero\n" for name in ["a", "b", "u", "u2", "u3", "v", "v2", "v3"]
    )
    start += "open read unit 1 name data.txt\nread all dumb unit 1 delta 0.25 skip 2 offset 1\n"
    start += "edit u veccod 3\nedit v veccod 3\n"
    return lambda commands, **options: run.bare(start + commands, **options)


def trailing(n):
    return np.array([A[max(0, k + 1 - n) : k + 1].mean() for k in K])


def first_only(values):
    return np.column_stack([values, 0 * U[:, 1:]])


# The command, the manual's result, and today's CHARMM's if that differs.
OPERATIONS = [
    ("a daverage", A - A.mean(), None),
    ("u normal", U / norm(U, axis=1, keepdims=True), None),
    ("a square", A**2, None),
    ("u square", U**2, first_only((U**2).sum(1))),
    ("u abs", abs(U), first_only(norm(U, axis=1))),
    ("a cos", np.cos(np.radians(A)), None),
    ("a cos2", 3 * np.cos(np.radians(A)) ** 2 - 1, None),
    ("a divi 9\nmantime a acos", np.degrees(np.arccos(A / 9)), None),
    ("a aver 5", A[:20].reshape(4, 5).mean(1), [*A[:20].reshape(4, 5).mean(1), A[20:].mean()]),
    ("a sqrt", np.sign(A) * abs(A) ** 0.5, np.maximum(A, 0) ** 0.5),
    ("a dinitial", A - A[0], None),
    ("a deln 5", A - [A[k - k % 5 : k - k % 5 + 5].mean() for k in K], A - trailing(5)),
    ("a copy b last 9", B[:9], None),
    ("a add b", A + B, None),
    ("a ratio b", A / B, None),
    ("u kmult v", U * V, None),
    ("u crosproduct v", np.cross(U, V), None),
    ("u dotproduct v", np.column_stack([(U * V).sum(1), U[:, 1:]]), None),
    (
        "a hist -1 1 4",
        np.histogram(A, 4, (-1, 1))[0] / (abs(A) < 1).sum(),
        np.histogram(A, 4, (-1, 1))[0] / 23,
    ),
    (
        "a prob 4",
        np.bincount(np.rint((A - A.min()) / np.ptp(A) * 4).astype(int)) / 23,
        np.histogram(A, 4)[0] / 23,
    ),
    ("a continuous 0.5", np.unwrap(A, period=1) - np.round(A[0]), None),
    ("a map", A % 360, None),
    ("a map 0 0.5", A % 0.5, None),
    ("a exp\nmantime a log", A, None),
    ("a ipower 3", A**3, None),
    ("a mult -2", -2 * A, None),
    ("a shift --1", A + 1, None),
    ("a dmin", A - A.min(), None),
    ("u divfirst", U / U[0], U / norm(U[0])),
    ("u divmaximum", U / norm(U, axis=1).max(), None),
    ("a moving 3", trailing(3), None),
    ("a moving -1", trailing(99), None),
    ("a test 2", np.cos(4 * np.pi * K / 23), None),
    ("a zero\nmantime a shift 3\nmantime a integrate", 1.5 * K, None),
    ("u derivative", np.diff(U, axis=0)[np.minimum(K, 21)] / 0.5, None),
    ("a state 0 1", (A >= 0) & (A <= 1), None),
    ("a heaviside", A >= 0, None),
    (
        "u spherical",
        np.c_[
            norm(U, axis=1),
            np.degrees([np.arctan2(U[:, 1], U[:, 0]), np.arccos(U[:, 2] / norm(U, axis=1))]).T,
        ],
        None,
    ),
]


@pytest.mark.parametrize(("command", "manual", "program"), OPERATIONS, ids=[case[0] for case in OPERATIONS])
def test_mantime(correl, command, manual, program):
    result = correl(f"mantime {command}")
    assert_allclose(result.series[command[0]], manual, atol=1e-12)
    assert len(result.notes) == (program is not None)
    assert result.substitutions["AVER"] == pytest.approx(np.reshape(manual, (len(manual), -1))[:, 0].mean())
    theirs = correl(f"mantime {command}", like_charmm=True).series[command[0]]
    assert_allclose(theirs, manual if program is None else program, atol=1e-12)


def test_clocks(correl):
    assert_allclose(correl("mantime a aver 10").series["a"].times, [1, 6])
    assert_allclose(correl("mantime a hist 0 1 2").series["a"].times, [0.25, 0.75])
    assert_allclose(correl("mantime a copy a first 3 last 4").series["a"].times, T[2:4])
    assert_allclose(correl("mantime a copy b first 3 last 4", like_charmm=True).series["a"].times, T[:2])


def test_dot_product_leaves_the_angle_in_the_second(correl):
    angles = np.degrees(np.arccos((U * V).sum(1) / norm(U, axis=1) / norm(V, axis=1)))
    assert_allclose(correl("mantime u dotp v").series["v"], np.column_stack([angles, V[:, 1:]]))


def test_reports(correl, run):
    for like_charmm, x in ((False, T), (True, 0.25 * (K + 1))):
        result = correl("mantime b abs\nmantime a poly 2 weight b replace", like_charmm=like_charmm)
        expected = np.polyfit(x, A, 2, w=abs(B) ** 0.5)
        assert_allclose([result.substitutions[f"P{power}"] for power in (2, 1, 0)], expected)
        assert_allclose(result.series["a"], np.polyval(expected, x))
    correl("prnlev 5\nmantime a fluc b\nmantime a test 4\nmantime a osc")
    assert f"{(A * B).mean():.8g}" in run.printed
    assert "FREQUENCY" in run.printed


def test_show(correl, run):
    correl("edit a class dist value 1\nshow a")
    assert run.printed.splitlines()[:8] == [
        " NSER:   1",
        " NAMES:      A",
        " TOTALS:           23",
        f" AVERAGE:{A.mean():12.6f}",
        f" FLUCT:  {A.std():12.6f}",
        " VECCOD:            1",
        " CLASS:      DIST",
        " VELCOD:            0",
    ]


def test_unequal_series_only_warn(correl):
    with pytest.warns(CorrelWarning, match="23 points and B 20"):
        assert_allclose(correl("edit b total 20\nmantime a add b").series["a"], A + B * (K < 20))
    with pytest.warns(CorrelWarning, match="paired anyway"):
        assert_allclose(correl("edit b skip 3\nmantime a add b").series["a"], A + B)


def test_edit(correl):
    assert_allclose(correl("edit a total 3\nedit a total 25").series["a"], [*A, 0, 0])
    series = correl("edit u veccod 1\nedit u index 3 name z\nedit a veccod 2 name both").series
    assert_array_equal(np.column_stack([series["both"], series["u"], series["z"]]), DATA[:, [0, 1, 2, 4]])
    made = correl("enter w zero\nedit w total 8 delta 0.1\nmantime w test 1").series["w"]
    assert_allclose(made, np.cos(np.pi * np.arange(8) / 4), atol=1e-15)


@pytest.mark.parametrize("form", ["card", "file"])
def test_files_are_read_back(correl, run, form):
    correl(
        f"edit a veccod 2\nwrite a unit 2 {form}\nwrite all unit 3 {form}\n"
        f"corfun b b\nwrite corr unit 4 {form}"
    )
    script = "correl\nenter x zero\nenter y zero\nedit x veccod 2\n"
    script += f"read x unit 2 {form} offset 7\nmantime x mult 2"
    series = run.bare(script).series
    assert_allclose(series["a"], 2 * DATA[:, :2], atol=2e-6)
    assert_allclose(series["x"].times, T + 6)
    result = run.bare(f"correl\nenter x read 3 {form}\nread corr unit 4 {form}\nspectrum")
    assert_allclose(result.series["v"], V, atol=1e-6)
    assert_allclose(result.series["x"], DATA[:, :2], atol=1e-6)
    assert_allclose(result.correlation, correl("corfun b b\nspectrum").correlation, atol=1e-5)


def test_dumb_files(correl):
    correl("write title unit 2\n*# header\nwrite all unit 2 dumb time\nlong\nwrite all unit 3 dumb time")
    assert Path("fort.2").read_text().count("\n") == 1 + 2 * 23
    assert_allclose(np.loadtxt("fort.3"), np.column_stack([T, DATA]), atol=1e-6)
    assert_allclose(correl("rewind unit 1\nread a dumb unit 1 column 2").series["a"], B)
    with pytest.warns(CorrelWarning, match="Unit 9 was closed"):
        correl("open write unit 9 name a.dat\nwrite a unit 9 dumb\nwrite b unit 9 dumb")
    assert_allclose([np.loadtxt("a.dat"), np.loadtxt("fort.9")], [A, B], atol=1e-6)


def lagged(term, count=8):
    return np.array([term(U[: 23 - k], V[k:]).sum(1).mean() for k in range(count)])


RAW, NATURAL = lagged(np.multiply), ((U**2).sum(1).mean() * (V**2).sum(1).mean()) ** -0.5


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", RAW * NATURAL),
        ("product direct p1 nltc nonorm total 23", lagged(np.multiply, 23)),
        ("nonorm xnorm 3", 3 * RAW),
        ("ltc", (RAW - U.mean(0) @ V.mean(0)) / np.sqrt(U.var(0).sum() * V.var(0).sum())),
        ("difference p2 ltc", lagged(lambda u, v: (u - v) ** 2)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*LTC is for the plain product")
def test_corfun(correl, options, expected):
    function = correl(f"corfun u v {options}").correlation
    assert_allclose(function, expected)
    assert_allclose(function.times[:2], [0, 0.5])


def test_p2_and_the_norm(correl):
    with pytest.warns(CorrelWarning, match="not unit vectors"):
        result = correl("corfun u v nonorm\ncorfun u v p2\nenter c zero\nmantime c copy correl")
    assert_allclose(result.series["c"], 1.5 * lagged(lambda u, v: (u * v).sum(1, keepdims=True) ** 2) - 0.5)
    assert result.substitutions["CFNORM"] == pytest.approx(NATURAL)


def test_spectrum(correl):
    k = np.arange(8)
    weights = 2 * (8 - k) / 8 * (1 + np.cos(np.pi * k / 8)) * np.where(k, 2, 1)
    spectrum = correl("corfun u v nonorm\nspectrum fold ramp switch size 40").correlation
    assert_allclose(spectrum, np.cos(2 * np.pi * np.outer(k, k) / 40) @ (weights * RAW))
    assert_allclose(spectrum.frequencies, k / (40 * 0.5 * 0.0299792458))


def test_cluster(correl):
    command = "cluster a radius 2 nfeature 2 begin 2 stop 20 unicluster 7 unimember 8"
    for like_charmm in (False, True):
        result = correl(command, like_charmm=like_charmm)
        expected = mc.art2(DATA[1:20, :2], 2, like_charmm=like_charmm)
        assert_allclose(charmmio.read_centers("fort.7"), expected.centers, atol=1e-3)
        assert_array_equal(np.loadtxt("fort.8", skiprows=8)[:, :2].T, [expected.labels + 1, range(2, 21)])
        assert len(result.notes) == (not like_charmm)
    windows = correl("cluster u radius 9 nfea 2 cstep 1 uniinit 7 unim 8").clusters
    assert windows.labels.shape == (23, 2)
    assert_array_equal(np.loadtxt("fort.8", skiprows=8)[:2, 2], [3, 4])


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("mantime z dave", "no series Z"),
        ("mantime a smooth", "no operation"),
        ("mantime a add u", "components"),
        ("mantime a divide 0", "zero"),
        ("enter z zero\nmantime z dave", "no points"),
        ("edit a delta 0\nmantime a integrate", "time step"),
        ("edit v veccod 4", "column 4"),
        ("edit a total 1e15", "memory"),
        ("enter corr1 zero", "reserved"),
        ("corfun a a total 24", "TOTAl 24 is too many"),
        ("spectrum", "no correlation function"),
        ("corfun a a\nspectrum fold size 8", "SIZE 8"),
        ("cluster a radius 0.01 maxcluster 2", "MAXCluster"),
        ("write a unit 6", "binary"),
        ("write a unit 1 dumb", "open for reading"),
        ("show a p2", "3 columns"),
    ],
)
def test_mistakes(correl, commands, message):
    with pytest.raises(ScriptError, match=message):
        correl(commands)
