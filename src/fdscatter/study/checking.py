"""Checking every job of a plan before any work starts. The quick checks come first, and load no heavy library."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fdscatter.config.execution import ExecutionSettings
from fdscatter.config.job import JobConfig, freeze
from fdscatter.config.plan import Plan, PlannedJob
from fdscatter.config.tree import Tree
from fdscatter.errors import InputError
from fdscatter.model.traffic import Model
from fdscatter.simulation.vehicles.settings import RingSettings, RoadSettings
from fdscatter.study.manifest import JobEntry, Manifest, new_manifest
from fdscatter.study.sources import SOURCES, keys_read

if TYPE_CHECKING:
    from fdscatter.study.job import Job

#: The base config sets these whether or not a study reads them.
_ALWAYS_COMPOSED = ("samples", "conditions", "curve", "population", "following")
_OF_LANE_CHANGES = (
    *("lane_rule", "lane_change_interval_s", "politeness"),
    *("change_threshold_m_s2", "keep_right_bias_m_s2", "safe_braking_m_s2"),
)


@dataclass(frozen=True)
class Study:
    """A study that is ready to start, or to go on. `jobs` has those that are built already, by folder."""

    manifest: Manifest
    execution: ExecutionSettings
    jobs: dict[str, "Job"]


def frozen(tree: Tree) -> tuple[JobConfig, dict[str, tuple[str, ...]]]:
    """A job's config, and the keys that each of its sources reads."""
    keys = keys_read(tree)
    config = freeze(tree, {"report", "execution"}.union(*keys.values()))
    for name in keys:
        SOURCES[name].check(config)
    return config, keys


def check(plan: Plan, typed: Sequence[str], warnings: Sequence[str] = ()) -> Study:
    """`typed` is the command line, for the manifest."""
    configs = [frozen(planned.tree) for planned in plan.jobs]
    execution = configs[0][0][ExecutionSettings]
    for planned, (config, _) in zip(plan.jobs, configs, strict=True):
        if config[ExecutionSettings] != execution:
            raise InputError("cannot be swept: all jobs share one pool of workers.", "execution")
        _refuse_idle(planned, config, ())

    from fdscatter.study.job import Job

    jobs, entries = {}, []
    for planned, (config, keys) in zip(plan.jobs, configs, strict=True):
        jobs[planned.folder] = job = Job(config, keys)
        _refuse_idle(planned, config, job.unused)
        tree = config.tree(without=job.unused)
        warned = [*warnings, *config.warnings, *_idle_warnings(planned, config, tree)]
        entries.append(
            JobEntry(folder=planned.folder, values=planned.swept, blocks=job.tasks, warnings=warned, config=tree)
        )
    inputs = [path for job in jobs.values() for path in job.inputs]
    return Study(new_manifest(plan.name, typed, entries, inputs), execution, jobs)


def _no_effect(config: JobConfig) -> str:
    return f"has no effect on the sources of this study ({', '.join(config.sources)})"


def _refuse_idle(planned: PlannedJob, config: JobConfig, unused: Collection[str]) -> None:
    """Refuse an override that can have no effect. One `samples` is often given to a sweep over experiments."""
    sections = {key.split(".")[0] for key in planned.touched}
    idle = {key for key in sections - {"samples"} if key not in config} | (sections | planned.touched) & set(unused)
    if idle:
        remedies = {"data": "name the files with data.files=FILE"}
        if "fitted" in config.sources:
            remedies["curve"] = "choose curves with fit.curves and fit.population_curve"
            remedies["population"] = "it can be the start of fit.simulation=true, together with following=NAME"
            remedies["fit.lane_rule"] = "it takes fit.simulation=true and several lanes, which fit.lanes can give"
        remedy = remedies.get(min(idle), "leave it out, or change `sources`")
        raise InputError(f"{_no_effect(config)}; {remedy}.", min(idle))


def _idle_warnings(planned: PlannedJob, config: JobConfig, used: Tree) -> list[str]:
    warnings = []
    if "samples" in planned.touched and "samples" not in used:
        warnings.append(f"samples {_no_effect(config)}.")
    if "sources" not in planned.touched and "refits" not in used:  # a fit writes sections for every source
        idle = [key for key in planned.tree if key not in (*used, *_ALWAYS_COMPOSED)]
        warnings += [f"The section {key} {_no_effect(config)}." for key in idle]
    roads: list[Any] = [config[kind] for key, kind in (("ring", RingSettings), ("road", RoadSettings)) if key in config]
    if not any(each.has_lane_changes for each in roads) and "lane_rule" not in used.get("fit", ()):
        idle = sorted(key for key in planned.touched if key.rpartition(".")[2] in _OF_LANE_CHANGES)
        warnings += [f"{key} has no effect on one lane; see ring.lanes and road.lanes." for key in idle]
    for name, instead in config[Model].replaced_parameters().items() if "population" in used else ():
        if f"curve.{name}" in planned.touched:
            warnings.append(
                f"curve.{name} changes only the classical curve, as every class sets its own; see {instead}."
            )
    return warnings
