"""Packing our own objects for worker processes."""

import io
import pickle
from collections.abc import Mapping
from typing import Any


def dumps(thing: object, what: str, renamed: Mapping[str, str] | None = None) -> bytes:
    """Pickle `thing`, with cloudpickle if it is there, which can also take lambdas and local functions.

    Each text in it that is a key of `renamed` comes out of `loads` as that key's value.
    """
    try:
        from cloudpickle import Pickler
    except ImportError:
        Pickler = pickle.Pickler

    class Renaming(Pickler):
        def persistent_id(self, part: Any) -> bytes | None:
            return (
                (renamed or {})[part].encode() if isinstance(part, str) and part in (renamed or {}) else None
            )

    packed = io.BytesIO()
    try:
        (Renaming if renamed else Pickler)(packed, protocol=pickle.HIGHEST_PROTOCOL).dump(thing)
    except (pickle.PicklingError, AttributeError, TypeError, RuntimeError) as error:
        raise TypeError(
            f"{what} cannot be sent to worker processes ({error}). Define functions at the top level of a "
            'module, or use backend="serial".'
        ) from error
    return packed.getvalue()


class _Renamed(pickle.Unpickler):
    def persistent_load(self, name: bytes) -> str:
        return name.decode()


def loads(packed: bytes) -> Any:
    """Unpack what `dumps` has made."""
    return _Renamed(io.BytesIO(packed)).load()
