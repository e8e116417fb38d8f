import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel import TimeSeries


def test_summary():
    series = TimeSeries([170, -170, -160, -180], unit="deg")
    with pytest.warns(UserWarning, match="unwrap=True"):
        plain = series.summary()
    unwrapped = series.summary(unwrap=True)
    assert (plain.mean, plain.std, plain.min, plain.max) == (-85, np.std([170, -170, -160, -180]), -180, 170)
    assert repr(unwrapped) == "Summary(mean=-175, std=11.1803, min=-190, max=-160, unit='deg')"


def test_reports_on_many_members_print_briefly():
    assert len(repr(TimeSeries(np.random.default_rng(0).random((3, 999, 3))).summary())) < 600


def test_order_parameters_of_a_rotor_on_a_cone():
    turn, tilt = np.arange(12) * np.pi / 6, 0.4
    cone = np.stack([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.full(12, np.cos(tilt))], 1)
    report, s2 = TimeSeries(2 * cone).order_parameters(), (1.5 * np.cos(tilt) ** 2 - 0.5) ** 2
    assert_allclose(
        [report.p2, report.r3s, report.p2r3, report.p2ra, report.r3r], [s2, 1 / 64, s2 / 64, 1, 2]
    )


def test_order_parameters_are_means_over_all_pairs_of_frames(vectors):
    report, q = vectors.order_parameters(), vectors.values[:, 1]
    r = np.linalg.norm(q, axis=1)
    p2 = 1.5 * (q @ q.T / np.outer(r, r)) ** 2 - 0.5
    p2r3 = np.mean(p2 / np.outer(r, r) ** 3)
    assert_allclose(
        [report.p2[1], report.p2r3[1], report.p2ra[1]],
        [p2.mean(), p2r3, p2.mean() * np.mean(r**-3) ** 2 / p2r3],
    )


def test_fluctuations(vectors, others):
    a, b = vectors[:, 0, 0], others[:, 0, 0]
    assert_allclose(a.subtract_mean().fluctuations(b.subtract_mean()).normalized, np.corrcoef(a, b)[0, 1])
    report = vectors.fluctuations(others)
    assert_allclose(report.product, (vectors.values * others.values).sum(axis=(0, 2)) / 23)
    assert_allclose(report.rms**2, (vectors.values**2).sum(axis=(0, 2)) / 23)
    assert_allclose(report.other_rms**2, (others.values**2).sum(axis=(0, 2)) / 23)
    assert np.isnan(a.fluctuations(a.zeros_like()).normalized)


def test_oscillations_of_a_cosine():
    report = TimeSeries(np.zeros(200), dt=0.01).cosine_wave(10).oscillations()
    assert (report.turning_points, report.per_frame) == (19, 0.05)
    assert_allclose([report.frequency, report.wavenumber], [5, 5 * 33.35641], rtol=1e-6)


def test_flat_steps_and_the_start_do_not_turn():
    report = TimeSeries(np.transpose([[3, 3, 2, 2, 1, 0], [0, 1, 1, 0, 0, 1]])).oscillations()
    assert_array_equal(report.turning_points, [0, 2])
    assert_array_equal(report.per_frame, [0, 0.25])


@pytest.mark.parametrize("degree", [0, 1, 3])
@pytest.mark.parametrize("by_column", [False, True])
def test_weighted_polyfit_against_numpy(vectors, others, degree, by_column):
    weights = abs(others) if by_column else abs(others[:, 1, 2])
    fit, w, y = vectors.polyfit(degree, weights=weights), abs(others.values[:, 1, 2]), vectors.values[:, 1, 2]
    expected = np.polyfit(vectors.times, y, degree, w=np.sqrt(w))
    curve = np.polyval(expected, vectors.times)
    assert_allclose(fit.coefficients[::-1, 1, 2], expected, rtol=1e-8)
    assert_allclose(fit.fitted[:, 1, 2], curve, atol=1e-10)
    assert_allclose(fit.mean_square_error[1, 2], np.average((y - curve) ** 2, weights=w))


def test_polyfit_against_the_abscissa_of_charmm():
    assert_allclose(TimeSeries([5, 7, 9], 1, 100).polyfit(1, delta=0.002).coefficients, [3, 1000])


def test_a_high_degree_late_in_a_run_keeps_its_digits():
    series = TimeSeries(np.linspace(-1, 1, 50) ** 10, dt=0.1, t0=1e6)
    assert_allclose(series.polyfit(10).fitted, series, atol=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda v: v.zeros_like().order_parameters(), "member a is zero at frame 0"),
        (lambda v: v.norm().order_parameters(), "3 components"),
        (lambda v: v[:3].polyfit(3), "lower degree"),
        (lambda v: v.polyfit(1, weights=np.zeros(23)), "0 frames with weight"),
        (lambda v: v.polyfit(1, weights=-np.ones(23)), "negative"),
        (lambda v: v[[0, 1, 3]].oscillations(), "first gap"),
    ],
)
def test_errors_name_the_cause(vectors, call, message):
    with pytest.raises(ValueError, match=message):
        call(vectors)
