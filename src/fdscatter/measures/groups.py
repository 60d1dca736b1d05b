"""Groups of states, such as dry and wet or before and after, each measured and then compared."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from fdscatter import columns as c
from fdscatter.results import Result
from fdscatter.tasks import Piece


def single_groups(states: pd.DataFrame, measure: Callable[[pd.DataFrame], Result]) -> list[Piece]:
    """The pieces that give the tables `groups` (each group's summary) and `group_lines`."""
    groups = states.groupby(c.GROUP, observed=True).indices
    return [Piece(partial(_group, str(name), measure), states, rows) for name, rows in groups.items()]


def _group(name: str, measure: Callable[[pd.DataFrame], Result], states: pd.DataFrame) -> Result:
    measured = measure(states)
    lines = measured["quantiles"][measured["quantiles"][c.PROBABILITY] == 0.5].drop(columns="resolution_veh_h")
    return Result({"groups": measured["summary"], "group_lines": lines.reset_index(drop=True)}).labelled(name, c.GROUP)


def comparisons(groups: pd.DataFrame) -> pd.DataFrame:
    """Each of the `groups` against the first that has a capacity.

    A difference's interval joins the two groups' intervals as if they were independent. Groups that rise and fall
    together, such as the lanes of one road, differ more surely than it says.
    """
    with_capacity = groups[(groups[c.METRIC] == "capacity") & groups[c.VALUE].notna()]
    first = groups[c.GROUP] == (with_capacity if len(with_capacity) else groups)[c.GROUP].iloc[0]
    # Counts differ between groups, but are no finding.
    pairs = groups[~first & ~groups[c.UNIT].isin(["states", "events"])].merge(
        groups[first], on=c.METRIC, suffixes=("", "_0")
    )
    value, reference = pairs[c.VALUE], pairs[f"{c.VALUE}_0"]
    difference = value - reference
    return pd.DataFrame(
        {
            c.GROUP: pairs[c.GROUP],
            "reference": pairs[f"{c.GROUP}_0"],
            c.METRIC: pairs[c.METRIC],
            "difference": difference,
            c.LOW: difference - np.hypot(value - pairs[c.LOW], pairs[f"{c.HIGH}_0"] - reference),
            c.HIGH: difference + np.hypot(pairs[c.HIGH] - value, reference - pairs[f"{c.LOW}_0"]),
            c.UNIT: pairs[c.UNIT],
            c.NOTE: pairs[c.NOTE].where(value.isna(), pairs[f"{c.NOTE}_0"].where(reference.isna(), "")),
        }
    )
