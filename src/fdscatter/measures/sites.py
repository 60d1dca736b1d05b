"""The clouds of single stations and lanes, which the pooled cloud mixes."""

from dataclasses import replace
from functools import partial

import pandas as pd

from fdscatter import columns as c
from fdscatter.boundaries import POOLED, leading_lines, site_name
from fdscatter.measures.cloud import measure
from fdscatter.measures.settings import MeasureSettings
from fdscatter.results import Result
from fdscatter.states import complete_states, is_complete, rows_by_label
from fdscatter.tasks import Piece

#: Two capacities are unlike if their intervals lie further apart than this share of the pooled one.
_UNLIKE = 0.03


def single_sites(states: pd.DataFrame, settings: MeasureSettings, seed: int) -> tuple[list[Piece], tuple[str, ...]]:
    """The pieces that give the tables `sites` and `site_lines`, and a note if some sites are left out."""
    cloud = states[[name for name in (*c.STATE, c.REPLICATE, c.TIME, c.TIME_S) if name in states]]
    complete = is_complete(complete_states(states))
    levels = {key: rows_by_label(states[key].where(complete)) for key in (c.LANE, c.STATION) if key in states}
    kinds = [[({key: name}, own[name]) for name in sorted(own)] for key, own in levels.items() if len(own) > 1]
    if len(kinds) == 2:
        lanes = ((station, rows, rows_by_label(states[c.LANE].iloc[rows])) for station, rows in kinds[1])
        kinds.append([(at | {c.LANE: name}, rows[own[name]]) for at, rows, own in lanes for name in sorted(own)])
    sites = []
    for kind in kinds:
        sites += sorted(kind, key=lambda site: -len(site[1])) if len(kind) > settings.most_sites else kind
    pieces = [Piece(partial(_site, name, settings, seed), cloud, rows) for name, rows in sites[: settings.most_sites]]
    told = f"{len(pieces)} of the {len(sites):,} stations and lanes have lines of their own"
    return pieces, (f"Only {told}; measures.most_sites={len(sites)} gives them to all.",) * (len(pieces) < len(sites))


def _site(labels: dict[str, object], settings: MeasureSettings, seed: int, states: pd.DataFrame) -> Result:
    measured = measure(states, settings.model_copy(update={"probabilities": ()}), seed=seed)
    result = Result({"sites": measured["summary"], "site_lines": leading_lines(measured["boundaries"])})
    for column in (c.LANE, c.STATION):
        result = result.labelled(str(labels.get(column, POOLED)), column)
    return result


def with_unlike_sites(result: Result) -> Result:
    """The same result, with a warning if the capacity in its summary mixes unlike `sites`."""
    summary, sites = result["summary"].copy(), result["sites"]
    own = sites[sites[c.METRIC] == "capacity"].dropna(subset=[c.LOW, c.HIGH])
    row = summary[c.METRIC] == "capacity"
    if own.empty or not own[c.LOW].max() - own[c.HIGH].min() > _UNLIKE * summary.loc[row, c.VALUE].item():
        return result
    ends = (own.loc[index] for index in (own[c.HIGH].idxmin(), own[c.LOW].idxmax()))
    low, high = (f"{end[c.VALUE]:,.0f} veh/h at {site_name(end[c.STATION], end[c.LANE])}" for end in ends)
    summary.loc[row, c.NOTE] = (summary.loc[row, c.NOTE] + "; it mixes unlike stations or lanes").str.removeprefix("; ")
    warning = f"The pooled capacity mixes unlike sites: it is {low}, but {high}. The table sites has each one's."
    return replace(result, tables=result.tables | {"summary": summary}) + Result(warnings=(warning,))
