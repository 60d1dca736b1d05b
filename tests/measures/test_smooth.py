import numpy as np
import pandas as pd
import pytest
from clouds import CLOUDS
from hypothesis import given
from hypothesis import strategies as st
from intervals import trial
from lines import held_out_loss, turning_points

import fdscatter as fd


def smooth(result, column="flow_veh_h"):
    lines = result["boundaries"].query("method == 'smooth'")
    return lines.pivot(index="density_veh_km", columns="line", values=column)


def test_the_test_clouds_edges_are_within_25_veh_h():
    assert np.mean([trial("smooth", 10_000, False, seed)["rms"].iloc[0] for seed in range(5)]) < 25


@pytest.mark.parametrize("name", list(CLOUDS))
@pytest.mark.slow
def test_the_headline_intervals_cover(name):
    """The benchmark has each figure and size by itself; this catches a gross fault."""
    found = pd.concat(trial(name, 4000, seed % 2 == 1, seed) for seed in range(30)).dropna(subset="low")
    shares = found["truth"].between(found["low"], found["high"]).groupby(found["metric"]).mean()
    assert len(shares) == 8
    assert shares.min() >= 0.95 - 3.5 * (0.95 * 0.05 / 30) ** 0.5


def test_a_rounded_corner_is_not_taken_for_a_sharp_one():
    found = pd.concat(trial("rounded", 10_000, False, seed) for seed in range(8)).query("metric == 'critical_density'")
    # The sharp corner lies 2.3 veh/km earlier. One estimate has an sd of 0.4.
    assert found["value"].mean() == pytest.approx(found["truth"].iloc[0], abs=3 * 0.4 / 8**0.5)


def test_the_edges_of_few_replicates_reach_further_out_and_jobs_share_that():
    result = fd.measure(CLOUDS["smooth"].states(6000, 0).assign(replicate=np.arange(6000) % 6))
    summary = result["summary"].set_index("metric")
    outward = summary["high"] + summary["low"] - 2 * summary["value"]
    assert outward["widest_scatter"] == pytest.approx(summary.at["widest_scatter", "value"] * (1 / 6 - 1 / 50))
    assert outward["lower_peak"] < 0 < outward["upper_peak"]
    squares = result["paired_errors"].groupby("metric")["error"].agg(lambda errors: errors @ errors)
    for name in ("capacity", "widest_scatter", "lower_peak", "upper_peak"):
        assert squares[name] ** 0.5 == pytest.approx((summary.at[name, "high"] - summary.at[name, "low"]) / 2)


def test_a_corner_at_capacity_survives(metric):
    cloud, corner = CLOUDS["cornered"], 150 * 18 / 123
    result = fd.measure(cloud.states(45_000, 0))
    # Within 1 veh/km of the corner lie 2,000 states with a spread of 11 %.
    true = cloud.mean_flow(np.array([corner]))[0]
    assert metric(result, "capacity").value == pytest.approx(true, rel=4 * 0.11 / 2000**0.5)
    upper = smooth(result)["U"].dropna()
    before, after = (np.diff(np.interp(corner + np.array(ends), upper.index, upper))[0] for ends in ([-2, -1], [1, 2]))
    assert before - after > 0.8 * (105 + 18)


@given(
    count=st.integers(1, 1500),
    span=st.sampled_from([0.0, 0.01, 3.0, 150.0, 2000.0]),
    noise=st.sampled_from([0.0, 0.1, 1.0]),
    digits=st.sampled_from([-1, 0, 6]),
    stopped=st.sampled_from([0.0, 0.5]),
)
def test_any_cloud_has_lines_that_do_not_cross(count, span, noise, digits, stopped):
    rng = np.random.default_rng(count)
    density = np.round(span * rng.beta(1, 3, count), digits)
    speed = 100 * np.exp(-density / 60 + noise * rng.normal(size=count)) * (rng.random(count) >= stopped)
    result = fd.measure(pd.DataFrame({"density_veh_km": density, "speed_km_h": np.round(speed, digits)}))
    lines = smooth(result).reindex(columns=["L", "U"]).dropna()
    assert (lines["L"] >= 0).all()
    assert (lines["U"] >= lines["L"]).all()
    summary = result["summary"].dropna(subset="low")
    assert summary["value"].between(summary["low"], summary["high"]).all()
    assert np.isfinite(summary["high"]).all()


def test_nothing_bridges_densities_without_states(metric):
    rng = np.random.default_rng(0)
    density = rng.permutation(np.concatenate([rng.uniform(5, 25, 10_000), rng.uniform(60, 80, 10_000)]))
    flow = np.minimum(100 * density, 1500) + rng.uniform(-100, 100, 20_000)
    result = fd.measure(pd.DataFrame({"density_veh_km": density, "flow_veh_h": flow}))
    lines = result["boundaries"].dropna(subset="flow_veh_h").query("line in ('U', 'L')")
    assert not lines["density_veh_km"].between(26.1, 58.9).any()
    assert (lines["segment"] == (lines["density_veh_km"] > 40)).all()
    # Bridged, it would be 196 veh/h over 75 veh/km. The smooth edges may be 5 veh/h off.
    assert metric(result, "scatter_area").value == pytest.approx(196 * 40, abs=2 * 5 * 40)
    assert "veh/km that have states" in metric(result, "scatter_area").note


def test_a_few_faulty_rows_are_no_congested_branch(metric):
    rng = np.random.default_rng(0)
    flow = np.append(rng.uniform(100, 1100, 3000), rng.uniform(50, 200, 40))
    speed = np.append(rng.normal(100, 4, 3000), np.full(40, 5.0))
    capacity = metric(fd.measure(pd.DataFrame({"flow_veh_h": flow, "speed_km_h": speed})), "capacity")
    assert np.isnan(capacity.value)
    assert capacity.note


def test_the_free_speed_is_not_that_of_the_few_lightest_states(metric):
    rng = np.random.default_rng(0)
    density = np.append(rng.uniform(4, 20, 4000), rng.uniform(0.5, 1, 12))
    speed = np.append(rng.normal(110, 5, 4000), np.full(12, 80.0))
    result = fd.measure(pd.DataFrame({"density_veh_km": density, "speed_km_h": speed}).sample(frac=1, random_state=0))
    # The median of 400 states, and twice the step between the medians of their halves.
    assert metric(result, "free_speed").value == pytest.approx(110, abs=4 * 1.25 * 5 * (1 / 400 + 4 / 200) ** 0.5)


def test_ga400s_edges_are_smooth_and_predict_as_well_as_the_bins(field_data):
    read = fd.read_detectors(field_data / "ga400/GA400.txt", fd.DataSettings(columns=["flow", "density", "speed"]))
    lines = smooth(fd.measure(read["states"]))
    assert max(turning_points(lines[name].dropna()) for name in "UL") <= 5
    loss = held_out_loss(read["states"])
    assert loss["smooth"] <= loss["quantile"]


def test_replicates_that_are_all_the_same_count_once():
    one = CLOUDS["smooth"].states(1000, 0).assign(replicate=0)
    result = fd.measure(pd.concat([one.assign(replicate=number) for number in range(4)]))
    pd.testing.assert_frame_equal(result["summary"], fd.measure(one)["summary"])
    assert "all replicates are the same" in result.warnings[0]


def test_minutes_of_single_vehicles_lie_between_their_own_lines(metric):
    rng = np.random.default_rng(0)
    count = np.maximum(rng.poisson(rng.exponential(6, 30_000)), 1)
    states = pd.DataFrame({"flow_veh_h": 60.0 * count, "speed_km_h": rng.normal(110, 12 / np.sqrt(count))})
    result = fd.measure(states)
    assert metric(fd.share_inside(states[count == 1], result["boundaries"]), "observed_share_inside").value > 95
    assert metric(result, "free_speed").low < 110 < metric(result, "free_speed").high
