"""A short, seeded run of the fuzzer, on the ordinary build."""

from itertools import islice

import numpy as np
import pytest

from .fuzz import PARSERS


@pytest.mark.parametrize("name", PARSERS)
def test_damaged_input_is_parsed_or_refused(kernels, tmp_path, name):
    inputs = PARSERS[name](kernels, np.random.default_rng(0), tmp_path)
    assert 0.02 < np.mean(list(islice(inputs, 2000))) < 0.98
    inputs.close()
