"""The sources that a config can name.

Each is declared here: its name, the top-level keys that it reads, and how it joins functions that the Python API also
calls. It imports them only when it is built, so that a study loads nothing that it does not need.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fdscatter import columns as c
from fdscatter.config.job import JobConfig, section, source_names
from fdscatter.config.refits import RefitSettings
from fdscatter.config.sensitivity import SensitivitySettings
from fdscatter.config.tree import Tree
from fdscatter.errors import InputError, suggest
from fdscatter.measures.settings import MeasureSettings
from fdscatter.measures.timed.settings import BreakdownSettings
from fdscatter.model.following.base import Following
from fdscatter.model.traffic import Model
from fdscatter.readers.detectors.settings import DataSettings
from fdscatter.reuse import reused
from fdscatter.sections import shows_its_curve
from fdscatter.simulation.continuum.settings import ContinuumSettings
from fdscatter.simulation.equilibrium.settings import EquilibriumSettings
from fdscatter.simulation.vehicles.settings import DischargeSettings, PlatoonSettings, RingSettings, RoadSettings

if TYPE_CHECKING:
    from fdscatter.results import Result
    from fdscatter.tasks import Computation

_CURVE = ("conditions", "curve")
_DRIVERS = (*_CURVE, "population", "perception")
_MEASURES = ("measures", "breakdown")
_BUDGETED: dict[str, Any] = {"equilibrium": EquilibriumSettings, "ring": RingSettings, "road": RoadSettings}


@dataclass(frozen=True)
class Pipeline:
    """A source as built for one job: a computation, and then what measures its result."""

    computation: "Computation"
    measure: Callable[["Result"], "Result"] | None = None
    #: Files that it reads; the manifest keeps their checksums.
    inputs: Sequence[Path] = ()
    #: Keys among the source's own that have no effect on this job.
    unused: Sequence[str] = ()

    def measured(self, computed: "Result") -> "Result":
        result = self.measure(computed) if self.measure else computed
        if "lane_shares" not in result:
            return result
        from fdscatter.calibration.lane_curves import fit_lane_curves

        return result + fit_lane_curves(result["lane_shares"])

    def run(self) -> "Result":
        return self.measured(self.computation.run())


Build = Callable[[JobConfig], Pipeline]
Check = Callable[[JobConfig], object]


@dataclass(frozen=True)
class Source:
    """`check` finds the likely mistakes that `build` would find too, without loading a heavy library."""

    keys: tuple[str, ...]
    build: Build
    check: Check


SOURCES: dict[str, Source] = {}


def source(name: str, *keys: str, check: Check = lambda job: None) -> Callable[[Build], Build]:
    def declare(build: Build) -> Build:
        SOURCES[name] = Source(keys, build, check)
        return build

    return declare


def keys_read(tree: Tree) -> dict[str, tuple[str, ...]]:
    """The sources of a job, each with the top-level keys that it reads."""

    def keys(name: str, setting: str) -> tuple[str, ...]:
        if name not in (named := SOURCES.keys() - {"refits"}):  # that one comes with its section
            raise InputError(f"got {name!r}. {suggest(name, [each for each in SOURCES if each in named])}", setting)
        return SOURCES[name].keys

    read = {name: keys(name, "sources") for name in source_names(tree)}
    if "sensitivity" in read:
        read["sensitivity"] += keys(section(tree, "sensitivity").source, "sensitivity.source")
    if "fitted" in read and section(tree, "fit").simulation and _names_a_model(tree):
        read["fitted"] += (*_DRIVERS, "following")
    elif "fitted" in read and tree.get("following") and _holds_trajectories(section(tree, "data")):
        read["fitted"] += ("curve", "following")
    if tree.get("spread"):
        read |= {name: (*keys, "spread") for name, keys in read.items() if "population" in keys}
    if any("population" in each for each in read.values()):
        read.setdefault("curve", _CURVE)  # drivers are shown against their classical curve
    if tree.get("refits") and _refitted_sources(read):
        read["refits"] = ("refits",)
    return read


def _names_a_model(tree: Tree) -> bool:
    """Whether the study or any class has chosen a car-following model."""
    classes = tree["population"].values() if isinstance(tree.get("population"), Mapping) else ()
    return any(isinstance(each, Mapping) and each.get("following") for each in (tree, *classes))


def _grid(job: JobConfig) -> object:
    return job[EquilibriumSettings].grid(job[Model], job.samples)


def _ring_densities(job: JobConfig) -> Sequence[float]:
    return job[RingSettings].densities(job[Model])


def _files(job: JobConfig) -> list[Path]:
    data = job[DataSettings]
    files = [Path(name).expanduser().absolute() for name in (*data.files, data.station_table) if name is not None]
    if not data.files:
        raise InputError("name the detector files, as in data.files=FILE.", "data.files")
    if absent := [path for path in files if not path.exists()]:
        raise InputError(f"{absent[0]}: there is no such file; check its name and the working folder.")
    return files


@source("equilibrium", *_DRIVERS, "samples", "equilibrium", "measures", check=_grid)
def _equilibrium(job: JobConfig) -> Pipeline:
    from fdscatter.simulation.equilibrium.statistics import Equilibrium

    computation = Equilibrium(job[Model], job[EquilibriumSettings], job[MeasureSettings], job.samples, job.seed)
    return Pipeline(
        computation, unused=("measures.bin_width_veh_km", "measures.block_states", "measures.widest_gap_veh_km")
    )


@source("curve", *_CURVE)
def _curve(job: JobConfig) -> Pipeline:
    from fdscatter.simulation.curve import driver_flags, measure_curve
    from fdscatter.tasks import Once

    work = measure_curve if shows_its_curve(job.tree()) else driver_flags
    return Pipeline(Once(partial(work, job[Model], seed=job.seed)))


@source("ring", *_DRIVERS, "following", "ring", *_MEASURES, check=_ring_densities)
def _ring(job: JobConfig) -> Pipeline:
    from fdscatter.simulation.vehicles.ring import rings

    unused = ["breakdown"] if len(_ring_densities(job)) > 1 else []
    computation = rings(job[Model], job[Following], job[RingSettings], job.seed)
    return Pipeline(computation, _simulation_measures(job, ()), unused=unused)


@source("road", *_DRIVERS, "following", "road", *_MEASURES)
def _road(job: JobConfig) -> Pipeline:
    from fdscatter.simulation.vehicles.road import roads

    return Pipeline(roads(job[Model], job[Following], job[RoadSettings], job.seed), _simulation_measures(job))


@source("platoon", *_DRIVERS, "following", "platoon")
def _platoon(job: JobConfig) -> Pipeline:
    from fdscatter.simulation.vehicles.platoon import platoons

    return Pipeline(platoons(job[Model], job[Following], job[PlatoonSettings], job.seed))


@source(
    "discharge", *_DRIVERS, "following", "discharge", check=lambda job: job[DischargeSettings].car_classes(job[Model])
)
def _discharge(job: JobConfig) -> Pipeline:
    from fdscatter.simulation.vehicles.discharge import queues

    return Pipeline(queues(job[Model], job[Following], job[DischargeSettings], job.seed))


@source("stability", *_DRIVERS, "following")
def _stability(job: JobConfig) -> Pipeline:
    from fdscatter.simulation.vehicles.stability import string_stability
    from fdscatter.tasks import Once

    return Pipeline(Once(partial(string_stability, job[Model], job[Following], seed=job.seed)))


def _continuum(equation: str, job: JobConfig) -> Pipeline:
    from fdscatter.simulation.continuum.solver import ensemble

    return Pipeline(ensemble(job[Model], equation, job[ContinuumSettings], job.seed), _simulation_measures(job))


for _equation in ("lwr", "payne", "speed_gradient"):
    source(_equation, *_DRIVERS, "continuum", *_MEASURES)(partial(_continuum, _equation))


@source("observed", "data", *_MEASURES, check=_files)
def _observed(job: JobConfig) -> Pipeline:
    from fdscatter.measures.observed import is_timed, observing
    from fdscatter.results import Result
    from fdscatter.tasks import Once

    read = _read(job[DataSettings])
    if "trajectories" in read:
        read = _for_the_run(read)
        if read["states"].empty:
            return Pipeline(Once(Result), read.__add__, _files(job), ["breakdown", "measures"])
    empty, drivers = read.tables.get("empty_intervals"), read.tables.get("driver_states")
    measuring = observing(read["states"], job[MeasureSettings], job[BreakdownSettings], empty, drivers, job.seed)
    return Pipeline(measuring, read.__add__, _files(job), [] if is_timed(read["states"]) else ["breakdown"])


@source("fitted", "data", "fit", check=_files)
def _fitted(job: JobConfig) -> Pipeline:
    from fdscatter.study.fitting import fitting

    computation, unused = fitting(job, _read(job[DataSettings]))
    return Pipeline(computation, inputs=_files(job), unused=unused)


@source("sensitivity", *_DRIVERS, "equilibrium", "sensitivity")
def _sensitivity(job: JobConfig) -> Pipeline:
    from fdscatter.study.sensitivity import Sensitivity

    build = SOURCES[job[SensitivitySettings].source].build
    return Pipeline(Sensitivity(job, partial(_metric_values, build), build), unused=build(job).unused)


def _budgeted(job: JobConfig) -> list[str]:
    if not (names := [name for name in job.sources if name in _BUDGETED]):
        raise InputError(
            f"a budget is of {', '.join(_BUDGETED)}; name one too, as in sources=[ring,budget].", "sources"
        )
    return names


@source("budget", "measures", check=_budgeted)
def _budget(job: JobConfig) -> Pipeline:
    from fdscatter.simulation.budget import switching_off
    from fdscatter.tasks import Together

    def of(name: str) -> "Computation":
        following = None if name == "equilibrium" else job[Following]
        return switching_off(job[Model], following, job[_BUDGETED[name]], job[MeasureSettings], job.seed)

    return Pipeline(Together({name: of(name) for name in _budgeted(job)}))


@source("refits", "refits")
def _refits(job: JobConfig) -> Pipeline:
    from fdscatter.results import Result
    from fdscatter.study.refits import refitted

    summaries = partial(_summaries, _refitted_sources(keys_read(job.tree())))
    caveats = Result(warnings=tuple(f"From the fit of these drivers: {text}" for text in job[RefitSettings].caveats))
    return Pipeline(refitted(job, summaries), caveats.__add__)


def _refitted_sources(read: Mapping[str, tuple[str, ...]]) -> list[str]:
    return [name for name, keys in read.items() if "curve" in keys and name not in ("sensitivity", "fitted")]


def _summaries(names: Sequence[str], job: JobConfig) -> "Result":
    from fdscatter.results import Result, combine

    results = {name: SOURCES[name].build(job).run() for name in names}
    return combine(Result({"summary": x["summary"]}).labelled(name) for name, x in results.items() if "summary" in x)


def _metric_values(build: Build, job: JobConfig, metrics: Sequence[str]) -> list[float]:
    pipeline = build(job)
    if (quick := pipeline.computation.metric_values(metrics)) is not None:
        return quick
    values = pipeline.run()["summary"].set_index(c.METRIC)[c.VALUE]
    if unknown := [metric for metric in metrics if metric not in values]:
        raise InputError(
            f"the source has no {unknown[0]!r}. {suggest(unknown[0], values.index)}", "sensitivity.metrics"
        )
    return [float(values[metric]) for metric in metrics]


def _simulation_measures(job: JobConfig, stations: Sequence[str] = c.SECTIONS) -> Callable[["Result"], "Result"]:
    from fdscatter.measures.simulated import measure_simulation

    rule = job[BreakdownSettings]
    if "observed" in job.sources:  # the stations that the user names are those of the files
        rule = rule.at_stations(None, None)
    if stations:
        rule.require_stations(list(stations))
    return partial(measure_simulation, settings=job[MeasureSettings], breakdown=rule, seed=job.seed)


@reused
def _read(settings: DataSettings) -> "Result":
    if _holds_trajectories(settings):
        from fdscatter.readers.trajectories.reader import read_trajectories

        return read_trajectories(settings.files, settings)
    from fdscatter.readers.detectors.reader import read_detectors

    return read_detectors(settings.files, settings)


def _holds_trajectories(settings: DataSettings) -> bool:
    from fdscatter.readers.trajectories.recognition import hold_trajectories

    return hold_trajectories(settings)


def _for_the_run(read: "Result") -> "Result":
    from fdscatter.readers.trajectories.reader import thinned

    return replace(read, tables=read.tables | {"trajectories": thinned(read["trajectories"])})
