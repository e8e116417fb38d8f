import numpy as np
import pytest
from scipy import constants

import mdacorrel as mc
from mdacorrel.nmr import nmr_relaxation, order_parameter


def in_cones(degrees, frames, step=0.15):
    """Diffusion of a unit vector within each cone, by small steps that are refused if they leave it."""
    rng, edge = np.random.default_rng(0), np.cos(np.radians(degrees))
    path = np.empty((frames + 200, len(edge), 3))
    u = np.tile([0.0, 0, 1], (len(edge), 1))
    for frame, kick in enumerate(step * rng.normal(size=path.shape)):
        trial = (u + kick) / np.linalg.norm(u + kick, axis=1, keepdims=True)
        path[frame] = u = np.where(trial[:, 2:] > edge[:, None], trial, u)
    return path[200:], (edge * (1 + edge) / 2) ** 2


@pytest.fixture(scope="module")
def cones():
    return in_cones([20, 35, 50], 20000)


def test_diffusion_in_a_cone(cones):
    vectors, expected = cones
    p2 = mc.correlate(vectors, legendre=2, average=False, n_lags=1000)
    fitted = [each.parameters["plateau"] for each in nmr_relaxation(p2, 14.1, tumbling=5000)]
    for found in (order_parameter(1.02 * vectors), order_parameter(p2), fitted):
        for s2, truth in zip(found, expected, strict=True):
            assert abs(s2 - truth) < 3 * s2.stderr
    np.testing.assert_allclose(order_parameter(vectors), expected, atol=0.01)


def test_slow_rotation_has_no_plateau():
    vectors = in_cones([180], 3000, step=0.015)[0]
    for source in (vectors, mc.correlate(vectors, legendre=2)):
        with pytest.warns(mc.CorrelWarning, match="not decayed to a plateau"):
            order_parameter(source)


def test_a_sag_is_counted_and_a_range_that_misses_it_is_warned_of():
    rng = np.random.default_rng(0)
    vectors = 0.25 * rng.normal(size=(4000, 3)) + [0, 0, 1]
    vectors[:, 0] += 0.2 * (-1.0) ** np.cumsum(rng.random(4000) < 0.005)
    p2, unit = mc.correlate(vectors, legendre=2), vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    plain = 1.5 * np.sum((unit.T @ unit / len(unit)) ** 2) - 0.5
    with pytest.warns(mc.CorrelWarning, match="plateau"):
        early, s2 = order_parameter(p2, fit_range=(2, 6)), order_parameter(p2)
    assert early - plain > 0.05 and s2 == pytest.approx(plain, abs=0.02)


def test_an_order_parameter_below_zero_is_warned_of():
    with pytest.warns(mc.CorrelWarning, match="outside 0 to 1"):
        assert order_parameter(1.1 * np.exp(-np.arange(200) / 3) - 0.1, dt=1) < 0


def test_the_error_of_the_noe_allows_for_motion_within_a_step():
    """Frames 10 ps apart cannot tell an internal time of 2 ps from 0."""
    vectors = 0.2 * np.random.default_rng(0).normal(size=(20000, 3)) + [0, 0, 1]
    p2 = mc.correlate(vectors, legendre=2, n_lags=50, dt=10)
    rates = nmr_relaxation(p2, 14.1, tumbling=5000, n_exponentials=1)
    s2 = rates.parameters["plateau"]
    noe = [textbook(lambda w, t=t: lipari_szabo(w, s2, internal=t), 14.1)[2] for t in (1e-18, 2e-12, 1e-11)]
    assert noe[2] < rates.noe.interval[0] < noe[1] < noe[0] < rates.noe.interval[1]


def textbook(density, field, gamma=-2.7126e7, r=1.02e-10, csa=-160e-6):
    gamma_h = constants.physical_constants["proton gyromag. ratio"][0]
    h, x = gamma_h * field, gamma * field
    d, c = constants.mu_0 * constants.h * gamma_h * gamma / (8 * np.pi**2 * r**3), x * csa / np.sqrt(3)
    j0, jx, jh, zero, double = map(density, (0, x, h, h - x, h + x))
    r1 = d**2 / 4 * (zero + 3 * jx + 6 * double) + c**2 * jx
    r2 = d**2 / 8 * (4 * j0 + zero + 3 * jx + 6 * jh + 6 * double) + c**2 / 6 * (4 * j0 + 3 * jx)
    return r1, r2, 1 + d**2 / (4 * r1) * gamma_h / gamma * (6 * double - zero)


def lipari_szabo(omega, s2=0.85, overall=5e-9, internal=50e-12):
    both = 1 / (1 / overall + 1 / internal)
    return 0.4 * (s2 * overall / (1 + (omega * overall) ** 2) + (1 - s2) * both / (1 + (omega * both) ** 2))


def test_model_free_rates_with_tumbling_given_or_in_the_function():
    t = 10.0 * np.arange(6000)
    internal = 0.85 + 0.15 * np.exp(-t / 50)
    for rates in (
        nmr_relaxation(internal, 14.1, tumbling=5000, dt=10),
        nmr_relaxation(internal * np.exp(-t / 5000), 14.1, dt=10),
    ):
        assert (rates.r1, rates.r2, rates.noe) == pytest.approx(textbook(lipari_szabo, 14.1), rel=1e-5)
    assert "R2" in rates.plot().get_title() and "14.1 T" in repr(rates)
    carbon = nmr_relaxation(internal, proton_frequency=600, tumbling=5000, nucleus="13C", dt=10)
    expected = textbook(lipari_szabo, 600 / 42.577478, 6.728284e7, 1.09e-10, 25e-6)
    assert (carbon.r1, carbon.r2, carbon.noe) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("nucleus", "noe"), [("15N", -3.93), ("13C", 2.988)])
def test_extreme_narrowing(nucleus, noe):
    rates = nmr_relaxation(
        np.exp(-np.arange(200) / 10), 11.7, nucleus=nucleus, csa=0, n_exponentials=1, dt=0.1
    )
    assert rates.r1 == pytest.approx(rates.r2, rel=1e-3) and rates.noe == pytest.approx(noe, abs=0.002)


def test_wrong_input(cones):
    vectors = cones[0][:4000, 0]
    p2 = mc.correlate(vectors, legendre=2)
    with pytest.warns(mc.CorrelWarning) as caught:
        nmr_relaxation(p2, 14.1)
    assert "not decayed" in str(caught[0].message)
    with pytest.warns(mc.CorrelWarning, match="in ns"):
        nmr_relaxation(p2, 14.1, tumbling=5)
    for source, options, message in [
        (p2, {}, "either field="),
        (p2, {"field": 600}, "proton_frequency="),
        (p2, {"field": 14, "nucleus": "2H"}, "not known"),
        (p2, {"field": 14, "n_exponentials": 9}, "at most 5"),
        (mc.correlate(vectors, legendre=1), {"field": 14}, "legendre=2"),
        (mc.correlate(2 * vectors, legendre=2, unit_vectors=False), {"field": 14}, "starts at 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            nmr_relaxation(source, **options)


@pytest.mark.parametrize(
    "route", [order_parameter, lambda p2, dt: nmr_relaxation(p2, 14.1, tumbling=5000, dt=dt)]
)
def test_a_shelf_is_no_plateau(route):
    t = np.arange(400.0)
    shelf = 0.8 + 0.2 * np.exp(-t / 3)
    route(shelf, dt=1)
    with pytest.warns(mc.CorrelWarning, match="not decayed"):
        route(shelf - 0.25 * np.clip(t - 350, 0, None) / 50, dt=1)
