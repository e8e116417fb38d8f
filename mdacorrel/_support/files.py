"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path, with the same suffixes, that replaces `path` once the block succeeds."""
    given = Path(path)
    if given.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    if given.exists() and not given.is_file():  # a device or a pipe is written to, never replaced
        yield given
        return
    target = given.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {given.parent}. Create it first.")
    draft = target.with_name(f".{uuid.uuid4().hex[:8]}-{given.name}")
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def back_up(path: str | os.PathLike[str]) -> Path | None:
    """Keep an existing file as #name.1# (or the next free number), as GROMACS does, and return that path.

    The file itself stays, so nothing is lost or missing if writing its successor fails.
    """
    given = Path(path)
    if not given.is_file():
        return None
    backup = next(name for n in count(1) if not (name := given.with_name(f"#{given.name}.{n}#")).exists())
    with whole_file(backup) as draft:
        shutil.copy2(given, draft)
    return backup
