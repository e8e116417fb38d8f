"""Writing a file whole or not at all, and never at the cost of an input.

Every writer goes through `whole_file`. Readers call `note_input`, so that it knows their files by any name.
"""

import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from .messages import warn

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_Identity = tuple[int, int]
_inputs: dict[_Identity, tuple[str, bool]] = {}  # each one's path, and whether it is a table
_outputs: dict[_Identity, int] = {}  # when each was written


def same_file(path: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Whether two names stand for one file, which need not exist yet."""
    both = os.path.exists(path) and os.path.exists(other)
    return os.path.samefile(path, other) if both else os.path.realpath(path) == os.path.realpath(other)


def files_of(universe: Any) -> list[str]:
    """The files of a Universe's topology and trajectory."""
    reader = getattr(universe, "trajectory", None)
    names = [
        getattr(universe, "filename", None),
        *getattr(reader, "filenames", [getattr(reader, "filename", None)]),
    ]
    return [os.path.abspath(n) for n in names if isinstance(n, str | os.PathLike) and os.path.isfile(n)]


def note_input(*paths: str | os.PathLike[str], is_table: bool = False) -> None:
    """Remember that this process has read these files, unless they are what it wrote itself."""
    for path in paths:
        with suppress(OSError):
            status = os.stat(path)
            if _outputs.get(identity := (status.st_dev, status.st_ino)) != status.st_mtime_ns:
                _inputs[identity] = (os.path.abspath(path), is_table)


def _check_input(path: Path, own: Iterable[str]) -> bool:
    """Refuse a file of a simulation that was read. True for a table that was, which may be updated."""
    status = path.stat()
    known, is_table = _inputs.get((status.st_dev, status.st_ino), ("", False))
    was_read = bool(known) and same_file(known, path)  # the number of a deleted file is used again
    if (was_read and not is_table) or any(same_file(path, other) for other in own):
        raise ValueError(f"Cannot write {path}: it is an input of an analysis. Give another name.")
    return was_read


def _require_whole(draft: Path) -> None:
    """Some writers in C ignore a full disk, and some file systems report it late. So try one byte more."""
    with draft.open("r+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        file.write(b"\0")
        file.truncate(size)
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # not every file system can
                raise


@contextmanager
def whole_file(path: str | os.PathLike[str], inputs: Iterable[str] = ()) -> Iterator[Path]:
    """Give a temporary path, with the same suffixes, that replaces `path` once the block succeeds.

    It is refused if it is among `inputs`, or is a simulation's file that was read. A table that was read is
    first backed up, with a warning.
    """
    given = Path(path)
    if given.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    if given.exists() and not given.is_file():  # a device or a pipe is written to, never replaced
        yield given
        return
    target = given.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {given.parent}. Create it first.")
    was_read = given.exists() and _check_input(given, inputs)
    draft = target.with_name(f".{uuid.uuid4().hex[:8]}-{given.name}")
    try:
        yield draft
        _require_whole(draft)
        if was_read:
            warn(f"{path} was read as an input, and is kept as {back_up(given)}. Write to another name.")
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if error.errno not in _FULL:
            raise
        raise OSError(
            error.errno,
            f"Cannot write {path}: {os.strerror(error.errno)}. Nothing was replaced. Make room first.",
        ) from error
    finally:
        draft.unlink(missing_ok=True)
    status = target.stat()
    _outputs[status.st_dev, status.st_ino] = status.st_mtime_ns
    _inputs.pop((status.st_dev, status.st_ino), None)


def back_up(path: str | os.PathLike[str]) -> Path | None:
    """Keep an existing file as #name.1# (or the next free number), as GROMACS does, and return that path.

    The file itself stays, so nothing is lost or missing if writing its successor fails.
    """
    given = Path(path)
    if not given.is_file():
        return None
    backup = next(name for n in count(1) if not (name := given.with_name(f"#{given.name}.{n}#")).exists())
    with whole_file(backup) as draft:
        shutil.copyfile(given, draft)
    shutil.copystat(given, backup)
    return backup
