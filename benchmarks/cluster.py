"""A dask cluster of three hosts, one of which is cut off in mid-run: the result must not change.

``python -m benchmarks.cluster`` needs Linux, root and iproute2. The hosts are network namespaces, joined by a
bridge in a fourth that has the scheduler and the client. No address or route exists outside them, and they
are deleted at the end, with all that ran in them.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import MDAnalysis as mda
import numpy as np
from MDAnalysis.lib.formats.libmdaxdr import XTCFile

from mdacorrel.analysis import MSD, Gyration

from .harness import ONE_THREAD, process, verdict

N_HOSTS, N_ATOMS, N_FRAMES, BOX = 3, 3000, 8000, 3.0
NET, PORT = "10.77.0", 8786
LONGEST = 180  # seconds for one job, with its cluster
SETTINGS = {
    # By default dask waits five minutes for a silent worker.
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "10s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "12s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s",
    **ONE_THREAD,
}
JOBS = {
    "MSD, 200 lags": lambda u: MSD(u, n_lags=200, max_memory="100MB"),
    "MSD, 4000 lags": lambda u: MSD(u, n_lags=4000, max_memory="100MB"),
    "Radius of gyration": lambda u: Gyration(u.atoms, pbc=False),
}


def write_walk(path: Path) -> None:
    random = np.random.default_rng(0)
    positions = random.uniform(0, BOX, (N_ATOMS, 3))
    with XTCFile(str(path), "w") as file:
        for frame in range(N_FRAMES):
            positions += random.normal(0, 0.02, positions.shape)
            file.write(positions % BOX, BOX * np.eye(3), frame, frame)


def ip(words: str) -> None:
    process(["ip", *words.split()])


@contextmanager
def network() -> Iterator[list[str]]:
    """The names of the namespaces: the hub with the address .1, then the hosts with .2 and so on."""
    hub, *hosts = names = [f"mdacorrel-{os.getpid()}-{number}" for number in range(N_HOSTS + 1)]
    with ExitStack() as stack:
        for name in names:
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
            ip(f"-n {name} link set lo up")
        ip(f"-n {hub} link add name switch up type bridge")
        ip(f"-n {hub} address add {NET}.1/24 dev switch")
        for number, host in enumerate(hosts, 2):
            ip(f"-n {hub} link add name port{number} type veth peer name eth0 netns {host}")
            ip(f"-n {hub} link set port{number} master switch up")
            ip(f"-n {host} address add {NET}.{number}/24 dev eth0")
            ip(f"-n {host} link set eth0 up")
        yield names


@contextmanager
def started(namespace: str, arguments: list[object], log: object = None) -> Iterator[subprocess.Popen]:
    """Python in a namespace, killed at the end."""
    command = ["ip", "netns", "exec", namespace, sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, env=os.environ | SETTINGS, stderr=log, start_new_session=True) as child:
        try:
            yield child
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


def values(job: str, folder: str, **options: object) -> np.ndarray:
    u = mda.Universe.empty(N_ATOMS).load_new(os.path.join(folder, "walk.xtc"))
    results = JOBS[job](u).run(scratch=folder, **options).results
    if "correlation" in results:
        return np.append(results.correlation.values, results.correlation.stderr)
    return results.timeseries


def on_the_hub(job: str, folder: str) -> bool:
    """Run a job here, on the whole cluster, and with a host cut off. Print its row."""
    from distributed import Client, get_task_stream

    expected = values(job, folder)
    with Client(f"{NET}.1:{PORT}", timeout=60) as client, ThreadPoolExecutor(1) as pool:
        client.wait_for_workers(N_HOSTS, timeout=60)
        start = time.perf_counter()
        with get_task_stream(client) as stream:
            whole = values(job, folder, backend=client)
        seconds = time.perf_counter() - start
        tasks = Counter(task["worker"] for task in stream.data if "run_task" in str(task["key"]))

        start, victim = time.perf_counter(), None
        run = pool.submit(values, job, folder, backend=client)
        while victim is None and not run.done():  # the first to hold a result while it has work in hand
            busy, held = client.processing(), client.has_what()
            victim = next((w for w in busy if busy[w] and any("run_task" in str(k) for k in held[w])), None)
        if victim is not None:
            number = victim.rsplit(":", 1)[0].rsplit(".", 1)[1]
            ip(f"link set port{number} nomaster")  # its packets vanish, and nobody is told
        cut = run.result()
        cut_seconds, left = time.perf_counter() - start, len(client.nthreads())
    change = max(np.abs(found - expected).max() for found in (whole, cut)) / np.abs(expected).max()
    met = change < 1e-10 and left == N_HOSTS - 1 and len(tasks) == N_HOSTS
    print(
        f"| {job} | {', '.join(str(tasks[worker]) for worker in sorted(tasks))} | {seconds:.1f} s "
        f"| {cut_seconds:.1f} s | {left} | {'yes' if np.array_equal(whole, cut) else 'no'} "
        f"| {change:.0e} ({verdict(met)}) |",
        flush=True,
    )
    return met


def one_job(job: str, folder: Path) -> bool:
    with ExitStack() as stack:
        hub, *hosts = stack.enter_context(network())
        log = stack.enter_context(open(folder / "log", "w"))
        scheduler = ["distributed.cli.dask_scheduler", "--host", f"{NET}.1", "--port", PORT, "--no-dashboard"]
        stack.enter_context(started(hub, scheduler, log))
        for number, host in enumerate(hosts, 2):
            worker = ["distributed.cli.dask_worker", f"{NET}.1:{PORT}", "--host", f"{NET}.{number}"]
            worker += ["--nthreads", 1, "--no-nanny", "--no-dashboard", "--local-directory", folder]
            stack.enter_context(started(host, [*worker, "--preload", "mdacorrel.analysis"], log))
        with suppress(subprocess.TimeoutExpired):
            if stack.enter_context(started(hub, [__spec__.name, job, folder], log)).wait(LONGEST) == 0:
                return True
    print(f"{job} failed, or took over {LONGEST} s:", (folder / "log").read_text()[-2000:], file=sys.stderr)
    return False


def main() -> bool:
    if sys.platform != "linux" or os.geteuid() or not shutil.which("ip"):
        raise SystemExit("This makes network namespaces. Run it on Linux as root, with iproute2 installed.")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with tempfile.TemporaryDirectory() as folder:
        write_walk(Path(folder, "walk.xtc"))
        print("| Job | Tasks by host | All hosts | One cut off | Hosts left | Same bits | Against serial |")
        print("|---|---|---|---|---|---|---|", flush=True)
        return [one_job(job, Path(folder)) for job in JOBS].count(False) == 0


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(not (on_the_hub(*sys.argv[1:]) if len(sys.argv) == 3 else main()))
