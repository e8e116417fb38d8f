"""Every function on a series either respects its period or warns, and no option is ignored in silence."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.stats import circmean, circstd

import mdacorrel as mc

SWING = 20 * lfilter([0.6], [1, -0.8], np.random.default_rng(0).normal(size=(600, 2)), axis=0)
KINDS = {
    "degrees": (360, {"unit": "deg"}),
    "spelt out": (360, {"unit": "degrees"}),
    "radians": (2 * np.pi, {"unit": "rad"}),
    "no unit": (2 * np.pi, {"periods": 2 * np.pi}),
    "box": (3.0, {"unit": "nm", "periods": 3}),
}
PLAIN_ARITHMETIC = {
    **{
        name: lambda x, name=name: getattr(x, name)()
        for name in [
            "mean",
            "std",
            "summary",
            "derivative",
            "integrate",
            "oscillations",
            "moving_average",
            "subtract_mean",
            "subtract_first",
            "subtract_min",
            "subtract_moving_average",
        ]
    },
    "np.mean": np.mean,
    "block_average": lambda x: x.block_average(4),
    "polyfit": lambda x: x.polyfit(1),
    "fluctuations": lambda x: x.fluctuations(x),
    "correlate": mc.correlate,
    "second operand": lambda x: mc.correlate(SWING, x),
    "difference": lambda x: mc.correlate(x, kind="difference"),
    "spectrum": mc.spectrum,
    "block_error": mc.block_error,
    "art2": lambda x: mc.art2(x, 1000),
    "covariance": mc.covariance_matrix,
    "neighbors": lambda x: mc.generalized_correlation(x[:100], method="neighbors"),
    "fca": lambda x: mc.full_correlation_analysis(x[:, 0], 1),
}


def trans(kind):
    """Torsions that rock about half a turn, and so hop between the ends of their range; and that turn."""
    turn, labels = KINDS[kind]
    return mc.TimeSeries((SWING % 360 - 180) * turn / 360, **labels), turn


@pytest.mark.parametrize("name", PLAIN_ARITHMETIC)
@pytest.mark.parametrize("kind", KINDS)
def test_plain_arithmetic_warns_until_the_angle_is_unwrapped(kind, name):
    series, _ = trans(kind)
    for given, expected in ((series, True), (series.unwrap(), False), (series.rename(periods=0), False)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            PLAIN_ARITHMETIC[name](given)
        assert any(" turn" in str(each.message) for each in caught) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_functions_of_angles_respect_the_period(kind):
    series, turn = trans(kind)
    values, ends = np.asarray(series), {"low": -turn / 2, "high": turn / 2, "axis": 0}
    assert_allclose(series.circular_mean(), circmean(values, **ends))
    assert_allclose(series.circular_std(), circstd(values, **ends))
    assert_allclose(series.wrap(), values % turn)
    assert_allclose(series.cos(), -np.cos(np.radians(SWING)))
    by_loop = [np.cos(np.radians(SWING[: 600 - lag] - SWING[lag:])).mean() for lag in range(5)]
    assert_allclose(mc.correlate(series, kind="dihedral", n_lags=5), by_loop)
    assert_allclose(mc.correlate(values, series, kind="dihedral", n_lags=5), by_loop)
    for standardize, radius in ((False, 50), (True, 2.5)):
        plain = mc.art2(SWING, radius, True, standardize=standardize, max_iterations=99)
        scale = 1 if standardize else turn / 360
        found = mc.art2(
            series, radius * scale, True, standardize=standardize, max_iterations=99, max_error=1e-3 * scale
        )
        assert_array_equal(found.labels, plain.labels)
        assert_allclose(found.centers, (plain.centers % 360 - 180) * turn / 360)


def test_columns_with_different_periods():
    degrees, radians = trans("degrees")[0], trans("radians")[0]
    both = degrees[:, 0].stack_components(radians[:, 1])
    assert_allclose(mc.correlate(both, kind="dihedral"), mc.correlate(degrees, kind="dihedral"))
    with pytest.warns(mc.CorrelWarning, match="no period"):
        mc.correlate(both.stack_components(mc.TimeSeries(SWING[:, 0], unit="Å")), kind="dihedral")


def test_a_result_of_a_wrapped_angle_says_so():
    with pytest.warns(mc.CorrelWarning, match="dihedral"):
        function = mc.correlate(trans("degrees")[0], subtract_mean=True)
    assert "taken as a plain number" in function.assumptions[0]


def test_limits_that_are_a_turn_off():
    series, _ = trans("degrees")
    with pytest.warns(mc.CorrelWarning, match=r"wrap\(0, 360\)"):
        series.histogram(range=(0, 360))
    with pytest.warns(mc.CorrelWarning, match=r"wrap\(150, 510\)"):
        series.between(150, 210)
    assert_array_equal(series.wrap(150, 510).between(150, 210), np.abs(SWING) <= 30)
    assert_allclose(series.histogram(range=(-180, 180)).values.sum(axis=0), 1)


@pytest.mark.parametrize(
    "call",
    [
        lambda path: mc.correlate(SWING, kind="dihedral", long_tail=True),
        lambda path: mc.correlate(SWING, legendre=2).renormalize(2.0),
        lambda path: mc.generalized_correlation(SWING, n_neighbors=3),
        lambda path: mc.art2(SWING, 500, feature_step=1),
        lambda path: mc.TimeSeries(SWING).transitions(phase=180),
        lambda path: mc.write_series(SWING, path / "a.npz", precision=3),
        lambda path: mc.write_series(SWING, path / "a.npz", time=False),
        lambda path: mc.write_series(SWING, path / "a.csv", long=False),
    ],
)
def test_an_option_without_effect_warns(call, tmp_path):
    with pytest.warns(mc.CorrelWarning, match="has no effect"):
        call(tmp_path)


@pytest.mark.parametrize(
    "use",
    [
        lambda series: series.unwrap(),
        lambda series: series.cos(),
        lambda series: series.circular_mean(),
        lambda series: mc.correlate(series, kind="dihedral"),
        lambda series: mc.art2(series, 400, angular=True),
    ],
)
def test_bare_angles_that_look_like_radians_get_a_warning(use):
    angles = np.random.default_rng(0).uniform(-3, 3, 50)
    with pytest.warns(mc.CorrelWarning, match="taken as degrees"):
        use(mc.TimeSeries(angles, dt=1))
    use(mc.TimeSeries(angles, dt=1, unit="deg"))
    use(mc.TimeSeries(np.degrees(angles), dt=1))


def test_a_hop_across_the_seam_is_noticed_in_a_covariance():
    hops = mc.TimeSeries(np.tile([[120.0, 1], [-120, 2]], (9, 1)), dt=1, unit="deg")
    with pytest.warns(mc.CorrelWarning, match="seem to wrap around"):
        mc.covariance_matrix(hops)
    mc.covariance_matrix(hops.unwrap())


def test_an_angle_that_is_converted_by_hand_changes_its_unit():
    radians = mc.TimeSeries(SWING, dt=1, unit="deg") * np.pi / 180
    degrees = radians * (180 / np.pi)
    assert (radians.unit, degrees.unit) == ("rad", "deg")
    for cosines in (radians.cos(), np.cos(radians), degrees.cos()):
        assert_allclose(cosines, np.cos(np.radians(SWING)))
