"""The top-level keys of a config, in the order in which they are printed and stored."""

from collections.abc import Mapping
from typing import Any

#: Key: the settings class of its section, which is imported only when a study reads it.
SETTINGS = {
    "spread": "config.spread.SpreadSettings",
    "equilibrium": "simulation.equilibrium.settings.EquilibriumSettings",
    "ring": "simulation.vehicles.settings.RingSettings",
    "road": "simulation.vehicles.settings.RoadSettings",
    "platoon": "simulation.vehicles.settings.PlatoonSettings",
    "discharge": "simulation.vehicles.settings.DischargeSettings",
    "continuum": "simulation.continuum.settings.ContinuumSettings",
    "data": "readers.detectors.settings.DataSettings",
    "fit": "calibration.settings.FitSettings",
    "sensitivity": "config.sensitivity.SensitivitySettings",
    "refits": "config.refits.RefitSettings",
    "measures": "measures.settings.MeasureSettings",
    "breakdown": "measures.timed.settings.BreakdownSettings",
    "report": "report.settings.ReportSettings",
    "execution": "config.execution.ExecutionSettings",
}
KEYS = ("seed", "samples", "sources", "conditions", "curve", "population", "perception", "following", *SETTINGS)
#: The keys of a class of drivers that are no traits.
CLASS_KEYS = ("share", "following", "curve", "connected", "clustering", "caveat", "table", "correlation")


def shows_its_curve(config: Mapping[str, Any]) -> bool:
    """Whether a job's stored config has a curve to show. One that no class drives on would be taken for theirs."""
    classes = (config.get("population") or {"": {}}).values()
    return "curve" in config and ("curve" in config.get("sources", ()) or not all(x.get("following") for x in classes))
