"""The causes that observed states can name: for each, every state's level as a number from 0."""

import numpy as np
import pandas as pd

from fdscatter import columns as c
from fdscatter.measures.ordering import stable_order
from fdscatter.states import S_PER_DAY, Blocks, independent_blocks, labels_joined, repetition
from fdscatter.units import S_PER_H

DAY, TIME_OF_DAY, LOADING = "day", "time_of_day", "loading"
_FEWEST_DAYS_FOR_HOURS, _FEWEST_HOURS = 3, 10
#: Density is rising or falling over this time to either side.
_TREND_S = 900.0


def levels(states: pd.DataFrame) -> dict[str, Blocks]:
    """Only causes with two levels or more. A group that merely repeats another cause is left out."""
    found = {name: _codes(states[name]) for name in (c.STATION, c.LANE) if name in states}
    if c.TIME_S in states:
        found[DAY] = repetition(states)
        if found[DAY].max() + 1 >= _FEWEST_DAYS_FOR_HOURS:
            found[TIME_OF_DAY] = _codes(_hour(states))
        found[LOADING] = _codes(pd.Series(_density_trend(states)))
    if c.GROUP in states:
        group = _codes(states[c.GROUP])
        if not any(is_within(group, other) and is_within(other, group) for other in found.values()):
            found[c.GROUP] = group
    return {cause: codes for cause, codes in found.items() if codes.max() > 0}


def is_within(fine: Blocks, coarse: Blocks) -> bool:
    """Whether each level of the first has only one level of the second, as a day is either wet or dry."""
    owner = np.zeros(fine.max() + 1, np.intp)
    owner[fine] = coarse
    return bool(np.array_equal(owner[fine], coarse))


def held_out_blocks(states: pd.DataFrame) -> Blocks:
    """Hours, with all stations and lanes together. A day must keep some hours, or nothing could be learnt of it."""
    if c.TIME_S in states:
        hours = 24 * repetition(states) + _hour(states).to_numpy(np.intp)
        if len(np.unique(hours)) >= _FEWEST_HOURS:
            return hours
    return independent_blocks(states)


def sites(states: pd.DataFrame) -> Blocks:
    """The detector of each state."""
    return labels_joined(states[[name for name in (c.REPLICATE, c.STATION, c.POSITION, c.LANE) if name in states]])


def _codes(labels: pd.Series) -> Blocks:
    return pd.factorize(labels, use_na_sentinel=False)[0]


def _hour(states: pd.DataFrame) -> pd.Series:
    by_clock = c.TIME in states and pd.api.types.is_datetime64_any_dtype(states[c.TIME])
    return states[c.TIME].dt.hour if by_clock else states[c.TIME_S] % S_PER_DAY // S_PER_H


def _density_trend(states: pd.DataFrame) -> np.ndarray:
    """The sign of the detector's mean density after each state less that before; missing where either is unknown.

    The state itself is in neither mean, so its own noise cannot choose its label.
    """
    time = states[c.TIME_S].to_numpy(float)
    reach = max(_TREND_S, float(states[c.INTERVAL].max()) if c.INTERVAL in states else 0.0)
    place = time - time.min() + sites(states) * (np.ptp(time) + 3 * reach)
    order = stable_order(place)
    place, totals = place[order], np.append(0.0, np.cumsum(states[c.DENSITY].to_numpy()[order]))

    def mean(first: Blocks, end: Blocks) -> np.ndarray:
        return (totals[end] - totals[first]) / np.where(end > first, end - first, np.nan)

    before = mean(np.searchsorted(place, place - reach), np.searchsorted(place, place))
    after = mean(np.searchsorted(place, place, "right"), np.searchsorted(place, place + reach, "right"))
    trend = np.empty(len(place))
    trend[order] = np.where(np.isnan(after - before), np.nan, after > before)
    return trend
