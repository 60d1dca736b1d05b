"""Whole commands, start-up included: a sweep against the script, two workers against one, a study, a file, mistakes.

Each time is the median of several turns, in which the two sides of a ratio alternate. With FDSCATTER_BASELINE set to a
git revision, the study and the file are also timed on that revision.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from harness import COMMAND, timed
from reading import QUICK_ROWS, ROWS, write_simulated

ROOT = Path(__file__).resolve().parents[1]
TANG = [*COMMAND, "run", "experiment=tang"]
MISTAKES = (
    "run sampels=1",
    "run ring.lenght_km=2",
    "run ring.densities_veh_km=200",
    "run samples=50",
    "observe no.csv",
)


def sweep(jobs: int, *overrides: str) -> list[str]:
    return [*TANG, "-m", f"seed=range({jobs})", "samples=1e6", "report.formats=[]", *overrides]


def seconds(command: list[str], status: int = 0, **environment: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        elapsed, done = timed(
            partial(subprocess.run, command, capture_output=True, cwd=scratch, env=os.environ | environment)
        )
    if done.returncode != status:
        raise RuntimeError(f"{command} ended with {done.returncode}: {done.stderr.decode()}")
    return elapsed


def medians(turns: int, **sides: partial[float]) -> dict[str, float]:
    times = [{name: side() for name, side in sides.items()} for _ in range(turns)]
    return {name: statistics.median(turn[name] for turn in times) for name in sides}


def against_baseline(name: str, command: list[str], turns: int) -> dict[str, float]:
    ours, revision = partial(seconds, command), os.environ.get("FDSCATTER_BASELINE")
    if not revision:
        return medians(turns, **{f"{name}_s": ours})
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(["git", "archive", "-o", f"{scratch}/tree.tar", revision], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{scratch}/tree.tar", scratch)
        baseline = partial(ours, PYTHONPATH=f"{scratch}/src")
        baseline()  # compiles
        figures = medians(turns, **{f"{name}_s": ours, f"{name}_baseline_s": baseline})
    return figures | {f"{name}_vs_baseline": figures[f"{name}_s"] / figures[f"{name}_baseline_s"]}


def observing(rows: int, turns: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        write_simulated(path := Path(scratch, "simulated.csv"), rows)
        return against_baseline("observe", [*COMMAND, "observe", str(path)], turns)


def run(quick: bool) -> dict[str, float]:
    turns = 1 if quick else 3
    seconds(TANG)  # compiles
    script = [sys.executable, str(ROOT / "benchmarks/script.py"), "40", "1000000"]
    figures = medians(turns, sweep_s=partial(seconds, sweep(40)), sweep_script_s=partial(seconds, script))
    figures["sweep_vs_script"] = figures["sweep_s"] / figures["sweep_script_s"]
    one, two = (partial(seconds, sweep(200, f"execution.n_jobs={workers}")) for workers in (1, 2))
    figures |= medians(turns, long_sweep_one_worker_s=one, long_sweep_two_workers_s=two)
    figures["long_sweep_two_vs_one"] = figures["long_sweep_one_worker_s"] / figures["long_sweep_two_workers_s"]
    figures |= against_baseline("tang", TANG, turns) | observing(QUICK_ROWS if quick else ROWS, turns)
    figures |= medians(turns, small_study_s=partial(seconds, [*TANG, "samples=2e4", "report.formats=[]"]))
    mistakes = medians(turns, **{words: partial(seconds, [*COMMAND, *words.split()], 2) for words in MISTAKES})
    return figures | {"slowest_mistake_s": max(mistakes.values())}
