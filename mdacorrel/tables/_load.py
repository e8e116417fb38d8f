"""`load`: reopening what `save` wrote."""

import os
from pathlib import Path
from typing import Any

from .._support.messages import check_positive
from . import _source
from ._npz import read_npz


def load(path: str | os.PathLike[str], *, max_size: float = 4e9) -> Any:
    """Reopen a result from an .npz file of `save` or `write_series`. Nothing in the file is ever run.

    An analysis' results come back as `NamedResults`. `max_size` is the most bytes that the file may hold.
    """
    file, limit = Path(path), int(check_positive("max_size", max_size))
    data = _source.load(file, limit)
    if not data.startswith(b"PK"):
        raise ValueError(f"{file} is no .npz file. For a table of a series, use read_series().")
    return read_npz(data, file, limit)
