"""Clouds and lines in the planes of the fundamental diagram."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from fdscatter import columns as c
from fdscatter.boundaries import leading_lines, with_gaps
from fdscatter.report.style import BLACK, GREY, Style, colours, shown

#: Name: the columns along x and y.
PLANES = {
    "flow_density": (c.DENSITY, c.FLOW),
    "speed_density": (c.DENSITY, c.SPEED),
    "speed_flow": (c.FLOW, c.SPEED),
}
HALO = [patheffects.withStroke(linewidth=2.2, foreground="white")]
_FAR_BEYOND, _MARGIN = 1.4, 1.2
#: Axes reach this far even if the data do not, so that a model's capacity is seen beside light traffic.
_LEAST_REACH = {c.DENSITY: 50.0, c.FLOW: 2000.0, c.SPEED: 100.0}
_SHORTEST_LINE = 0.5  # veh/km
#: Where along a line its letter stands, and to which side in points.
_LETTERS = {"F": (1.0, (-6, 5)), "U": (None, (6, 4)), "L": (None, (-2, -8)), "J": (0.3, (5, 6))}


def some_of(rows: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """They are shuffled, so that no class is drawn on top of the others."""
    return np.random.default_rng(0).choice(rows, min(len(rows), most), replace=False)


def dots(
    ax: Axes,
    states: pd.DataFrame,
    plane: str,
    style: Style,
    colour: str | None = None,
    label: str = "",
    most: int = 30_000,
) -> None:
    """A cloud in one colour, or else by driver class. The more states, the smaller and fainter the dots."""
    x, y = PLANES[plane]
    states = states.iloc[some_of(np.arange(len(states)), most)]
    if {c.DENSITY, c.SPEED} <= set(states):  # the flow that the lines stand for, even if a file gives another
        states = states.assign(**{c.FLOW: states[c.DENSITY] * states[c.SPEED]})
    states = states.dropna(subset=[x, y])
    if states.empty:
        return
    density = np.sqrt(len(states) / 500)
    look: dict[str, Any] = {"s": np.clip(10 / density, 1.6, 9), "alpha": np.clip(2.2 / density, 0.3, 0.85)}
    if colour is None and c.DRIVER_CLASS in states and states[c.DRIVER_CLASS].notna().any():
        present = sorted(states[c.DRIVER_CLASS].dropna().astype("str").unique())
        palette = {name: colour for name, colour in colours([*style.classes, *present]).items() if name in present}
        names = pd.Categorical(states[c.DRIVER_CLASS], categories=list(palette))
        look |= {"c": to_rgba_array([*palette.values(), GREY])[names.codes]}
    else:
        palette = {label: colour or GREY}
        look |= {"color": colour or GREY}
    ax.scatter(style.values(states[x], x), style.values(states[y], y), **look, linewidth=0, rasterized=True)
    for name, each in palette.items():
        if name:
            ax.scatter([], [], color=each, label=shown(name))


def follow(ax: Axes, states: pd.DataFrame, plane: str, style: Style) -> None:
    """End the axes soon after these states, where a model's tail would run far beyond them."""
    for column, axis in zip(PLANES[plane], "xy", strict=True):
        most = float(style.values(max(states[column].max(), _LEAST_REACH[column]), column)) if len(states) else np.inf
        if getattr(ax, f"get_{axis}lim")()[1] > _FAR_BEYOND * most:
            ax.set(**{f"{axis}lim": (0, _MARGIN * most)})


def line(ax: Axes, table: pd.DataFrame, plane: str, style: Style, **look: Any) -> None:
    x, y = PLANES[plane]
    table = with_gaps(table)
    ax.plot(style.values(table[x], x), style.values(table[y], y), **look)


def band(ax: Axes, table: pd.DataFrame, plane: str, style: Style, colour: str) -> None:
    """The interval of a line, in the planes over density."""
    x, y = PLANES[plane]
    if x == c.DENSITY:
        table = with_gaps(table)
        low, high = (c.FLOW_LOW, c.FLOW_HIGH) if y == c.FLOW else (c.SPEED_LOW, c.SPEED_HIGH)
        below, above = (style.values(table[name], y) for name in (low, high))
        ax.fill_between(style.values(table[x], x), below, above, color=colour, alpha=0.18, linewidth=0)


def classical_curve(ax: Axes, curve: pd.DataFrame, plane: str, style: Style) -> None:
    if not curve.empty:
        for branch, rows in curve.groupby("branch", sort=False):
            label = "classical curve" if branch == "loading" else "classical curve, unloading"
            line(ax, rows, plane, style, color=BLACK, lw=0.9, ls="-" if branch == "loading" else ":", label=label)


def boundary_lines(ax: Axes, boundaries: pd.DataFrame, plane: str, style: Style) -> None:
    """One source's F, U, L and J with their letters, and its exact edges dashed."""
    if boundaries.empty:
        return
    sampled = {name: rows for name, rows in leading_lines(boundaries).groupby(c.LINE) if rows[c.FLOW].notna().any()}
    exact = {name: rows for name, rows in boundaries[boundaries[c.METHOD] == "exact"].groupby(c.LINE) if name != "J"}
    # The letters of U and L stand where the two are far apart.
    edges = sampled if "U" in sampled and "L" in sampled else exact
    apart = edges["U"].set_index(c.DENSITY)[c.FLOW] - edges["L"].set_index(c.DENSITY)[c.FLOW] if edges else None
    for name, colour in colours("ULFJ").items():
        if name in exact:
            line(ax, exact[name], plane, style, color=colour, lw=0.7, ls=(0, (3, 1.5)), label=f"{name}, exact")
        if name not in sampled:
            continue
        rows, (along, offset) = sampled[name], _LETTERS[name]
        band(ax, rows, plane, style, colour)
        if c.SEGMENT in rows:  # a segment of one density would not show as a line
            spans = rows.groupby(c.SEGMENT, dropna=False)[c.DENSITY].transform(np.ptp)
            if len(alone := rows[spans < _SHORTEST_LINE]):
                line(ax, alone, plane, style, color=colour, ls="", marker="o", markersize=1.5)
        line(ax, rows, plane, style, color=colour, lw=1.1 if along is None else 1.7, label=name)
        if plane == "flow_density" and (along is not None or (apart is not None and apart.max() > 1)):
            density = apart.idxmax() if along is None and apart is not None else rows[c.DENSITY].quantile(along)
            nearest = rows.loc[(rows[c.DENSITY] - density).abs().where(rows[c.FLOW].notna()).idxmin()]
            point = style.values(nearest[c.DENSITY], c.DENSITY), nearest[c.FLOW]
            text: dict[str, Any] = {
                "color": colour,
                "weight": "bold",
                "ha": "center",
                "va": "center",
                "path_effects": HALO,
            }
            ax.annotate(name, point, offset, textcoords="offset points", **text)


def width_line(ax: Axes, scatter: pd.DataFrame, style: Style, colour: Any, label: str) -> None:
    scatter = with_gaps(scatter)
    density = style.values(scatter[c.DENSITY], c.DENSITY)
    ax.fill_between(density, scatter[c.WIDTH_LOW], scatter[c.WIDTH_HIGH], color=colour, alpha=0.2, linewidth=0)
    ax.plot(density, scatter[c.WIDTH].to_numpy(), color=colour, label=shown(label))
