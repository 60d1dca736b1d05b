"""Smooth lines through a cloud: its mean, its median and its two edges.

On a logarithmic scale of speed, a quantile is centre(k) + spread(k)·z(k). All states inform the centre and the spread.
What is left for the few states in a tail is z, which hardly changes with density unless the cloud changes its shape.
Each curve is an array by resample and density, whose first row is the estimate.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy
from numpy.typing import NDArray

from fdscatter.intervals import effective_dof, half_width
from fdscatter.measures.binning import resampled_quantiles
from fdscatter.measures.cells import Cells, nearby, runs
from fdscatter.measures.corners import breaks_at, corner_places
from fdscatter.measures.free_speed import free_speed
from fdscatter.measures.lines import Lines
from fdscatter.measures.profile import MEAN, QUANTILES, Array, supported
from fdscatter.measures.reach import within_reach
from fdscatter.measures.regression import Breaks, Points, Regression
from fdscatter.measures.settings import MeasureSettings
from fdscatter.measures.support import Support
from fdscatter.states import Blocks

#: Added before taking logarithms, so that a standstill and an empty road are ordinary values.
_SPEED_OFFSET_KM_H, _DENSITY_OFFSET_VEH_KM = 5.0, 5.0
#: No mean is taken to be surer than this share of itself, which keeps the equations well conditioned.
_FINEST = 5e-5
#: A narrow bin has so many states beyond its quantile; where states are sparse it is closed early, at a third of that.
_BEYOND, _FEWEST_IN_BIN, _SPARSE_CELLS = 2, 40, 5
#: A wide bin has so many independent states beyond its quantile.
_INDEPENDENT_BEYOND = 10
#: Bins follow their own states, and so always have somewhat less pinball loss on them; this share is beyond that.
_CLEARLY_BETTER, _FEWEST_BINS = 0.8, 5
#: Lines are computed at these steps of density, in veh/km, and at about so many points at most.
_GRID_STEP, _MOST_POINTS = 0.25, 1000
_MOST_PER_VEH_KM = 4000
#: The blocks that have states within so many veh/km give a density its degrees of freedom.
_NEAR_VEH_KM = 2.0


def smooth_lines(
    density: Array,
    speed: Array,
    blocks: Blocks,
    weights: Array,
    support: Support,
    binned: Lines,
    settings: MeasureSettings,
    rng: np.random.Generator,
) -> Lines:
    """The lines through states that are in order of density. `binned` are their lines by bins."""
    used = _thinned(density)
    smoother = _Smoother(density[used], speed[used], support.segment(density[used]), blocks[used], weights, rng)
    step = _GRID_STEP * math.ceil((support.ends[-1] - support.starts[0]) / _GRID_STEP / _MOST_POINTS + 1e-9)
    even = step * np.arange(support.starts[0] // step, support.ends[-1] / step)
    grid = np.unique(np.concatenate([even, smoother.corner_places, support.starts, support.ends]))
    grid = grid[support.covers(grid)]
    mean, *quantiles = smoother.lines(grid, settings.line_probabilities, binned)
    enough = supported(support.count(grid), settings.line_probabilities, settings.min_count)
    lower, median, upper = np.where(enough[:, QUANTILES].T[:, None], quantiles, np.nan)
    return Lines(
        density=grid,
        segment=support.segment(grid),
        mean=np.where(enough[:, MEAN], mean, np.nan),
        lower=lower,
        median=median,
        upper=upper,
        free_speed=free_speed(density, speed, blocks, weights),
        dof=np.minimum(smoother.dof, smoother.dof_at(grid)),
    )


def _thinned(density: Array) -> NDArray[np.intp]:
    """Every n-th state where they are so many that more would only take time."""
    ends = np.searchsorted(density, np.arange(1, min(density[-1], _MOST_POINTS)))
    spans = itertools.pairwise([0, *ends, len(density)])
    return np.concatenate([np.arange(start, end, max((end - start) // _MOST_PER_VEH_KM, 1)) for start, end in spans])


class _Smoother:
    """States in order of density, with the number of each one's segment. `weights` are the blocks' resamples."""

    def __init__(
        self,
        density: Array,
        speed: Array,
        segment: NDArray[np.intp],
        blocks: Blocks,
        weights: Array,
        rng: np.random.Generator,
    ) -> None:
        self._cells = cells = Cells(_x(density), segment, blocks, weights)
        self._states, self._speed = (density, speed), speed + _SPEED_OFFSET_KM_H
        self._level = np.log(self._speed)
        # Intervals are widened for few blocks, but not all of their width comes from the blocks.
        self.dof = effective_dof(np.bincount(blocks))
        widening = half_width(1.0, max(self.dof, 1.0)) / half_width(1.0, math.inf)
        self._smooth = partial(Regression.curves, rng=rng, prior_scale=1 / float(widening))
        #: The densities at which a line can have a corner.
        self.corner_places = corner_places(cells, density, speed)

    def dof_at(self, density: Array) -> Array:
        """The degrees of freedom of the blocks that have states near each density."""
        centres = np.exp(self._cells.centres) - _DENSITY_OFFSET_VEH_KM
        distance = np.abs(density[:, None] - centres)
        near = distance <= np.maximum(distance.min(axis=1, keepdims=True), _NEAR_VEH_KM)
        return effective_dof(near @ self._cells.sizes.T)

    def lines(self, density: Array, probabilities: tuple[float, ...], binned: Lines) -> Array:
        """Mean speed and then each quantile, in km/h. `density` must be a fine grid over all the states."""
        x, cells = _x(density), self._cells
        breaks = breaks_at(_x(self.corner_places), cells, x)
        mean = self._log_mean(self._speed, x, breaks)
        centre = self._mean(self._level, x, breaks)
        spread = np.exp(self._log_mean(np.abs(self._level - np.interp(cells.x, x, centre[0])) + _FINEST / 10, x))
        quantiles, independent = [], cells.variance(self._level)[1]
        for probability, by_bins in zip(probabilities, (binned.lower, binned.median, binned.upper), strict=True):
            tail = min(probability, 1 - probability)
            share = cells.count / max(_BEYOND / tail, _FEWEST_IN_BIN)
            narrow = runs(np.maximum(share, np.minimum(3 * share, 1 / _SPARSE_CELLS)))
            line = self._towards_quantile(centre, spread, x, probability, narrow)
            # The quantile of a few correlated states lies too far inside, which wide bins put right.
            wide = runs(independent * tail / _INDEPENDENT_BEYOND)
            line = self._towards_quantile(line, spread, x, probability, wide) if tail < 0.5 else line
            quantiles.append(self._or_smoothed_bins(line, x, probability, binned.density, by_bins))
        levels = np.minimum([mean, *np.sort(quantiles, axis=0)], self._level.max() + 1)
        return within_reach(np.exp(levels) - _SPEED_OFFSET_KM_H, density, *self._states, cells.ends)

    def _mean(self, values: Array, x: Array, breaks: Breaks) -> Array:
        cells = self._cells
        variance = cells.variance(values)[0]
        return self._fit(cells.mean(values), variance, lambda fitted: values - fitted, x, breaks)

    def _log_mean(self, values: Array, x: Array, breaks: Breaks | None = None) -> Array:
        means = self._cells.mean(values)
        variance = self._cells.variance(values / means[self._cells.number])[0]
        # The logarithm of a noisy mean is too low by half its variance.
        return self._fit(np.log(means) + variance / 2, variance, lambda fitted: values / np.exp(fitted) - 1, x, breaks)

    def _fit(
        self, y: Array, variance: Array, residuals: Callable[[Array], Array], x: Array, breaks: Breaks | None
    ) -> Array:
        """A first fit gives the residuals, whose sums over blocks give the errors of the second."""
        cells, points = self._cells, Points(self._cells.centres, y, variance + _FINEST**2)
        regression = Regression(points, x, degree=int(breaks is not None), breaks=breaks)
        first = self._smooth(regression, np.zeros((10, len(y))))[0]
        return self._smooth(regression, cells.errors(residuals(np.interp(cells.x, x, first))))

    def _towards_quantile(self, line: Array, spread: Array, x: Array, probability: float, bins: list[int]) -> Array:
        """The line moved by a smooth multiple of the spread, which is fitted to the quantile in each bin of cells."""
        cells, tail = self._cells, min(probability, 1 - probability)
        scores = (self._level - np.interp(cells.x, x, line[0])) / np.interp(cells.x, x, spread[0])
        # The distance to a quantile farther in shows how thinly the states lie.
        inner = probability + math.copysign(4 * tail, 0.5 - probability) if tail < 0.1 else probability + 0.25
        rows = []
        for start, end in itertools.pairwise([0, *cells.ends[bins]]):
            order, count = start + np.argsort(scores[start:end]), end - start
            ordered = scores[order]
            # Blom's positions, which are unbiased for a normal distribution.
            value, within = np.interp([probability, inner], (np.arange(count) + 0.625) / (count + 0.25), ordered)
            resampled = resampled_quantiles(ordered, cells.blocks[order], cells.weights, np.array([probability]))[:, 0]
            # Each resample has its own line and spread, from which its scores are measured.
            near = np.minimum(np.searchsorted(x, cells.x[start : end : max(count // 16, 1)]), len(x) - 1)
            moved = ((line[0, near] + spread[0, near] * value - line[1:, near]) / spread[1:, near]).mean(axis=1) - value
            rows.append((cells.x[start:end].mean(), value, abs(value - within), count, resampled, moved))
        places, values, distances, counts, quantiles, moves = map(np.array, zip(*rows, strict=True))
        errors = np.nan_to_num(quantiles - np.nanmean(quantiles, axis=1, keepdims=True))
        edge, inside = scipy.special.ndtri([probability, inner])
        sd = nearby(distances) / nearby(np.ones(len(rows))) / abs(edge - inside)
        variance = sd**2 * 2 * math.pi * math.exp(edge**2) * tail * (1 - tail) / counts + 1e-6
        variance *= np.maximum(nearby(errors.var(axis=1) / variance) / nearby(np.ones(len(rows))), 1.0)
        return line + spread * self._smooth(Regression(Points(places, values, variance), x), (errors + moves).T)

    def _or_smoothed_bins(self, line: Array, x: Array, probability: float, density: Array, speeds: Array) -> Array:
        """The bins' own quantiles, smoothed, if they fit far better: an edge need not follow the centre and spread."""
        known = np.isfinite(speeds).all(axis=0)
        if known.sum() < _FEWEST_BINS:
            return line
        places, levels = _x(density[known]), np.log(speeds[:, known] + _SPEED_OFFSET_KM_H)
        errors = levels[1:] - levels[1:].mean(axis=0)
        variance = nearby(errors.var(axis=0)) / nearby(np.ones(len(places))) + _FINEST**2
        direct = self._smooth(Regression(Points(places, levels[0], variance), x, degree=1), errors)
        misses = (self._level - np.interp(self._cells.x, x, each[0]) for each in (direct, line))
        losses = [np.sum(miss * (probability - (miss < 0))) for miss in misses]
        return direct if losses[0] < _CLEARLY_BETTER * losses[1] else line


def _x(density: Array) -> Array:
    return np.log(density + _DENSITY_OFFSET_VEH_KM)
