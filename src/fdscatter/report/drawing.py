"""All figures of a run, as files."""

import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg

from fdscatter import columns as c
from fdscatter.report.content import Content
from fdscatter.report.figures import (
    budget,
    calibration,
    cloud,
    compared,
    curve,
    drivers,
    groups,
    lanes,
    sensitivity,
    space_time,
    stability,
    sweep,
    timed,
)
from fdscatter.report.settings import ReportSettings
from fdscatter.report.style import Drawing, Style, styled

#: In the order of the page.
_FAMILIES = (
    *(family.figures for family in (cloud, budget, curve, space_time)),
    timed.stations,
    *(family.figures for family in (timed, lanes, stability, groups, calibration, drivers, sensitivity)),
)
#: Dates would make two drawings of the same tables differ.
_NO_DATE: dict[str, Any] = {"png": None, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


class Picture(NamedTuple):
    name: str
    caption: str
    #: Of `report.width_cm`.
    width_share: float
    #: By format; PNG is always among them.
    files: dict[str, bytes]


def drawing_work(content: Content, settings: ReportSettings) -> list[Callable[[], list[Picture]]]:
    """A function for each family of figures, in the order of the page."""
    style = Style(settings, _classes(content))
    return [partial(_pictures, partial(family, content, style), settings) for family in _families(content)]


def _pictures(drawings: Callable[[], Iterator[Drawing]], settings: ReportSettings) -> list[Picture]:
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        return [_rendered(drawing, settings) for drawing in drawings()]


def _classes(content: Content) -> list[str]:
    return sorted(map(str, content.table("states").get(c.DRIVER_CLASS, pd.Series()).dropna().unique()))


def _families(content: Content) -> list[Callable[[Content, Style], Iterator[Drawing]]]:
    if content.sweeps or content.compared:
        return [_compared]
    return [_of_sweep] if content.swept else list(_FAMILIES)


def _compared(content: Content, style: Style) -> Iterator[Drawing]:
    if content.sweeps:
        yield from compared.of_sweeps(content.sweeps, style)
    if not content.sweeps or len(content.sweeps) < len(content.subject):
        yield from cloud.overlay(content, style)


def _of_sweep(content: Content, style: Style) -> Iterator[Drawing]:
    yield from list(compared.of_spreads(content, style)) or sweep.figures(content, style)


def _rendered(drawing: Drawing, settings: ReportSettings) -> Picture:
    files: dict[str, bytes] = {}
    # Laid out once for all formats; `savefig` would draw the whole figure a second time to do it.
    if layout := drawing.figure.get_layout_engine():
        FigureCanvasAgg(drawing.figure)
        drawing.figure.set_dpi(settings.dpi)
        layout.execute(drawing.figure)
        drawing.figure.set_layout_engine(None)
    for kind in dict.fromkeys(("png", *settings.formats)):
        buffer = io.BytesIO()
        drawing.figure.savefig(buffer, format=kind, dpi=settings.dpi, metadata=_NO_DATE[kind])
        files[kind] = buffer.getvalue()
    return Picture(drawing.name, drawing.caption, drawing.figure.get_figwidth() * 2.54 / settings.width_cm, files)
