"""Where the tasks of a run are carried out: here, in other processes, or on a dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain, repeat, zip_longest
from pathlib import Path
from typing import Any

from MDAnalysis.analysis.backends import BackendBase, BackendDask, BackendMultiprocessing, BackendSerial

from .._support.memory import free_memory, usual_allocator
from .._support.messages import check_count, require, warn
from .._support.pickling import dumps
from .._support.threads import single_threaded
from .scratch import scratch_folder

Work = Callable[[Any, Any], Any]
"""A function at the top level of a module, of what all tasks share and of one task."""

_SHARE_OF_MEMORY = 0.5
_MOST_ON_WINDOWS = 61  # processes in a pool
_GUARD = 'Where processes are spawned, a script needs its code under if __name__ == "__main__".'
_shared: Any = None  # in a worker process of a pool


def _work_alone(work: Work, shared: Any, task: Any) -> Any:
    with single_threaded():
        return work(shared, task)


def _work_on_packed(work: Work, packed: bytes, task: Any) -> Any:
    return _work_alone(work, pickle.loads(packed), task)


def _keep(packed: bytes | Path) -> None:
    global _shared
    _shared = packed


def _work_on_kept(work: Work, task: Any) -> Any:
    global _shared
    if isinstance(_shared, Path):  # here and not in `_keep`, whose errors would only break the pool
        _shared = _shared.read_bytes()
    if isinstance(_shared, bytes):
        _shared = pickle.loads(_shared)
    return _work_alone(work, _shared, task)


def _is_starting() -> bool:
    """Whether this is a spawned process that is still importing the user's script."""
    return bool(getattr(multiprocessing.current_process(), "_inheriting", False))


@contextmanager
def _pool(shared: Any, size: int, context: Any) -> Iterator[ProcessPoolExecutor]:
    """Processes for `_work_on_kept`.

    What a spawned process is started with must fit in a pipe: if the process dies before it has read that,
    the writer waits for ever. So the shared state goes through a file that only this user can open.
    """
    if _is_starting():
        raise RuntimeError(f"A worker process has started a run of its own. {_GUARD}")
    with ExitStack() as stack:
        packed: Any = dumps(shared, "The analysis")
        if context.get_start_method() != "fork":
            path = stack.enter_context(scratch_folder(None)) / "job"
            try:
                path.write_bytes(packed)
            except OSError as error:
                raise OSError(
                    f"Cannot write the workers' job in {path.parent.parent}: {error.strerror}. Set TMPDIR to "
                    'another folder, or use backend="serial".'
                ) from error
            packed = path
        size = min(size, _MOST_ON_WINDOWS) if sys.platform == "win32" else size
        try:
            yield stack.enter_context(ProcessPoolExecutor(size, context, _keep, (packed,)))
        except (BrokenProcessPool, BrokenPipeError) as error:
            raise RuntimeError(
                "A worker process died. If memory ran out, use fewer workers or a smaller max_memory. "
                + _GUARD
            ) from error


def _in_order(submit: Callable[[Any], Any], tasks: Sequence[Any], ahead: int) -> Iterator[Any]:
    """The results of futures, of which only so many exist at a time. The rest are cancelled on an error."""
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


class Backend:
    """Carries out tasks one after the other, in this process."""

    is_local = True

    def __init__(self, n_workers: int = 1) -> None:
        self.n_workers = n_workers

    def map(self, work: Work, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        """The result of each task, in order."""
        return (work(shared, task) for task in tasks)

    def task_memory(self, max_memory: int | None) -> int:
        """The bytes that one task may use."""
        return int((max_memory or _SHARE_OF_MEMORY * free_memory()) / self.n_workers)

    def sees(self, path: str) -> bool:
        """Whether every worker finds this path."""
        return True


class Processes(Backend):
    is_local = False

    def map(self, work: Work, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        with _pool(shared, min(self.n_workers, len(tasks)), multiprocessing.get_context()) as pool:
            yield from _in_order(
                lambda task: pool.submit(_work_on_kept, work, task), tasks, 2 * self.n_workers
            )


class DaskProcesses(Backend):
    """Dask's own scheduler of local processes."""

    is_local = False

    def map(self, work: Work, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        dask = require("dask", "dask", 'backend="dask"')
        context = require("dask.multiprocessing", "dask", 'backend="dask"').get_context()
        with _pool(shared, min(self.n_workers, len(tasks)), context) as pool:
            for start in range(0, len(tasks), self.n_workers):  # in rounds, so that results do not pile up
                some = tasks[start : start + self.n_workers]
                delayed = [dask.delayed(partial(_work_on_kept, work, task), pure=False)() for task in some]
                yield from dask.compute(*delayed, scheduler="processes", pool=pool, chunksize=1)


class Custom(Backend):
    """A user's subclass of MDAnalysis' BackendBase."""

    is_local = False

    def __init__(self, backend: Any) -> None:
        super().__init__(getattr(backend, "n_workers", 1))
        self._backend = backend

    def map(self, work: Work, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        function, size = partial(_work_on_packed, work, dumps(shared, "The analysis")), 16 * self.n_workers
        for start in range(0, len(tasks), size):
            yield from self._backend.apply(function, list(tasks[start : start + size]))


class Cluster(Backend):
    """A `dask.distributed.Client`. Each thread of a worker counts as one of ours."""

    is_local = False

    def __init__(self, client: Any, n_workers: int | None) -> None:
        self._client, self._threads = client, client.nthreads()
        super().__init__(n_workers or sum(self._threads.values()) or 16)  # jobs may still be in the queue

    def map(self, work: Work, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        # As a task's result and not scattered, it goes to each worker once and outlives any of them.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            state = self._client.submit(pickle.loads, dumps(shared, "The analysis"), pure=False)

        # Dask would queue the first tasks where the state is. Later ones it holds back for whoever is free.
        threads = [[worker] * count for worker, count in self._client.nthreads().items()]
        seats = [{"workers": [w], "allow_other_workers": True} for w in chain(*zip_longest(*threads)) if w]
        places = chain(seats, seats, repeat(dict[str, Any]()))

        def submit(task: Any) -> Any:
            return self._client.submit(partial(_run_task, work, task), state, pure=False, **next(places))

        try:
            yield from _in_order(submit, tasks, max(64, 4 * self.n_workers))
        finally:
            state.release()

    def task_memory(self, max_memory: int | None) -> int:
        if max_memory is not None:
            return max_memory // max(self._threads.values(), default=1)
        room = self._client.run(_worker_room, on_error="ignore").values()
        return int(_SHARE_OF_MEMORY * min(room, default=2 << 30))

    def sees(self, path: str) -> bool:
        found = self._client.run(os.path.exists, path, on_error="ignore")
        return bool(found) and all(found.values())


def _run_task(work: Work, task: Any, shared: Any) -> Any:
    with usual_allocator():
        return _work_alone(work, shared, task)


def _worker_room(dask_worker: Any) -> float:
    """The bytes for each thread of a dask worker."""
    limit = min(dask_worker.memory_manager.memory_limit or float("inf"), free_memory())
    return float(limit / dask_worker.state.nthreads)


def _active_client() -> Any:
    try:
        return sys.modules["distributed"].get_client()
    except (KeyError, ValueError):
        return None


def choose_backend(backend: Any, n_workers: int | None) -> Backend:
    """From the `backend` and `n_workers` of a run."""
    n_workers = None if n_workers is None else check_count("n_workers", n_workers)
    if isinstance(backend, BackendBase):
        if n_workers not in (None, own := getattr(backend, "n_workers", n_workers)):
            raise ValueError(f"n_workers={n_workers} differs from the back end's own {own}. Leave it out.")
        names = {BackendSerial: "serial", BackendMultiprocessing: "multiprocessing", BackendDask: "dask"}
        if type(backend) not in names:
            if _is_starting():  # after an error here, a multiprocessing.Pool would start new workers for ever
                warn(f"A worker process is running the whole script again. {_GUARD}")
                return Backend()
            return Custom(backend)
        backend, n_workers = names[type(backend)], own
    if backend is None or backend == "serial":
        if n_workers not in (None, 1):
            warn(f'n_workers={n_workers} does nothing on the serial back end. Add backend="multiprocessing".')
        return Backend()
    if backend == "multiprocessing":
        return Processes(n_workers or 1)
    if backend == "dask":
        require("dask", "dask", 'backend="dask"')
        client = _active_client()
        return DaskProcesses(n_workers or 1) if client is None else Cluster(client, n_workers)
    if hasattr(backend, "submit") and hasattr(backend, "nthreads"):
        return Cluster(backend, n_workers)
    raise ValueError(
        f'backend={backend!r} is not known. Use "serial", "multiprocessing", "dask", a dask '
        "Client, or an instance of MDAnalysis' BackendBase."
    )
