"""Separate clouds are never pooled, and only unlike rows are taken as independent."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import signal

import fdscatter as fd
from fdscatter.states import cloud_columns, independent_blocks, labels_joined, rows_by_label

SHARE = "population.aggressive.share"


@pytest.fixture(scope="module")
def sweep():
    return fd.run("experiment=tang", "samples=20100", f"{SHARE}=0,1", "seed=0,1", "execution.n_jobs=1", sweep=True)


@pytest.mark.parametrize(
    ("names", "keys"),
    [
        (["seed", "curve.length_m", "source", "speed_km_h"], ["seed", "curve.length_m", "source"]),
        (["swept_curve", "source", "curve", "weighting"], ["swept_curve", "source"]),
        (["speed_km_h", SHARE], [SHARE]),
        (["time", "speed.avg", "conditions", "speed_km_h", 0], []),
        (["station", "source", "conditions"], ["source"]),
    ],
)
def test_which_columns_tell_clouds_apart(names, keys):
    assert cloud_columns(names) == keys


def test_each_job_is_measured_by_itself(sweep):
    together = fd.measure(sweep["states"])
    for name, table in fd.measure(fd.load_run(sweep.folder / "3")["states"]).tables.items():
        assert list(together[name])[:3] == [SHARE, "seed", "source"]
        own = together[name].query(f"`{SHARE}` == 1 and seed == 1").drop(columns=[SHARE, "seed"])
        pd.testing.assert_frame_equal(own.reset_index(drop=True), table)


def test_each_cloud_is_fitted_by_itself_or_several_are_refused():
    density = np.random.default_rng(0).uniform(1, 100, 400)
    states = pd.concat(
        pd.DataFrame({"source": name, "density_veh_km": density, "speed_km_h": free * (1 - density / 120)})
        for name, free in {"slow": 80, "fast": 120}.items()
    )
    fits = fd.fit_curves(states, fd.FitSettings(curves=["greenshields"]))["fits"]
    free = fits.query("parameter == 'free_speed_km_h' and weighting == 'none'").set_index("source")["value"]
    assert free.to_dict() == pytest.approx({"slow": 80, "fast": 120}, rel=1e-4)
    with pytest.raises(fd.InputError, match="holds 2 clouds, which differ in source"):
        fd.fit_population(states)
    with pytest.raises(fd.InputError, match="in the cloud fast, 10 usable rows"):
        fd.fit_curves(states.head(410), fd.FitSettings(curves=["greenshields"]))


def test_each_job_has_its_own_line(sweep):
    lines = fd.plot_width(sweep["scatter"], ax=Figure().subplots()).lines
    assert [len(line.get_xdata()) for line in lines] == [201] * 4
    assert len({line.get_color() for line in lines}) == 4
    with pytest.raises(fd.InputError, match="pass the rows of one"):
        fd.plot_diagram(sweep["states"], curve_table=sweep["curve"], ax=Figure().subplots())


def test_runs_of_rows_are_longer_where_traffic_stays_alike_for_longer():
    def runs(count, correlation):
        swings = signal.lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=count))
        return independent_blocks(pd.DataFrame({"density_veh_km": 50 + swings})).max() + 1

    assert (runs(2000, 0.0), runs(10_000, 0.9), runs(200, 0.9)) == (60, 60, 8)
    # A correlation of 0.9 ± 0.01 leaves 2,000 × 0.1/1.9 independent rows, and a run is worth three.
    assert runs(2000, 0.9) == pytest.approx(35, abs=3 * 3.7)


def test_rows_are_found_by_their_labels_as_pandas_finds_them():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"station": rng.choice([*map(str, range(200)), None], 900), "lane": rng.integers(3, size=900)})
    found, expected = rows_by_label(table["station"]), table.groupby("station").indices
    assert {name: list(rows) for name, rows in found.items()} == {name: list(rows) for name, rows in expected.items()}
    assert rows_by_label(pd.Series([None, None])) == rows_by_label(pd.Series([])) == {}
    alike = table.groupby(["station", "lane"], dropna=False, sort=False).ngroup()
    assert np.array_equal(pd.factorize(labels_joined(table))[0], pd.factorize(alike)[0])
