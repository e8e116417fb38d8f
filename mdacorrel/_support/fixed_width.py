"""Numbers that stand at fixed places in many records, read all at once."""

from collections.abc import Sequence

import numpy as np

from .types import Array

_BLANK, _POINT = b" ."


def parse_fields(records: Array, spans: Sequence[tuple[int, int]], *, points: bool = False) -> Array | None:
    """The right-justified number in each span of each row of bytes, even where they touch.

    None if any field holds something else; or, with `points`, a number without a decimal point.
    """
    if (records[:, [stop - 1 for _, stop in spans]] <= _BLANK).any():
        return None
    ends = np.cumsum([stop - start + 1 for start, stop in spans])
    places = np.repeat([stop + 1 for _, stop in spans] - ends, np.diff(ends, prepend=0)) + np.arange(ends[-1])
    fields = records.take(places, axis=1, mode="clip")
    fields[:, ends - 1] = _BLANK
    count = len(records) * len(spans)
    if points and np.count_nonzero(fields == _POINT) != count:
        return None
    try:
        values = np.loadtxt([fields.tobytes().decode("ascii")], comments=None, ndmin=1)
    except ValueError:
        return None
    return values.reshape(len(records), -1) if values.size == count else None
