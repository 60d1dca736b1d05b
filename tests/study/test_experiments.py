"""The shipped experiments: each at a tiny size through to its report, and what the full ones are there to show."""

import re
from pathlib import Path

import numpy as np
import pytest

import fdscatter as fd
from fdscatter.config.files import CONF, ConfigFiles

TINY = {
    "default": ["samples=2e4", "ring.replicates=2", "ring.densities_veh_km=[10,40,90]"],
    "tang": ["samples=2e4"],
    "curve": ["curve=wu"],
    "ni": ["curve.aggressiveness=0,-0.047", "-m"],
    "ring": ["ring.replicates=2", "ring.densities_veh_km=[10,40,90]"],
    "stop_and_go": ["ring.replicates=2", "ring.duration_s=300"],
    "bottleneck": ["road.replicates=3"],
    "forbes_waves": [],
    "platoon_growth": ["platoon.replicates=3"],
    "automation": [
        "ring.replicates=2",
        "ring.densities_veh_km=[10,20,30,40,75]",
        "population.automated.share=0,1",
        "-m",
    ],
    "lorries": ["ring.replicates=2", "ring.densities_veh_km=[5,10,20,40]", "population.lorries.share=0.1,0.3", "-m"],
    "lane_drop": ["road.replicates=2"],
    "on_ramp": ["road.replicates=2"],
    "spread": ["samples=2e4", "spread.trait=perception_error,aggressiveness", "spread.factor=0,1", "-m"],
    "continuum": ["continuum.replicates=2", "continuum.grid_m=100"],
    "sensitivity": ["samples=2e4", "sensitivity.points=4", "sensitivity.trait_points=16"],
}
FIGURES = {
    "default": {"flow_density", "speed_density", "speed_flow", "scatter_width", "first_order"},
    "tang": {"flow_density", "influence_regions"},
    "curve": {"curve"},
    "ni": {"curve", "metrics"},
    "ring": {"flow_density"},
    "stop_and_go": {"time_space", "trajectories"},
    "bottleneck": {"time_space", "trajectories", "sections", "loading_loop", "breakdown_probability"},
    "forbes_waves": {"trajectories"},
    "platoon_growth": {"platoon_growth"},
    "automation": {"ring_flow", "string_gain", "metrics"},
    "lorries": {"ring_flow", "lane_shares", "metrics"},
    "lane_drop": {"time_space_by_lane_road", "lanes_road", "lane_changes", "sections"},
    "on_ramp": {"time_space_by_lane_road", "lane_shares_road"},
    "spread": {"spread"},
    "continuum": {"time_space", "sections"},
    "sensitivity": {"sensitivity", "trait_sensitivity"},
}


@pytest.mark.parametrize("name", list(ConfigFiles(CONF).choices["experiment"]))
def test_an_experiment_runs_through_to_its_report(command, name):
    small = ("report.dpi=50", "execution.n_jobs=1", "hydra.run.dir=out")
    status, printed = command("run", f"experiment={name}", *TINY[name], *small)
    assert status == 0, printed
    drawn = {path.stem for path in Path("out/figures").iterdir()}
    assert FIGURES[name] <= drawn
    assert Path("out/report.html").read_text().count("<img ") == len(drawn)

    run = fd.load_run("out")
    summary = run["summary"]
    assert (summary["note"][summary["value"].isna()] != "").all()
    assert not ((summary["low"] > summary["value"]) | (summary["high"] < summary["value"])).any()
    manual = set(re.findall(r"`([\w.]+)`", (CONF.parent / "docs/tables.md").read_text()))
    named = {*run.tables, *summary["metric"], *(column for table in run.tables.values() for column in table)}
    assert named - manual <= {key for job in run.manifest.get("jobs", ()) for key in job["values"]}


@pytest.mark.slow
def test_the_bottleneck_shows_scatter_waves_and_a_drop_that_grows_with_forbes_factor(study, metric):
    run = study("experiment=bottleneck", "-m", "following.forbes_factor=1,1.3,1.5", "road.replicates=10")
    drops = run["summary"].query("metric == 'capacity_drop'")
    assert (drops["low"].to_numpy()[1:] > drops["high"].to_numpy()[:-1]).all()
    shipped = fd.load_run(run.folder / "1")
    assert metric(shipped, "capacity_drop").low > 0
    assert -25 < metric(shipped, "wave_speed").low < metric(shipped, "wave_speed").high < -10
    assert metric(shipped, "safe_speed_bound_share").value < 0.5
    assert metric(shipped, "smallest_gap").value > 0
    assert (shipped["scatter"].query("35 < density_veh_km < 65")["width_low_veh_h"] > 200).all()
    slowest = shipped["detectors"].groupby("station")["speed_km_h"].min()
    assert slowest["queue"] < 40 < 70 < min(slowest["upstream"], slowest["downstream"])


FEW_RINGS = "ring.densities_veh_km=[16,20,24,28,32,40,60,100"


# Each metric has the sd of its change over the seeds 1 to 8, in per cent. It may move by 2 % and three of those.
@pytest.mark.parametrize(
    ("name", "section", "size", "chance"),
    [
        ("default", "ring", ["ring.replicates=4", f"{FEW_RINGS},140]"], {"capacity": 0.6, "scatter_area": 5.7}),
        ("ring", "ring", ["ring.replicates=4", f"{FEW_RINGS}]"], {"capacity": 0.4, "scatter_area": 4.7}),
        ("stop_and_go", "ring", ["ring.replicates=5"], {"capacity": 0.5, "wave_speed": 3.6, "scatter_area": 3.5}),
        (
            "bottleneck",
            "road",
            ["road.replicates=6"],
            {"capacity": 0.8, "capacity_drop": 4.4, "wave_speed": 2.5, "scatter_area": 1.1},
        ),
    ],
)
@pytest.mark.slow
def test_halving_the_time_step_changes_little(study, name, section, size, chance):
    run = study(f"experiment={name}", f"sources=[{section}]", *size, "-m", f"{section}.time_step_s=0.1,0.05")
    for metric, sd in chance.items():
        whole, half = run["summary"].query(f"metric == '{metric}' and source == '{section}'")["value"]
        assert half == pytest.approx(whole, rel=(2 + 3 * sd) / 100), metric
    assert (run["summary"].query("metric == 'safe_speed_bound_share'")["value"] < 0.5).all()


@pytest.mark.slow
def test_halving_the_continuum_time_step_changes_little(study):
    run = study("experiment=continuum", "continuum.replicates=5", "-m", "continuum.courant_number=0.9,0.45")
    states, capacities = run["states"], run["summary"].query("metric == 'capacity'")
    assert states["source"].nunique() == 3
    for source, rows in states.groupby("source"):
        whole, half = rows["density_veh_km"].to_numpy().reshape(2, -1)
        assert 0 < abs(half - whole).mean() < 0.02 * whole.mean(), source
        whole, half = capacities.loc[capacities["source"] == source, "value"]
        assert half == pytest.approx(whole, rel=(2 + 3 * 1.6) / 100), source  # as above, with the largest of three sds


@pytest.mark.parametrize("step", [0.1, 0.05])
def test_forbes_six_cases(study, step):
    fates = study("experiment=forbes_waves", f"platoon.time_step_s={step}")["slowdowns"].set_index("case")
    assert fates["outcome"].tolist() == ["persists", "dissolves", "persists", "persists", "dissolves", "grows"]
    assert fates["movement"].drop("E").tolist() == [
        *["moves upstream"] * 2,
        "moves downstream",
        "stands still",
        "moves upstream",
    ]
    # Each of the 23 further followers adds a response time of 1.5 s to the loss.
    assert fates.at["F", "last_lost_s"] - fates.at["F", "first_lost_s"] == pytest.approx(23 * 1.5, rel=0.01)


@pytest.mark.parametrize("name", list(ConfigFiles(CONF).choices["following"]))
def test_every_driver_model_runs_the_ring_experiment_safely(study, metric, name):
    run = study("experiment=ring", f"following={name}", "ring.replicates=1", "ring.densities_veh_km=[10,30,50,80,110]")
    assert metric(run, "safe_speed_bound_share").value < 0.5
    assert np.isfinite(run["states"]["speed_km_h"]).all()
