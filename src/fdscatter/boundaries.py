"""Reading a table of lines: whose they are, which of its methods leads, and where its lines break off."""

import numpy as np
import pandas as pd

from fdscatter import columns as c

#: In the columns `station` and `lane` of the tables of sites, it stands for all of them together.
POOLED = "all"


def site_name(station: object, lane: object) -> str:
    named = [(kind, str(name)) for kind, name in ((c.STATION, station), (c.LANE, lane)) if name != POOLED]
    return ", ".join(name if name.lower().startswith(kind) else f"{kind} {name}" for kind, name in named)


def leading_lines(boundaries: pd.DataFrame) -> pd.DataFrame:
    """One cloud's smooth lines, or its quantile lines where it has none, as the equilibrium needs no smoothing."""
    smooth = boundaries[c.METHOD] == "smooth"
    return boundaries[smooth if smooth.any() else boundaries[c.METHOD] == "quantile"]


def with_gaps(line: pd.DataFrame) -> pd.DataFrame:
    """One line's numbers, with a missing point between its segments, so that neither a plot nor a sum bridges them."""
    line = line.select_dtypes("number").reset_index(drop=True)
    if c.SEGMENT not in line or not len(before := np.flatnonzero(np.diff(line[c.SEGMENT]) > 0)):
        return line
    middles = (line[c.DENSITY].to_numpy()[before] + line[c.DENSITY].to_numpy()[before + 1]) / 2
    return pd.concat([line, pd.DataFrame({c.DENSITY: middles}, index=before + 0.5)]).sort_index()
