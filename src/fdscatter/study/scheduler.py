"""Taking all jobs of a study through one pool of workers.

A job first goes to one worker whole, which makes its tables too. If it turns out to be long, it comes back unfinished
and its tasks are spread over all workers. Tasks are merged in order either way, so the tables are the same.
"""

import contextlib
import time
import traceback
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from fdscatter.study.checkpoint import Checkpoint
from fdscatter.study.failure import Failure, Work, attempt
from fdscatter.study.workers import Workers
from fdscatter.tasks import Parts, Progress

T = TypeVar("T")

#: Tasks for each worker in a wave. It bounds the results that wait to be merged.
_WAVE = 64
#: About what it takes to start workers. A job that needs longer is worth splitting, and a study worth workers.
_LONG_S = 1.5
#: More jobs than this always take that long.
_FEW_JOBS = 8


@dataclass(eq=False)
class Scheduled(Generic[T]):
    """A job's sources by name. `finish` makes its output on a worker, and `close` takes that in this process."""

    progress: Mapping[str, Progress]
    checkpoints: Mapping[str, Checkpoint]
    finish: Callable[[Mapping[str, Parts]], T]
    close: Callable[[T | Failure], None]
    split: bool = False
    closed: bool = False

    @property
    def computed(self) -> bool:
        return all(each.finished for each in self.progress.values())

    @property
    def is_large(self) -> bool:
        return any(each.computation.is_large for each in self.progress.values())

    @property
    def done(self) -> int:
        """For the progress bar: the tasks, and one more for the tables."""
        return sum(each.tasks if self.closed else each.merged for each in self.progress.values()) + self.closed

    def save(self) -> None:
        for name, progress in self.progress.items():
            self.checkpoints[name].save(progress)


class _Unfinished(dict[str, tuple[Parts, int]]):
    """For each source: its total, and how many tasks are merged in it."""


class _Step(NamedTuple):
    job: Scheduled[Any]
    work: Work
    #: The source that a single task belongs to; None for a whole job.
    progress: Progress | None = None


def _whole(progress: Mapping[str, Progress], finish: Callable[..., T], seconds: float) -> T | _Unfinished:
    deadline = time.monotonic() + seconds
    for each in progress.values():
        while not each.finished:
            if time.monotonic() > deadline:
                return _Unfinished({name: (source.total, source.merged) for name, source in progress.items()})
            each.step()
    return finish({name: each.total for name, each in progress.items()})


class Scheduler:
    def __init__(self, workers: Workers, checkpoint_s: float, advance: Callable[[int], None]) -> None:
        self._workers, self._checkpoint_s, self._advance = workers, checkpoint_s, advance
        self._alone = workers.local and workers.count == 1
        self._open: dict[Scheduled[Any], int] = {}  # each with what the progress bar shows of it
        self._next_save = time.monotonic() + checkpoint_s

    def run(self, jobs: Sequence[Scheduled[Any]]) -> None:
        waiting, is_only_job = deque(jobs), len(jobs) == 1
        try:
            if self._workers.optional and len(jobs) <= _FEW_JOBS and not any(job.is_large for job in jobs):
                deadline = time.monotonic() + _LONG_S
                while waiting and (time.monotonic() < deadline or len(waiting) == 1):
                    self._compute_here(self._steps(self._opened(waiting.popleft()), 1))
            for job in waiting:
                job.split = len(jobs) < self._workers.count
            while wave := self._next_wave(waiting):
                # The only job's tables are made here, which saves sending all its states back and forth.
                here = self._alone or (self._workers.local and is_only_job and wave[0].progress is None)
                (self._compute_here if here else self._compute_on_workers)(wave)
        except BaseException:
            with contextlib.suppress(OSError):
                self._save()
            raise

    def _opened(self, job: Scheduled[Any]) -> Scheduled[Any]:
        for name, progress in job.progress.items():
            job.checkpoints[name].restore(progress)
        self._open[job] = 0
        return job

    def _next_wave(self, waiting: deque[Scheduled[Any]]) -> list[_Step]:
        size = 1 if self._alone else _WAVE * self._workers.count
        wave: list[_Step] = []
        for job in self._open:
            wave += self._steps(job, size - len(wave))
        while waiting and len(wave) < size:
            wave += self._steps(self._opened(waiting.popleft()), size - len(wave))
        return wave

    def _steps(self, job: Scheduled[Any], room: int) -> list[_Step]:
        if job.computed or (self._checkpoint_s and not job.split):
            seconds = min(self._checkpoint_s, _LONG_S)
            return [_Step(job, partial(_whole, job.progress, job.finish, seconds))][:room]
        steps: list[_Step] = []
        for source in job.progress.values():
            for index in source.ready()[: room - len(steps)]:
                task = attempt(partial(source.computation.task, index, source.total))
                steps.append(_Step(job, partial(_given, task) if isinstance(task, Failure) else task, source))
        return steps

    def _compute_here(self, wave: list[_Step]) -> None:
        for step in wave:
            self._take(step, attempt(step.work))

    def _compute_on_workers(self, wave: list[_Step]) -> None:
        left = deque(wave)
        try:
            self._send(left)
        except BrokenExecutor:
            # A worker died and took the wave with it. Each job goes on alone, to find the one that kills it.
            for job in dict.fromkeys(step.job for step in left):
                self._send_alone(job, deque(step for step in left if step.job is job and not job.closed))

    def _send_alone(self, job: Scheduled[Any], steps: deque[_Step]) -> None:
        """It gets two tries, since the first can still meet a worker that is dying of another job."""
        with contextlib.suppress(BrokenExecutor):
            self._send(steps)
        try:
            if steps:
                self._send(steps)
        except BrokenExecutor as error:
            cause = " ".join(str(error).split())[:200]
            message = f"a worker died on this job, three times; it may be short of memory or of fdscatter. {cause}"
            self._take(_Step(job, _given), Failure(message, traceback.format_exc()))

    def _send(self, steps: deque[_Step]) -> None:
        """Each step is taken off `steps` once its result is in."""
        large = all(step.progress and step.job.is_large for step in steps)
        with self._workers.map([step.work for step in steps], large=large) as results:
            for result in results:
                self._take(steps.popleft(), result)

    def _take(self, step: _Step, result: Any) -> None:
        job = step.job
        if job.closed:
            return
        if step.progress and not isinstance(result, Failure):
            result = attempt(partial(step.progress.merge, result))
        if isinstance(result, _Unfinished):
            for name, (total, merged) in result.items():
                job.progress[name].go_on_from(total, merged)
            job.split = True
        elif result is not None:
            if isinstance(result, Failure):
                job.save()
            job.close(result)
            job.closed = True
        self._advance(job.done - self._open[job])
        self._open[job] = job.done
        if job.closed:
            del self._open[job]
            job.progress = {}  # a long sweep holds few totals in memory
        if time.monotonic() >= self._next_save:
            self._save()

    def _save(self) -> None:
        start = time.monotonic()
        for job in self._open:
            job.save()
        # However large the checkpoints grow, they take a twentieth of the time at most; 0 means after each task.
        end = time.monotonic()
        self._next_save = end + max(self._checkpoint_s, 20 * (end - start) if self._checkpoint_s else 0.0)


def _given(failure: Failure | None = None) -> Failure | None:
    return failure
