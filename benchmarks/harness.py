"""Timing, and the lines that every benchmark prints."""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

DATA = Path(os.environ.get("MDACORREL_BENCHMARK_DATA", Path(__file__).parent / "data"))
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
PATIENCE = 5.0  # seconds that a job may have taken so far, and still be repeated


def race(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each job's best time. They take turns, so that a machine whose speed drifts treats them alike."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats):
        for job, own in zip(jobs, seconds, strict=True):
            if sum(own) < PATIENCE:
                start = time.perf_counter()
                job()
                own.append(time.perf_counter() - start)
    return list(map(min, seconds))


def best_time(job: Callable[[], object], repeats: int = 3) -> float:
    """Seconds for the quickest of several runs, which is one with a warm cache."""
    return race(job, repeats=repeats)[0]


@cache
def _compile_package() -> None:
    """As an installer does. With PYTHONDONTWRITEBYTECODE, every process would else compile it anew."""
    compileall.compile_dir(Path(__file__).parents[1] / "mdacorrel", quiet=2)


def process(command: Sequence[object], *, stdin: str = "", cwd: Path | None = None, **env: str) -> str:
    """Run a whole process and return what it printed."""
    if command[0] == sys.executable:
        _compile_package()
    done = subprocess.run(
        [str(word) for word in command],
        input=stdin,
        cwd=cwd,
        env={**os.environ, "GMX_MAXBACKUP": "-1", **env},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stderr[-2000:]}")
    return done.stdout


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def report(job: str, ours: float, peer_name: str, peer: float, target: float | None = None) -> None:
    """Print both times, how many times faster we are, and whether that reaches the target."""
    ratio = peer / ours
    goal = "" if target is None else f" (target {target:g}x: {verdict(ratio >= target)})"
    print(f"{job}: {ours:.3f} s; {peer_name}: {peer:.3f} s; {ratio:.2f}x{goal}", flush=True)
