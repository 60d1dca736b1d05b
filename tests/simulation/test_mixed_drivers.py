"""Classes with their own models, automated vehicles, drift, noise and the three-phase model."""

import math

import numpy as np
import pytest
from scipy import stats

import fdscatter as fd
from fdscatter import curves, following
from fdscatter.model.following.three_phase import safe_speed
from fdscatter.randomness import stream
from fdscatter.simulation.vehicles import rows
from fdscatter.simulation.vehicles.recording import Recording
from fdscatter.simulation.vehicles.settings import StepSettings
from fdscatter.simulation.vehicles.simulation import Simulation
from fdscatter.simulation.vehicles.state import Layout


def model(curve, **classes):
    return fd.Model(curve=curve, population=fd.Population(**classes))


def crowd(drivers, count, driving=None, step=0.1):
    return Simulation(drivers, driving or following.IDM(), StepSettings(time_step_s=step), count, stream(0, "test"))


def drive_apart(simulation, seconds, **recording):
    simulation.place(-5000.0 * np.arange(simulation.count + 1), 30.0)
    layout = Layout(5000.0 * simulation.count, is_ring=True)
    return simulation.run(layout, Recording(duration_s=seconds, window_s=1, **recording))


def test_each_class_has_its_own_curve_in_the_equilibrium():
    own = {"cars": curves.Greenshields(), "automated": curves.ACC(), "lorries": curves.S3(free_speed_km_h=80)}
    mixed = model(
        own["cars"],
        cars={},
        automated={"share": 0.3, "following": following.ACC()},
        lorries={"share": 0.2, "curve": own["lorries"]},
    )
    result = fd.measure_equilibrium(mixed, samples=4e5)
    for name, states in result["states"].groupby("driver_class"):
        assert states["speed_km_h"].to_numpy() == pytest.approx(own[name].speed(states["density_veh_km"]))
    density = result["first_order"]["density_veh_km"]
    flows = np.array([curve.flow(density) for curve in own.values()])
    assert result["first_order"]["flow_mean_veh_h"].to_numpy() == pytest.approx([0.5, 0.3, 0.2] @ flows)
    upper = result["boundaries"].query("line == 'U' and method == 'exact'")
    assert upper["flow_veh_h"].to_numpy() == pytest.approx(flows.max(axis=0))


@pytest.mark.parametrize("clustering", [0.0, 0.8])
def test_a_cacc_is_behind_a_connected_vehicle_as_often_on_a_ring_as_in_the_equilibrium(clustering):
    mixed = model(
        curves.IDM(), human={}, automated={"share": 0.3, "following": following.CACC(), "clustering": clustering}
    )
    groups = 0.3 * (1 - clustering)
    chance, count = clustering + (1 - clustering) * groups / (groups + 0.7), 40_000
    automated = crowd(mixed, count).fleet.class_index == 1
    error = 4 * np.sqrt(0.25 / (0.3 * count))
    assert automated.mean() == pytest.approx(0.3, abs=4 * np.sqrt(0.21 / count))
    assert np.roll(automated, 1)[automated].mean() == pytest.approx(chance, abs=error)
    drivers = mixed.draw(count, np.random.default_rng(0))
    speed = mixed.speed([[50.0]], drivers)[0][drivers.class_index == 1]
    assert np.unique(speed) == pytest.approx([3.6 * 13 / 1.1, 3.6 * 13 / 0.6])
    assert np.mean(speed > 60) == pytest.approx(chance, abs=error)


def test_a_mixed_ring_settles_where_each_vehicle_keeps_the_gap_of_its_own_model():
    calm = following.CACC(speed_gain_per_s=1.0)
    mixed = model(curves.GDR(), human={"reaction_time_s": 1.5}, automated={"share": 0.5, "following": calm})
    settings = fd.RingSettings(densities_veh_km=[40], replicates=1, warm_up_s=900, duration_s=20)
    speed = fd.simulate_ring(mixed, settings=settings, seed=1)["runs"].at[0, "speed_km_h"] / 3.6
    automated = mixed.draw(40, stream(1, "ring", 0, 40_000_000)).class_index == 1
    time_gaps = np.where(automated, np.where(np.roll(automated, 1), 0.6, 1.1), 1.5)
    assert speed == pytest.approx((1000 - np.where(automated, 7, 6).sum()) / time_gaps.sum(), rel=1e-4)


def test_the_cacc_does_not_depend_on_the_time_step():
    def paths(step):
        settings = fd.PlatoonSettings(speed_km_h=90, time_step_s=step, cases={"dip": {"speed_km_h": 70}}, vehicles=8)
        return fd.simulate_platoon(fd.Model(curve=curves.CACC()), settings=settings)["trajectories"]["speed_km_h"]

    assert np.abs(paths(0.1) - paths(0.01)).max() < 0.1 * 1.5 * 3.6  # what the leader changes in one long step


def test_a_models_keys_are_traits_even_if_it_takes_them_for_single_numbers():
    class Old(following.Following):
        steady_state = curves.GDR
        rate_per_s: float = 4.0

        @staticmethod
        def acceleration(spacing, speed, leader_speed, desired_speed, time_gap, length, own):
            root, _, _, _, _ = own
            return root * root * (min((spacing - length) / time_gap, desired_speed) - speed)

        def own_parameters(self, curve):
            return (math.sqrt(self.rate_per_s),)

    mixed = model(
        curves.GDR(),
        old={"rate_per_s": {"low": 1, "high": 3}},
        idm={"share": 0.5, "following": following.IDM(), "desired_speed_km_h": 60},
    )
    simulation = crowd(mixed, 2000, Old())
    rates = simulation.fleet.traits[rows.OWN, simulation.fleet.class_index == 0] ** 2
    assert stats.kstest(rates, stats.uniform(1, 2).cdf).pvalue > 1e-4
    settings = fd.RingSettings(densities_veh_km=[8], replicates=1, lanes=2, warm_up_s=0)
    result = fd.simulate_ring(mixed, Old(), settings)
    assert result["lane_changes"].at[0, "count"] > 0
    assert result["runs"].at[0, "smallest_gap_m"] > 0


def test_drift_keeps_the_distribution_and_has_its_share_its_time_and_its_correlation():
    drifting = {"distribution": "lognormal", "mean": 1.3, "sd": 0.4, "drift_time_s": 30, "drift_share": 0.6}
    traits = {"reaction_time_s": drifting, "braking_m_s2": {"distribution": "normal", "mean": 2, "sd": 0.1}}
    drivers, count = model(curves.IDM(), all=traits | {"correlation": {"reaction_time_s": {"braking_m_s2": 0.8}}}), 8000
    simulation, error = crowd(drivers, count, step=0.5), 4 / count**0.5
    before = np.log(simulation.fleet.traits[rows.TIME_GAP])
    drive_apart(simulation, 31)
    after, braking = np.log(simulation.fleet.traits[rows.TIME_GAP]), simulation.fleet.traits[rows.OWN + 2] ** -2
    assert np.corrcoef(before, after)[0, 1] == pytest.approx(0.4 + 0.6 / np.e, abs=error)
    assert np.exp(after).mean() == pytest.approx(1.3, abs=0.4 * error)
    assert after.std() == pytest.approx(np.log1p((0.4 / 1.3) ** 2) ** 0.5, rel=error)
    drawn = drivers.draw(count, np.random.default_rng(0)).traits
    for pair in ((after, braking), (np.log(drawn["reaction_time_s"]), drawn["braking_m_s2"])):
        assert np.corrcoef(*pair)[0, 1] == pytest.approx(0.8 * 0.4**0.5, abs=error)


@pytest.mark.parametrize("step", [0.1, 0.5])
def test_noise_has_its_sd_and_its_correlation_time(step):
    count = 8000
    simulation = crowd(model(curves.IDM()), count, following.IDM(noise_m_s2=0.2, noise_time_s=2), step)
    drive_apart(simulation, 20)
    before = simulation.fleet.noise.copy()
    drive_apart(simulation, 22)
    assert before.std() == pytest.approx(0.2, rel=4 / (2 * count) ** 0.5)
    assert np.corrcoef(before, simulation.fleet.noise)[0, 1] == pytest.approx(1 / np.e, abs=4 / count**0.5)
    assert simulation.fleet.speed[1:].std() > 0.2


@pytest.mark.parametrize(("gap", "leader"), [(0.0, 0.0), (3.3, 0.0), (40.0, 17.4), (5.0, 30.0)])
def test_the_three_phase_safe_speed_solves_its_equation(gap, leader):
    def way_to_stop(speed):
        return np.maximum(speed - 1.3 * np.arange(1, 99), 0).sum()

    speed = safe_speed(gap, leader, 1.2, 1.3)
    assert 1.2 * speed + way_to_stop(speed) == pytest.approx(gap + way_to_stop(leader))


@pytest.mark.parametrize(("time_gap", "steady"), [(0.9, False), (1.1, True), (2.9, True), (3.1, False)])
def test_the_three_phase_model_is_steady_at_any_gap_between_the_safe_and_the_synchronization_gap(time_gap, steady):
    simulation, spacing = (
        crowd(model(curves.KernerKlenov()), 20, following.KernerKlenov(jitter_probability=0)),
        7.5 + 15 * time_gap,
    )
    simulation.place(-spacing * np.arange(21), 15.0)
    simulation.run(Layout(20 * spacing, is_ring=True), Recording(duration_s=10, window_s=1))
    assert (simulation.fleet.speed == 15).all() == steady


def test_the_three_phase_model_empties_a_jam_as_published():
    # Standing vehicles start with the chance p₀(0) = 0.575 a second, so the front moves at −15.5 km/h.
    count = 800
    simulation = crowd(model(curves.KernerKlenov()), count, following.KernerKlenov(), step=0.5)
    simulation.place(-7.5 * np.arange(count + 1), 0.0)
    speeds = simulation.run(Layout(1e9), Recording(duration_s=1700, window_s=1, track_every=1)).records.tracks[..., 1]
    delays = np.diff((speeds > 0).argmax(axis=0))
    assert delays.mean() == pytest.approx(1 / 0.575, abs=4 * 0.425**0.5 / 0.575 / count**0.5)
    assert simulation.safety()["bound_acted"] == 0


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("population.lorries.acceleraton_m_s2=1", "Did you mean acceleration_m_s2"),
        ("population.lorries.acceleration_m_s2={distribution:normal,mean:1,sd:1}", "bound it"),
        ("population.lorries.following=ac", "Did you mean acc"),
        ("population.lorries.following.noise_m_s2=1", "name one first"),
        ("population.lorries.curve=s3", "S3 does not use this trait"),
        ("population.lorries.clustering=2", "from 0 to 1"),
        ("ring.lanes=0", "ring.lanes"),
    ],
)
def test_mistakes(command, override, message):
    status, printed = command("run", "sources=[ring]", "following=idm", "population=motorway", override)
    assert (status, message in printed) == (2, True), printed


def test_a_class_names_its_model_and_its_keys_on_the_command_line(study, command):
    own = ("population.lorries.following=acc", "population.lorries.following.speed_gain_per_s=0.9")
    run = study("sources=[stability]", "following=idm", "population=motorway", *own, "following.politeness=0")
    assert run.manifest["config"]["population"]["lorries"]["following"]["speed_gain_per_s"] == 0.9
    assert "no effect on one lane" in run.manifest["warnings"][0]
    assert command("rerun", run.folder, "hydra.run.dir=again")[0] == 0
    assert fd.load_run("again")["stability"].equals(run["stability"])


def test_a_peak_on_the_brink_of_breakdown_is_named_and_no_strange_curve_is_shown(study):
    rings = ("experiment=automation", "sources=[ring]", "ring.replicates=2", "ring.densities_veh_km=[8,14,20,26,32,40]")
    human, automated = (study(*rings, f"population.automated.share={share}") for share in (0, 1))
    brink = [["cannot count on the highest flow" in text for text in run.warnings] for run in (human, automated)]
    assert list(map(any, brink)) == [False, True]
    assert [any("test track" in text for text in run.warnings) for run in (human, automated)] == [True, False]
    assert set(automated["summary"]["source"]) == {"ring"}
