"""Memory against its budget, growth with the trajectory, and two workers against one.

``python -m benchmarks.scale`` needs Linux, and about 5 GB of disk for copies of the water.
"""

import json
import re
import sys
import time
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import MDAnalysis as mda
import numpy as np
from MDAnalysis.lib.formats.libmdaxdr import TRRFile, XTCFile

from mdacorrel._support.files import whole_file
from mdacorrel.analysis import MSD

from .harness import DATA, ONE_THREAD, process, race, verdict
from .systems import require_gromacs, water

BUDGET = 40e6


def enlarged(suffix: str, frames: int, atoms: int) -> Path:
    """The water played forwards and backwards `frames` times, with `atoms` copies of each molecule."""
    path = DATA / f"water-{frames}x{atoms}.{suffix}"
    if not path.exists():
        with XTCFile(str(water() / "md.xtc")) as file:
            stored = [(frame.x.copy(), frame.box) for frame in file]
        there_and_back = [*range(4000), *range(4000, 0, -1)]
        with whole_file(path) as draft, (XTCFile if suffix == "xtc" else TRRFile)(str(draft), "w") as file:
            for step in range(4000 * frames):
                x, box = stored[there_and_back[step % 8000]]
                x = np.tile(x, (atoms, 1))
                if suffix == "xtc":
                    file.write(x, box, step, 0.008 * step)
                else:
                    file.write(x, None, None, box, step, 0.008 * step, 0, len(x))
    return path


def universe(path: str) -> mda.Universe:
    with (XTCFile if path.endswith("xtc") else TRRFile)(path) as file:
        return mda.Universe.empty(file.n_atoms).load_new(path)


def resident(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def one_run(path: str, n_lags: int) -> None:
    """In a process of its own: the MSD of all atoms, its time, and its peak above start-up."""
    atoms = universe(path).atoms
    MSD(atoms[:8]).run(stop=16)
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before, start = resident("VmRSS"), time.perf_counter()
    MSD(atoms, n_lags=n_lags, max_memory=BUDGET).run()
    print(json.dumps([time.perf_counter() - start, resident("VmHWM") - before]))


def memory() -> None:
    print(f"MSD of all atoms with max_memory = {BUDGET / 1e6:g} MB (target: a peak under 1.5 times that)")
    for suffix, long in (("xtc", False), ("xtc", True), ("trr", True)):
        for frames, atoms in ((1, 1), (10, 1), (1, 10)):
            path, n_lags = enlarged(suffix, frames, atoms), 2000 * frames if long else 100
            seconds, peak = json.loads(process([sys.executable, "-m", "benchmarks.scale", path, n_lags]))
            file, series = path.stat().st_size / BUDGET, 24 * 2997 * 4000 * frames * atoms / BUDGET
            print(
                f"  {suffix}, {4000 * frames} frames x {2997 * atoms} atoms, {n_lags} lags: {seconds:.2f} s; "
                f"in budgets, file {file:.0f}, series {series:.0f}, peak {peak / BUDGET:.2f}",
                f"({verdict(peak < 1.5 * BUDGET)})",
                flush=True,
            )


def decode(path: str) -> None:
    with XTCFile(path) as file:
        positions = np.empty((file.n_atoms, 3), dtype=np.float32)
        for _ in range(8000):
            file.read_direct_x(positions)


def workers() -> None:
    from distributed import Client, LocalCluster

    path = enlarged("xtc", 10, 1)
    oxygens = universe(str(path)).atoms[::3]
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        clusters = [stack.enter_context(LocalCluster(n_workers=n, env=ONE_THREAD, **options)) for n in (1, 2)]
        clients = [stack.enter_context(Client(cluster, set_as_default=False)) for cluster in clusters]
        for n_lags in (500, 20000):
            runs = [partial(MSD(oxygens, n_lags=n_lags).run, backend=client) for client in clients]
            for run in runs:  # a worker's first task imports the package and opens the file
                run()
            one, two = race(*runs, repeats=3)
            print(
                f"MSD of 999 oxygens, 40000 frames, {n_lags} lags, on dask: one worker {one:.2f} s "
                f"({path.stat().st_size / one / 1e6:.0f} MB/s of XTC); two {two:.2f} s; {one / two:.2f}x "
                f"(target 1.6x: {verdict(one / two >= 1.6)})",
                flush=True,
            )
        one, two = race(*(partial(client.run, decode, str(path)) for client in clients))
        print(
            f"What the machine allows: two workers that only decode do {2 * one / two:.2f}x the work of one"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) == 3:
        one_run(sys.argv[1], int(sys.argv[2]))
    else:
        require_gromacs()
        memory()
        workers()
