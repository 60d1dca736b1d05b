"""The profile of states that lie anywhere in density, as simulated and observed ones do."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdscatter.intervals import block_error, effective_dof, half_width
from fdscatter.measures.ordering import stable_order
from fdscatter.measures.profile import Array, Profile, moments, quantile_interval, supported
from fdscatter.measures.settings import MeasureSettings

_DEFAULT_WIDTH = 2.0
_MOST_JOINED = 5


def binned_profile(
    density: Array, speed: Array, blocks: NDArray[np.intp], weights: Array, settings: MeasureSettings
) -> Profile:
    """Bin states that are in order of density, move each speed to its bin's centre, and bootstrap the blocks."""
    width = settings.bin_width_veh_km or _grid_step(density) or _DEFAULT_WIDTH
    probabilities = settings.all_probabilities
    wanted = math.ceil(1 / min(settings.lower_probability, 1 - settings.upper_probability) - 1e-6)
    rows = []
    for inside, centre in _bins(density, width, max(wanted, settings.min_count)):
        level = _level(density, speed, inside, centre, width)
        rows.append({"density": centre, **_bin_statistics(level, blocks[inside], weights, np.array(probabilities))})
    fields = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    fields["statistics"][~supported(fields["count"], probabilities, settings.min_count)] = np.nan
    resamples = fields.pop("resamples").swapaxes(0, 1)
    # A resample that leaves a bin empty says nothing about that bin.
    keep_estimate = np.isnan(resamples) | np.isnan(fields["statistics"])
    return Profile(
        probabilities=probabilities,
        resamples=np.where(keep_estimate, fields["statistics"], resamples),
        dof=effective_dof(np.bincount(blocks)),
        resolution=np.zeros_like(fields["quantile_low"]),
        on_grid=len(rows) == len(np.unique(density)),
        **fields,
    )


def _grid_step(density: Array) -> float | None:
    """The step of the grid that all the sorted densities lie on, if there is one from ¼ to 2 veh/km."""
    steps = np.diff(density)
    step = round(float(steps[steps > 1e-9].min(initial=math.inf)), 9)
    on_grid = 0.25 <= step <= _DEFAULT_WIDTH and np.allclose(density / step, np.round(density / step), 0, 1e-6)
    return step if on_grid else None


def _bins(density: Array, width: float, wanted: int) -> Iterator[tuple[slice, float]]:
    """Bins centred on multiples of `width`. Up to five sparse neighbours are joined to reach `wanted` states."""
    number = np.floor(density / width + 0.5)
    start = 0
    while start < len(density):
        last = min(number[min(start + wanted, len(density)) - 1], number[start] + _MOST_JOINED - 1)
        end = int(np.searchsorted(number, last, side="right"))
        middle = (start + end - 1) // 2
        centre = round(number[middle] * width, 9)
        # The trend is never followed beyond the bin's own states.
        yield slice(start, end), centre if density[start] <= centre <= density[end - 1] else density[middle]
        start = end


def _level(density: Array, speed: Array, inside: slice, centre: float, width: float) -> Array:
    """The bin's speeds less the trend, a parabola through this bin and its neighbours."""
    first, last = density[inside][[0, -1]]
    if last - first < 1e-9:
        return speed[inside]
    near = slice(np.searchsorted(density, first - width), np.searchsorted(density, last + width, side="right"))
    middle, scale = density[near].mean(), density[near].std()
    x = (density[near] - middle) / scale
    # States in just two clusters cannot show a bend.
    skew = np.mean(x * x * x)
    bend = x * x - skew * x - 1  # which is orthogonal to x and to a constant
    curvature = bend @ speed[near] / (bend @ bend) if bend.std() > 0.3 else 0.0
    slope = x @ speed[near] / len(x) - curvature * skew
    own, at = (density[inside] - middle) / scale, (centre - middle) / scale
    along = (own - at) * (slope + curvature * (own + at))
    return np.maximum(speed[inside] - along, 0.0)


def _bin_statistics(speed: Array, blocks: NDArray[np.intp], weights: Array, probabilities: Array) -> dict[str, object]:
    order = stable_order(speed)
    speed, blocks, count = speed[order], blocks[order], len(speed)
    per_block = partial(np.bincount, minlength=weights.shape[1])
    inverse: Any = partial(np.interp, xp=(np.arange(count) + 0.5) / count, fp=speed)
    sizes, mean, quantiles = per_block(blocks), speed.mean(), inverse(probabilities)
    dof = effective_dof(sizes)
    off = speed - mean
    sums = np.stack([per_block(blocks, power) for power in (off, off * off, off * off * off)], axis=-1)

    # A far tail that happens to hold no cluster looks too sure, so one three times as heavy is asked as well.
    tails = np.minimum(probabilities, 1 - probabilities)
    inward = probabilities + np.where(tails < 0.05, 2 * tails * np.sign(0.5 - probabilities), 0.0)
    effective_count = np.minimum(*(_effective_count(blocks, sizes, each) for each in (probabilities, inward)))
    low, high = quantile_interval(inverse, probabilities, effective_count)

    resampled_moments = moments(weights @ sizes, weights @ sums, mean)
    return {
        "count": count,
        "statistics": np.concatenate([moments(np.array(count), sums.sum(axis=0), mean), quantiles]),
        "resamples": np.hstack([resampled_moments, resampled_quantiles(speed, blocks, weights, probabilities)]),
        "mean_error": block_error(sums[:, 0], sizes),
        "mean_dof": dof,
        "quantile_low": low,
        "quantile_high": high,
        "minimum": speed[0],
        "maximum": speed[-1],
    }


def _effective_count(blocks: NDArray[np.intp], sizes: NDArray[np.intp], probabilities: Array) -> Array:
    """The effective sample size at each quantile (Woodruff); `blocks` is in order of speed."""
    count, dof = len(blocks), effective_dof(sizes)
    ranks = np.round(probabilities * count).astype(int)
    below = np.stack([np.bincount(blocks[:n], minlength=len(sizes)) - sizes * n / count for n in ranks], axis=-1)
    binomial = probabilities * (1 - probabilities)
    variance = np.maximum(block_error(below, sizes) ** 2, binomial / count)
    # Where a few blocks make up that variance, it is itself unsure (Satterthwaite).
    squares = below[sizes > 0] ** 2
    variance_dof = 2 * squares.sum(axis=0) ** 2 / np.maximum(len(squares) * squares.var(axis=0), 1e-12)
    widening = half_width(1.0, np.minimum(dof, np.maximum(variance_dof, 1.0))) / half_width(1.0, math.inf)
    return binomial / (variance * widening**2)


def resampled_quantiles(speed: Array, blocks: NDArray[np.intp], weights: Array, probabilities: Array) -> Array:
    """Quantiles of the sorted speeds, by resample and probability.

    Each is looked for among runs of √n states first, and then among the states of its run.
    """
    count, width, size = len(speed), weights.shape[1], math.isqrt(len(speed)) + 1
    by_run = np.bincount((np.arange(count) // size + 1) * width + blocks, minlength=(size + 1) * width)
    before = np.cumsum(weights @ by_run.reshape(-1, width).T, axis=1)
    resample, wanted = np.arange(len(weights))[:, None], probabilities * before[:, -1:]
    run = np.sum(before[:, None, 1:] < wanted[..., None], axis=-1)
    rows = run[..., None] * size + np.arange(size)
    drawn = np.cumsum(weights.take(resample[..., None] * width + blocks.take(rows, mode="clip")), axis=-1)
    index = run * size + np.sum(drawn < (wanted - before[resample, run])[..., None], axis=-1)
    return np.where(wanted > 0, speed[index], np.nan)
