"""Timed states laid out on one regular clock, a series for each station."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdscatter import columns as c
from fdscatter.errors import InputError
from fdscatter.measures.landmarks import LIGHT_TRAFFIC
from fdscatter.measures.profile import Array
from fdscatter.states import complete_states, repetition

#: No measure looks across a gap this long, so longer ones, and those between replicates, shrink to it.
_GAP_S = 3600.0
_FEWEST_LIGHT = 10
_STANDING_OCCUPANCY = 0.5
UNNAMED = "all"


@dataclass(frozen=True)
class Series:
    """One station's states at each tick, missing where there is none."""

    flow: Array
    speed: Array
    density: Array

    @cached_property
    def free_speed(self) -> float:
        """The median speed of the vehicles in light traffic; missing if there is hardly any."""
        light = np.flatnonzero((self.density <= LIGHT_TRAFFIC) & (self.flow > 0) & (self.speed > 0))
        if len(light) < _FEWEST_LIGHT:
            return math.nan
        return float(np.quantile(self.speed[light], 0.5, weights=self.flow[light], method="inverted_cdf"))


class Timeline:
    """Lanes are joined into cross-sections: mean flow, harmonic speed, and only where every lane was measured."""

    def __init__(self, states: pd.DataFrame, empty_intervals: pd.DataFrame | None = None) -> None:
        states = _with_seconds(_with_empty(complete_states(states), empty_intervals))
        if c.STATION not in states:
            states = states.assign(**{c.STATION: states.get(c.POSITION, UNNAMED)})
        states = states.assign(**{c.STATION: _names(states[c.STATION])})
        self.interval_s = _interval(states)
        usual = states[c.TIME_S].notna()
        if c.INTERVAL in states:
            usual &= np.isclose(states[c.INTERVAL].fillna(self.interval_s), self.interval_s, rtol=0.01)
        self.left_out = int((~usual).sum())
        states = states[usual]
        tick = self._ticks(states)
        self.length = int(tick.max()) + 1
        self.time_s = np.full(self.length, np.nan)
        self.time_s[tick] = states[c.TIME_S]
        #: The replicate or day of each tick.
        self.repetition = np.zeros(self.length, np.intp)
        self.repetition[tick] = repetition(states)
        self._sections = _cross_sections(states.assign(tick=tick))
        self._rows = self._sections.groupby(c.STATION, sort=False).indices
        self._tick = self._sections["tick"].to_numpy()
        self._values = self._sections[[c.FLOW, c.SPEED, c.DENSITY]].to_numpy()
        self.stations: list[str] = list(self._rows)
        places = states.groupby(c.STATION)[c.POSITION].first().dropna() if c.POSITION in states else pd.Series()
        #: The stations whose place is known, in the direction of travel.
        self.position_km: dict[str, float] = (
            places[places.index.isin(self.stations)].sort_values(kind="stable").to_dict()
        )
        #: The stations that never report in all their lanes at once.
        self.incomplete = sorted(set(states[c.STATION].unique()) - set(self.stations))

    def ticks(self, seconds: float) -> int:
        return max(math.ceil(seconds / self.interval_s - 1e-6), 1)

    def series(self, station: str) -> Series:
        rows = self._rows[station]
        values = np.full((3, self.length), np.nan)
        values[:, self._tick[rows]] = self._values[rows].T
        return Series(*values)

    def downstream_of(self, station: str, nearest_km: float, farthest_km: float) -> str | None:
        """The first station within this range ahead."""
        here = self.position_km.get(station, math.nan)
        return next((name for name, at in self.position_km.items() if nearest_km <= at - here <= farthest_km), None)

    def speed_field(self) -> pd.DataFrame:
        """Speed over position and time, at the stations whose place is known."""
        rows = self._sections[self._sections[c.STATION].isin(self.position_km)]
        places, times = rows[c.STATION].astype("str").map(self.position_km), self.time_s[rows["tick"]]
        return pd.DataFrame({c.POSITION: places, c.TIME_S: times, c.SPEED: rows[c.SPEED]}).reset_index(drop=True)

    def _ticks(self, states: pd.DataFrame) -> NDArray[np.int64]:
        tick = np.round((states[c.TIME_S] - states[c.TIME_S].min()).to_numpy() / self.interval_s).astype(np.int64)
        gap = self.ticks(_GAP_S) + 3
        if c.REPLICATE in states:
            tick += pd.factorize(states[c.REPLICATE], sort=True)[0] * (tick.max() + gap)
        index, distinct = pd.factorize(tick, sort=True)
        return np.concatenate([[0], np.cumsum(np.minimum(np.diff(distinct), gap))])[index]


def _names(station: pd.Series) -> pd.Categorical:
    codes, given = pd.factorize(station, use_na_sentinel=False)
    names = [UNNAMED if pd.isna(each) else f"{each:.12g}" if isinstance(each, float) else str(each) for each in given]
    merged, distinct = pd.factorize(np.array(names, object))
    return pd.Categorical.from_codes(merged[codes], distinct)


def _with_seconds(states: pd.DataFrame) -> pd.DataFrame:
    if c.TIME_S not in states and c.TIME in states and pd.api.types.is_datetime64_any_dtype(states[c.TIME]):
        states = states.assign(**{c.TIME_S: (states[c.TIME] - states[c.TIME].min()).dt.total_seconds()})
    if c.TIME_S not in states or states[c.TIME_S].isna().all():
        raise InputError(f"these measures need times: a column {c.TIME_S} of seconds, or {c.TIME} of dates and times.")
    return states


def _interval(states: pd.DataFrame) -> float:
    if c.INTERVAL in states and states[c.INTERVAL].notna().any():
        return float(states[c.INTERVAL].mode().iloc[0])
    steps = states[[c.STATION, c.TIME_S]].drop_duplicates().sort_values(c.TIME_S).groupby(c.STATION)[c.TIME_S].diff()
    return float(steps.round(6).mode().iloc[0]) if steps.notna().any() else 1.0


def _with_empty(states: pd.DataFrame, empty: pd.DataFrame | None) -> pd.DataFrame:
    """Add the intervals in which no vehicle passed a station. A loop that is covered then has one standing on it."""
    if empty is None or empty.empty:
        return states
    standing = empty.get(c.OCCUPANCY, pd.Series(0.0, empty.index)) > _STANDING_OCCUPANCY
    values = {c.FLOW: 0.0, c.SPEED: np.where(standing, 0.0, np.nan), c.DENSITY: np.where(standing, np.nan, 0.0)}
    rows = empty[[name for name in empty if name in states]].assign(**values, **{c.EMPTY_LANES: np.inf})
    if c.STATION in rows:
        rows = rows[rows[c.STATION].isin(states[c.STATION].unique())]
    return pd.concat([states, rows], ignore_index=True)


def _cross_sections(states: pd.DataFrame) -> pd.DataFrame:
    """A lane that was measured and had no vehicles counts, with no flow."""
    counts = [name for name in (c.EMPTY_LANES, c.OPEN_LANES) if name in states]
    usual = (
        states.groupby(c.STATION)[c.LANE].nunique() if c.LANE in states else pd.Series(0, states[c.STATION].unique())
    )
    if c.OPEN_LANES in counts:
        usual = np.fmin(usual, states.groupby(c.STATION)[c.OPEN_LANES].min())
    flow, density = states[c.FLOW], states[c.DENSITY]
    speed = states[c.SPEED].mask((flow == 0) & (density == 0))
    table = states[[c.STATION, "tick", *counts]].assign(
        **{c.FLOW: flow, c.DENSITY: density.mask((flow == 0) & speed.isna() & density.isna(), 0.0), c.SPEED: speed},
        pace=(flow / speed).fillna(density),
    )
    grouped = table[flow.notna() & (speed.notna() | (flow == 0))].groupby([c.STATION, "tick"], sort=False)
    totals, rows, most = grouped[[*c.STATE, "pace"]].sum(min_count=1), grouped.size(), grouped[counts].max()
    regular = usual.reindex(totals.index.get_level_values(c.STATION)).to_numpy(float)
    needed = most[c.OPEN_LANES].fillna(0) if c.OPEN_LANES in counts else regular
    # An open shoulder adds to the flow of the regular lanes, so that flows stay those of the whole roadway.
    lanes = regular if c.OPEN_LANES in counts else np.maximum(rows, regular)
    speed = (totals[c.FLOW] / totals["pace"]).fillna(totals[c.SPEED] / rows)
    sections = pd.DataFrame({c.FLOW: totals[c.FLOW] / lanes, c.DENSITY: totals[c.DENSITY] / lanes, c.SPEED: speed})
    return sections[rows + (most[c.EMPTY_LANES].fillna(0) if c.EMPTY_LANES in counts else 0) >= needed].reset_index()
