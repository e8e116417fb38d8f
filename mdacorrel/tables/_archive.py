"""Any result as a tree that JSON can hold, beside its arrays, and back. Nothing in a file is ever run.

A node is null, true, false, a number, a string, or an object whose one key says what it is. An object of a
class is built only if that is a `Result`, a frozen dataclass or a named tuple in one of this package's
public modules. The file names the class and that module, so classes may move among its private files.
"""

import dataclasses
import functools
import importlib.util
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support.members import Member
from .._support.types import Array
from ..results import NamedResults, Result
from ..results._base import from_state, state_of
from ..results._named import MappedResult
from ..timeseries import TimeSeries
from ._series_state import restore_series, series_state

_PACKAGE = __name__.partition(".")[0]
_NO_RESULTS_IN = ("cli", "script", "frames", "tables")
_MOST_INLINE = 64  # numbers; an entry of the archive for each small array would be slow


class Unknown(Exception):
    """Something in a file that this version cannot build."""


def _is_storable(kind: Any) -> bool:
    package, _, rest = getattr(kind, "__module__", "").partition(".")
    if not isinstance(kind, type) or package != _PACKAGE or not _holds_results(rest.partition(".")[0]):
        return False
    frozen = dataclasses.is_dataclass(kind) and kind.__dataclass_params__.frozen  # type: ignore[attr-defined]
    return bool(issubclass(kind, Result) or frozen or (issubclass(kind, tuple) and hasattr(kind, "_fields")))


def _holds_results(room: str) -> bool:
    return room.isidentifier() and not room.startswith("_") and room not in _NO_RESULTS_IN


@functools.cache
def _find(path: str) -> Any:
    """The class that a file calls "module.Name"."""
    room, _, name = path.partition(".")
    prefix = f"{_PACKAGE}.{room}"
    if _holds_results(room) and importlib.util.find_spec(prefix):
        importlib.import_module(prefix)
        for module in [module for key, module in sys.modules.items() if f"{key}.".startswith(f"{prefix}.")]:
            kind = vars(module).get(name)
            if _is_storable(kind) and kind.__module__ == module.__name__:
                return kind
    raise Unknown(f"a {path!r:.60}")


class Packer:
    """Turns values into nodes, and collects the large `arrays`, each once."""

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self._names: dict[Any, str] = {}

    def pack(self, value: Any, where: str = "") -> Any:
        """The node of a value. `where` names it in an error."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, Member):
            return {"member": [str(value), *value.where]}
        if isinstance(value, np.ndarray):
            return self._array(value, where)
        if isinstance(value, TimeSeries):
            return {"series": self.pack(series_state(value), where)}
        if isinstance(value, MappedResult):
            value = NamedResults(state_of(value))
        if _is_storable(kind := type(value)):
            state = value._asdict() if hasattr(kind, "_fields") else state_of(value)
            fields = {name: self.pack(part, f"{where}.{name}") for name, part in state.items()}
            return {"object": [f"{kind.__module__.split('.')[1]}.{kind.__name__}", fields]}
        if isinstance(value, Mapping):
            return {"dict": [[self.pack(key), self.pack(x, f"{where}.{key}")] for key, x in value.items()]}
        if isinstance(value, list | tuple):
            return {"list" if isinstance(value, list) else "tuple": [self.pack(x, where) for x in value]}
        raise TypeError(
            f"Cannot save {where.lstrip('.') or 'this'}, which is a {kind.__name__}. Results, arrays, "
            "numbers and texts can be saved, and lists and dicts of them."
        )

    def _array(self, array: Array, where: str) -> Any:
        if array.dtype.kind == "O":
            return {"objects": [array.shape, self.pack(array.ravel().tolist(), where)]}
        if array.dtype.kind not in "biufcU":
            raise TypeError(f"Cannot save {where.lstrip('.') or 'this'}, an array of {array.dtype}.")
        if array.size <= _MOST_INLINE and array.dtype.kind in "biuf":
            return {"numbers": [array.shape, array.dtype.str, array.ravel().tolist()]}
        whole = array if array.flags.c_contiguous else array.copy()
        key = (whole.__array_interface__["data"][0], whole.size, whole.dtype.str)  # views share an entry
        name = self._names.setdefault(key, f"array_{len(self._names)}")
        self.arrays.setdefault(name, whole)
        return {"array": [array.shape, name]}


def unpack(node: Any, arrays: Mapping[str, Array]) -> Any:
    """The value of a node. Its arrays are read-only."""
    if not isinstance(node, dict):
        return node
    ((tag, content),) = node.items()
    if tag in ("list", "tuple"):
        return (list if tag == "list" else tuple)(unpack(item, arrays) for item in content)
    if tag == "dict":
        return {unpack(key, arrays): unpack(item, arrays) for key, item in content}
    if tag == "member":
        return Member(content[0], tuple(content[1:]))
    if tag == "series":
        return restore_series(*unpack(content, arrays))
    if tag == "object":
        return from_state(_find(content[0]), {name: unpack(x, arrays) for name, x in content[1].items()})
    if tag == "objects":
        array = np.fromiter(unpack(content[1], arrays), object)
    elif tag == "numbers" and np.dtype(content[1]).kind in "biuf":
        array = np.array(content[2], dtype=content[1])
    elif tag == "array":
        array = arrays[content[1]].view()
    else:
        raise Unknown(f"something of the kind {tag!r:.60}")
    array.flags.writeable = False
    return array.reshape(content[0])
