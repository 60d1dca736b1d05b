"""How often the intervals from a few replicates of a simulation hold the value from many."""

import joblib
import pandas as pd

import fdscatter as fd

STUDIES = {
    "ring": ("experiment=ring", "sources=[ring]", "ring.densities_veh_km=[10,16,20,24,28,32,36,40,44,50,56,62,70,80]"),
    "road": ("experiment=bottleneck", "sources=[road]"),
}
FEW, FEWEST_IN_BIN = 12, 300


def truth(states: pd.DataFrame) -> pd.Series:
    """From plain bins of half a veh/km, so that it shares no smoothing with the estimates."""
    bins = (states["density_veh_km"] * states["speed_km_h"]).groupby((2 * states["density_veh_km"]).round() / 2)
    flows = bins.quantile([0.01, 0.99]).unstack().assign(mean=bins.mean())[bins.size() >= FEWEST_IN_BIN]
    return pd.Series(
        {
            "capacity": flows["mean"].max(),
            "critical_density": flows["mean"].idxmax(),
            "widest_scatter": (flows[0.99] - flows[0.01]).max(),
            "upper_peak": flows[0.99].max(),
            "lower_peak": flows[0.01].max(),
        },
        name="truth",
    )


def run(quick: bool) -> dict[str, float]:
    figures = {}
    for source, study in STUDIES.items():
        states = fd.run(*study, f"{source}.replicates={FEW * (4 if quick else 32)}")["states"]
        parts = (joblib.delayed(fd.measure)(part) for _, part in states.groupby(states["replicate"] // FEW))
        found = pd.concat(each["summary"] for each in joblib.Parallel(-1)(parts))
        for metric, rows in found.merge(truth(states), left_on="metric", right_index=True).groupby("metric"):
            figures[f"{source}_{metric}_coverage"] = 100 * rows["truth"].between(rows["low"], rows["high"]).mean()
            figures[f"{source}_{metric}_bias_per_cent"] = 100 * (rows["value"] / rows["truth"] - 1).mean()
    return figures
