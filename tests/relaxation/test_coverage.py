"""Intervals hold the truth. benchmarks/coverage.py measures that on more runs."""

import pytest

from .hard import figures, score
from .processes import CASES, coverage, estimates


@pytest.mark.parametrize("size", [(2048, 1), (512, 16)], ids=["one series", "members"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_intervals_hold_the_truth(case, size):
    found = estimates(case, 60, *size)
    assert (
        coverage([each.interval for each in found], case.truth) >= 0.85
    )  # 95% of 60 falls short in 1 of 1000
    # Nor are they too wide: the truth is often more than one error away.
    assert coverage([(each - each.stderr, each + each.stderr) for each in found], case.truth) <= 0.9


@pytest.mark.parametrize(
    ("name", "size", "route"),
    [
        ("weak slow tail", (4096, 1), "Green-Kubo"),
        ("t^-3/2 tail", (4096, 1), "Green-Kubo"),
        ("weak slow tail", (1024, 16), "Einstein"),
        ("shared motion", (1024, 16), "Green-Kubo"),
        ("caged", (1024, 16), "Einstein"),
    ],
)
def test_intervals_allow_for_slow_tails(name, size, route):
    assert figures(score(name, size, route, 30))["silent"] <= 0.25  # a true 10% exceeds that in 1 of 100


@pytest.mark.parametrize(
    ("name", "most"), [("exponential", 0.11), ("damped oscillator", 0.1), ("negative lobe", 0.1)]
)
def test_easy_data_give_precise_values_without_warnings(name, most):
    found = figures(score(name, (4096, 1), "Green-Kubo", 40))
    assert found["error"] < most and found["width"] < 0.45 and found["warned"] <= 0.05
