"""The fitted simulation beside the held-out rows."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from fdscatter import columns as c
from fdscatter.calibration.pinball import PROBABILITIES, pinball_loss
from fdscatter.calibration.sample import Sample
from fdscatter.calibration.simulated.loss import lane_use, speed_quantiles
from fdscatter.intervals import block_mean, block_ratio
from fdscatter.measures.cloud import measure
from fdscatter.measures.overlap import share_inside
from fdscatter.model.arrays import Array
from fdscatter.results import Estimate, Result, summarised

#: Beyond these, a warning says that the simulation does not look like the road.
_FEWEST_INSIDE, _MOST_LOSS, _MOST_KM_H, _MOST_SHARE = 90.0, 10.0, 5.0, 0.06


def predicted(simulated: pd.DataFrame, test: Sample) -> Array:
    return speed_quantiles(simulated, PROBABILITIES, test.density)


def against_the_road(simulated: Result, states: pd.DataFrame, sample: Sample, equilibrium: Array, seed: int) -> Result:
    """`simulated` is measured already, and `equilibrium` holds that fit's quantiles for the held-out rows.

    Held-out blocks may have no light traffic, so free speed and lane shares are set against all rows.
    """
    test = sample.test
    ours, theirs = (pinball_loss(test.speed, each) for each in (predicted(simulated["states"], test), equilibrium))
    excess = block_ratio("held_out_loss_over_equilibrium", 100 * (ours - theirs), theirs, test.block, "%")
    held_out = states.iloc[test.row].assign(**{c.REPLICATE: test.block})
    inside = replace(_metric(share_inside(held_out, simulated["boundaries"])), metric="held_out_share_inside")
    free = _difference("free_speed_error", *(_metric(x, "free_speed") for x in (simulated, measure(states, seed=seed))))
    misses = {
        f"only {inside.value // 1:.0f} % of the held-out states lie between its U and L": inside.value < _FEWEST_INSIDE,
        f"its held-out loss is {excess.value:.0f} % above the equilibrium fit's": excess.value > _MOST_LOSS,
        f"its free speed is off by {free.value:+.0f} km/h": abs(free.value) > _MOST_KM_H,
    }
    result = summarised([block_mean("held_out_loss_of_equilibrium", theirs, test.block, "km/h"), excess, inside, free])
    if c.LANE in states and c.TIME_S in states and len(lanes := _lanes(states, simulated["states"])):
        errors = (lanes[f"simulated_{c.SHARE}"] - lanes[c.SHARE]).abs()
        note = "the largest over lanes and ranges of flow; fit_lanes has each with its interval"
        worst = Estimate("lane_share_error", errors.max(), math.nan, math.nan, "", note)
        result += Result({"fit_lanes": lanes}) + summarised([worst])
        misses[f"a lane's share is off by {worst.value:.2f}"] = worst.value > _MOST_SHARE
        misses["it never carries some of the observed flows freely"] = bool(errors.isna().any())
    missed = "; ".join(text for text, holds in misses.items() if holds)
    return result + Result(warnings=(f"The simulation does not quite look like the road: {missed}.",) * bool(missed))


def _metric(result: Result, name: str = "observed_share_inside") -> Estimate:
    return Estimate(*result["summary"].set_index(c.METRIC, drop=False).loc[name])


def _difference(metric: str, one: Estimate, other: Estimate) -> Estimate:
    value, half = one.value - other.value, float(np.hypot(one.high - one.low, other.high - other.low)) / 2
    return Estimate(metric, value, value - half, value + half, one.unit, one.note or other.note)


def _lanes(observed: pd.DataFrame, simulated: pd.DataFrame) -> pd.DataFrame:
    lanes, columns = int(observed[c.LANE].max()), [c.SHARE, c.LOW, c.HIGH, c.SPEED]
    theirs, ours = (lane_use(each, lanes)[columns] for each in (observed, simulated))
    return theirs.join(ours.add_prefix("simulated_")).reset_index()
