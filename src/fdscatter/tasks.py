"""Work that is split into numbered tasks, so that it can run in this process or on workers, and can resume."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdscatter.results import Result, combine

#: NumPy arrays (not of objects) and DataFrames by name: what a task returns and what a checkpoint holds.
Parts: TypeAlias = dict[str, Any]
#: It is pickled to a worker that has no shared disk, and must not start workers itself.
Task: TypeAlias = Callable[[], Parts]
_MESSAGES = ("warnings", "notes")
_MANY_ROWS = 100_000


class Computation:
    """Tasks in rounds, how their parts are merged, and the tables that follow from the total.

    The constructor refuses bad input, so that nothing has started when it does. A task depends on its number and on
    earlier rounds alone, and parts are merged in order. So the tables are the same for any number of workers.
    """

    @property
    def is_large(self) -> bool:
        """Whether its tables are so large that it is sure to be worth workers, and slow to send to them."""
        return False

    def rounds(self) -> Sequence[int]:
        """The number of tasks in each round. A round starts once the earlier ones are merged."""
        return ()

    def task(self, index: int, total: Parts) -> Task:
        """Task `index`, counted through all rounds. It may use what earlier rounds left in `total`."""
        raise NotImplementedError

    def merge(self, total: Parts, index: int, parts: Parts) -> None:
        """Add a task's parts to `total`. By default all are kept, for `gather` and `stack`."""
        total.update({f"{name}/{index}": part for name, part in parts.items()})

    def enough(self, total: Parts) -> bool:
        """Asked after each round: whether the remaining rounds can be left out."""
        return False

    def finish(self, total: Parts) -> Result:
        return Result()

    def metric_values(self, metrics: Sequence[str]) -> list[float] | None:
        """Some values of the summary, if there is a quicker way to them than `run`."""
        return None

    def compute(self) -> Parts:
        """The total of all tasks, run one after the other in this process."""
        progress = Progress(self)
        while not progress.finished:
            progress.step()
        return progress.total

    def run(self) -> Result:
        return self.finish(self.compute())


class Progress:
    """How far a computation has come: the total of its first `merged` tasks."""

    def __init__(self, computation: Computation) -> None:
        self.computation = computation
        self._ends = list(itertools.accumulate(computation.rounds()))
        self.tasks = self._ends[-1] if self._ends else 0
        self.total: Parts = {}
        self.merged, self.finished = 0, self.tasks == 0
        #: False during a merge, and after one that was cut short. The total must not be saved then.
        self.intact = True

    def ready(self) -> range:
        """The tasks of the present round that are still to do."""
        return range(0) if self.finished else range(self.merged, next(e for e in self._ends if e > self.merged))

    def step(self) -> None:
        self.merge(self.computation.task(self.merged, self.total)())

    def merge(self, parts: Parts) -> None:
        self.intact = False
        self.computation.merge(self.total, self.merged, parts)
        self.go_on_from(self.total, self.merged + 1)

    def go_on_from(self, total: Parts, merged: int) -> None:
        self.intact = False
        self.total, self.merged = total, merged
        self.finished = merged == self.tasks or (merged in self._ends and self.computation.enough(total))
        self.intact = True


@dataclass(frozen=True)
class Once(Computation):
    """Work that is not split."""

    work: Callable[[], Result]

    def finish(self, total: Parts) -> Result:
        return self.work()


@dataclass(frozen=True)
class Replicates(Computation):
    """A task for each label, whose tables are stacked. `summarise` gives what follows from all of them."""

    simulate: Callable[[Any], Result]
    labels: Sequence[Any]
    summarise: Callable[[Result], Result]

    def rounds(self) -> Sequence[int]:
        return [len(self.labels)]

    def task(self, index: int, total: Parts) -> Task:
        return partial(_tables, self.simulate, self.labels[index])

    def finish(self, total: Parts) -> Result:
        stacked = Result({name: stack(total, name) for name in dict.fromkeys(key.split("/")[0] for key in total)})
        return stacked + self.summarise(stacked)


@dataclass(frozen=True)
class Piece:
    """Work on a table, or on these of its rows."""

    work: Callable[[pd.DataFrame], Result]
    table: pd.DataFrame
    rows: NDArray[np.intp] | slice = field(default_factory=lambda: slice(None))


@dataclass(frozen=True)
class Pieces(Computation):
    """A task for each piece. `conclude` is given their tables, warnings and notes, combined in this order."""

    pieces: Sequence[Piece]
    conclude: Callable[[Result], Result]

    @property
    def is_large(self) -> bool:
        return any(len(piece.table) > _MANY_ROWS for piece in self.pieces)

    def rounds(self) -> Sequence[int]:
        return [len(self.pieces)]

    def task(self, index: int, total: Parts) -> Task:
        piece = self.pieces[index]
        return partial(_tables_and_messages, piece.work, piece.table.iloc[piece.rows])

    def finish(self, total: Parts) -> Result:
        parts = ((key.split("/")[0], part) for key, part in total.items())
        tables = combine(Result({name: part}) for name, part in parts if name not in _MESSAGES).tables
        warnings, notes = (tuple(dict.fromkeys(np.concatenate(gather(total, name)).tolist())) for name in _MESSAGES)
        return self.conclude(Result(tables, warnings, notes))


class Together(Computation):
    """Several computations side by side, round by round. Each one's name is the `source` of its tables.

    Each must run to its end, and merge by adding parts under new names.
    """

    def __init__(self, parts: Mapping[str, Computation]) -> None:
        self.parts = dict(parts)
        self._rounds, self._tasks, done = list[int](), list[tuple[int, int]](), [0] * len(parts)
        for sizes in itertools.zip_longest(*(part.rounds() for part in parts.values()), fillvalue=0):
            self._rounds.append(sum(sizes))
            for number, size in enumerate(sizes):
                self._tasks += [(number, done[number] + index) for index in range(size)]
                done[number] += size

    def rounds(self) -> Sequence[int]:
        return self._rounds

    def task(self, index: int, total: Parts) -> Task:
        number, own = self._tasks[index]
        name, part = list(self.parts.items())[number]
        return part.task(own, self.total_of(name, total))

    def merge(self, total: Parts, index: int, parts: Parts) -> None:
        number, own = self._tasks[index]
        added: Parts = {}
        list(self.parts.values())[number].merge(added, own, parts)
        total.update({f"{number}.{name}": part for name, part in added.items()})

    def total_of(self, name: str, total: Parts) -> Parts:
        start = f"{list(self.parts).index(name)}."
        return {key.removeprefix(start): part for key, part in total.items() if key.startswith(start)}

    def results(self, total: Parts) -> dict[str, Result]:
        return {name: part.finish(self.total_of(name, total)) for name, part in self.parts.items()}

    def finish(self, total: Parts) -> Result:
        return combine(result.labelled(name) for name, result in self.results(total).items())


def _tables(simulate: Callable[[Any], Result], label: Any) -> Parts:
    return simulate(label).tables


def _tables_and_messages(work: Callable[[pd.DataFrame], Result], table: pd.DataFrame) -> Parts:
    result = work(table)
    return result.tables | {name: np.array(getattr(result, name), str) for name in _MESSAGES}


def gather(total: Parts, name: str) -> list[Any]:
    """The parts called `name` of all tasks, in the tasks' order."""
    return [part for key, part in total.items() if key.split("/")[0] == name]


def stack(total: Parts, name: str) -> pd.DataFrame:
    """The DataFrames called `name` of all tasks, one under the other."""
    return pd.concat(gather(total, name), ignore_index=True)
