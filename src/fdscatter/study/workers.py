"""Where work runs when it leaves this process: in local workers, or on a dask cluster."""

import contextlib
import importlib.util
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import joblib

from fdscatter.config.execution import ExecutionSettings
from fdscatter.errors import InputError
from fdscatter.reuse import in_this_study
from fdscatter.study.failure import FailedElsewhereError, Failure, Work
from fdscatter.study.processes import Map, processes

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    """`map` gives the result or `Failure` of each piece of work, in order. If a worker dies, it raises
    `BrokenExecutor`. Local workers start on its first call.
    """

    count: int
    local: bool
    #: Whether the user left it to us to use workers or not.
    optional: bool
    _map: Map
    _map_on_copies: Map | None = None

    def map(self, works: Sequence[Work], *, large: bool = False) -> contextlib.closing[Generator[Any, None, None]]:
        """Work on `large` tables goes to copies of this process, if it can, as those need nothing sent."""
        chosen = self._map_on_copies if large and self._map_on_copies and len(works) > 1 else self._map
        return contextlib.closing(chosen([in_this_study(work) for work in works]))

    def share_out(self, works: Sequence[Callable[[], T]]) -> list[T]:
        """The results of work on data that are too large to send: from copies of this process, or else from itself."""
        if self._map_on_copies is None or min(self.count, len(works)) < 2:
            return [work() for work in works]
        results = list(self._map_on_copies(works))
        if failure := next((each for each in results if isinstance(each, Failure)), None):
            raise FailedElsewhereError(failure)
        return results


@contextlib.contextmanager
def workers(settings: ExecutionSettings, *, own_process: bool) -> Iterator[Workers]:
    count = joblib.effective_n_jobs(settings.n_jobs) if settings.n_jobs < 0 else settings.n_jobs
    if settings.backend == "local":
        with processes(count, own_process=own_process) as maps:
            yield Workers(count, True, settings.n_jobs == -1, *maps)
        return
    if importlib.util.find_spec("distributed") is None:
        raise InputError('dask is not installed; install this package with its extra, as ".[cluster]".', "execution")
    from fdscatter.study.cluster import cluster, map_on

    with cluster(settings.scheduler, count) as client:
        yield Workers(max(sum(client.nthreads().values()), count), False, False, partial(map_on, client))
