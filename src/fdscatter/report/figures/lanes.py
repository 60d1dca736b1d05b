"""The lanes beside each other: their clouds, their use, their speeds in time, and the changes between them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from fdscatter import columns as c
from fdscatter.boundaries import POOLED
from fdscatter.report import planes
from fdscatter.report.content import Content
from fdscatter.report.figures.space_time import speed_fields
from fdscatter.report.style import BLACK, GREY, Drawing, Style, in_turn, legend_below, shown, wrapped
from fdscatter.report.words import source_name
from fdscatter.states import rows_by_label

_FLOW = "roadway_flow_veh_h"
FLOW_LABEL = "Flow of the roadway (veh/h)"
_MOST_PANELS = 12
#: A lane of so few cells gets no panel over position.
_RAMP_CELLS = 3
_MOST_DOTS = 8000


def figures(content: Content, style: Style) -> Iterator[Drawing]:
    for source in content.sources("lane_lines"):
        yield _clouds(content, source, content.table("lane_lines", source), style)
    for source in content.sources("site_lines"):
        if len(lines := content.table("site_lines", source).loc[lambda rows: rows[c.STATION] == POOLED]):
            yield _clouds(content, source, lines, style)
    for source in content.sources("lane_shares"):
        yield _use(content, source, style)
    for source in set(content.sources("speed_field")) & set(content.sources("roadway_states")):
        states = content.table("states", source)
        first = states[states[c.REPLICATE] == 0]
        lanes = [(lane, rows) for lane, rows in first.groupby(c.LANE) if rows[c.POSITION].nunique() > _RAMP_CELLS]
        if not lanes:
            continue
        figure = speed_fields(
            {f"{source_name(source)}, {lane_name(lane)}": (rows, None) for lane, rows in lanes}, style
        )
        for ax in figure.axes[: len(lanes)]:
            ax.set_ylim(0, max(each.get_ylim()[1] for each in figure.axes[: len(lanes)]))
        yield Drawing(
            f"time_space_by_lane_{source}", figure, "Speed in each lane of the first replicate. Lane 1 is on the left."
        )
    if sources := content.sources("lane_changes"):
        figure, axes = style.grid(len(sources), aspect=0.6)
        for ax, source in zip(axes, sources, strict=True):
            changes(ax, content.table("lane_changes", source), style, color=BLACK)
            ax.set_title(source_name(source))
        yield Drawing("lane_changes", figure, "Lane changes on the whole roadway, as the mean of the replicates.")


def lane_name(lane: Any) -> str:
    name = str(int(lane)) if isinstance(lane, float) else str(lane)
    return f"lane {name}" if name.isdecimal() else shown(name)


def changes(ax: Axes, table: pd.DataFrame, style: Style, **look: Any) -> None:
    on_ring = c.RING_DENSITY in table and table[c.RING_DENSITY].notna().any()
    over, kind = (c.RING_DENSITY, c.DENSITY) if on_ring else (c.POSITION, c.POSITION)
    rate = table.groupby(over)[c.CHANGE_RATE].mean() / style.units.factor("km")
    ax.plot(style.values(rate.index, kind), rate, marker="o", markersize=2, **look)
    ax.set(xlabel=style.label(kind), ylabel=f"Lane changes per {style.units.name('km').rstrip('s')} and hour")
    ax.update_datalim([(0, 0)])


def share_line(ax: Axes, rows: pd.DataFrame, colour: Any, label: str) -> None:
    ax.fill_between(rows[_FLOW], rows[c.LOW], rows[c.HIGH], color=colour, alpha=0.2, linewidth=0)
    ax.plot(rows[_FLOW], rows["share"], color=colour, marker="o", markersize=2.5, label=label)
    ax.set(xlabel=FLOW_LABEL, ylabel="Share of the flow", ylim=(0, 1))


def _clouds(content: Content, source: str, lines: pd.DataFrame, style: Style) -> Drawing:
    states = content.table("states", source)
    lanes = rows_by_label(states[c.LANE]).items()
    clouds = {lane_name(lane): states[c.STATE].iloc[planes.some_of(rows, _MOST_DOTS)] for lane, rows in lanes}
    clouds["roadway"] = content.table("roadway_states", source)
    parts = list(lines.groupby(c.LANE, sort=False))[:_MOST_PANELS]
    figure, axes = style.grid(len(parts), sharex=True, sharey=True, aspect=0.85)
    for ax, (lane, rows) in zip(axes, parts, strict=True):
        planes.dots(ax, clouds[lane_name(lane)], "flow_density", style, GREY, most=_MOST_DOTS)
        planes.boundary_lines(ax, rows, "flow_density", style)
        ax.set_title(wrapped(f"{source_name(source)}, {lane_name(lane)}"))
    for ax in axes:
        style.label_axes(ax, c.DENSITY, c.FLOW)
    planes.follow(axes[0], states, "flow_density", style)
    legend_below(figure)
    return Drawing(f"lanes_{source}", figure, "The cloud and the lines of each lane.")


def _use(content: Content, source: str, style: Style) -> Drawing:
    """Of the stations with the commonest number of lanes."""
    shares, curves = content.table("lane_shares", source), content.table("lane_curves", source)
    lanes = (shares.groupby("lanes")[c.COUNT].sum()).idxmax()
    shares, curves = (table[table["lanes"] == lanes] if len(table) else table for table in (shares, curves))
    figure, (left, right) = style.grid(2)
    palette = in_turn(shares[c.LANE].sort_values())
    for lane, rows in shares.groupby(c.LANE):
        share_line(left, rows, palette[lane], lane_name(lane))
        speed, low, high = (style.values(rows[name], c.SPEED) for name in (c.SPEED, c.SPEED_LOW, c.SPEED_HIGH))
        right.fill_between(rows[_FLOW], low, high, color=palette[lane], alpha=0.2, linewidth=0)
        right.plot(rows[_FLOW], speed, color=palette[lane], marker="o", markersize=2.5)
    if len(curves):
        if lanes == 2:
            left.plot(
                curves[_FLOW],
                curves["right_share_of_notes"],
                color=BLACK,
                ls=":",
                label="right lane by the notes' split",
            )
        right.plot(
            curves[_FLOW], style.values(curves[c.SPEED], c.SPEED), "s", color=GREY, markersize=3, label="roadway"
        )
        right.plot(
            curves[_FLOW], style.values(curves["speed_of_wu_km_h"], c.SPEED), "--", color=BLACK, label="Wu's curve"
        )
    right.set(xlabel=FLOW_LABEL, ylabel=style.label(c.SPEED))
    legend_below(figure)
    caption = f"How free traffic uses {lanes} lanes ({source}), beside the fitted curves of the literature."
    return Drawing(f"lane_shares_{source}", figure, caption)
