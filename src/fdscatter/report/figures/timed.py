"""What detectors show over time: their clouds, the loading loop, and the probability of breakdown."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fdscatter import columns as c
from fdscatter.boundaries import POOLED
from fdscatter.report import planes
from fdscatter.report.content import Content
from fdscatter.report.style import BLACK, BLUE, RED, SKY, Drawing, Style, colours, legend_below, wrapped
from fdscatter.report.words import source_name
from fdscatter.states import rows_by_label

_MOST_STATIONS = 24
_NUMBERED = 8
_METHODS = {
    "share": (BLACK, "chance of breakdown, counted"),
    "chance": (RED, "chance of breakdown, fitted"),
    "product_limit": (SKY, "capacity distribution, product-limit"),
    "weibull": (BLUE, "capacity distribution, Weibull"),
}


def figures(content: Content, style: Style) -> Iterator[Drawing]:
    views = {
        "loading_loop": (_loop, "The longest queue, in order of time. Times are those since the breakdown."),
        "breakdown_probability": (
            _probability,
            "The chance that a breakdown follows an interval with this flow, and Brilon's distribution of capacity.",
        ),
    }
    for name, (draw, caption) in views.items():
        panels = list(_of_summary_station(content, name))
        if panels:
            figure, axes = style.grid(len(panels), aspect=0.7 if len(panels) == 1 else 0.9)
            for ax, (title, rows) in zip(axes, panels, strict=True):
                draw(ax, rows, style)
                ax.set_title(wrapped(title))
            legend_below(figure)
            yield Drawing(name, figure, caption)


def _of_summary_station(content: Content, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    for source in content.sources(name):
        stations, table = content.table("stations", source), content.table(name, source)
        station = stations.loc[stations["in_summary"], c.STATION].iloc[0]
        if len(rows := table[table[c.STATION] == station]):
            yield f"{source_name(source)}, station {station}", rows


def stations(content: Content, style: Style) -> Iterator[Drawing]:
    for name, table in (("sections", content.table("detectors")), ("stations", content.table("states", "observed"))):
        if c.STATION not in table or table[c.STATION].nunique() < 2:
            continue
        if c.POSITION in table:
            table = table.sort_values(c.POSITION, kind="stable")
        detectors = list(rows_by_label(table[c.STATION]).items())
        shown = detectors[:_MOST_STATIONS]
        figure, axes = style.grid(len(shown), columns=4, sharex=True, sharey=True, aspect=0.95)
        palette = colours(table[c.SOURCE].unique())
        for ax, (station, rows) in zip(axes, shown, strict=True):
            for source, own in rows_by_label(table[c.SOURCE].iloc[rows]).items():
                some = table.iloc[planes.some_of(rows[own], 5000)]
                planes.dots(ax, some, "flow_density", style, palette[source], source)
            if name == "stations" and len(lines := content.table("site_lines")):
                pooled = lines[(lines[c.STATION] == str(station)) & (lines[c.LANE] == POOLED)]
                planes.boundary_lines(ax, pooled, "flow_density", style)
            ax.set_title(wrapped(str(station), 24))
        for ax in axes:
            ax.set(xlim=(0, None), ylim=(0, None))
        planes.follow(axes[0], table, "flow_density", style)
        figure.supylabel(style.label(c.FLOW), size=8)
        for ax in axes[-axes[0].get_gridspec().ncols :]:  # type: ignore[union-attr]
            ax.set_xlabel(style.label(c.DENSITY))
        legend_below(figure)
        part_of = f" ({len(shown)} of {len(detectors)})" if len(shown) < len(detectors) else ""
        yield Drawing(
            name, figure, f"The cloud at each detector{part_of}, in the direction of travel where that is known."
        )


def _loop(ax: Axes, loop: pd.DataFrame, style: Style) -> None:
    turn = int((loop["phase"] == "loading").sum())
    for (phase, colour), rows in zip(
        colours(["loading", "unloading"]).items(), (loop[:turn], loop[turn - 1 :]), strict=True
    ):
        planes.line(ax, rows, "flow_density", style, color=colour, lw=0.7, marker="o", markersize=2.2, label=phase)
    style.label_axes(ax, c.DENSITY, c.FLOW)
    # A few times are named, each in the margin around the loop and joined to its state by a line.
    points = np.column_stack([style.values(loop[c.DENSITY], c.DENSITY), loop[c.FLOW]])
    ax.set(xlim=(0, 1.2 * np.nanmax(points[:, 0])), ylim=(0, 1.25 * np.nanmax(points[:, 1])))
    shares, taken = points / [ax.get_xlim()[1], ax.get_ylim()[1]], list[np.ndarray]()
    centre = (np.nanmin(shares, axis=0) + np.nanmax(shares, axis=0)) / 2
    for index in np.unique([*np.linspace(0, len(loop) - 1, _NUMBERED).astype(int), max(turn - 1, 0)]):
        away = shares[index] - centre
        place = np.clip(shares[index] + 0.13 * away / (np.hypot(*away) or 1.0), 0.07, 0.95)
        if np.isfinite(place).all() and all(np.hypot(*(place - other)) > 0.11 for other in taken):
            taken.append(place)
            text, line = f"{loop['since_breakdown_s'].iloc[index] / 60:.0f} min", {"arrowstyle": "-", "lw": 0.5}
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "lw": 0}
            options: dict[str, Any] = {"ha": "center", "va": "center", "size": 7.5, "bbox": box}
            ax.annotate(
                text, points[index], place, textcoords=ax.transAxes, arrowprops=line | {"color": BLACK}, **options
            )


def _probability(ax: Axes, table: pd.DataFrame, style: Style) -> None:
    for method, rows in table.groupby(c.METHOD, sort=False):
        (colour, label), flow = _METHODS[method], rows[c.FLOW]
        if method == "share":
            rows = rows[flow >= table.loc[table[c.METHOD] != method, c.FLOW].min()]
            ax.vlines(rows[c.FLOW], rows[c.LOW], rows[c.HIGH], color=colour, lw=0.6)
            ax.plot(rows[c.FLOW], rows[c.PROBABILITY], "o", markersize=2.5, color=colour, label=label)
            continue
        step: Any = "post" if method == "product_limit" else None
        ax.fill_between(flow, rows[c.LOW], rows[c.HIGH], color=colour, alpha=0.15, linewidth=0, step=step)
        ax.plot(flow, rows[c.PROBABILITY], color=colour, drawstyle="steps-post" if step else "default", label=label)
    ax.set(xlabel=style.label(c.FLOW), ylabel="Probability", ylim=(0, None))
