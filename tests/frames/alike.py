"""A fast source beside the generic one."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel.frames.block import FIELDS
from mdacorrel.frames.generic import GenericSource
from mdacorrel.frames.opening import open_source


def assert_like_generic(reader):
    """The reader has a fast source, which gives the same frames in any order."""
    fast, generic, count = open_source(reader), GenericSource(reader), len(reader)
    assert type(fast) is not GenericSource
    assert fast.assumed_dt == generic.assumed_dt
    frames = np.array([*range(min(count, 9)), *range(0, count, 2)[:9], count - 1, 0, count - 1])
    atoms = np.arange(reader.n_atoms)[:: 1 + reader.n_atoms // 300]
    assert_array_equal(fast.stamps(frames).times, generic.stamps(frames).times)
    for ours, theirs in zip(fast.detached().blocks(frames, 9), generic.blocks(frames, 9), strict=True):
        for name in ("times", "steps", "present"):
            assert_array_equal(getattr(ours.stamps, name), getattr(theirs.stamps, name))
        assert_allclose(ours.cells, theirs.cells, atol=1e-6 * np.abs(theirs.cells).max())
        for name, rows in zip(FIELDS, theirs.stamps.present.T, strict=True):
            if rows.any():
                assert_array_equal(ours[rows].fields[name].take(atoms), theirs[rows].fields[name].take(atoms))
