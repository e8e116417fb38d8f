"""A small version of benchmarks/coverage.py."""

import pytest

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
