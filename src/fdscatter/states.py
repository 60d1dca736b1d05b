"""What a table of states is: its columns, its separate clouds, and the blocks in which it is resampled.

States that are close in time are correlated, so only whole blocks of them count as independent.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdscatter import columns as c
from fdscatter.errors import InputError
from fdscatter.randomness import stream
from fdscatter.results import Result, combine
from fdscatter.sections import KEYS
from fdscatter.units import S_PER_H

#: For each state, the number of its block.
Blocks: TypeAlias = NDArray[np.intp]

S_PER_DAY = 24 * S_PER_H
#: The spread between fewer replicates or days than this is too unsure, so smaller blocks are taken.
ENOUGH_BLOCKS = 4
_MOST_BLOCKS = 60
_STRETCHES = 24
#: A run of rows without times is worth so many independent rows, unless that leaves too few runs.
_INDEPENDENT_IN_RUN, _FEWEST_RUNS = 3, 8
_RESAMPLES = 100
#: A hold-out block is a day of five-minute rows. It spans half an hour at least, as a queue lasts that long.
_HOLD_OUT_ROWS, _SHORTEST_HOLD_OUT_S, _FEWEST_HOLD_OUT_BLOCKS = 288, 1800.0, 16


def complete_states(states: pd.DataFrame) -> pd.DataFrame:
    """The states with density, flow and speed; any two of them give the third."""
    absent = [name for name in c.STATE if name not in states]
    if len(absent) > 1:
        raise InputError(f"states need two of the columns {', '.join(c.STATE)}; these have {list(states.columns)}.")
    for name in set(c.STATE) - set(absent):
        if not pd.api.types.is_numeric_dtype(states[name]) or (states[name] < 0).any():
            raise InputError(f"{name} must hold numbers that are not negative; leave missing values empty.")
    formulas = {
        c.DENSITY: lambda table: table[c.FLOW] / table[c.SPEED],
        c.FLOW: lambda table: table[c.DENSITY] * table[c.SPEED],
        c.SPEED: lambda table: table[c.FLOW] / table[c.DENSITY],
    }
    return states.assign(**{name: formulas[name] for name in absent}).astype(dict.fromkeys(c.STATE, float))


def require_columns(table: pd.DataFrame, columns: Sequence[str], name: str) -> None:
    if absent := [column for column in columns if column not in table]:
        raise InputError(f"lacks the columns {', '.join(absent)}; pass the table called {name}.", name)


def is_complete(states: pd.DataFrame) -> NDArray[np.bool_]:
    return np.logical_and.reduce([np.isfinite(states[name].to_numpy()) for name in c.STATE])


def rows_by_label(labels: pd.Series) -> dict[Any, NDArray[np.intp]]:
    """The row numbers of each label, in the order in which the labels first appear. It copies no table."""
    codes, names = pd.factorize(labels)
    # Small whole numbers are sorted by counting. Rows without a label come first.
    order = np.argsort(codes.astype(np.min_scalar_type(-len(names) - 1)), kind="stable")
    return dict(zip(names, np.split(order, np.cumsum(np.bincount(codes + 1)))[1:-1], strict=True))


def labels_joined(labels: pd.DataFrame) -> Blocks:
    """For each row, a number from 0 that it shares with the rows that are alike in all columns."""
    joined = np.zeros(len(labels), np.intp)
    for name in labels:
        codes, names = pd.factorize(labels[name], use_na_sentinel=False)
        joined = joined * len(names) + codes
        if joined.max(initial=0) >= len(labels):
            joined = pd.factorize(joined)[0]
    return joined


def cloud_columns(names: list[Any]) -> list[str]:
    """The columns that tell separate clouds apart: a sweep's keys, and `source`.

    A key without a dot, such as `seed`, could be a column of the user's own, and counts only in front of `source`.
    """
    front = names[: names.index(c.SOURCE)] if c.SOURCE in names else []

    def is_key(name: str) -> bool:
        section, dot, _ = name.removeprefix(c.SWEPT).partition(".")
        return section in (*KEYS, "experiment") and (bool(dot) or name in front)

    return [name for name in names if name == c.SOURCE or is_key(str(name))]


def clouds(table: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each cloud's labels and its rows, without the columns that only other clouds fill."""
    keys = cloud_columns(list(table))
    if not keys or table.empty:
        yield {}, table
        return
    for values, rows in table.groupby(keys, sort=False, observed=True, dropna=False):
        unused = [name for name in rows if rows[name].isna().all() and table[name].notna().any()]
        yield dict(zip(keys, values, strict=True)), rows.drop(columns=[*keys, *unused])


def cloud_name(labels: dict[str, Any]) -> str:
    return ", ".join(str(value) if key == c.SOURCE else f"{key}={value}" for key, value in labels.items())


def each_cloud(states: pd.DataFrame, measure: Callable[[pd.DataFrame], Result]) -> Result:
    """Measure each cloud by itself. The tables start with the columns that tell the clouds apart."""
    results, parts = [], list(clouds(states))
    for labels, rows in parts:
        try:
            result = measure(rows)
        except InputError as error:
            where = f"in the cloud {cloud_name(labels)}, " if len(parts) > 1 else ""
            raise InputError(where + error.problem, error.key) from None
        for column, label in reversed(labels.items()):
            result = result.labelled(label, column)
        results.append(result)
    return combine(results)


def one_cloud(table: pd.DataFrame, name: str = "states") -> pd.DataFrame:
    """The table's only cloud; several are refused."""
    (labels, rows), *others = clouds(table)
    if others:
        differing = " and ".join(key for key in labels if table[key].nunique(dropna=False) > 1)
        raise InputError(f"holds {len(others) + 1} clouds, which differ in {differing}; pass the rows of one.", name)
    return rows


def repetition(states: pd.DataFrame) -> Blocks:
    """Each state's replicate, or else its day, numbered from 0. A table with neither is one repetition."""
    if c.REPLICATE in states:
        label = states[c.REPLICATE]
    elif c.TIME in states and pd.api.types.is_datetime64_any_dtype(states[c.TIME]):
        label = states[c.TIME].dt.normalize()
    elif c.TIME_S in states:
        label = states[c.TIME_S] // S_PER_DAY
    else:
        return np.zeros(len(states), np.intp)
    return pd.factorize(label, sort=True, use_na_sentinel=False)[0]


def independent_blocks(states: pd.DataFrame, block_states: int | None = None) -> Blocks:
    """Each state's block: its replicate or day, else its stretch of time, else its run of rows.

    Rows without times that are sorted by density cannot be in order of time, and count as independent.
    Neighbouring blocks are joined so that there are at most 60.
    """
    row = np.arange(len(states))
    if block_states is not None:
        return (row // block_states) % _MOST_BLOCKS
    label = repetition(states)
    if label.max(initial=0) + 1 >= ENOUGH_BLOCKS:
        return _join(label, _MOST_BLOCKS)
    if c.TIME_S in states:
        return _join(pd.factorize(states[c.TIME_S], sort=True, use_na_sentinel=False)[0], _STRETCHES)
    return row % _MOST_BLOCKS if _is_sorted(states[c.DENSITY]) else _join(row, _runs(states[c.DENSITY].to_numpy()))


def _runs(density: NDArray[np.float64]) -> int:
    """Into how many runs rows in order of time can be cut, so that each lasts longer than traffic stays alike."""
    known = density[np.isfinite(density)]
    off = known - known.sum() / max(len(known), 1)
    correlation = max(off[1:] @ off[:-1] / (off @ off or 1.0), 0.0)
    independent = len(off) * (1 - correlation) / (1 + correlation)
    return int(np.clip(independent / _INDEPENDENT_IN_RUN, _FEWEST_RUNS, _MOST_BLOCKS))


def series_blocks(repetitions: NDArray[Any], stretches: int | None = None) -> Blocks:
    """For values in order of time: their replicates or days if there are enough, else so many stretches.

    Without a number of stretches each value is a block, as suits events that lie far apart.
    """
    if len(np.unique(repetitions)) >= ENOUGH_BLOCKS:
        return repetitions.astype(np.intp)
    return _join(np.arange(len(repetitions)), stretches or len(repetitions))


def hold_out_blocks(states: pd.DataFrame, size: int | None, every: int, seed: int) -> tuple[pd.DataFrame, int, str]:
    """The states in an order in which runs of rows can be held out, the length of a run, and that order in words."""
    usual = _HOLD_OUT_ROWS
    if c.TIME_S in states and states[c.TIME_S].notna().all():
        # Neighbouring lanes and stations see the same queue, so one moment must not be on both sides of the split.
        states, order = states.sort_values(c.TIME_S, kind="stable"), "in order of time"
        usual = max(usual, len(states) // (states[c.TIME_S] // _SHORTEST_HOLD_OUT_S).nunique())
    elif any(_is_sorted(states[name]) for name in c.STATE):
        states = states.iloc[stream(seed, "fit order").permutation(len(states))]
        order = "shuffled because they came sorted by value"
    else:
        order = "in the order given"
    return states, size or max(min(usual, len(states) // max(_FEWEST_HOLD_OUT_BLOCKS, 2 * every)), 1), order


def bootstrap_weights(blocks: Blocks, rng: np.random.Generator, resamples: int = _RESAMPLES) -> NDArray[np.float64]:
    """How often each block (column) is drawn in each resample (row)."""
    count = int(blocks.max()) + 1
    # Drawing one block fewer than there are makes the bootstrap's variance unbiased (Rao and Wu 1988).
    return rng.multinomial(max(count - 1, 1), np.full(count, 1 / count), resamples).astype(float)


def _is_sorted(column: pd.Series) -> bool:
    return bool(column.is_monotonic_increasing or column.is_monotonic_decreasing)


def _join(label: Blocks, most: int) -> Blocks:
    count = int(label.max(initial=0)) + 1
    return label * min(most, count) // count
