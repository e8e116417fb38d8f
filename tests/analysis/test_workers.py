"""Workers start, share the work, and never leave a run hanging."""

import os
import signal
import subprocess
import sys
import time

import pytest

from mdacorrel._engine.backends import Cluster

SCRIPT = """import multiprocessing, MDAnalysis as mda, numpy as np
from MDAnalysis.analysis.backends import BackendMultiprocessing
from mdacorrel.analysis import Position
class Own(BackendMultiprocessing): pass
multiprocessing.set_start_method("spawn", force=True)
u = mda.Universe.empty(5000).load_new(np.ones((4, 5000, 3), "f4"))  # more than a pipe holds
if {guard}:
    print(Position(u).run(backend={backend}).results.timeseries.sum())
"""


def spawning(folder, backend, guard="True"):
    (folder / "script.py").write_text(SCRIPT.format(backend=backend, guard=guard))
    (temporary := folder / "temporary").mkdir()
    with subprocess.Popen(
        [sys.executable, folder / "script.py"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(temporary)},
        start_new_session=True,
    ) as child:
        try:
            printed, said = child.communicate(timeout=120)
        except subprocess.TimeoutExpired:
            os.killpg(child.pid, signal.SIGKILL)
            raise
    assert not list(temporary.glob("mdacorrel*"))
    return printed, said


@pytest.mark.parametrize("backend", ['"multiprocessing"', '"dask"'])
def test_a_script_without_a_guard_ends_and_says_so(tmp_path, backend):
    printed, said = spawning(tmp_path, backend)
    assert not printed
    assert "__main__" in said.splitlines()[-1]


def test_a_pool_of_the_users_own_does_not_start_workers_for_ever(tmp_path):
    printed, said = spawning(tmp_path, "Own(1)")
    assert printed.split()[-1] == "60000.0"
    assert "__main__" in said


def test_spawned_workers_get_a_large_job(tmp_path):
    assert spawning(tmp_path, '"multiprocessing"', '__name__ == "__main__"')[0] == "60000.0\n"


@pytest.mark.parametrize("n_tasks", [4, 8, 20])
def test_every_thread_of_a_cluster_has_work_from_the_start(client, tmp_path, n_tasks):
    def meet(shared, task):
        """The first four wait for each other, which they can only do on four threads."""
        (tmp_path / str(task)).touch()
        deadline = time.monotonic() + 20
        while len(list(tmp_path.iterdir())) < 4 and time.monotonic() < deadline:
            time.sleep(0.01)
        return os.getpid(), time.monotonic() < deadline

    found = list(Cluster(client, None).map(meet, bytes(1 << 20), range(n_tasks)))
    assert all(met for _, met in found)
    assert {pid for pid, _ in found} == set(client.run(os.getpid).values())
