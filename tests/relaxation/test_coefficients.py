"""Integrals with a factor, and what is derived from several."""

import numpy as np
import pytest
from scipy import stats

import mdacorrel as mc
from mdacorrel.relaxation._coefficients import derive, from_samples, integral

from .processes import ornstein_uhlenbeck

X, Y = np.random.default_rng(0).normal(5, 1, size=(2, 16))


def mean_of(values, **facts):
    others = [np.delete(values, at).mean() for at in range(len(values))]
    return from_samples([values.mean(), *others], "mean", "", **facts)


def test_factors_give_the_diffusion_coefficient():
    v = ornstein_uhlenbeck(np.random.default_rng(0), 5, 2048, 8, 3, dt=1)
    vacf = mc.correlate(v, normalize=False)
    ours, d = integral(vacf, "D", "u", 1 / 3), mc.green_kubo_diffusion(vacf)
    assert (ours, *ours.interval) == pytest.approx((d, *d.interval)) and ours.unit == "u"
    twice = derive(lambda x: -2 * x, ours, name="twice")
    assert twice.interval == pytest.approx((-2 * d.interval[1], -2 * d.interval[0]))


def test_a_difference_from_the_same_parts_is_a_paired_test():
    found = derive(np.subtract, mean_of(X + 0.1 * Y), mean_of(X), name="difference")
    assert found.stderr == pytest.approx(stats.sem(0.1 * Y))
    assert found.interval == pytest.approx(stats.ttest_rel(X + 0.1 * Y, X).confidence_interval())


@pytest.mark.parametrize(("other", "options"), [(X, {"independent": True}), (Y[:9], {})])
def test_other_errors_add_in_quadrature(other, options):
    found = derive(np.add, mean_of(X), mean_of(other), name="sum", **options)
    assert found.stderr == pytest.approx(np.hypot(stats.sem(X), stats.sem(other)))
    halves = [stats.sem(each) * stats.t.ppf(0.975, len(each) - 1) for each in (X, other)]
    assert found.interval[1] - found == pytest.approx(np.hypot(*halves))


def test_a_ratio_keeps_warnings_and_assumptions_and_an_unknown_error():
    above, below = mean_of(X, warnings=("Look.",)), mean_of(Y, assumptions=("Guessed.",))
    ratio = derive(np.divide, above, below, name="ratio")
    assert (ratio.warnings, ratio.assumptions) == (("Look.",), ("Guessed.",))
    assert ratio.stderr == pytest.approx(stats.sem(X - ratio * Y) / Y.mean(), rel=0.02)
    bare = derive(np.divide, above, from_samples([2.0], "two", "", None), name="half")
    assert bare == X.mean() / 2 and np.isnan([bare.stderr, *bare.interval]).all()


def test_a_cross_term_from_three_slopes():
    shared, one, other = (
        ornstein_uhlenbeck(np.random.default_rng(1), 3, 16384, 3, 3, dt=1).cumsum(0).swapaxes(0, 1)
    )
    a, b = shared + one, other - shared
    slopes = [mc.einstein_diffusion(mc.correlate(x, kind="difference", n_lags=512)) for x in (a + b, a, b)]
    cross = derive(lambda both, a, b: (both - a - b) / 2, *slopes, name="cross term")
    assert cross.interval[0] < -3 < cross.interval[1] < -1.5
