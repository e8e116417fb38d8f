"""What the reports on a series have in common."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._support.types import Array


def per_column(values: Array) -> Any:
    """Values of shape (members, components) without the axes of length 1: a number for a scalar series."""
    squeezed = np.squeeze(values)
    return squeezed.item() if squeezed.ndim == 0 else squeezed


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A frozen result that prints on a line or two, however many members it covers."""

    def __repr__(self) -> str:
        shown = {field.name: getattr(self, field.name) for field in fields(self) if field.repr}
        return f"{type(self).__name__}({', '.join(f'{name}={_brief(x)}' for name, x in shown.items())})"


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(np.array2string(value, precision=4, threshold=8, edgeitems=2, separator=", ").split())
    return f"{value:.6g}" if isinstance(value, float) else repr(value)
