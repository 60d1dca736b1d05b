"""Which fit a job asks for: to trajectories or to detector states, in equilibrium or simulated, and by group."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from fdscatter import columns as c
from fdscatter.calibration.groups import GroupFitting
from fdscatter.calibration.settings import OF_DRIVERS, FitSettings
from fdscatter.config.job import JobConfig
from fdscatter.errors import InputError, inside
from fdscatter.model.curves import Curve
from fdscatter.model.following.base import Following
from fdscatter.model.traffic import Model
from fdscatter.readers.detectors.settings import DataSettings
from fdscatter.results import Result
from fdscatter.targets import find_class
from fdscatter.tasks import Computation

Fit = Callable[[pd.DataFrame], Computation]


def fitting(job: JobConfig, read: Result) -> tuple[Computation, list[str]]:
    """The fit to what was read, and the keys that it has no use for."""
    key = job[DataSettings].group_by
    if "trajectories" in read:
        rows, fit, column = read["trajectories"], _of_drivers(job), str(key)
        unused = [f"fit.{name}" for name in FitSettings.model_fields if name not in OF_DRIVERS]
    else:
        rows, fit, column, unused = read["states"], _of_states(job, read), c.GROUP, ["fit.traits"]
        unused += ["fit.lane_rule"] * (not _changes_lanes(job[FitSettings], read))
    return GroupFitting(rows, column, fit) if key and rows[column].nunique() > 1 else fit(rows), unused


def _changes_lanes(settings: FitSettings, read: Result) -> bool:
    if not settings.simulation:
        return False
    from fdscatter.calibration.simulated.site import as_read

    by_lane = c.LANE in read["states"] and read["states"][c.LANE].nunique() > 1
    return by_lane or (as_read(settings, read["reading"]).lanes or 1) > 1


def _of_drivers(job: JobConfig) -> Fit:
    from fdscatter.calibration.drivers.fitting import DriverFitting

    following, curve = (job[Following], job[Curve]) if "following" in job else (None, None)
    return partial(DriverFitting, following=following, curve=curve, settings=job[FitSettings], seed=job.seed)


def _of_states(job: JobConfig, read: Result) -> Fit:
    from fdscatter.calibration.fitting import Fitting

    settings = job[FitSettings]
    named = dict.fromkeys(settings.curves or (), "curves") | {settings.population_curve: "population_curve"}
    with inside("fit"):
        own = {name: _own_curve(name, key) for name, key in named.items() if "." in name}
    if not settings.simulation:
        return partial(_inside_fit, partial(Fitting, settings=settings, seed=job.seed, own=own))
    from fdscatter.calibration.simulated.fitting import SimulationFitting
    from fdscatter.calibration.simulated.site import as_read

    start, following = (job[Model], job[Following]) if "following" in job else (None, None)
    given = as_read(settings, read["reading"])
    return partial(SimulationFitting, settings=given, start=start, following=following, seed=job.seed, own=own)


def _inside_fit(fit: Fit, states: pd.DataFrame) -> Computation:
    with inside("fit"):
        return fit(states)


def _own_curve(name: str, key: str) -> Curve:
    """A curve that the settings name as module.Class."""
    try:
        return find_class(name, Curve)()
    except InputError as error:
        raise InputError(error.problem, key) from None
    except TypeError as error:
        raise InputError(f"cannot make {name} ({error}); give each of its fields a default.", key) from None
