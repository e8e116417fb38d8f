"""How much memory there is to use."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .messages import check_positive

_ASSUMED = 4 << 30  # where the system will not say
_PREFIXES = "kMGT"


def _number(path: Path, pattern: str = r"^(\d+)$") -> int | None:
    try:
        match = re.search(pattern, path.read_text(), re.MULTILINE)
    except OSError:
        return None
    return int(match[1]) if match else None


def _container_room(root: Path) -> list[int]:
    """What is left under each control-group limit on this process: Docker's, or a batch job's."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    room = []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers == "":
            top, names = root / "sys/fs/cgroup", ("memory.max", "memory.current", "inactive_file")
        elif "memory" in controllers.split(","):
            top = root / "sys/fs/cgroup/memory"
            names = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (top / level for level in (own, *own.parents)):
            if (limit := _number(folder / names[0])) is not None:
                reclaimable = _number(folder / "memory.stat", rf"^{names[2]} (\d+)$") or 0
                room.append(max(0, limit - (_number(folder / names[1]) or 0) + reclaimable))
    return room


def free_memory(root: Path = Path("/")) -> int:
    """Bytes that this process can still take, container limits included."""
    if (available := _number(root / "proc/meminfo", r"^MemAvailable:\s+(\d+) kB")) is not None:
        return min([1024 * available, *_container_room(root)])
    try:
        import psutil

        return int(psutil.virtual_memory().available)
    except ImportError:
        pass
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    except (AttributeError, ValueError, OSError):
        return _ASSUMED


def address_limit() -> int | None:
    """The cap that ``ulimit -v`` or ``-d`` puts on this process, in bytes."""
    if sys.platform == "win32":
        return None
    import resource

    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((cap for cap in caps if cap != resource.RLIM_INFINITY), default=None)


def parse_size(size: float | str | None) -> int | None:
    """Bytes, from a number or from text such as "500MB" or "2 GiB"; None if no size was given."""
    if size is None:
        return None
    if isinstance(size, str):
        match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\d+)?)\s*(?:([kmgt])(i?))?b?\s*", size.lower())
        if match is None:
            raise ValueError(f'max_memory={size!r} is not a size. Give bytes, or text such as "2GB".')
        power = 1 + _PREFIXES.lower().index(match[2]) if match[2] else 0
        size = float(match[1]) * (1024 if match[3] else 1000) ** power
    return int(check_positive("max_memory", size))


def format_size(size: float) -> str:
    power = min(len(_PREFIXES), (len(str(int(size))) - 1) // 3)
    return f"{round(size / 1000**power, 1):g} {_PREFIXES[power - 1] if power else ''}B"


def reuse_freed_memory() -> None:
    """Have glibc keep freed arrays for the next block, and not fetch fresh pages from the system each time.

    It raises its own thresholds once it has seen an allocation this large come and go. This one is never
    touched, so it takes no memory; and it saves a third of the time of a pass.
    """
    np.empty(31 << 20, dtype=np.uint8)


@contextmanager
def usual_allocator() -> Iterator[None]:
    """For the length of a task, undo dask's setting by which a worker's glibc returns all memory at once."""
    setting = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    libc = ctypes.CDLL(None) if setting.isdecimal() and sys.platform == "linux" else None
    if libc is None or not hasattr(libc, "malloc_trim"):
        yield
        return
    trim_threshold, mmap_threshold = -1, -3  # the numbers of these options in malloc.h
    libc.mallopt(trim_threshold, 128 << 20)
    libc.mallopt(mmap_threshold, 32 << 20)
    try:
        yield
    finally:
        libc.mallopt(trim_threshold, int(setting))
        libc.mallopt(mmap_threshold, 128 << 10)
        libc.malloc_trim(0)
