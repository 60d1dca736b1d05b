"""Taking a run or a sweep from its manifest to its report. Starting and resuming are the same thing."""

import contextlib
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath

import pandas as pd

from fdscatter.config.folders import is_inside
from fdscatter.errors import InputError
from fdscatter.files import write_all
from fdscatter.report.content import Content
from fdscatter.report.page import report_files
from fdscatter.study.checking import Study, frozen
from fdscatter.study.checkpoint import Checkpoint
from fdscatter.study.failure import Failure, attempt
from fdscatter.study.folder import new_folder, require_empty, writing
from fdscatter.study.job import Job
from fdscatter.study.manifest import MANIFEST, Manifest, fingerprint, job_manifest, read_manifest, write_manifest
from fdscatter.study.output import Output, make_output
from fdscatter.study.reporting import content_of, report_settings
from fdscatter.study.scheduler import Scheduled, Scheduler
from fdscatter.study.sweep import collect
from fdscatter.study.tables import StoredTables
from fdscatter.study.workers import Workers, workers
from fdscatter.tasks import Progress

#: Called with a stage's name and size; gives the function that moves its progress bar on.
Stage = Callable[[str, int], Callable[[int], None]]
_CHECKPOINTS = "checkpoints"


@dataclass
class Folder:
    """A job's or a sweep's folder. Its status goes from running to measured (it has tables) to complete."""

    path: Path
    manifest: Manifest
    failure: Failure | None = None
    _tables: Mapping[str, pd.DataFrame] | None = None

    @property
    def measured(self) -> bool:
        return self.manifest["status"] in ("measured", "complete")

    @property
    def content(self) -> Content:
        self._tables = self._tables or StoredTables(self.path, self.manifest["tables"])
        return content_of(self.path, self.manifest, self._tables)

    def mark(self, status: str, failure: Failure | None = None) -> None:
        manifest = self.manifest | Manifest(status=status)
        manifest.pop("error", None)
        manifest.pop("traceback", None)
        if failure:
            manifest |= Manifest(error=failure.message, traceback=failure.details)
        write_manifest(self.path, manifest)
        self.manifest, self.failure = manifest, failure

    def store(self, output: Output | Failure) -> None:
        if isinstance(output, Failure):
            self.mark("failed", output)
            return
        write_all(self.path, output.files)
        self.manifest, self._tables = output.manifest, output.tables
        if output.report is None:
            self.mark("measured")
        else:
            self._store_report(output.report)
        shutil.rmtree(self.path / _CHECKPOINTS, ignore_errors=True)

    def draw(self, pool: Workers | None) -> None:
        shared = [pool.share_out] if pool else []
        self._store_report(attempt(partial(report_files, self.content, report_settings(self.manifest), *shared)))

    def _store_report(self, report: Mapping[str, bytes] | Failure) -> None:
        if isinstance(report, Failure):
            self.mark("measured", report)
        else:
            write_all(self.path, report)
            self.mark("complete")


class Runner:
    """The caller holds the folder's lock."""

    def __init__(self, path: Path, study: Study, pool: Workers) -> None:
        self.root, self._study, self._workers = Folder(path, study.manifest), study, pool
        self._is_sweep = "jobs" in study.manifest
        self._jobs = self._job_folders() if self._is_sweep else {"": self.root}

    def run(self, stage: Stage) -> None:
        try:
            if not self.root.measured:
                self.root.mark("running")
            jobs = [self._scheduled(name, folder) for name, folder in self._jobs.items() if not folder.measured]
            advance = stage("Computing", sum(each.tasks for job in jobs for each in job.progress.values()) + len(jobs))
            is_large = any(job.is_large for job in jobs)
            Scheduler(self._workers, self._study.execution.checkpoint_s, advance).run(jobs)
            self._report(stage, self._workers if is_large else None)
        except (KeyboardInterrupt, OSError):
            if self.root.manifest["status"] == "running":
                with contextlib.suppress(OSError):
                    self.root.mark("interrupted")
            raise

    @property
    def failed(self) -> list[Folder]:
        return [folder for folder in (self._jobs | {"": self.root}).values() if folder.failure]

    def _job_folders(self) -> dict[str, Folder]:
        folders = {}
        for entry in self.root.manifest["jobs"]:
            if not is_inside(PurePath(entry["folder"])):
                raise InputError(
                    f"{self.root.path / MANIFEST} names a job's folder outside it; restore it from a copy."
                )
            path = self.root.path / entry["folder"]
            stored = read_manifest(path) if (path / MANIFEST).exists() else None
            folders[entry["folder"]] = Folder(
                path, stored if stored and stored["tables"] else job_manifest(self.root.manifest, entry)
            )
        return folders

    def _scheduled(self, name: str, folder: Folder) -> Scheduled[Output]:
        job = self._study.jobs.get(name) or Job(*frozen(folder.manifest["config"]))
        mark = fingerprint(folder.manifest["config"])
        # A single run's tables are stored before its figures are drawn, as those can take long.
        with_report = self._is_sweep or not self._workers.local
        return Scheduled(
            {source: Progress(pipeline.computation) for source, pipeline in job.pipelines.items()},
            {source: Checkpoint(folder.path / _CHECKPOINTS / f"{source}.zip", mark) for source in job.pipelines},
            partial(make_output, job, folder.path, folder.manifest, with_report),
            folder.store,
        )

    def _report(self, stage: Stage, drawing: Workers | None) -> None:
        done = [folder for folder in self._jobs.values() if folder.measured]
        undrawn = [folder for folder in done if folder.manifest["status"] == "measured" and not folder.failure]
        if self._is_sweep:
            for entry, folder in zip(self.root.manifest["jobs"], self._jobs.values(), strict=True):
                entry["status"] = "complete" if folder.measured else "failed"
                entry["error"] = folder.manifest.get("error")
            if done:
                threads = self._workers.count if self._workers.local else 1
                self.root.manifest |= collect(self.root.path, {each.path: each.manifest for each in done}, threads)
                self.root.mark("measured")
                undrawn.append(self.root)
        advance = stage("Drawing", len(undrawn))
        for folder in undrawn:
            folder.draw(drawing)
            advance(1)
        if self._is_sweep and self.failed:
            self.root.mark("failed", self.root.failure)


@contextlib.contextmanager
def started(study: Study, folder: str | None, *, own_process: bool) -> Iterator[Runner]:
    """A runner in the folder that the user named, or in a new one under `runs`."""
    if folder and Path(folder).expanduser().is_dir():
        require_empty(Path(folder).expanduser())  # before a cluster is started
    with workers(study.execution, own_process=own_process) as pool:
        path = new_folder(folder, study.manifest["name"])
        with writing(path):
            require_empty(path)  # another run may have taken it before the lock was held
            yield Runner(path, study, pool)
