"""Bounded memory, scratch files, and a real dask cluster."""

import os
import shutil
import tempfile
import tracemalloc
from pathlib import Path

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

from mdacorrel._engine import backends, tiles
from mdacorrel._engine.scratch import Scratch
from mdacorrel._support.memory import format_size, free_memory, parse_size
from mdacorrel.analysis import MSD, Position, RotationalACF, TupleSeries
from mdacorrel.frames.xtc import XtcSource

from ..systems import on_disk, water


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Its positions take 43 MB as a series."""
    return on_disk(water(600, 1000), tmp_path_factory.mktemp("large") / "water.xtc")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return on_disk(water(300, 200), tmp_path_factory.mktemp("small") / "water.xtc")


@pytest.fixture
def cheap_scratch(monkeypatch):
    """So that even a small file goes through scratch files."""
    monkeypatch.setattr("mdacorrel._engine.tiling._KERNEL_GAIN", 1)


@pytest.mark.parametrize("n_lags", [20, 1000])
def test_memory_stays_within_the_budget_and_frames_are_decoded_about_once(
    large, n_lags, monkeypatch, tmp_path
):
    expected = MSD(large, n_lags=n_lags).run().results.correlation
    read, blocks = [], XtcSource.blocks
    monkeypatch.setattr(XtcSource, "blocks", lambda *given: read.append(len(given[1])) or blocks(*given))
    tracemalloc.start()
    try:
        ours = MSD(large, n_lags=n_lags, max_memory="8MB").run(scratch=tmp_path).results.correlation
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.5 * 8e6
    assert sum(read) < 1500
    assert_allclose(ours, expected, rtol=0, atol=1e-10 * expected.values.max())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("trouble", [KeyboardInterrupt, RuntimeError])
def test_scratch_files_go_away_after_trouble(small, cheap_scratch, tmp_path, monkeypatch, trouble):
    def fail(self, *_):
        assert list(self.folder.iterdir())
        raise trouble

    monkeypatch.setattr(Scratch, "read", fail)
    with pytest.raises(trouble):
        MSD(small, n_lags=200, max_memory="1MB").run(scratch=tmp_path)
    assert not list(tmp_path.iterdir())


def test_without_room_for_scratch_files_the_frames_are_read_again(small, cheap_scratch, monkeypatch):
    expected = MSD(small, n_lags=200).run().results.correlation
    full = shutil.disk_usage(tempfile.gettempdir())._replace(free=0)
    monkeypatch.setattr(tiles.shutil, "disk_usage", lambda _: full)
    monkeypatch.setattr(Scratch, "write", None)
    assert_allclose(MSD(small, n_lags=200, max_memory="1MB").run().results.correlation, expected, atol=1e-10)


def test_sizes():
    assert [parse_size(size) for size in ("2GB", "1.5 MiB", 2e3, "500k")] == [2e9, 1.5 * 2**20, 2000, 5e5]
    assert [format_size(size) for size in (999, 7_860_000, 2.4e11)] == ["999 B", "7.9 MB", "240 GB"]


@pytest.mark.parametrize(
    ("cgroup", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/job",
            "memory/job",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_free_memory_knows_a_containers_limit(tmp_path, cgroup, folder, names):
    files = {
        "proc/meminfo": "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n",
        "proc/self/cgroup": f"{cgroup}\n",
        f"sys/fs/cgroup/{folder}/{names[0]}": "5000\n",
        f"sys/fs/cgroup/{folder}/{names[1]}": "3000\n",
        f"sys/fs/cgroup/{folder}/memory.stat": f"{names[2]} 700\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_memory(tmp_path) == 2700
    (tmp_path / f"sys/fs/cgroup/{folder}/{names[0]}").write_text("max\n")
    assert free_memory(tmp_path) == 8000 * 1024


def test_workers_get_the_job_once_and_return_sums(large, client, monkeypatch):
    sent, dumps = [], backends.dumps
    monkeypatch.setattr(backends, "dumps", lambda *given: sent.append(dumps(*given)) or sent[-1])
    make = lambda: RotationalACF(large.bonds, n_lags=20)  # noqa: E731
    expected = make().run().results.correlation
    tracemalloc.start()
    try:
        ours = make().run(backend=client, n_parts=12).results.correlation
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_allclose(ours, expected, atol=1e-10)
    assert len(sent) == 1
    assert b"Universe" not in sent[0]
    assert peak < 5e6  # the series takes 29 MB


def test_dask_by_name_uses_the_active_client(small, client):
    class Process(TupleSeries):
        def _formula(self, view):
            return np.full(len(view), os.getpid())

    with client.as_current():
        seen = set(Process(small.atoms[0]).run(backend="dask").results.timeseries)
    assert seen <= set(client.run(os.getpid).values())


@pytest.mark.parametrize("suffix", ["xtc", "dcd"])
def test_a_worker_that_cannot_see_the_file_says_which(client, tmp_path, monkeypatch, suffix):
    path = tmp_path / f"elsewhere.{suffix}"
    u, dumps = on_disk(water(4, 10), path), backends.dumps
    monkeypatch.setattr(backends, "dumps", lambda *given: path.unlink() or dumps(*given))
    with pytest.raises(FileNotFoundError, match=f"elsewhere.{suffix} cannot be seen from"):
        Position(u).run(backend=client)


def test_a_worker_killed_in_mid_run_costs_nothing(small, tmp_path):
    mark, main = str(tmp_path / "killed"), os.getpid()

    class Fatal(MSD):
        def _evaluate(self, view):
            if 30 in view.frames and os.getpid() != main and not Path(mark).exists():
                Path(mark).touch()
                os._exit(1)
            return super()._evaluate(view)

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"}),  # a busy machine restarts it late
        LocalCluster(silence_logs=50, **options) as cluster,
        Client(cluster, set_as_default=False) as own,
    ):
        ours = Fatal(small, n_lags=200, max_memory="1MB").run(backend=own).results.correlation
        own.wait_for_workers(2, timeout=120)  # older dask may hang if closed while it restarts a worker
    assert Path(mark).exists()
    assert_allclose(ours, MSD(small, n_lags=200).run().results.correlation, atol=1e-10)
