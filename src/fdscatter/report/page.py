"""The self-contained page of a run."""

import base64
import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain
from typing import Any

import jinja2
import pandas as pd

from fdscatter import columns as c
from fdscatter.report.content import Content, records, value_text
from fdscatter.report.findings import findings
from fdscatter.report.numbers import estimate_texts
from fdscatter.report.settings import ReportSettings
from fdscatter.report.units import Units
from fdscatter.report.words import capitalised, key_name
from fdscatter.units import unit_of

#: The tables that the page shows, with their headings.
_SHOWN = {
    "summary": "All numbers",
    "scatter_budget": "Where the scatter comes from",
    "sites": "Numbers by station and lane",
    "comparisons": "Differences between groups",
    "slowdowns": "Slowdowns",
    "growth": "Growth along the platoon",
    "equivalents": "Passenger-car equivalents",
    "lanes": "Numbers by lane",
    "sensitivity": "Sobol indices",
    "fit_population": "The fitted population",
    "group_fit_summary": "The fit of each group",
    "fit_waves": "Recorded and simulated waves",
    "fit_trade_offs": "What the data cannot tell apart",
    "fit_scores": "Scores on held-out rows",
    "fit_ranking": "The curves, best first",
    "reading": "What was read",
    "detector_health": "Detectors that did not pass the health checks",
    "dropped": "What was dropped",
}
_MOST_ROWS = 400


def _in_turn(works: Sequence[Callable[[], Any]]) -> list[Any]:
    return [work() for work in works]


def report_files(
    content: Content,
    settings: ReportSettings,
    share_out: Callable[[Sequence[Any]], list[Any]] = _in_turn,
) -> dict[str, bytes]:
    """The files of `figures/`, and then `report.html`. `share_out` calls each of the functions that draw."""
    files: dict[str, bytes] = {}
    pictures, units = [], Units(settings.units)
    if settings.formats:
        from fdscatter.report.drawing import drawing_work  # the plotting libraries take a second to import

        for picture in chain(*share_out(drawing_work(content, settings))):
            files |= {f"figures/{picture.name}.{kind}": file for kind, file in picture.files.items()}
            data, percent = base64.b64encode(picture.files["png"]).decode(), round(100 * picture.width_share)
            pictures.append({"name": picture.name, "caption": picture.caption, "data": data, "percent": percent})
    page = _template().render(
        content=content,
        findings=findings(content, units),
        pictures=pictures,
        has_lines="boundaries" in content.tables,
        tables=[_shown(name, content.table(name), units) for name in _SHOWN if len(content.table(name))],
    )
    return files | {"report.html": page.encode(errors="replace")}


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("fdscatter.report", ".")
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined).get_template(
        "page.html"
    )


def _shown(name: str, table: pd.DataFrame, units: Units) -> dict[str, Any]:
    rows = []
    for row in records(table.head(_MOST_ROWS)):
        if c.LOW in row:
            value = table.columns[table.columns.get_loc(c.LOW) - 1]  # an interval follows its estimate
            middle, low, high = (row[key] * units.factor(row.get(c.UNIT, "")) for key in (value, c.LOW, c.HIGH))
            row[value], row[c.LOW] = estimate_texts(middle, low, high)
            row = {"95 % interval" if key == c.LOW else key: cell for key, cell in row.items() if key != c.HIGH}
        if c.UNIT in row:
            row[c.UNIT] = units.name(row[c.UNIT])
        rows.append({key: _cell(cell) for key, cell in row.items()})
    rows = [{_heading(key): cell for key, cell in row.items()} for row in rows]
    return {"name": name, "heading": _SHOWN[name], "rows": rows, "more": len(table) - len(rows)}


def _heading(column: str) -> str:
    name, unit = unit_of(column)
    return capitalised(key_name(column) if "." in column else name.replace("_", " ") + f" ({unit})" * bool(unit))


def _cell(value: object) -> str:
    return (
        ""
        if isinstance(value, float) and math.isnan(value)
        else value_text(float(f"{value:.4g}") if isinstance(value, float) else value)
    )
