"""The summary figures of a cloud, with intervals from the resamples of its lines."""

import math
from dataclasses import replace

import numpy as np

from fdscatter.intervals import TAIL, resampled_half_width
from fdscatter.measures import landmarks
from fdscatter.measures.lines import METRICS, Lines
from fdscatter.measures.settings import MeasureSettings
from fdscatter.results import Estimate

#: Each peak's density, where that is a metric too.
PLACES = {"critical_density": "capacity", "widest_scatter_density": "widest_scatter"}
#: A spread from few independent states comes out too small. On simulated clouds, the area does so by about this many
#: times the square of its interval's relative half-width, which was at most the second number.
_AREA_SHORTFALL, _WIDEST_TRIED = 2.5, 0.2
#: With fewer blocks than this, the tails that they show are too short.
_BLOCKS_FOR_A_TAIL = 50
#: Smooth lines miss the detail of piles, however many states there are. On simulated rings and roads, that moves a
#: peak by up to this share of it.
_MISSED_IN_PILES = {"capacity": 0.01, "upper_peak": 0.02, "lower_peak": 0.02}
_AT_A_GAP = "the peak lies next to densities without states, among which flow may be higher"
_AT_A_CORNER = "the peak is a corner between two densities; a finer density step narrows the interval"


def estimates(
    lines: Lines, settings: MeasureSettings, dof: float, basis: str, *, smooth: bool, piled: bool = False
) -> dict[str, Estimate]:
    """`basis` names what the resamples come from. Lines that are not `smooth` are exact at evenly spaced densities.

    The states of a simulation are `piled` up at single densities.
    """
    first, *others = (lines.read_off(resample, settings) for resample in range(len(lines.mean)))
    peaked, found = lines.peaked(), {}
    for metric, value in first.items():
        unit, reason = METRICS[metric]
        if math.isnan(value):
            empty = np.isnan(lines.mean[0]).all()
            found[metric] = Estimate.missing(metric, unit, "too few states at each density" if empty else reason)
            continue
        resampled, line = np.array([each[metric] for each in others]), peaked.get(PLACES.get(metric, metric))
        # A peak is only as sure as the blocks that reach its density.
        top = None if line is None else int(np.nanargmax(line))
        half = float(resampled_half_width(resampled, dof if top is None else min(dof, lines.dof[top])))
        middle = float(np.nanmean(resampled)) if math.isfinite(half) else math.nan
        reach = math.hypot(half, value * _MISSED_IN_PILES.get(metric, 0.0) * (smooth and piled))
        ends = [value - reach, value + reach]
        if smooth and metric in PLACES and math.isfinite(half):
            # A smooth line's resamples could each be the true one. Their mean rounds a corner off, which moves its
            # peak. Those with a corner and those without can also lie in two heaps.
            ends = [middle - half, middle + half, value, *np.nanquantile(resampled, [TAIL, 1 - TAIL])]
        estimate = Estimate(metric, value, max(min(ends), 0.0), max(ends), unit)
        if smooth and metric == "scatter_area" and value > 0:
            estimate = replace(
                estimate, high=estimate.high + _AREA_SHORTFALL * min(half, _WIDEST_TRIED * value) ** 2 / value
            )
        if line is not None and top is not None:
            estimate = estimate if smooth else _between_points(estimate, lines, line, half)
            if smooth and metric in ("lower_peak", "upper_peak", "widest_scatter"):
                estimate = _further_out(estimate, lines.density[top] * lines.median[0, top], half, dof)
                reach = (estimate.high - estimate.low) / 2
            estimate = _beside_gaps(estimate, lines, top)
        if math.isnan(half):
            estimate = replace(estimate, low=math.nan, high=math.nan, note="no interval: too few blocks show it")
        found[metric] = estimate.with_errors(basis, _terms(resampled - middle, half, reach), reach)
    return found


def _terms(errors: np.ndarray, half: float, reach: float) -> np.ndarray:
    """What widens `half` to `reach` is one further term, as two jobs with one seed miss much the same."""
    if not reach > half:
        return errors
    errors = np.nan_to_num(errors)
    return np.append(errors * half / (np.linalg.norm(errors) or 1.0), math.sqrt(reach**2 - half**2))


def _between_points(estimate: Estimate, lines: Lines, line: np.ndarray, half: float) -> Estimate:
    """A peak lies between the densities of a grid."""
    if estimate.metric in PLACES:
        step = np.interp(estimate.value, lines.density, np.gradient(lines.density)) if len(line) > 1 else 0.0
        return replace(estimate, low=max(estimate.low - step / 2, 0.0), high=estimate.high + step / 2)
    surely, beyond = landmarks.between_points(line)
    value, note = estimate.value + surely, _AT_A_CORNER if beyond > max(half, landmarks.NO_SCATTER) else ""
    return replace(estimate, value=value, low=max(value - half, 0.0), high=value + half + beyond, note=note)


def _further_out(estimate: Estimate, median_flow: float, half: float, dof: float) -> Estimate:
    """Let the interval of an edge reach further out, where rare states may not have been seen."""
    tail = estimate.value if estimate.metric == "widest_scatter" else abs(estimate.value - median_flow)
    unseen = tail * max(1 / (dof + 1) - 1 / _BLOCKS_FOR_A_TAIL, 0.0)
    if estimate.metric != "lower_peak":
        return replace(estimate, high=estimate.high + unseen)
    # Slow outliers are common, so a sample that happens to lack them shows an L both too high and too sure.
    skew = half * min(half / max(tail, landmarks.NO_SCATTER), _WIDEST_TRIED)
    return replace(estimate, low=max(estimate.low - unseen - skew, 0.0))


def _beside_gaps(estimate: Estimate, lines: Lines, top: int) -> Estimate:
    """Let the interval of a peak at the end of a segment reach into the gap, in which speed is taken not to rise."""
    if estimate.metric in ("widest_scatter", "widest_scatter_density"):
        return estimate
    speed = {"upper_peak": lines.upper, "lower_peak": lines.lower}.get(estimate.metric, lines.mean)[0]
    for side in (top - 1, top + 1):
        if 0 <= side < len(speed) and lines.segment[side] != lines.segment[top]:
            near, far = sorted((top, side))
            reach = lines.density[side] if estimate.metric in PLACES else speed[near] * lines.density[far]
            low = min(estimate.low, reach) if estimate.metric in PLACES else estimate.low
            estimate = replace(estimate, low=low, high=float(np.fmax(estimate.high, reach)), note=_AT_A_GAP)
    return estimate
