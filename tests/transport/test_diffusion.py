import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

import mdacorrel as mc

from ..relaxation.processes import DT, ornstein_uhlenbeck

T = DT * np.arange(1000)


@pytest.fixture(scope="module")
def velocities():
    """D = 2 Å^2/ps in each component."""
    return mc.TimeSeries(2 * ornstein_uhlenbeck(np.random.default_rng(0), 0.5, 2000, 32, 4), DT, unit="Å/ps")


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_both_routes_in_any_dimension(velocities, count):
    some = velocities[:, :, :count]
    msd = mc.correlate(some.integrate(), kind="difference")
    for d in (mc.green_kubo_diffusion(mc.correlate(some)), mc.einstein_diffusion(msd)):
        assert abs(d.value - 2) < 3 * d.stderr < 0.4 and d.unit == "Å^2/ps"


@pytest.mark.parametrize("normalize", [True, False, -3.0])
def test_normalising_changes_nothing(velocities, normalize):
    d, plain = (
        mc.green_kubo_diffusion(mc.correlate(velocities, normalize=normalize)),
        mc.green_kubo_diffusion(velocities),
    )
    assert (d.value, d.stderr, *d.range) == pytest.approx((plain.value, plain.stderr, *plain.range))


def test_running_integral_and_line_are_scipy_s_and_numpy_s(velocities):
    vacf = mc.correlate(velocities, normalize=False)
    expected = cumulative_trapezoid(np.asarray(vacf), dx=DT, initial=0) / 4
    d = mc.green_kubo_diffusion(vacf, cutoff=4)
    np.testing.assert_allclose(d.running, expected, atol=1e-12)
    assert d == pytest.approx(expected[40])
    msd = mc.correlate(velocities.integrate(), kind="difference")
    slope, intercept = np.polyfit(T[50:101], np.asarray(msd)[50:101], 1)
    d = mc.einstein_diffusion(msd, fit_range=(5, 10))
    assert (d, d.parameters["intercept"], *d.range) == pytest.approx((slope / 8, intercept, 5, 10))
    assert mc.einstein_diffusion(msd, fit_range=(20, None)).range == (20, 40)


@given(st.floats(0.01, 100), st.floats(1, 4), st.integers(1, 3))
def test_langevin_formulas_as_plain_values(d, tau, count):
    vacf = 1.001 * count * d / tau * np.exp(-T / tau)  # never exactly 1 at the start
    msd = 2 * count * d * (T + tau * np.expm1(-T / tau))
    assert mc.green_kubo_diffusion(vacf, dimensions=count, dt=DT) == pytest.approx(1.001 * d, rel=1e-3)
    assert mc.einstein_diffusion(msd, dimensions=count, dt=DT) == pytest.approx(d, rel=1e-3)


def test_units(velocities):
    assert mc.einstein_diffusion(mc.TimeSeries(0.06 * T, DT, unit="nm^2")) == pytest.approx(1)
    d = mc.green_kubo_diffusion(velocities)
    assert mc.green_kubo_diffusion((velocities / 10).rename(unit="nm/ps")) == pytest.approx(d)
    other = d.to("cm²/s")
    assert (other, other.stderr) == pytest.approx((1e-4 * d, 1e-4 * d.stderr))
    np.testing.assert_allclose(other.running, 1e-4 * np.asarray(d.running))
    assert "Å²/ps" in str(d) and ")e-4 cm²/s" in str(d)


def test_one_for_each_member(velocities):
    found = mc.green_kubo_diffusion(
        mc.correlate(velocities[:, :3] * np.array([1, 2, 3])[None, :, None], average=False)
    )
    assert [each.interval[0] < 2 * k**2 < each.interval[1] for k, each in enumerate(found, 1)] == [True] * 3


def test_motion_that_is_not_diffusive_warns(velocities):
    positions = velocities.integrate().values
    drifting = positions + 5 * velocities.times[:, None, None]
    for wrong in (velocities.values, drifting, positions[:30], positions % 3):
        with pytest.warns(mc.CorrelWarning, match="not yet a straight line"):
            mc.einstein_diffusion(wrong, dt=DT)
    with pytest.warns(mc.CorrelWarning, match="not yet a straight line"):
        mc.einstein_diffusion(positions, fit_range=(0, 0.5), dt=DT)
    with pytest.warns(mc.CorrelWarning, match="not yet a straight line"):
        mc.einstein_diffusion(T**0.85, dt=DT)


def test_doubtful_velocities_warn(velocities):
    with pytest.warns(mc.CorrelWarning, match="not decayed"):
        mc.green_kubo_diffusion(velocities + 1)
    with pytest.warns(mc.CorrelWarning, match="too far apart"):
        mc.green_kubo_diffusion(velocities[::20])
    with pytest.warns(mc.CorrelWarning, match="normalised"):
        mc.green_kubo_diffusion(np.exp(-T), dt=DT)


def test_wrong_input(velocities):
    vacf, msd = mc.correlate(velocities), mc.correlate(velocities.integrate(), kind="difference")
    for route, function, options, message in [
        (mc.green_kubo_diffusion, msd, {}, "not a correlation function"),
        (mc.einstein_diffusion, vacf, {}, "not a mean square displacement"),
        (mc.einstein_diffusion, 1 + T, {"dt": DT}, "not a mean square displacement"),
        (mc.green_kubo_diffusion, velocities.integrate(), {}, "it is in Å\\^2\\."),
        (
            mc.green_kubo_diffusion,
            mc.correlate(velocities[:, :, :3], legendre=1),
            {},
            "plain autocorrelation",
        ),
        (mc.green_kubo_diffusion, vacf, {"dimensions": 3}, "4 components"),
        (mc.green_kubo_diffusion, np.column_stack([T, np.exp(-T)]), {"dt": DT}, "2 components"),
        (mc.einstein_diffusion, np.column_stack([T, 6 * T]), {"dt": DT}, "2 components"),
        (mc.einstein_diffusion, 6 * T, {}, "dt="),
        (mc.einstein_diffusion, msd, {"fit_range": (9, 3)}, "Widen"),
    ]:
        with pytest.raises(ValueError, match=message):
            route(function, **options)
