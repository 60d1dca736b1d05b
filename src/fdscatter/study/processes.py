"""Work in other processes of this machine, through joblib."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from functools import partial
from typing import Any

import joblib

from fdscatter.process import tune_process
from fdscatter.study.failure import Work, attempt, attempt_packed, packed

Map = Callable[[Sequence[Work]], Generator[Any, None, None]]
#: The work that was waiting when workers were forked. They have it already, however large its tables are.
_inherited: list[Work] = []


class _Forked(joblib.ParallelBackendBase):
    """Workers that start as copies of this process, and so need not spend seconds on imports and compiling."""

    supports_retrieve_callback = True

    def __init__(self, count: int) -> None:
        super().__init__()
        self._count = count
        self._pool: ProcessPoolExecutor | None = None

    def effective_n_jobs(self, n_jobs: int) -> int:
        return self._count

    def map(self, works: Sequence[Work]) -> Generator[Any, None, None]:
        return _map(self._count, partial(joblib.parallel_config, self), _pickled(works))

    def map_on_new_workers(self, works: Sequence[Work]) -> Generator[Any, None, None]:
        """They end with this work, and so does whatever it leaves behind in them."""
        self.close()
        _inherited[:] = works
        calls = (partial(_attempt_inherited, index) for index in range(len(works)))
        with contextlib.closing(_Forked(count := min(self._count, len(works)))) as new:
            try:
                yield from _map(count, partial(joblib.parallel_config, new), calls)
            finally:
                _inherited.clear()

    def submit(self, func: Callable[[], Any], callback: Callable[[Future[Any]], None]) -> Future[Any]:
        context = multiprocessing.get_context("fork")
        self._pool = self._pool or ProcessPoolExecutor(self._count, context, _serve_parent, (os.getpid(),))
        with warnings.catch_warnings():
            # The threads that Python warns of are Arrow's and its allocator's, which see to a fork themselves.
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            future = self._pool.submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        if self._pool:
            for worker in multiprocessing.active_children():
                worker.kill()
        self.close()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
        self._pool = None


@contextlib.contextmanager
def processes(count: int, *, own_process: bool) -> Iterator[tuple[Map, Map | None]]:
    """How work is sent to workers; and how it is given to new copies of this process, if those can be made.

    Only the command's own process is forked. A user's program gets joblib's usual workers, which it can reuse.
    """
    if (
        own_process
        and sys.platform == "linux"
        and threading.active_count() == 1
        and not multiprocessing.active_children()
    ):
        with contextlib.closing(_Forked(count)) as backend:
            yield backend.map, backend.map_on_new_workers
        return
    if threading.excepthook is threading.__excepthook__:
        threading.excepthook = _report_thread_fault
    options = {"inner_max_num_threads": 1, "initializer": _serve_parent, "initargs": (os.getpid(),)}
    yield lambda works: _map(count, partial(joblib.parallel_config, "loky", **options), _pickled(works)), None


def _pickled(works: Sequence[Work]) -> Iterable[Work]:
    return (partial(attempt_packed, packed(work)) for work in works)


def _attempt_inherited(index: int) -> Any:
    return attempt(_inherited[index])


def _map(count: int, backend: Callable[[], Any], calls: Iterable[Work]) -> Generator[Any, None, None]:
    with backend():
        parallel = joblib.Parallel(count, return_as="generator", batch_size=1, pre_dispatch=3 * count, max_nbytes=None)
    with parallel, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*input task iterator")  # joblib's remark on Ctrl-C
        with _deaf_to_ctrl_c():
            results = parallel(joblib.delayed(call)() for call in calls)
        yield from results


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started in this block inherit a blocked SIGINT, so that not even a starting one prints a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _report_thread_fault(fault: threading.ExceptHookArgs) -> None:
    """After Ctrl-C has ended the workers, loky's own thread can trip over the work that was dropped."""
    if not (fault.exc_type is KeyError and fault.thread and fault.thread.name == "ExecutorManagerThread"):
        threading.__excepthook__(fault)


def _serve_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends by itself if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_process()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # On Windows a launcher can stand between the two processes.
    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
