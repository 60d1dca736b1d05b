"""The same tables whatever the workers, and nothing lost when a run is cut short."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import fdscatter as fd
from fdscatter import files
from fdscatter.study import cluster, scheduler
from fdscatter.study.failure import attempt
from fdscatter.study.folder import writing
from fdscatter.study.manifest import fingerprint
from fdscatter.study.workers import Workers
from fdscatter.tasks import Progress

QUIET = ("report.formats=[]", "execution.checkpoint_s=0")
MIXED = ("samples=2e5", "ring.replicates=4", "ring.densities_veh_km=[20,60]", "following.drift_time_s=100", *QUIET)
#: A curve that logs each block and waits on those listed in the file `hold`, so that no test races a run.
CURVES = """
import os, time
from dataclasses import dataclass
from pathlib import Path
from fdscatter.curves import Greenshields

@dataclass(frozen=True, kw_only=True)
class Mine(Greenshields):
    fault: str = "none"
    folder: str = "."

    def formula(self, density):
        if density.shape == (111, 64):  # the drivers of a block
            if self.fault == "raise":
                raise ZeroDivisionError("no luck")
            if self.fault == "die":
                os._exit(1)
            folder, block = Path(self.folder), repr(float(density.sum()))
            while block in (folder / "hold").read_text().split():
                (folder / f"waiting{os.getpid()}").touch()
                time.sleep(0.02)
            with (folder / "computed").open("a") as log:
                print(block, file=log)
        return super().formula(density)
"""


@pytest.fixture
def own(command, tmp_path):
    """Arguments of a study of 16 blocks on the curve above, in a module with a name of its own."""
    name = f"curves_{abs(hash(tmp_path))}"
    Path(f"{name}.py").write_text(CURVES)
    Path("hold").touch()
    curve = ("curve=greenshields", f"curve._target_={name}.Mine", f"curve.folder='{tmp_path}'")
    return ("experiment=tang", *curve, f"samples={16 * 64 * 111}", *QUIET)


def tables(folder):
    found = {path.relative_to(folder): path.read_bytes() for path in Path(folder).glob("**/tables/*")}
    assert found
    return found


def computed():
    """The blocks computed since the last look. The pilot and the subsample have other shapes."""
    blocks = Path("computed").read_text().split()
    Path("computed").unlink()
    return blocks


def until(condition):
    deadline = time.monotonic() + 150
    while not condition():
        assert time.monotonic() < deadline, "the run never got that far"
        time.sleep(0.02)


@contextmanager
def start(*arguments):
    command = [sys.executable, "-m", "fdscatter", "run", *arguments]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
    # A test run in the background inherits an ignored SIGINT.
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def cut_and_resume(command, monkeypatch, arguments, after):
    merge = Progress.merge

    def interrupted(progress, parts):
        if progress.merged == after:
            raise KeyboardInterrupt
        merge(progress, parts)

    with monkeypatch.context() as patch:
        patch.setattr(Progress, "merge", interrupted)
        assert command(*arguments, "execution.n_jobs=1", "hydra.run.dir=cut")[0] == 130
    assert list(Path("cut/checkpoints").iterdir())
    assert command("resume", "cut", "execution.n_jobs=1")[0] == 0


def test_tables_are_the_same_with_one_and_two_workers_and_after_a_rerun(command):
    assert command("run", *MIXED, "execution.n_jobs=1", "hydra.run.dir=one")[0] == 0
    assert command("run", *MIXED, "execution.n_jobs=2", "hydra.run.dir=two")[0] == 0
    assert command("rerun", "one", "hydra.run.dir=again")[0] == 0
    assert command("rerun", "one", "seed=1", "hydra.run.dir=other")[0] == 0
    assert tables("one") == tables("two") == tables("again") != tables("other")


@pytest.mark.slow
def test_lanes_drift_and_noise_change_no_bit_with_the_workers_or_a_resume(command, monkeypatch):
    drivers = ("population.cars.reaction_time_s.drift_time_s=30", "following.noise_m_s2=0.2")
    road = (
        "road.replicates=4",
        "road.demand_times_s=[0,200,300,400,600]",
        "population.lorries.following=kerner_klenov",
    )
    study = ("run", "experiment=on_ramp", *drivers, *road, *QUIET)
    assert command(*study, "execution.n_jobs=1", "hydra.run.dir=one")[0] == 0
    assert command(*study, "execution.n_jobs=2", "hydra.run.dir=two")[0] == 0
    cut_and_resume(command, monkeypatch, study, after=2)
    assert tables("one") == tables("two") == tables("cut")


@pytest.mark.slow
def test_a_files_tables_words_and_figures_are_the_same_from_forked_workers_and_after_a_resume(command, monkeypatch):
    rng, (minute, station, lane) = np.random.default_rng(0), np.indices((400, 2, 2)).reshape(3, -1)
    density = rng.uniform(2, 70, len(lane))
    speed = fd.curves.Drake().speed(density) * (1 - 0.2 * lane) * rng.normal(1, 0.03, len(lane))
    labels = {
        "time_s": 60 * minute,
        "station": station,
        "lane": lane + 1,
        "weather": np.where(minute < 200, "dry", "wet"),
    }
    pd.DataFrame(labels | {"flow_veh_h": density * speed, "speed_km_h": speed}).to_csv("road.csv", index=False)
    study = ("observe", "road.csv", "data.group_by=weather", "measures.most_sites=3", "execution.checkpoint_s=0")
    cut_and_resume(command, monkeypatch, study, after=8)
    as_large = "from fdscatter import cli, tasks; tasks._MANY_ROWS = 0; raise SystemExit(cli.main())"
    subprocess.run([sys.executable, "-c", as_large, *study, "execution.n_jobs=2", "hydra.run.dir=two"], check=True)
    assert tables("cut") == tables("two")
    cut, two = ({path.name: path.read_bytes() for path in Path(name, "figures").iterdir()} for name in ("cut", "two"))
    assert "stations.png" in cut
    assert cut == two
    cut, two = (fd.load_run(name).manifest for name in ("cut", "two"))
    assert (cut["notes"], cut["warnings"]) == (two["notes"], two["warnings"])
    assert any("mixes unlike sites" in text for text in two["warnings"])
    assert any("Only 3 of the 8" in text for text in two["notes"])


def test_a_fault_in_work_that_is_shared_out_is_told_as_it_was():
    pool = Workers(2, True, True, None, lambda works: (attempt(work) for work in works))
    assert pool.share_out([lambda: 1, lambda: 2]) == [1, 2]
    assert attempt(lambda: pool.share_out([lambda: 1, lambda: 1 / 0])).message == "ZeroDivisionError: division by zero"


def test_a_rerun_of_a_sweep_and_with_another_model(command):
    assert command("run", "experiment=ni", *QUIET, "execution.n_jobs=1", "hydra.run.dir=first")[0] == 0
    assert command("rerun", "first", "hydra.run.dir=again")[0] == 0
    assert tables("first") == tables("again")
    assert "swept this key" in command("rerun", "first", "curve.aggressiveness=0")[1]
    assert command("rerun", "first/0", "curve=wu", "hydra.run.dir=wu")[0] == 0
    assert fd.load_run("wu")["summary"].at[0, "value"] == pytest.approx(2400)


@pytest.mark.parametrize(
    ("sweep", "blocks", "stop", "checkpoint"),
    [
        ((), 6, signal.SIGKILL, "cut/checkpoints/equilibrium.zip"),
        ((), 6, signal.SIGINT, "cut/checkpoints/equilibrium.zip"),
        (("-m", "seed=0,1,2,3,4,5"), 70, signal.SIGKILL, "cut/4/checkpoints/equilibrium.zip"),
    ],
)
@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_tables(command, own, sweep, blocks, stop, checkpoint):
    assert command("run", *own, *sweep, "execution.n_jobs=1", "hydra.run.dir=whole")[0] == 0
    everything = computed()
    Path("hold").write_text(" ".join(everything[blocks:]))
    with start(*own, *sweep, "execution.n_jobs=2", "hydra.run.dir=cut") as process:
        try:
            until(lambda: Path(checkpoint).exists() and list(Path().glob("waiting*")))
            assert "still writing" in command("resume", "cut")[1]
            # Ctrl-C reaches the whole group; a killed parent's workers must end by themselves.
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
            printed = process.communicate(timeout=150)[0]
        finally:
            Path("hold").write_text("")
    if stop == signal.SIGINT:
        assert (process.returncode, "fdscatter resume cut" in printed, "Traceback" in printed) == (130, True, False), (
            printed
        )
    assert {Path(name).suffix for name in zipfile.ZipFile(checkpoint).namelist()} == {".json", ".npy", ".parquet"}
    computed()
    assert command("resume", "cut", "execution.n_jobs=1")[0] == 0
    assert tables("cut") == tables("whole")
    resumed = computed()
    assert resumed == everything[-len(resumed) :]
    assert len(everything) - blocks <= len(resumed) < len(everything)
    assert not list(Path("cut").glob("**/checkpoints"))
    assert "already complete" in command("resume", "cut")[1]


@pytest.mark.parametrize("writes", [3, 23, 28, 36])
def test_a_full_disk_loses_nothing(command, monkeypatch, writes):
    calls, fsync = iter(range(10**6)), os.fsync

    def filling(descriptor):
        if next(calls) >= writes:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    study = ("experiment=tang", "samples=1e5", *QUIET, "execution.n_jobs=1")
    with monkeypatch.context() as patch:
        patch.setattr(files.os, "fsync", filling)
        status, printed = command("run", *study, "hydra.run.dir=cut")
    assert (status, "No space left" in printed, "fdscatter resume cut" in printed) == (1, True, True)
    assert not list(Path("cut").glob("**/*.partial"))
    assert command("resume", "cut")[0] == command("run", *study, "hydra.run.dir=whole")[0] == 0
    assert tables("cut") == tables("whole")
    assert Path("cut/report.html").exists()


@pytest.fixture
def interrupted(command, monkeypatch):
    """A study with a detector file behind it, cut short after three tasks."""
    rows = "".join(f"{k * (110 - k)},{110 - k}\n" for k in range(1, 100))
    Path("road.csv").write_text("flow_veh_h,speed_km_h\n" + rows)
    merge = Progress.merge

    def stopping(progress, block):
        if progress.merged == 3:
            raise KeyboardInterrupt
        merge(progress, block)

    with monkeypatch.context() as patch:
        patch.setattr(Progress, "merge", stopping)
        study = ("experiment=tang", "samples=1e5", "data.files=road.csv", "data.lanes=1", "report.formats=[]")
        assert command("run", *study, "execution.n_jobs=1", "hydra.run.dir=cut")[0] == 130
    return json.loads(Path("cut/manifest.json").read_bytes())


def test_resume_refuses_what_would_change_the_tables(command, interrupted):
    def refusal(*arguments):
        status, printed = command("resume", "cut", *arguments)
        assert status == 2
        return printed

    assert interrupted["status"] == "interrupted"
    assert "only `execution`" in refusal("seed=1")
    with writing(Path("cut")):
        assert "still writing" in refusal()
    for changed, message in (
        ({"config": interrupted["config"] | {"seed": 1}}, "config was changed"),
        ({"versions": interrupted["versions"] | {"numpy": "1.0"}}, "numpy 1.0 is now"),
    ):
        Path("cut/manifest.json").write_text(json.dumps(interrupted | changed))
        assert message in refusal()
    Path("cut/manifest.json").write_text(json.dumps(interrupted))
    Path("cut/checkpoints/equilibrium.zip").write_bytes(b"rubbish")
    assert "is damaged" in refusal()
    Path("road.csv").write_text(Path("road.csv").read_text() + "1000,100\n")
    assert "road.csv is gone or changed" in refusal()
    assert "road.csv has changed" in command("rerun", "cut")[1]


@pytest.mark.parametrize(
    ("fault", "workers", "message"), [("raise", 1, "ZeroDivisionError: no luck"), ("die", 2, "died")]
)
@pytest.mark.slow
def test_one_failing_job_does_not_lose_the_others(command, own, fault, workers, message):
    sweep = ("-m", f"curve.fault=none,{fault},fine", f"execution.n_jobs={workers}", "hydra.run.dir=out")
    status, printed = command("run", *own, *sweep)
    assert status == 1
    assert f"curve.fault={fault}: " in printed
    assert message in printed
    run = fd.load_run("out")
    assert [job["status"] for job in run.manifest["jobs"]] == ["complete", "failed", "complete"]
    assert run["summary"]["curve.fault"].unique().tolist() == ["none", "fine"]
    assert message in Path("out/report.html").read_text()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_tables_of_a_local_run(command, own, tmp_path):
    sweep = ("-m", "seed=0,1")
    assert command("run", *own, *sweep, "execution.n_jobs=1", "hydra.run.dir=local")[0] == 0
    Path("hold").write_text(" ".join(computed()[5:]))
    elsewhere = tmp_path / "cluster"  # the workers cannot import the curve's module
    elsewhere.mkdir()
    options = {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "address",
    ]
    cluster = [
        subprocess.Popen([sys.executable, "-m", "distributed.cli.dask_scheduler", *shared, "--port", "0"], **options)
    ]
    try:
        until(lambda: (elsewhere / "address").exists() and (elsewhere / "address").read_text().endswith("}"))
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", *shared, "--no-nanny", "--nthreads", "1"]
        cluster += [subprocess.Popen(worker, **options) for _ in range(2)]
        address = json.loads((elsewhere / "address").read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=150)
        with start(*own, *sweep, "execution=dask", f"execution.scheduler={address}", "hydra.run.dir=dask") as process:
            try:
                until(lambda: all(Path(f"waiting{each.pid}").exists() for each in cluster[1:]))
                cluster[1].kill()
            finally:
                Path("hold").write_text("")
            printed = process.communicate(timeout=240)[0]
        assert process.returncode == 0, printed
    finally:
        for each in cluster:
            each.kill()
            each.wait()
    assert tables("dask") == tables("local")


@pytest.mark.slow
def test_the_default_cluster_gives_the_same_tables_and_outlives_a_job_that_kills_workers(command, own, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")  # dask gives up at the first death
    with start(
        *own, "-m", "curve.fault=none,die", "execution=dask", "execution.n_jobs=2", "hydra.run.dir=dask"
    ) as process:
        printed = process.communicate(timeout=240)[0]
    assert (process.returncode, "curve.fault=die: a worker died" in printed) == (1, True), printed
    assert command("run", *own, "execution.n_jobs=1", "hydra.run.dir=local")[0] == 0
    assert tables("dask/0") == tables("local")


def test_the_default_cluster_replaces_workers_that_do_not_come_back(monkeypatch):
    monkeypatch.setattr(cluster, "_LOOK_EVERY_S", 0.2)
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "0.1s"}), cluster.cluster(None, 1) as client:
        client.sync(client.cluster.workers[0].close)
        assert list(cluster.map_on(client, [int])) == [0]


WITNESS = """
import os
from dataclasses import dataclass
from fdscatter.curves import Greenshields

@dataclass(frozen=True, kw_only=True)
class Witness(Greenshields):
    def driver_flags(self):  # asked while the tables are made
        return {f"made_in_{os.getpid()}": (False, "")}
"""


@pytest.mark.parametrize("execution", ["local", "dask"])
@pytest.mark.slow
def test_a_sweeps_tables_are_made_on_the_workers(command, execution):
    Path("witness.py").write_text(WITNESS)
    study = ("experiment=curve", "curve=greenshields", "curve._target_=witness.Witness", "-m", "seed=0,1,2")
    with start(
        *study, f"execution={execution}", "execution.n_jobs=2", "report.formats=[]", "hydra.run.dir=out"
    ) as process:
        printed = process.communicate(timeout=240)[0]
    assert process.returncode == 0, printed
    makers = [name for name in fd.load_run("out")["summary"]["metric"] if name.startswith("made_in_")]
    assert len(makers) == 3
    assert f"made_in_{process.pid}" not in makers


def test_jobs_that_are_split_half_way_give_the_tables_of_whole_ones(command, monkeypatch):
    sweep = ("run", "experiment=tang", "samples=1e5", "-m", "seed=0,1,2", "report.formats=[]")
    assert command(*sweep, "execution.n_jobs=1", "hydra.run.dir=whole")[0] == 0
    monkeypatch.setattr(scheduler, "_LONG_S", 0.002)
    assert command(*sweep, "execution.n_jobs=2", "hydra.run.dir=split")[0] == 0
    assert command(*sweep, "hydra.run.dir=first_here")[0] == 0
    assert tables("whole") == tables("split") == tables("first_here")


def test_a_run_that_an_earlier_release_left_unfinished_starts_its_jobs_again(command, interrupted):
    Path("cut/manifest.json").write_text(
        json.dumps(interrupted | {"versions": interrupted["versions"] | {"fdscatter": "0.1.0"}})
    )
    with zipfile.ZipFile("cut/checkpoints/equilibrium.zip", "w") as archive:  # as that release wrote it, less its parts
        archive.writestr(
            "state.json", json.dumps({"config": fingerprint(interrupted["config"]), "merged": 3, "finished": False})
        )
    assert command("resume", "cut")[0] == command("rerun", "cut", "hydra.run.dir=whole")[0] == 0
    assert tables("cut") == tables("whole")
    assert fd.load_run("cut").manifest["versions"]["fdscatter"] == fd.__version__
