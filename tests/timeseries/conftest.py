import numpy as np
import pytest

from mdacorrel import TimeSeries


@pytest.fixture
def vectors():
    values = np.random.default_rng(1).normal(size=(23, 2, 3))
    return TimeSeries(values, 0.5, 10, name="v", unit="Å", members=["a", "b"], components=["x", "y", "z"])


@pytest.fixture
def others(vectors):
    return TimeSeries(np.random.default_rng(2).normal(size=vectors.shape), 0.5, 10, name="w", unit="Å/ps")
