"""All measures of observed states."""

from functools import partial

import pandas as pd

from fdscatter import columns as c
from fdscatter.arguments import checked
from fdscatter.errors import InputError
from fdscatter.measures.budget.observed import scatter_budget
from fdscatter.measures.cloud import measure
from fdscatter.measures.groups import comparisons, single_groups
from fdscatter.measures.lanes import lane_shares
from fdscatter.measures.settings import MeasureSettings
from fdscatter.measures.sites import single_sites, with_unlike_sites
from fdscatter.measures.timed.settings import BreakdownSettings
from fdscatter.measures.timed.stations import measure_stations, measure_timeline
from fdscatter.measures.timed.timeline import UNNAMED, Timeline
from fdscatter.results import Result
from fdscatter.states import each_cloud
from fdscatter.tasks import Piece, Pieces

MOST_GROUPS = 100


@checked
def measure_observed(
    states: pd.DataFrame,
    settings: MeasureSettings | None = None,
    breakdown: BreakdownSettings | None = None,
    *,
    empty_intervals: pd.DataFrame | None = None,
    driver_states: pd.DataFrame | None = None,
    seed: int = 0,
) -> Result:
    """Measure detector states as `fdscatter observe` does: as a cloud, over time, and group by group.

    Args:
        states: States as `read_detectors` gives them. Times are optional, and so is the column `group`.
        settings: The thresholds behind the lines.
        breakdown: The rule that says when traffic has broken down.
        empty_intervals: The table of that name from `read_detectors`.
        driver_states: The table of that name from `read_trajectories`; the scatter budget is then of these.
        seed: Decides the bootstrap's resamples.

    Returns:
        The tables of `measure` and `scatter_budget`, and with times those of `measure_time_series`. Also:

        - `speed_field`, for two stations of known place or more: `position_km`, `time_s`, `speed_km_h`.
        - `sites`, `site_lines`, for several stations or lanes: the summary and the lines of each `station` and `lane`.
        - `lane_shares`, for several lanes: as the function of that name gives it.
        - `groups`, `group_lines`: each `group`'s summary and median line.
        - `comparisons`: `group`, `reference`, `metric`, `difference`, `low`, `high`, `unit`.

    Examples:
        >>> states = fd.sample_equilibrium(fd.Model(curve=fd.curves.Greenshields()), samples=11_100)
        >>> wet = states.assign(speed_km_h=0.9 * states["speed_km_h"], flow_veh_h=0.9 * states["flow_veh_h"])
        >>> result = fd.measure_observed(pd.concat([states.assign(group="dry"), wet.assign(group="wet")]))
        >>> print(result["comparisons"].set_index("metric").at["capacity", "difference"].round(-1))
        -300.0
    """
    chosen = settings or MeasureSettings(), breakdown or BreakdownSettings()
    return each_cloud(states, lambda cloud: observing(cloud, *chosen, empty_intervals, driver_states, seed).run())


def is_timed(states: pd.DataFrame) -> bool:
    return any(name in states and states[name].notna().any() for name in (c.TIME_S, c.TIME))


def observing(
    states: pd.DataFrame,
    settings: MeasureSettings,
    rule: BreakdownSettings,
    empty: pd.DataFrame | None,
    drivers: pd.DataFrame | None,
    seed: int,
) -> Pieces:
    """`measure_observed` for one cloud. The long pieces come first, so that the workers end together."""
    # Labels as text would be compared letter by letter in each piece.
    states = states.astype({name: "category" for name in (c.STATION, c.LANE) if name in states})
    pieces = [
        Piece(partial(measure, settings=settings, seed=seed), states),
        Piece(partial(scatter_budget, settings=settings, seed=seed), states if drivers is None else drivers),
    ]
    if is_timed(states):
        if rule.queue_station is not None:
            rule.require_stations(
                [*map(str, states[c.STATION].dropna().unique())] if c.STATION in states else [UNNAMED]
            )
        pieces += [Piece(partial(_over_time, empty, rule), states)] + [Piece(_lane_use, states)] * (c.LANE in states)
    sites, notes = single_sites(states, settings, seed)
    pieces += sites
    if c.GROUP in states:
        if (count := states[c.GROUP].nunique()) > MOST_GROUPS:
            raise InputError(f"gives {count:,} groups, and {MOST_GROUPS} is the limit; filter first.", "data.group_by")
        pieces += single_groups(states, partial(_group, empty, settings, rule, seed))
    return Pieces(pieces, partial(_concluded, len(states), notes))


def _over_time(empty: pd.DataFrame | None, rule: BreakdownSettings, states: pd.DataFrame) -> Result:
    timeline = Timeline(states, empty)
    result = measure_timeline(timeline, rule)
    if len(timeline.position_km) < 2:
        return result
    if c.REPLICATE in states:  # runs of trajectories, whose times overlap
        timeline = Timeline(states[states[c.REPLICATE] == states[c.REPLICATE].min()])
    return result + Result({"speed_field": timeline.speed_field()})


def _lane_use(states: pd.DataFrame) -> Result:
    shares = lane_shares(states)
    return shares if len(shares["lane_shares"]) else Result()


def _group(
    empty: pd.DataFrame | None, settings: MeasureSettings, rule: BreakdownSettings, seed: int, group: pd.DataFrame
) -> Result:
    cloud = measure(group, settings, seed=seed)
    if not is_timed(group):
        return cloud
    own = empty[empty[c.GROUP] == group[c.GROUP].iloc[0]] if empty is not None and c.GROUP in empty else None
    timeline = Timeline(group, own)
    if not {rule.queue_station, rule.downstream_station} <= {None, *timeline.stations}:
        rule = rule.at_stations(None, None)
    return cloud + measure_stations(timeline, rule)


def _concluded(count: int, notes: tuple[str, ...], result: Result) -> Result:
    result = Result(notes=notes) + (with_unlike_sites(result) if "sites" in result else result)
    if "groups" in result:
        result += Result({"comparisons": comparisons(result["groups"])})
    if result["scatter"][c.WIDTH].isna().all():
        result += Result(warnings=(f"{count:,} states are too few for the U and L lines.",))
    return result
