"""Fits that are simulated, fits of groups, and what the experiment file of any fit can do."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fdscatter as fd
from fdscatter.calibration.drivable import doubts, rising_speed
from fdscatter.calibration.experiment import EXPERIMENT_FILE, experiment
from fdscatter.calibration.simulated import site
from fdscatter.calibration.simulated.fitting import SimulationFitting
from fdscatter.calibration.simulated.loss import speed_quantiles
from fdscatter.calibration.simulated.site import as_read, on_one_road
from fdscatter.tasks import Progress

QUICK = {"curves": [], "starts": 1, "drivers": 64, "population_curve": "gdr"}
QUICK_KEYS = [f"fit.{key}={value}" for key, value in QUICK.items()]
SMALL_ROADS = ["ring.replicates=1", "ring.densities_veh_km=[15,45]", "road.replicates=1", "refits.count=0"]
SMALL_ROADS += ["sources=[ring,road]", "road.demand_times_s=[0,60,120,180,240]"]


def planted_model():
    speed, gap = {"distribution": "normal", "mean": 112, "sd": 8, "low": 92, "high": 132}, {"low": 1.4, "high": 2.0}
    return fd.Model(
        curve=fd.curves.IDM(), population=fd.Population(cars={"desired_speed_km_h": speed, "reaction_time_s": gap})
    )


@pytest.fixture(scope="module")
def counted():
    """Simulated detectors on two lanes, with the rings one after the other in time."""
    densities = [1, 2, 4, 7, 10, 14, 18, 24, 30, 40, 55]
    rings = fd.RingSettings(
        densities_veh_km=densities, vehicles=100, lanes=2, detectors=2, window_s=60, time_step_s=0.25
    )
    states = fd.simulate_ring(planted_model(), settings=rings, seed=5)["states"]
    start = 300 * states.groupby(["replicate", "ring_density_veh_km"]).ngroup()
    station = states.groupby(["replicate", "ring_density_veh_km"])["position_km"].rank(method="dense").astype(int)
    columns = ["lane", "flow_veh_h", "speed_km_h", "density_veh_km", "interval_s"]
    return states[columns].assign(time_s=states["time_s"] + start, station=station)


@pytest.mark.parametrize("lanes", [1, 2])
def test_virtual_detectors_see_the_rings_traffic(lanes):
    keys = {"densities_veh_km": [12, 50], "vehicles": 120, "lanes": lanes, "replicates": 2, "window_s": 60}

    def simulated(**more):
        return fd.simulate_ring(planted_model(), fd.following.IDM(noise_m_s2=0.3), fd.RingSettings(**keys, **more))

    cells, loops = simulated(), simulated(detectors=12, detector_speed="harmonic")
    assert loops["runs"]["flow_veh_h"].tolist() == pytest.approx(cells["runs"]["flow_veh_h"].tolist())
    # Over the whole ring, a count differs from the distance driven by less than one passage for each vehicle.
    passages = loops["states"].groupby(["replicate", "ring_density_veh_km"])["flow_veh_h"].sum().to_numpy() / 60
    assert passages == pytest.approx(cells["runs"]["flow_veh_h"].to_numpy() / 12 * 12 * lanes, abs=3 * (120 / 6) ** 0.5)
    arithmetic = simulated(detectors=12)["states"]
    assert arithmetic["flow_veh_h"].equals(loops["states"]["flow_veh_h"])
    assert (arithmetic["speed_km_h"] >= loops["states"]["speed_km_h"] - 1e-9).all()
    assert (arithmetic["speed_km_h"] > loops["states"]["speed_km_h"] + 0.01).any()
    together = simulated(detectors=12, detector_lanes="together")["states"]
    assert "lane" not in together
    assert lanes * together["flow_veh_h"].sum() == pytest.approx(arithmetic["flow_veh_h"].sum())


@pytest.fixture
def small_rings(monkeypatch):
    for name, value in {"_RINGS": 8, "_VEHICLES_PER_LANE": 30, "_WARM_UP_S": 120.0, "_SHORTEST_S": 240.0}.items():
        monkeypatch.setattr(site, name, value)


def test_states_at_a_few_densities_give_the_curve_between_them():
    def triangle(density):
        return np.minimum(100, 20 * (120 / density - 1))

    density, between = np.repeat([5.0, 20, 35, 70], [200, 130, 170, 140]), np.arange(1.0, 70)
    states = pd.DataFrame({"density_veh_km": density, "speed_km_h": triangle(density)})
    found = speed_quantiles(states, np.array([0.05, 0.5, 0.95]), between)
    assert found == pytest.approx(np.tile(triangle(between)[:, None], 3), abs=1e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("small_rings")
def test_the_search_moves_from_a_wrong_start_to_the_planted_cloud(counted, metric):
    start = fd.Model(
        curve=fd.curves.IDM(), population=fd.Population(cars={"desired_speed_km_h": 100, "reaction_time_s": 1.1})
    )
    result, model, rings = fd.fit_simulation(counted, fd.FitSettings(simulation=True, generations=20, **QUICK), start)
    assert (rings.lanes, rings.window_s) == (2, 60)
    losses = result["fit_search"]
    assert losses["median_loss_km_h"].iloc[-1] < losses["best_loss_km_h"].iloc[0]
    traits = model.classes["cars"].traits
    assert 1.4 < traits["reaction_time_s"].mean < 2.0
    # The limits at which the fit itself warns.
    assert traits["desired_speed_km_h"].mean == pytest.approx(112, abs=5)
    assert metric(result, "held_out_share_inside").value > 90
    assert metric(result, "lane_share_error").value < 0.06


def test_a_search_goes_on_from_its_losses_alone(counted):
    def search():
        return SimulationFitting(counted, fd.FitSettings(simulation=True, **QUICK), None, None, 0, {}).search

    first, total = search(), {}
    for index in range(3 * 16):
        first.merge(total, index, {"loss": np.array(np.sum(np.square(first.task(index, total).args[0] - 0.3)))})
    resumed = Progress(search())
    resumed.go_on_from(total, 3 * 16)
    assert np.array_equal(resumed.computation.task(50, total).args[0], first.task(50, total).args[0])
    assert not np.array_equal(first.task(50, total).args[0], first.task(34, total).args[0])


@pytest.mark.slow
@pytest.mark.usefixtures("small_rings")
def test_the_command_starts_from_recorded_drivers_and_its_experiment_runs(command, study, counted):
    counted.to_csv("simulated.csv", index=False)
    fit = ("fit", "simulated.csv", "fit.simulation=true", "fit.generations=1", "population=ngsim", *QUICK_KEYS)
    status, printed = command(
        *fit, "fit.lane_rule=symmetric", "report.dpi=50", "execution.n_jobs=2", "hydra.run.dir=fit"
    )
    assert status == 0, printed
    assert "no effect" not in printed
    assert Path("fit/figures/fit_lanes.png").exists()
    run = study("--config-dir", "fit", "experiment=fitted", *SMALL_ROADS, "data.files=simulated.csv")
    config = run.manifest["config"]
    assert config["population"]["drivers"]["reaction_time_s"]["drift_time_s"] == 9.774
    assert (config["ring"]["lanes"], config["road"]["lanes"], config["ring"]["detectors"]) == (2, 2, 6)
    assert any(text.startswith("From the fit of these drivers: These drivers were calibrated") for text in run.warnings)
    assert set(run["states"]["lane"]) == {"1", "2"}


def test_a_lane_rule_is_refused_for_a_file_of_one_lane(command, counted):
    counted[counted["lane"] == 1].to_csv("simulated.csv", index=False)
    status, printed = command("fit", "simulated.csv", "fit.simulation=true", "fit.lane_rule=symmetric")
    assert status == 2
    assert "fit.lane_rule: has no effect" in printed
    assert "several lanes" in printed


def test_the_road_is_taken_from_the_file(counted):
    from_the_right = counted.assign(lane=counted["lane"].map({1: "L10", 2: "L9"}))
    wider = counted[counted["lane"] == 1].head(9).assign(station=3, lane=["L8", "L9", "L10"] * 3)
    states, told = on_one_road(pd.concat([from_the_right, wider], ignore_index=True))
    assert states["lane"].tolist() == counted["lane"].tolist()
    assert "leaves out 9 states" in told.warnings[0]
    assert "last lane is its fastest" in told.notes[0]

    def read(**said):
        settings = as_read(fd.FitSettings(simulation=True), pd.DataFrame(said.items(), columns=["item", "value"]))
        return settings.lanes, settings.detector_speed

    assert read(lanes="4 to 6 lanes (lane points)") == (5, "arithmetic")
    assert read(lanes="3 lanes (data.lanes)", averaged="over 900 s") == (3, "harmonic")
    with pytest.raises(fd.InputError, match=r"^fit\.lanes"):
        read(lanes="per lane", averaged="over lanes")
    with pytest.raises(fd.InputError, match=r"^data\.interval_s"):
        fd.fit_simulation(counted.drop(columns="interval_s"))
    with pytest.raises(fd.InputError, match="no effect unless simulation"):
        fd.FitSettings(generations=3)


@pytest.mark.slow
def test_each_group_gets_its_own_fit(study):
    rng, names = np.random.default_rng(0), ["../a b", "A?B", "few"]
    density, group = rng.uniform(1, 100, 2050), np.repeat(names, [1000, 1000, 50])
    speed = np.where(group == "A?B", 80, 110) * (1 - density / 120) * rng.normal(1, 0.04, 2050)
    pd.DataFrame({"density_veh_km": density, "speed_km_h": speed, "site": group}).to_csv("simulated.csv", index=False)
    keys = ["fit.population_curve=greenshields", "fit.classes=1", "fit.population_resamples=10", *QUICK_KEYS[:3]]
    run = study("simulated.csv", "data.group_by=site", *keys, verb="fit")
    speeds = run["group_fit_population"].query("parameter == 'shared.desired_speed_km_h.mean'").set_index("group")
    # The lowest drivers of the fitted beta distribution pull its mean down by less than one sd.
    assert speeds["value"].to_dict() == pytest.approx({"../a b": 110, "A?B": 80}, rel=0.04)
    assert {path.stem for path in (run.folder / "experiment").iterdir()} == {"fitted", "fitted_a_b", "fitted_a_b_"}
    assert any(text.startswith("No fit for the group few: 50 usable rows") for text in run.warnings)
    assert len(run["summary"].query("metric == 'held_out_loss'")) == 1
    own = study("--config-dir", run.folder, "experiment=fitted_a_b_", "samples=1e4", "refits.count=0")
    assert own.manifest["config"]["curve"]["free_speed_km_h"] == speeds.at["A?B", "value"]


def test_a_speed_that_rises_with_density_is_named():
    density = np.linspace(1, 60, 1000)
    assert not rising_speed(density, 110 - density)
    assert "from 88 to 100 km/h" in rising_speed(density, np.where(density < 8, 88, np.where(density < 20, 100, 50)))[0]


def test_drivers_of_an_equilibrium_fit_drive_and_keep_their_caveats(study):
    classes = {"aggressive": {"share": 0.5, "reaction_time_s": 6.0}, "conservative": {"reaction_time_s": 5.9}}
    model = fd.Model(curve=fd.curves.LCM(aggressiveness=-0.19, length_m=0.9), population=fd.Population(**classes))
    with pytest.raises(fd.InputError, match="leader_braking_m_s2"):
        fd.simulate_ring(model)
    (caveat,) = doubts(model)
    assert "only 0.9 m and the aggressive class keeps the longer time gap" in caveat
    Path("experiment").mkdir()
    Path(EXPERIMENT_FILE).write_text(
        experiment(model, [], "rows", 80, [caveat, "${a}: b"]).files[EXPERIMENT_FILE], "utf-8"
    )
    run = study("--config-dir", ".", "experiment=fitted", *SMALL_ROADS)
    assert {f"From the fit of these drivers: {text}" for text in (caveat, "$ {a}: b")} <= set(run.warnings)
    assert caveat in (run.folder / "report.html").read_text(encoding="utf-8")
