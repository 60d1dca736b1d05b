"""How much of one cloud lies within another."""

from functools import partial

import numpy as np
import pandas as pd

from fdscatter import columns as c
from fdscatter.arguments import checked
from fdscatter.boundaries import leading_lines, with_gaps
from fdscatter.intervals import block_share
from fdscatter.measures.settings import MeasureSettings
from fdscatter.results import Estimate, Result, summarised
from fdscatter.states import complete_states, each_cloud, independent_blocks, is_complete, one_cloud, require_columns


@checked
def share_inside(states: pd.DataFrame, boundaries: pd.DataFrame, settings: MeasureSettings | None = None) -> Result:
    """Count the states that lie between the U and L lines of another cloud, at the densities that these cover.

    Args:
        states: States as for `measure`, such as observed ones.
        boundaries: The table `boundaries` of one source, such as a model.
        settings: Only `block_states` counts here, for the interval.

    Returns:
        The table `summary`, with the `metric` observed_share_inside: `value`, `low` and `high` in per cent.

    Examples:
        >>> drivers = fd.Population(all={"desired_speed_km_h": {"low": 100, "high": 120}})
        >>> model = fd.Model(curve=fd.curves.Underwood(), population=drivers)
        >>> lines = fd.measure(fd.sample_equilibrium(model))["boundaries"]
        >>> print(round(fd.share_inside(fd.sample_equilibrium(model, seed=1), lines)["summary"].at[0, "value"]))
        98
    """
    require_columns(boundaries, (c.LINE, c.METHOD, c.DENSITY, c.SPEED), "boundaries")
    share = partial(
        _share_inside, boundaries=one_cloud(boundaries, "boundaries"), settings=settings or MeasureSettings()
    )
    return each_cloud(states, lambda cloud: summarised([share(complete_states(cloud))]))


def _share_inside(states: pd.DataFrame, boundaries: pd.DataFrame, settings: MeasureSettings) -> Estimate:
    metric = "observed_share_inside"
    lines, states = leading_lines(boundaries), states[is_complete(states)]
    low, high = (_speed_at(with_gaps(lines[lines[c.LINE] == name]), states[c.DENSITY]) for name in "LU")
    covered = np.isfinite(low + high)
    if not covered.any():
        return Estimate.missing(metric, "%", "U and L cover none of the observed densities")
    inside = states[c.SPEED].between(low, high)[covered]
    note = "" if covered.all() else f"{np.sum(~covered):,} observed states lie at densities without U and L"
    return block_share(metric, inside, independent_blocks(states[covered], settings.block_states), note)


def _speed_at(line: pd.DataFrame, density: pd.Series) -> np.ndarray:
    if line.empty:
        return np.full(len(density), np.nan)
    return np.interp(density, line[c.DENSITY], line[c.SPEED], left=np.nan, right=np.nan)
