"""Tasks on dask.distributed, which is an optional dependency."""

import logging
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client, Future, KilledWorker, LocalCluster

from fdscatter.errors import InputError
from fdscatter.study.failure import Work, attempt_packed, packed

_CONNECT_S = 10
_WAIT_FOR_WORKERS_S = 600
_LOOK_EVERY_S = 5
_LOOPBACK = "127.0.0.1"


@contextmanager
def cluster(scheduler: str | None, workers: int) -> Iterator[Client]:
    """Use a scheduler, or else start a cluster of so many processes on loopback."""
    with ExitStack() as stack:
        address = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0", "dashboard": False},
                worker_dashboard_address=f"{_LOOPBACK}:0",
                silence_logs=logging.ERROR,
            )
        )
        try:
            client = stack.enter_context(Client(address, timeout=_CONNECT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            problem = f"no scheduler answers at {address} ({str(error).splitlines()[0]}); check the address."
            raise InputError(problem, "execution.scheduler") from None
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
        yield client


def map_on(client: Client, works: Sequence[Work]) -> Generator[Any, None, None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # workers have no shared disk to read it from
        futures = [client.submit(attempt_packed, packed(work), pure=False, priority=-n) for n, work in enumerate(works)]
    try:
        while futures:
            yield _result(client, futures[0])
            del futures[0]  # which frees its result on the cluster
    except (KilledWorker, ImportError) as error:
        client.cancel(futures)
        _wait_until_idle(client)
        raise BrokenExecutor(f"{type(error).__name__}: {error}") from error
    except CancelledError as error:
        raise ConnectionError(f"the dask scheduler dropped the work ({str(error).splitlines()[0:1]})") from None
    finally:
        if futures and client.status == "running":
            client.cancel(futures)


def _wait_until_idle(client: Client) -> None:
    """Work that has started cannot be cancelled. If it killed its worker later, the next job would get the blame."""
    for last in [client.submit(int, workers=[x], allow_other_workers=True, pure=False) for x in client.nthreads()]:
        with suppress(KilledWorker):
            _result(client, last)


def _result(client: Client, future: Future[Any]) -> Any:
    """Wait for a result, but not for ever on a cluster that has lost all its workers."""
    patience, staffed_at = _LOOK_EVERY_S, time.monotonic()
    while time.monotonic() < staffed_at + _WAIT_FOR_WORKERS_S:
        with suppress(TimeoutError):
            return future.result(timeout=patience)
        patience *= 2 if future.done() else 1  # a large result takes its time to arrive
        staffed_at = time.monotonic() if client.nthreads() else staffed_at
        if client.cluster:  # dask does not replace a worker of ours that dies just as it starts
            client.cluster.scale(len(client.cluster.worker_spec))
    raise ConnectionError(f"the dask cluster has had no workers for {_WAIT_FOR_WORKERS_S} s")
