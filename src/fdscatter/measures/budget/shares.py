"""What every scatter budget has: ranges of density, flow about its trend, and shares with their intervals."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from fdscatter import columns as c
from fdscatter.intervals import TAIL, block_ratio
from fdscatter.measures.profile import Array
from fdscatter.states import ENOUGH_BLOCKS, Blocks

REST = "rest"
FEWEST_STATES = 100
_TOO_FEW = f"under {FEWEST_STATES} states, or under {ENOUGH_BLOCKS} independent blocks of them"
#: In (veh/h)². A smaller variance is rounding.
_NO_VARIANCE = 1e-6

Rows = NDArray[np.bool_]
_KNOTS = (0.25, 0.5, 0.75)
TREND_TERMS = 3 + len(_KNOTS)


@dataclass(frozen=True)
class Squares:
    """Squared errors of flow, by state or summed: the `whole`, and the part of it that each cause accounts for.

    A cause's part may be too small by its `doubt`, or too large if that is negative. Some causes have levels that are
    only a sample, as days are; `sampled` has their number.
    """

    whole: Array
    parts: Mapping[str, Array]
    blocks: Blocks
    doubt: Mapping[str, float] = field(default_factory=dict)
    sampled: Mapping[str, int] = field(default_factory=dict)


def density_ranges(density: Array, edges: Sequence[float]) -> Iterator[tuple[dict[str, Any], Rows]]:
    """The columns that name each range, and its rows. The range `all` comes first."""
    for i, (low, high) in enumerate([(0.0, np.inf), *(pairwise([0.0, *edges, np.inf]) if edges else ())]):
        name = c.ALL_DENSITIES if i == 0 else f"over {low:g}" if high == np.inf else f"{low:g}–{high:g}"
        ends = {c.DENSITY_FROM: low, c.DENSITY_TO: high if high < np.inf else np.nan}
        yield {c.DENSITY_RANGE: name, **ends}, (low <= density) & (density < high)


def trend_columns(density: Array) -> Array:
    """A parabola that may also bend at each quartile, so that a corner of the curve is not taken for scatter."""
    x = (density - density.mean()) / (density.std() or 1.0)
    bends = (np.maximum(x - knot, 0.0) for knot in np.quantile(x, _KNOTS))
    return np.array([np.ones(len(x)), x, x * x, *bends]).T


def about_trend(density: Array, flow: Array) -> Array:
    columns = trend_columns(density)
    return flow - columns @ np.linalg.lstsq(columns.T @ columns, flow @ columns, rcond=1e-13)[0]


def local_spread(density: Array, errors: Array) -> Array:
    """The size of the errors as a straight line in density, with a mean of about 1. In free flow it rises from 0."""
    columns, size = trend_columns(density)[:, :2], np.abs(errors)
    return np.maximum(columns @ np.linalg.lstsq(columns, size)[0] / (size.mean() or 1.0), 0.1)


def carries_an_estimate(blocks: Blocks) -> bool:
    return len(blocks) >= FEWEST_STATES and len(np.unique(blocks)) >= ENOUGH_BLOCKS


def budget_table(
    density: Array,
    blocks: Blocks,
    edges: Sequence[float],
    causes: Sequence[str],
    squares: Callable[[Rows, dict[str, Any]], Squares],
    *,
    remainder: str | None = REST,
) -> pd.DataFrame:
    """The table `scatter_budget`. `squares` gives those of one range, and `remainder` names what they leave."""
    (everywhere, _), *ranges = density_ranges(density, edges)
    ranges = [(labels, rows) for labels, rows in ranges if rows.any()]
    found = [squares(rows, labels) if carries_an_estimate(blocks[rows]) else None for labels, rows in ranges]
    counts = [int(rows.sum()) for _, rows in ranges]
    counted = sum(count for count, each in zip(counts, found, strict=True) if each)
    parts = zip(
        [everywhere, *(labels for labels, _ in ranges)], [counted, *counts], [_joined(found), *found], strict=True
    )
    return pd.DataFrame(
        {c.CAUSE: cause, **labels, c.COUNT: count} | dict(zip((c.SHARE, c.LOW, c.HIGH, c.NOTE), cells, strict=True))
        for labels, count, each in parts
        for cause, cells in _shares(each, causes, remainder).items()
    )


def _joined(found: Sequence[Squares | None]) -> Squares | None:
    if not (ranges := [each for each in found if each]):
        return None
    return Squares(
        np.concatenate([each.whole for each in ranges]),
        {cause: np.concatenate([each.parts[cause] for each in ranges]) for cause in ranges[0].parts},
        np.concatenate([each.blocks for each in ranges]),
        {cause: sum(each.doubt[cause] for each in ranges) for cause in ranges[0].doubt},
        {cause: max(each.sampled[cause] for each in ranges) for cause in ranges[0].sampled},
    )


def _shares(
    squares: Squares | None, causes: Sequence[str], remainder: str | None
) -> dict[str, tuple[float, float, float, str]]:
    if squares is None or squares.whole.mean() < _NO_VARIANCE:
        reason = _TOO_FEW if squares is None else "there is no scatter here"
        return dict.fromkeys([*causes, *filter(None, [remainder])], (np.nan, np.nan, np.nan, reason))
    parts, total = dict(squares.parts), squares.whole.sum()
    if remainder:
        parts[remainder] = squares.whole - sum(part for part in parts.values() if part.sum() > 0)
    shares = {}
    for cause, part in parts.items():
        share = block_ratio(cause, part, squares.whole, squares.blocks, "")
        doubt = (-sum(squares.doubt.values()) if cause == remainder else squares.doubt.get(cause, 0.0)) / total
        low, high = share.low + min(doubt, 0.0), share.high + max(doubt, 0.0)
        if (count := squares.sampled.get(cause, 0)) > 1 and (middle := share.value + doubt / 2) > 0:
            # A variance from a few levels is far more often much too small than much too large.
            most = middle * count / scipy.special.chdtri(count - 1, 1 - TAIL)
            high = max(high, most / (most + 1 - middle))
        note = "without it the cloud is wider" if high < 0 and not remainder else ""
        value, low, high = np.clip([share.value, low, high], 0.0, 1.0)
        shares[cause] = value, low, high, note
    return shares
