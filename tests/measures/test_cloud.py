import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import fdscatter as fd
from fdscatter.measures.binning import binned_profile, resampled_quantiles
from fdscatter.measures.ordering import stable_order
from fdscatter.measures.scatter import quantile_table, scatter_table
from fdscatter.states import bootstrap_weights, independent_blocks

CURVE = fd.curves.KernerKonhauser()


def states(density, speed, **more):
    return pd.DataFrame({"density_veh_km": density, "speed_km_h": speed, **more})


@pytest.mark.parametrize("arrange", [np.sort, np.array])
def test_states_on_one_curve_have_no_width(metric, arrange):
    density = arrange(np.random.default_rng(0).uniform(0, 150, 30_000))
    result = fd.measure(states(density, CURVE.speed(density)))
    # Left in, the slope would give up to 160 veh/h.
    assert result["scatter"]["width_veh_h"].max() < 1
    assert metric(result, "capacity").value == pytest.approx(3011.3, abs=0.5)
    assert metric(result, "free_region_end").value == pytest.approx(25.4, abs=0.15)


def test_f_ends_at_25_4_on_the_classical_curve(metric):
    result = fd.measure(fd.sample_equilibrium(fd.Model(curve=CURVE), samples=20_100))
    assert metric(result, "free_region_end").value == pytest.approx(25.4, abs=0.05)
    lines = result["boundaries"]
    assert lines[lines["line"] == "F"]["density_veh_km"].agg(["min", "max"]).tolist() == pytest.approx(
        [0, 25.4], abs=0.05
    )
    assert "J" not in set(lines["line"])
    assert "no J line" in metric(result, "jam_region_start").note


def coverage(seeds, correlation, count, **settings):
    """How often the bins' intervals of the mean and of three quantiles hold the truth."""
    hits = []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        noise = signal.lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], rng.normal(size=count + 200))[200:]
        density = rng.uniform(19, 25, count)
        order, rule = np.argsort(density), fd.MeasureSettings(**settings)
        cloud = states(density, 150 - 2 * density + 5 * noise)
        blocks = independent_blocks(cloud, rule.block_states)
        profile = binned_profile(*cloud.to_numpy()[order].T, blocks[order], bootstrap_weights(blocks, rng), rule)
        scatter, quantiles = scatter_table(profile, rule), quantile_table(profile)
        mean = 150 - 2 * scatter["density_veh_km"]
        truth = 150 - 2 * quantiles["density_veh_km"] + 5 * stats.norm.ppf(quantiles["probability"])
        inside = truth.between(quantiles["speed_low_km_h"], quantiles["speed_high_km_h"]).groupby(
            quantiles["probability"]
        )
        hits.append([mean.between(scatter["speed_mean_low_km_h"], scatter["speed_mean_high_km_h"]).mean()])
        hits[-1] += inside.mean()[[0.05, 0.5, 0.99]].tolist()
    return np.mean(hits, axis=0)


@pytest.mark.slow
def test_intervals_cover_on_serially_correlated_states():
    assert coverage(200, 0.9, 9000) == pytest.approx(0.95, abs=0.03)


def test_they_would_not_if_each_state_counted_as_independent():
    assert coverage(30, 0.9, 9000, block_states=1)[0] < 0.7


def test_too_few_states_give_a_reason_and_no_value(metric):
    result = fd.measure(states([10.0, 20, 30], [100.0, 90, 60]))
    assert result["quantiles"]["flow_veh_h"].isna().all()
    assert set(result["scatter"]["note"]) == {"too few states"}
    assert np.isnan(metric(result, "capacity").value)
    assert "too few" in metric(result, "capacity").note


def test_free_flow_alone_shows_no_capacity(metric):
    rng = np.random.default_rng(0)
    result = fd.measure(states(rng.uniform(2, 15, 3000), rng.normal(100, 3, 3000)))
    assert np.isnan(metric(result, "capacity").value)
    assert result["regions"]["region"].tolist() == ["free"]


def test_incomplete_states_are_left_out_aloud_and_bad_ones_refused():
    assert "1 states with a missing value" in fd.measure(states([10.0, 20], [100.0, np.nan])).warnings[0]
    with pytest.raises(fd.InputError, match="need two of the columns"):
        fd.measure(pd.DataFrame({"flow": [1.0], "speed_km_h": [1.0]}))
    with pytest.raises(fd.InputError, match="not negative"):
        fd.measure(states([10.0], [-1.0]))


def test_sources_are_measured_apart():
    both = pd.concat([states(np.full(100, 10.0), speed, source=name) for name, speed in (("a", 50.0), ("b", 80.0))])
    assert fd.measure(both)["scatter"].set_index("source")["flow_mean_veh_h"].to_dict() == {"a": 500, "b": 800}


def test_planted_beams_are_found(metric):
    rng = np.random.default_rng(0)
    free, jammed = rng.uniform(0, 20, 6000), rng.uniform(40, 140, 6000)
    speed = np.concatenate([rng.uniform(95, 105, 6000), rng.uniform(12, 18, 6000) * (150 - jammed) / jammed])
    result = fd.measure(states(np.concatenate([free, jammed]), speed).sample(frac=1, random_state=0))
    planted = {"free_beam_slow": 95.5, "free_beam_fast": 104.5, "beam_jam_density": 150}
    for name, value in (planted | {"congested_beam_slow": 12.3, "congested_beam_fast": 17.7}).items():
        # A 5 % quantile of 6,000 uniform values has a standard error of 0.3 % of their range. The jam density, and so
        # the congested beams, are extrapolated, with 0.2 % of their value.
        assert metric(result, name).value == pytest.approx(value, rel=4 * (0.0003 if "free" in name else 0.002))
    top = result["influence_regions"].set_index("corner").loc["top"]
    assert top["flow_veh_h"] == pytest.approx(150 * 17.7 * 104.5 / 122.2, rel=4 * 0.002)


def test_a_cloud_holds_98_per_cent_of_its_twin(tang):
    lines = fd.measure(fd.sample_equilibrium(tang(), samples=2_010_000))["boundaries"]
    twin = fd.sample_equilibrium(tang(), samples=201_000, seed=1).query("15 < density_veh_km < 95")
    inside = fd.share_inside(twin, lines)["summary"].iloc[0]
    assert inside.low < 98 < inside.high
    assert fd.share_inside(twin.assign(speed_km_h=200.0), lines)["summary"].at[0, "value"] == 0


def test_groups_differ_by_what_was_planted():
    rng = np.random.default_rng(0)
    density, wet = rng.uniform(2, 100, 20_000), rng.random(20_000) < 0.5
    speed = fd.curves.Drake().speed(density) * np.where(wet, 0.9, 1) * rng.normal(1, 0.05, 20_000)
    table = fd.measure_observed(states(density, speed, group=np.where(wet, "wet", "dry")))["comparisons"]
    row = table.set_index("metric").loc["capacity"]
    assert (row["group"], row["reference"]) == ("wet", "dry")
    assert row["low"] < -0.1 * fd.describe_curve(fd.curves.Drake()).capacity_veh_h < row["high"] < 0


def test_ga400s_quantiles(field_data):
    read = fd.read_detectors(field_data / "ga400/GA400.txt", fd.DataSettings(columns=["flow", "density", "speed"]))
    result = fd.measure(read["states"])
    table = result["quantiles"].set_index(["density_veh_km", "probability"])
    # The published values leave the slope within ±1 veh/km in.
    for density, flows in {20: (1489, 1795, 2058), 30: (1400, 1801, 2396), 40: (1298, 1708, 2185)}.items():
        count = result["scatter"].set_index("density_veh_km").at[density, "count"]
        error = 2.11 * (flows[2] - flows[0]) / 3.29 / count**0.5  # of a normal sample's 5 % quantile
        for probability, flow in zip((0.05, 0.5, 0.95), flows, strict=True):
            assert table.at[(density, probability), "flow_veh_h"] == pytest.approx(flow, abs=flow / density + 2 * error)


def test_a_peak_that_one_replicate_shows_has_no_interval(metric):
    rng = np.random.default_rng(0)
    density, replicate = np.repeat([10.0, 24, 60], 400), np.tile(np.arange(8), 150) * np.repeat([1, 0, 1], 400)
    row = metric(
        fd.measure(states(density, np.repeat([100, 100, 20], 400) + rng.normal(0, 2, 1200), replicate=replicate)),
        "capacity",
    )
    assert np.isnan(row.low)
    assert "too few blocks" in row.note


def test_flows_that_are_not_density_times_speed_are_warned_of():
    assert "by 30 %" in fd.measure(states([10.0, 20], [100.0, 50], flow_veh_h=700.0)).warnings[0]


def test_the_ends_of_f_and_j_lie_between_u_and_l():
    rng, density = np.random.default_rng(0), np.repeat([10.0, 20, 40, 90], 200)
    speed = fd.curves.GDR().speed(density) + np.repeat([0.1, 0.1, 2, 0.01], 200) * rng.normal(size=800)
    lines = dict(list(fd.measure(states(density, speed))["boundaries"].query("method == 'quantile'").groupby("line")))
    for end in (lines["F"].iloc[-1], lines["J"].iloc[0]):
        low, high = (np.interp(end["density_veh_km"], lines[n]["density_veh_km"], lines[n]["flow_veh_h"]) for n in "LU")
        assert low < end["flow_veh_h"] < high


@pytest.mark.parametrize("count", [1, 2, 37, 64])
def test_a_resamples_quantiles_are_those_of_its_states_written_out(count):
    rng, probabilities = np.random.default_rng(count), np.array([0.01, 0.3, 0.5, 0.99])
    speed, blocks = np.sort(rng.normal(size=count)), rng.integers(5, size=count)
    weights = rng.integers(1, 4, (20, 5))
    expected = [np.quantile(np.repeat(speed, each[blocks]), probabilities, method="inverted_cdf") for each in weights]
    assert np.array_equal(resampled_quantiles(speed, blocks, weights.astype(float), probabilities), expected)


@pytest.mark.parametrize("count", [1, 2, 1024, 5000])
def test_the_quick_order_is_numpys_stable_one(count):
    rng = np.random.default_rng(count)
    values = rng.choice([0.0, -0.0, -3.0, 1.0, 1 + 2e-16, 1 + 4e-15, np.inf, *rng.exponential(size=20)], count)
    assert np.array_equal(stable_order(values), np.argsort(values, kind="stable"))


def test_a_share_is_not_sure_just_because_no_state_lay_outside():
    density = np.linspace(5, 60, 60)
    lines = pd.concat(
        states(density, np.full(60, speed), line=name, method="quantile") for name, speed in {"L": 50, "U": 90}.items()
    )
    row = fd.share_inside(states(density, np.full(60, 70.0)), lines)["summary"].iloc[0]
    assert (row["value"], row["high"]) == (100, 100)
    assert row["low"] == pytest.approx(100 * 60 / (60 + 1.96**2), rel=1e-5)  # Wilson's
