"""How the cloud narrows when a detector's intervals are joined into longer ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fdscatter import columns as c
from fdscatter.intervals import block_mean
from fdscatter.measures.budget.labels import sites
from fdscatter.measures.budget.shares import TREND_TERMS, about_trend, carries_an_estimate, density_ranges
from fdscatter.states import Blocks

JOINED, SD, INDEPENDENT = "intervals", "flow_sd_veh_h", "independent_sd_veh_h"
_LONGEST_S = 3600.0


def width_by_interval(states: pd.DataFrame, blocks: Blocks, edges: Sequence[float]) -> pd.DataFrame:
    """Of the states with the commonest interval. Only complete runs of intervals are joined."""
    interval = float(states[c.INTERVAL].mode().iloc[0])
    own = np.flatnonzero(states[c.INTERVAL] == interval)
    site, number = sites(states)[own], np.rint(states[c.TIME_S].to_numpy()[own] / interval)
    order = np.lexsort((number, site))
    site, number, own = site[order], number[order], own[order]
    values, rows, single = [states[name].to_numpy()[own] for name in (c.DENSITY, c.FLOW)], [], {}
    for count in (2**power for power in range(8) if not power or 2**power * interval <= _LONGEST_S):
        starts = np.flatnonzero(np.append(True, (np.diff(site) != 0) | (np.diff(np.floor(number / count)) != 0)))
        whole = np.diff(starts, append=len(own)) == count
        density, flow = (np.add.reduceat(each, starts)[whole] / count for each in values)
        block = blocks[own[starts[whole]]]
        for labels, within in list(density_ranges(density, edges))[1:]:
            if not carries_an_estimate(block[within]):
                continue
            size = within.sum()
            squares = about_trend(density[within], flow[within]) ** 2 * size / (size - TREND_TERMS)
            variance = block_mean(SD, squares, block[within], "")
            sd, low, high = np.sqrt(np.maximum([variance.value, variance.low, variance.high], 0.0))
            if count == 1:
                single[labels[c.DENSITY_RANGE]] = sd
            expected = single.get(labels[c.DENSITY_RANGE], np.nan) / np.sqrt(count)
            cells = {c.COUNT: size, SD: sd, c.LOW: low, c.HIGH: high, INDEPENDENT: expected}
            rows.append(labels | {JOINED: count, c.INTERVAL: count * interval} | cells)
    return pd.DataFrame(rows).sort_values([c.DENSITY_FROM, JOINED], ignore_index=True) if rows else pd.DataFrame()
