"""Studies from Python, and the functions behind each source."""

import gc
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import hydra
import pandas as pd
import pytest
from scipy import optimize

import fdscatter as fd
from fdscatter.readers.detectors import reader

SMALL = ("experiment=tang", "samples=20100")


@dataclass(frozen=True, kw_only=True)
class Faulty(fd.curves.Greenshields):
    def formula(self, density):
        if self.free_speed_km_h == 99:
            raise ZeroDivisionError("no luck")
        return super().formula(density)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_same(run, result, source):
    for name, table in result.tables.items():
        stored = run[name].query("source == @source").reset_index(drop=True)
        pd.testing.assert_frame_equal(stored[list(table)], table.reset_index(drop=True), check_dtype=False)


def test_run_gives_what_the_command_stores(study, capsys):
    stored = study(*SMALL, "-m", "seed=0,1")
    run = fd.run(*SMALL, "seed=0,1", sweep=True, folder=Path("a, b ${c}"))
    assert capsys.readouterr() == ("", "")
    assert (run.folder, list(run)) == (Path("a, b ${c}"), list(stored))
    for name in run:
        pd.testing.assert_frame_equal(run[name], stored[name], check_exact=True)
    assert Path("a, b ${c}/figures/metrics.png").exists()
    assert len(repr(run)) < 250


def test_without_a_folder_nothing_is_left_behind():
    run = fd.run(*SMALL)
    folder = run.folder
    assert list(fd.load_run(folder)) == list(run)
    assert not (folder / "figures").exists()
    del run
    gc.collect()
    assert not folder.exists()
    assert not list(Path().iterdir())


def test_an_optimiser_finds_the_free_speed_of_a_capacity(metric):
    def surplus(speed):
        return (
            metric(fd.run("experiment=curve", "curve=greenshields", f"curve.free_speed_km_h={speed}"), "capacity").value
            - 2200
        )

    assert optimize.brentq(surplus, 50, 150) == pytest.approx(4 * 2200 / 110)


def test_run_works_inside_a_hydra_app_and_in_a_thread():
    Path("mine.yaml").write_text("answer: 42")
    with hydra.initialize_config_dir(str(Path.cwd()), version_base="1.2"), ThreadPoolExecutor(1) as thread:
        run = thread.submit(fd.run, "experiment=curve", "curve=drake", "seed=0,1", "execution.n_jobs=2", sweep=True)
        assert len(run.result().manifest["jobs"]) == 2
        assert hydra.compose("mine").answer == 42


def test_failures_are_raised_or_warned_of(monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "Faulty", Faulty, raising=False)  # as in a notebook
    study = ("experiment=curve", "curve=greenshields", "curve._target_=__main__.Faulty")
    with pytest.raises(RuntimeError, match="no luck"):
        fd.run(*study, "curve.free_speed_km_h=99")
    with pytest.warns(RuntimeWarning, match="1 of the jobs failed.*no luck"):
        run = fd.run(*study, "curve.free_speed_km_h=99,100", "execution.n_jobs=1", sweep=True)
    assert run["summary"]["curve.free_speed_km_h"].unique().tolist() == [100]
    with pytest.raises(fd.InputError, match="sweep=True"):
        fd.run("seed=1,2")
    with pytest.raises(fd.InputError, match="names the folder too"):
        fd.run("hydra.run.dir=a", folder="b")


def test_the_functions_give_the_tables_of_the_sources(tang):
    run = fd.run(*SMALL, "seed=2")
    assert_same(run, fd.measure_equilibrium(tang(), samples=20100, seed=2), "equilibrium")
    assert_same(run, fd.measure_curve(tang(), seed=2), "curve")
    run = fd.run("experiment=tang", "sources=[sensitivity]", "sensitivity.trait_points=16")
    assert_same(run, fd.trait_sensitivity(tang(), points=16), "sensitivity")
    model = tang(curve=fd.curves.IDM())
    run = fd.run("experiment=ring", "ring.replicates=2", "ring.densities_veh_km=40")
    ring = fd.simulate_ring(model, settings=fd.RingSettings(replicates=2, densities_veh_km=[40]))
    assert_same(run, fd.measure_simulation(ring), "ring")
    run = fd.run("experiment=ring", "sources=[lwr]", "continuum.replicates=2")
    assert_same(run, fd.measure_simulation(fd.solve_continuum(model, "lwr", fd.ContinuumSettings(replicates=2))), "lwr")


def test_a_sweep_reads_its_files_once_and_the_next_study_reads_them_again(monkeypatch):
    calls, read = [], reader.read_detectors
    monkeypatch.setattr(reader, "read_detectors", lambda *arguments: calls.append(1) or read(*arguments))
    for rows in (80, 90):
        lines = "".join(f"{k * (110 - k)},{110 - k}\n" for k in range(1, rows + 1))
        Path("road.csv").write_text("flow_veh_h,speed_km_h\n" + lines)
        run = fd.run("sources=[observed]", "data.files=road.csv", "data.lanes=1", "seed=0,1,2", sweep=True)
        assert len(run["states"]) == 3 * rows
    assert len(calls) == 2


def test_jobs_with_unlike_tables_and_texts_are_joined():
    Path("conf/experiment").mkdir(parents=True)
    for name, more in {
        "=a, b": "sources: [ring]\nring: {densities_veh_km: 20, replicates: 1}",
        "c": 'platoon: {cases: {"x\\ny": {}}}',
    }.items():
        Path(f"conf/experiment/{name}.yaml").write_text(f"defaults: [forbes_waves, _self_]\n{more}")
    names = ["curve", "tang", "c", "=a, b"]
    swept = "experiment=" + ",".join(map(repr, names))
    run = fd.run(swept, "samples=2e4", "execution.n_jobs=1", sweep=True, config_dir="conf")
    assert "x\ny" in set(run["slowdowns"]["case"])
    for number, name in enumerate(names):
        for table, own in fd.load_run(run.folder / str(number)).tables.items():
            joined = run[table].query("experiment == @name", local_dict={"name": name}).reset_index(drop=True)
            pd.testing.assert_frame_equal(joined[list(own)], own, check_dtype=False)


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        ("run ring.densities_veh_km=200", "pandas numba scipy.special joblib"),
        ("observe nothing.csv", "pandas numba"),
        ("run experiment=tang samples=2e4 report.formats=[]", "matplotlib scipy.stats multiprocessing.popen_fork"),
        ("run experiment=tang samples=2e4 report.dpi=50", "seaborn scipy.stats multiprocessing.popen_fork"),
    ],
)
def test_a_command_loads_only_what_it_needs(words, unwanted):
    # The clock stands still, so that a slow machine does not find the study long enough for workers.
    script = "import sys, time, fdscatter.cli as c; time.monotonic = lambda: 0.0; c.main(); print(*sys.modules)"
    printed = subprocess.check_output(
        [sys.executable, "-c", script, *words.split()], text=True, stderr=subprocess.DEVNULL
    )
    assert "fdscatter.study.checking" in printed
    assert not set(unwanted.split()) & set(printed.splitlines()[-1].split())


def test_a_run_folder_is_not_mistaken_for_a_module():
    Path("bottleneck").mkdir()  # pandas looks for a package of this name
    command = [sys.executable, "-m", "fdscatter", "run", "experiment=curve", "report.formats=[]"]
    assert subprocess.run(command, capture_output=True).returncode == 0
