"""Telling by its content what kind of file a path is, where its suffix does not say enough."""

from __future__ import annotations

import os
import re
from typing import Any

import MDAnalysis as mda
from MDAnalysis.lib.util import guess_format

from .text import open_text

_DATA = re.compile(rb"^\s*\d+\s+atom types\b.*^\s*\S+\s+\S+\s+(xlo xhi|\S+\s+avec)", re.MULTILINE | re.DOTALL)
_XYZ = re.compile(rb"\s*\d+[ \t\r]*\n[^\n]*\n\s*\S+([ \t]+[-+.\d][-+.\deE]*){3}")


def head_of(path: str) -> bytes:
    """The first bytes, unpacked; none if there is no such file."""
    try:
        with open_text(path) as stream:
            return stream.read(8192)
    except (OSError, EOFError):
        return b""


def suffix_format(path: str) -> str:
    try:
        return str(guess_format(path))
    except TypeError:
        return ""


def own_format(path: str) -> str | None:
    """The name of this package's reader for the file, if it has one."""
    head, suffix = head_of(path), suffix_format(path)
    if head.lstrip().startswith((b"ITEM: TIME", b"ITEM: UNITS")):
        return "LAMMPSTRJ"
    if head[4:8] == b"VELD":
        return "VELDCD"
    if suffix in ("XYZ", "EXTXYZ") or (suffix not in mda._READERS and _XYZ.match(head)):
        return "EXTXYZ"
    return "LAMMPSDATA" if _DATA.search(head) else None


def only_ours(thing: Any, name: str, theirs: str) -> bool | None:
    """Whether our format of this name is to open a file that MDAnalysis is asked for.

    None if its suffix is that of `theirs`, MDAnalysis' reader of the same kind, which comes first if it can.
    """
    if not isinstance(thing, str | os.PathLike) or not os.path.isfile(thing):
        return False
    suffix = suffix_format(path := str(os.fspath(thing)))
    if suffix == theirs:
        return None
    return suffix not in mda._READERS and suffix not in mda._PARSERS and own_format(path) == name
