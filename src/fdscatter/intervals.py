"""The 95 % intervals that all estimates share."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from fdscatter.results import Estimate

LEVEL = 0.95
TAIL = (1 - LEVEL) / 2


def half_width(standard_error: ArrayLike, degrees_of_freedom: ArrayLike) -> NDArray[np.float64]:
    """Half of Student's interval; missing with less than one degree of freedom."""
    dof = np.where(np.asarray(degrees_of_freedom) >= 1, degrees_of_freedom, np.nan)
    return np.asarray(scipy.special.stdtrit(dof, 1 - TAIL) * np.asarray(standard_error))


def mean_interval(values: ArrayLike) -> tuple[float, float, float]:
    """The mean of independent values and its interval, which is missing for a single value."""
    sample = np.asarray(values, dtype=float)
    if sample.size < 2:
        return (float(sample[0]) if sample.size else np.nan), np.nan, np.nan
    mean = float(sample.mean())
    half = float(half_width(sample.std(ddof=1) / np.sqrt(sample.size), sample.size - 1))
    return mean, mean - half, mean + half


def effective_dof(sizes: ArrayLike) -> Any:
    """Degrees of freedom of a mean over blocks of these sizes, which lie along the last axis.

    It is Kish's effective number of blocks, less one.
    """
    size = np.asarray(sizes, dtype=float)
    effective = size.sum(axis=-1) ** 2 / np.maximum(np.square(size).sum(axis=-1), 1e-300)
    return np.where(np.count_nonzero(size, axis=-1) < 2, 0.0, np.maximum(effective - 1, 1.0))[()]


def block_error(residual_sums: ArrayLike, sizes: ArrayLike) -> NDArray[np.float64]:
    """The standard error of a mean whose values are correlated within blocks, but not between them.

    `residual_sums` holds along its first axis each block's sum of (value − mean).
    """
    dof = effective_dof(sizes)
    correction = (dof + 1) / dof if dof else np.nan
    return np.sqrt(correction * np.square(residual_sums).sum(axis=0)) / np.sum(sizes)


def block_mean(metric: str, values: ArrayLike, blocks: ArrayLike, unit: str, note: str = "") -> Estimate:
    """The mean of values with its interval, where only different blocks are independent. Blocks are numbered from 0."""
    sample, block = np.asarray(values, dtype=float), np.asarray(blocks, np.intp)
    mean, sizes = float(sample.mean()), np.bincount(block)
    sums = np.bincount(block, sample - mean)
    half = float(half_width(block_error(sums, sizes), effective_dof(sizes)))
    return Estimate(metric, mean, mean - half, mean + half, unit, note).with_errors("block", sums)


def block_share(metric: str, hits: ArrayLike, blocks: ArrayLike, note: str = "") -> Estimate:
    """In per cent. It is no surer than independent trials would make it, even if all blocks happen to agree."""
    values = np.asarray(hits, float)
    share = block_mean(metric, 100 * values, blocks, "%", note)
    low, high = 100 * np.array(wilson_interval(values.sum(), len(values)))
    return replace(share, low=np.clip(share.low, 0.0, low), high=np.clip(share.high, high, 100.0))


def block_ratio(metric: str, parts: ArrayLike, wholes: ArrayLike, blocks: ArrayLike, unit: str) -> Estimate:
    """The ratio of two sums. It is linearised, so that it is itself a mean."""
    part, whole = np.asarray(parts, float), np.asarray(wholes, float)
    ratio = part.sum() / whole.sum()
    return block_mean(metric, ratio + (part - ratio * whole) / whole.mean(), blocks, unit)


def resampled_half_width(resamples: ArrayLike, degrees_of_freedom: ArrayLike) -> NDArray[np.float64]:
    """Half an interval from the spread along the first axis; missing if over a fifth of the resamples are."""
    values = np.ma.masked_invalid(np.asarray(resamples, dtype=float))
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    spread = np.ma.filled(values.std(axis=0, ddof=1), np.nan)
    return half_width(np.where(values.count(axis=0) >= 0.8 * len(values), spread, np.nan), degrees_of_freedom)


def wilson_interval(successes: ArrayLike, trials: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The interval of a share of independent trials (Wilson 1927)."""
    hits, count, z2 = np.asarray(successes, float), np.asarray(trials, float), scipy.special.ndtri(TAIL) ** 2
    half = np.sqrt(z2 * (hits * (1 - hits / count) + z2 / 4))
    low, high = ((hits + z2 / 2 + side) / (count + z2) for side in (-half, half))
    return np.clip(low, 0.0, hits / count), np.clip(high, hits / count, 1.0)
