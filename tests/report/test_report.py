import csv
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import seaborn as sns
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import fdscatter as fd
from fdscatter.report import planes
from fdscatter.report.content import Content
from fdscatter.report.findings import findings
from fdscatter.report.numbers import Units, estimate_texts
from fdscatter.report.style import Style, colours, styled
from fdscatter.report.words import key_name
from fdscatter.study.tables import csv_rows, encode_table, read_table

NAMES = ["<b>A&B $x^$", "=1+1"]
SMALL = ("report.dpi=50", "execution.n_jobs=1")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_in_the_page_the_figures_and_the_tables(command):
    rng = np.random.default_rng(0)
    density = rng.uniform(2, 90, 1200)
    table = {"station": np.repeat(NAMES, 600), "time_s": np.tile(300 * np.arange(600), 2), "density_veh_km": density}
    table["speed_km_h"] = fd.curves.Drake().speed(density) * rng.normal(1, 0.05, 1200)
    pd.DataFrame(table).to_csv("road.csv", index=False)
    status, printed = command(
        "observe", "road.csv", "data.group_by=station", "report.formats=svg", *SMALL, "hydra.run.dir=out"
    )
    assert status == 0, printed

    page = Page("out/report.html")
    assert not page.tags & {"b", "script", "link"}
    assert all(link.startswith("data:") for link in page.links)
    for name in NAMES:
        assert name in page.text
        assert name in printed
        for figure in ("stations", "groups"):
            assert name in Page(f"out/figures/{figure}.svg").text
    cells = {
        cell
        for path in Path("out/tables").glob("*.csv")
        for row in csv.reader(path.read_text().splitlines())
        for cell in row
    }
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)
    assert set(fd.load_run("out")["stations"]["station"]) == set(NAMES)


def test_a_table_comes_back_as_it_was_written(tmp_path):
    texts = ["=1+1", "'quoted", "-5", "007", "NA", "", "two\nlines", "2024-01-01", "@x, y"]
    table = pd.DataFrame({"text": texts, "number": np.random.default_rng(0).normal(size=9) / 3, "none": np.nan})
    table = table.assign(count=range(9), flag=True, whole=1.0)
    table["odd"] = [1e-300, 1e22, -0.0, np.inf, -np.inf, np.nan, 5e-324, 123456789012.0, -3.0]
    entry, file, _ = encode_table("t", table)
    (tmp_path / entry["file"]).write_bytes(file)
    pd.testing.assert_frame_equal(read_table(tmp_path, entry), table, check_exact=True)


def test_rows_are_written_as_pandas_writes_them():
    table = pd.DataFrame({"a": [1.0, np.nan, -2.5], "b": ['say "x", y', None, "z"], "c": [1, 2, 3], "d": True})
    assert csv_rows(table).decode() == table.to_csv(index=False, header=False, lineterminator="\n")


def test_the_style_is_seaborns():
    with styled():
        ours = dict(mpl.rcParams)
    with mpl.rc_context(sns.axes_style("ticks")):
        differing = {key for key in sns.axes_style("ticks") if mpl.rcParams[key] != ours[key]}
    unused = {"grid.color", "image.cmap"}
    assert differing - unused == {"axes.spines.top", "axes.spines.right", "font.sans-serif"}


def test_a_report_is_redrawn_from_the_tables_alone(command):
    assert command("run", "experiment=tang", "samples=1e5", "report.formats=[]", *SMALL, "hydra.run.dir=first")[0] == 0
    assert not Path("first/figures").exists()
    shutil.move("first", "moved")
    before = {path: path.read_bytes() for path in [Path("moved/manifest.json"), *Path("moved/tables").iterdir()]}
    assert command("report", "moved", "report.formats=[pdf,svg]", "report.units=us", "report.width_cm=12")[0] == 0
    assert before == {path: path.read_bytes() for path in before}
    drawing = Path("moved/figures/speed_density.svg").read_text()
    assert "Speed (mph)" in drawing
    assert float(re.search(r'width="([\d.]+)pt"', drawing)[1]) == pytest.approx(12 / 2.54 * 72, abs=0.1)
    assert max(path.stat().st_size for path in Path("moved/figures").iterdir()) < 300_000
    text = Page("moved/report.html").text
    assert "66.08" in text  # the free speed of 106.35 km/h
    assert "fdscatter rerun moved" in text
    for wrong in ("report.formats=gif", "report.size=3", "seed=1"):
        assert command("report", "moved", wrong)[0] == 2


def test_a_sweep_over_two_keys_and_a_comparison(command):
    sweep = ("-m", "population.aggressive.share=0,1", "conditions=ideal,dark", "samples=3e4", "report.formats=[]")
    assert command("run", "experiment=tang", *sweep, *SMALL, "hydra.run.dir=sweep")[0] == 0
    assert command("report", "sweep", "report.formats=png")[0] == 0
    assert {"heat_maps", "metrics", "flow_density_equilibrium"} <= {
        path.stem for path in Path("sweep/figures").iterdir()
    }
    assert "Capacity goes from" in Page("sweep/report.html").text
    assert command("report", "sweep/0", "sweep/3", "report.formats=svg", "hydra.run.dir=both")[0] == 0
    legend = Page("both/figures/flow_density.svg").text
    assert "0: equilibrium" in legend
    assert "3: equilibrium" in legend


def test_plots_take_axes_and_leave_the_users_style_alone(tang):
    states, style, ax = fd.sample_equilibrium(tang(), samples=20_100), dict(mpl.rcParams), Figure().subplots()
    result = fd.measure(states)
    assert fd.plot_diagram(states, result["boundaries"], units="us", ax=ax) is ax
    assert ax.get_xlabel() == "Density (veh/mile/lane)"
    assert ax.collections[0].get_offsets()[:, 0].max() == pytest.approx(200 * 1.609344)
    assert {text.get_text() for text in ax.texts} == set("FULJ")
    line = fd.plot_width(result["scatter"], ax=Figure().subplots()).lines[0]
    assert line.get_ydata() == pytest.approx(result["scatter"]["width_veh_h"].to_numpy())
    assert dict(mpl.rcParams) == style
    with pytest.raises(fd.InputError, match="Did you mean flow_density"):
        fd.plot_diagram(states, plane="flow-density")


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((15.83, 14.94, 16.73), ("16", "15 to 17")),
        ((1696.62, 1696.57, 1696.67), ("1,696.62", "1,696.57 to 1,696.67")),
        ((2134, 1941, 2327), ("2,100", "1,900 to 2,300")),
        ((7.517, 2.474, 12.56), ("8", "2 to 13")),
        ((6.2, 0.3, 12.1), ("6.2", "0.3 to 12.1")),
        ((-16.33, -16.72, -15.91), ("-16.3", "-16.7 to -15.9")),
        ((2.01, 1.955, 2.13), ("2.01", "1.96 to 2.13")),
        ((94.6, 83.4, 100.0), ("95", "83 to 100")),
        ((2.5, 2.5, 2.5), ("2.5", "exact")),
        ((0.96351, np.nan, np.nan), ("0.964", "none")),
    ],
)
def test_a_number_has_the_digits_that_its_interval_supports(numbers, texts):
    assert estimate_texts(*numbers) == texts


def test_a_name_keeps_its_colour_and_no_two_share_one():
    assert colours(["aggressive"])["aggressive"] == colours(["trucks", "aggressive"])["aggressive"]
    assert len(set(colours(["aggressive", "conservative", *"abcdefg"]).values())) == 9


def test_a_report_opens_with_what_was_studied_and_defines_its_lines(command):
    keys = ["experiment=lorries", "population.lorries.share=0.2", "sources=[ring]", "ring.densities_veh_km=[10,30]"]
    status, printed = command("run", *keys, "ring.replicates=2", "report.formats=[]", *SMALL, "hydra.run.dir=out")
    assert status == 0, printed
    assert "missing" not in printed
    text = " ".join(Page("out/report.html").text.split())
    parts = ["What was studied", "Ring roads of 2 lanes", "intelligent driver model", "“lorries”, 20 % of the drivers"]
    parts += ["length 10 to 18 m", "Findings", "U is the cloud's upper edge", "All numbers"]
    assert [text.index(part) for part in parts] == sorted(text.index(part) for part in parts)
    assert fd.load_run("out")["summary"].query("metric == 'smallest_gap'")[["low", "high"]].isna().all(axis=None)


def test_several_sweeps_give_one_table_and_their_figures_though_they_had_none(command):
    sweeps = {"shares": "population.aggressive.share=0,1", "weather": "conditions=ideal,dark,lit"}
    for name, keys in sweeps.items():
        words = ("experiment=tang", "-m", keys, "samples=3e4", "report.formats=[]", *SMALL, f"hydra.run.dir={name}")
        assert command("run", *words)[0] == 0
    assert command("report", *sweeps, "hydra.run.dir=both")[0] == 0
    assert {path.name for path in Path("both/figures").iterdir()} == {"metrics.png", "lines.png"}
    table = pd.read_csv("both/tables/summary.csv").query("source == 'equilibrium' and metric == 'capacity'")
    assert list(table)[:4] == ["run", "population.aggressive.share", "conditions", "source"]
    assert table["run"].tolist() == ["shares"] * 2 + ["weather"] * 3
    assert table["value"].iloc[3] == pytest.approx(0.95 * table["value"].iloc[2], rel=1e-4)
    assert "No figure was drawn" in command("report", "shares", "report.formats=[]")[1]


@pytest.mark.parametrize(
    "keys",
    [
        {"low": -1, "high": 0},
        {"distribution": "normal", "mean": 3, "sd": 1, "low": 1, "high": 5},
        {"distribution": "triangular", "low": 1, "mode": 2, "high": 6},
        {"values": [1, 2, 6]},
        {"distribution": "logistic", "parameters": {"loc": 2}},
    ],
)
@pytest.mark.parametrize("factor", [0, 0.5, 2])
def test_a_spread_is_stretched_about_its_mean(keys, factor):
    grid, before = (np.arange(6000) + 0.5) / 6000, fd.Distribution(**keys)
    one, other = before.quantile(grid), before.stretched(factor).quantile(grid)
    assert [other.mean(), other.std()] == pytest.approx([one.mean(), factor * one.std()], rel=2e-3, abs=1e-9)


def test_the_spread_study_widens_one_trait_at_a_time(command):
    sweep = ("experiment=spread", "-m", "spread.factor=0.5,1", "samples=3e4", "report.formats=[]")
    assert command("run", *sweep, *SMALL, "hydra.run.dir=out")[0] == 0
    summary = fd.load_run("out")["summary"].query("metric == 'scatter_area'")
    areas = summary.pivot(index="spread.factor", columns="spread.trait", values="value")
    assert (areas.diff().iloc[1:] > 0).all(axis=None)
    assert areas.loc[1].tolist() == pytest.approx([areas.loc[1].mean()] * 3, rel=1e-9)
    assert command("report", "out", "report.formats=svg")[0] == 0
    assert "Perception error λ" in Page("out/figures/spread.svg").text
    assert "spread.trait: no class has a random length_m" in command("run", "spread.trait=length_m")[1]


def test_axes_follow_the_data_and_a_lone_class_keeps_its_colour():
    style, ax = Style(classes=["lorries", "vans", "cars"]), Figure().subplots()
    states = pd.DataFrame({"density_veh_km": [10.0, 70.0], "speed_km_h": [100.0, 20.0], "driver_class": "vans"})
    planes.dots(ax, states, "speed_density", style)
    assert to_hex(ax.collections[0].get_facecolor()[0]) == colours(style.classes)["vans"].lower()
    ax.plot([0, 370], [100, 0])
    planes.follow(ax, states, "speed_density", style)
    assert ax.get_xlim() == (0, 84)


def test_keys_become_words():
    assert key_name("population.automated.share") == "share of automated"
    assert key_name("population.lorries.length_m.mean") == "mean length of lorries (m)"
    assert key_name("curve.reaction_time_s") == "time gap τ (s)"


def test_a_sweeps_finding_goes_from_the_first_job_to_the_last_and_names_a_peak_between(study):
    run = study("experiment=tang", "samples=4e4", "-m", "population.aggressive.share=0,0.5,1")
    told = re.findall(r"<li>(.*?)</li>", (run.folder / "report.html").read_text(encoding="utf-8"))
    capacity, area = (next(text for text in told if text.startswith(x)) for x in ("Capacity", "Scatter area"))
    assert re.fullmatch(r"Capacity goes from .* aggressive is 0, to .* at 1\. That is a change of [^.]*\.", capacity)
    assert re.search(r"at 1\. That is a change of .* It is highest in between: .* at 0\.5\.$", area)


@pytest.mark.parametrize(("middle", "told"), [(1985, False), (1970, True), (2110, False), (2130, True)])
def test_a_dip_or_a_peak_within_the_intervals_is_no_finding(middle, told):
    values = np.array([2000, middle, 2100])
    cells = {"seed": [0, 1, 2], "source": "ring", "metric": "capacity", "value": values, "unit": "veh/h", "note": ""}
    summary = pd.DataFrame(cells).assign(low=values - 10, high=values + 10)
    ((text,),) = findings(Content(title="", tables={"summary": summary}, swept=("seed",)), Units("metric")).values()
    assert ("in between" in text) == told
