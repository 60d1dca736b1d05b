"""How traffic shares itself out over the lanes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fdscatter import columns as c
from fdscatter.arguments import checked
from fdscatter.errors import InputError
from fdscatter.intervals import block_mean, block_ratio
from fdscatter.results import Result
from fdscatter.states import complete_states, each_cloud, independent_blocks, labels_joined, rows_by_label

LANES, ROADWAY_FLOW = "lanes", "roadway_flow_veh_h"
#: What tells one cross-section and interval from another.
_SECTION = (c.REPLICATE, c.RING_DENSITY, c.STATION, c.POSITION, c.TIME_S, c.TIME)
_STEP_PER_LANE_VEH_H = 250.0
_FEWEST_INTERVALS = 10
_COLUMNS = [
    LANES,
    "from_veh_h",
    "to_veh_h",
    c.LANE,
    c.COUNT,
    ROADWAY_FLOW,
    c.SHARE,
    c.LOW,
    c.HIGH,
    c.SPEED,
    c.SPEED_LOW,
    c.SPEED_HIGH,
]


@checked
def lane_shares(states: pd.DataFrame, *, edges_veh_h: list[float] | None = None, slowest_km_h: float = 70.0) -> Result:
    """Give each lane's share of the flow, and its speed, over the flow of the whole roadway.

    It takes the intervals of free flow: those in which every lane has vehicles and is faster than `slowest_km_h`.

    Args:
        states: States with a `lane` and a time, from detectors or from a simulation.
        edges_veh_h: The ends of the ranges of the roadway's flow; by default every 250 veh/h for each lane.
        slowest_km_h: The speed below which a lane counts as congested.

    Returns:
        The table `lane_shares`, with a row for each number of `lanes`, range (`from_veh_h`, `to_veh_h`) and `lane`:
        the `count` of intervals, their mean `roadway_flow_veh_h`, the lane's `share` with `low` and `high`, and
        its mean `speed_km_h` with its interval.

    Examples:
        >>> minutes = pd.DataFrame({"time_s": 60 * np.arange(20), "speed_km_h": 100})
        >>> states = pd.concat([minutes.assign(lane=1, flow_veh_h=1200), minutes.assign(lane=2, flow_veh_h=800)])
        >>> fd.lane_shares(states)["lane_shares"]["share"].round(2).tolist()
        [0.6, 0.4]
    """
    if edges_veh_h is not None and (len(edges_veh_h) < 2 or np.any(np.diff(edges_veh_h) <= 0)):
        raise InputError("give two flows or more, in rising order.", "edges_veh_h")
    if c.LANE not in states or not {c.TIME_S, c.TIME} & set(states):
        raise InputError(f"needs the column {c.LANE}, and {c.TIME_S} or {c.TIME}.", "states")
    return each_cloud(states, lambda cloud: Result({"lane_shares": _shares(cloud, edges_veh_h, slowest_km_h)}))


def _shares(states: pd.DataFrame, edges: list[float] | None, slowest: float) -> pd.DataFrame:
    states = complete_states(states).dropna(subset=c.LANE).reset_index(drop=True)
    place = [name for name in (c.STATION, c.POSITION) if name in states][:1]
    lanes = states.groupby(place, dropna=False)[c.LANE].transform("nunique") if place else states[c.LANE].nunique()
    free = ((states[c.FLOW] > 0) & (states[c.SPEED] > slowest) & (lanes > 1)).to_numpy()
    section = labels_joined(states.loc[free, [name for name in _SECTION if name in states]])
    states = states[[c.LANE, c.FLOW, c.SPEED]].assign(**{LANES: lanes}, block=independent_blocks(states))[free]
    states[ROADWAY_FLOW] = np.bincount(section, states[c.FLOW])[section]
    states = states[np.bincount(section)[section] == states[LANES]]
    rows = []
    for count, road in states.groupby(LANES):
        step = _STEP_PER_LANE_VEH_H * count
        ends = np.array(edges or np.arange(0, road[ROADWAY_FLOW].max() + step, step), float)
        ranges = np.searchsorted(ends, road[ROADWAY_FLOW]) - 1
        for index, lane, own in _parts(road, ranges):
            if 0 <= index < len(ends) - 1 and len(own) >= _FEWEST_INTERVALS:
                share = block_ratio(c.SHARE, own[c.FLOW], own[ROADWAY_FLOW], own["block"], "")
                speed = block_mean(c.SPEED, own[c.SPEED], own["block"], "km/h")
                found = (end for each in (share, speed) for end in (each.value, each.low, each.high))
                rows.append((count, *ends[index : index + 2], lane, len(own), own[ROADWAY_FLOW].mean(), *found))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _parts(road: pd.DataFrame, ranges: np.ndarray) -> Iterator[tuple[int, Any, pd.DataFrame]]:
    for index, rows in sorted(rows_by_label(pd.Series(ranges)).items()):
        for lane, own in sorted(rows_by_label(road[c.LANE].iloc[rows]).items()):
            yield index, lane, road.iloc[rows[own]]
