"""Which file a reader has open. It keeps only the name that it was given, and the folder may have changed."""

from __future__ import annotations

import os
import sys
import warnings
from contextlib import suppress
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from .block import FIELDS
from .generic import undisturbed


def _path_of(descriptor: int) -> str:
    if sys.platform == "darwin":
        import fcntl

        return os.fsdecode(fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0"))
    return os.readlink(f"/dev/fd/{descriptor}")


class Locator:
    """Looks for relative names among the files that this process has open."""

    @cached_property
    def _open(self) -> dict[str, set[str]]:
        """Their real paths, by the last part of those."""
        found: dict[str, set[str]] = {}
        for number in os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ():
            with suppress(OSError):
                path = _path_of(int(number))
                found.setdefault(os.path.basename(path), set()).add(path)
        return found

    def path(self, reader: Any) -> str | None:
        """The absolute path; None for a stream, or if there is no such file."""
        name = getattr(reader, "filename", None)
        name = str(name) if isinstance(name, PurePath) else name  # H5MD's reader keeps a Path
        if not isinstance(name, str):
            return None
        if os.path.isabs(name):
            return str(name) if os.path.isfile(name) else None
        here, real = os.path.abspath(name), os.path.realpath(name)
        others = sorted(self._open.get(os.path.basename(name), set()) - {real})
        found = [here] * os.path.isfile(here) + others
        if others or real not in self._open.get(os.path.basename(real), {real} if not self._open else ()):
            return next((path for path in found if _is_read_by(path, reader)), None)
        return here if found else None


def _is_read_by(path: str, reader: Any) -> bool:
    """Whether a second reader of this file gives the same. Replicas often share their first frame."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # each reader fails in its own way
        options = {name: value for name, value in reader._kwargs.items() if "filename" not in name}
        with type(reader)(path, **options) as other, undisturbed(reader):
            if len(other) < len(reader):
                return False
            ours, theirs = (each._read_frame(len(reader) // 2) for each in (reader, other))
            held = [name for name in FIELDS if getattr(ours, f"has_{name}")]
            return all(
                np.array_equal(getattr(ours, name), getattr(theirs, name), equal_nan=True) for name in held
            )
    return False


class Located:
    """A reader, but for its `filename`, which is absolute."""

    def __init__(self, reader: Any, path: str) -> None:
        self._reader, self.filename = reader, path

    def __getattr__(self, name: str) -> Any:
        return getattr(self._reader, name)

    def __len__(self) -> int:
        return len(self._reader)
