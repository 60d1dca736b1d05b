"""All measures of a cloud of states."""

import math
from functools import partial

import numpy as np
import pandas as pd

from fdscatter import columns as c
from fdscatter.arguments import checked
from fdscatter.errors import InputError
from fdscatter.measures.binning import binned_profile
from fdscatter.measures.boundaries import cloud_tables
from fdscatter.measures.estimates import PLACES, estimates
from fdscatter.measures.influence import influence_regions
from fdscatter.measures.lattice import off_the_lattice
from fdscatter.measures.lines import Lines
from fdscatter.measures.ordering import stable_order
from fdscatter.measures.profile import MEAN, Array, Profile
from fdscatter.measures.settings import MeasureSettings
from fdscatter.measures.smooth import smooth_lines
from fdscatter.measures.support import Support
from fdscatter.randomness import stream
from fdscatter.results import Result, withheld
from fdscatter.states import (
    Blocks,
    bootstrap_weights,
    complete_states,
    each_cloud,
    independent_blocks,
    is_complete,
)

#: Independent errors give steps between neighbours whose squares are twice their own.
_SHARED_ERRORS = 0.2
#: A congested branch has so many states that are slower than at capacity, yet carry a good part of it. A faulty row,
#: such as one vehicle at walking pace, carries next to nothing.
_FEWEST_QUEUED, _QUEUE_SPEED_SHARE, _QUEUE_FLOW_SHARE = 30, 0.85, 1 / 3
_NO_QUEUES = f"no congested branch is seen: under {_FEWEST_QUEUED} states beyond the highest flow look like a queue"
#: Simulated states pile up at single densities, so that a peak cannot be placed more finely than half a cell.
_PILE_VEH_KM = 0.5
_REPEATS = "Nothing is random here, so all replicates are the same. Only the first is measured."


@checked
def measure(states: pd.DataFrame, settings: MeasureSettings | None = None, *, seed: int = 0) -> Result:
    """Measure a cloud of states: its F, U, L and J lines, its scatter and its capacity.

    Each source, and each job of a sweep, is measured by itself. Intervals take whole replicates, days or stretches
    of rows as independent, not single states.

    Args:
        states: A row for each state, with two of `density_veh_km`, `flow_veh_h` and `speed_km_h`, all per lane.
        settings: The thresholds behind the lines.
        seed: Decides the bootstrap's resamples.

    Returns:
        These tables, in veh/km, veh/h and km/h. Columns with `low` and `high` in their names bound 95 % intervals.

        - `summary`: `metric`, `value`, `low`, `high`, `unit`, `note`.
        - `boundaries`: `line`, `method` (smooth, quantile or extreme), `density_veh_km`, `flow_veh_h`, `speed_km_h`.
        - `quantiles`: `density_veh_km`, `probability`, `flow_veh_h`, `speed_km_h`.
        - `scatter`: `density_veh_km`, `count`, the mean and sd of flow and speed, `skewness`, `width_veh_h`.
        - `smooth_width`: `density_veh_km` and `width_veh_h` between the smooth U and L.
        - `paired_errors`: the terms from which a sweep's `differences` get their intervals.
        - `regions`: `region`, `start_veh_km`, `end_veh_km`.
        - `influence_regions`, if both branches are seen: `corner`, `density_veh_km`, `flow_veh_h`.

    Examples:
        >>> drivers = fd.Population(all={"desired_speed_km_h": {"low": 100, "high": 120}})
        >>> states = fd.sample_equilibrium(fd.Model(curve=fd.curves.Greenshields(), population=drivers))
        >>> capacity = fd.measure(states)["summary"].set_index("metric").at["capacity", "value"]
        >>> print(round(capacity, -2))  # 110 km/h × 110 veh/km / 4
        3000.0
    """
    return each_cloud(states, partial(_measure, settings=settings or MeasureSettings(), seed=seed))


def _measure(states: pd.DataFrame, settings: MeasureSettings, seed: int) -> Result:
    given = complete_states(states)
    states = given[is_complete(given)]
    if states.empty:
        raise InputError("there is no state with density, flow and speed to measure.")
    incomplete, repeats = len(given) - len(states), _repeats(states)
    states = states[states[c.REPLICATE] == states[c.REPLICATE].iloc[0]] if repeats else states
    blocks = independent_blocks(states, settings.block_states)
    weights = bootstrap_weights(blocks, stream(seed, "bootstrap"))
    order = stable_order(states[c.DENSITY].to_numpy())
    density, speed = states[c.DENSITY].to_numpy()[order], states[c.SPEED].to_numpy()[order]
    dealt, piled = off_the_lattice(density, speed), c.REPLICATE in states
    result = _lines_and_figures(density, speed[dealt], blocks[order][dealt], weights, settings, seed, piled)
    if piled:
        summary = result["summary"]
        places = summary[c.METRIC].isin(PLACES)
        summary.loc[places, c.LOW] = (summary.loc[places, c.LOW] - _PILE_VEH_KM).clip(lower=0.0)
        summary.loc[places, c.HIGH] += _PILE_VEH_KM
    if not _has_congested_branch(states, result["summary"]):
        result = withheld(result, ("capacity", "critical_density"), _NO_QUEUES)
    result += influence_regions(states, blocks, weights, result["summary"], settings)
    product = states[c.DENSITY] * states[c.SPEED]
    if (off := ((states[c.FLOW] - product).abs() / product).median()) > 0.02:
        used = f"Statistics use density × speed as the flow; the given flows typically differ by {100 * off:.0f} %."
        result += Result(warnings=(used,))
    if incomplete:
        result += Result(warnings=(f"{incomplete:,} states with a missing value were left out.",))
    return result + Result(warnings=(_REPEATS,) * repeats)


def _repeats(states: pd.DataFrame) -> bool:
    """Whether there are several replicates, and they are all the same."""
    if c.REPLICATE not in states:
        return False
    totals = states.groupby(c.REPLICATE)[[c.DENSITY, c.SPEED]].agg(["sum", "var"])
    return len(totals) > 1 and bool(np.allclose(totals, totals.iloc[0], rtol=1e-9, atol=0.0))


def _lines_and_figures(
    density: Array, speed: Array, blocks: Blocks, weights: Array, settings: MeasureSettings, seed: int, piled: bool
) -> Result:
    """The states are in order of density."""
    profile, support = (
        binned_profile(density, speed, blocks, weights, settings),
        Support(density, settings.widest_gap_veh_km),
    )
    binned, smooth = Lines.of(profile, settings, support.segment(profile.density)), None
    if len(support.starts) and np.isfinite(binned.mean[0]).any() and not _is_smooth_already(profile):
        smooth = smooth_lines(density, speed, blocks, weights, support, binned, settings, stream(seed, "smoothing"))
    found = estimates(smooth or binned, settings, profile.dof, "resample", smooth=smooth is not None, piled=piled)
    result = cloud_tables(profile, binned, found, settings, smooth)
    for table in (table for table in result.tables.values() if c.DENSITY in table):
        table[c.SEGMENT] = support.segment(table[c.DENSITY].to_numpy())
    if len(support.starts) > 1 and math.isfinite(found["scatter_area"].value):
        covered = float(np.sum(support.ends - support.starts))
        note = f"over the {covered:.3g} veh/km that have states, of {support.ends[-1] - support.starts[0]:.3g}"
        result["summary"].loc[result["summary"][c.METRIC] == "scatter_area", c.NOTE] = note
    return result


def _is_smooth_already(profile: Profile) -> bool:
    """Whether the same drivers stand at every density of a grid, so that neighbouring densities share their errors."""
    errors = np.nan_to_num(profile.resamples[..., MEAN] - profile.statistics[:, MEAN])
    steps = np.diff(profile.density)
    if not profile.on_grid or len(steps) < 2 or np.median(steps) > 2 * steps.min():
        return False
    return bool(np.sum(np.diff(errors) ** 2) <= _SHARED_ERRORS * np.sum(errors**2) + 1e-12)


def _has_congested_branch(states: pd.DataFrame, summary: pd.DataFrame) -> bool:
    capacity, critical = summary.set_index(c.METRIC).loc[["capacity", "critical_density"], c.VALUE]
    slower = (states[c.DENSITY] > critical) & (states[c.SPEED] < _QUEUE_SPEED_SHARE * capacity / critical)
    return bool(np.sum(slower & (states[c.DENSITY] * states[c.SPEED] > _QUEUE_FLOW_SHARE * capacity)) >= _FEWEST_QUEUED)
