"""The summary table in words."""

from collections.abc import Iterator, Sequence
from itertools import chain

import pandas as pd

from fdscatter import columns as c
from fdscatter.report.content import SPREAD_FACTOR, SPREAD_TRAIT, Content, records
from fdscatter.report.numbers import estimate_text
from fdscatter.report.units import Units
from fdscatter.report.words import capitalised, cause_name, key_name, metric_name, source_name, trait_name

#: The metrics that a sweep compares. At a bottleneck the flows around breakdown come first: the highest mean flow lies
#: well above those at which the road breaks down.
COMPARED = (
    *(
        "pre_breakdown_flow",
        "queue_discharge_flow",
        "capacity_drop",
        "highest_ring_flow",
        "capacity",
        "critical_density",
    ),
    *("passenger_car_equivalent", "string_gain", "speed_sd_exponent", "scatter_area", "widest_scatter", "wave_speed"),
)
#: The metrics that the terminal shows, in this order.
HEADLINE = (
    *COMPARED,
    *("unstable_from_density", "unstable_to_density", "lane_change_rate"),
    "observed_share_inside",
    *(
        "held_out_loss",
        "held_out_coverage",
        *("held_out_loss_over_equilibrium", "held_out_share_inside", "free_speed_error", "lane_share_error"),
        "held_out_gap_loss",
        "held_out_gap_loss_of_baseline",
        "held_out_gap_coverage",
    ),
)
#: A sentence is told if the source has a value for every metric that it names.
_SENTENCES = (
    "flow goes from {pre_breakdown_flow} before a breakdown to {queue_discharge_flow} in the queue, "
    "a drop of {capacity_drop}; {pre_breakdown_flow_note}",
    "the highest flow of a whole ring is {highest_ring_flow}",
    "capacity, the highest mean flow, is {capacity}, at a density of {critical_density}",
    "the cloud is widest at {widest_scatter_density}, where {widest_scatter} lie between U and L",
    "waves in congested traffic travel at {wave_speed}, where negative means upstream",
    "drivers change lane at a rate of {lane_change_rate}",
    "from one vehicle to the next, a disturbance of speed is multiplied by {string_gain}",
    "flow is unstable from {unstable_from_density} to {unstable_to_density}",
    "the sd of speed grows with the place in the platoon to the power {speed_sd_exponent}, and below 1 is concave",
    "{observed_share_inside} of the observed states lie between the U and L lines",
    "on rows that the fit did not see, its error (the pinball loss) is {held_out_loss}",
    "its 90 % band holds {held_out_coverage} of those rows",
    "{held_out_share_inside} of the held-out states lie between the simulated U and L",
    "the simulation's error is {held_out_loss_over_equilibrium} above that of a fit in equilibrium",
    "on drivers that the fit did not see, its error in the gap (the pinball loss) is {held_out_gap_loss}",
    "one driver for all would have an error of {held_out_gap_loss_of_baseline}",
    "the population's 90 % band holds {held_out_gap_coverage} of those drivers' gaps",
)
_GOES = "falls by this much when one cause is switched off"
_MOST_TOLD = 8
_SMALLEST_SHARE = 0.01


def findings(content: Content, units: Units) -> dict[str, list[str]]:
    """Short statements, under the source or the run that they are about. Brackets hold 95 % intervals."""
    summary = content.table("summary")
    if summary.empty:
        return {}
    if content.sweeps:
        return {f"{name}: {key}": x for name, run in content.sweeps.items() for key, x in findings(run, units).items()}
    summary = summary.dropna(subset=c.VALUE)
    if not only_curves(content):
        summary = summary[summary[c.SOURCE].str.split(": ").str[-1] != "curve"]
    told: dict[str, list[str]] = {}
    for source, text in _across_jobs(content, summary, units) if content.swept else _by_source(summary, units):
        told.setdefault(source_name(source), []).append(text)
    for source, text in () if content.swept else _further(content, units):
        told.setdefault(source_name(source), []).append(text)
    return told or {"": ["The data carry none of the headline figures; the notes under All numbers say why."]}


def only_curves(content: Content) -> bool:
    """Whether curves are the subject. Otherwise the classical curve is only a backdrop."""
    return set(content.tables) <= {"curve", "summary", "differences", "paired_errors", "refits"}


def beyond_summary(content: Content, units: Units) -> list[str]:
    """The findings that the summary table does not hold."""
    return [f"{source_name(source)}: {text}" for source, text in _further(content, units)]


def _further(content: Content, units: Units) -> Iterator[tuple[str, str]]:
    yield from _budgets(content, units)
    others = {
        "observed": _differences(content, units),
        "sensitivity": _causes(content),
        "platoon": _cases(content),
        "discharge": _equivalents(content, units),
        "fitted": chain(_best_curves(content), _median_drivers(content, units)),
    }
    yield from ((source, text) for source, texts in others.items() for text in texts)


def _by_source(summary: pd.DataFrame, units: Units) -> Iterator[tuple[str, str]]:
    for source, rows in summary.groupby(c.SOURCE, sort=False):
        texts = {row[c.METRIC]: estimate_text(row, units) for row in records(rows)}
        texts |= {f"{row[c.METRIC]}_note": row[c.NOTE] for row in records(rows)}
        for text in _SENTENCES:
            if all(part.split("}")[0] in texts for part in text.split("{")[1:]):
                yield source, f"{capitalised(text.format(**texts))}."


def headline(summary: pd.DataFrame, metrics: Sequence[str] = HEADLINE) -> pd.DataFrame:
    """The rows of these metrics, in their order. The flows around breakdown lead only where they give a drop."""
    rows = summary[summary[c.METRIC].isin(metrics)]
    with_drop = rows.loc[(rows[c.METRIC] == "capacity_drop") & rows[c.VALUE].notna(), c.SOURCE]
    rows = rows[rows[c.SOURCE].isin(with_drop) | ~rows[c.METRIC].isin(COMPARED[:3])]
    return rows.sort_values(c.METRIC, key=lambda names: names.map(metrics.index), kind="stable")


def _across_jobs(content: Content, summary: pd.DataFrame, units: Units) -> Iterator[tuple[str, str]]:
    if set(content.swept) == {SPREAD_TRAIT, SPREAD_FACTOR}:
        yield from _spreads(summary, units)
        return
    summary = headline(summary.assign(job=content.job_labels(summary)), COMPARED)
    keys, differences = "; ".join(map(key_name, content.swept)), content.table("differences")
    for (source, metric), rows in list(summary.groupby([c.SOURCE, c.METRIC], sort=False))[:_MOST_TOLD]:
        first, last, values = rows.iloc[0], rows.iloc[-1], rows[c.VALUE]
        start, end = (estimate_text(row, units) for row in (first, last))
        if values.nunique() == 1:
            yield source, f"{metric_name(metric)} is {start} in each job that has it."
            continue
        text = (
            f"{metric_name(metric)} goes from {start}, where the {keys} is {first['job']}, to {end} at {last['job']}."
        )
        if len(differences):
            change = differences[(differences[c.SOURCE] == source) & (differences[c.METRIC] == metric)].iloc[-1]
            if pd.notna(change["difference"]):  # so the sweep's first job and its last both have a value
                text += f" That is a change of {estimate_text(change, units, 'difference')}."
        for word, row in (("lowest", rows.loc[values.idxmin()]), ("highest", rows.loc[values.idxmax()])):
            below, above = row[c.HIGH] < rows[c.LOW].iloc[[0, -1]], row[c.LOW] > rows[c.HIGH].iloc[[0, -1]]
            if (below if word == "lowest" else above).all():  # or else chance may have made it so
                text += f" It is {word} in between: {estimate_text(row, units)} at {row['job']}."
        yield source, text


def _spreads(summary: pd.DataFrame, units: Units) -> Iterator[tuple[str, str]]:
    widths = summary[summary[c.METRIC] == "widest_scatter"].sort_values(SPREAD_FACTOR, kind="stable")
    for (source, trait), rows in widths.groupby([c.SOURCE, SPREAD_TRAIT], sort=False):
        first, last = records(rows.iloc[[0, -1]])
        factors = f"from {first[SPREAD_FACTOR]:g} to {last[SPREAD_FACTOR]:g} times its own"
        ends = f"from {estimate_text(first, units)} to {estimate_text(last, units)}"
        yield source, f"As the spread of the {trait_name(trait)} goes {factors}, the widest U − L goes {ends}."


def _differences(content: Content, units: Units) -> Iterator[str]:
    table = content.table("comparisons")
    if not table.empty:
        for row in table[table[c.METRIC] == "capacity"].dropna(subset="difference").head(_MOST_TOLD).to_dict("records"):
            difference = estimate_text(row, units, "difference")
            yield f"Capacity in {row[c.GROUP]} less that in {row['reference']} is {difference}."


def _budgets(content: Content, units: Units) -> Iterator[tuple[str, str]]:
    for source in content.sources("scatter_budget"):
        table = content.table("scatter_budget", source).dropna(subset=c.SHARE)
        whole = table[table[c.DENSITY_RANGE] == c.ALL_DENSITIES].sort_values(c.SHARE, ascending=False)
        clear = whole[(whole[c.LOW] > 0) & (whole[c.SHARE] >= _SMALLEST_SHARE)]
        clear = clear if source == "observed" else clear[clear[c.CAUSE] != "rest"]
        clear = clear.sort_values(c.CAUSE, key=lambda causes: causes == "rest", kind="stable")
        percent = clear.assign(**{name: 100 * clear[name] for name in (c.SHARE, c.LOW, c.HIGH)}, **{c.UNIT: "%"})
        parts = [f"{cause_name(row[c.CAUSE])}, {estimate_text(row, units, c.SHARE)}" for row in records(percent)]
        start = "The variance of flow at a given density " + ("comes from" if source == "observed" else _GOES)
        if parts:
            yield source, f"{start}: {'; '.join(parts)}."


def _causes(content: Content) -> Iterator[str]:
    table = content.table("sensitivity")
    if not table.empty:
        for metric, rows in table[table["order"] == "total"].dropna(subset=c.VALUE).groupby(c.METRIC, sort=False):
            top, *others = rows.sort_values(c.VALUE, ascending=False).to_dict("records")
            index = f"{top[c.VALUE]:.2f} ({top[c.LOW]:.2f} to {top[c.HIGH]:.2f})"
            close = others and others[0][c.HIGH] > top[c.LOW]
            doubt = f" That of the {key_name(others[0]['key'])} overlaps it; raise sensitivity.points." if close else ""
            yield f"{metric_name(metric)} depends most on the {key_name(top['key'])}: total index {index}.{doubt}"


def _equivalents(content: Content, units: Units) -> Iterator[str]:
    for row in records(content.table("equivalents")):
        if row[c.METRIC] == "passenger_car_equivalent" and pd.notna(row[c.VALUE]):
            cars = estimate_text(row, units)
            yield f"In a discharging queue, one of the class “{row[c.DRIVER_CLASS]}” takes the time of {cars} cars."


def _median_drivers(content: Content, units: Units) -> Iterator[str]:
    told: dict[str, list[str]] = {}
    for row in records(content.table("fit_population")):
        if row["parameter"].endswith(".median"):
            name, trait, _ = row["parameter"].rsplit(".", 2)
            value = "not shown by the data" if row["flag"] else estimate_text(row, units)
            told.setdefault(name, []).append(f"{trait_name(trait)} {value}")
    yield from (f"The median driver of the class “{name}”: {'; '.join(each)}." for name, each in told.items())


def _best_curves(content: Content) -> Iterator[str]:
    table = content.table("fit_ranking")
    if not table.empty:
        for weighting, rows in table[table["flag"] == ""].groupby("weighting", sort=False):
            how = "by least squares" if weighting == "none" else "weighted by density"
            yield f"The best unflagged curves on held-out rows, {how}: {', '.join(rows.nsmallest(3, 'rank')['curve'])}."


def _cases(content: Content) -> Iterator[str]:
    for row in content.table("slowdowns").to_dict("records"):
        yield f"Case {row['case']}: the slowdown {row['outcome']} and {row['movement']}."
